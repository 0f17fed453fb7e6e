"""An affinity: the graph on an estimator's fitted points, and the weights of new points to them.

This module has the affinities whose graph is in memory, and is therefore used whole. Kernels,
whose graph is not, are in `_kernel_affinity.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.neighbors import NearestNeighbors

from .._graph.base import Graph
from .._graph.edge_list import EdgeList
from .._io.objects.matrices import read_adjacency, round_off
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints, Matrix
from .._runtime.warning import warn
from .._solver.front.equations import Equations
from .._solver.front.right_hand_sides import Fixed
from ._copies import Copies
from ._trials import evenly_spaced

_HARMONIC_RTOL = 1e-6  # Interpolated values are solved for to this residual.


class Affinity(ABC):
    """The graph on the fitted points, and the means to carry values from them to other points.

    In every method, `among` lists some fitted points, and `values` has a row for each of them.
    """

    gamma: float | None = None
    n_points: int
    copies: Copies

    @abstractmethod
    def whole_graph(self) -> Graph:
        """Return the whole graph, which is an edge list if it is in memory or small."""

    @abstractmethod
    def edges(self) -> EdgeList:
        """Return the whole graph if it is in memory, and otherwise a sample of it."""

    @abstractmethod
    def means(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        """Average the values for each new point by its weights, or equally if it has none."""

    @abstractmethod
    def filled_in(self, values: Floats, among: Ints, eigenvalues: Floats | None = None) -> Floats:
        """Extend the values to all fitted points. With `eigenvalues`, they are eigenvectors."""

    def extended(self, X: Matrix, vectors: Floats, among: Ints, eigenvalues: Floats) -> Floats:
        """Return the eigenvectors at new points, by Nystrom's extension.

        An eigenvector's mean over a point's neighbours is one less the eigenvalue times its own
        entry. Within 1 / n of the eigenvalue 1, that says nothing about the entry.
        """
        return self.means(X, vectors, among) / np.maximum(1 - eigenvalues, 1 / self.n_points)

    def copied(self, X: Matrix) -> Ints:
        """Return for each new point the fitted point that equals it, or -1."""
        return self.copies.find(X)


class PointAffinity(Affinity):
    """An affinity that has the points themselves, and so can place any of them as if new."""

    def __init__(self, X: Matrix) -> None:
        self.points = X.astype(float)
        self.n_points = X.shape[0]
        self.copies = Copies(self.n_points, self.points)

    def copied(self, X: Matrix) -> Ints:
        return self.copies.find(self._like_fitted(X))

    def filled_in(self, values: Floats, among: Ints, eigenvalues: Floats | None = None) -> Floats:
        filled = np.empty((self.n_points, values.shape[1]))
        filled[among] = values
        others = np.setdiff1d(np.arange(self.n_points), among, assume_unique=True)
        if len(others) == 0:
            return filled
        if eigenvalues is None:
            filled[others] = self.means(self.points[others], values, among)
        else:
            filled[others] = self.extended(self.points[others], values, among, eigenvalues)
        return filled

    def centred(self, X: Matrix) -> Matrix:
        """Shift X as the fitted points are shifted to the origin, so that no digits cancel."""
        return X if sparse.issparse(X) else X - self._centre

    @cached_property
    def _centre(self) -> Floats:
        """The median of some of the points lies near the data, whatever the outliers."""
        return np.median(self.points[evenly_spaced(self.n_points)], axis=0)

    def _like_fitted(self, X: Matrix) -> Matrix:
        """Make X sparse or dense, as the fitted points are."""
        if sparse.issparse(self.points):
            return sparse.csr_array(X)
        return X.toarray() if sparse.issparse(X) else X


class Precomputed(Affinity):
    """The user's matrix of weights. New points come as their weights to the fitted ones."""

    def __init__(self, weights: Matrix) -> None:
        self._graph = graph_of_weights(weights)
        self.n_points = self._graph.n_nodes
        self.copies = Copies(self.n_points)

    def whole_graph(self) -> EdgeList:
        return self._graph

    def edges(self) -> EdgeList:
        return self._graph

    def means(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        refuse_negative(X)
        return weighted_means(X[:, among], values)

    def filled_in(self, values: Floats, among: Ints, eigenvalues: Floats | None = None) -> Floats:
        """Interpolate harmonically, since the other points may hang on one another.

        A component that has none of the given points gets the mean.
        """
        if len(among) == self.n_points:
            return values
        mean = values.mean(axis=0)
        solver = Equations(self._graph, Fixed(among)).solver()
        currents = np.zeros((self.n_points, values.shape[1]))
        return solver.solve_with_history(currents, values - mean, _HARMONIC_RTOL)[0] + mean


class PrecomputedNeighbours(Precomputed):
    """The graph of nearest neighbours by the user's distances, dense or sparse."""

    def __init__(self, distances: Matrix, count: int, n_jobs: int | None) -> None:
        self._search = NearestNeighbors(n_neighbors=count, metric="precomputed", n_jobs=n_jobs)
        links = self._search.fit(distances).kneighbors_graph(distances)
        super().__init__((links + links.T) / 2)

    def means(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        return super().means(self._search.kneighbors_graph(X), values, among)


class Neighbours(PointAffinity):
    """scikit-learn's graph of nearest neighbours, in which each point counts as one of its own."""

    def __init__(self, X: Matrix, count: int, n_jobs: int | None) -> None:
        super().__init__(X)
        self._count = count
        self._n_jobs = n_jobs
        links = NearestNeighbors(n_neighbors=count, n_jobs=n_jobs).fit(X).kneighbors_graph(X)
        self._graph = EdgeList(read_adjacency((links + links.T) / 2))

    def whole_graph(self) -> EdgeList:
        return self._graph

    def edges(self) -> EdgeList:
        return self._graph

    def means(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        nearest = NearestFitted(self, self._like_fitted(X), among, self._count, self._n_jobs)
        return nearest.means(values, np.ones(nearest.distances.shape))

    def extended(self, X: Matrix, vectors: Floats, among: Ints, eigenvalues: Floats) -> Floats:
        """Average over the neighbours, without Nystrom's division.

        A new point's neighbours are nearer than a fitted point's, so the mean is not damped.
        """
        return self.means(X, vectors, among)


class WholeFunction(PointAffinity):
    """A function that must see all the points at once. `weigh(A, B)` has a row for each of A."""

    def __init__(self, X: Matrix, weigh: Callable[[Matrix, Matrix], Matrix]) -> None:
        super().__init__(X)
        self._weigh = weigh
        self._graph = graph_of_weights(self._weights_to(self.points))

    def whole_graph(self) -> EdgeList:
        return self._graph

    def edges(self) -> EdgeList:
        return self._graph

    def means(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        weights = self._weights_to(self._like_fitted(X))
        refuse_negative(weights)
        return weighted_means(weights[:, among], values)

    def _weights_to(self, X: Matrix) -> Matrix:
        """Return a row of weights for each point of X. As in scikit-learn, X is passed second."""
        weights = self._weigh(self.points, X)
        weights = sparse.csc_array(weights) if sparse.issparse(weights) else np.asarray(weights)
        expected = self.n_points, X.shape[0]
        if weights.shape != expected:
            raise ValueError(
                f"the function must return the weights of all pairs, of shape {expected}, but it "
                f"returned the shape {weights.shape}"
            )
        return weights.T


class NearestFitted:
    """The nearest fitted points to each new one.

    Copies count as one heavier point, since many of them would slow the search down.
    """

    def __init__(
        self,
        affinity: PointAffinity,
        X: Matrix,
        among: Ints,
        count: int,
        n_jobs: int | None,
        metric: str = "euclidean",
    ) -> None:
        distinct, self._group, self._sizes = np.unique(
            affinity.copies.first[among], return_inverse=True, return_counts=True
        )
        search = NearestNeighbors(
            n_neighbors=min(count, len(distinct)), metric=metric, n_jobs=n_jobs
        )
        search.fit(affinity.centred(affinity.points[distinct]))
        self.distances, self._nearest = search.kneighbors(affinity.centred(X))
        self.points = distinct[self._nearest]

    def means(self, values: Floats, weights: Floats) -> Floats:
        """Average the values for each new point, by `weights` in the shape of `distances`."""
        sums = np.zeros((len(self._sizes), values.shape[1]))
        np.add.at(sums, self._group, values)
        n_new, count = self._nearest.shape
        row_starts = np.arange(n_new + 1) * count
        shape = (n_new, len(self._sizes))
        matrix = sparse.csr_array((weights.ravel(), self._nearest.ravel(), row_starts), shape)
        return (matrix @ sums) / (matrix @ self._sizes)[:, None]


def graph_of_weights(weights: Matrix) -> EdgeList:
    """Read a matrix of weights as scikit-learn does, which makes it symmetric with a warning."""
    if weights.shape[0] != weights.shape[1]:
        raise ValueError(
            f"a precomputed affinity must be a square matrix, but its shape is {weights.shape}; "
            "for points, choose another affinity"
        )
    refuse_negative(weights)
    tolerance = round_off(weights)
    weights = weights.astype(float, copy=False)
    asymmetry = abs(weights - weights.T).max()
    if asymmetry > tolerance * weights.max():
        warn("the affinity is not symmetric, so it is replaced by its mean with its transpose")
    if asymmetry > 0:
        weights = weights / 2 + weights.T / 2
    return EdgeList(read_adjacency(weights))


def refuse_negative(weights: Any) -> None:
    if weights.min() < 0:
        raise ValueError(
            "Negative values in data: an affinity is a similarity from 0 up, not a distance or a "
            "Laplacian; to ignore negative similarities, set them to 0"
        )


def weighted_means(weights: Matrix, values: Floats) -> Floats:
    """Average the values by each row of weights. A row without any gets the plain mean."""
    totals = np.asarray(weights.sum(axis=1)).reshape(-1, 1)
    means = (weights @ values) / np.where(totals > 0, totals, 1)
    return np.where(totals > 0, means, values.mean(axis=0))
