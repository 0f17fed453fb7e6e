"""Making sure that a sample has the whole row space, which sampling alone leaves to chance.

A row outside the sample's row space has an infinite score against it. Such rows are added until
none is left. To meet a budget, the rows of lowest score then go, except for those of one basis.
"""

import numpy as np
from scipy import linalg

from .._runtime.types import Ints, Matrix
from .._sparsifier.sampling.rates import Sample
from ._factor import Factor, squared_rows
from ._tall_matrix import ROUGH, scaled_rows


def extend_to_row_space(
    matrix: Matrix, sample: Sample, rng: np.random.Generator
) -> tuple[Sample, Factor]:
    """Add rows to the sample until it has the matrix's row space, and return it with its factor."""
    while True:
        factor = Factor(scaled_rows(matrix, sample), ROUGH)
        missing = matrix.shape[1] - factor.rank
        if missing == 0 or len(sample.rows) == matrix.shape[0]:
            return sample, factor
        is_outside = np.isinf(factor.scores(matrix, 8, rng))
        is_outside[sample.rows] = False
        if not is_outside.any():
            return sample, factor
        # By Theorem 1, a uniform sample this large leaves few of the others still outside.
        added = rng.permutation(np.flatnonzero(is_outside))[: 8 * missing]
        rows = np.concatenate([sample.rows, added])
        factors = np.concatenate([sample.factors, np.ones(len(added))])
        order = np.argsort(rows)
        sample = Sample(rows[order], factors[order])


def swap_to_row_space(matrix: Matrix, sample: Sample, rng: np.random.Generator) -> Sample:
    """Return a sample of the same size that has the matrix's row space."""
    size = len(sample.rows)
    larger, factor = extend_to_row_space(matrix, sample, rng)
    if size < factor.rank:
        raise ValueError(
            f"a budget of {size} rows cannot keep the row space of A: the minimum is its rank, "
            f"{factor.rank}; pass rows={factor.rank} or more"
        )
    if len(larger.rows) == size:
        return larger
    whitened = scaled_rows(matrix, larger) @ factor.whitener
    scores = squared_rows(whitened)
    scores[_independent_rows(whitened)] = np.inf
    kept = np.sort(np.argsort(-scores, kind="stable")[:size])
    return Sample(larger.rows[kept], larger.factors[kept])


def _independent_rows(whitened: np.ndarray) -> Ints:
    """Choose a basis among the rows, by a QR factorization with pivoting."""
    pivots = linalg.qr(whitened.T, mode="r", pivoting=True)[1]
    return pivots[: whitened.shape[1]]
