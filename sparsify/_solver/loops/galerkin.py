"""Smoothed aggregation: the prolongation P, and P'AP for A = `diag(diagonal) - adjacency`.

SciPy's sparse products do the same in four times the time, on one thread.
"""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.types import Floats, Ints


@kernel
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
    """One Jacobi step on the groups' indicators, for `len(lengths)` rows from `first` on.

    Entries below `smallest` are dropped, and the rest keep the row's sum. Counts the entries.
    `sums` is a zero for each group, and one more at the end for -1, which is no group.
    """
    count = 0
    for node in range(first, first + len(lengths)):
        own, size = group[node], diagonal[node]
        for slot in range(indptr[node], indptr[node + 1]):
            size += abs(weights[slot])
            sums[group[np.uint32(indices[slot])]] += weights[slot]
        step = damping / size if diagonal[node] > 0 else 0.0  # By Gershgorin's bound on the row.
        value = (1 - step * diagonal[node] + step * sums[own]) * (own >= 0)
        columns[count], values[count], sums[own], sums[-1] = own, value, 0.0, 0.0
        begin, row_sum, kept_sum = count, value, value * (value >= smallest)
        count += value >= smallest
        for slot in range(indptr[node], indptr[node + 1]):
            other = group[np.uint32(indices[slot])]
            value, sums[other] = step * sums[other], 0.0
            row_sum += value
            if value >= smallest:
                columns[count], values[count] = other, value
                count, kept_sum = count + 1, kept_sum + value
        for entry in range(begin, count):
            values[entry] *= row_sum / kept_sum
        lengths[node - first] = count - begin
    return count


@kernel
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
    """Rows first..stop of R A P, as edges from their smaller ends. Their count, or -1 if too many.

    Scratch space: `slot_of` is -1 for each row, and `image` zero and `reached` free for each node.
    """
    count = 0
    for row in range(first, stop):
        length = np.uint64(0)  # Of this row of -R A. Where a sum returns to zero, a node repeats.
        for entry in range(r_indptr[row], r_indptr[row + 1]):
            node, share = np.uint32(r_indices[entry]), r_values[entry]
            if length + indptr[node + 1] - indptr[node] >= len(reached):
                return -1
            reached[length], length = node, length + np.uint64(image[node] == 0)
            image[node] -= share * diagonal[node]
            for slot in range(indptr[node], indptr[node + 1]):
                other = np.uint32(indices[slot])
                reached[length], length = other, length + np.uint64(image[other] == 0)
                image[other] += share * weights[slot]
        begin, own = count, 0.0
        for at in range(length):
            node = np.uint32(reached[at])
            current, image[node] = image[node], 0.0
            for entry in range(p_indptr[node], p_indptr[node + 1]):
                column, value = np.uint32(p_indices[entry]), current * p_values[entry]
                own -= value if column == row else 0.0
                if column > row:
                    if slot_of[column] < begin:
                        if count == len(u):
                            return -1
                        slot_of[column], u[count], v[count], sums[count] = count, row, column, 0.0
                        count += 1
                    sums[np.uint64(slot_of[column])] += value
        coarse_diagonal[row] = own
    return count
