"""Components and a heavy spanning forest, by Kruskal's algorithm with union-find.

`scipy.sparse.csgraph` would need a CSR copy of the edges, and cannot continue a forest.
"""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.jit import frozen
from .._runtime.threads import in_chunks
from .._runtime.tuning import BLOCK
from .._runtime.types import Floats, Ints
from .edge_list import EdgeList
from .loops.forest import grow_forest, heaviest_first, list_crossing

# Tuned: `python -m benchmarks --only performance`.
_HEAVY_PER_NODE = 4  # Edges that are tried before the rest are sorted.
_WEIGHED_EDGES = 2000  # Edges that tell how heavy those are.


class Forest(NamedTuple):
    edges: Ints  # Rows of the graph; their number is the rank of its Laplacian.
    component: Ints  # For each node, the smallest node of its component.


def forest_among(graph: EdgeList, candidates: Ints, start: Forest | None = None) -> Forest:
    """Each candidate in turn that closes no cycle, with those of `start` or with the others."""
    component = np.arange(graph.n_nodes) if start is None else start.component.copy()
    edges = np.empty(graph.n_nodes, np.int64)
    return Forest(edges[: grow_forest(graph.u, graph.v, candidates, component, edges)], component)


def any_forest(graph: EdgeList) -> Forest:
    """From the first edges that join. They are tried in slices, to list no more than it takes."""
    forest = forest_among(graph, np.zeros(0, np.int64))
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
    # Filter-Kruskal: the heaviest few join nearly all, which spares sorting the rest.
    forest = forest_among(graph, np.zeros(0, np.int64))
    some, threshold = graph.take(slice(None, None, graph.n_edges // _WEIGHED_EDGES + 1)), math.inf
    while threshold > 0 and forest.component.any():
        weights = np.sort(some.weights[forest.component[some.u] != forest.component[some.v]])
        rank, threshold = some.n_edges * wanted // graph.n_edges + 1, 0.0
        if len(weights) > 2 * rank:
            threshold = math.ldexp(0.5, math.frexp(weights[-rank])[1])
        forest = _extended(graph, forest, crossing_edges(graph, forest, threshold))
        wanted *= 2
    return forest


def crossing_edges(graph: EdgeList, forest: Forest, lightest: float = 0.0) -> Ints:
    """Those between its components, heaviest first."""

    def select(chunk: slice) -> tuple[Ints, Floats]:
        edges = graph.u[chunk], graph.v[chunk], graph.weights[chunk]
        rows, weights = np.empty(len(edges[0]), np.int64), np.empty(len(edges[0]))
        count = list_crossing(*edges, forest.component, lightest, chunk.start, rows, weights)
        return rows[:count], weights[:count]

    rows, weights = map(np.concatenate, zip(*in_chunks(select, graph.n_edges), strict=True))
    return rows[heaviest_first(frozen(weights))]


def _extended(graph: EdgeList, forest: Forest, candidates: Ints) -> Forest:
    more = forest_among(graph, candidates, forest)
    return Forest(np.concatenate([forest.edges, more.edges]), more.component)
