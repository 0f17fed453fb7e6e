"""Which inputs are visited in passes, and how answers go back in their form."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from .._graph.edge_arrays import symmetric_matrix
from .._graph.edge_list import EdgeList
from .._graph.passes import Passes
from .._io.objects.definition import GraphDefinition
from .._io.objects.forms import AnyForm, Form, has_edge_attribute, read_form
from .._runtime.types import Floats, GraphLike, Ints
from .similarities import DenseArray
from .tiled import TILE_SIDE, TiledGraph

# An array is read in tiles if its average row has so many nonzeros. With fewer, an edge list is
# quicker or small. To find it again, time `sparsify` on dense arrays.
_LEAST_DENSE_DEGREE = 2000
# A graph that is given by a rule is formed up to so many edges, which take about 1 GB to solve.
_MOST_FORMED_EDGES = 2**24


class _DefinedForm(AnyForm):
    """A graph that is given by a rule, and stays unformed."""

    def __init__(self, definition: GraphDefinition, weight: Hashable, passes: Passes) -> None:
        super().__init__(definition._open(passes))
        self._definition = definition
        self._weight = weight
        self.output = definition._output
        self.is_polars = definition._is_polars

    def subgraph(self, _: Any, sample: EdgeList) -> GraphLike:
        convert = partial(self.converted, sample, weight=self._weight)
        return self._definition._in_own_form(sample, convert, slice(None))

    def positions(self, _: Any, sample: EdgeList) -> Ints:
        """Return each edge's position among all pairs, as `scipy.spatial.distance.pdist` has it."""
        u, v = sample.u.astype(np.int64), sample.v.astype(np.int64)
        return u * (2 * sample.n_nodes - u - 3) // 2 + v - 1


class _FormedForm(Form):
    """A graph that is given by a rule, and was small enough to be formed."""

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
    """A large adjacency array, which is read in tiles."""

    def __init__(self, matrix: np.ndarray, passes: Passes) -> None:
        super().__init__(TiledGraph(DenseArray(matrix), range(len(matrix)), passes))
        self._matrix = matrix

    def subgraph(self, _: Any, sample: EdgeList) -> GraphLike:
        return sample.adjacency().toarray()

    def positions(self, _: Any, sample: EdgeList) -> Ints:
        """Return each edge's position among the nonzeros above the diagonal, row by row.

        The sample's edges must be in that order too.
        """
        row_starts = np.searchsorted(sample.u, np.arange(sample.n_nodes + 1))
        positions = np.empty(sample.n_edges, np.int64)
        n_before = 0
        for row in range(sample.n_nodes):
            nonzeros = np.flatnonzero(self._matrix[row, row + 1 :])
            in_row = slice(row_starts[row], row_starts[row + 1])
            positions[in_row] = n_before + np.searchsorted(nonzeros, sample.v[in_row] - row - 1)
            n_before += len(nonzeros)
        return positions


def open_graph(
    graph: GraphLike, weight: Hashable | None, passes: Passes, streams_arrays: bool = True
) -> AnyForm:
    """Read a graph as `read_form` does, but leave rules and large dense arrays unformed."""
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
    """Return the name under which a sparsifier of `graph` holds its weights.

    A reduction's sparsifier has them under the name that the original graph uses.
    """
    if weight != "weight" or not isinstance(graph, GraphDefinition):
        return weight
    name = graph._weight_name
    is_there = has_edge_attribute(sample, name) or name in getattr(sample, "columns", ())
    return name if is_there else weight


def listed_form(graph: GraphLike, weight: Hashable | None) -> Form:
    """Read a graph as `read_form` does, but form one that is given by a rule if it is small."""
    # The estimate spares a graph that is far too large its first pass.
    if isinstance(graph, GraphDefinition) and graph._foreseen_edges() <= 2 * _MOST_FORMED_EDGES:
        opened = open_graph(graph, weight, Passes()).graph
        if min(opened.n_terms, opened.n_edges) <= _MOST_FORMED_EDGES:
            return _FormedForm(opened.formed(), graph)
    return read_form(graph, weight)


def _is_large_array(matrix: Any) -> bool:
    """Is this a square array that is better read in tiles than turned into an edge list?"""
    if type(matrix) not in (np.ndarray, np.memmap) or matrix.dtype.kind not in "biuf":
        return False
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or len(matrix) <= TILE_SIDE:
        return False
    if isinstance(matrix, np.memmap):
        return True
    rows = matrix[::TILE_SIDE]
    return bool(np.count_nonzero(rows) >= _LEAST_DENSE_DEGREE * len(rows))
