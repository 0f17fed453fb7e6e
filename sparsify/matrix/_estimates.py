"""Leverage scores, the paper's estimates of them, and its way to sample by them.

Everywhere here, A is an n x d array, frame or sparse matrix, or else a NetworkX graph, an
``(edge_index, edge_weight)`` or an `Incidence`, which stands for its incidence matrix. Values for a
NetworkX graph are ``{(u, v): value}``.
"""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._runtime.floating_point import default_errstate
from .._runtime.options import check_count, check_number, generator
from .._runtime.types import Seed
from .._sparsifier.sampling.rates import Sample, coin_sample
from .._sparsifier.scores.tall_matrix import TallMatrix, as_if_added, overestimates, uniform_rows
from ._forms import Tall
from ._sampling import RowSample


@default_errstate
def leverage_scores(
    A: Any,
    *,
    against: Any = None,
    theta: float = 0.0,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Any:
    """Compute the leverage score ``a' (A'A)^+ a`` of each row a of `A`.

    The scores lie between 0 and 1, and sum to the rank.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A matrix of n rows and d columns. A graph stands for its incidence matrix. An array or frame
        is never read as a graph.
    against : array, sparse matrix, networkx.Graph or Incidence, optional
        A matrix B on the same columns, for the *generalized* scores ``a' (B'B)^+ a``. They are
        infinite for a row outside the row space of B.
    theta : float, at least 0
        With 0 the scores are exact. Otherwise each lies between the true score and ``d**theta``
        times it, except with probability 1e-6. A larger theta takes fewer random probes.
    weight : hashable or None
        If `A` is a graph, the edge attribute that holds its weights. None gives each edge weight 1.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    ndarray or dict
        A score for each row. For a NetworkX graph it is ``{(u, v): score}``.

    Raises
    ------
    ValueError
        If an entry is no finite real number, or the columns do not match.

    See Also
    --------
    uniform_estimates : Bounds the scores from a sample of the rows.
    sparsify.leverage_scores : Estimates a graph's scores to a relative error.

    Notes
    -----
    Exact scores of a dense matrix cost ``O(n d**2)``. With a positive `theta`, a
    Johnson-Lindenstrauss sketch replaces the d columns by a few random probes [1]_.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> leverage_scores([[1, 0], [1, 0], [0, 1e-9]]).round(9)
    array([0.5, 0.5, 1. ])
    >>> leverage_scores([[2, 0], [0, 1]], against=[[1, 0]]).round(9)
    array([ 4., inf])
    """
    tall = Tall(A, weight)
    rng = generator(seed)
    if against is not None:
        rows, other = tall.rows_beside(against, weight)
        return tall.by_row(overestimates(rows, other, _allowed_spread(rows, theta), rng))
    rows = tall.rows()
    scores = overestimates(rows, rows, _allowed_spread(rows, theta), rng)
    return tall.by_row(np.minimum(scores, 1))


@default_errstate
def uniform_estimates(
    A: Any, m: int, *, theta: float = 0.0, weight: Hashable | None = "weight", seed: Seed = None
) -> Any:
    """Bound all leverage scores from above, from `m` rows chosen uniformly.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A matrix of n rows and d columns. A graph stands for its incidence matrix.
    m : int
        The number of rows to sample, at most n.
    theta : float, at least 0
        The accuracy of the scores against the sample. With 0 they are exact. A larger value takes
        fewer random probes, and lets them be up to ``d**theta`` times too large.
    weight : hashable or None
        If `A` is a graph, the edge attribute that holds its weights. None gives each edge weight 1.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    ndarray or dict
        An upper bound for each row. For a NetworkX graph it is ``{(u, v): bound}``.

    Raises
    ------
    ValueError
        If an entry is no finite real number, or `m` or `theta` is out of range.

    See Also
    --------
    leverage_scores : Computes the scores themselves.
    sample_by_scores : Samples rows by such bounds.

    Notes
    -----
    This is Theorem 1 of [1]_. A row in the sample gets its generalized score t against the sample,
    and any other row gets ``1 / (1 + 1/t)``. The expected sum is at most ``n d / m``, times
    ``d**theta``. Only the sample is factored.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> uniform_estimates(np.ones((5, 1)), 1, seed=0).round(9).tolist().count(0.5)
    4
    """
    tall = Tall(A, weight)
    rng = generator(seed)
    sample = uniform_rows(tall.count, _check_sample_size(m, tall), rng)
    scores = _scores_against(tall.rows(), sample, theta, rng)
    return tall.by_row(np.minimum(as_if_added(scores, sample.rows), 1))


@default_errstate
def unweighted_estimates(
    A: Any, m: int, *, theta: float = 0.0, weight: Hashable | None = "weight", seed: Seed = None
) -> Any:
    """Bound all leverage scores from above, from rows kept with probability m / n.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A matrix of n rows and d columns. A graph stands for its incidence matrix.
    m : int
        The expected number of rows in the sample, at most n.
    theta : float, at least 0
        The accuracy of the scores against the sample. With 0 they are exact. A larger value takes
        fewer random probes, and lets them be up to ``d**theta`` times too large.
    weight : hashable or None
        If `A` is a graph, the edge attribute that holds its weights. None gives each edge weight 1.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    ndarray or dict
        An upper bound for each row. For a NetworkX graph it is ``{(u, v): bound}``.

    Raises
    ------
    ValueError
        If an entry is no finite real number, or `m` or `theta` is out of range.

    See Also
    --------
    uniform_estimates : Gives tighter bounds from a sample of exactly m rows.
    sample_by_scores : Samples rows by such bounds.

    Notes
    -----
    This is Theorem 4 of [1]_. The bounds are the generalized scores against the sample, capped at
    1. With high probability, sampling by them needs ``O(n d log(d) / (m epsilon**2))`` rows.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(200, 3))
    >>> bool((unweighted_estimates(A, 50, seed=0) >= leverage_scores(A)).all())
    True
    """
    tall = Tall(A, weight)
    rng = generator(seed)
    kept = np.flatnonzero(rng.random(tall.count) * tall.count < _check_sample_size(m, tall))
    scores = _scores_against(tall.rows(), Sample.unweighted(kept), theta, rng)
    return tall.by_row(np.minimum(scores, 1))


@default_errstate
def undersampled_estimates(
    A: Any,
    bounds: Any,
    alpha: float,
    *,
    c: float = 6.0,
    theta: float = 0.0,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> Any:
    """Tighten upper bounds on the leverage scores, from a sample too small to approximate `A`.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A matrix of n rows and d columns. A graph stands for its incidence matrix.
    bounds : float, or one for each row
        Upper bounds on the scores. The value 1 is always valid.
    alpha : float, above 0 and at most 1
        A row is sampled with probability ``9 alpha c log(d)`` times its bound.
    c : float
        The constant of `sample_by_scores`.
    theta : float, at least 0
        The accuracy of the scores against the sample. With 0 they are exact. A larger value takes
        fewer random probes, and lets them be up to ``d**theta`` times too large.
    weight : hashable or None
        If `A` is a graph, the edge attribute that holds its weights. None gives each edge weight 1.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    ndarray or dict
        An upper bound for each row. For a NetworkX graph it is ``{(u, v): bound}``.

    Raises
    ------
    ValueError
        If an entry is no finite real number, `bounds` does not match the rows, or an option is out
        of range.

    See Also
    --------
    uniform_estimates : Gives first bounds from a uniform sample.
    sample_by_scores : Samples rows by such bounds.

    Notes
    -----
    This is Theorem 3 of [1]_. With probability ``1 - O(d**(1 - c/3))`` the results are upper bounds
    again, and sum to at most ``3 d / alpha``, times ``d**theta``.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(2_000, 3))
    >>> bool(undersampled_estimates(A, 1.0, 0.01, seed=0).sum() <= 3 * 3 / 0.01)
    True
    """
    alpha = check_number("alpha", alpha, at_most=1)
    c = check_number("c", c)
    tall = Tall(A, weight)
    rng = generator(seed)
    rows = tall.rows()
    bounds = tall.read_bounds(bounds, "bounds", positive=False)

    rate = 9 * alpha * c * math.log(max(rows.dimension, 2))
    kept, factors = coin_sample(bounds, rate, rng)
    scores = _scores_against(rows, Sample(kept, 0.75 * alpha * factors), theta, rng)
    return tall.by_row(np.minimum(scores, bounds))


@default_errstate
def sample_by_scores(
    A: Any,
    scores: Any,
    alpha: float,
    *,
    c: float = 6.0,
    weight: Hashable | None = "weight",
    seed: Seed = None,
) -> RowSample:
    """Keep each row with probability ``min(1, alpha c log(d) score)``, and rescale it.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A matrix of n rows and d columns. A graph stands for its incidence matrix.
    scores : float, or one for each row
        Upper bounds on the leverage scores.
    alpha : float
        The sampling rate. For an error of epsilon, pass ``epsilon**-2``.
    c : float
        The oversampling constant. A larger one keeps more rows and fails less often.
    weight : hashable or None
        If `A` is a graph, the edge attribute that holds its weights. None gives each edge weight 1.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    RowSample
        The kept rows, each divided by the square root of its probability. For a graph they are rows
        of its incidence matrix.

    Raises
    ------
    ValueError
        If an entry is no finite real number, `scores` does not match the rows, or an option is out
        of range.

    See Also
    --------
    sample_rows : Estimates the scores too, and measures the sample.

    Notes
    -----
    This is the procedure ``Sample`` of [1]_. If the `scores` are upper bounds on the leverage
    scores and ``alpha = epsilon**-2``, the error is at most epsilon, except with probability
    ``2 d**(1 - c/3)`` (Lemma 4). Nothing is measured or repaired.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(20_000, 10))
    >>> sample_by_scores(A, leverage_scores(A), 0.5**-2, seed=0).error.epsilon < 0.5
    True
    """
    rate = check_number("alpha", alpha) * check_number("c", c)
    tall = Tall(A, weight)
    scores = tall.read_bounds(scores, "scores", positive=False)
    rate *= math.log(max(tall.rows().dimension, 2))
    return RowSample(tall.matrix(), coin_sample(scores, rate, generator(seed)), like=A)


def _scores_against(rows: TallMatrix, sample: Sample, theta: Any, rng: np.random.Generator) -> Any:
    """Bound from above the generalized score of each row against a sample of the rows."""
    return overestimates(rows, rows.take(sample), _allowed_spread(rows, theta), rng)


def _allowed_spread(rows: TallMatrix, theta: Any) -> float:
    """Return d**theta, the factor by which a score may be too large, capped to stay finite."""
    theta = check_number("theta", theta, zero_allowed=True)
    return float(np.exp(min(theta * np.log(max(rows.dimension, 1)), 200)))


def _check_sample_size(m: Any, tall: Tall) -> int:
    size = check_count("m", m)
    if size > tall.count:
        raise ValueError(f"m must be at most the {tall.count:,} rows of A, not {m!r}")
    return size
