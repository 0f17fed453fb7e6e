"""A matrix or a graph as `TallMatrix`, with values for its rows going in and coming out."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from .._graph.ordering import reordered
from .._graph.scaling import in_common_units
from .._io.objects.definition import GraphDefinition
from .._io.objects.forms import read_form
from .._io.objects.frames import is_edge_index
from .._io.objects.incidence import Incidence
from .._io.objects.labelled import in_order_of
from .._io.objects.matching import on_nodes_of
from .._runtime.arrays import is_frame
from .._runtime.types import Floats, Matrix
from .._sparsifier.scores.incidence_matrix import IncidenceMatrix
from .._sparsifier.scores.tall_matrix import TallMatrix
from ._read import read_matrix, read_values
from ._tall_matrix import ExplicitMatrix


def is_graph(A: Any) -> bool:
    """Tell whether `A` is read as a graph. Arrays and frames never are, whatever their shape."""
    return isinstance(A, nx.Graph | Incidence | GraphDefinition) or is_edge_index(A)


class Tall:
    """The user's matrix, or the incidence matrix of the user's graph."""

    def __init__(self, A: Any, weight: Hashable | None, name: str = "A") -> None:
        self._form = read_form(A, weight) if is_graph(A) else None
        self._index: Any = A.index if is_frame(A) else None
        self._columns: Any = A.columns if is_frame(A) else None
        self._edge_index_length = A[0].shape[1] if is_edge_index(A) else None
        self._is_networkx = isinstance(A, nx.Graph)
        if self._form is None:
            self._matrix = read_matrix(A, name)
            self.count = self._matrix.shape[0]
        else:
            self.count = self._form.graph.n_edges

    def matrix(self) -> Matrix:
        """Return the entries, as an array or a sparse matrix."""
        return self._matrix if self._form is None else self._form.graph.matrix()

    def rows(self) -> TallMatrix:
        """Return the rows in the form that the estimates of scores work on."""
        if self._form is None:
            return ExplicitMatrix(self._matrix)
        (graph,) = reordered(*in_common_units(self._form.graph))
        return IncidenceMatrix(graph)

    def rows_beside(self, against: Any, weight: Hashable | None) -> tuple[TallMatrix, TallMatrix]:
        """Return these rows and those of `against`, on the same columns and in the same units."""
        other = Tall(in_order_of(against, self._columns, along=1), weight, "against")
        if self._form is not None and other._form is not None:
            pair = self._form.graph, on_nodes_of(self._form.graph, other._form)
            ours, theirs = reordered(*in_common_units(*pair))
            return IncidenceMatrix(ours), IncidenceMatrix(theirs)
        first = self.matrix()
        second = other.matrix()
        if first.shape[1] != second.shape[1]:
            raise ValueError(
                f"against must have the {first.shape[1]} columns of A, but has {second.shape[1]}"
            )
        return ExplicitMatrix(first), ExplicitMatrix(second)

    def by_row(self, values: Floats) -> Any:
        """Put a value for each row in the form that suits the user's input."""
        return values if self._form is None else self._form.by_edge(values)

    def read_bounds(self, values: Any, name: str, *, positive: bool) -> Floats:
        """Read one number for all rows, or one for each in the form that `by_row` gives."""
        if isinstance(values, Real) and not isinstance(values, bool):
            values = np.full(self.count, float(values))
        elif self._is_networkx:
            values = self._read_edge_dict(values, name)
        elif self._form is not None and self._edge_index_length is not None:
            first_listed = self._form.positions(np.arange(self.count), self._form.graph)
            values = read_values(values, name, self._edge_index_length)[first_listed]
        bounds = read_values(in_order_of(values, self._index), name, self.count)
        if positive and (bounds <= 0).any():
            raise ValueError(f"{name} must be positive, not {bounds.min():g}")
        if (bounds < 0).any():
            raise ValueError(f"{name} must be at least 0, not {bounds.min():g}")
        return bounds

    def _read_edge_dict(self, values: Any, name: str) -> list[Any]:
        """List a dict's values in the order of the edges. A key may name either end first."""
        assert self._form is not None
        graph = self._form.graph
        if not isinstance(values, Mapping):
            raise TypeError(f"for a NetworkX graph, {name} must be a number or a dict by edge")
        in_edge_order = []
        for a, b in zip(graph.u.tolist(), graph.v.tolist(), strict=True):
            edge = graph.labels[a], graph.labels[b]
            if edge not in values and edge[::-1] not in values:
                raise ValueError(f"{name} has no entry for the edge {edge!r}")
            in_edge_order.append(values[edge if edge in values else edge[::-1]])
        return in_edge_order
