"""Label spreading as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.multiclass import check_classification_targets

from .._runtime.floating_point import default_errstate
from .._runtime.options import check_number, generator
from .._runtime.types import Floats, Mask, Seed
from .._runtime.warning import warn
from ._base import GraphEstimator, positive_count
from ._diffusion import Schedule, normalized, spread


class LabelSpreading(ClassifierMixin, GraphEstimator):
    """Spread a few labels over the full kernel, in memory linear in the points.

    Parameters
    ----------
    kernel : str or callable
        "rbf", "knn", or anything else that `SpectralClustering` takes as its `affinity`. "knn" is
        scikit-learn's graph of neighbours, made symmetric.
    alpha : float, strictly between 0 and 1
        The share of a point's label that comes from the others.
    max_iter : int
        The most steps.
    tol : float
        The sum of a step's changes below which it is the last.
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

    Attributes
    ----------
    transduction_ : ndarray of shape (n,)
        The label of each fitted point.
    label_distributions_ : ndarray of shape (n, n_classes)
        Its probabilities.
    classes_ : ndarray
        The labels other than -1 and "-1".
    n_iter_ : int
        The steps that were taken.
    X_ : array or sparse matrix
        The fitted points.
    outliers_ : ndarray of bool, of shape (n,)
        The points that no label reached, which were labelled as new points are.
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
    sparsify.LaplacianSolver : With ``fixed=``, it interpolates values on a graph.

    Notes
    -----
    The steps are those of Zhou et al. [1]_, as scikit-learn takes them, and each is a pass over the
    whole kernel. Above 25,000 points they are first taken on a sparsifier, whose result is accepted
    if the whole kernel's last step moves at most 1% of the probability and of the labels.

    References
    ----------
    .. [1] D. Zhou, O. Bousquet, T. N. Lal, J. Weston and B. Scholkopf, "Learning with local and
       global consistency", NIPS 2003.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
    >>> np.bincount(LabelSpreading().fit(X, np.r_[0, np.full(38, -1), 1]).transduction_)
    array([20, 20])
    """

    _affinity_parameter = "kernel"

    def __init__(
        self,
        kernel: Any = "rbf",
        *,
        alpha: float = 0.2,
        max_iter: int = 30,
        tol: float = 1e-3,
        gamma: float | None = None,
        edges_per_point: float = 16,
        n_neighbors: int | None = 10,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.alpha = alpha
        self.max_iter = max_iter
        self.tol = tol
        self.gamma = gamma
        self.edges_per_point = edges_per_point
        self.n_neighbors = n_neighbors
        self.random_state = random_state
        self.n_jobs = n_jobs

    @default_errstate
    def fit(self, X: Any, y: Any) -> Self:
        """Build the graph on X, and spread the labels over it.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed the square matrix of weights.
        y : array of shape (n,)
            The labels, with -1 where there is none. Among text labels, "-1" means the same.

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
        >>> LabelSpreading().fit(X, np.r_[0, np.full(38, -1), 1]).classes_
        array([0, 1])
        """
        if check_number("alpha", self.alpha, at_most=1) == 1:
            raise ValueError("alpha must be below 1, or the labels would count for nothing")
        check_number("tol", self.tol, zero_allowed=True)
        schedule = Schedule(self.alpha, positive_count("max_iter", self.max_iter), self.tol)
        X, y = self._validated(X, y)
        is_labelled = _is_labelled(y)
        if not is_labelled.any():
            raise ValueError("every entry of y is -1, so there is no label to spread; give some")
        check_classification_targets(y[is_labelled] if y.dtype == object else y)
        self.X_ = X
        self.classes_ = np.unique(y[is_labelled])

        rng = generator(self.random_state)
        affinity = self._fit_affinity(X, rng)
        known = (y[:, None] == self.classes_).astype(float)
        scores, self.n_iter_ = spread(affinity, known, schedule, rng)
        if self.n_iter_ == self.max_iter:
            message = f"max_iter={self.max_iter} was reached without convergence. Raise it."
            warn(message, ConvergenceWarning)

        self.outliers_ = ~scores.any(axis=1)
        reached = np.flatnonzero(~self.outliers_)
        shares = affinity.filled_in(normalized(scores[reached]), reached)
        self.label_distributions_ = normalized(np.maximum(shares, 0))
        self.transduction_ = self.classes_[self.label_distributions_.argmax(axis=1)]
        return self

    @default_errstate
    def predict_proba(self, X: Any) -> Floats:
        """Average the fitted points' probabilities, by their weights to each point.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed its weights to the fitted points.

        Returns
        -------
        ndarray of shape (m, n_classes)
            Rows that sum to one, however far away a point is.

        See Also
        --------
        predict : The likeliest class.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> LabelSpreading().fit(X, np.r_[0, np.full(38, -1), 1]).predict_proba([[0.5]]).round(2)
        array([[1., 0.]])
        """
        X = self._new_points(X)
        everyone = np.arange(self._affinity.n_points)
        return self._affinity.means(X, self.label_distributions_, everyone)

    def predict(self, X: Any) -> np.ndarray:
        """Give each point its likeliest class.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed its weights to the fitted points.

        Returns
        -------
        ndarray of shape (m,)
            Entries of `classes_`.

        See Also
        --------
        predict_proba : The probabilities.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)][:, None]
        >>> LabelSpreading().fit(X, np.r_[0, np.full(38, -1), 1]).predict([[-5], [9]])
        array([0, 1])
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


def _is_labelled(y: np.ndarray) -> Mask:
    """Mark the entries other than -1, which NumPy turns into "-1" in a list of text labels."""
    if y.dtype.kind in "OUT":
        return ~np.isin(y.astype(str), ["-1", "-1.0"])
    return y != -1
