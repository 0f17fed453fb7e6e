"""The paper's schemes for estimating leverage scores, for any matrix that offers `TallMatrix`.

Each finds a constant-factor approximation, and then scores all rows against it. The matrix sets the
sizes of the samples: measured ones, or in `proved.py` the paper's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..._runtime.lanes import LANES
from ..._runtime.options import check_choice
from ..._runtime.types import Floats
from ..sampling.rates import Sample
from .log import Log, Round
from .tall_matrix import FINE_PROBES, TallMatrix, as_if_added, uniform_rows

Scheme = Callable[[TallMatrix, np.random.Generator, Log], Floats]

# To find these again, compare the time and the rows kept in `python -m benchmarks --only methods`.
_FEW_SAMPLES = 32  # Up to this many samples' worth of rows, a Gram matrix costs less than a level.
# A quick level keeps one row in this many. Each level copies its part and scores it, so halves
# would double the passes.
_STRIDE = 8
_SURVIVORS = 4  # Coarse scores pass this many samples' worth of rows on to fine ones.


def direct(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Score the rows by solves with all of them, without any sampling."""
    scores = matrix.bounded(matrix.scores(rng))
    return log.record(len(matrix), scores, 0, lambda: (matrix.graph, matrix.graph))


def halving(
    matrix: TallMatrix, rng: np.random.Generator, log: Log, is_quick: bool = False
) -> Floats:
    """Run Repeated Halving (Algorithm 2), and a last round against the sample that it returns.

    If `is_quick` it takes three levels in one step on a very tall matrix, and stops sooner.
    """
    smallest = _FEW_SAMPLES * matrix.sample_size if is_quick else matrix.sample_size

    def approximation(rows: TallMatrix) -> tuple[Sample, Floats]:
        one_in = _STRIDE if is_quick and len(rows) > _STRIDE * smallest else 2
        # 1. Sample half of the rows uniformly.
        half = _uniform_part(rows, one_in, rng)
        # 2. If they are more than one sample's size, approximate them recursively.
        proxy = half
        if len(half.rows) > smallest:
            proxy = half.then(approximation(rows.take(half))[0])
        # 3. Score all rows against that. Against one row in k, the scores sum to k d.
        scores = as_if_added(rows.scores_against(proxy, rng), half.rows)
        _record_round(rows, proxy, scores, len(proxy.rows), log)
        # 4. Sample the rows by their scores.
        return rows.resample(scores, rows.sample_size * one_in // 2, rng), scores

    if len(matrix) <= smallest:
        return direct(matrix, rng, log)
    sample, scores = approximation(matrix)
    if len(sample.rows) < 0.9 * len(matrix):
        return _last_round(matrix, sample, rng, log)
    return scores


def refinement(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Run Refinement Sampling (Algorithm 3): undersample by upper bounds, and so tighten them.

    A round divides the sum of the bounds by about sample_size / (4 d). The rounds end once the
    bounds are small enough for one sample, or have stopped falling.
    """
    if _is_one_sample(matrix):
        return direct(matrix, rng, log)
    bounds = np.ones(len(matrix))
    small_enough = matrix.sample_size / matrix.full_rate
    total = float(bounds.sum())
    previous_total = math.inf
    while small_enough < total < 0.9 * previous_total:
        sample = matrix.undersample(bounds, rng)
        np.minimum(bounds, matrix.scores_against(sample, rng), out=bounds)
        # The first sample is uniform, since all bounds start out equal.
        n_uniform = len(sample.rows) if previous_total == math.inf else 0
        bounds = _record_round(matrix, sample, bounds, n_uniform, log)
        previous_total = total
        total = float(bounds.sum())
    return _last_round(matrix, matrix.resample(bounds, matrix.sample_size, rng), rng, log)


def generic(
    matrix: TallMatrix, sizes: Callable[[int], tuple[int, int]], rng: np.random.Generator, log: Log
) -> Sample:
    """Return an approximation of the matrix by the generic scheme (Algorithm 4).

    `sizes` gives n1 and n3 for the number of rows at hand.
    """
    n1, n3 = sizes(len(matrix))
    if _is_one_sample(matrix) or max(n1, n3) >= len(matrix):
        return Sample.whole(len(matrix))
    # 1. Sample n1 rows uniformly.
    uniform = uniform_rows(len(matrix), n1, rng)
    # 2. Approximate them recursively.
    proxy = uniform.then(generic(matrix.take(uniform), sizes, rng, log))
    # 3. Score all rows against that, and sample n3 of them by their scores.
    scores = as_if_added(matrix.scores_against(proxy, rng), uniform.rows)
    scores = _record_round(matrix, proxy, scores, len(proxy.rows), log)
    resampled = matrix.resample(scores, n3, rng)
    # 4. Approximate those recursively, unless the paper's constants kept too many to gain by it.
    if len(resampled.rows) > max(n3, 0.75 * len(matrix)):
        return resampled
    return resampled.then(generic(matrix.take(resampled), sizes, rng, log))


def tail(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Let a small uniform sample tell which half of the rows to keep, again and again."""
    sample = generic(matrix, lambda count: (matrix.sample_size, count // 2), rng, log)
    return _last_round(matrix, sample, rng, log)


def two_round(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Take two passes over the rows, with samples too large to need any recursion."""
    size = math.isqrt(len(matrix) * matrix.sample_size)
    return _last_round(matrix, generic(matrix, lambda _: (size, size), rng, log), rng, log)


def two_stage(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Run Repeated Halving in input-sparsity time: all rows only ever meet a few probes."""

    def approximation(rows: TallMatrix) -> Sample:
        if _is_one_sample(rows):
            return Sample.whole(len(rows))
        half = _uniform_part(rows, 2, rng)
        proxy = half.then(approximation(rows.take(half)))
        scores, survivors = _coarse_then_fine(rows, proxy, rng)
        _record_round(rows, proxy, as_if_added(scores, half.rows), len(proxy.rows), log)
        rest = rows.take(survivors)
        rest_scores = rest.bounded(scores[survivors.rows] * survivors.factors)
        return survivors.then(rest.resample(rest_scores, rows.sample_size, rng))

    if _is_one_sample(matrix):
        return direct(matrix, rng, log)
    sample = approximation(matrix)
    scores, _ = _coarse_then_fine(matrix, sample, rng)
    return _record_round(matrix, sample, scores, 0, log)


def _coarse_then_fine(
    matrix: TallMatrix, sample: Sample, rng: np.random.Generator
) -> tuple[Floats, Sample]:
    """Score all rows coarsely against `sample`, and a generous sample of them again finely.

    Coarse scores take one panel of probes, which is the least that a solve costs. Returns the
    generalized scores of all rows, and that generous sample.
    """
    other = matrix.take(sample)
    scores = matrix.scores_in(other, LANES, rng)
    survivors = matrix.resample(matrix.bounded(scores.copy()), _SURVIVORS * matrix.sample_size, rng)
    unweighted = matrix.take(Sample.unweighted(survivors.rows))
    scores[survivors.rows] = unweighted.scores_in(other, FINE_PROBES, rng)
    return scores, survivors


def _last_round(matrix: TallMatrix, sample: Sample, rng: np.random.Generator, log: Log) -> Floats:
    """Score all rows against `sample`, which approximates the matrix."""
    if len(sample.rows) == len(matrix):
        return direct(matrix, rng, log)
    return _record_round(matrix, sample, matrix.scores_against(sample, rng), 0, log)


def _record_round(
    matrix: TallMatrix, sample: Sample, scores: Floats, uniform: int, log: Log
) -> Floats:
    """Bound the scores in place, log them as a round against `sample`, and return them."""
    size = len(sample.rows)
    scores = matrix.bounded(scores)
    return log.record(size, scores, uniform, lambda: (matrix.take(sample).graph, matrix.graph))


def _uniform_part(matrix: TallMatrix, one_in: int, rng: np.random.Generator) -> Sample:
    """Keep each row with probability 1 / `one_in`, at its own weight."""
    rows = np.flatnonzero(rng.integers(one_in, size=len(matrix), dtype=np.uint8) == 0)
    return Sample(rows, np.broadcast_to(1.0, len(rows)))


def _is_one_sample(matrix: TallMatrix) -> bool:
    """Tell whether the matrix is too close to the size of a sample to be worth sampling."""
    return len(matrix) <= 2 * matrix.sample_size


@dataclass(frozen=True)
class GenericScheme:
    """The generic sampling scheme with sizes of your own, to pass as ``method=``.

    Parameters
    ----------
    n1 : int or float
        The size of the uniform sample. It is a number of rows, or a share of the rows at hand above
        0 and at most 0.75. For a graph, the rows are its edges.
    n3 : int or float
        The size of the sample by scores, given in the same way. Two shares must add up to at most
        1, or the work would grow faster than the matrix.

    Raises
    ------
    ValueError
        If a size is out of range, or two shares add up to more than 1.

    See Also
    --------
    sparsify : Its `method` also takes the names of ready-made schemes.

    Notes
    -----
    The scheme [1]_ samples `n1` rows uniformly and approximates them recursively. It scores all
    rows against that approximation, samples `n3` rows by those scores, and approximates these
    recursively.

    References
    ----------
    .. [1] Cohen, Lee, Musco, Musco, Peng and Sidford, "Uniform Sampling for Matrix
       Approximation", 2014.

    Examples
    --------
    >>> import networkx as nx
    >>> from sparsify import Sparsifier
    >>> Sparsifier(nx.complete_graph(200), method=GenericScheme(3000, 0.25), seed=0)
    Sparsifier(200 nodes, 19,900 edges, method=GenericScheme(n1=3000, n3=0.25), rounds=2)
    """

    n1: int | float
    n3: int | float

    def __post_init__(self) -> None:
        for name, size in (("n1", self.n1), ("n3", self.n3)):
            is_count = isinstance(size, Integral) and not isinstance(size, bool) and size > 0
            is_share = isinstance(size, Real) and 0 < size <= 0.75
            if not (is_count or is_share):
                raise ValueError(
                    f"{name} must be a whole number of rows, or a share above 0 and at most 0.75, "
                    f"not {size!r}"
                )
        if max(self.n1, self.n3) < 1 < self.n1 + self.n3:
            raise ValueError("the shares n1 and n3 must add up to at most 1; lower one of them")

    def _estimate(self, matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
        def sizes(count: int) -> tuple[int, int]:
            n1 = _as_row_count(self.n1, count)
            n3 = _as_row_count(self.n3, count)
            return n1, max(n3, matrix.sample_size)  # Fewer would be no approximation.

        return _last_round(matrix, generic(matrix, sizes, rng, log), rng, log)


def _as_row_count(size: int | float, n_rows: int) -> int:
    """Read a size below 1 as a share of `n_rows`, and any other as a number of rows."""
    return int(size if size >= 1 else size * n_rows)


Method = str | GenericScheme

SCHEMES: dict[str, Scheme] = {
    "auto": partial(halving, is_quick=True),  # For a graph, see `rounds.py` instead.
    "halving": halving,
    "refinement": refinement,
    "tail": tail,
    "two-round": two_round,
    "two-stage": two_stage,
    "direct": direct,
}


def read_method(method: Any) -> Scheme:
    if isinstance(method, GenericScheme):
        return method._estimate
    check_choice("method", method, SCHEMES)
    return SCHEMES[method]


def method_that_ran(method: Method, rounds: Sequence[Round], rows: int) -> Method:
    """Return `method`, or "direct" if the matrix was too small for the scheme to sample it."""
    return method if rounds and rounds[0].edges < rows else "direct"
