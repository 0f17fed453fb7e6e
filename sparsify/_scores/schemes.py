"""The paper's schemes for estimating leverage scores, for any matrix that offers `TallMatrix`.

Each finds a constant-factor approximation, and then scores all rows against it. Sample sizes are
the measured ones of `TallMatrix`, far below those of the proofs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._sampling.rates import Sample
from .._utils.options import check_choice
from .._utils.types import Floats
from .rounds import Log
from .tall_matrix import TallMatrix
from .theorems import as_if_added, coin_sample, uniform_rows

Scheme = Callable[[TallMatrix, np.random.Generator, Log], Floats]

# Tuned: `python -m benchmarks --only methods`.
_FULL_RATE = 4  # Sampling at this rate is taken to approximate; less than it is undersampling.
_SMALL = 32  # Samples' worth of rows, up to which a Gram matrix costs less than a level of halving.
_STRIDE = 8  # Each level copies its part and scores it, so halves would double the passes.
_COARSE_PROBES, _FINE_PROBES = 8, 32
_SURVIVORS = 4  # Samples' worth of rows that coarse scores pass on to fine ones.


def direct(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    return log.record(len(matrix), matrix.bounded(matrix.scores(rng)))


def halving(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    if _is_small(matrix):  # Spares listing all rows as a sample.
        return direct(matrix, rng, log)
    return _against(matrix, repeated_halving(matrix, rng, log), rng, log)


def repeated_halving(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Sample:
    """Algorithm 2 of the paper, which on a very tall matrix takes three levels in one step.

    Scores against one row in k sum to k d, so the sample by them grows with k.
    """
    if _is_small(matrix):
        return Sample.whole(len(matrix))
    one_in = _STRIDE if len(matrix) > _STRIDE * _SMALL * matrix.sample_size else 2
    part = _uniform_part(matrix, one_in, rng)
    inner = part.then(repeated_halving(matrix.take(part), rng, log))
    scores = matrix.bounded(as_if_added(matrix.scores_against(inner, rng), part.rows))
    size = matrix.sample_size * one_in // 2
    return matrix.resample(log.record(len(inner.rows), scores), size, rng)


def refinement(matrix: TallMatrix, rng: np.random.Generator, log: Log) -> Floats:
    """Algorithm 3. A round divides the sum of the bounds by about sample_size / (4 d)."""
    if _is_one_sample(matrix):
        return direct(matrix, rng, log)
    bounds, before = np.ones(len(matrix)), math.inf
    while matrix.sample_size / _FULL_RATE < (total := float(bounds.sum())) < 0.9 * before:
        rows, _ = coin_sample(bounds, matrix.sample_size / total, rng)
        # Weighted as at the full rate, it is a part of an approximation, so it overestimates.
        sample = Sample(rows, np.maximum(1 / (_FULL_RATE * bounds[rows]), 1))
        np.minimum(bounds, matrix.scores_against(sample, rng), out=bounds)
        bounds, before = log.record(len(rows), matrix.bounded(bounds)), total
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
    scores = matrix.bounded(as_if_added(matrix.scores_against(second, rng), first.rows))
    third = matrix.resample(log.record(len(second.rows), scores), n3, rng)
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
        log.record(len(inner.rows), rows.bounded(as_if_added(scores, half.rows)))
        rest = rows.take(survivors)
        rest_scores = rest.bounded(scores[survivors.rows] * survivors.factors)
        return survivors.then(rest.resample(rest_scores, rows.sample_size, rng))

    if _is_one_sample(matrix):
        return direct(matrix, rng, log)
    sample = approximation(matrix)
    return log.record(len(sample.rows), matrix.bounded(_coarse_then_fine(matrix, sample, rng)[0]))


def _coarse_then_fine(
    matrix: TallMatrix, sample: Sample, rng: np.random.Generator
) -> tuple[Floats, Sample]:
    """Generalized scores, and the generous sample by coarse ones on which they are fine."""
    other = matrix.take(sample)
    scores = matrix.scores_in(other, _COARSE_PROBES, rng)
    coarse = matrix.bounded(scores.copy())
    survivors = coin_sample(coarse, _SURVIVORS * matrix.sample_size / max(coarse.sum(), 1), rng)
    unweighted = matrix.take(Sample.unweighted(survivors.rows))
    scores[survivors.rows] = unweighted.scores_in(other, _FINE_PROBES, rng)
    return scores, survivors


def _against(matrix: TallMatrix, sample: Sample, rng: np.random.Generator, log: Log) -> Floats:
    if len(sample.rows) == len(matrix):
        return direct(matrix, rng, log)
    return log.record(len(sample.rows), matrix.bounded(matrix.scores_against(sample, rng)))


def _uniform_part(matrix: TallMatrix, one_in: int, rng: np.random.Generator) -> Sample:
    rows = np.flatnonzero(rng.integers(one_in, size=len(matrix), dtype=np.uint8) == 0)
    return Sample(rows, np.broadcast_to(1.0, len(rows)))


def _is_small(matrix: TallMatrix) -> bool:
    return len(matrix) <= _SMALL * matrix.sample_size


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


SCHEMES: dict[str, Scheme] = {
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
