"""Making sure that a sample has the whole row space, which sampling alone leaves to chance."""

import numpy as np
from scipy import linalg

from .._runtime.types import Ints, Matrix
from .._sparsifier.sampling.rates import Sample
from ._factor import Factor, squared_rows
from ._tall_matrix import ROUGH, scaled_rows


def extended(matrix: Matrix, sample: Sample, rng: np.random.Generator) -> tuple[Sample, Factor]:
    """The sample, with rows added until it has the matrix's row space, and its factor."""
    while True:
        factor = Factor(scaled_rows(matrix, sample), ROUGH)
        missing = matrix.shape[1] - factor.rank
        if missing == 0 or len(sample.rows) == matrix.shape[0]:
            return sample, factor
        leaves = np.isinf(factor.scores(matrix, 8, rng))
        leaves[sample.rows] = False
        if not leaves.any():
            return sample, factor
        # By Theorem 1, a uniform sample this large leaves few of the others still outside.
        added = rng.permutation(np.flatnonzero(leaves))[: 8 * missing]
        rows = np.concatenate([sample.rows, added])
        order = np.argsort(rows)
        sample = Sample(rows[order], np.concatenate([sample.factors, np.ones(len(added))])[order])


def spanning(matrix: Matrix, sample: Sample, rng: np.random.Generator) -> Sample:
    """As many rows as the sample has, with the matrix's row space."""
    size, (larger, factor) = len(sample.rows), extended(matrix, sample, rng)
    if size < factor.rank:
        raise ValueError(
            f"a budget of {size} rows cannot keep the row space of A: the minimum is its rank, "
            f"{factor.rank}; pass rows={factor.rank} or more"
        )
    if len(larger.rows) == size:
        return larger
    whitened = scaled_rows(matrix, larger) @ factor.whitener
    worth = squared_rows(whitened)
    worth[_independent_rows(whitened)] = np.inf
    kept = np.sort(np.argsort(-worth, kind="stable")[:size])
    return Sample(larger.rows[kept], larger.factors[kept])


def _independent_rows(whitened: np.ndarray) -> Ints:
    return linalg.qr(whitened.T, mode="r", pivoting=True)[1][: whitened.shape[1]]
