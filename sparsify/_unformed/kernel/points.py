"""Points, and tiles of the distances between them."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from ..._io.objects.polars_frames import as_pandas
from ..._runtime.arrays import as_array, as_matrix, holds_numbers, is_frame, is_unlabelled
from ..._runtime.types import Floats, Matrix
from ..loops.distances import (
    BLOCK_COLUMNS,
    BLOCK_ROWS,
    PLAIN,
    dense_distances,
    distances_from_gram,
    sparse_distances,
)

# Products this small run on one BLAS thread, so their digits do not depend on how many there are.
_BLAS_SIDE = 64
# These two choose the quickest loop. To find them again, time `KernelGraph.laplacian()`.
_WIDE = 192  # From this many dimensions on, BLAS is quicker.
_DENSE_SHARE = 0.1  # With a larger share of nonzero coordinates, the dense loop is quicker.


class PointTable(NamedTuple):
    coordinates: Matrix
    columns: Sequence[Hashable]
    labels: Sequence[Hashable]


class Points(Protocol):
    def distances(
        self, rows: slice, columns: slice, scratch: Floats, factor: float = 1.0
    ) -> Floats:
        """Return `factor` times a tile of distances. Both slices start at multiples of 64."""


class DensePoints:
    """Squared Euclidean distances, or else Manhattan ones, summed from differences."""

    def __init__(self, points: Floats, is_squared: bool = True) -> None:
        count, axes = points.shape
        self._is_squared = is_squared
        self._rows = np.zeros((_rounded_up(count, BLOCK_COLUMNS), axes))
        self._rows[:count] = points
        blocks = self._rows.reshape(len(self._rows) // BLOCK_COLUMNS, BLOCK_COLUMNS, axes)
        self._columns = np.ascontiguousarray(blocks.transpose(0, 2, 1))

    def distances(
        self, rows: slice, columns: slice, scratch: Floats, factor: float = 1.0, finish: int = PLAIN
    ) -> Floats:
        height = rows.stop - rows.start
        width = columns.stop - columns.start
        # The compiled loop works on whole blocks.
        padded_height = _rounded_up(height, BLOCK_ROWS)
        padded_width = _rounded_up(width, BLOCK_COLUMNS)
        out = _tile_in(scratch, padded_height, padded_width)
        row_points = self._rows[rows.start : rows.start + padded_height]
        column_blocks = self._columns[_blocks_covering(columns, BLOCK_COLUMNS)]
        dense_distances(row_points, column_blocks, self._is_squared, factor, finish, out)
        return np.ascontiguousarray(out[:height, :width])


class WidePoints:
    """Squared distances in many dimensions, by BLAS as `|x|² + |y|² - 2 x·y` about the mean.

    Where that cancels, they are summed from differences after all.
    """

    def __init__(self, points: Floats) -> None:
        self._points = points
        count, axes = points.shape
        centred = np.zeros((_rounded_up(count, _BLAS_SIDE), _rounded_up(axes, _BLAS_SIDE)))
        with np.errstate(over="ignore", invalid="ignore"):
            centred[:count, :axes] = points - points.mean(axis=0)
            self._norms = np.einsum("ij,ij->i", centred, centred)
        blocks = centred.reshape(-1, _BLAS_SIDE, centred.shape[1] // _BLAS_SIDE, _BLAS_SIDE)
        self._rows = np.ascontiguousarray(blocks.transpose(2, 0, 1, 3))
        self._columns = np.ascontiguousarray(blocks.transpose(2, 0, 3, 1))

    def distances(
        self, rows: slice, columns: slice, scratch: Floats, factor: float = 1.0
    ) -> Floats:
        down = _blocks_covering(rows, _BLAS_SIDE)
        across = _blocks_covering(columns, _BLAS_SIDE)
        with np.errstate(over="ignore", invalid="ignore"):
            gram = self._rows[0, down, None] @ self._columns[0, None, across]
            term = np.empty_like(gram)
            for left, right in zip(self._rows[1:], self._columns[1:], strict=True):
                gram += np.matmul(left[down, None], right[None, across], out=term)
        out = _tile_in(scratch, rows.stop - rows.start, columns.stop - columns.start)
        distances_from_gram(gram, self._norms, self._points, rows.start, columns.start, factor, out)
        return out


class SparsePoints:
    """Squared Euclidean distances, or else Manhattan ones, between the rows of a CSR matrix."""

    def __init__(self, points: sparse.csr_array, is_squared: bool) -> None:
        used, indices = np.unique(points.indices, return_inverse=True)
        self._arrays = points.indptr.astype(np.int64), indices.astype(np.int32), points.data
        self._axes = len(used)
        self._is_squared = is_squared

    def distances(
        self, rows: slice, columns: slice, scratch: Floats, factor: float = 1.0
    ) -> Floats:
        out = _tile_in(scratch, rows.stop - rows.start, columns.stop - columns.start)
        scattered = np.zeros(self._axes)
        sparse_distances(*self._arrays, rows.start, columns.start, self._is_squared, scattered, out)
        with np.errstate(over="ignore"):
            return np.multiply(out, factor, out=out)


def metric_space(points: Matrix, is_squared: bool) -> Points:
    """Store the points in the way that gives their distances most quickly."""
    if sparse.issparse(points):
        if points.nnz <= _DENSE_SHARE * points.shape[0] * points.shape[1]:
            return SparsePoints(points, is_squared)
        points = points.toarray()
    is_wide = is_squared and points.shape[1] >= _WIDE and points.shape[0] > 0
    return WidePoints(points) if is_wide else DensePoints(points, is_squared)


def read_points(X: Any) -> tuple[PointTable, np.dtype]:
    """Return a finite float64 copy of the points, and the dtype that they came in.

    The copy is a read-only array, or a CSR matrix with sorted rows.
    """
    columns: Sequence[Hashable] = ()
    labels: Sequence[Hashable] = ()
    X = as_pandas(X)
    if isinstance(X, PointTable):
        X, columns, labels = X
    elif is_frame(X):
        if X.index.is_unique and not is_unlabelled(X.index):
            labels = tuple(X.index.tolist())
        columns = list(X.columns)
        X = _frame_values(X)
    elif not sparse.issparse(X):
        X = as_matrix(X)
    if X.ndim != 2 or X.shape[1] == 0:
        raise ValueError(
            f"X must hold a point a row, but its shape is {X.shape}; for points on a line pass "
            "X.reshape(-1, 1)"
        )
    if X.dtype.kind not in "biuf":
        raise ValueError(f"X must hold real numbers, not {X.dtype}; convert it with astype(float)")
    points = _float_copy(X)
    _check_finite(points)
    count, axes = points.shape
    return PointTable(points, columns or range(axes), labels or range(count)), X.dtype


def _float_copy(X: Matrix) -> Matrix:
    if not sparse.issparse(X):
        array = np.array(X, float, order="C")
        array.flags.writeable = False
        return array
    points = sparse.csr_array(X.copy(), dtype=float)
    points.sum_duplicates()
    # scikit-learn's kernels take only 32-bit indices.
    if max(points.nnz, *points.shape) < 2**31:
        points.indices = points.indices.astype(np.int32)
        points.indptr = points.indptr.astype(np.int32)
    return points


def _check_finite(points: Matrix) -> None:
    if sparse.issparse(points):
        bad_entries = np.flatnonzero(~np.isfinite(points.data))
        bad_rows = np.searchsorted(points.indptr, bad_entries, "right") - 1
    else:
        bad_rows = np.flatnonzero(~np.isfinite(points).all(axis=1))
    if len(bad_rows):
        raise ValueError(
            f"row {bad_rows[0]} of X holds a NaN or infinite coordinate, so it has no distance to "
            "other points; drop such rows, or fill in their values"
        )


def _frame_values(frame: Any) -> Floats:
    for name, dtype in frame.dtypes.items():
        if dtype.kind != "b" and not holds_numbers(frame[name]):
            raise ValueError(
                f"column {name!r} of X holds {dtype}, not numbers; drop it, or if it names the "
                f"points, pass X.set_index({name!r})"
            )
    return as_array(frame)


def _tile_in(scratch: Floats, height: int, width: int) -> Floats:
    return scratch[: height * width].reshape(height, width)


def _blocks_covering(points: slice, block_size: int) -> slice:
    return slice(points.start // block_size, -(-points.stop // block_size))


def _rounded_up(count: int, step: int) -> int:
    return -(-count // step) * step
