"""The spectral embedding as a scikit-learn transformer."""

from typing import Any, Self

from sklearn.base import (
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)

from .._utils.floating_point import default_errstate
from .._utils.options import generator
from .._utils.types import Floats, Seed
from ._base import GraphEstimator, check_eigen_solver, positive_count
from ._strays import Embedding


class SpectralEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, GraphEstimator):
    """Laplacian eigenmaps of a sparsifier of the full kernel, in memory linear in the points.

    Parameters
    ----------
    n_components : int
        The dimensions of the embedding.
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

    Attributes
    ----------
    embedding_ : ndarray of shape (n, n_components)
        The fitted points' places, scaled as scikit-learn's are.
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
    sparsify.spectral_embedding : The embedding of a graph itself, without sampling.

    Notes
    -----
    No dimension is spent on outliers. A group that is barely attached, and has fewer points than
    ``sqrt(n)`` and than a tenth of n over the dimensions, is left out and placed as new points are.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 3))
    >>> SpectralEmbedding(2, random_state=0).fit_transform(X).shape
    (300, 2)
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        affinity: Any = "rbf",
        gamma: float | None = None,
        edges_per_point: float = 16,
        n_neighbors: int = 10,
        random_state: Seed = None,
        n_jobs: int | None = None,
        eigen_solver: str | None = None,
        eigen_tol: float | str = "auto",
    ) -> None:
        self.n_components, self.affinity = n_components, affinity
        self.gamma, self.edges_per_point, self.n_neighbors = gamma, edges_per_point, n_neighbors
        self.random_state, self.n_jobs = random_state, n_jobs
        self.eigen_solver, self.eigen_tol = eigen_solver, eigen_tol

    @default_errstate
    def fit(self, X: Any, y: None = None) -> Self:
        """Sparsify the kernel on X, and find its lowest eigenvectors.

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
        transform : Places any points.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> SpectralEmbedding(1).fit(X).embedding_.shape
        (40, 1)
        """
        count = positive_count("n_components", self.n_components)
        check_eigen_solver(self.eigen_solver)
        X, rng = self._validated(X), generator(self.random_state)
        self._embedding = Embedding(self._fit_graph(X, rng), count + 1, self.eigen_tol, rng)
        self.embedding_, self._n_features_out = self._embedding.points[:, 1:].copy(), count
        return self

    def fit_transform(self, X: Any, y: None = None) -> Floats:
        """Fit to X, and return its embedding.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed the square matrix of weights.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n, n_components)
            A copy of `embedding_`.

        See Also
        --------
        transform : Places other points.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> SpectralEmbedding(1).fit_transform(X).shape
        (40, 1)
        """
        return self.fit(X).embedding_.copy()

    @default_errstate
    def transform(self, X: Any) -> Floats:
        """Place points by Nystrom's extension: the mean of the fitted ones, by weight.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed its weights to the fitted points.

        Returns
        -------
        ndarray of shape (m, n_components)
            A copy of a fitted point gets that point's place.

        See Also
        --------
        fit_transform : Gives the fitted points' places.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> SpectralEmbedding(1).fit(X).transform([[0.5], [100.0]]).shape
        (2, 1)
        """
        X = self._new_points(X)
        return self._embedding.of_new(X)[:, 1:]
