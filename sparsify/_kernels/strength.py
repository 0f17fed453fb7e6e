"""Which connections of a multigrid level are strong."""

import numpy as np

from .._types import Floats, Ints
from .jit import kernel


@kernel
def find_heaviest(
    starts: Ints,
    neighbours: Ints,
    weights: Floats,
    inverse: Floats,
    partner: Ints,
    heaviest: Floats,
    coupling: Floats,
) -> None:
    """For each node: its heaviest ungrounded neighbour, that weight, and the sum of all such."""
    for node in range(len(inverse)):
        best, best_weight, running = node, 0.0, 0.0
        for slot in range(starts[node], starts[node + 1]):
            if inverse[neighbours[slot]] > 0:
                running += weights[slot]
                if weights[slot] > best_weight:
                    best, best_weight = neighbours[slot], weights[slot]
        partner[node], heaviest[node], coupling[node] = best, best_weight, running


@kernel
def keep_strong(
    starts: Ints, neighbours: Ints, weights: Floats, bar: Floats, indptr: Ints, indices: Ints
) -> None:
    """The CSR pattern of the edges that reach the `bar` of both their ends."""
    count = np.uint64(0)
    for node in range(len(bar)):
        for slot in range(starts[node], starts[node + 1]):
            indices[count] = neighbours[slot]
            count += np.uint64(weights[slot] >= max(bar[node], bar[np.uint32(neighbours[slot])]))
        indptr[node + 1] = count
