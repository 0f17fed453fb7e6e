"""Components and a heavy spanning forest, by Kruskal's algorithm with union-find.

`scipy.sparse.csgraph` would need a CSR copy of the edges, and cannot continue a forest.
"""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.forest import grow_forest, heaviest_first
from .._kernels.jit import frozen
from .._utils.types import Ints
from .edge_list import EdgeList

# Tuned: `python -m benchmarks --only performance`.
_HEAVY_PER_NODE = 4  # Edges that are tried before the rest are sorted.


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
    forest, step = forest_among(graph, np.zeros(0, np.int64)), _HEAVY_PER_NODE * graph.n_nodes + 1
    for first in range(0, graph.n_edges, step):
        more = forest_among(graph, np.arange(first, min(first + step, graph.n_edges)), forest)
        forest = Forest(np.concatenate([forest.edges, more.edges]), more.component)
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
    # The heaviest few join nearly all, which spares sorting the rest.
    some = np.sort(graph.weights[:: graph.n_edges // 1000 + 1])
    threshold = math.ldexp(0.5, math.frexp(some[-1 - len(some) * wanted // graph.n_edges])[1])
    rows = np.flatnonzero(graph.weights >= threshold)
    forest = forest_among(
        graph, rows if graph.weight_range[1] < 2 * threshold else _by_weight(graph, rows)
    )
    if not forest.component.any():
        return forest
    rest = forest_among(graph, crossing_edges(graph, forest), forest)
    return Forest(np.concatenate([forest.edges, rest.edges]), rest.component)


def crossing_edges(graph: EdgeList, forest: Forest) -> Ints:
    """Those between its components, heaviest first."""
    between = graph.renumbered(forest.component)
    return _by_weight(graph, np.flatnonzero(between.u != between.v))


def _by_weight(graph: EdgeList, rows: Ints) -> Ints:
    return rows[heaviest_first(frozen(graph.weights[rows]))]
