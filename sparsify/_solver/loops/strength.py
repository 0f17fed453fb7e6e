"""Coarsening a multigrid level: which connections are strong, and merging nodes."""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.types import Floats, Ints


@kernel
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
    """For each node: its heaviest ungrounded neighbour, that weight, and the sum of all such.

    Its `influence` is its column sum in D^-1 A: the fractions it has of its neighbours' diagonals.
    """
    for node in range(first, stop):
        best, best_weight, running, column_sum = node, 0.0, 0.0, 0.0
        for slot in range(indptr[node], indptr[node + 1]):
            if inverse[np.uint32(indices[slot])] > 0:
                running += weights[slot]
                column_sum += weights[slot] * inverse[np.uint32(indices[slot])]
                if weights[slot] > best_weight:
                    best, best_weight = indices[slot], weights[slot]
        partner[node], heaviest[node], coupling[node] = best, best_weight, running
        influence[node] = column_sum


@kernel
def keep_strong(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    threshold: Floats,
    strong_indptr: Ints,
    strong_indices: Ints,
) -> None:
    """The CSR pattern of the edges that reach the `threshold` of both their ends."""
    count = np.uint64(0)
    for node in range(len(threshold)):
        for slot in range(indptr[node], indptr[node + 1]):
            strong_indices[count] = indices[slot]
            count += np.uint64(
                weights[slot] >= max(threshold[node], threshold[np.uint32(indices[slot])])
            )
        strong_indptr[node + 1] = count


@kernel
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
    """The Galerkin product P'AP for whole groups of `members`, listed group by group; -1 is none.

    Adds to `coarse_diagonal`, lists each edge from its smaller end, and counts the edges.
    `slot_of` is scratch space, -1 for each group.
    """
    count, first = 0, 0
    for at in range(len(members)):
        node, own, inner = members[at], group[members[at]], 0.0
        first = count if at == 0 or group[members[at - 1]] != own else first
        for slot in range(indptr[node], indptr[node + 1]):
            other = group[np.uint32(indices[slot])]
            inner += weights[slot] if other == own else 0.0
            if other > own:
                if slot_of[np.uint32(other)] < first:
                    slot_of[other], u[count], v[count], sums[count] = count, own, other, 0.0
                    count += 1
                sums[np.uint64(slot_of[np.uint32(other)])] += weights[slot]
        coarse_diagonal[own] += diagonal[node] - inner
    return count
