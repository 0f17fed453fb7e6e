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
    """Return generalized scores that lie between the truth and `spread` times it (Lemma 7).

    That holds for all rows at once, but for a chance of `failure`.
    """
    from scipy.special import gammainccinv, gammaincinv  # Slow to import.

    # For each number of probes, the chi-squared quantiles bound a sketched score over the true one.
    # From d probes up, exact scores are cheaper.
    probes = np.arange(1, matrix.dimension)
    chance = failure / 2 / max(len(matrix), 1)  # This is for each tail of each row.
    low_quantiles = 2 * gammaincinv(probes / 2, chance) / probes
    high_quantiles = 2 * gammainccinv(probes / 2, chance) / probes
    low = np.maximum(np.sqrt(low_quantiles) - PROJECTION_ERROR, 0) ** 2
    high = (np.sqrt(high_quantiles) + PROJECTION_ERROR) ** 2
    enough = np.flatnonzero(high / spread <= low)
    if len(enough) == 0:
        return matrix.scores_in(other, None, rng)
    fewest = enough[0]
    with np.errstate(over="ignore"):
        return matrix.scores_in(other, int(probes[fewest]), rng) / low[fewest]


def uniform_rows(count: int, size: int, rng: np.random.Generator) -> Sample:
    """Draw exactly `size` of `count` rows uniformly, and do not reweight them."""
    return Sample.unweighted(np.sort(rng.choice(count, size, replace=False, shuffle=False)))


def as_if_added(scores: Floats, sampled: Ints) -> Floats:
    """Score each row outside the sample as if it had been added to it, in place (Theorem 1).

    By the Sherman-Morrison formula, that turns a score s into s / (1 + s).
    """
    inside = scores[sampled]

    def shrink(chunk: slice) -> None:
        part = np.minimum(scores[chunk], 1e300, out=scores[chunk])
        part /= 1 + part

    in_chunks(shrink, len(scores))
    scores[sampled] = inside
    return scores
