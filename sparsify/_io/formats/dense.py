"""Dense adjacency matrices: from an array to a listing, and NumPy's .npy."""

import io
import math
import tokenize
from collections.abc import Hashable, Sequence
from typing import IO, BinaryIO

import numpy as np
from scipy import sparse

from ..._graph.network import AnyEdges
from ..._runtime.types import Floats, Mask
from ..files.options import Options, check_claim
from ..listings import HOW_TO_KEEP_DIRECTIONS, HOW_TO_SYMMETRIZE, ROUGHLY_EQUAL, Listing, numbered
from ..objects.diagnoses import RASTER, is_like_a_raster
from ..tables.tables import Table

MAX_WRITTEN_NODES = 30_000  # A dense matrix of this size takes 7 GB.
_RELATIVE = 1e-5  # Arithmetic in float32, or six printed digits, differs by less.
_ABSOLUTE = 1e-14  # Round-off may leave this share of the largest entry in place of a zero.


def asymmetries(matrix: Floats) -> Mask:
    """Mark where the two triangles differ by more than round-off. Whole numbers must be equal."""
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(matrix)
        gaps = np.abs(matrix - matrix.T)
        if (matrix == np.rint(matrix)).all():
            return gaps > 0
        np.fill_diagonal(sizes, 0)
        floor = _ABSOLUTE * sizes.max(initial=0, where=np.isfinite(sizes))
        return gaps > _RELATIVE * np.maximum(sizes, sizes.T) + floor


def matrix_listing(matrix: Floats, labels: Sequence[Hashable], options: Options) -> Listing:
    """Return a listing with a row for each entry that is not zero."""
    if options.weight is None:
        matrix = np.where(np.isnan(matrix), np.nan, matrix != 0)
    elif options.weight != "weight":
        raise ValueError("a matrix has one value an edge; leave out weight=, or pass weight=None")
    elif _is_laplacian(matrix):
        raise ValueError(
            "this looks like a Laplacian, not an adjacency matrix; load it with NumPy and pass it "
            "to Incidence.from_laplacian, or pass weight=None for its pattern"
        )
    is_triangular = not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())
    may_be_asymmetric = options.symmetrize is not None or options.directed or is_triangular
    if not may_be_asymmetric and np.isfinite(matrix).all():
        _check_symmetric(matrix, labels)
        matrix = np.maximum(matrix, matrix.T)
    u, v = matrix.nonzero()
    return Listing(labels, u.astype(np.int32), v.astype(np.int32), matrix[u, v])


def _check_symmetric(matrix: Floats, labels: Sequence[Hashable]) -> None:
    is_unequal = asymmetries(matrix)
    if not is_unequal.any():
        return
    i, j = divmod(int(is_unequal.argmax()), len(matrix))
    message = (
        f"the matrix is not symmetric: {(labels[i], labels[j])} has {matrix[i, j]:g} one "
        f"way and {matrix[j, i]:g} the other, so the graph is directed; "
        f"{HOW_TO_KEEP_DIRECTIONS}, or {HOW_TO_SYMMETRIZE}"
    )
    if is_like_a_raster(sparse.csr_array(matrix)):
        message += f". Or {RASTER}"
    raise ValueError(message)


def _is_laplacian(matrix: Floats) -> bool:
    """Tell whether only the diagonal has positive entries, and the rows sum to about zero.

    Signs alone would not do, since correlations have negative entries too.
    """
    diagonal = matrix.diagonal()
    if not (diagonal > 0).any() or np.count_nonzero(matrix > 0) > np.count_nonzero(diagonal > 0):
        return False
    with np.errstate(all="ignore"):
        return bool((np.abs(matrix.sum(axis=1)) <= ROUGHLY_EQUAL * diagonal).all())


def read_npy(data: bytes, options: Options, shape: str | None) -> Table:
    """Read a square matrix, or an array with a row for each edge.

    `shape` is "matrix" or "edgelist" if the user said which it is.
    """
    array = load_npy(data)
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    if is_square and shape != "edgelist":
        return _table_of_matrix(array, options)
    return _table_of_edge_rows(array, options, shape)


def _table_of_matrix(array: np.ndarray, options: Options) -> Table:
    listing = matrix_listing(array.astype(float), range(len(array)), options)

    def rewrite(weights: Floats) -> bytes:
        dtype = array.dtype if array.dtype.kind == "f" else float
        matrix = np.zeros(array.shape, dtype)
        matrix[listing.u, listing.v] = np.nan_to_num(weights)
        return _npy_bytes(matrix)

    return Table(listing, rewrite, is_dense=True)


def _table_of_edge_rows(array: np.ndarray, options: Options, shape: str | None) -> Table:
    # An `edge_index` has a column for each edge instead.
    is_edge_index = array.ndim == 2 and len(array) == 2 and array.shape[1] > 3
    rows = array.T if is_edge_index else array
    has_edge_rows = shape != "matrix" and rows.ndim == 2 and rows.shape[1] in (2, 3)
    if not has_edge_rows or not _are_whole_numbers(rows[:, :2]):
        raise ValueError(
            f"an array of shape {array.shape} is neither a square matrix nor rows of two whole "
            "node numbers and a weight; save one adjacency matrix"
        )
    ends = rows[:, :2]
    is_weighted = rows.shape[1] == 3 and options.weight is not None
    weights = rows[:, 2].astype(float) if is_weighted else np.ones(len(rows))
    labels, u, v = numbered(*ends.astype(np.int64).T)
    listing = Listing(labels, u, v, weights, place="row {}".format)

    def rewrite(new_weights: Floats) -> bytes:
        return _npy_bytes(np.column_stack([ends, new_weights])[~np.isnan(new_weights)])

    return Table(listing, rewrite, has_weights=is_weighted)


def _are_whole_numbers(values: np.ndarray) -> bool:
    """Tell whether all values are whole, and small enough for a float to hold them exactly."""
    is_exact = np.abs(values.astype(float)) < 2**53
    return bool((is_exact & (values == np.rint(values))).all())


def read_npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape and the type that an array's header claims."""
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    return shape, dtype


def load_npy(data: bytes) -> np.ndarray:
    """Return the array, once its header has shown real numbers that fit in the file."""
    try:
        shape, dtype = read_npy_header(io.BytesIO(data))
    except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError) as error:
        raise ValueError(f"cannot read this as .npy ({error}); save it again") from None
    if dtype.kind not in "biuf":
        held = "pickled objects, which are never read" if dtype.hasobject else dtype
        raise ValueError(f"the array holds {held}; save it as real numbers, with A.astype(float)")
    # NumPy allocates what the header claims before it reads a byte.
    entries = math.prod(max(size, 1) for size in shape)
    check_claim(0, entries, room=len(data) // dtype.itemsize)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _npy_bytes(array: np.ndarray) -> bytes:
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def as_dense(graph: AnyEdges) -> Floats:
    if graph.n_nodes > MAX_WRITTEN_NODES:
        raise ValueError(
            f"a dense matrix of {graph.n_nodes:,} nodes is over the limit of "
            f"{MAX_WRITTEN_NODES:,}; write .npz or a list of edges instead"
        )
    return graph.adjacency().toarray()


def write_npy(graph: AnyEdges, stream: BinaryIO) -> None:
    stream.write(_npy_bytes(as_dense(graph)))
