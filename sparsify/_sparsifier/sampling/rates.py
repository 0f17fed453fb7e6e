"""Sampling rows in proportion to scores, whatever they are rows of.

At a given *rate*, a row is kept with probability `min(1, rate * score)`, and its squared length is
divided by that probability. So the sample's Gram matrix is an unbiased estimate of the whole one.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.threads import in_chunks
from ..._runtime.types import Floats, Ints
from ..loops import selection

# The dtype of the scores of a graph's edges. An estimate has no more digits, and they are many.
SCORE: Any = np.float32
_SMALLEST_SCORE = 1e-12  # Keeps the rate finite when the budget reaches negligible rows.


class Sample(NamedTuple):
    """Rows of a matrix in ascending order. A factor multiplies its row's *squared* length."""

    rows: Ints
    factors: Floats

    @classmethod
    def whole(cls, count: int) -> "Sample":
        return cls.unweighted(np.arange(count))

    @classmethod
    def unweighted(cls, rows: Ints) -> "Sample":
        return cls(rows, np.ones(len(rows)))

    def then(self, inner: "Sample") -> "Sample":
        """Return `inner`, which is a sample of this one, as a sample of the original."""
        return Sample(self.rows[inner.rows], self.factors[inner.rows] * inner.factors)


class Rates:
    """Keeps a row with probability `min(1, rate * score)`, and gives it the inverse as a factor."""

    error_power = 0.5  # The error falls as this power of the rate.

    def __init__(self, scores: Floats) -> None:
        """Take over `scores`, which are changed in place."""
        self.scores = np.maximum(scores, _SMALLEST_SCORE, out=scores)

    def size_at(self, rate: float) -> float:
        """Return the expected number of rows at this rate."""
        n_certain, other_scores = self._split_at(1 / rate)
        return n_certain + rate * other_scores

    def rate_for(self, size: float) -> float:
        """Invert `size_at` by Newton's method, which ends since that is piecewise linear."""
        n_certain, other_scores = self._split_at(np.inf)
        while True:
            rate = (size - n_certain) / other_scores
            n_certain_before = n_certain
            n_certain, other_scores = self._split_at(1 / rate)
            if not n_certain_before < n_certain < size:
                return rate

    def weighted(self, rows: Ints, rate: float) -> Sample:
        """Return the sample of these rows, given that they were drawn at this rate."""
        return Sample(rows, self.inverse_chances(rows, rate))

    def inverse_chances(self, rows: Ints, rate: float) -> Floats:
        return 1 / np.minimum(np.multiply(self.scores[rows], rate, dtype=float), 1)

    def by_priority(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """Flip one coin a row, at the rate that lets exactly `size`, fewer than all, through.

        Returns the rows and that rate. This is priority sampling (Duffield, Lund and Thorup), and
        is unbiased at that rate.
        """
        keys = self.priorities(rng)
        order = np.argpartition(keys, -size - 1)
        return np.sort(order[len(keys) - size :]), 1 / keys[order[-size - 1]]

    def priorities(self, rng: np.random.Generator) -> Floats:
        """Return each score divided by a uniform random number."""
        return selection.priorities(self.scores, stream(rng), np.empty(len(self.scores)))

    def _split_at(self, threshold: float) -> tuple[int, float]:
        """Return how many scores reach the threshold, and the sum of the others."""

        def split(chunk: slice) -> tuple[int, float]:
            return selection.split_at(self.scores[chunk], threshold)

        counts, sums = zip(*in_chunks(split, len(self.scores), len(self.scores) // 8), strict=True)
        return sum(counts), sum(sums)


def stream(rng: np.random.Generator) -> np.uint64:
    """Return a seed for the random numbers of a compiled loop."""
    return rng.integers(2**64, dtype=np.uint64)


def coin_sample(scores: Floats, rate: float, rng: np.random.Generator) -> Sample:
    """Draw the paper's `Sample(scores, alpha)`, where `rate` is `alpha c log d`."""
    chances = np.minimum(rate * scores, 1)
    rows = np.flatnonzero(rng.random(len(chances)) < chances)
    return Sample(rows, 1 / chances[rows])
