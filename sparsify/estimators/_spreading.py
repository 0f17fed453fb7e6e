"""Label spreading as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import (
    ClassifierMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.multiclass import check_classification_targets

from .._graph.convert.listings import warn
from .._kernels.panels import ratio
from .._utils.floating_point import default_errstate
from .._utils.options import check_number, generator
from .._utils.types import Floats, Seed
from ._affinity import Affinity
from ._base import GraphEstimator, positive_count
from ._strays import firm_pieces

_MOST_DIRECT_PAIRS = 2e9  # Of a labelled point and any other; some twenty seconds' worth.


class LabelSpreading(ClassifierMixin, GraphEstimator):
    """Spread a few labels over a sparsifier of the full kernel, in memory linear in the points.

    Parameters
    ----------
    kernel : str or callable
        "rbf", "laplacian" or "self-tuning", or a function of two blocks of rows, as in
        `sparsify.KernelGraph`. With "knn" it is scikit-learn's graph of
        neighbours, made symmetric. With "precomputed", X is a symmetric matrix of weights.
    alpha : float, strictly between 0 and 1
        The share of a point's label that comes from the others.
    max_iter : int
        The most steps.
    tol : float
        The sum of a step's changes below which it is the last.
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

    Attributes
    ----------
    transduction_ : ndarray of shape (n,)
        The label of each fitted point.
    label_distributions_ : ndarray of shape (n, n_classes)
        Its probabilities.
    classes_ : ndarray
        The labels other than -1.
    n_iter_ : int
        The steps that were taken.
    X_ : array or sparse matrix
        The fitted points.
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
    sparsify.LaplacianSolver : With ``fixed=``, it interpolates values on a graph.

    Notes
    -----
    The steps are those of Zhou et al. [1]_. A sparsifier keeps few of a point's edges to labelled
    points, so for a built-in kernel the first step uses all of them. Outliers, and points that no
    step reaches, are labelled as new points are.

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

    _kernel_parameter = "kernel"

    def __init__(
        self,
        kernel: Any = "rbf",
        *,
        alpha: float = 0.2,
        max_iter: int = 30,
        tol: float = 1e-3,
        gamma: float | None = None,
        edges_per_point: float = 16,
        n_neighbors: int = 10,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel, self.alpha, self.max_iter, self.tol = kernel, alpha, max_iter, tol
        self.gamma, self.edges_per_point, self.n_neighbors = gamma, edges_per_point, n_neighbors
        self.random_state, self.n_jobs = random_state, n_jobs

    @default_errstate
    def fit(self, X: Any, y: Any) -> Self:
        """Sparsify the kernel on X, and spread the labels over it.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point a row, or if precomputed the square matrix of weights.
        y : array of shape (n,)
            The labels, with -1 where there is none.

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
        steps, (X, y) = positive_count("max_iter", self.max_iter), self._validated(X, y)
        if not (is_labelled := y != -1).any():
            raise ValueError("every entry of y is -1, so there is no label to spread; give some")
        check_classification_targets(y[is_labelled] if y.dtype == object else y)
        self.X_, self.classes_ = X, np.unique(y[is_labelled])
        self._affinity = affinity = self._fit_graph(X, generator(self.random_state))
        scores = self._spread(affinity, (y[:, None] == self.classes_).astype(float), steps)
        piece = firm_pieces(affinity.graph)
        is_held = (np.bincount(piece)[piece] > len(y) ** 0.5) | np.isin(piece, piece[is_labelled])
        reached = np.flatnonzero(scores.any(axis=1) & is_held)
        shares = affinity.filled_in(reached, _normalized(scores[reached]))
        self.label_distributions_ = _normalized(np.maximum(shares, 0))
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
        X, shares = self._new_points(X), self.label_distributions_
        return self._affinity.averages(X, shares, np.arange(len(shares)))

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

    def _spread(self, affinity: Affinity, known: Floats, steps: int) -> Floats:
        """`known` marks the labels. What has spread from them is kept apart, as `received`."""
        graph, sources = affinity.graph, np.flatnonzero(known.any(axis=1))
        scaling, adjacency = ratio(1, np.sqrt(graph.degrees))[:, None], graph.adjacency()
        adjacency = adjacency - sparse.diags_array(adjacency.diagonal())
        own, received = (1 - self.alpha) * known, np.zeros(known.shape)
        if affinity.is_exponential and len(sources) * len(known) <= _MOST_DIRECT_PAIRS:
            direct = affinity.sums_from(sources, (scaling * own)[sources])
        else:
            direct = adjacency @ (scaling * own)
        for step in range(steps):
            inflow, before = direct + adjacency @ (scaling * received), received
            received, self.n_iter_ = self.alpha * scaling * inflow, step + 1
            if np.abs(received - before).sum() < self.tol:
                break
        else:
            warn(f"max_iter={steps} was reached without convergence; raise it", ConvergenceWarning)
        return own + affinity.mean_of_copies(received)


def _normalized(scores: Floats) -> Floats:
    return scores / scores.sum(axis=1, keepdims=True)
