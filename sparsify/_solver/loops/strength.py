"""The loops that coarsen a multigrid level: they find strong connections, and merge nodes."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints


@compiled
def find_heaviest(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    inverse: Floats,
    partner: Ints,
    heaviest: Floats,
    coupling: Floats,
    influence: Floats,
    first: int,
    stop: int,
) -> None:
    """Describe the edges from each of the nodes first..stop to its ungrounded neighbours.

    `partner` gets the heaviest neighbour, or the node itself if it has none. `heaviest` gets that
    weight, and `coupling` the sum of the weights. `influence` gets the node's column sum in D^-1 A,
    which adds up the fractions that it has of its neighbours' diagonals.
    """
    for node in range(first, stop):
        best = node
        best_weight = 0.0
        weight_sum = 0.0
        column_sum = 0.0
        for slot in range(indptr[node], indptr[node + 1]):
            if inverse[np.uint32(indices[slot])] > 0:
                weight_sum += weights[slot]
                column_sum += weights[slot] * inverse[np.uint32(indices[slot])]
                if weights[slot] > best_weight:
                    best = indices[slot]
                    best_weight = weights[slot]
        partner[node] = best
        heaviest[node] = best_weight
        coupling[node] = weight_sum
        influence[node] = column_sum


@compiled
def keep_strong(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    threshold: Floats,
    strong_indptr: Ints,
    strong_indices: Ints,
) -> None:
    """Write the CSR pattern of the edges that reach the `threshold` of both their ends."""
    count = np.uint64(0)
    for node in range(len(threshold)):
        for slot in range(indptr[node], indptr[node + 1]):
            # Every edge is written but only a strong one is counted, which avoids a branch.
            strong_indices[count] = indices[slot]
            least_strong = max(threshold[node], threshold[np.uint32(indices[slot])])
            count += np.uint64(weights[slot] >= least_strong)
        strong_indptr[node + 1] = count


@compiled
def contract(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    group: Ints,
    members: Ints,
    diagonal: Floats,
    slot_of: Ints,
    coarse_diagonal: Floats,
    u: Ints,
    v: Ints,
    sums: Floats,
) -> int:
    """Merge each group into one node, which gives P'AP, and return the number of coarse edges.

    `members` lists whole groups, one after another, and -1 in `group` is no group. Each edge is
    listed from its smaller end, and the diagonal is added to `coarse_diagonal`. `slot_of` is
    scratch space, and starts as -1 for each group.
    """
    count = 0
    group_begin = 0
    for at in range(len(members)):
        node = members[at]
        own = group[node]
        inner_weight = 0.0
        if at == 0 or group[members[at - 1]] != own:
            group_begin = count
        for slot in range(indptr[node], indptr[node + 1]):
            other = group[np.uint32(indices[slot])]
            inner_weight += weights[slot] if other == own else 0.0
            if other > own:
                if slot_of[np.uint32(other)] < group_begin:
                    slot_of[other] = count
                    u[count] = own
                    v[count] = other
                    sums[count] = 0.0
                    count += 1
                sums[np.uint64(slot_of[np.uint32(other)])] += weights[slot]
        coarse_diagonal[own] += diagonal[node] - inner_weight
    return count


@compiled
def drop_last_node(
    indptr: Ints, indices: Ints, weights: Floats, kept: tuple[Ints, Ints, Floats], ties: Floats
) -> None:
    """Copy the rows to `kept` without the edges of the last node, which are added to `ties`."""
    kept_indptr, kept_indices, kept_weights = kept
    last = len(ties) - 1
    count = np.uint64(0)
    for node in range(last):
        for slot in range(indptr[node], indptr[node + 1]):
            # Every edge is written but only a kept one is counted, which avoids a branch.
            kept_indices[count] = indices[slot]
            kept_weights[count] = weights[slot]
            count += np.uint64(indices[slot] != last)
            ties[node] += weights[slot] if indices[slot] == last else 0.0
        kept_indptr[node + 1] = count
    kept_indptr[last + 1] = count
