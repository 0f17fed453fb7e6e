"""The record that a scheme keeps of its rounds."""

import time
from collections.abc import Callable
from typing import NamedTuple

from .._utils.types import Floats


class Round(NamedTuple):
    """One estimate of leverage scores.

    Attributes
    ----------
    edges, rows : int
        Two names for the size of the sample that the solver worked on.
    score_sum : float
        The sum of the estimates. True scores sum to the rank: nodes minus components.
    seconds : float
    """

    edges: int
    score_sum: float
    seconds: float

    @property
    def rows(self) -> int:
        return self.edges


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
