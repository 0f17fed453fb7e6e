"""The schemes with the paper's constants, so that the error of their sample is proved.

A sample S of A that is scaled to S'S <= A'A gives overestimates (Lemma 3), and so does any such
sample of that. Every scheme solves only with such samples, so its scores are fit for Lemma 4.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._runtime.types import Floats
from ..sampling.rates import Sample, coin_sample
from .log import Log
from .schemes import Scheme
from .tall_matrix import FAILURE, TallMatrix, overestimates

# A sketched score is at most this times the truth. Tighter bounds would take thousands of probes.
_PROVED_SPREAD = 3.0
# The error of the samples that are solved with. Any constant below 1 proves the same.
_INNER_EPSILON = 0.5


def proved_sample(
    matrix: TallMatrix, scheme: Scheme, epsilon: float, rng: np.random.Generator, log: Log
) -> Sample:
    """Return a sample that is within `epsilon` of the matrix, but for a chance of `FAILURE`.

    Half of that chance is for this last sample, and half for the steps of the scheme before it.
    """
    scores = scheme(ProvedMatrix(matrix, count(1)), rng, log)
    return coin_sample(scores, _rate(matrix, epsilon, FAILURE / 4), rng)


def _rate(matrix: TallMatrix, epsilon: float, failure: float) -> float:
    """Return Lemma 4's c log(d) / epsilon**2, at which each end fails with chance `failure`."""
    return 3 * math.log(max(matrix.dimension, 1) / failure) / max(epsilon, 1e-150) ** 2


class ProvedMatrix(TallMatrix):
    """Wraps a matrix so that its scores are upper bounds, and its samples lie below it.

    `steps` numbers the random steps that may fail. All parts of one matrix share it.
    """

    def __init__(self, rows: TallMatrix, steps: Iterator[int]) -> None:
        self.rows = rows
        self._steps = steps
        self.dimension = rows.dimension
        self.graph = rows.graph
        rate = _rate(rows, _INNER_EPSILON, FAILURE / 4)
        self.sample_size = math.ceil(rate * max(self.dimension, 1))
        # Refinement then ends at a sum of 4 d, which Theorem 3 can reach.
        self.full_rate = rate / 4

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, sample: Sample) -> "ProvedMatrix":
        return ProvedMatrix(self.rows.take(sample), self._steps)

    def scores(self, rng: np.random.Generator) -> Floats:
        return self.scores_in(self, None, rng)

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        return self.scores_in(self.take(sample), None, rng)

    def scores_in(self, other: "ProvedMatrix", _: int | None, rng: np.random.Generator) -> Floats:
        spread = _PROVED_SPREAD if self.dimension > self.rows.exact_up_to else 1
        scores = overestimates(self.rows, other.rows, spread, rng, self._next_failure())
        # The scores are rounded up to 20 bits, so that round-off, which may depend on the number
        # of threads, cannot matter.
        mantissas, exponents = np.frexp(np.minimum(scores, 1e300))
        return np.ldexp(np.ceil(mantissas * (2**20 + 0.7)), exponents - 20)

    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        """Sample by Lemma 4, and scale to lie below the matrix. Too small a `size` is ignored."""
        rate = _rate(self, _INNER_EPSILON, self._next_failure())
        rows, factors = coin_sample(scores, max(rate, size / max(scores.sum(), 1)), rng)
        if (factors == 1).all():  # Rows at their own weights already lie below the matrix.
            return Sample(rows, factors)
        return Sample(rows, factors / (1 + _INNER_EPSILON))

    def undersample(self, bounds: Floats, rng: np.random.Generator) -> Sample:
        """Sample by Theorem 3, with the alpha that at least halves the sum of the bounds."""
        alpha = min(6 * self.dimension / float(bounds.sum()), 1)
        rows, factors = coin_sample(bounds, alpha * _rate(self, 1 / 3, self._next_failure()), rng)
        return Sample(rows, 0.75 * alpha * factors)

    def _next_failure(self) -> float:
        """Return the chance with which the next step may fail.

        These chances add up to at most half of `FAILURE`, however many steps there are.
        """
        step = next(self._steps)
        return FAILURE / 2 / (step * (step + 1))
