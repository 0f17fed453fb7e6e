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

from ..._runtime.options import check_choice
from ..._runtime.types import Floats
from ..sampling.rates import Sample
from .log import Log, Round
from .tall_matrix import TallMatrix
from .theorems import as_if_added, uniform_rows

Scheme = Callable[[TallMatrix, np.random.Generator, Log], Floats]

# Tuned: `python -m benchmarks --only methods`.
_FEW_SAMPLES = 32  # Samples' worth of rows, up to which a Gram matrix costs less than a level.
_STRIDE = 8  # Each level copies its part and scores it, so halves would double the passes.
_COARSE_PROBES, _FINE_PROBES = 8, 32
_SURVIVORS = 4  # Samples' worth of rows that coarse scores pass on to fine ones.


def direct(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    scores = matrix.bounded(matrix.scores(rng))
    return log.record(len(matrix), scores, 0, lambda: (matrix.graph, matrix.graph))


def halving(
    matrix: TallMatrix, rng: np.random.Generator, log: Log, is_quick: bool = False
) -> Floats:
    """Algorithm 2 of the paper, and a last round against the approximation that it returns.

    If `is_quick` it takes three levels in one step on a very tall matrix, and stops sooner.
    """
    smallest = matrix.sample_size * (_FEW_SAMPLES if is_quick else 1)

    def approximation(rows: TallMatrix) -> tuple[Sample, Floats]:
        one_in = _STRIDE if is_quick and len(rows) > _STRIDE * smallest else 2
        # 1. Sample half of the rows uniformly.
        inner = half = _uniform_part(rows, one_in, rng)
        # 2. If they are more than one sample's size, approximate them recursively.
        if len(half.rows) > smallest:
            inner = half.then(approximation(rows.take(half))[0])
        # 3. Score all rows against that. Against one row in k, the scores sum to k d.
        scores = as_if_added(rows.scores_against(inner, rng), half.rows)
        _recorded(rows, inner, scores, len(inner.rows), log)
        # 4. Sample the rows by their scores.
        return rows.resample(scores, rows.sample_size * one_in // 2, rng), scores

    if len(matrix) <= smallest:
        return direct(matrix, rng, log)
    sample, scores = approximation(matrix)
    is_thinner = len(sample.rows) < 0.9 * len(matrix)
    return _against(matrix, sample, rng, log) if is_thinner else scores


def refinement(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Algorithm 3. A round divides the sum of the bounds by about sample_size / (4 d)."""
    if _is_one_sample(matrix):
        return direct(matrix, rng, log)
    bounds, before = np.ones(len(matrix)), math.inf
    while matrix.sample_size / matrix.full_rate < (total := float(bounds.sum())) < 0.9 * before:
        sample = matrix.undersample(bounds, rng)
        np.minimum(bounds, matrix.scores_against(sample, rng), out=bounds)
        uniform = len(sample.rows) * (before == math.inf)
        bounds, before = _recorded(matrix, sample, bounds, uniform, log), total
    return _against(matrix, matrix.resample(bounds, matrix.sample_size, rng), rng, log)


def generic(
    matrix: TallMatrix, sizes: Callable[[int], tuple[int, int]], rng: np.random.Generator, log: Log
) -> Sample:
    """Algorithm 4. `sizes` gives n1 and n3 for the number of rows at hand."""
    n1, n3 = sizes(len(matrix))
    if _is_one_sample(matrix) or max(n1, n3) >= len(matrix):
        return Sample.whole(len(matrix))
    first = uniform_rows(len(matrix), n1, rng)
    second = first.then(generic(matrix.take(first), sizes, rng, log))
    scores = as_if_added(matrix.scores_against(second, rng), first.rows)
    third = matrix.resample(_recorded(matrix, second, scores, len(second.rows), log), n3, rng)
    if len(third.rows) > max(n3, 0.75 * len(matrix)):  # The paper's constants allow no fewer.
        return third
    return third.then(generic(matrix.take(third), sizes, rng, log))


def tail(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """A small uniform sample tells which half to keep, again and again."""
    sample = generic(matrix, lambda count: (matrix.sample_size, count // 2), rng, log)
    return _against(matrix, sample, rng, log)


def two_round(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Two passes over the rows, with samples too large to need any recursion."""
    size = math.isqrt(len(matrix) * matrix.sample_size)
    return _against(matrix, generic(matrix, lambda _: (size, size), rng, log), rng, log)


def two_stage(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Repeated Halving in input-sparsity time: all rows only ever meet a few probes."""

    def approximation(rows: TallMatrix) -> Sample:
        if _is_one_sample(rows):
            return Sample.whole(len(rows))
        half = _uniform_part(rows, 2, rng)
        inner = half.then(approximation(rows.take(half)))
        scores, survivors = _coarse_then_fine(rows, inner, rng)
        _recorded(rows, inner, as_if_added(scores, half.rows), len(inner.rows), log)
        rest = rows.take(survivors)
        rest_scores = rest.bounded(scores[survivors.rows] * survivors.factors)
        return survivors.then(rest.resample(rest_scores, rows.sample_size, rng))

    if _is_one_sample(matrix):
        return direct(matrix, rng, log)
    sample = approximation(matrix)
    return _recorded(matrix, sample, _coarse_then_fine(matrix, sample, rng)[0], 0, log)


def _coarse_then_fine(
    matrix: TallMatrix, sample: Sample, rng: np.random.Generator
) -> tuple[Floats, Sample]:
    """Generalized scores, and the generous sample by coarse ones on which they are fine."""
    other = matrix.take(sample)
    scores = matrix.scores_in(other, _COARSE_PROBES, rng)
    survivors = matrix.resample(matrix.bounded(scores.copy()), _SURVIVORS * matrix.sample_size, rng)
    unweighted = matrix.take(Sample.unweighted(survivors.rows))
    scores[survivors.rows] = unweighted.scores_in(other, _FINE_PROBES, rng)
    return scores, survivors


def _against(matrix: TallMatrix, sample: Sample, rng: np.random.Generator, log: Log) -> Floats:
    if len(sample.rows) == len(matrix):
        return direct(matrix, rng, log)
    return _recorded(matrix, sample, matrix.scores_against(sample, rng), 0, log)


def _recorded(matrix: TallMatrix, sample: Sample, scores: Floats, uniform: int, log: Log) -> Floats:
    size, scores = len(sample.rows), matrix.bounded(scores)
    return log.record(size, scores, uniform, lambda: (matrix.take(sample).graph, matrix.graph))


def _uniform_part(matrix: TallMatrix, one_in: int, rng: np.random.Generator) -> Sample:
    rows = np.flatnonzero(rng.integers(one_in, size=len(matrix), dtype=np.uint8) == 0)
    return Sample(rows, np.broadcast_to(1.0, len(rows)))


def _is_one_sample(matrix: TallMatrix) -> bool:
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
            if not (is_count or (isinstance(size, Real) and 0 < size <= 0.75)):
                raise ValueError(
                    f"{name} must be a whole number of rows, or a share above 0 and at most 0.75, "
                    f"not {size!r}"
                )
        if max(self.n1, self.n3) < 1 < self.n1 + self.n3:
            raise ValueError("the shares n1 and n3 must add up to at most 1; lower one of them")

    def _estimate(self, matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
        def sizes(count: int) -> tuple[int, int]:
            n1, n3 = (int(size if size >= 1 else size * count) for size in (self.n1, self.n3))
            return n1, max(n3, matrix.sample_size)  # Fewer would be no approximation.

        return _against(matrix, generic(matrix, sizes, rng, log), rng, log)


Method = str | GenericScheme

SCHEMES: dict[str, Scheme] = {
    "auto": partial(halving, is_quick=True),  # For a graph, see `uniform_then_resample.py`.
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
    """Every scheme is "direct" on a matrix that is too small to sample."""
    return method if rounds and rounds[0].edges < rows else "direct"
