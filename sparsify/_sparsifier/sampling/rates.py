"""Sampling rows in proportion to scores, whatever they are rows of."""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.threads import in_chunks
from ..._runtime.types import Floats, Ints
from ..loops import selection

SCORE: Any = np.float32  # Of a graph's edge. An estimate has no more digits, and they are many.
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
        """`inner`, which is a sample of this one, as a sample of the original."""
        return Sample(self.rows[inner.rows], self.factors[inner.rows] * inner.factors)


class Rates:
    """Keeps a row with probability `min(1, rate * score)`, and gives it the inverse as a factor."""

    error_power = 0.5  # The error falls as this power of the rate.

    def __init__(self, scores: Floats) -> None:
        """Takes over `scores`."""
        self.scores = np.maximum(scores, _SMALLEST_SCORE, out=scores)

    def size_at(self, rate: float) -> float:
        """The expected number of rows."""
        certain, rest = self._split_at(1 / rate)
        return certain + rate * rest

    def rate_for(self, size: float) -> float:
        """The inverse of `size_at`, by Newton's method, which ends since that is a polygon."""
        certain, rest = self._split_at(np.inf)
        while True:
            rate = (size - certain) / rest
            before, (certain, rest) = certain, self._split_at(1 / rate)
            if not before < certain < size:
                return rate

    def weighted(self, rows: Ints, rate: float) -> Sample:
        return Sample(rows, self.inverse_chances(rows, rate))

    def inverse_chances(self, rows: Ints, rate: float) -> Floats:
        return 1 / np.minimum(np.multiply(self.scores[rows], rate, dtype=float), 1)

    def by_priority(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """One coin a row, at the rate that lets exactly `size`, fewer than all, through.

        This is priority sampling (Duffield, Lund and Thorup); at that rate it is unbiased.
        """
        keys = self.priorities(rng)
        order = np.argpartition(keys, -size - 1)
        return np.sort(order[len(keys) - size :]), 1 / keys[order[-size - 1]]

    def priorities(self, rng: np.random.Generator) -> Floats:
        return selection.priorities(self.scores, stream(rng), np.empty(len(self.scores)))

    def _split_at(self, threshold: float) -> tuple[int, float]:
        def split(chunk: slice) -> tuple[int, float]:
            return selection.split_at(self.scores[chunk], threshold)

        counts, sums = zip(*in_chunks(split, len(self.scores), len(self.scores) // 8), strict=True)
        return sum(counts), sum(sums)


def stream(rng: np.random.Generator) -> np.uint64:
    """A seed for the kernels' own random numbers."""
    return rng.integers(2**64, dtype=np.uint64)


def coin_sample(scores: Floats, rate: float, rng: np.random.Generator) -> Sample:
    """The paper's `Sample(scores, alpha)`, where `rate` is `alpha c log d`."""
    chances = np.minimum(rate * scores, 1)
    rows = np.flatnonzero(rng.random(len(chances)) < chances)
    return Sample(rows, 1 / chances[rows])
