"""Lemma 7 and Theorem 1 of the paper as it states them, for any `TallMatrix`."""

import numpy as np

from ..._runtime.threads import in_chunks
from ..._runtime.types import Floats, Ints
from ..sampling.rates import Sample
from .tall_matrix import PROJECTION_ERROR, TallMatrix

FAILURE = 1e-6  # The chance that anything called proved turns out false.


def overestimates(
    matrix: TallMatrix,
    other: TallMatrix,
    spread: float,
    rng: np.random.Generator,
    failure: float = FAILURE / 2,
) -> Floats:
    """Lemma 7: generalized scores that are all between the truth and `spread` times the truth."""
    from scipy.special import gammainccinv, gammaincinv  # Slow to import.

    # The fewest probes whose chi-squared quantiles are that close. From d up, exact is cheaper.
    probes, chance = np.arange(1, matrix.dimension), failure / 2 / max(len(matrix), 1)
    low = (
        np.maximum(np.sqrt(2 * gammaincinv(probes / 2, chance) / probes) - PROJECTION_ERROR, 0) ** 2
    )
    high = (np.sqrt(2 * gammainccinv(probes / 2, chance) / probes) + PROJECTION_ERROR) ** 2
    enough = np.flatnonzero(high / spread <= low)
    if len(enough) == 0:
        return matrix.scores_in(other, None, rng)
    with np.errstate(over="ignore"):
        return matrix.scores_in(other, int(probes[enough[0]]), rng) / low[enough[0]]


def uniform_rows(count: int, size: int, rng: np.random.Generator) -> Sample:
    """Exactly `size` of `count` rows, not reweighted."""
    return Sample.unweighted(np.sort(rng.choice(count, size, replace=False, shuffle=False)))


def as_if_added(scores: Floats, sampled: Ints) -> Floats:
    """Theorem 1, in place: a row outside the sample is scored as if it had been added to it."""
    inside = scores[sampled]

    def shrink(chunk: slice) -> None:
        part = np.minimum(scores[chunk], 1e300, out=scores[chunk])
        part /= 1 + part

    in_chunks(shrink, len(scores))
    scores[sampled] = inside
    return scores
