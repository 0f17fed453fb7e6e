"""Dense adjacency matrices: from an array to a listing, and NumPy's .npy."""

import io
import math
import tokenize
from collections.abc import Hashable, Sequence
from typing import BinaryIO

import numpy as np
from scipy import sparse

from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats, Mask
from ..files.options import Options, check_claim
from ..listings import HOW_TO_SYMMETRIZE, Listing, numbered
from ..objects.diagnoses import RASTER, is_like_a_raster
from ..tables.tables import Table

MAX_WRITTEN_NODES = 30_000  # 7 GB as an array.
_RELATIVE = 1e-5  # Arithmetic in float32, or six printed digits, differs by less.
_ABSOLUTE = 1e-14  # Of the largest entry: what is left where the exact entry is zero.


def asymmetries(matrix: Floats) -> Mask:
    """Where the two triangles differ by more than round-off."""
    with np.errstate(invalid="ignore", over="ignore"):
        sizes, gaps = np.abs(matrix), np.abs(matrix - matrix.T)
        if (matrix == np.rint(matrix)).all():
            return gaps > 0
        np.fill_diagonal(sizes, 0)
        floor = _ABSOLUTE * sizes.max(initial=0, where=np.isfinite(sizes))
        return gaps > _RELATIVE * np.maximum(sizes, sizes.T) + floor


def matrix_listing(matrix: Floats, labels: Sequence[Hashable], options: Options) -> Listing:
    """A row for each entry that is not zero."""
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
    if options.symmetrize is None and not is_triangular and np.isfinite(matrix).all():
        if (unequal := asymmetries(matrix)).any():
            i, j = divmod(int(unequal.argmax()), len(matrix))
            raise ValueError(
                f"the matrix is not symmetric: {(labels[i], labels[j])} has {matrix[i, j]:g} one "
                f"way and {matrix[j, i]:g} the other, so the graph is directed; {HOW_TO_SYMMETRIZE}"
                + f". Or {RASTER}"
                * is_like_a_raster(sparse.csr_array(matrix))
            )
        matrix = np.maximum(matrix, matrix.T)
    u, v = matrix.nonzero()
    return Listing(labels, u.astype(np.int32), v.astype(np.int32), matrix[u, v])


def _is_laplacian(matrix: Floats) -> bool:
    """Correlations have negative entries too, but their rows do not sum to zero."""
    diagonal = matrix.diagonal()
    if not (diagonal > 0).any() or np.count_nonzero(matrix > 0) > np.count_nonzero(diagonal > 0):
        return False
    with np.errstate(all="ignore"):
        return bool((np.abs(matrix.sum(axis=1)) <= 1e-3 * diagonal).all())


def read_npy(data: bytes, options: Options, shape: str | None) -> Table:
    """A square matrix, or a row an edge. `shape` is "matrix" or "edgelist" if the user said so."""
    array = load_npy(data)
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    if is_square and shape != "edgelist":
        listing = matrix_listing(array.astype(float), range(len(array)), options)

        def rewrite(weights: Floats) -> bytes:
            matrix = np.zeros(array.shape, array.dtype if array.dtype.kind == "f" else float)
            matrix[listing.u, listing.v] = np.nan_to_num(weights)
            return _saved(matrix)

        return Table(listing, rewrite, is_dense=True)

    is_index = array.ndim == 2 and len(array) == 2 and array.shape[1] > 3  # As `edge_index`.
    rows = array.T if is_index else array
    has_rows = shape != "matrix" and rows.ndim == 2 and rows.shape[1] in (2, 3)
    ends = rows[:, :2] if has_rows else np.array([np.nan])
    if not ((np.abs(ends.astype(float)) < 2**53) & (ends == np.rint(ends))).all():
        raise ValueError(
            f"an array of shape {array.shape} is neither a square matrix nor rows of two whole "
            "node numbers and a weight; save one adjacency matrix"
        )
    is_weighted = rows.shape[1] == 3 and options.weight is not None
    weights = rows[:, 2].astype(float) if is_weighted else np.ones(len(rows))
    listing = Listing(*numbered(*ends.astype(np.int64).T), weights, None, "row {}".format)

    def rewrite_rows(new: Floats) -> bytes:
        return _saved(np.column_stack([ends, new])[~np.isnan(new)])

    return Table(listing, rewrite_rows, has_weights=is_weighted)


def load_npy(data: bytes) -> np.ndarray:
    npy, stream = np.lib.format, io.BytesIO(data)
    try:
        is_old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(
            stream
        )
    except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError) as error:
        raise ValueError(f"cannot read this as .npy ({error}); save it again") from None
    if dtype.kind not in "biuf":
        held = "pickled objects, which are never read" if dtype.hasobject else dtype
        raise ValueError(f"the array holds {held}; save it as real numbers, with A.astype(float)")
    # NumPy allocates what the header claims before it reads a byte.
    check_claim(0, math.prod(max(size, 1) for size in shape), len(data) // dtype.itemsize)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _saved(array: np.ndarray) -> bytes:
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def as_dense(graph: EdgeList) -> Floats:
    if graph.n_nodes > MAX_WRITTEN_NODES:
        raise ValueError(
            f"a dense matrix of {graph.n_nodes:,} nodes is over the limit of "
            f"{MAX_WRITTEN_NODES:,}; write .npz or a list of edges instead"
        )
    return graph.adjacency().toarray()


def write_npy(graph: EdgeList, stream: BinaryIO) -> None:
    stream.write(_saved(as_dense(graph)))
