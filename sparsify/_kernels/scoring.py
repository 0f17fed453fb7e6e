"""The two passes over all edges behind `_scores.from_samples`. `inverse` is 1 / degree.

An edge's *chance* is `rate` times its score, or times its local score w/d_u + w/d_v if there are no
scores yet, and at most one.
"""

import numpy as np

from .._utils.types import Floats, Ints
from .hashing import uniform
from .jit import kernel


@kernel
def draw_by_skipping(
    u: Ints,
    v: Ints,
    weights: Floats,
    inverse: Floats,
    scores: Floats,
    rate: float,
    seed: np.uint64,
    rows: Ints,
    factors: Floats,
) -> int:
    """Stratified sampling: one random point in each unit of the chances, laid end to end.

    Only an edge that is hit costs a random number. Lists those with their factors, and counts them.
    """
    count, strata = 0, 0
    point = uniform(seed, strata)
    gap = point
    for edge in range(len(u)):
        if len(scores):
            chance = rate * scores[edge]
        else:
            chance = rate * (
                weights[edge] * (inverse[np.uint32(u[edge])] + inverse[np.uint32(v[edge])])
            )
        factor = 1.0
        if chance < 1:
            gap, factor = gap - chance, 0.0
            while gap < 0:
                strata += 1
                gap, point = gap + 1 - point, uniform(seed, strata)
                gap, factor = gap + point, factor + 1 / chance
        if factor > 0:
            rows[count], factors[count] = edge, factor
            count += 1
    return count


@kernel
def rescore(
    u: Ints,
    v: Ints,
    weights: Floats,
    inverse: Floats,
    remainders: Floats,
    has_scores: bool,
    rate: float,
    doubtful: float,
    scores: Floats,
) -> float:
    """Overwrite the scores with local parts plus remainders. Returns the sum of the doubtful ones.

    A remainder is doubtful if the edge, had it been drawn, would hold over that share of a cut. It
    is then taken as if the sample had not been weighted up, which makes it an overestimate.
    """
    doubt = 0.0
    for edge in range(len(u)):
        a = weights[edge] * inverse[np.uint32(u[edge])]
        b = weights[edge] * inverse[np.uint32(v[edge])]
        chance = rate * (scores[edge] if has_scores else a + b)
        remainder = weights[edge] * remainders[edge]
        score = min(max(a + b - 2 * a * b + remainder, max(a, b)), 1.0)
        if chance < 1 and remainder > doubtful * chance:
            score = min(score + (remainder / chance - remainder), 1.0) if remainder < 1 else 1.0
            doubt += score
        scores[edge] = score
    return doubt
