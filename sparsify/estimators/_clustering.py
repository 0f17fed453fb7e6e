"""Spectral clustering as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans
from sklearn.cluster._spectral import cluster_qr, discretize
from sklearn.metrics import pairwise_distances_argmin

from .._runtime.floating_point import default_errstate
from .._runtime.options import check_choice, generator
from .._runtime.types import Floats, Ints, Seed
from ._base import GraphEstimator, check_eigen_solver, positive_count
from ._eigenmap import Eigenmap
from ._outliers import within_reach


class SpectralClustering(ClusterMixin, GraphEstimator):
    """Spectral clustering on a full kernel or on neighbours, in memory linear in the points.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    n_components : int, optional
        The number of eigenvectors, by default `n_clusters`.
    assign_labels : {"kmeans", "discretize", "cluster_qr"}
        How scikit-learn turns the eigenvectors into labels.
    n_init : int
        The runs of k-means, of which the best is kept.
    affinity : str or callable
        "auto" takes "rbf" if `gamma` is given or the points lie thickly enough for it, and
        otherwise "nearest_neighbors", which is scikit-learn's graph of neighbours, made symmetric.
        "rbf", "laplacian" and "self-tuning" are as in `sparsify.KernelGraph`. scikit-learn's other
        kernels, such as "cosine", work where they are not negative. With "precomputed", X is a
        matrix of weights, and with "precomputed_nearest_neighbors" one of distances. A function
        takes two blocks of rows as in `sparsify.KernelGraph`, or two points, or all the points.
    gamma : float, optional
        The kernel's factor on the distances. By default "rbf" gives the median pair the weight
        ``exp(-40)``, and "laplacian" and "self-tuning" are as in `sparsify.KernelGraph`.
    edges_per_point : float
        The size of a kernel's sparsifier. A graph that is in memory is never sampled.
    n_neighbors : int or None
        For a graph of nearest neighbours only. None means a tenth of the points.
    random_state : int, RandomState, Generator or None
        Fixes the result. None does not draw from NumPy's global state.
    n_jobs : int, optional
        For searches of nearest neighbours. The rest runs on `sparsify.set_threads` threads.
    eigen_solver : {None, "arpack", "lobpcg", "amg"}
        Accepted so that scikit-learn's calls run, and ignored. The solver is always that of
        `sparsify.laplacian_eigenpairs`.
    eigen_tol : float or "auto"
        The residual of each eigenvector on the whole graph, relative to its eigenvalue or to that
        value's distance from 1, whichever is less. "auto" is 1e-4, but above 25,000 points it
        accepts a sparsifier's eigenvectors if the whole kernel moves them by less than a tenth.
    kernel_params : dict, optional
        Keyword arguments for an `affinity` that is a function.
    degree, coef0 : float
        For the polynomial and sigmoid kernels, whose `gamma` is 1 by default.
    verbose : bool
        Whether the assignment of labels reports its progress.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        The cluster of each point.
    outliers_ : ndarray of bool, of shape (n,)
        The points that were set aside, and then placed as new points are.
    affinity_ : str or callable
        The affinity that was used, which is never "auto".
    gamma_ : float or None
        The one in use, for "rbf", "laplacian" and "self-tuning".
    n_neighbors_ : int
        The number in use, for a graph of nearest neighbours only.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray
        Their names, if X is a frame.

    See Also
    --------
    SpectralEmbedding : The points that are clustered.

    Notes
    -----
    A group that is barely attached, and has fewer points than ``sqrt(n)`` and than a tenth of an
    average cluster, is set aside, so that it uses up no cluster. But where the other points form
    fewer than `n_clusters` separate groups, the largest of these small groups become clusters.

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> X, y = make_moons(400, noise=0.05, random_state=0)
    >>> labels = SpectralClustering(2, random_state=0).fit_predict(X)
    >>> len(set(zip(labels, y)))
    2
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_components: int | None = None,
        assign_labels: str = "kmeans",
        n_init: int = 10,
        affinity: Any = "auto",
        gamma: float | None = None,
        edges_per_point: float = 16,
        n_neighbors: int | None = 10,
        random_state: Seed = None,
        n_jobs: int | None = None,
        eigen_solver: str | None = None,
        eigen_tol: float | str = "auto",
        kernel_params: dict[str, Any] | None = None,
        degree: float = 3,
        coef0: float = 1,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_components = n_components
        self.assign_labels = assign_labels
        self.n_init = n_init
        self.affinity = affinity
        self.gamma = gamma
        self.edges_per_point = edges_per_point
        self.n_neighbors = n_neighbors
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.eigen_solver = eigen_solver
        self.eigen_tol = eigen_tol
        self.kernel_params = kernel_params
        self.degree = degree
        self.coef0 = coef0
        self.verbose = verbose

    @default_errstate
    def fit(self, X: Any, y: None = None) -> Self:
        """Build the graph on X, and cluster its lowest eigenvectors.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed the square matrix of weights.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.

        See Also
        --------
        predict : Labels any points.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> np.bincount(SpectralClustering(2).fit(X).labels_)
        array([20, 20])
        """
        n_clusters = positive_count("n_clusters", self.n_clusters)
        n_vectors = positive_count("n_components", self.n_components or n_clusters)
        check_choice("assign_labels", self.assign_labels, ("kmeans", "discretize", "cluster_qr"))
        check_eigen_solver(self.eigen_solver)
        X = self._validated(X)
        rng = generator(self.random_state)

        affinity = self._fit_affinity(X, rng)
        self._warn_if_neighbours_fall_apart()
        self._eigenmap = Eigenmap(
            affinity,
            count=n_vectors,
            n_groups=min(n_clusters, n_vectors),
            smallest_group=1,
            tolerance=self.eigen_tol,
            rng=rng,
        )
        self.outliers_ = self._eigenmap.is_outlier

        points = within_reach(self._eigenmap.points[~self.outliers_])
        state = self._state_for_labels(len(points), rng)
        assigned = self._assign_labels(points, n_clusters, state)
        names, labels = np.unique(assigned, return_inverse=True)
        self._centres = np.array([points[assigned == name].mean(axis=0) for name in names])
        self.labels_ = np.empty(X.shape[0], np.int64)
        self.labels_[~self.outliers_] = labels
        if self.outliers_.any():
            outliers = self._eigenmap.points[self.outliers_]
            self.labels_[self.outliers_] = self._nearest_cluster(outliers)
        return self

    @default_errstate
    def predict(self, X: Any) -> Ints:
        """Place points in the embedding, and give each the cluster whose centre is nearest.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed its weights to the fitted points.

        Returns
        -------
        ndarray of shape (m,)
            A copy of a fitted point gets that point's label.

        See Also
        --------
        SpectralEmbedding.transform : How the points are placed.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> len(set(SpectralClustering(2).fit(X).predict([[-5], [0.5], [9]])))
        2
        """
        X = self._new_points(X)
        copied = self._affinity.copied(X)
        nearest = self._nearest_cluster(self._eigenmap.of_new(X))
        return np.where(copied < 0, nearest, self.labels_[copied])

    def _kernel_parameters(self) -> dict[str, Any]:
        gamma = 1.0 if self.gamma is None else self.gamma
        return {"gamma": gamma, "degree": self.degree, "coef0": self.coef0}

    def _state_for_labels(self, n_points: int, rng: np.random.Generator) -> np.random.RandomState:
        """Return the random state with which to assign labels.

        For an integer seed it is the one that scikit-learn has at that point. k-means has many
        local optima, and so finds scikit-learn's only from the same centres.
        """
        seed = self.random_state
        if not isinstance(seed, int | np.integer) or seed >= 2**32:
            return np.random.RandomState(rng.integers(2**32))
        state = np.random.RandomState(seed)
        state.uniform(-1, 1, n_points)  # It has drawn ARPACK's starting vector by then.
        return state

    def _assign_labels(self, points: Floats, count: int, state: np.random.RandomState) -> Ints:
        if self.verbose:
            print(f"Computing label assignment using {self.assign_labels}")
        if self.assign_labels == "kmeans":
            model = KMeans(count, n_init=self.n_init, random_state=state, verbose=self.verbose)
            return model.fit_predict(points)
        if self.assign_labels == "cluster_qr":
            return cluster_qr(points)
        return discretize(points, random_state=state)

    def _nearest_cluster(self, points: Floats) -> Ints:
        return pairwise_distances_argmin(within_reach(points), self._centres).astype(np.int64)
