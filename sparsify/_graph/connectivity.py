"""Components and a heavy spanning forest, by Kruskal's algorithm with union-find.

Kruskal's algorithm goes through the edges, heaviest first, and keeps each that joins two
components. Here they are sorted only by their binary exponent, which takes linear time and gives
a maximum-weight forest to within a factor of two. In a dense graph the heaviest few edges join
nearly all nodes, so those are tried first, and of the rest only the edges that still cross between
components are sorted. This variant is known as Filter-Kruskal.

`scipy.sparse.csgraph` would need a CSR copy of the edges, and cannot continue a forest.
"""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.jit import frozen
from .._runtime.threads import BLOCK, in_chunks
from .._runtime.types import Floats, Ints
from .edge_list import EdgeList
from .loops.forest import grow_forest, heaviest_first, list_crossing

# Tuned: `python -m benchmarks --only performance`.
_HEAVY_PER_NODE = 4  # So many edges for each node are tried before the rest are sorted.
_WEIGHED_EDGES = 2000  # The size of the sample that tells how heavy those edges are.


class Forest(NamedTuple):
    edges: Ints  # Rows of the graph; their number is the rank of its Laplacian.
    component: Ints  # For each node, the smallest node of its component.


def forest_among(graph: EdgeList, candidates: Ints, start: Forest | None = None) -> Forest:
    """Take each candidate edge in turn, unless it would close a cycle.

    The edges of `start` count towards cycles and components, but are not listed in the result.
    """
    component = np.arange(graph.n_nodes) if start is None else start.component.copy()
    edges = np.empty(graph.n_nodes, np.int64)
    n_taken = grow_forest(graph.u, graph.v, candidates, component, edges)
    return Forest(edges[:n_taken], component)


def any_forest(graph: EdgeList) -> Forest:
    """A spanning forest of the first edges that join two components.

    The edges are tried in slices, so that no more of them are listed than it takes.
    """
    forest = _empty_forest(graph)
    step = max(_HEAVY_PER_NODE * graph.n_nodes, BLOCK)
    for first in range(0, graph.n_edges, step):
        forest = _extended(graph, forest, np.arange(first, min(first + step, graph.n_edges)))
        if len(forest.edges) == graph.n_nodes - 1:
            break
    return forest


def heavy_forest(graph: EdgeList) -> Forest:
    """A maximum-weight spanning forest to within a factor of two, heaviest edges first."""
    if graph.n_edges == 0 or graph.weight_range[1] / 2 < graph.weight_range[0]:
        return any_forest(graph)
    wanted = _HEAVY_PER_NODE * graph.n_nodes
    if graph.n_edges <= 3 * wanted:
        return forest_among(graph, heaviest_first(graph.weights))
    forest = _empty_forest(graph)
    stride = graph.n_edges // _WEIGHED_EDGES + 1
    sample = graph.take(slice(None, None, stride))
    threshold = math.inf
    while threshold > 0 and forest.component.any():
        wanted_in_sample = sample.n_edges * wanted // graph.n_edges + 1
        threshold = _weight_threshold(sample, forest, wanted_in_sample)
        forest = _extended(graph, forest, crossing_edges(graph, forest, threshold))
        wanted *= 2
    return forest


def crossing_edges(graph: EdgeList, forest: Forest, lightest: float = 0.0) -> Ints:
    """The edges between the forest's components that weigh at least `lightest`, heaviest first."""

    def select(chunk: slice) -> tuple[Ints, Floats]:
        u, v = graph.u[chunk], graph.v[chunk]
        rows = np.empty(len(u), np.int64)
        weights = np.empty(len(u))
        count = list_crossing(
            u, v, graph.weights[chunk], forest.component, lightest, chunk.start, rows, weights
        )
        return rows[:count], weights[:count]

    rows, weights = map(np.concatenate, zip(*in_chunks(select, graph.n_edges), strict=True))
    return rows[heaviest_first(frozen(weights))]


def _weight_threshold(sample: EdgeList, forest: Forest, count: int) -> float:
    """The largest power of two that `count` of the sample's crossing edges reach.

    It is zero, which admits every edge, if no more than twice that many cross.
    """
    crosses = forest.component[sample.u] != forest.component[sample.v]
    weights = np.sort(sample.weights[crosses])
    if len(weights) <= 2 * count:
        return 0.0
    _, exponent = math.frexp(weights[-count])
    return math.ldexp(0.5, exponent)


def _empty_forest(graph: EdgeList) -> Forest:
    return forest_among(graph, np.zeros(0, np.int64))


def _extended(graph: EdgeList, forest: Forest, candidates: Ints) -> Forest:
    more = forest_among(graph, candidates, forest)
    return Forest(np.concatenate([forest.edges, more.edges]), more.component)
