"""Reading and checking the user's matrix or graph, and the values that go with its rows."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._graph.ordering import reordered
from .._graph.scaling import in_common_units
from .._io.objects.definition import GraphDefinition
from .._io.objects.forms import read_form
from .._io.objects.frames import is_edge_index
from .._io.objects.geometric_data import is_data
from .._io.objects.igraph_graphs import is_igraph
from .._io.objects.incidence import Incidence
from .._io.objects.labelled import in_order_of
from .._io.objects.matching import on_nodes_of
from .._runtime.arrays import as_matrix, is_frame
from .._runtime.types import Floats, Matrix
from .._runtime.warning import warn
from .._sparsifier.scores.incidence_matrix import IncidenceMatrix
from .._sparsifier.scores.tall_matrix import TallMatrix
from ._tall_matrix import ExplicitMatrix


def is_graph(A: Any) -> bool:
    """Tell whether `A` is read as a graph. Arrays and frames never are, whatever their shape."""
    return isinstance(A, nx.Graph | Incidence | GraphDefinition) or _n_listed(A) is not None


def _n_listed(A: Any) -> int | None:
    """Count the edges that `A` lists by position, with repeats and self-loops, if it does so."""
    if is_igraph(A):
        return A.ecount()
    if is_data(A):
        return A.num_edges
    return A[0].shape[1] if is_edge_index(A) else None


class Tall:
    """The user's matrix, or the incidence matrix of the user's graph."""

    def __init__(self, A: Any, weight: Hashable | None, name: str = "A") -> None:
        self._form = read_form(A, weight) if is_graph(A) else None
        self._index: Any = A.index if is_frame(A) else None
        self._columns: Any = A.columns if is_frame(A) else None
        self._n_listed = _n_listed(A)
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
        elif self._form is not None and self._n_listed is not None:
            first_listed = self._form.positions(np.arange(self.count), self._form.graph)
            values = read_values(values, name, self._n_listed)[first_listed]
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


def read_matrix(A: Any, name: str = "A") -> Matrix:
    """Return `A` with finite float64 entries, dense or in compressed rows. It may share memory."""
    A = _as_matrix(A, name)
    if A.ndim != 2:
        raise ValueError(
            f"{name} must be a matrix, but has shape {A.shape}; "
            f"for a single column use numpy.asarray({name}).reshape(-1, 1)"
        )
    _check_type(A.dtype, name)
    A = A.astype(float, copy=False)
    if sparse.issparse(A):
        A = sparse.csr_array(A)
        if not A.has_canonical_format:
            A = A.copy()
            A.sum_duplicates()
    _check_finite(A, name)
    if name == "A" and _looks_like_adjacency(A):
        warn(
            "A is square, symmetric and not negative, like an adjacency matrix, but was read as a "
            "tall matrix of rows; for the graph's edges pass "
            "Incidence.from_adjacency(A), or use sparsify.sparsify"
        )
    return A


def _check_finite(A: Matrix, name: str) -> None:
    # Half the mean of a row cannot overflow, so one product finds the rows to look at.
    with np.errstate(invalid="ignore"):
        is_finite = np.isfinite(A @ np.full(A.shape[1], 0.5 / max(A.shape[1], 1)))
    if is_finite.all():
        return
    row = int(is_finite.argmin())
    values = A[[row]].toarray().ravel() if sparse.issparse(A) else A[row].ravel()
    column = int(np.isfinite(values).argmin())
    raise ValueError(_not_finite_message(name, (row, column), values[column]))


def _looks_like_adjacency(A: Matrix) -> bool:
    """Tell whether `A` is symmetric and not negative, with edges and with a graph's diagonal.

    Such a diagonal is mostly empty, or else holds the ones of a kernel.
    """
    n = A.shape[0]
    if n != A.shape[1] or n <= 2 or A.min() < 0:
        return False
    diagonal = A.diagonal()
    n_loops = np.count_nonzero(diagonal)
    n_entries = A.count_nonzero() if sparse.issparse(A) else np.count_nonzero(A)
    has_edges = n_entries > n_loops
    has_plain_diagonal = np.allclose(diagonal, 1) or 2 * n_loops < n
    if not (has_edges and has_plain_diagonal):
        return False
    probe = np.random.default_rng(0).random(n) / n
    return bool(np.allclose(A @ probe, probe @ A, rtol=1e-6, atol=0))


def read_values(values: Any, name: str, count: int, *, columns: bool = False) -> Floats:
    """Read one finite number for each of `count` rows, or with `columns` perhaps several."""
    array = _as_matrix(values, name)
    if sparse.issparse(array):
        array = array.toarray()
    _check_type(array.dtype, name)
    most_dimensions = 2 if columns else 1
    if array.shape[:1] != (count,) or array.ndim > most_dimensions:
        raise ValueError(
            f"{name} must have one {'entry or row' if columns else 'entry'} for each of the "
            f"{count:,} rows of A, but has shape {array.shape}"
        )
    array = array.astype(float)
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(_not_finite_message(name, place, array[place]))
    return array


def _as_matrix(values: Any, name: str) -> Any:
    if isinstance(values, np.ndarray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; drop those rows, or use .filled(value)")
    try:
        return as_matrix(values)
    except ValueError as error:
        raise ValueError(f"the rows of {name} must all have the same length") from error


def _check_type(dtype: np.dtype, name: str) -> None:
    if dtype.kind == "c":
        raise ValueError(
            f"{name} is complex, and only real numbers are supported; write a complex matrix as "
            "the real one [[re, -im], [im, re]], and a complex vector as [re, im]"
        )
    if dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must hold numbers, not {dtype}; convert numbers written as text with "
            ".astype(float), and categories with pandas.get_dummies"
        )


def _not_finite_message(name: str, place: tuple[int, ...], value: float) -> str:
    where = ", ".join(map(str, place))
    return f"{name}[{where}] is {value}, but entries must be finite; drop that row or fill it in"
