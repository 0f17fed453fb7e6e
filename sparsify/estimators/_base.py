"""What the estimators share: their checks, and the sparsifier."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .._graph.unformed.kernel_graph import KERNELS
from .._utils.options import check_choice, check_count, check_number
from .._utils.types import Matrix
from ._affinity import NEIGHBOUR_GRAPHS, Affinity


class GraphEstimator(BaseEstimator):
    """Subclasses have `gamma`, `n_neighbors`, `edges_per_point`, `n_jobs` and `random_state`."""

    _kernel_parameter = "affinity"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self._kernel == "precomputed"
        return tags

    @property
    def _kernel(self) -> Any:
        return getattr(self, self._kernel_parameter)

    def _validated(self, X: Any, *y: Any) -> Any:
        if not callable(self._kernel):
            names = *KERNELS, *NEIGHBOUR_GRAPHS, "precomputed"
            check_choice(self._kernel_parameter, self._kernel, names, "a function of two blocks")
        if check_number("edges_per_point", self.edges_per_point) < 1:
            raise ValueError("edges_per_point must be at least 1, or the points would fall apart")
        types = [np.float64, np.float32]  # Copies in the second differ by its own round-off.
        return validate_data(self, X, *y, accept_sparse="csr", dtype=types, ensure_min_samples=2)

    def _new_points(self, X: Any) -> Matrix:
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)

    def _fit_graph(self, X: Matrix, rng: np.random.Generator) -> Affinity:
        options = self._kernel, self.gamma, positive_count("n_neighbors", self.n_neighbors)
        found = Affinity(X, *options, self.n_jobs, int(self.edges_per_point * X.shape[0]), rng)
        self.affinity_matrix_, self.gamma_ = found.graph.adjacency(), found.gamma
        return found


def positive_count(name: str, value: Any) -> int:
    if check_count(name, value) == 0:
        raise ValueError(f"{name} must be at least 1, not 0")
    return int(value)


def check_eigen_solver(name: str | None) -> None:
    if name is not None:
        check_choice("eigen_solver", name, ("lobpcg", "amg"), "None")
