"""Why a matrix is not the kind that was expected, and what its owner most likely holds."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from ..._runtime.types import Ints

Labels = Sequence[Hashable]

OTHER_SYSTEMS = "solve it with scipy.sparse.linalg.spsolve"
DEFINITE_SYSTEMS = "solve it with LaplacianSolver.from_matrix(M)"
RASTER = (
    "it may be a raster, whose cells are the nodes. If so, number the cells, and join each to its "
    "side neighbours with Incidence.from_edges(u, v, 2 / (r[u] + r[v])), where r holds the cells' "
    "resistances"
)
_LEAST_RASTER = 5  # A matrix with fewer rows is never taken for a raster.
# In a raster, mirrored entries differ by more than this share of the entries' spread. Unrelated
# entries differ by 1.4 times the spread.
_UNLIKE_ITS_MIRROR = 0.3


def off_diagonal(rows: sparse.csr_array) -> sparse.csr_array:
    entries = rows.tocoo()
    beside = entries.row != entries.col
    ends = entries.row[beside], entries.col[beside]
    return sparse.csr_array((entries.data[beside], ends), shape=rows.shape)


def refuse_negated(rows: sparse.csr_array) -> None:
    """Raise if the matrix is minus a Laplacian, which is the sign that finite differences give."""
    diagonal = rows.diagonal()
    beside = off_diagonal(rows)
    is_linked = np.diff(beside.indptr) > 0
    if not (np.isfinite(rows.data).all() and is_linked.any() and (diagonal[is_linked] < 0).all()):
        return
    # On a mesh some entries have the other sign, and so may some rows' sums at a boundary.
    if -diagonal[is_linked].sum() >= 0.999 * beside.sum() > 0:
        raise ValueError(
            "this matrix looks like a negated Laplacian (a negative diagonal, mostly positive "
            "entries elsewhere); negate it: for its graph pass Incidence.from_laplacian(-M), for "
            "its eigenpairs pass -M, and to solve M x = b use LaplacianSolver(-M).solve(-b)"
        )


def check_diagonal(rows: sparse.csr_array, labels: Labels) -> None:
    """Raise unless the diagonal of an adjacency matrix is finite and not negative."""
    diagonal = rows.diagonal()
    is_valid = (diagonal >= 0) & (diagonal < np.inf)
    if not is_valid.all():
        row = int(is_valid.argmin())
        node = labels[row]
        if np.isnan(diagonal[row]):
            fault = "NaN"
        elif np.isinf(diagonal[row]):
            fault = "infinite"
        else:
            fault = "negative"
        raise ValueError(
            f"the diagonal is {fault} at {(node, node)!r}; it holds self-loops, which are no part "
            "of the Laplacian, so set it to zero: numpy.fill_diagonal(A, 0) if dense, "
            "A.setdiag(0) if sparse, and A.loc[node, node] = 0 for each node of a frame"
        )


def check_finite_system(rows: sparse.csr_array, labels: Labels) -> None:
    """Raise unless the diagonal of a system's matrix is finite."""
    diagonal = rows.diagonal()
    if not np.isfinite(diagonal).all():
        row = int(np.isfinite(diagonal).argmin())
        raise ValueError(
            f"row {labels[row]!r} has {diagonal[row]:g} on the diagonal; make the diagonal finite, "
            "and give nodes of known value with fixed="
        )


def identity_rows(beside: sparse.csr_array) -> Ints:
    """Rows with nothing off the diagonal, although other rows refer to them."""
    is_referred_to = np.bincount(beside.indices, minlength=beside.shape[0]) > 0
    return np.flatnonzero((np.diff(beside.indptr) == 0) & is_referred_to)


def is_like_a_raster(rows: sparse.csr_array) -> bool:
    """Is the matrix mostly filled and far from symmetric, with a diagonal like any other entries?

    Such a diagonal is neither empty nor made of the peaks of the rows.
    """
    n = rows.shape[0]
    diagonal = rows.diagonal()
    if n < _LEAST_RASTER or rows.nnz < n * n / 4 or np.count_nonzero(diagonal) < rows.nnz / n / 2:
        return False
    if (rows != rows.T).nnz < rows.nnz / 20:
        return False
    # In a raster, a cell is no more like its mirror image than like any other cell.
    values = rows.data[np.isfinite(rows.data)]
    spread = np.abs(values - values.mean()).mean()
    if not abs(rows - rows.T).sum() / rows.nnz > _UNLIKE_ITS_MIRROR * spread:
        return False
    column_peaks = rows.max(axis=0).toarray().ravel()
    row_peaks = rows.max(axis=1).toarray().ravel()
    peaks = np.maximum(column_peaks, row_peaks)
    return bool((diagonal < peaks).any() or (rows.data == peaks.max()).sum() > 2 * n)


def asymmetric_adjacency(rows: sparse.csr_array, i: int, j: int, labels: Labels) -> ValueError:
    if is_like_a_raster(rows):
        return ValueError(
            f"the matrix is not symmetric, and {RASTER}; for a directed graph pass "
            "directed=True to sparsify, or else (A + A.T) / 2"
        )
    return ValueError(
        f"the matrix is not symmetric: edge {(labels[i], labels[j])!r} has weight {rows[i, j]} but "
        f"{(labels[j], labels[i])!r} has {rows[j, i]}; to sparsify it with its directions, pass "
        "directed=True. Otherwise symmetrise it first: A = A.astype(float), "
        "then (A + A.T) / 2 for the mean; for the larger of the two, or if only one triangle is "
        "filled, A.maximum(A.T) if sparse and numpy.maximum(A, A.T) if dense"
    )


def asymmetric_system(rows: sparse.csr_array, i: int, j: int, labels: Labels) -> ValueError:
    """The error for a system's matrix `rows`, whose entries (i, j) and (j, i) differ.

    It does not suggest averaging the triangles, since that would make another system.
    """
    beside = off_diagonal(rows).tocoo()
    if (beside.row < beside.col).all() or (beside.row > beside.col).all():
        return ValueError(
            "only one triangle of this matrix is filled; if it stands for a symmetric system, "
            "complete it with M + M.T - scipy.sparse.diags_array(M.diagonal()), and if the system "
            f"itself is triangular, {OTHER_SYSTEMS}"
        )
    held = identity_rows(off_diagonal(rows))
    held = held[rows.diagonal()[held] != 0]
    if len(held):
        nodes = ", ".join(repr(labels[row]) for row in held[:8].tolist())
        if len(held) > 8:
            nodes += ", ..."
        return ValueError(
            f"the matrix is not symmetric because {len(held):,} of its rows hold only their "
            "diagonal entry, as for Dirichlet conditions; name those nodes, with "
            f"LaplacianSolver(M, fixed=[{nodes}]), and give their "
            "values, with solve(b, values=b[fixed] / M.diagonal()[fixed])"
        )
    return ValueError(
        f"the matrix is not symmetric: entry {(labels[i], labels[j])!r} is {rows[i, j]} but "
        f"{(labels[j], labels[i])!r} is {rows[j, i]}; if its rows were divided by the degrees, as "
        "in I - A / degrees, multiply each row, and its entry of b, by its degree again; for any "
        f"other system, {OTHER_SYSTEMS}"
    )
