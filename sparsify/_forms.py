"""Answers come back in the form of the input. A form remembers how."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ._convert.matrices import is_matrix, symmetric_matrix
from ._convert.nx_graphs import NetworkXSource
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
    """`weight` names a NetworkX attribute; None makes any kind of graph unweighted."""
    if isinstance(graph, nx.Graph):
        return _NetworkXForm(graph, weight)
    if isinstance(graph, Incidence):
        form = Form(graph)
    elif is_matrix(graph):
        form = _MatrixForm(graph)
    else:
        raise TypeError(
            "expected a NetworkX graph, a SciPy or NumPy adjacency matrix or an Incidence, "
            f"not {type(graph).__name__}; for a list of edges use Incidence.from_edges"
        )
    if weight is None:
        form.incidence = form.incidence._reweighted(np.ones(form.incidence.n_edges))
    return form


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
