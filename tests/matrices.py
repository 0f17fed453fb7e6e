"""Seeded families of tall matrices, and dense reference answers that use nothing of the package."""

import numpy as np
from scipy import linalg, sparse


def gaussian(n, d, rng):
    return rng.normal(size=(n, d))


def heavy_tailed(n, d, rng):
    return gaussian(n, d, rng) * rng.standard_t(1, size=(n, 1))


def lone_rows(n, d, rng):
    """Three directions that one row each carries, in a random basis and at a tiny scale."""
    A = gaussian(n, d, rng)
    A[:, :3] = 0
    A[rng.choice(n, 3, replace=False), np.arange(3)] = 1e-3
    return A @ linalg.qr(gaussian(d, d, rng))[0]


def duplicates_and_zeros(n, d, rng):
    distinct = np.vstack([np.zeros(d), heavy_tailed(3 * d, d, rng)])
    return distinct[np.minimum(rng.geometric(1.5 / d, size=n) - 1, 3 * d)]


def deficient(n, d, rng):
    A = heavy_tailed(n, d // 2, rng) @ gaussian(d // 2, d, rng)
    A[:, 1] = 0
    return A


def scaled_columns(n, d, rng):
    return lone_rows(n, d, rng) * np.logspace(-5, 5, d)


def ill_conditioned(n, d, rng):
    """Beyond what one Gram matrix can hold, and not for the columns' units."""
    return heavy_tailed(n, d, rng) * np.logspace(0, -8, d) @ linalg.qr(gaussian(d, d, rng))[0]


def indicators(n, d, rng):
    """Sparse and of deficient rank: two categorical features, some levels of which are rare."""
    A, half = np.zeros((n, d)), d // 2
    A[np.arange(n), np.minimum(rng.zipf(2, n), half) - 1] = 1
    A[np.arange(n), half + np.minimum(rng.zipf(3, n), d - half) - 1] = 1
    return A


FAMILIES = [
    gaussian,
    heavy_tailed,
    lone_rows,
    duplicates_and_zeros,
    deficient,
    scaled_columns,
    ill_conditioned,
    indicators,
]


def dense(A):
    return A.toarray() if sparse.issparse(A) else np.asarray(A, float)


def _unit_columns(A):
    norms = linalg.norm(A, axis=0)
    return np.where(norms > 0, norms, 1)


def _svd(A):
    """Of A with unit columns, cut to its rank."""
    left, values, right = linalg.svd(A / _unit_columns(A), full_matrices=False)
    kept = values > 1e-12 * values.max(initial=0)
    return left[:, kept], values[kept], right[kept]


def rank(A):
    return len(_svd(dense(A))[1])


def scores(A):
    """Not from the left singular vectors, whose small rows have few correct digits."""
    A = dense(A)
    _, values, right = _svd(A)
    return ((A / _unit_columns(A) @ right.T / values) ** 2).sum(axis=1)


def generalized_scores(A, B):
    """For matrices whose rows are either inside the row space of B or well outside."""
    A, B = dense(A), dense(B)
    _, values, right = _svd(B)
    rows = A / _unit_columns(B)
    outside = linalg.norm(rows - rows @ right.T @ right, axis=1) > 1e-9 * linalg.norm(rows, axis=1)
    return np.where(outside, np.inf, ((rows @ right.T / values) ** 2).sum(axis=1))


def extremes(A, sample):
    """The range of |S A x|^2 / |A x|^2, from the sample's indices and scales alone."""
    left = _svd(dense(A))[0][sample.indices] * sample.scales[:, None]
    values = linalg.eigvalsh(left.T @ left)
    return values[0], values[-1]


def epsilon(A, sample):
    lower, upper = extremes(A, sample)
    return max(1 - lower, upper - 1)
