"""The two loops over all edges in a round: scoring them, and drawing them by their scores."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.loops.hashing import uniform
from ..._runtime.prefetch import prefetch_ahead
from ..._runtime.types import Floats, Ints


@compiled
def score_edges(
    u: Ints,
    v: Ints,
    weights: Floats,
    inverse: Floats,
    remainders: Floats,
    emphasis: float,
    floor: float,
    scores: Floats,
) -> Floats:
    """Score each edge by its local part, plus any `remainders` of the resistances.

    The local part comes from the `inverse` degrees of the two ends.
    """
    for edge in range(len(u)):
        prefetch_ahead(inverse, v, edge)
        a = weights[edge] * inverse[np.uint32(u[edge])]
        b = weights[edge] * inverse[np.uint32(v[edge])]
        rest = emphasis * (weights[edge] * remainders[edge]) if len(remainders) else 0.0
        scores[edge] = min(max(a + b - 2 * a * b + rest, max(a, b)) + floor, 1.0)
    return scores


@compiled
def flip_coins(
    scores: Floats, rate: float, floor: float, seed: np.uint64, first: int, rows: Ints
) -> tuple[int, int]:
    """List the edges, numbered from `first`, whose coin is below `rate` times their score.

    Returns their count, and that of the edges which the `floor` of the scores alone would keep.
    """
    count = 0
    by_floor = 0
    for edge in range(len(scores)):
        coin = uniform(seed, first + edge)
        # To avoid a branch, every edge is written, and the count moves on only if it is kept.
        rows[np.uint64(count)] = first + edge
        count += coin < rate * scores[edge]
        by_floor += coin < rate * floor
    return count, by_floor
