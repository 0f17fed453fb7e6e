"""The record that a scheme keeps of its rounds."""

import time
from typing import NamedTuple

from .._utils.progress import Progress
from .._utils.types import Floats


class Round(NamedTuple):
    """The record of one estimate of the leverage scores.

    Parameters
    ----------
    edges : int
        The size of the sample that the solver worked on.
    score_sum : float
        The sum of the estimates. True scores sum to the rank, which for a graph is its nodes minus
        its components.
    seconds : float
        The time that the round took.

    See Also
    --------
    sparsify.plot.rounds : Plots the rounds of a result.

    Examples
    --------
    >>> import networkx as nx
    >>> from sparsify import Sparsifier
    >>> Sparsifier(nx.complete_graph(40), method="direct", seed=0).sample().rounds[0].edges
    780
    """

    edges: int
    score_sum: float
    seconds: float

    @property
    def rows(self) -> int:
        """The same as `edges`, under the name that suits a matrix."""
        return self.edges


class Log:
    """Times the rounds of a scheme."""

    def __init__(self, progress: Progress) -> None:
        self.rounds: list[Round] = []
        self._progress = progress
        self.restart_clock()

    def restart_clock(self) -> None:
        self._since = time.perf_counter()

    def record(self, sampled: int, scores: Floats) -> Floats:
        now = time.perf_counter()
        self.rounds.append(Round(sampled, float(scores.sum()), now - self._since))
        self._since = now
        self._progress.step("estimating scores")
        return scores
