"""Spectral clustering as a scikit-learn estimator."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans
from sklearn.cluster._spectral import cluster_qr, discretize
from sklearn.metrics import pairwise_distances_argmin

from .._utils.floating_point import default_errstate
from .._utils.options import check_choice, generator
from .._utils.types import Floats, Ints, Seed
from ._base import GraphEstimator, check_eigen_solver, positive_count
from ._strays import Embedding


class SpectralClustering(ClusterMixin, GraphEstimator):
    """Spectral clustering on a sparsifier of the full kernel, in memory linear in the points.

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
        "rbf", "laplacian" or "self-tuning", or a function of two blocks of rows, as in
        `sparsify.KernelGraph`. With "nearest_neighbors" it is scikit-learn's graph of
        neighbours, made symmetric. With "precomputed", X is a symmetric matrix of weights.
    gamma : float, optional
        The kernel's factor on the distances. By default "rbf" gives the median pair the weight
        ``exp(-40)``, and the others are as in `sparsify.KernelGraph`.
    edges_per_point : float
        The size of the sparsifier. A graph with no more edges is used as it is.
    n_neighbors : int
        For a graph of nearest neighbours only.
    random_state : int, RandomState, Generator or None
        Fixes the result. None does not draw from NumPy's global state.
    n_jobs : int, optional
        For searches of nearest neighbours. The rest runs on `sparsify.set_threads` threads.
    eigen_solver : {None, "lobpcg", "amg"}
        All name the one solver, which is LOBPCG with a multigrid preconditioner.
    eigen_tol : float or "auto"
        The residual of each eigenvector, relative to its eigenvalue. "auto" is 1e-3.
    kernel_params : dict, optional
        Keyword arguments for an `affinity` that is a function.
    degree, coef0 : float
        Ignored, as they are in scikit-learn for all of these kernels.
    verbose : bool
        Whether k-means reports its progress.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        The cluster of each point.
    affinity_matrix_ : scipy.sparse.csr_array of shape (n, n)
        The sparsifier.
    gamma_ : float or None
        The one in use.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray
        Their names, if X is a frame.

    See Also
    --------
    SpectralEmbedding : The points that are clustered.

    Notes
    -----
    Outliers use up no cluster. A group that is barely attached, and has fewer points than
    ``sqrt(n)`` and than a tenth of an average cluster, is labelled as new points are.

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
        affinity: Any = "rbf",
        gamma: float | None = None,
        edges_per_point: float = 16,
        n_neighbors: int = 10,
        random_state: Seed = None,
        n_jobs: int | None = None,
        eigen_solver: str | None = None,
        eigen_tol: float | str = "auto",
        kernel_params: dict[str, Any] | None = None,
        degree: float = 3,
        coef0: float = 1,
        verbose: bool = False,
    ) -> None:
        self.n_clusters, self.n_components, self.affinity = n_clusters, n_components, affinity
        self.assign_labels, self.n_init = assign_labels, n_init
        self.gamma, self.edges_per_point, self.n_neighbors = gamma, edges_per_point, n_neighbors
        self.random_state, self.n_jobs = random_state, n_jobs
        self.eigen_solver, self.eigen_tol = eigen_solver, eigen_tol
        self.kernel_params, self.degree, self.coef0 = kernel_params, degree, coef0
        self.verbose = verbose

    @property
    def _kernel(self) -> Any:
        if callable(self.affinity) and self.kernel_params:
            return partial(self.affinity, **self.kernel_params)
        return self.affinity

    @default_errstate
    def fit(self, X: Any, y: None = None) -> Self:
        """Sparsify the kernel on X, and cluster its lowest eigenvectors.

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
        count = positive_count("n_clusters", self.n_clusters)
        width = positive_count("n_components", self.n_components or count)
        check_choice("assign_labels", self.assign_labels, ("kmeans", "discretize", "cluster_qr"))
        check_eigen_solver(self.eigen_solver)
        X, rng = self._validated(X), generator(self.random_state)
        self._affinity = self._fit_graph(X, rng)
        self._embedding = embedding = Embedding(self._affinity, width, self.eigen_tol, rng)
        self._unit = np.abs(embedding.points).max()
        points = embedding.points[~embedding.is_stray] / self._unit
        found = self._assigned(points, count, int(rng.integers(2**31)))
        names, found = np.unique(found, return_inverse=True)
        self._centres = np.array([points[found == at].mean(axis=0) for at in range(len(names))])
        self.labels_ = self._nearest(embedding.points)
        self.labels_[~embedding.is_stray] = found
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
        return np.where(copied < 0, self._nearest(self._embedding.of_new(X)), self.labels_[copied])

    def _assigned(self, points: Floats, count: int, seed: int) -> Ints:
        if self.assign_labels == "kmeans":
            model = KMeans(count, n_init=self.n_init, random_state=seed, verbose=self.verbose)
            return model.fit_predict(points)
        if self.assign_labels == "cluster_qr":
            return cluster_qr(points)
        return discretize(points, random_state=seed)

    def _nearest(self, points: Floats) -> Ints:
        return pairwise_distances_argmin(points / self._unit, self._centres).astype(np.int64)
