"""Smoothed aggregation: the prolongation P, and P'AP for A = `diag(diagonal) - adjacency`.

Each row is summed in a dense scratch array, of which only the entries that it reaches are visited.
SciPy's sparse products do the same in four times the time, on one thread.

Booleans serve as numbers in these loops on purpose, since that avoids branches.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints


@compiled
def smooth_rows(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    diagonal: Floats,
    group: Ints,
    damping: float,
    smallest: float,
    sums: Floats,
    lengths: Ints,
    columns: Ints,
    values: Floats,
    first: int,
) -> int:
    """Compute `len(lengths)` rows of P from `first` on, and return the number of their entries.

    P is the result of one Jacobi step on the groups' indicators. Entries below `smallest` are
    dropped, and the rest are scaled to keep the row's sum. `sums` is scratch space: it holds a zero
    for each group, and one more at the end for -1, which is no group.
    """
    count = 0
    for node in range(first, first + len(lengths)):
        own = group[node]
        absolute_sum = diagonal[node]
        for slot in range(indptr[node], indptr[node + 1]):
            absolute_sum += abs(weights[slot])
            sums[group[np.uint32(indices[slot])]] += weights[slot]
        # The step is scaled by Gershgorin's bound on the row.
        step = damping / absolute_sum if diagonal[node] > 0 else 0.0

        # The node's own group comes first. Its entry is overwritten if it is too small.
        value = (1 - step * diagonal[node] + step * sums[own]) * (own >= 0)
        columns[count] = own
        values[count] = value
        sums[own] = 0.0
        sums[-1] = 0.0
        begin = count
        row_sum = value
        kept_sum = value * (value >= smallest)
        count += value >= smallest

        for slot in range(indptr[node], indptr[node + 1]):
            other = group[np.uint32(indices[slot])]
            value = step * sums[other]
            sums[other] = 0.0
            row_sum += value
            if value >= smallest:
                columns[count] = other
                values[count] = value
                count += 1
                kept_sum += value
        for entry in range(begin, count):
            values[entry] *= row_sum / kept_sum
        lengths[node - first] = count - begin
    return count


@compiled
def galerkin_rows(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    diagonal: Floats,
    p_indptr: Ints,
    p_indices: Ints,
    p_values: Floats,
    r_indptr: Ints,
    r_indices: Ints,
    r_values: Floats,
    slot_of: Ints,
    image: Floats,
    reached: Ints,
    coarse_diagonal: Floats,
    u: Ints,
    v: Ints,
    sums: Floats,
    first: int,
    stop: int,
) -> int:
    """List rows first..stop of R A P, where R = P', as edges from their smaller ends.

    Returns the number of edges, or -1 if they or the reached nodes do not fit. Three arguments are
    scratch space: `slot_of` starts as -1 for each row, `image` as zero for each node, and `reached`
    may hold anything.
    """
    count = 0
    for row in range(first, stop):
        # Sum this row of -R A in `image`, and list its nodes in `reached`. A node whose sum returns
        # to zero may be listed again, which is harmless as its sum is cleared when first read.
        length = np.uint64(0)
        for entry in range(r_indptr[row], r_indptr[row + 1]):
            node = np.uint32(r_indices[entry])
            share = r_values[entry]
            if length + indptr[node + 1] - indptr[node] >= len(reached):
                return -1
            reached[length] = node
            length += np.uint64(image[node] == 0)
            image[node] -= share * diagonal[node]
            for slot in range(indptr[node], indptr[node + 1]):
                other = np.uint32(indices[slot])
                reached[length] = other
                length += np.uint64(image[other] == 0)
                image[other] += share * weights[slot]

        # Multiply that row by P.
        begin = count
        diagonal_entry = 0.0
        for at in range(length):
            node = np.uint32(reached[at])
            current = image[node]
            image[node] = 0.0
            for entry in range(p_indptr[node], p_indptr[node + 1]):
                column = np.uint32(p_indices[entry])
                value = current * p_values[entry]
                diagonal_entry -= value if column == row else 0.0
                if column > row:
                    if slot_of[column] < begin:
                        if count == len(u):
                            return -1
                        slot_of[column] = count
                        u[count] = row
                        v[count] = column
                        sums[count] = 0.0
                        count += 1
                    sums[np.uint64(slot_of[column])] += value
        coarse_diagonal[row] = diagonal_entry
    return count
