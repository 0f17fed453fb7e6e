"""Reading adjacency and Laplacian matrices, SciPy or NumPy, into edge arrays.

A *clean* matrix has sorted rows without repeats or stored zeros, valid weights, and exact symmetry.
Compiled loops check that and take its upper triangle. Any other matrix is copied and tidied, and
then either refused with a diagnosis or, if its triangles differ by round-off only, averaged.
"""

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
    DEFINITE_SYSTEMS,
    RASTER,
    Labels,
    asymmetric_adjacency,
    asymmetric_system,
    check_diagonal,
    check_finite_system,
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
        message = (
            f"a graph's matrix must be square, with at most {MAX_NODES} rows, but the shape is "
            f"{shape}; for a list of edges use Incidence.from_edges, and for an edge_index the "
            "tuple (edge_index, None)"
        )
        if len(shape) == 2 and min(shape) > 4:
            message += f". Or {RASTER}"
        raise ValueError(message)


def read_adjacency(matrix: Any, labels: Labels | None = None) -> Edges:
    """The edges in row-major order of the upper triangle. The diagonal holds self-loops."""
    rows = _as_csr(matrix)
    edges = _edges_if_clean(rows)
    if edges is not None:
        return edges
    rows = _tidy_copy(rows)
    labels = labels or range(rows.shape[0])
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
        raise ValueError(f"{error}; but if this is a system's matrix, {DEFINITE_SYSTEMS}") from None
    refusal = partial(asymmetric_adjacency, rows, labels=labels)
    edges = _edges_if_clean(_symmetrised(rows, round_off(matrix), refusal))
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
    if edges.weights.min(initial=0) < 0:
        at = int((edges.weights < 0).argmax())
        nodes = labels or range(edges.n_nodes)
        raise ValueError(
            f"entry {(nodes[edges.u[at]], nodes[edges.v[at]])!r} is positive, so this is no "
            "graph's Laplacian; if it is an adjacency matrix, pass Incidence.from_adjacency(A), "
            f"and if it is another system's matrix, {DEFINITE_SYSTEMS}"
        )
    u, v, weights = frozen(edges.u), frozen(edges.v), frozen(edges.weights)
    degrees = weighted_degrees(u, v, weights, np.zeros(edges.n_nodes))
    is_balanced = np.abs(diagonal - degrees) <= round_off(matrix) * degrees
    if not is_balanced.all():
        row = int(is_balanced.argmin())
        raise ValueError(
            f"row {labels[row] if labels else row!r} sums to {diagonal[row] - degrees[row]:g}, not "
            "to zero, so this is no Laplacian D - A; if it is normalised or shifted, pass the "
            "adjacency matrix instead, and to solve with a dominant diagonal use LaplacianSolver"
        )
    return edges


def read_signed(
    matrix: Any, labels: Labels | None = None, fixed: Ints | None = None
) -> tuple[Edges, Floats]:
    """Return the edges that a symmetric matrix holds negated, of any sign, and its diagonal.

    The equations of `fixed` nodes do not count, so they may be rows of the identity.
    """
    edges_and_diagonal = split_clean_system(matrix)
    if edges_and_diagonal is None:
        edges_and_diagonal = split_clean_system(_cleaned_system(matrix, labels, fixed))
    assert edges_and_diagonal is not None
    edges, diagonal = edges_and_diagonal
    if diagonal.min(initial=0) < 0:
        refuse_negated(_as_csr(matrix))
    return edges, diagonal


def _cleaned_system(matrix: Any, labels: Labels | None, fixed: Ints | None) -> sparse.csr_array:
    """Return a tidy and exactly symmetric copy, or raise if the matrix is not nearly that."""
    rows = _tidy_copy(_as_csr(matrix))
    labels = labels or range(matrix.shape[0])
    if not np.isfinite(rows.data).all():
        check_finite_system(rows, labels)
        check_weights(np.abs(rows.data), _entry_namer(rows, labels))
    mean = _mean_if_mirrored(rows, round_off(matrix))
    if mean is not None:
        return mean

    refuse_negated(rows)
    diagonal = rows.diagonal()
    beside = off_diagonal(rows)
    held = np.intersect1d(identity_rows(beside), [] if fixed is None else fixed).astype(int)
    if len(held):
        # These rows have lost their edges, which their columns still hold.
        is_held = np.isin(np.arange(len(diagonal)), held)
        beside = _tidy_copy((beside + sparse.diags_array(1.0 * is_held) @ beside.T).tocsr())
        diagonal[held] = -beside.sum(axis=1)[held]
    refusal = partial(asymmetric_system, rows, labels=labels)
    beside = _symmetrised(beside, round_off(matrix), refusal)
    return _tidy_copy((beside + sparse.diags_array(diagonal)).tocsr())


def _mean_if_mirrored(rows: sparse.csr_array, tolerance: float) -> sparse.csr_array | None:
    """Do the work of `_symmetrised` quickly, if each entry has a mirror image that is close."""
    mirrored = rows.T.tocsr()
    if not np.array_equal(rows.indices, mirrored.indices):
        return None
    if not (np.abs(rows.data - mirrored.data) <= tolerance * np.abs(rows.data)).all():
        return None
    mirrored.data = np.minimum(rows.data, mirrored.data) + np.abs(rows.data - mirrored.data) / 2
    return mirrored


def split_clean_system(matrix: Any) -> tuple[Edges, Floats] | None:
    """As `read_signed`, but None if the matrix needs any repair or deserves an error."""
    # The transpose of CSC is free, and if it is clean it is the same matrix.
    rows = _as_csr(matrix.T if getattr(matrix, "format", None) == "csc" else matrix)
    edges = _edges_if_clean(rows, negated=True)
    if edges is None:
        return None
    diagonal = np.zeros(edges.n_nodes)
    diagonal[edges.loops.nodes] = edges.loops.weights
    return edges._replace(loops=NO_LOOPS), diagonal


def is_signed_like_laplacian(matrix: Any) -> bool:
    """Is the diagonal positive somewhere, and the rest negative or zero?"""
    if isinstance(matrix, np.ndarray):
        entries = np.asarray(matrix)
    elif matrix.format in ("csr", "csc", "coo"):
        entries = matrix.data
    else:
        entries = matrix.tocoo().data
    if matrix.ndim != 2 or entries.dtype.kind not in "if" or not np.min(entries, initial=0) < 0:
        return False
    n_positive = np.count_nonzero(entries > 0)
    if n_positive == np.count_nonzero(matrix.diagonal() > 0):
        return bool(n_positive > 0)
    # The matrix may be assembled from pieces, whose signs count only once they are added up.
    rows = _tidy_copy(_as_csr(matrix))
    n_positive = np.count_nonzero(rows.data > 0)
    return bool(n_positive > 0 and n_positive == np.count_nonzero(rows.diagonal() > 0))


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


def _edges_if_clean(rows: sparse.csr_array, negated: bool = False) -> Edges | None:
    """The edges of the upper triangle and the loops of the diagonal, or None if it is not clean.

    With `negated`, the entries off the diagonal are minus the weights, and may have either sign.
    """
    n = rows.shape[0]
    indptr = frozen(np.ascontiguousarray(rows.indptr, np.int64))
    indices = frozen(np.ascontiguousarray(rows.indices, np.int32))
    data = frozen(np.ascontiguousarray(rows.data, float))
    if indptr[0] != 0 or (np.diff(indptr) < 0).any():
        return None
    bits = data.view(np.uint64)
    sign = -1.0 if negated else 1.0
    ignored_bit = np.uint64(1 << 63 if negated else 0)

    def inspect(chunk: slice) -> tuple[slice, int, np.uint64]:
        count, digest = inspect_rows(indptr, indices, bits, ignored_bit, chunk.start, chunk.stop)
        return chunk, count, digest

    chunks, counts, digests = zip(*in_chunks(inspect, n, rows.nnz // 2), strict=True)
    # A chunk with a faulty entry has a count of -1. The hashes of a symmetric matrix cancel.
    if min(counts) < 0 or sum(map(int, digests)) % 2**64 != 0:
        return None

    offsets = [0, *accumulate(counts)]
    n_edges = offsets[-1]
    diagonal = np.zeros(n)
    u = np.empty(n_edges, np.int32)
    v = np.empty(n_edges, np.int32)
    weights = np.empty(n_edges)

    def copy_chunk(at: int) -> None:
        chunk = chunks[at]
        first = offsets[at]
        outputs = u[first:], v[first:], weights[first:], diagonal[chunk]
        split_upper(indptr, indices, data, sign, chunk.start, *outputs)

    parallel_map(copy_chunk, range(len(chunks)), n_edges)
    looped = np.flatnonzero(diagonal).astype(np.int32)
    return Edges(n, u, v, weights, Loops(looped, diagonal[looped]))


def _tidy_copy(rows: sparse.csr_array) -> sparse.csr_array:
    rows = rows.copy()
    rows.check_format()
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def _entry_namer(rows: Any, labels: Labels | None = None) -> EdgeNamer:
    """A function that names the row and the column of a position in a CSR matrix's data."""
    nodes = labels or range(rows.shape[0])

    def name(position: int) -> str:
        row = int(np.searchsorted(rows.indptr, position, "right")) - 1
        return repr((nodes[row], nodes[rows.indices[position]]))

    return name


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
    gaps = abs(rows - mirrored)
    if gaps.nnz == 0:
        return rows
    larger = abs(rows).maximum(abs(mirrored))
    # Where an entry should be zero, its round-off is on the scale of the entries around it.
    scale = (larger - sparse.diags_array(larger.diagonal())).max(axis=1).toarray().ravel()
    excess = (gaps - tolerance * larger).tocoo()
    noise = 1e-8 * tolerance * np.minimum(scale[excess.row], scale[excess.col])
    is_asymmetric = excess.data > noise
    if is_asymmetric.any():
        first = is_asymmetric.argmax()
        raise refusal(int(excess.row[first]), int(excess.col[first]))
    return _tidy_copy(rows.maximum(mirrored) - gaps / 2)
