"""The stand-in that the driver holds, and how far it may be from the whole graph."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._graph.edge_list import EdgeList
from .._measure.error import measure
from .._scores.rounds import Log
from .._scores.streaming import StandIn, StreamingScheme
from ._graph import PartitionedGraph, RepeatedEdge

Outcome = TypeVar("Outcome")

_LEAST_PER_NODE = 16


def least_driver_edges(graph: PartitionedGraph) -> int:
    """Scores against s uniform edges sum to m n / s, so at the root two rounds are enough."""
    n = graph.n_nodes
    return max(math.isqrt(2 * graph.n_edges * n), _LEAST_PER_NODE * n)


def with_merged_rows(
    graph: PartitionedGraph, work: Callable[[np.random.Generator], Outcome], seed: int
) -> Outcome:
    """The same outcome, whether repeated rows were seen beforehand or turn up in a sample."""
    try:
        return work(np.random.default_rng(seed))
    except RepeatedEdge:
        graph.merge_rows()
        return work(np.random.default_rng(seed))


def first_stage(graph: PartitionedGraph, size: int, rng: np.random.Generator) -> StandIn | EdgeList:
    """About `size` edges, or all of them if there are no more."""
    if graph.n_edges <= size:
        return graph.formed()
    log = Log(graph.passes.progress)
    return StreamingScheme(graph, rng, log).stand_in(size, rng, log)


def bootstrap_error(stand_in: StandIn, edges: EdgeList, rng: np.random.Generator) -> float:
    """About the least a for which its `edges` lie between exp(-a) and exp(a) times the graph.

    The coins are simulated once more, by noise of their variance on the survivors' weights.
    The error that this causes is measured.
    """
    deviations = np.sqrt(1 - np.clip(1 / stand_in.survivors.factors, 0.01, 1))
    replica = stand_in.with_noise(1 + rng.choice([-1, 1], len(deviations)) * deviations)
    error = measure(edges, replica, rng, precision=0.02)
    return max(math.log(error.upper), -math.log(error.lower), 0)
