"""Adjacency and Laplacian matrices, SciPy or NumPy, to and from edge arrays."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import sparse

from ..._graph.edge_arrays import (
    MAX_NODES,
    NO_LOOPS,
    EdgeNamer,
    Edges,
    Loops,
    as_floats,
    check_weights,
)
from ..._graph.loops.edges import weighted_degrees
from ..._runtime.jit import frozen
from ..._runtime.threads import in_chunks, parallel_map
from ..._runtime.types import Floats, Ints
from ..listings import Listing
from ..loops.symmetric import inspect_rows, split_upper
from .diagnoses import (
    OTHER_SYSTEMS,
    RASTER,
    Labels,
    asymmetric_adjacency,
    asymmetric_system,
    check_diagonal,
    identity_rows,
    off_diagonal,
    refuse_negated,
)


def is_matrix(candidate: Any) -> bool:
    return isinstance(candidate, np.ndarray) or sparse.issparse(candidate)


def check_square(matrix: Any) -> None:
    if not is_matrix(matrix):
        raise TypeError(
            f"expected a matrix (SciPy, NumPy, pandas or torch), not {type(matrix).__name__}"
        )
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] > MAX_NODES:
        raise ValueError(
            f"a graph's matrix must be square, with at most {MAX_NODES} rows, but the shape is "
            f"{shape}; for a list of edges use Incidence.from_edges, and for an edge_index the "
            "tuple (edge_index, None)" + f". Or {RASTER}" * (len(shape) == 2 and min(shape) > 4)
        )


def read_adjacency(matrix: Any, labels: Labels | None = None) -> Edges:
    """The edges in row-major order of the upper triangle. The diagonal holds self-loops."""
    rows = _as_csr(matrix)
    edges = _split(rows)
    if edges is not None:
        return edges
    rows, labels = _tidy_copy(rows), labels or range(rows.shape[0])
    if is_signed_like_laplacian(rows) and np.isfinite(rows.diagonal()).all():
        raise ValueError(
            "this matrix looks like a Laplacian (a positive diagonal, negative entries elsewhere) "
            "but an adjacency matrix is expected; pass Incidence.from_laplacian(L)"
        )
    refuse_negated(rows)
    check_diagonal(rows, labels)
    try:
        check_weights(rows.data, _entry_namer(rows, labels))
    except ValueError as error:
        if not (rows.diagonal().all() and np.isfinite(rows.data).all()):
            raise
        # Signed correlations and the stiffness matrix of a poor mesh look alike.
        raise ValueError(f"{error}; but if this is a system's matrix, {OTHER_SYSTEMS}") from None
    refusal = partial(asymmetric_adjacency, rows, labels=labels)
    edges = _split(_symmetrised(rows, round_off(matrix), refusal))
    assert edges is not None
    return edges


def list_entries(matrix: Any, labels: Labels) -> Listing:
    """A matrix that need not be symmetric, as directed edges."""
    rows = _tidy_copy(_as_csr(matrix))
    check_diagonal(rows, labels)
    entries = rows.tocoo()
    return Listing(labels, entries.row, entries.col, entries.data)


def read_laplacian(matrix: Any, labels: Labels | None = None) -> Edges:
    edges, diagonal = read_signed(matrix, labels)
    degrees = weighted_degrees(*map(frozen, edges[1:4]), np.zeros(edges.n_nodes))
    if (unbalanced := ~(np.abs(diagonal - degrees) <= round_off(matrix) * degrees)).any():
        row = int(unbalanced.argmax())
        raise ValueError(
            f"row {labels[row] if labels else row!r} sums to {diagonal[row] - degrees[row]:g}, not "
            "to zero, so this is no Laplacian D - A; if it is normalised or shifted, pass the "
            "adjacency matrix instead, and to solve with a dominant diagonal use LaplacianSolver"
        )
    return edges


def read_signed(
    matrix: Any, labels: Labels | None = None, fixed: Ints | None = None
) -> tuple[Edges, Floats]:
    """The edges that a matrix holds negated, and its diagonal.

    The equations of `fixed` nodes do not count, so they may be rows of the identity.
    """
    if (clean := split_clean_system(matrix)) is not None:
        return clean
    rows, labels = _tidy_copy(_as_csr(matrix)), labels or range(matrix.shape[0])
    refuse_negated(rows)
    diagonal, weights = rows.diagonal(), -off_diagonal(rows)
    if (positive := weights.data < 0).any():
        raise ValueError(
            f"entry {_entry_namer(weights, labels)(int(positive.argmax()))} is positive, so this "
            "is no Laplacian or SDDM matrix; if it is an adjacency matrix, pass "
            f"Incidence.from_adjacency(A), and if it is another system's matrix, {OTHER_SYSTEMS}"
        )
    check_weights(weights.data, _entry_namer(weights, labels))
    if fixed is not None and len(held := np.intersect1d(identity_rows(weights), fixed)):
        is_held = np.isin(np.arange(len(diagonal)), held)
        weights = _tidy_copy((weights + sparse.diags_array(1.0 * is_held) @ weights.T).tocsr())
        diagonal[held] = weights.sum(axis=1)[held]
    refusal = partial(asymmetric_system, rows, labels=labels)
    return read_adjacency(_symmetrised(weights, round_off(matrix), refusal)), diagonal


def split_clean_system(matrix: Any) -> tuple[Edges, Floats] | None:
    """As `read_signed`, but None if the matrix needs any repair or deserves an error."""
    # The transpose of CSC is free, and if it is clean it is the same matrix.
    rows = _as_csr(matrix.T if getattr(matrix, "format", None) == "csc" else matrix)
    if (edges := _split(rows, negated=True)) is None:
        return None
    diagonal = np.zeros(edges.n_nodes)
    diagonal[edges.loops.nodes] = edges.loops.weights
    return edges._replace(loops=NO_LOOPS), diagonal


def is_signed_like_laplacian(matrix: Any) -> bool:
    """Is the diagonal positive somewhere, and the rest negative or zero?"""
    if isinstance(matrix, np.ndarray):
        entries = np.asarray(matrix)
    else:
        entries = matrix.data if matrix.format in ("csr", "csc", "coo") else matrix.tocoo().data
    if matrix.ndim != 2 or entries.dtype.kind not in "if" or not np.min(entries, initial=0) < 0:
        return False
    positive = np.count_nonzero(entries > 0)
    if positive != np.count_nonzero(matrix.diagonal() > 0):  # It may be assembled from pieces.
        rows = _tidy_copy(_as_csr(matrix))
        return bool(0 < np.count_nonzero(rows.data > 0) == np.count_nonzero(rows.diagonal() > 0))
    return bool(positive)


def _as_csr(matrix: Any) -> sparse.csr_array:
    """A float64 matrix that may share memory with the caller's."""
    check_square(matrix)
    shape = matrix.shape
    if isinstance(matrix, np.ndarray):
        flat = np.asarray(np.ma.filled(matrix, 0)).ravel()
        dense = as_floats(flat, lambda position: str(divmod(position, shape[0])))
        return sparse.csr_array(dense.reshape(shape))
    if type(matrix) is sparse.csr_array and matrix.dtype == np.float64:
        return matrix
    # SciPy's own astype reorders the caller's arrays, and small integers overflow when added.
    if matrix.format == "csr":
        data = as_floats(matrix.data, _entry_namer(matrix))
        return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=shape)
    entries = matrix.tocoo()
    data = as_floats(entries.data, lambda at: f"({entries.row[at]}, {entries.col[at]})")
    return sparse.csr_array((data, (entries.row, entries.col)), shape=shape)


def _split(rows: sparse.csr_array, negated: bool = False) -> Edges | None:
    """None unless the matrix needs no repair. `negated` is about the entries off the diagonal."""
    indptr, indices, data = (
        frozen(np.ascontiguousarray(array, dtype))
        for array, dtype in ((rows.indptr, np.int64), (rows.indices, np.int32), (rows.data, float))
    )
    n, bits, sign_bit = rows.shape[0], data.view(np.uint64), np.uint64(negated << 63)
    if indptr[0] != 0 or (np.diff(indptr) < 0).any():
        return None
    inspect = partial(inspect_rows, indptr, indices, bits, sign_bit)
    found = in_chunks(lambda chunk: (chunk, *inspect(chunk.start, chunk.stop)), n, rows.nnz // 2)
    chunks, counts, hashes = zip(*found, strict=True)
    if min(counts) < 0 or sum(map(int, hashes)) % 2**64:
        return None
    offsets, diagonal = [0, *accumulate(counts)], np.zeros(n)
    u, v, weights = (np.empty(offsets[-1], kind) for kind in (np.int32, np.int32, float))

    def split(at: int) -> None:
        edges = (each[offsets[at] :] for each in (u, v, weights))
        sign = -1.0 if negated else 1.0
        split_upper(indptr, indices, data, sign, chunks[at].start, *edges, diagonal[chunks[at]])

    parallel_map(split, range(len(chunks)), len(u))
    looped = np.flatnonzero(diagonal).astype(np.int32)
    return Edges(n, u, v, weights, Loops(looped, diagonal[looped]))


def _tidy_copy(rows: sparse.csr_array) -> sparse.csr_array:
    rows = rows.copy()
    rows.check_format()
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def _entry_namer(rows: Any, labels: Labels | None = None) -> EdgeNamer:
    nodes = labels or range(rows.shape[0])
    return lambda at: repr(
        (nodes[int(np.searchsorted(rows.indptr, at, "right")) - 1], nodes[rows.indices[at]])
    )


def round_off(matrix: Any) -> float:
    """The relative difference that arithmetic explains. A float64 matrix may have been float32."""
    if matrix.dtype.kind in "biu":
        return 0.0
    return 1e-4 if matrix.dtype.itemsize < 8 else 1e-6


def _symmetrised(
    rows: sparse.csr_array, tolerance: float, refusal: Callable[[int, int], ValueError]
) -> sparse.csr_array:
    """The mean of the two triangles, which may differ by round-off only."""
    mirrored = rows.T.tocsr()
    larger, gaps = rows.maximum(mirrored), abs(rows - mirrored)
    if gaps.nnz == 0:
        return rows
    # Where an entry should be zero, its round-off is on the scale of the entries around it.
    scale = (larger - sparse.diags_array(larger.diagonal())).max(axis=1).toarray().ravel()
    excess = (gaps - tolerance * larger).tocoo()
    noise = 1e-8 * tolerance * np.minimum(scale[excess.row], scale[excess.col])
    if (asymmetric := excess.data > noise).any():
        i, j = (int(index[asymmetric.argmax()]) for index in (excess.row, excess.col))
        raise refusal(i, j)
    return _tidy_copy(larger - gaps / 2)
