"""Tiles of weights: from a kernel on points, from a user's function, or from a dense array."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._graph.edge_arrays import Loops
from .._io.objects.matrices import read_adjacency, round_off
from .._runtime.types import Floats, Matrix
from .kernel.points import DensePoints, Points
from .loops.distances import EXPONENTIAL
from .loops.exponential import exponentiate
from .loops.tiles import average_with_mirror
from .tiled import Weights

# Where a difference or an inner product should vanish, float32 leaves this share of the largest
# weight.
_FLOAT32_NOISE = 2e-6


class ExponentialKernel(Weights):
    """The weights `exp(-gamma * distance)`. If given, both ends' `scales` divide the distance."""

    def __init__(self, space: Points, n_nodes: int, gamma: float, scales: Floats | None) -> None:
        self.n_nodes = n_nodes
        self._space = space
        self._gamma = gamma
        self._scales = scales

    def tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        if self._scales is None and isinstance(self._space, DensePoints):
            return self._space.distances(rows, columns, scratch, -self._gamma, EXPONENTIAL)
        exponents = self._space.distances(rows, columns, scratch, -self._gamma)
        if self._scales is not None:
            with np.errstate(over="ignore"):
                exponents /= self._scales[rows, None]
                exponents /= self._scales[columns]
        exponentiate(exponents, 0, exponents.size, False)
        return exponents


class CallableKernel(Weights):
    """The weights from a user's function. What it gives for a point and itself is ignored."""

    def __init__(self, function: Callable[[Any, Any], Any], points: Matrix) -> None:
        self.n_nodes = points.shape[0]
        self._function = function
        self._points = points

    def tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        return self._checked_block(rows, columns)[0]

    def checked_tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        tile, tolerance = self._checked_block(rows, columns)
        mirror = tile.T if rows == columns else self._checked_block(columns, rows)[0].T
        # Where a weight should be zero, its round-off is on the scale of the others in its row.
        noise: Floats | float
        noise = 1e-8 * tolerance * np.minimum.outer(tile.max(axis=1), tile.max(axis=0))
        excess = abs(tile - mirror) - tolerance * np.maximum(tile, mirror)
        if (excess > noise).any() and _was_float32(tile):
            noise = _FLOAT32_NOISE * max(tile.max(), self._self_similarity())
        differs = excess > noise
        if differs.any():
            i, j = np.unravel_index(differs.argmax(), tile.shape)
            u, v = rows.start + i, columns.start + j
            raise ValueError(
                f"the kernel is not symmetric: it gives {tile[i, j]} for the points ({u}, {v}) but "
                f"{mirror[i, j]} for ({v}, {u}); pass lambda A, B: (f(A, B) + f(B, A).T) / 2"
            )
        return tile

    def _self_similarity(self) -> float:
        """Return the first point's weight with itself.

        It shows the scale of a kernel even if most of the other weights are clipped to zero.
        """
        block = self._function(self._points[:1].copy(), self._points[:1].copy())
        return float(np.nan_to_num(block.max(), posinf=0))

    def _checked_block(self, rows: slice, columns: slice) -> tuple[Floats, float]:
        """Call the function, and return its weights and the relative round-off of their type."""
        # It gets copies, since compiled functions such as scikit-learn's refuse read-only arrays.
        block = self._function(self._points[rows].copy(), self._points[columns].copy())
        block = np.asarray(block.toarray() if sparse.issparse(block) else block)
        shape = rows.stop - rows.start, columns.stop - columns.start
        if block.shape != shape or block.dtype.kind not in "biuf":
            raise ValueError(
                f"for {shape[0]} and {shape[1]} points the kernel must return real numbers of "
                f"shape {shape}, but it returned {block.dtype} of shape {block.shape}; "
                "for a function f of two single points pass lambda A, B: cdist(A, B, f)"
            )
        tile = np.add(block, 0.0, dtype=float, order="C")  # The sum turns -0.0 into 0.0.
        if rows == columns:
            np.fill_diagonal(tile, 0)
        if not (tile.min() >= 0 and tile.max() < np.inf):
            i, j = np.unravel_index(np.argmin((tile >= 0) & (tile < np.inf)), shape)
            if tile[i, j] < 0:
                fault = "negative"
                cure = "numpy.maximum(weights, 0)"
            else:
                fault = "NaN or infinite"
                cure = "a finite number there"
            raise ValueError(
                f"the kernel gives the points ({rows.start + i}, {columns.start + j}) the {fault} "
                f"weight {tile[i, j]}; weights are conductances, so let it return {cure}"
            )
        return tile, round_off(block)


def _was_float32(tile: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool((tile.astype(np.float32) == tile).all())


class DenseArray(Weights):
    """An adjacency matrix in memory or on disk, read as `read_adjacency` would read it."""

    may_travel = False

    def __init__(self, matrix: np.ndarray) -> None:
        self.n_nodes = len(matrix)
        self._matrix = matrix
        self._tolerance = round_off(matrix)
        diagonal = np.array(matrix.diagonal(), float)
        is_valid = (diagonal >= 0) & (diagonal < np.inf)
        if not is_valid.all():
            node = is_valid.argmin()
            self._check_as_matrix(slice(node, node + 1), slice(node, node + 1))
        looped = np.flatnonzero(diagonal).astype(np.int32)
        self.loops = Loops(looped, diagonal[looped])
        self._checksum = self._spot_check()

    def check_unchanged(self) -> None:
        if self._spot_check() != self._checksum:
            raise ValueError(
                "the array has changed since it was first read; build a new Sparsifier, or pass "
                "one a copy"
            )

    def _spot_check(self) -> int:
        """Return a checksum of a few rows, which hold an entry of every column."""
        return zlib.crc32(self._matrix[:: self.n_nodes // 8].tobytes())

    def tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        return self._averaged(rows, columns, scratch)[0]

    def checked_tile(self, rows: slice, columns: slice, scratch: Floats) -> Floats:
        tile, is_valid = self._averaged(rows, columns, scratch)
        if not is_valid:
            self._check_as_matrix(rows, columns)
        return tile

    def _averaged(self, rows: slice, columns: slice, scratch: Floats) -> tuple[Floats, bool]:
        """Return the mean of a tile and its mirror image, and whether the two agree."""
        block = self._matrix[rows, columns]
        tile = scratch[: block.size].reshape(block.shape)
        tile[:] = block
        mirror = np.array(self._matrix[columns, rows], float, order="C")
        return tile, average_with_mirror(tile, mirror, self._tolerance)

    def _check_as_matrix(self, rows: slice, columns: slice) -> None:
        """Let the ordinary reader check a tile and its mirror image, and raise its own errors."""
        index = np.arange(self.n_nodes)
        nodes = np.union1d(index[rows], index[columns])
        block = self._matrix[np.ix_(nodes, nodes)]
        i, j = np.nonzero(block)
        values = block[i, j].astype(np.float32 if block.dtype == np.float16 else block.dtype)
        read_adjacency(sparse.coo_array((values, (nodes[i], nodes[j])), self._matrix.shape))
