"""Leverage scores, the paper's estimates of them, and its way to sample by them.

Everywhere here, A is an n x d array, frame or sparse matrix, or else a NetworkX graph, an
``(edge_index, edge_weight)`` or an `Incidence`, which stands for its incidence matrix. Values for a
NetworkX graph are ``{(u, v): value}``.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._scores import theorems
from .._scores.tall_matrix import TallMatrix
from .._utils.floating_point import default_errstate
from .._utils.options import check_count, check_number, generator
from .._utils.types import Seed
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
    """For each row a of `A`, ``a' (A'A)^+ a``. They lie between 0 and 1, and sum to the rank.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A graph stands for its incidence matrix. An array or frame is never read as a graph.
    against : the same, optional
        A matrix B on the same columns, for the *generalized* scores ``a' (B'B)^+ a``. They are
        infinite for a row outside the row space of B.
    theta : float, at least 0
        0 gives exact scores. Otherwise each result lies between the truth and ``d**theta`` times
        it, all but with probability 1e-6. A larger theta takes fewer random probes.
    weight : hashable or None
        For a graph, as in `sparsify`.
    seed : int, Generator, RandomState or None

    Returns
    -------
    ndarray, or ``{(u, v): score}`` for a NetworkX graph

    Raises
    ------
    ValueError
        If an entry is no finite real number, or the columns do not match.

    Examples
    --------
    >>> leverage_scores([[1, 0], [1, 0], [0, 1e-9]]).round(9)
    array([0.5, 0.5, 1. ])
    >>> leverage_scores([[2, 0], [0, 1]], against=[[1, 0]]).round(9)
    array([ 4., inf])
    """
    tall, rng = Tall(A, weight), generator(seed)
    if against is not None:
        rows, other = tall.rows_beside(against, weight)
        return tall.by_row(theorems.overestimates(rows, other, _spread(rows, theta), rng))
    rows = tall.rows()
    return tall.by_row(np.minimum(theorems.overestimates(rows, rows, _spread(rows, theta), rng), 1))


@default_errstate
def uniform_estimates(
    A: Any, m: int, *, theta: float = 0.0, weight: Hashable | None = "weight", seed: Seed = None
) -> Any:
    """Upper bounds on all leverage scores, from `m` rows chosen uniformly (Theorem 1).

    A row in the sample gets its generalized score t against it, and any other ``1 / (1 + 1/t)``.
    The expected sum is at most ``n d / m``, times ``d**theta``. The other parameters, the result
    and the errors are those of `leverage_scores`.

    Examples
    --------
    >>> uniform_estimates(np.ones((5, 1)), 1, seed=0).round(9).tolist().count(0.5)
    4
    """
    tall = Tall(A, weight)
    rows, size = tall.rows(), _sample_size(m, tall)
    return tall.by_row(
        theorems.uniform_estimates(rows, size, _spread(rows, theta), generator(seed))
    )


@default_errstate
def unweighted_estimates(
    A: Any, m: int, *, theta: float = 0.0, weight: Hashable | None = "weight", seed: Seed = None
) -> Any:
    """Upper bounds on all leverage scores, from rows kept with probability m / n (Theorem 4).

    They are generalized scores against those rows, at most 1. With high probability, sampling by
    them needs ``O(n d log(d) / (m epsilon**2))`` rows. The other parameters, the result and the
    errors are those of `leverage_scores`.
    """
    tall, rng = Tall(A, weight), generator(seed)
    rows, size = tall.rows(), _sample_size(m, tall)
    return tall.by_row(theorems.unweighted_estimates(rows, size, _spread(rows, theta), rng))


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
    """Tighter upper bounds on the leverage scores, from too small a sample (Theorem 3).

    With probability ``1 - O(d**(1 - c/3))`` they are upper bounds again, and sum to at most
    ``3 d / alpha``, times ``d**theta``.

    Parameters
    ----------
    bounds : float, or one for each row
        Upper bounds on the scores; 1 is always one.
    alpha : float, above 0 and at most 1
        A row is sampled with probability ``9 alpha c log(d)`` times its bound.
    c : float
        The constant of `sample_by_scores`.

    The other parameters, the result and the errors are those of `leverage_scores`.
    """
    alpha, c = check_number("alpha", alpha, at_most=1), check_number("c", c)
    tall, rng = Tall(A, weight), generator(seed)
    rows, bounds = tall.rows(), tall.read_bounds(bounds, "bounds", positive=False)
    spread = _spread(rows, theta)
    return tall.by_row(theorems.undersampled_estimates(rows, bounds, alpha, c, spread, rng))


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
    """The paper's ``Sample``: keep each row with probability ``min(1, alpha c log(d) score)``.

    A kept row is divided by the root of that. If the `scores` are upper bounds on the leverage
    scores and ``alpha = epsilon**-2``, the error is at most epsilon, except with probability
    ``2 d**(1 - c/3)`` (Lemma 4). Nothing is measured or repaired. For a graph, the result holds
    rows of its incidence matrix. The other parameters are those of `leverage_scores`.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(20_000, 10))
    >>> sample_by_scores(A, leverage_scores(A), 0.5**-2, seed=0).error.epsilon < 0.5
    True
    """
    rate = check_number("alpha", alpha) * check_number("c", c)
    tall = Tall(A, weight)
    scores = tall.read_bounds(scores, "scores", positive=False)
    rate *= theorems.log_dimension(tall.rows())
    return RowSample(tall.matrix(), theorems.coin_sample(scores, rate, generator(seed)), like=A)


def _spread(rows: TallMatrix, theta: Any) -> float:
    theta = check_number("theta", theta, zero_allowed=True)
    return float(np.exp(min(theta * np.log(max(rows.dimension, 1)), 200)))


def _sample_size(m: Any, tall: Tall) -> int:
    if (size := check_count("m", m)) > tall.count:
        raise ValueError(f"m must be at most the {tall.count:,} rows of A, not {m!r}")
    return size
