"""Components and a heavy spanning forest."""

from typing import NamedTuple

import numpy as np

from ._incidence import Incidence
from ._kernels.forest import grow_forest, heaviest_first
from ._types import Ints


class Forest(NamedTuple):
    edges: Ints  # Rows of the graph; their number is the rank of its Laplacian.
    component: Ints  # For each node, the smallest node of its component.


def forest_among(graph: Incidence, candidates: Ints, start: Forest | None = None) -> Forest:
    """Each candidate in turn that closes no cycle, with those of `start` or with the others."""
    component = np.arange(graph.n_nodes) if start is None else start.component.copy()
    return Forest(grow_forest(graph.u, graph.v, candidates, component), component)


def any_forest(graph: Incidence) -> Forest:
    return forest_among(graph, np.arange(graph.n_edges))


def heavy_forest(graph: Incidence) -> Forest:
    """A maximum-weight spanning forest to within a factor of two, heaviest edges first."""
    return forest_among(graph, heaviest_first(graph.weights))
