"""The paper's schemes for estimating leverage scores, for any matrix that offers `Rows`."""

import time
from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np

from .._types import Floats, Ints


class Sample(NamedTuple):
    """Rows of a matrix in ascending order. A factor multiplies its row's *squared* length."""

    rows: Ints
    factors: Floats

    @classmethod
    def whole(cls, count: int) -> "Sample":
        return cls(np.arange(count), np.ones(count))


class Round(NamedTuple):
    """One estimate of leverage scores.

    Attributes
    ----------
    edges : int
        The size of the sample that the solver worked on.
    score_sum : float
        The sum of the estimates. True scores sum to nodes minus components.
    seconds : float
    """

    edges: int
    score_sum: float
    seconds: float


class Rows(Protocol):
    def __len__(self) -> int: ...

    def is_small(self) -> bool:
        """Is solving with all rows cheaper than finding a sample to solve with?"""

    def take(self, rows: Ints) -> Self: ...

    def scores(self, rng: np.random.Generator) -> Floats:
        """Leverage scores, from solves with all rows."""

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        """Generalized leverage scores: infinity for a row outside the sample's row space."""

    def bounded(self, scores: Floats) -> Floats:
        """Estimates cut back to the range in which leverage scores must lie."""

    def resample(self, scores: Floats, rng: np.random.Generator) -> Sample:
        """A constant-factor spectral approximation, given estimates of the scores."""


class Log:
    """Times the rounds of a scheme."""

    def __init__(self, on_round: Callable[[], None]) -> None:
        self.rounds: list[Round] = []
        self._on_round, self._since = on_round, time.perf_counter()

    def record(self, sampled: int, scores: Floats) -> Floats:
        now = time.perf_counter()
        self.rounds.append(Round(sampled, float(scores.sum()), now - self._since))
        self._since = now
        self._on_round()
        return scores


def direct(matrix: Rows, rng: np.random.Generator, log: Log) -> Floats:
    return log.record(len(matrix), matrix.bounded(matrix.scores(rng)))


def halving(matrix: Rows, rng: np.random.Generator, log: Log) -> Floats:
    """Scores against the approximation that Repeated Halving finds."""
    if matrix.is_small():
        return direct(matrix, rng, log)
    sample = repeated_halving(matrix, rng, log)
    return log.record(len(sample.rows), matrix.bounded(matrix.scores_against(sample, rng)))


def repeated_halving(matrix: Rows, rng: np.random.Generator, log: Log) -> Sample:
    """Algorithm 1 of the paper: a constant-factor spectral approximation."""
    if matrix.is_small():
        return Sample.whole(len(matrix))
    in_half = rng.integers(2, size=len(matrix), dtype=bool)
    half = np.flatnonzero(in_half)
    inner = repeated_halving(matrix.take(half), rng, log)
    scores = matrix.scores_against(Sample(half[inner.rows], inner.factors), rng)
    # Theorem 1: a row outside the half is scored as if it had been added to it.
    np.minimum(scores, 1e300, out=scores)
    scores /= 1 + scores * ~in_half
    return matrix.resample(log.record(len(inner.rows), matrix.bounded(scores)), rng)


SCHEMES = {"halving": halving, "direct": direct}
