"""The spectral embedding as a scikit-learn transformer."""

from typing import Any, Self

from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from .._runtime.floating_point import default_errstate
from .._runtime.options import generator
from .._runtime.types import Floats, Seed
from ._base import GraphEstimator, check_eigen_solver, positive_count
from ._eigenmap import Eigenmap

# Unlike a cluster, a dimension that runs along a coherent group is of use. So a smaller group than
# this share of the points never takes one.
_WORTH_A_DIMENSION = 0.01


class SpectralEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, GraphEstimator):
    """Laplacian eigenmaps of a full kernel or of neighbours, in memory linear in the points.

    Parameters
    ----------
    n_components : int
        The dimensions of the embedding.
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

    Attributes
    ----------
    embedding_ : ndarray of shape (n, n_components)
        The fitted points' places, with scikit-learn's scale and signs.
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
    sparsify.spectral_embedding : The embedding of a graph, without any rule for outliers.

    Notes
    -----
    No dimension is spent on outliers. A group that is barely attached, and has fewer points than
    ``sqrt(n)`` and than a tenth of n over the dimensions, is set aside. If it holds 1% of the
    points, it stays where the other points have too few separate groups to use every dimension.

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
        affinity: Any = "auto",
        gamma: float | None = None,
        edges_per_point: float = 16,
        n_neighbors: int | None = 10,
        random_state: Seed = None,
        n_jobs: int | None = None,
        eigen_solver: str | None = None,
        eigen_tol: float | str = "auto",
    ) -> None:
        self.n_components = n_components
        self.affinity = affinity
        self.gamma = gamma
        self.edges_per_point = edges_per_point
        self.n_neighbors = n_neighbors
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.eigen_solver = eigen_solver
        self.eigen_tol = eigen_tol

    @default_errstate
    def fit(self, X: Any, y: None = None) -> Self:
        """Build the graph on X, and find its lowest eigenvectors.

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
        X = self._validated(X)
        rng = generator(self.random_state)

        affinity = self._fit_affinity(X, rng)
        self._warn_if_neighbours_fall_apart()
        self._eigenmap = Eigenmap(
            affinity,
            count=count + 1,
            n_groups=count + 1,
            smallest_group=_WORTH_A_DIMENSION * X.shape[0],
            tolerance=self.eigen_tol,
            rng=rng,
        )
        self.outliers_ = self._eigenmap.is_outlier
        self.embedding_ = self._eigenmap.points[:, 1:].copy()  # The first vector is constant.
        self._n_features_out = count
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
        return self._eigenmap.of_new(X)[:, 1:]
