"""Checks on matrices and on the vectors that go with their rows."""

from typing import Any

import numpy as np
from scipy import sparse

from .._runtime.arrays import as_matrix
from .._runtime.types import Floats, Matrix
from .._runtime.warning import warn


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
