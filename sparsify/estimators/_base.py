"""What the estimators share: their checks, and the way from their parameters to an affinity."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.metrics.pairwise import kernel_metrics
from sklearn.utils.validation import check_is_fitted, validate_data

from .._graph.connectivity import any_forest
from .._runtime.caching import cached_property
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_choice, check_count, check_number
from .._runtime.types import Matrix
from .._runtime.warning import warn
from .._unformed.kernel.kernel_graph import KERNELS
from ._affinity import Affinity, Neighbours, Precomputed, PrecomputedNeighbours
from ._automatic import suits_the_kernel
from ._functions import function_affinity, named_kernel
from ._kernel_affinity import BlockFunction, DistanceKernel

_NEIGHBOURS = "nearest_neighbors", "knn"
_PRECOMPUTED = "precomputed", "precomputed_nearest_neighbors"
_OTHER_KERNELS = tuple(name for name in kernel_metrics() if name not in KERNELS)


class GraphEstimator(BaseEstimator):
    """An estimator that builds a graph on its points.

    Subclasses have `gamma`, `n_neighbors`, `edges_per_point`, `n_jobs` and `random_state`.
    """

    _affinity_parameter = "affinity"
    _affinity: Affinity

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self._asked_affinity in _PRECOMPUTED
        tags.input_tags.positive_only = tags.input_tags.pairwise
        return tags

    @cached_property
    @default_errstate
    def affinity_matrix_(self) -> sparse.csr_array:
        """The graph as a `scipy.sparse.csr_array`, or for a kernel a sparsifier of it.

        A graph that is in memory is there whole. A kernel's sparsifier has `edges_per_point`
        edges for each point and no diagonal. If the fit did not need it, it is drawn on first use.
        """
        check_is_fitted(self)
        return self._affinity.edges().adjacency()

    @property
    def _asked_affinity(self) -> Any:
        return getattr(self, self._affinity_parameter)

    def _kernel_parameters(self) -> dict[str, Any]:
        """Return the parameters for scikit-learn's kernels. Each takes those that it knows."""
        return {} if self.gamma is None else {"gamma": self.gamma}

    def _validated(self, X: Any, *y: Any) -> Any:
        if not callable(self._asked_affinity):
            names = *KERNELS, *_OTHER_KERNELS, *_NEIGHBOURS, *_PRECOMPUTED, "auto"
            check_choice(self._affinity_parameter, self._asked_affinity, names, "a function")
        if check_number("edges_per_point", self.edges_per_point) < 1:
            raise ValueError("edges_per_point must be at least 1, or the points would fall apart")
        if self.n_neighbors is not None:
            positive_count("n_neighbors", self.n_neighbors)
        # float32 stays as it is, since its own round-off decides which points are copies.
        types = [np.float64, np.float32]
        return validate_data(
            self, X, *y, accept_sparse="csr", dtype=types, order="C", ensure_min_samples=2
        )

    def _new_points(self, X: Any) -> Matrix:
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)

    def _fit_affinity(self, X: Matrix, rng: np.random.Generator) -> Affinity:
        self.__dict__.pop("affinity_matrix_", None)  # It would be that of an earlier fit.
        self.affinity_ = self._chosen_affinity(X)
        self._affinity = self._built_affinity(X, int(rng.integers(2**63)))
        self.gamma_ = self._affinity.gamma
        return self._affinity

    def _chosen_affinity(self, X: Matrix) -> Any:
        if self._asked_affinity != "auto":
            return self._asked_affinity
        if self.gamma is not None or suits_the_kernel(X, self._n_neighbours(X)):
            return "rbf"
        return "nearest_neighbors"

    def _built_affinity(self, X: Matrix, seed: int) -> Affinity:
        name = self.affinity_
        budget = int(self.edges_per_point * X.shape[0])
        if callable(name):
            keywords = getattr(self, "kernel_params", None) or {}
            return function_affinity(X, partial(name, **keywords), budget, seed)
        if name in KERNELS:
            return DistanceKernel(X, name, self.gamma, budget, seed, self.n_jobs)
        if name in _OTHER_KERNELS:
            function = partial(named_kernel, name, self._kernel_parameters())
            return BlockFunction(X, function, budget, seed)
        if name == "precomputed":
            return Precomputed(X)
        self.n_neighbors_ = self._n_neighbours(X)
        if name in _NEIGHBOURS:
            return Neighbours(X, self.n_neighbors_, self.n_jobs)
        return PrecomputedNeighbours(X, self.n_neighbors_, self.n_jobs)

    def _n_neighbours(self, X: Matrix) -> int:
        if self.n_neighbors is None:  # As in scikit-learn's `SpectralEmbedding`.
            return max(X.shape[0] // 10, 1)
        return min(int(self.n_neighbors), X.shape[0])

    def _warn_if_neighbours_fall_apart(self) -> None:
        """Warn as scikit-learn does, if the user has chosen neighbours and can ask for more."""
        if self._asked_affinity not in (*_NEIGHBOURS, "precomputed_nearest_neighbors"):
            return
        n_components = len(np.unique(any_forest(self._affinity.edges()).component))
        if n_components > 1:
            # The first words are scikit-learn's, so that a user's filter for them still applies.
            warn(
                f"Graph is not fully connected: the neighbours form {n_components:,} components, "
                "which the first eigenvectors only tell apart; if they are not the groups that you "
                "expect, raise n_neighbors"
            )


def positive_count(name: str, value: Any) -> int:
    if check_count(name, value) == 0:
        raise ValueError(f"{name} must be at least 1, not 0")
    return int(value)


def check_eigen_solver(name: str | None) -> None:
    if name is not None:
        check_choice("eigen_solver", name, ("arpack", "lobpcg", "amg"), "None")
