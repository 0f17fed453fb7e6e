"""Answers come back in the form of the input. A form remembers how."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ._convert.edges import pair_keys
from ._convert.listings import Listing, undirected
from ._convert.matrices import is_matrix, symmetric_matrix
from ._convert.nx_graphs import NetworkXSource
from ._convert.tables import (
    frame_columns,
    is_edge_index,
    is_frame,
    like,
    read_edge_index,
    read_frame,
)
from ._incidence import Incidence
from ._types import Floats, GraphLike, Ints


class Form:
    """The form of an `Incidence`, in which there is nothing to convert."""

    def __init__(self, incidence: Incidence) -> None:
        self.incidence = incidence

    def subgraph(self, kept: Ints, sample: Incidence) -> GraphLike:
        """`sample`, which holds the rows `kept`, as the user's kind of graph."""
        return sample

    def by_edge(self, values: Floats) -> Any:
        """One value for each row, as the user would look it up."""
        return values

    def positions(self, kept: Ints) -> Ints:
        """Where these rows stand among the user's edges."""
        return kept.copy()

    def to_networkx(self) -> nx.Graph:
        """A new graph with all attributes, and the weights under "weight"."""
        return self.incidence.to_networkx()


class _NetworkXForm(Form):
    def __init__(self, graph: nx.Graph, weight: Hashable | None) -> None:
        self._source = NetworkXSource(graph, weight)
        super().__init__(Incidence(self._source.edges, self._source.labels))

    def subgraph(self, kept: Ints, sample: Incidence) -> GraphLike:
        return self._source.subgraph(kept, sample.weights)

    def by_edge(self, values: Floats) -> Any:
        return self._source.by_edge(values)

    def positions(self, kept: Ints) -> Ints:
        return self._source.origins[kept]

    def to_networkx(self) -> nx.Graph:
        return self._source.whole()


class _ListedForm(Form):
    """Rows that may list an edge several times."""

    def __init__(self, listing: Listing) -> None:
        edges, self._origins = undirected(listing, None)
        super().__init__(Incidence(edges, listing.labels))
        self._listing = listing

    def by_edge(self, values: Floats) -> Any:
        """For each row: zero for a self-loop, and NaN where a weight of zero made no edge."""
        graph, (_, u, v, *_) = self.incidence, self._listing
        keys, asked = pair_keys(graph.n_nodes, graph.u, graph.v), pair_keys(graph.n_nodes, u, v)
        order = np.argsort(keys)
        rows = np.append(order, -1)[np.searchsorted(keys[order], asked)]
        found = np.where(np.append(keys, -1)[rows] == asked, np.append(values, 0)[rows], np.nan)
        return np.where(u == v, 0.0, found)

    def positions(self, kept: Ints) -> Ints:
        return self._origins[kept]


class _FrameForm(_ListedForm):
    def __init__(self, frame: Any, weight: Hashable | None) -> None:
        columns = frame_columns(frame, None, None, weight)
        super().__init__(read_frame(frame, columns))
        self._frame = frame.copy()
        self._weight = "weight" if columns.weight is None else frame.columns[columns.weight]

    def subgraph(self, kept: Ints, sample: Incidence) -> GraphLike:
        loops = np.flatnonzero(self._listing.u == self._listing.v)
        rows = np.concatenate([self._origins[kept], loops])
        order, frame = np.argsort(rows), self._frame.iloc[np.sort(rows)].copy()
        frame[self._weight] = np.concatenate([sample.weights, self._listing.weights[loops]])[order]
        return frame

    def by_edge(self, values: Floats) -> Any:
        return self._frame.iloc[:, :0].assign(value=super().by_edge(values))["value"]


class _EdgeIndexForm(_ListedForm):
    def __init__(self, edge_index: Any, edge_weight: Any) -> None:
        super().__init__(read_edge_index(edge_index, edge_weight, None))
        self._index, self._weight = edge_index, edge_weight

    def subgraph(self, kept: Ints, sample: Incidence) -> GraphLike:
        edge_index, weights = sample.to_edge_index()
        return like(edge_index, self._index), self._like_weights(weights)

    def by_edge(self, values: Floats) -> Any:
        return self._like_weights(super().by_edge(values))

    def _like_weights(self, values: Floats) -> Any:
        if not hasattr(self._index, "new_tensor"):
            return values
        is_real = hasattr(self._weight, "is_floating_point") and self._weight.is_floating_point()
        return like(values, self._weight if is_real else self._index[:, :0].float())


class _MatrixForm(Form):
    def __init__(self, matrix: Any) -> None:
        super().__init__(Incidence.from_adjacency(matrix))
        self._format = getattr(matrix, "format", "dense")
        self._is_matrix_class = isinstance(matrix, sparse.spmatrix | np.matrix)

    def subgraph(self, kept: Ints, sample: Incidence) -> GraphLike:
        return self._like_input(sample.adjacency())

    def by_edge(self, values: Floats) -> Any:
        graph = self.incidence
        return self._like_input(symmetric_matrix(graph.n_nodes, graph.u, graph.v, values))

    def _like_input(self, rows: sparse.csr_array) -> Any:
        matrix = sparse.csr_matrix(rows) if self._is_matrix_class else rows
        return matrix.todense() if self._format == "dense" else matrix.asformat(self._format)


def read_form(graph: GraphLike, weight: Hashable | None) -> Form:
    """`weight` names an attribute or a column; None makes any kind of graph unweighted."""
    if isinstance(graph, nx.Graph):
        return _NetworkXForm(graph, weight)
    if isinstance(graph, Incidence):
        form = Form(graph)
    elif is_frame(graph):
        with _options_of("from_pandas"):
            form = _FrameForm(graph, weight)
    elif is_edge_index(graph):
        with _options_of("from_edge_index"):
            form = _EdgeIndexForm(graph[0], None if weight is None else graph[1])
    elif is_matrix(graph):
        form = _MatrixForm(graph)
    else:
        raise TypeError(
            "expected a NetworkX graph, a SciPy or NumPy adjacency matrix, a pandas edge frame, "
            f"(edge_index, edge_weight) or an Incidence, not {type(graph).__name__}; for a list of "
            "edges use Incidence.from_edges, and for a file read_graph"
        )
    if weight is None:
        form.incidence = form.incidence._reweighted(np.ones(form.incidence.n_edges))
    return form


@contextmanager
def _options_of(constructor: str) -> Iterator[None]:
    """Says where to find the options that a message names and the caller's function lacks."""
    try:
        yield
    except ValueError as error:
        if "symmetrize=" in str(error) or "source=" in str(error):
            raise ValueError(f"{error}, in Incidence.{constructor}") from None
        raise


def on_nodes_of(graph: Incidence, other: Incidence) -> Incidence:
    """`other` with its nodes numbered as those of `graph` that have the same labels."""
    if graph.labels == other.labels:
        return other
    index = {label: position for position, label in enumerate(graph.labels)}
    if strays := index.keys() ^ set(other.labels):
        stray = next(label for label in (*graph.labels, *other.labels) if label in strays)
        raise ValueError(
            f"the two graphs must have the same nodes, but node {stray!r} is only in the "
            f"{'first' if stray in index else 'second'}; add missing nodes with "
            "H.add_nodes_from(G). The nodes of a matrix are 0 to n - 1"
        )
    places = np.array([index[label] for label in other.labels], np.int32)
    return other._renumbered(places, graph.labels)
