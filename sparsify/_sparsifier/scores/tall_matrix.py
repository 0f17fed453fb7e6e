"""What the paper's algorithms need of a tall matrix. A graph's incidence matrix is one.

The two results that all schemes rest on follow the class, as the paper states them. Lemma 7 turns a
sketch into upper bounds on the scores, and Theorem 1 gets such bounds from a uniform sample.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._runtime.threads import in_chunks
from ..._runtime.types import Floats, Ints
from ..sampling.rates import Sample, coin_sample

# Inexact solves may add this much to the root of a projected score, over the root of the exact one.
PROJECTION_ERROR = 0.02
FAILURE = 1e-6  # Anything that is called proved turns out false with at most this chance.
# To find the next two again, compare the rows kept and the time in
# `python -m benchmarks --only methods`.
ROWS_PER_COLUMN = 16  # A sample with this many rows for each column approximates the matrix.
FINE_PROBES = 32  # With this many probes a score, or a variance, is known to within a quarter.


class TallMatrix(ABC):
    """A matrix whose rows can be sampled, and scored against themselves or another matrix."""

    dimension: int  # The paper's d: an upper bound on the rank.
    sample_size: int  # The paper's O(d log d): rows enough for a constant-factor approximation.
    graph: Any = None  # The rows as an EdgeList, if they are edges.
    exact_up_to = 0  # The dimension up to which exact scores cost less than any proved sketch.
    # Sampling at this rate is taken to approximate. To find it again, compare the rows that
    # "refinement" keeps in `python -m benchmarks --only methods`.
    full_rate = 4.0

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, sample: Sample) -> "TallMatrix":
        """Return the matrix of the sample's rows, reweighted by its factors."""

    @abstractmethod
    def scores(self, rng: np.random.Generator) -> Floats:
        """Return leverage scores good enough to sample by, from solves with all rows."""

    @abstractmethod
    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        """Return generalized scores good enough to sample by, from solves with the sample.

        A row outside the sample's row space scores infinity.
        """

    @abstractmethod
    def scores_in(self, other: Any, probes: int | None, rng: np.random.Generator) -> Floats:
        """Return generalized scores against any matrix. They are exact if `probes` is None.

        Otherwise each is its exact value times a chi-squared number with that many degrees of
        freedom, over that many, to within `PROJECTION_ERROR`.
        """

    def bounded(self, scores: Floats) -> Floats:
        """Cut estimates back, in place, to the range in which leverage scores must lie."""
        return np.minimum(scores, 1, out=scores)

    @abstractmethod
    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        """Draw about `size` rows that approximate all, given estimates of the scores."""

    def undersample(self, bounds: Floats, rng: np.random.Generator) -> Sample:
        """Draw about `sample_size` rows by upper bounds. Scores against them are overestimates."""
        rows, _ = coin_sample(bounds, self.sample_size / float(bounds.sum()), rng)
        # Weighted as at the full rate, they are a part of an approximation.
        return Sample(rows, np.maximum(1 / (self.full_rate * bounds[rows]), 1))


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
