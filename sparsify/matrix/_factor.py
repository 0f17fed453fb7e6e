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
_BLOCK_ENTRIES = 2**21  # Rows are multiplied in blocks of this many entries, which take 16 MB.
_GRAM_ROUND_OFF = 50 * EPS  # A Gram matrix's eigenvalues may be off by this share of the largest.
# A row leaves the row space if its squared part in the null space is this many times what
# round-off could put there.
_LEAVING = 1e4
# So many random null vectors test a row. The chance that all of its products with them are a
# factor t too small falls as t to the minus this.
_NULL_PROBES = 3


class Factor:
    """The row space and the null space of a matrix B with d columns.

    `whitener` is a d x rank matrix W with (BW)'(BW) = I, to within `accuracy` if possible. `null`
    spans the null space of the nonzero columns, and `scales` holds the `column_scales`. `error`
    is the relative error of a whitened vector's length.
    """

    def __init__(self, B: Matrix, accuracy: float) -> None:
        d = B.shape[1]
        self.scales = column_scales(B)
        nonzero = np.flatnonzero(self.scales)
        values, vectors = _singular_pairs(B, self.scales, accuracy)
        basis = np.zeros((d, len(nonzero)))
        basis[nonzero] = vectors * self.scales[nonzero, None]

        self._cutoff = 4 * max(d, 100) * EPS * values.max(initial=0)
        is_kept = values > self._cutoff
        self.rank = int(is_kept.sum())
        self.whitener = basis[:, is_kept] / values[is_kept]
        self.null = basis[:, ~is_kept]
        self.condition = float(values.max() / values[is_kept].min()) if self.rank else 1.0
        self.error = accuracy + 16 * EPS * self.condition

    def scores(
        self, A: Matrix, probes: int | None, rng: np.random.Generator, *, own: bool = False
    ) -> Floats:
        """Compute a'(B'B)^+ a for each row a of A, or its Gaussian sketch if `probes` is given.

        A row outside B's row space gets infinity. `own` says that A is B, so that none is outside.
        """
        inside = self.whitener
        if probes is not None:
            inside = inside @ (rng.standard_normal((self.rank, probes)) / np.sqrt(probes))
        outside = np.zeros((len(inside), 0)) if own else self._outside_probes(rng)
        both = np.hstack([inside, outside])
        n_inside = inside.shape[1]

        scores = np.empty(A.shape[0])
        with np.errstate(over="ignore", invalid="ignore"):
            for span, block in row_blocks(A, both.shape[1]):
                image = block @ both
                block_scores = squared_rows(image[:, :n_inside])
                scores[span] = block_scores
                if outside.size:
                    has_null_part = squared_rows(image[:, n_inside:-1]) > _LEAVING * block_scores
                    uses_zero_column = image[:, -1] != 0
                    scores[span][has_null_part | uses_zero_column] = np.inf
        return np.nan_to_num(scores, copy=False, nan=np.inf, posinf=np.inf)

    def _outside_probes(self, rng: np.random.Generator) -> Floats:
        """Draw columns whose products with a row show whether it leaves the row space.

        All but the last are random null vectors, whitened as if their singular value were the
        cut-off. The last is nonzero only on B's zero columns, where no round-off can arise.
        """
        if self.rank == len(self.whitener):
            return np.zeros((self.rank, 0))
        null_vectors = self.null @ rng.standard_normal((self.null.shape[1], _NULL_PROBES))
        on_zero_columns = np.where(self.scales == 0, rng.uniform(1, 2, len(null_vectors)), 0.0)
        return np.column_stack([null_vectors / (self._cutoff or 1), on_zero_columns])


def column_scales(A: Matrix) -> Floats:
    """Return powers of two that bring each column's largest entry near one, or 0 if it is zero."""
    if sparse.issparse(A):
        peaks = np.zeros(A.shape[1])
        np.maximum.at(peaks, A.indices, np.abs(A.data))
    else:
        peaks = np.maximum(A.max(axis=0, initial=0), -A.min(axis=0, initial=0))
    exponents = np.minimum(-np.frexp(peaks)[1], 1000)  # A tiny peak's inverse would overflow.
    return np.where(peaks > 0, np.ldexp(1.0, exponents), 0.0)


def row_blocks(A: Matrix, width: int) -> Iterator[tuple[slice, Matrix]]:
    """Yield spans of rows with their blocks, whose products with `width` columns are small."""
    height = max(_BLOCK_ENTRIES // max(width, 1), 1)
    for first in range(0, A.shape[0], height):
        yield slice(first, first + height), A[first : first + height]


def gram_in(B: Matrix, basis: Floats) -> Floats:
    """Compute (B basis)'(B basis), a block of rows at a time."""
    gram = np.zeros((basis.shape[1],) * 2)
    for _, block in row_blocks(B, basis.shape[1]):
        image = block @ basis
        gram += image.T @ image
    return gram


def _singular_pairs(B: Matrix, scales: Floats, accuracy: float) -> tuple[Floats, Floats]:
    """Compute the singular values and right vectors of B's nonzero columns, once scaled."""
    nonzero = np.flatnonzero(scales)
    squares, vectors = np.linalg.eigh(_scaled_gram(B, scales)[np.ix_(nonzero, nonzero)])
    if len(nonzero) == 0 or squares[0] * accuracy > _GRAM_ROUND_OFF * squares[-1]:
        return np.sqrt(squares), vectors

    # Round-off blurs the smallest eigenvalues, so a second Gram matrix is taken in their basis.
    lengths = np.sqrt(np.maximum(squares, _GRAM_ROUND_OFF * squares[-1]))
    basis = np.zeros((len(scales), len(nonzero)))
    basis[nonzero] = vectors / lengths * scales[nonzero, None]
    squares, second_vectors = np.linalg.eigh(gram_in(B, basis))
    gram_root = np.sqrt(np.maximum(squares, 0))[:, None] * second_vectors.T * lengths
    _, values, right = np.linalg.svd(gram_root)
    return values, vectors @ right.T


def _scaled_gram(B: Matrix, scales: Floats) -> Floats:
    """Compute the dense Gram matrix of B, with each column multiplied by its scale."""
    if sparse.issparse(B) and B.nnz < 0.1 * B.shape[0] * B.shape[1]:
        scaled = sparse.csr_array((B.data * scales[B.indices], B.indices, B.indptr), shape=B.shape)
        return (scaled.T @ scaled).toarray()
    gram = np.zeros((len(scales),) * 2)
    for _, block in row_blocks(B, len(scales)):
        scaled = (block.toarray() if sparse.issparse(block) else block) * scales
        gram += scaled.T @ scaled
    return gram


def squared_rows(block: Floats) -> Floats:
    """Return the squared length of each row."""
    return np.einsum("ij,ij->i", block, block)
