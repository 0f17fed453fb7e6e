"""Which inputs are visited in passes, and how answers go back in their form."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from .._graph.edge_arrays import symmetric_matrix
from .._graph.edge_list import EdgeList
from .._graph.passes import Passes
from .._io.objects.definition import GraphDefinition
from .._io.objects.forms import AnyForm, Form, read_form
from .._runtime.types import Floats, GraphLike, Ints
from .similarities import DenseArray
from .tiled import TiledGraph

# From here passes beat an edge list. To find that again, time `sparsify` on dense arrays.
_LEAST_DENSE_EDGES, _LEAST_DENSE_DEGREE = 2**21, 512
_ROWS_FOR_DENSITY = 64
_MOST_FORMED_EDGES = 2**24  # Solving with them takes about 1 GB.


class _DefinedForm(AnyForm):
    def __init__(self, definition: GraphDefinition, weight: Hashable, passes: Passes) -> None:
        super().__init__(definition._open(passes))
        self._definition, self._weight = definition, weight
        self.output, self.is_polars = definition._output, definition._is_polars

    def subgraph(self, _: Any, sample: EdgeList) -> GraphLike:
        convert = partial(self.converted, sample, weight=self._weight)
        return self._definition._in_own_form(sample, convert, slice(None))

    def positions(self, _: Any, sample: EdgeList) -> Ints:
        """Among all pairs of nodes, row by row, as in `scipy.spatial.distance.pdist`."""
        u, v = sample.u.astype(np.int64), sample.v.astype(np.int64)
        return u * (2 * sample.n_nodes - u - 3) // 2 + v - 1


class _FormedForm(Form):
    def __init__(self, graph: EdgeList, definition: GraphDefinition) -> None:
        super().__init__(graph)
        self._definition = definition
        self.output = definition._output
        self.is_polars = definition._is_polars
        self.weight_name = definition._weight_name

    def by_edge(self, values: Floats) -> Any:
        return symmetric_matrix(self.graph.n_nodes, self.graph.u, self.graph.v, values)

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        convert = partial(self.converted, graph, weight=self.weight_name)
        return self._definition._in_own_form(graph, convert, nodes)


class _DenseArrayForm(AnyForm):
    def __init__(self, matrix: np.ndarray, passes: Passes) -> None:
        super().__init__(TiledGraph(DenseArray(matrix), range(len(matrix)), passes))
        self._matrix = matrix

    def subgraph(self, _: Any, sample: EdgeList) -> GraphLike:
        return sample.adjacency().toarray()

    def positions(self, _: Any, sample: EdgeList) -> Ints:
        """Among the nonzeros above the diagonal, row by row. `sample` is in that order too."""
        firsts = np.searchsorted(sample.u, np.arange(sample.n_nodes + 1))
        positions, before = np.empty(sample.n_edges, np.int64), 0
        for row in range(sample.n_nodes):
            later, own = np.flatnonzero(self._matrix[row, row + 1 :]), slice(*firsts[row : row + 2])
            positions[own] = before + np.searchsorted(later, sample.v[own] - row - 1)
            before += len(later)
        return positions


def open_graph(
    graph: GraphLike, weight: Hashable | None, passes: Passes, streams_arrays: bool = True
) -> AnyForm:
    """As `read_form`, but what is better left unformed stays so."""
    if isinstance(graph, GraphDefinition):
        if weight is None:
            raise ValueError(
                f"weight=None would discard the weights that define a {type(graph).__name__}; "
                "leave it out, or pass G.adjacency() if that fits in memory"
            )
        return _DefinedForm(graph, weight, passes)
    if streams_arrays and weight is not None and _is_large_array(graph):
        return _DenseArrayForm(graph, passes)
    return read_form(graph, weight)


def weight_in_sample(
    graph: GraphLike, sample: GraphLike, weight: Hashable | None
) -> Hashable | None:
    """The name under which a sparsifier of `graph` holds its weights.

    A reduction's sparsifier has them under the name that the original graph uses.
    """
    if weight != "weight" or not isinstance(graph, GraphDefinition):
        return weight
    if isinstance(sample, nx.Graph):
        names = next((data for _, _, data in sample.edges(data=True)), ())
    else:
        names = getattr(sample, "columns", ())
    return graph._weight_name if graph._weight_name in names else weight


def listed_form(graph: GraphLike, weight: Hashable | None) -> Form:
    """As `read_form`, but a graph that is given by a rule is formed if it is small enough."""
    # The estimate spares a graph that is far too large its first pass.
    if isinstance(graph, GraphDefinition) and graph._foreseen_edges() <= 2 * _MOST_FORMED_EDGES:
        opened = open_graph(graph, weight, Passes()).graph
        if min(opened.n_terms, opened.n_edges) <= _MOST_FORMED_EDGES:
            return _FormedForm(opened.formed(), graph)
    return read_form(graph, weight)


def _is_large_array(matrix: Any) -> bool:
    if type(matrix) not in (np.ndarray, np.memmap) or matrix.dtype.kind not in "biuf":
        return False
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or len(matrix) < _LEAST_DENSE_DEGREE:
        return False
    rows = matrix[:: len(matrix) // _ROWS_FOR_DENSITY]
    degree = np.count_nonzero(rows) / len(rows)
    is_dense = degree >= _LEAST_DENSE_DEGREE and degree * len(matrix) >= 2 * _LEAST_DENSE_EDGES
    return bool(is_dense) or isinstance(matrix, np.memmap)
