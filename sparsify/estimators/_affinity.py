"""From an estimator's input to a sparse graph, and from new points to their weights in it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import NearestNeighbors, kneighbors_graph

from .._graph.incidence import edge_list_of
from .._graph.unformed.kernel_graph import KERNELS, KernelGraph
from .._graph.unformed.points import read_points
from .._graph.unformed.widths import default_gamma
from .._kernels.threads import parallel_map
from .._linalg.equations import Equations
from .._linalg.laplacian_solver import LaplacianSolver
from .._linalg.right_hand_sides import Fixed
from .._sparsifier import Sparsifier
from .._utils.types import Floats, Ints, Matrix

NEIGHBOUR_GRAPHS = "nearest_neighbors", "knn"
_NARROWING = 4.0  # Times `KernelGraph`'s gamma. Tuned: `python -m benchmarks --only estimators`.
# A new point is weighed against all fitted ones if they are so few, or else against its nearest.
_WEIGHED_IN_FULL, _NEAREST_WEIGHED = 25_000, 64
_WEIGHTS_AT_ONCE = 2**19


class Affinity:
    """The weights between any points and the fitted ones. `graph` is the sparsifier."""

    def __init__(
        self,
        X: Matrix,
        kernel: Any,
        gamma: float | None,
        neighbours: int,
        n_jobs: int | None,
        budget: int,
        rng: np.random.Generator,
    ) -> None:
        self._kernel, self._n_jobs, self.n_points = kernel, n_jobs, X.shape[0]
        self.gamma, self.is_exponential, self.weighs_all, whole = None, kernel in KERNELS, True, X
        self.first_copy, self._rows = np.arange(self.n_points), dict[bytes, int]()
        if kernel != "precomputed":
            self._points, note = X.astype(float), self._rows.setdefault
            self._metric = "manhattan" if kernel == "laplacian" else "euclidean"
            self._centre = 0.0 if sparse.issparse(X) else np.median(self._points, axis=0)
            self.first_copy = np.array([note(key, at) for at, key in enumerate(_keys(X))])
        if kernel in NEIGHBOUR_GRAPHS:
            self._nearest, self.weighs_all = min(neighbours, self.n_points), False
            links = kneighbors_graph(X, self._nearest, include_self=True, n_jobs=n_jobs)
            whole = (links + links.T) / 2
        elif kernel != "precomputed":
            if gamma is None and kernel == "rbf":
                gamma = _NARROWING * default_gamma(read_points(X)[0].coordinates, X.dtype, True)
            whole = KernelGraph(X, kernel, None if callable(kernel) else gamma)
            self.gamma, self._widths, self._nearest = whole.gamma, whole._widths, _NEAREST_WEIGHED
            self.weighs_all = callable(kernel) or self.n_points <= _WEIGHED_IN_FULL
        result = Sparsifier(whole, seed=rng, progress=False).sample(edges=budget)
        self.graph = edge_list_of(result.incidence)

    def copied(self, X: Matrix) -> Ints:
        """For each row the fitted point that equals it, or -1."""
        if not self._rows:
            return np.full(X.shape[0], -1)
        return np.array([self._rows.get(key, -1) for key in _keys(self._like_fitted(X))])

    def mean_of_copies(self, values: Floats) -> Floats:
        """Copies differ by the sampling alone."""
        sums, first = np.zeros(values.shape), self.first_copy
        np.add.at(sums, first, values)
        return sums[first] / np.bincount(first)[first, None]

    def filled_in(self, known: Ints, values: Floats) -> Floats:
        """For all fitted points. The others are placed as new points are, or else harmonically."""
        out = np.empty((self.n_points, values.shape[1]))
        others, out[known] = np.setdiff1d(np.arange(len(out)), known), values
        if len(others) and self._kernel != "precomputed":
            out[others] = self.averages(self._points[others], values, known)
        elif len(others):
            solver, mean = LaplacianSolver(Equations(self.graph, Fixed(known))), values.mean(axis=0)
            out = solver._columns(np.zeros(out.shape), values - mean, 1e-6)[0] + mean
        return out

    def averages(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        """Of the values of these fitted points, by weight; or their plain mean if all are zero."""
        if self._kernel == "precomputed":
            if X.min() < 0:
                raise ValueError("Negative values in data: pass affinities, and not distances")
            return _weighted_means(X[:, among], values)
        X = self._like_fitted(X)
        if not self.weighs_all:
            return self._over_nearest(X, values, among)
        points, step = self._points[among], max(_WEIGHTS_AT_ONCE // len(among), 1)

        def average(first: int) -> Floats:
            block = X[first : first + step]
            if callable(self._kernel):
                return _weighted_means(self._kernel(block.copy(), points.copy()), values)
            exponents = self._exponents(self._distances(block, points), among)
            return _weighted_means(_from_the_heaviest(exponents), values)

        return np.vstack(parallel_map(average, range(0, X.shape[0], step), X.shape[0] * len(among)))

    def sums_from(self, sources: Ints, values: Floats) -> Floats:
        """The kernel's columns at these points, times their values."""
        n, points, step = self.n_points, self._points[sources], _WEIGHTS_AT_ONCE // len(sources) + 1

        def add(first: int) -> Floats:
            distances = self._distances(self._points[first : first + step], points)
            own = None if self._widths is None else self._widths[first : first + step, None]
            weights = np.exp(self._exponents(distances, sources, own))
            is_inside = (sources >= first) & (sources < first + step)
            weights[sources[is_inside] - first, is_inside] = 0
            return weights @ values

        return np.vstack(parallel_map(add, range(0, n, step), n * len(sources)))

    def _over_nearest(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        """Copies count as one heavier point, since they would slow the search down."""
        firsts = self.first_copy[among]
        distinct, groups, counts = np.unique(firsts, return_inverse=True, return_counts=True)
        search = NearestNeighbors(metric=self._metric, n_jobs=self._n_jobs)
        search.fit(self._centred(self._points[distinct]))
        distances, nearest = search.kneighbors(self._centred(X), min(self._nearest, len(distinct)))
        weights = counts[nearest].astype(float)
        if self.is_exponential:
            weights *= _from_the_heaviest(self._exponents(distances, distinct[nearest]))
        layout = weights.ravel(), nearest.ravel(), np.arange(len(nearest) + 1) * nearest.shape[1]
        members = sparse.csr_array((1 / counts[groups], (groups, np.arange(len(among)))))
        shape = len(nearest), len(distinct)
        return _weighted_means(sparse.csr_array(layout, shape), members @ values)

    def _distances(self, X: Matrix, points: Matrix) -> Floats:
        return pairwise_distances(self._centred(X), self._centred(points), self._metric)

    def _exponents(self, distances: Floats, others: Ints, own: Floats | None = None) -> Floats:
        """A new point has no `own` width. It takes its nearest point's, for both ends."""
        assert self.gamma is not None
        if self._widths is None:
            return -self.gamma * distances ** (1 + (self._kernel == "rbf"))
        theirs = np.broadcast_to(self._widths[others], distances.shape)
        if own is None:
            own = theirs = np.take_along_axis(theirs, distances.argmin(axis=1)[:, None], 1)
        return -self.gamma * (distances / own) * (distances / theirs)

    def _centred(self, X: Matrix) -> Matrix:
        """scikit-learn's distances cancel far from the origin."""
        return X if sparse.issparse(X) else X - self._centre

    def _like_fitted(self, X: Matrix) -> Matrix:
        if sparse.issparse(self._points):
            return sparse.csr_array(X)
        return X.toarray() if sparse.issparse(X) else X


def _keys(X: Matrix) -> Iterator[bytes]:
    if not sparse.issparse(X):
        return (row.tobytes() for row in X.astype(float) + 0.0)  # The sum turns -0.0 into 0.0.
    rows = sparse.csr_array(X.copy(), dtype=float)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    entries = np.column_stack([rows.indices, rows.data])
    return (row.tobytes() for row in np.split(entries, rows.indptr[1:-1]))


def _from_the_heaviest(exponents: Floats) -> Floats:
    """Each row's weights but for a factor, so that those of a far point do not underflow."""
    return np.exp(exponents - exponents.max(axis=1, keepdims=True))


def _weighted_means(weights: Matrix, values: Floats) -> Floats:
    totals = np.asarray(weights.sum(axis=1)).reshape(-1, 1)
    return np.where(totals > 0, weights @ values / np.where(totals > 0, totals, 1), values.mean(0))
