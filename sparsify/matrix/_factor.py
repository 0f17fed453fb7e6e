"""The row space of a matrix B, in a basis in which B has orthonormal columns.

Rank is numerical: with each column scaled to a largest entry of about one, a direction counts if
its singular value exceeds 4 max(d, 100) eps times the largest. So units of columns do not matter.

Everything comes from Gram matrices, which take a fraction of the time of a QR factorization and
keep B sparse. One of them squares the condition number. If that is too much, a second one is taken
in the basis that the first gave, which is as accurate as QR up to the rank's cut-off. This
is the idea of CholeskyQR2, with eigendecompositions in place of Cholesky factors.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._runtime.types import Floats, Matrix

EPS = float(np.finfo(float).eps)
_BLOCK_ENTRIES = 2**21  # 16 MB.
# On eigenvalues of the first Gram matrix, relative to the largest: its round-off, about 50 eps.
_FIRST_FLOOR = 1e-14
_LEAVING = 1e4  # Times what round-off could put into the null space, as a square.
_NULL_PROBES = 3  # The chance that all are a factor t too short falls as t**-3.


class Factor:
    """`whitener` is a d x rank matrix W with (BW)'(BW) = I, to within `accuracy` if possible."""

    def __init__(self, B: Matrix, accuracy: float) -> None:
        scales = column_scales(B)
        live, d = np.flatnonzero(scales), B.shape[1]
        values, vectors = _singular_pairs(B, scales, accuracy)
        self._cutoff = 4 * max(d, 100) * EPS * values.max(initial=0)
        counts = values > self._cutoff
        basis = np.zeros((d, len(live)))
        basis[live] = vectors * scales[live, None]
        self.whitener, self.rank = basis[:, counts] / values[counts], int(counts.sum())
        self.null, self.scales = basis[:, ~counts], scales
        self.condition = float(values.max() / values[counts].min()) if self.rank else 1.0
        self.error = accuracy + 16 * EPS * self.condition  # Of a whitened vector's length.

    def scores(
        self, A: Matrix, probes: int | None, rng: np.random.Generator, *, own: bool = False
    ) -> Floats:
        """a'(B'B)^+ a for each row a, or its Gaussian sketch; infinity outside B's row space.

        `own` says that A is B, so that no row is outside.
        """
        inside = self.whitener
        if probes is not None:
            inside = inside @ (rng.standard_normal((self.rank, probes)) / np.sqrt(probes))
        outside = np.zeros((len(inside), 0)) if own else self._outside_probes(rng)
        both, split, scores = np.hstack([inside, outside]), inside.shape[1], np.empty(A.shape[0])
        with np.errstate(over="ignore", invalid="ignore"):
            for span, block in row_blocks(A, both.shape[1]):
                image = block @ both
                scores[span] = found = squared_rows(image[:, :split])
                if outside.size:
                    leaves = squared_rows(image[:, split:-1]) > _LEAVING * found
                    scores[span][leaves | (image[:, -1] != 0)] = np.inf
        return np.nan_to_num(scores, copy=False, nan=np.inf, posinf=np.inf)

    def _outside_probes(self, rng: np.random.Generator) -> Floats:
        """Random null vectors, long as if at the cut-off; then one on the zero columns alone."""
        if self.rank == len(self.whitener):
            return np.zeros((self.rank, 0))
        mixed = self.null @ rng.standard_normal((self.null.shape[1], _NULL_PROBES))
        exact = (self.scales == 0) * rng.uniform(1, 2, len(mixed))
        return np.column_stack([mixed / (self._cutoff or 1), exact])


def column_scales(A: Matrix) -> Floats:
    """Powers of two that bring each column's largest entry near one; zero for a zero column."""
    if sparse.issparse(A):
        peaks = np.zeros(A.shape[1])
        np.maximum.at(peaks, A.indices, np.abs(A.data))
    else:
        peaks = np.maximum(A.max(axis=0, initial=0), -A.min(axis=0, initial=0))
    return np.where(peaks > 0, np.ldexp(1.0, np.minimum(-np.frexp(peaks)[1], 1000)), 0.0)


def row_blocks(A: Matrix, width: int) -> Iterator[tuple[slice, Matrix]]:
    """Blocks whose products with `width` columns take little memory."""
    height = max(_BLOCK_ENTRIES // max(width, 1), 1)
    for first in range(0, A.shape[0], height):
        yield slice(first, first + height), A[first : first + height]


def gram_in(B: Matrix, basis: Floats) -> Floats:
    """(B basis)'(B basis)."""
    gram = np.zeros((basis.shape[1],) * 2)
    for _, block in row_blocks(B, basis.shape[1]):
        image = block @ basis
        gram += image.T @ image
    return gram


def _singular_pairs(B: Matrix, scales: Floats, accuracy: float) -> tuple[Floats, Floats]:
    """Singular values and right vectors of B's nonzero columns, scaled."""
    live = np.flatnonzero(scales)
    squares, vectors = np.linalg.eigh(_scaled_gram(B, scales)[np.ix_(live, live)])
    if len(live) == 0 or squares[0] * accuracy > 50 * EPS * squares[-1]:
        return np.sqrt(squares), vectors
    lengths = np.sqrt(np.maximum(squares, _FIRST_FLOOR * squares[-1]))
    basis = np.zeros((len(scales), len(live)))
    basis[live] = vectors / lengths * scales[live, None]
    squares, inner = np.linalg.eigh(gram_in(B, basis))
    root = np.sqrt(np.maximum(squares, 0))[:, None] * inner.T * lengths
    _, values, right = np.linalg.svd(root)
    return values, vectors @ right.T


def _scaled_gram(B: Matrix, scales: Floats) -> Floats:
    if sparse.issparse(B) and B.nnz < 0.1 * B.shape[0] * B.shape[1]:
        scaled = sparse.csr_array((B.data * scales[B.indices], B.indices, B.indptr), shape=B.shape)
        return (scaled.T @ scaled).toarray()
    gram = np.zeros((len(scales),) * 2)
    for _, block in row_blocks(B, len(scales)):
        scaled = (block.toarray() if sparse.issparse(block) else block) * scales
        gram += scaled.T @ scaled
    return gram


def squared_rows(block: Floats) -> Floats:
    return np.einsum("ij,ij->i", block, block)
