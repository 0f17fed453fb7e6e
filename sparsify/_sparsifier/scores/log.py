"""The record that a scheme keeps of its rounds."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._graph.edge_arrays import pair_keys
from ..._graph.edge_list import EdgeList
from ..._io.objects.incidence import Incidence
from ..._runtime.progress import Progress
from ..._runtime.types import Floats


class _Figures(NamedTuple):
    edges: int
    score_sum: float
    seconds: float


class Round(_Figures):
    """The record of one estimate of the leverage scores. It unpacks into its three parameters.

    Parameters
    ----------
    edges : int
        The size of the sample that the solver worked on.
    score_sum : float
        The sum of the estimates. True scores sum to the rank, which for a graph is its nodes minus
        its components.
    seconds : float
        The time that the round took.

    Attributes
    ----------
    uniform : int
        How many of the sample's edges were drawn uniformly. In halving that is all of them, though
        the level below may have thinned and reweighted the uniform half.
    sample, scored : Incidence or None
        With ``trace=True``, the graph that the solver worked on, and the edges that were scored
        against it. Those are all of G, the part of G at this level, or what a pass kept.
    scores : ndarray or None
        With ``trace=True``, the estimate for each edge of `scored`.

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

    uniform: int = 0
    sample: Incidence | None = None
    scored: Incidence | None = None
    scores: Floats | None = None

    @property
    def rows(self) -> int:
        """The same as `edges`, under the name that suits a matrix."""
        return self.edges


class Log:
    """Times the rounds of a scheme. To `trace` them, it needs their graphs `in_users_terms`."""

    in_users_terms: Callable[[EdgeList], EdgeList]

    def __init__(self, progress: Progress, trace: bool = False) -> None:
        self.rounds: list[Round] = []
        self._progress = progress
        self._trace = trace
        self.restart_clock()

    def restart_clock(self) -> None:
        self._since = time.perf_counter()

    def record(
        self,
        size: int,
        scores: Floats,
        uniform: int,
        sample_and_scored: Callable[[], Any],
        total: float | None = None,
    ) -> Floats:
        """Record a round that solved with `size` edges, and return its `scores` unchanged.

        `sample_and_scored` gives the two graphs of the round, and is called only for a trace.
        `total` is the sum of the scores of all edges, if `scores` covers only some of them.
        """
        if total is None:
            total = float(scores.sum())
        latest = Round(size, total, time.perf_counter() - self._since)
        latest.uniform = uniform
        self.rounds.append(latest)
        if self._trace:
            sample, scored = map(self.in_users_terms, sample_and_scored())
            latest.sample, _ = _merge_parallel_edges(sample, sample.weights)
            latest.scored, latest.scores = _merge_parallel_edges(scored, scores)
        self._progress.step("estimating scores")
        self.restart_clock()
        return scores


def _merge_parallel_edges(graph: EdgeList, values: Floats) -> tuple[Incidence, Floats]:
    """Add up the weights and the values of parallel edges, in the place of the first of them."""
    keys = pair_keys(graph.n_nodes, graph.u, graph.v)
    _, first_rows, pair_of_row = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    weights = np.bincount(pair_of_row, graph.weights)[order].astype(float)
    sums = np.bincount(pair_of_row, values)[order].astype(float)
    return Incidence(graph.take(first_rows[order], weights)), sums
