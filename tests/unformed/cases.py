"""Hard inputs, each with its adjacency matrix by plain NumPy. All are large enough for passes."""

from functools import cache, cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from sparsify import KernelGraph, Projection

from .. import oracle

N = 345  # One whole tile and a ragged one.
RNG = np.random.default_rng


def without_diagonal(matrix):
    matrix = np.array(matrix, float)
    np.fill_diagonal(matrix, 0)
    return matrix


def rbf(points, gamma):
    return without_diagonal(np.exp(-gamma * cdist(points, points, "sqeuclidean")))


def projected(links, weighting="count"):
    links = oracle.dense(links).astype(float)
    others = np.maximum((links > 0).sum(axis=0) - 1, 1) if weighting == "newman" else 1
    return without_diagonal(links / others @ links.T)


def _kernel(points, gamma):
    return KernelGraph(points, gamma=gamma), rbf(points, gamma)


def _projection(links, weighting="count"):
    return Projection(sparse.csr_array(links), weighting), projected(links, weighting)


def blobs(rng):
    return _kernel(rng.normal(size=(N, 4)) + 2 * rng.integers(3, size=(N, 1)), 0.3)


def duplicates(rng):
    return _kernel(rng.normal(size=(25, 3))[rng.zipf(1.5, N) % 25], 1.0)


def outliers(rng):
    """One is isolated, one pair hangs by subnormal weights, and one point by 1e-200."""
    points = 0.05 * rng.normal(size=(N, 2))
    points[[5, 200, 330, 331]] = [[500, 0], [0, 21.5], [-27.1, 0], [-27.2, 0.1]]
    return _kernel(points, 1.0)


def weak_cuts(rng):
    centres = np.array([0, 5.3, 10.6, 22])[np.arange(N) % 4, None]  # Cuts of 1e-12 and 1e-56.
    return _kernel(0.03 * rng.normal(size=(N, 2)) + centres * [1, 0], 1.0)


def curve(rng):
    angles = rng.uniform(0, 6, N)
    return _kernel(np.column_stack([np.cos(angles), np.sin(angles)]), 180.0)


def small_clusters(rng):
    return _kernel(rng.normal(size=(69, 6))[np.arange(N) % 69] + 0.1 * rng.normal(size=(N, 6)), 3.0)


def far_from_the_origin(rng):
    return _kernel(rng.normal(size=(N, 3)) + 1e8, 0.5)


def full_column(rng):
    links = rng.random((N, 60)) < 0.04
    links[:, 7] = True
    return _projection(links, "newman")


def empty_rows_and_columns(rng):
    links = rng.random((N + 30, 40)) < 0.2
    links[::13], links[:, ::7] = False, False
    return _projection(links)


def play_counts(rng):
    is_played = rng.random((N, 120)) < 0.9 / np.arange(1, 121) ** 0.6
    return _projection(is_played * np.round(10 ** rng.uniform(0, 5, (N, 120))))


def weakly_joined_groups(rng):
    links = linalg.block_diag(*(rng.random((N // 2 + 60, 12)) < 0.5 for _ in range(2))) * 1.0
    return _projection(np.column_stack([links, np.full(len(links), 1e-8)]))


KERNELS = [blobs, duplicates, outliers, weak_cuts, curve, small_clusters, far_from_the_origin]
PROJECTIONS = [full_column, empty_rows_and_columns, play_counts, weakly_joined_groups]
ALL = KERNELS + PROJECTIONS


class Case:
    """Keeps the costly half of the oracle."""

    def __init__(self, family):
        self.graph, self.dense = family(RNG(0))
        self.n = len(self.dense)

    @cached_property
    def _basis_and_form(self):
        return oracle.basis_and_form(self.dense)

    def resistance(self, u, v):
        basis, form = self._basis_and_form
        path = (basis.paths[u] - basis.paths[v]) * basis.scales
        return path @ np.linalg.solve(form, path)

    def extremes(self, sample):
        basis, form = self._basis_and_form
        values = linalg.eigvalsh(basis.form(oracle.dense(sample)), form)
        return values[0], values[-1]

    def epsilon(self, sample):
        lower, upper = self.extremes(sample)
        return max(1 - lower, upper - 1)


case = cache(Case)
