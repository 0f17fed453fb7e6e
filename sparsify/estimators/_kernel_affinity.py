"""The affinities that weigh every pair of points, in memory linear in the points."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances

from .._graph.base import Graph
from .._graph.edge_list import EdgeList
from .._graph.passes import Passes
from .._runtime.options import Target
from .._runtime.progress import Progress
from .._runtime.threads import parallel_map
from .._runtime.types import Floats, Ints, Matrix
from .._sparsifier.descent.effort import Sampling
from .._sparsifier.driver import Driver
from .._unformed.kernel.kernel_graph import KernelGraph
from .._unformed.kernel.points import read_points
from .._unformed.kernel.widths import default_gamma
from ._affinity import NearestFitted, PointAffinity, refuse_negative, weighted_means
from ._trials import MOST_CHANGED

# Up to so many points, a pass over all pairs takes under a second. So the answer is always the
# whole kernel's, and a sample is never accepted in its place.
ALWAYS_WHOLE = 25_000
_FORMED_PAIRS = 2**21  # So many pairs take 32 MB, and are quicker to store than to compute again.
# The default gamma is `KernelGraph`'s times this factor, which gave the best agreement with the
# classes in `python -m benchmarks --only estimators`.
NARROWING = 4.0
# Above `ALWAYS_WHOLE` points, a new one is weighed against so many of its nearest alone, if that
# hardly changes the means at some fitted points.
_NEAREST_WEIGHED = 64
# A block of rows holds about so many weights. But it has at least so many rows, since each block
# copies all the points that it is weighed against.
_WEIGHTS_AT_ONCE = 2**19
_FEWEST_IN_A_BLOCK = 16
# Nystrom's divisor is at least this times the share of the heaviest weight. It only prevents 0 / 0.
_LEAST_DIVISOR = 1e-3


class KernelAffinity(PointAffinity):
    """The affinity of a `KernelGraph`. Its sample has `budget` edges, and is drawn on demand."""

    def __init__(self, X: Matrix, definition: KernelGraph, budget: int, seed: int) -> None:
        super().__init__(X)
        self.gamma = definition.gamma
        self._definition = definition
        self._graph = definition._open(Passes())
        self._budget = budget
        self._seed = seed
        self._sample: EdgeList | None = None

    def whole_graph(self) -> Graph:
        if self._graph.n_terms <= _FORMED_PAIRS:
            return self._graph.formed()
        return self._graph

    def whole_graph_among(self, among: Ints) -> Graph:
        if len(among) == self.n_points:
            return self._graph
        return self._definition._among(among)._open(Passes())

    def edges(self) -> EdgeList:
        if self._sample is None:
            rng = np.random.default_rng(self._seed)
            driver = Driver(self._graph, rng)
            target = Target(edges=self._budget)
            self._sample = driver.select(target, Sampling(), rng, Progress(False)).kept()
        return self._sample

    def sums(self, rows: Ints, values: Floats, among: Ints) -> Floats:
        """Sum the values for each of the fitted points `rows`, by their exact weights to it."""

        def add_up(block: slice) -> Floats:
            weights = self._weights_between(rows[block], among)
            weights[rows[block, None] == among] = 0
            return weights @ values

        return _by_blocks(add_up, len(rows), len(among))

    def means(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        return self._means_and_shares(self._like_fitted(X), values, among)[0]

    def extended(self, X: Matrix, vectors: Floats, among: Ints, eigenvalues: Floats) -> Floats:
        """Apply Nystrom's extension, with each new point's nearest in the place of itself.

        A fitted point has no weight to itself, but a new point has one to its nearest. So only the
        rest of the weight is damped by the eigenvalue. This gives a near copy its original's
        entry, however wide the kernel is.
        """
        means, shares = self._means_and_shares(self._like_fitted(X), vectors, among)
        divisors = shares + (1 - shares) * (1 - eigenvalues)
        return means / np.maximum(divisors, _LEAST_DIVISOR * shares)

    def _means_and_shares(self, X: Matrix, values: Floats, among: Ints) -> tuple[Floats, Floats]:
        """Return the means, and a column with the share of each new point's heaviest weight."""

        def average(block: slice) -> Floats:
            weights = self._weights_of_new(X[block], among)
            return np.hstack([weighted_means(weights, values), _heaviest_shares(weights)])

        both = _by_blocks(average, X.shape[0], len(among))
        return both[:, :-1], both[:, -1:]

    @abstractmethod
    def _weights_between(self, rows: Ints, columns: Ints) -> Floats:
        """Return the weights between these fitted points, as a new array."""

    @abstractmethod
    def _weights_of_new(self, X: Matrix, among: Ints) -> Floats:
        """Return the weights of new points to these. Each row may be off by a factor."""


class BlockFunction(KernelAffinity):
    """A function of two blocks of rows, as `KernelGraph` takes it."""

    def __init__(
        self, X: Matrix, function: Callable[[Matrix, Matrix], Matrix], budget: int, seed: int
    ) -> None:
        super().__init__(X, KernelGraph(X, function), budget, seed)
        self._function = function

    def _weights_between(self, rows: Ints, columns: Ints) -> Floats:
        return self._weights_of_new(self.points[rows], columns)

    def _weights_of_new(self, X: Matrix, among: Ints) -> Floats:
        weights = self._function(X.copy(), self.points[among])
        weights = np.array(weights.toarray() if sparse.issparse(weights) else weights, float)
        refuse_negative(weights)
        return weights


class DistanceKernel(KernelAffinity):
    """One of `KernelGraph`'s own kernels, whose weights fall exponentially with a distance."""

    def __init__(
        self, X: Matrix, name: str, gamma: float | None, budget: int, seed: int, n_jobs: int | None
    ) -> None:
        if gamma is None and name == "rbf":
            gamma = NARROWING * default_gamma(read_points(X)[0].coordinates, X.dtype, True)
        super().__init__(X, KernelGraph(X, name, gamma), budget, seed)
        self._metric = "manhattan" if name == "laplacian" else "euclidean"
        self._widths = self._definition._widths
        self._n_jobs = n_jobs
        self._nearest_suffice: bool | None = None  # Found out when points are first placed.

    def _weights_between(self, rows: Ints, columns: Ints) -> Floats:
        distances = self._distances(self.points[rows], columns)
        own_widths = None if self._widths is None else self._widths[rows, None]
        return np.exp(self._exponents(distances, columns, own_widths))

    def _weights_of_new(self, X: Matrix, among: Ints) -> Floats:
        return self._relative_weights(self._distances(X, among), among)

    def _distances(self, X: Matrix, among: Ints) -> Floats:
        return pairwise_distances(self.centred(X), self.centred(self.points[among]), self._metric)

    def _means_and_shares(self, X: Matrix, values: Floats, among: Ints) -> tuple[Floats, Floats]:
        if self._nearest_suffice is None:
            is_large = self.n_points > ALWAYS_WHOLE
            self._nearest_suffice = is_large and self._agrees_with_nearest(values, among)
        if not self._nearest_suffice:
            return super()._means_and_shares(X, values, among)
        # Near neighbours alone are not damped, as if the heaviest had all the weight.
        return self._means_over_nearest(X, values, among), np.ones((X.shape[0], 1))

    def _agrees_with_nearest(self, values: Floats, among: Ints) -> bool:
        tried = self.points[np.random.default_rng(0).choice(among, _NEAREST_WEIGHED)]
        exact = super()._means_and_shares(tried, values, among)[0]
        change = np.abs(self._means_over_nearest(tried, values, among) - exact).mean()
        return bool(change <= MOST_CHANGED * np.abs(values - values.mean(axis=0)).mean())

    def _means_over_nearest(self, X: Matrix, values: Floats, among: Ints) -> Floats:
        nearest = NearestFitted(self, X, among, _NEAREST_WEIGHED, self._n_jobs, self._metric)
        return nearest.means(values, self._relative_weights(nearest.distances, nearest.points))

    def _relative_weights(self, distances: Floats, others: Ints) -> Floats:
        """Return weights divided by each row's heaviest, so that a far point's do not underflow."""
        exponents = self._exponents(distances, others)
        return np.exp(exponents - exponents.max(axis=1, keepdims=True))

    def _exponents(
        self, distances: Floats, others: Ints, own_widths: Floats | None = None
    ) -> Floats:
        """Return the logarithms of the weights at these distances to the fitted points `others`.

        A new point has no width of its own. It takes its nearest point's, for both ends.
        """
        assert self.gamma is not None
        if self._metric == "manhattan":
            return -self.gamma * distances
        if self._widths is None:
            return -self.gamma * distances**2
        their_widths = np.broadcast_to(self._widths[others], distances.shape)
        if own_widths is None:
            nearest = distances.argmin(axis=1)[:, None]
            own_widths = np.take_along_axis(their_widths, nearest, axis=1)
            their_widths = own_widths
        return -self.gamma * (distances / own_widths) * (distances / their_widths)


def blocks_of_rows(n_rows: int, n_columns: int) -> list[slice]:
    """Cut the rows of a matrix of weights or distances into blocks that fit in memory."""
    step = max(_WEIGHTS_AT_ONCE // n_columns, _FEWEST_IN_A_BLOCK)
    return [slice(first, first + step) for first in range(0, n_rows, step)]


def _by_blocks(function: Callable[[slice], Floats], n_rows: int, n_columns: int) -> Floats:
    """Call `function` on each block of rows, and stack the results."""
    blocks = blocks_of_rows(n_rows, n_columns)
    return np.vstack(parallel_map(function, blocks, n_rows * n_columns))


def _heaviest_shares(weights: Floats) -> Floats:
    totals = weights.sum(axis=1, keepdims=True)
    heaviest = weights.max(axis=1, keepdims=True)
    return np.divide(heaviest, totals, out=np.ones(totals.shape), where=totals > 0)
