"""Least squares to full accuracy, preconditioned by a sample of the rows.

This is sketch-and-precondition, as in Blendenpik (Avron, Maymounkov and Toledo). A sample by
leverage scores has nearly the Gram matrix of A. So in the basis that whitens the sample, A is well
conditioned, and LSQR needs few steps. The iteration uses all of the rows, so the sample decides
only its speed.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from .._io.objects.labelled import in_order_of
from .._runtime.arrays import is_pandas
from .._runtime.floating_point import default_errstate
from .._runtime.jit import frozen
from .._runtime.options import generator
from .._runtime.types import Floats, Matrix, Seed
from .._sparsifier.sampling.rates import Sample
from .._sparsifier.scores.sketch import PROBES_PER_BATCH
from .._sparsifier.scores.tall_matrix import as_if_added, uniform_rows
from ._factor import EPS, Factor, row_blocks
from ._forms import read_matrix, read_values
from ._loops.compensated import add_dense_rows, add_sparse_rows
from ._sampling import extend_to_row_space
from ._tall_matrix import ExplicitMatrix, scaled_rows

_MAX_LSQR_STEPS = 300  # This guards against an endless loop.
# Columns whose sizes differ by at most this factor skip the echelon form, which is slow for a large
# null space. The solution of least norm then loses up to the square of it in accuracy.
_ALIKE = 2.0**6


@default_errstate
def lstsq(A: Any, b: Any, *, seed: Seed = None) -> Floats:
    """Find the x of least norm among those that minimise ``|A x - b|``.

    Parameters
    ----------
    A : array, frame or sparse matrix
        A matrix of n rows and d columns, of any rank. It should be tall.
    b : array of shape (n,) or (n, k)
        One right-hand side, or k of them. A Series or frame whose index holds the labels of A's
        rows is matched to them.
    seed : int, Generator, RandomState or None
        The source of randomness for the sample. It changes only the round-off in x.

    Returns
    -------
    ndarray of shape (d,) or (d, k)
        The solution for each right-hand side.

    Raises
    ------
    ValueError
        If the shapes do not match, an entry is no finite real number, or float64 cannot hold x or
        single it out.
    RuntimeError
        If the iteration does not converge.

    See Also
    --------
    sample_rows : Returns a sample of the rows itself.
    numpy.linalg.lstsq : Factors the whole matrix.

    Notes
    -----
    A sample of the rows is factored, and preconditions LSQR [1]_ on all of them. Iterative
    refinement then gives full accuracy. Each iteration takes two products with A. The factor adds
    at least ``O(d**3)`` time and ``O(d**2)`` memory.

    Rank is judged after scaling the columns alike. So, unlike `numpy.linalg.lstsq`, it does not
    drop a column for being in small units.

    References
    ----------
    .. [1] Paige and Saunders, "LSQR: An Algorithm for Sparse Linear Equations and Sparse Least
       Squares", 1982.

    Examples
    --------
    >>> t = np.linspace(0, 1, 10_000)
    >>> lstsq(np.vander(t, 3), 3 * t**2 + 2 * t + 1).round(12)
    array([3., 2., 1.])
    """
    rng = generator(seed)
    matrix = read_matrix(A)
    if is_pandas(A):
        b = in_order_of(b, A.index)
    sides = read_values(b, "b", matrix.shape[0], columns=True)
    sample, factor = extend_to_row_space(matrix, _sample(ExplicitMatrix(matrix), rng), rng)

    columns = sides[:, None] if sides.ndim == 1 else sides
    units = np.abs(columns).max(axis=0, initial=0)
    columns = columns / np.where(units > 0, units, 1)
    # The sample's own solution is a start whose error does not grow with the condition number.
    sampled = np.sqrt(sample.factors)[:, None] * columns[sample.rows]
    starts = factor.whitener.T @ (scaled_rows(matrix, sample).T @ sampled)
    x = np.zeros((matrix.shape[1], len(units)))
    if factor.rank > 0:
        for index in np.flatnonzero(units > 0):
            x[:, index] = _solve_and_refine(matrix, columns[:, index], factor, starts[:, index])

    with np.errstate(over="ignore"):
        x = _least_norm_solution(matrix, x, columns, factor) * units
    if not np.isfinite(x).all():
        raise ValueError("the solution is too large for float64; divide b by a common factor")
    return x[:, 0] if sides.ndim == 1 else x


def _sample(matrix: ExplicitMatrix, rng: np.random.Generator) -> Sample:
    """Sample rows in two rounds: uniformly, and then by their scores against that first sample.

    The samples of this scheme are large. They cost little beside a pass, and save many passes.
    """
    size = math.isqrt(len(matrix) * matrix.sample_size)
    if 2 * size >= len(matrix):
        return Sample.whole(len(matrix))
    first = uniform_rows(len(matrix), size, rng)
    scores = matrix.scores_in(matrix.take(first), PROBES_PER_BATCH, rng)
    return matrix.resample(matrix.bounded(as_if_added(scores, first.rows)), size, rng)


def _solve_and_refine(matrix: Matrix, b: Floats, factor: Factor, start: Floats) -> Floats:
    """Solve by LSQR for half the digits, and then refine from the true residual.

    LSQR alone is not backward stable: each product with A' rounds a residual that stays large.
    A correction takes that product once, carefully, and the rest on small vectors.
    """
    from scipy.sparse.linalg import LinearOperator, cg, lsqr  # Slow to import.

    whitener = factor.whitener
    round_off = EPS * float(np.linalg.norm(b))
    whitened = LinearOperator(
        (len(b), factor.rank),
        matvec=lambda y: matrix @ (whitener @ y),
        rmatvec=lambda r: whitener.T @ (r @ matrix),
        dtype=float,
    )
    x = whitener @ start
    step, stop_reason = lsqr(
        whitened,
        b - matrix @ x,
        atol=math.sqrt(EPS),
        btol=math.sqrt(EPS),
        conlim=0,
        iter_lim=_MAX_LSQR_STEPS,
    )[:2]
    lsqr_failed = stop_reason > 5  # SciPy's 6 is a hopeless condition, and 7 the limit on steps.
    x += whitener @ step

    last_length = math.inf
    while True:
        gradient = whitener.T @ _transposed_product(matrix, b - matrix @ x)
        step, cg_failed = cg(
            whitened.T @ whitened, gradient, rtol=0, atol=round_off, maxiter=_MAX_LSQR_STEPS
        )
        if cg_failed or lsqr_failed:
            raise RuntimeError(
                "the iteration did not converge: A is too close to a matrix of lower rank for a "
                "sample to precondition it; remove nearly dependent columns, or try another seed"
            )
        x += whitener @ step
        # A correction leaves the condition number times eps of the error, so mostly one will do.
        # Once the corrections stop shrinking, they are only round-off.
        length = float(np.linalg.norm(step))
        if EPS * factor.condition * length <= round_off or not length < last_length / 2:
            return x
        last_length = length


def _transposed_product(matrix: Matrix, r: Floats) -> Floats:
    """Compute A'r with compensated sums, which keep what each addition loses to round-off."""
    sums, lost = np.zeros((2, matrix.shape[1]))
    if sparse.issparse(matrix):
        indptr = frozen(matrix.indptr)
        indices = frozen(matrix.indices)
        add_sparse_rows(indptr, indices, frozen(matrix.data), r, sums, lost)
    else:
        for span, block in row_blocks(matrix, matrix.shape[1]):
            add_dense_rows(frozen(np.ascontiguousarray(block)), r[span], sums, lost)
    return sums + lost


def _least_norm_solution(matrix: Matrix, x: Floats, b: Floats, factor: Factor) -> Floats:
    """Move `x` to the solution of least norm, and check that the fit has not changed."""
    shortened = shortest(factor, x)
    if shortened is x:
        return x
    change_of_fit = np.linalg.norm(matrix @ (shortened - x), axis=0)
    allowed = (1e-9 + 1e3 * EPS * factor.condition) * np.linalg.norm(b, axis=0)
    if not (change_of_fit <= allowed).all():
        raise ValueError(
            "A has dependent columns in such different units that float64 cannot tell which "
            "solution is the shortest; scale the columns alike, or drop the dependent ones"
        )
    return shortened


def shortest(factor: Factor, x: Floats) -> Floats:
    """Move each column of `x` along the null space to its least norm, in the user's units.

    That takes off its projection on the null space. The factor's null vectors are orthonormal only
    once the columns are scaled, so the projection is a small least-squares problem. If the scales
    differ widely, the vectors are first put in echelon form and cleared of round-off. Without a
    null space, `x` itself is returned.
    """
    if factor.null.size == 0:
        return x
    nonzero = np.flatnonzero(factor.scales)
    scales = factor.scales[nonzero, None]
    null = factor.null[nonzero]
    x = x.copy()
    if scales.max() > _ALIKE * scales.min():
        noise = min(1e3 * EPS * factor.condition, 1e-9)
        null, pivots = _echelon_form(null / scales, scales, noise)
        # Zeroing the pivots first takes out the huge entries exactly, with nothing to cancel.
        scaled_x = x[nonzero] / scales
        x[nonzero] = scales * (scaled_x - null @ scaled_x[pivots])
        null = null * scales / scales[pivots].T
    # An orthogonalised basis would put round-off into the rows that must stay tiny.
    x[nonzero] -= null @ np.linalg.lstsq(null, x[nonzero], rcond=None)[0]
    return x


def _echelon_form(null: Floats, scales: Floats, noise: float) -> tuple[Floats, list[int]]:
    """Reduce the basis `null` in place, and return it with its pivot rows.

    The pivots are the rows that count most in the user's units, and end up holding the identity.
    """
    pivots: list[int] = []
    for step in range(null.shape[1]):
        _clear_round_off(null, noise)
        column = null[:, step]
        pivot = int(np.argmax(np.abs(column) * scales[:, 0]))
        pivots.append(pivot)
        column = column / column[pivot]
        null -= np.outer(column, null[pivot])
        null[:, step] = column
    _clear_round_off(null, noise)
    return null, pivots


def _clear_round_off(null: Floats, noise: float) -> None:
    """Zero the entries that are below `noise` times the largest of their vector.

    In a column of tiny unit, round-off would look like a cheap way to shorten the solution.
    """
    null[np.abs(null) < noise * np.abs(null).max(axis=0)] = 0
