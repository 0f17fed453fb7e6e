"""A few rescaled rows that approximate a tall matrix.

Rows are kept with probabilities in proportion to estimates of their leverage scores, and rescaled
so that the sample's Gram matrix is unbiased. The error of a sample is measured exactly: in a basis
that whitens the matrix, it is the range of the eigenvalues of the sample's Gram matrix.

Sampling alone leaves it to chance whether the whole row space is kept. A row outside the sample's
row space has an infinite score against it, and such rows are added until none is left. To meet a
budget, the rows of lowest score then go, except for those of one basis.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._measure.error import SpectralError
from .._runtime.caching import cached_property
from .._runtime.floating_point import default_errstate
from .._runtime.lanes import LANES
from .._runtime.options import check_count, check_proved, generator, read_target
from .._runtime.progress import Progress
from .._runtime.types import Ints, Matrix, Seed
from .._sparsifier.sampling.rates import Rates, Sample
from .._sparsifier.scores.log import Log, Round
from .._sparsifier.scores.proved import proved_sample
from .._sparsifier.scores.schemes import Method, read_method
from .._sparsifier.search import Trial, random_model, smallest_sample
from ._factor import Factor, gram_in, squared_rows
from ._forms import is_graph, read_matrix
from ._tall_matrix import EXACT, ROUGH, ExplicitMatrix, scaled_rows

# At most this many searches, each with new coins, look for a sample close to epsilon. To find it
# again, compare the rows kept of a matrix in which a few rows carry each direction.
_DRAWS = 8


class RowSample:
    """Rescaled rows of a matrix A, as `sample_rows` and `sample_by_scores` return them.

    Attributes
    ----------
    indices : ndarray
        The kept rows of A, in ascending order.
    scales : ndarray
        Row k of the sample is ``scales[k] * A[indices[k]]``.
    matrix : ndarray or sparse matrix
        The sample. It is in compressed rows (CSR) if A is sparse.
    rounds : tuple of Round
        A record of each estimate of the leverage scores.

    See Also
    --------
    sparsify.matrix.sample_rows : Returns a sample.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(200, 3))
    >>> sample = sample_rows(A, rows=20, seed=0)
    >>> np.allclose(sample.matrix, sample.scales[:, None] * A[sample.indices])
    True
    """

    def __init__(
        self, source: Matrix, sample: Sample, rounds: tuple[Round, ...] = (), like: Any = None
    ) -> None:
        self._source = source
        self.rounds = rounds
        self.indices = sample.rows
        self.scales = np.sqrt(sample.factors)
        self.matrix = scaled_rows(source, sample)
        if isinstance(like, sparse.spmatrix):
            self.matrix = sparse.csr_matrix(self.matrix)

    @cached_property
    @default_errstate
    def error(self) -> SpectralError:
        """The range of ``|matrix @ x|**2 / |A @ x|**2``, as a `SpectralError`.

        It is computed on first use. A must not have changed by then.
        """
        return _measure_error(Factor(self._source, EXACT), self.matrix)

    def __repr__(self) -> str:
        return f"RowSample({len(self.indices):,} of {self._source.shape[0]:,} rows)"


@default_errstate
def sample_rows(
    A: Any,
    *,
    epsilon: float | None = None,
    rows: int | None = None,
    method: Method = "auto",
    proved: bool = False,
    seed: Seed = None,
    progress: bool | None = None,
) -> RowSample:
    """Sample rescaled rows S of `A`, so that ``|S x|`` is close to ``|A x|`` for every x.

    Give at most one of `epsilon` and `rows`. The default is ``epsilon=0.5``.

    Parameters
    ----------
    A : array or sparse matrix
        A matrix of n rows and d columns, of any rank.
    epsilon : float, strictly between 0 and 1
        Keep the fewest rows found with ``(1 - epsilon) A'A <= S'S <= (1 + epsilon) A'A``. That is
        measured, which takes a Gram matrix of A. If no sample passes, all rows come back.
    rows : int
        Keep this many rows, or all if there are no more. They have A's row space.
    method : str or GenericScheme
        How leverage scores are estimated. The choices are those of `sparsify.sparsify`. Here
        "auto" is halving that skips levels, and solves directly once that is quicker.
    proved : bool
        With `epsilon`, skip the measurement and sample at the rate for which [1]_ proves that
        error. This keeps far more rows.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.
    progress : bool or None
        Whether to show a progress bar. By default it shows on long work in a terminal or notebook.

    Returns
    -------
    RowSample
        With `indices`, `scales`, `matrix`, `error` and `rounds`.

    Raises
    ------
    TypeError
        If A is a graph.
    ValueError
        If A is no matrix of finite real numbers, an option is out of range, or `rows` is below the
        rank.

    See Also
    --------
    lstsq : Solves least squares with such a sample as the preconditioner.
    sparsify.sparsify : Samples the edges of a graph.

    Notes
    -----
    Rows are sampled by leverage scores, which a scheme of [1]_ estimates from uniform samples. With
    `epsilon`, a search measures samples of several sizes. The Gram matrix for that costs
    ``O(n d**2)`` if A is dense, and each size costs a d x d eigenvalue problem.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> A = np.random.default_rng(0).standard_t(1, size=(20_000, 10))
    >>> sample = sample_rows(A, epsilon=0.5, seed=0)
    >>> len(sample.indices) < 200, sample.error.epsilon <= 0.5
    (True, True)
    """
    if is_graph(A):
        raise TypeError("sample_rows takes a matrix; for a graph use sparsify or Sparsifier")
    if epsilon is not None and rows is not None:
        raise ValueError("give only one of epsilon= and rows=, not both together")
    if rows is None:
        size = None
        epsilon = read_target(epsilon, None, None).epsilon
    else:
        size = check_count("rows", rows)
    check_proved(proved, epsilon)
    scheme = read_method(method)
    rng = generator(seed)
    matrix = ExplicitMatrix(read_matrix(A))
    if size is not None and size >= len(matrix):
        return RowSample(matrix.matrix, Sample.whole(len(matrix)), like=A)
    with Progress(progress) as progress_bar:
        log = Log(progress_bar)
        if epsilon is None:
            sample = matrix.resample(scheme(matrix, rng, log), size or 0, rng)
            sample = _swap_to_row_space(matrix.matrix, sample, rng)
        elif proved:
            sample = proved_sample(matrix, scheme, epsilon, rng, log)
        else:
            scores = scheme(matrix, rng, log)
            sample = _fewest_rows_within(matrix.matrix, Rates(scores), epsilon, rng, progress_bar)
    return RowSample(matrix.matrix, sample, tuple(log.rounds), like=A)


class _ExactBounds(NamedTuple):
    """Bounds on a sample's error that are already final, in the form that the search asks for."""

    estimate: SpectralError

    def lies_within(self, lower: float, upper: float) -> bool:
        return lower <= self.estimate.lower and self.estimate.upper <= upper


def _fewest_rows_within(
    matrix: Matrix, rates: Rates, epsilon: float, rng: np.random.Generator, progress_bar: Progress
) -> Sample:
    """Search for the smallest sample whose measured error is at most `epsilon`."""
    whole = Factor(matrix, max(epsilon / 1000, EXACT))
    if whole.rank == 0:
        return Sample.whole(0)

    def attempt(coin_seed: int, size: int) -> Trial:
        progress_bar.step(f"measuring {size:,} rows")
        sample = rates.weighted(*rates.by_priority(size, np.random.default_rng(coin_seed)))
        error = _measure_error(whole, scaled_rows(matrix, sample))
        slack = whole.error * error.upper
        widened = SpectralError(error.lower - slack, error.upper + slack + 1e-300)
        return Trial(sample, _ExactBounds(widened), may_rescale=True)

    model = random_model(rates, whole.rank, epsilon, margin=1e-3)
    for _ in range(_DRAWS):
        # The same coins for every size make the error fall steadily.
        coin_seed = int(rng.integers(2**63))
        best = smallest_sample(model, partial(attempt, coin_seed), epsilon)
        if len(best.rows) in (whole.rank, matrix.shape[0]):
            break
        # An error far below epsilon means that these coins waited long for one needed row. Only
        # then may other coins do better.
        if _measure_error(whole, scaled_rows(matrix, best)).epsilon > 0.9 * epsilon:
            break
        model = model.below(best, first_rate=rates.rate_for(len(best.rows) - 1))
    return best


def _measure_error(whole: Factor, sample: Matrix) -> SpectralError:
    """Compute the range of ``|sample @ x|**2 / |A @ x|**2``, where `whole` is the factor of A."""
    if whole.rank == 0:
        return SpectralError(1.0, 1.0)
    values = np.linalg.eigvalsh(gram_in(sample, whole.whitener))
    return SpectralError(max(float(values[0]), 0.0), float(values[-1]))


def extend_to_row_space(
    matrix: Matrix, sample: Sample, rng: np.random.Generator
) -> tuple[Sample, Factor]:
    """Add rows to the sample until it has the matrix's row space, and return it with its factor."""
    while True:
        factor = Factor(scaled_rows(matrix, sample), ROUGH)
        missing = matrix.shape[1] - factor.rank
        if missing == 0 or len(sample.rows) == matrix.shape[0]:
            return sample, factor
        is_outside = np.isinf(factor.scores(matrix, LANES, rng))
        is_outside[sample.rows] = False
        if not is_outside.any():
            return sample, factor
        # By Theorem 1, a uniform sample this large leaves few of the others still outside.
        added = rng.permutation(np.flatnonzero(is_outside))[: 8 * missing]
        rows = np.concatenate([sample.rows, added])
        factors = np.concatenate([sample.factors, np.ones(len(added))])
        order = np.argsort(rows)
        sample = Sample(rows[order], factors[order])


def _swap_to_row_space(matrix: Matrix, sample: Sample, rng: np.random.Generator) -> Sample:
    """Return a sample of the same size that has the matrix's row space."""
    size = len(sample.rows)
    larger, factor = extend_to_row_space(matrix, sample, rng)
    if size < factor.rank:
        raise ValueError(
            f"a budget of {size} rows cannot keep the row space of A: the minimum is its rank, "
            f"{factor.rank}; pass rows={factor.rank} or more"
        )
    if len(larger.rows) == size:
        return larger
    whitened = scaled_rows(matrix, larger) @ factor.whitener
    scores = squared_rows(whitened)
    scores[_independent_rows(whitened)] = np.inf
    kept = np.sort(np.argsort(-scores, kind="stable")[:size])
    return Sample(larger.rows[kept], larger.factors[kept])


def _independent_rows(whitened: np.ndarray) -> Ints:
    """Choose a basis among the rows, by a QR factorization with pivoting."""
    pivots = linalg.qr(whitened.T, mode="r", pivoting=True)[1]
    return pivots[: whitened.shape[1]]
