"""Lowering a few rows until no leverage score is above its bound.

This is Algorithm 1 of Cohen et al., "Uniform sampling for matrix approximation", which the paper
calls whack-a-mole. A row whose score is too high is scaled down until it meets its bound. That can
only raise the scores of the others, so the rows are swept again and again. Weights never rise, so
they converge. In the limit every lowered row sits at its bound, and scores sum to the rank, so few
rows are lowered.

Some weights tend to zero without reaching it. Those rows are recognised and dropped outright.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsymv, dsyr

from .._runtime.floating_point import default_errstate
from .._runtime.options import check_number
from .._runtime.types import Floats, Ints, Mask, Matrix
from .._sparsifier.sampling.rates import Sample
from ._factor import Factor, column_scales, gram_in, row_blocks, squared_rows
from ._forms import Tall
from ._tall_matrix import EXACT, scaled_rows

MAX_DENSE_COLUMNS = 2_000  # The d x d inverse then takes 32 MB.
MAX_DENSE_ENTRIES = 200_000_000  # The rows then take 1.6 GB.
_MAX_SWEEPS = 5_000  # This guards against an endless loop.
# The least factor by which one step multiplies a squared weight. A rank-one update loses as many
# digits, so a sweep ends early once the inverse has grown as much as two such steps allow.
_LEAST_FACTOR = 1e-4


@default_errstate
def reduce_coherence(
    A: Any, bound: Any, *, tol: float = 1e-6, weight: Hashable | None = "weight"
) -> Any:
    """Find row weights, most of them 1, that bring every leverage score within `bound`.

    Parameters
    ----------
    A : array, sparse matrix, networkx.Graph or Incidence
        A matrix of n rows and d columns. A graph stands for its incidence matrix. The limits are
        2,000 columns, and 200 million for rows times columns.
    bound : positive float, or one for each row
        The largest leverage score that a row may have.
    tol : float
        Scores end at most ``bound * (1 + tol)``, since the algorithm reaches `bound` only in the
        limit. A value below 1e-9 counts as 1e-9.
    weight : hashable or None
        If `A` is a graph, the edge attribute that holds its weights. None gives each edge weight 1.

    Returns
    -------
    ndarray or dict
        A weight between 0 and 1 for each row: the diagonal of W in ``W @ A``. For a NetworkX graph
        it is ``{(u, v): w}``, and an edge's conductance is multiplied by the square of w.

    Raises
    ------
    ValueError
        If the input is not valid or too large, or if the sizes of its rows differ so much that
        float64 loses a direction (by about 1e12).
    RuntimeError
        If the scores are not within the tolerance after 5,000 sweeps.

    See Also
    --------
    leverage_scores : Computes the scores that are bounded.

    Notes
    -----
    This is the whack-a-mole algorithm of [1]_. It sweeps over the rows and scales down each one
    whose score is too high. A sweep factors the matrix, and each change is a Sherman-Morrison
    update that costs ``O(d**2)``.

    The bounds of the rows that are changed sum to at most the rank (Theorem 2). So a single bound
    alpha changes at most ``d / alpha`` rows. Rows that carry more directions by themselves than
    their bounds allow get weight 0.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> reduce_coherence([[1], [1], [1], [1], [10]], 0.5).round(6)
    array([1. , 1. , 1. , 1. , 0.2])
    """
    tall = Tall(A, weight)
    tol = check_number("tol", tol, at_most=1)
    matrix = tall.matrix()
    bounds = tall.read_bounds(bound, "bound", positive=True)
    n, d = matrix.shape
    if d > MAX_DENSE_COLUMNS or n * d > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"a matrix of {n:,} x {d:,} is beyond the limit of {MAX_DENSE_COLUMNS:,} columns and "
            f"{MAX_DENSE_ENTRIES:,} entries, since every change updates a dense d x d inverse; "
            "to sample it, sample_rows needs no reweighting"
        )
    return tall.by_row(np.sqrt(_squared_weights(matrix, bounds, max(tol, 1e-9))))


def lowered(score: float, bound: float) -> float:
    """Return the factor 1 - gamma on a squared weight that takes its score to `bound` (Lemma 5)."""
    return bound * (1 - score) / (score * (1 - bound))


def whack(inverse: Floats, row: Floats, bound: float) -> float:
    """Lower a row to its bound, if it is above, and return the factor on its squared weight.

    The upper triangle of the Gram matrix's `inverse` is updated in place, by Sherman-Morrison.
    """
    image = dsymv(1.0, inverse, row)
    score = min(float(row @ image), 1.0)
    if score <= bound:
        return 1.0
    factor = max(lowered(score, bound), _LEAST_FACTOR)
    dsyr((1 - factor) / (1 - (1 - factor) * score), image, a=inverse, overwrite_a=True)
    return factor


def _squared_weights(matrix: Matrix, bounds: Floats, tol: float) -> Floats:
    """Sweep until every score is within its bound, and return the squares of the row weights."""
    directions = _unit_rows(matrix)
    squares = np.ones(matrix.shape[0])
    all_rows = np.arange(len(squares))
    rng = np.random.default_rng(0)  # Exact scores draw nothing from it.
    row_space = Factor(directions, EXACT)  # It spans the rows that are left, whatever they weigh.
    for sweep in range(_MAX_SWEEPS):
        weighted = scaled_rows(matrix, Sample(all_rows, squares))
        factor = Factor(weighted, tol / 100)
        if factor.rank < row_space.rank:
            raise ValueError(
                "the rows differ so much in size that float64 loses a direction; "
                "remove the smallest rows, or scale them up"
            )
        scores = np.minimum(factor.scores(weighted, None, rng, own=True), 1)
        if (scores <= bounds * (1 + tol)).all():
            return squares

        violating = np.flatnonzero(scores > bounds * (1 + tol / 2))
        shrinking = _sweep(weighted[violating], factor, bounds[violating])
        squares[violating] *= shrinking

        if sweep % 4 == 0 or shrinking.min() < 0.1:
            while True:
                vanishing = _vanishing_rows(directions, row_space, squares, bounds * (1 - tol))
                if len(vanishing) == 0:
                    break
                squares[vanishing] = 0
                directions = scaled_rows(directions, Sample(all_rows, np.sign(squares)))
                row_space = Factor(directions, EXACT)
    raise RuntimeError(
        f"after {_MAX_SWEEPS:,} sweeps a score is still {(scores / bounds).max() - 1:.2g} above "
        "its bound, relatively, since the bounds can only just be met; raise tol or the bounds"
    )


def _sweep(rows: Matrix, factor: Factor, bounds: Floats) -> Floats:
    """Lower each of the rows once, and return the factors on their squared weights."""
    inverse = np.eye(factor.rank, order="F")  # The whitened rows have the identity as Gram matrix.
    factors = np.ones(len(bounds))
    growth = 1.0
    for span, block in row_blocks(rows, factor.rank):
        for index, row in enumerate(block @ factor.whitener, span.start):
            factors[index] = whack(inverse, row, bounds[index])
            if factors[index] < 0.1:
                growth = inverse.diagonal().max()
            if growth > 1 / _LEAST_FACTOR**2:
                return factors
    return factors


def _vanishing_rows(directions: Matrix, row_space: Factor, squares: Floats, bounds: Floats) -> Ints:
    """Find rows whose weights tend to zero, which sweeps would take for ever to reach.

    If some rows alone carry j directions, their scores sum to at least j under any positive
    weights. Should their bounds not, they are dropped, and the rank pays for them as in the proof.
    Such rows are sought in ever larger groups of those whose weights have fallen furthest.
    """
    fall = -np.log(np.where(squares > 0, squares, 1))  # Rows that are dropped fall no more.
    for fraction in (0.5, 0.2, 0.05, 1e-3, 0.0):
        group = np.flatnonzero(fall > fraction * fall.max())
        rows = directions[group]
        shares, vectors = np.linalg.eigh(gram_in(rows, row_space.whitener))
        # The rows carry a direction alone if they lack no more of it than the factor can tell.
        carried_alone = row_space.whitener @ vectors[:, shares > 1 - row_space.error]
        carriers = group[_has_part_along(rows, carried_alone)]
        if len(carriers) and bounds[carriers].sum() <= carried_alone.shape[1]:
            return carriers
    return group[:0]


def _has_part_along(rows: Matrix, vectors: Floats) -> Mask:
    """Mark the rows that are not orthogonal to all of the columns of `vectors`."""
    squared_parts = np.empty(rows.shape[0])
    for span, block in row_blocks(rows, vectors.shape[1]):
        squared_parts[span] = squared_rows(block @ vectors)
    return squared_parts > EXACT


def _unit_rows(matrix: Matrix) -> Matrix:
    """Return a copy with its columns, and then its rows, scaled to a largest entry of about one."""
    if not sparse.issparse(matrix):
        scaled = matrix * column_scales(matrix)
        return scaled * column_scales(scaled.T)[:, None]
    scaled = matrix.copy()
    scaled.data *= column_scales(matrix)[scaled.indices]
    scaled.data *= np.repeat(column_scales(scaled.T.tocsr()), np.diff(scaled.indptr))
    return scaled
