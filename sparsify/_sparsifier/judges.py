"""How the search learns the error of a sample.

Samples are drawn from a stand-in, but epsilon is a promise about the whole graph. There are three
cases, with a judge for each: the stand-in is the whole graph, the whole graph is cheap to multiply
by, or it is costly.
"""

import math
from collections.abc import Callable

import numpy as np

from .._graph.operand import Operand
from .._graph.scaling import has_lost_digits
from .._measure.estimator import Calibration, ErrorEstimator, RitzBounds, StandInBounds
from .._runtime.caching import cached_property
from .._runtime.progress import Progress
from .candidates import Candidates
from .descent.effort import Sampling
from .sampling.rates import Sample
from .search import Bounds, SizeModel, Trial

# A margin is the share of epsilon that an estimate must leave free. A narrower one saves edges and
# slows the certificate. To find them again, time `python -m benchmarks --only performance` and
# `--only unformed` at equal edges.
_FINE_MARGIN = 0.009  # This serves where estimates come close: on large graphs, and after descents.
_COSTLY_MARGIN = 0.025  # This serves where each step of a certificate is a pass.

# A stand-in that was drawn at rate r adds about this over r to the square of a sample's error. That
# is only a first guess, which the first measurement against the whole graph corrects.
_VARIANCE = 2.0

StartTrial = Callable[..., Trial]


class StandInTooFar(Exception):
    """Not even the whole stand-in is within epsilon of the graph.

    The argument, if there is one, is an estimate of the stand-in's error.
    """


def judge_of(
    candidates: Candidates, whole: Operand, is_sample: bool = False, is_last: bool = False
) -> "Judge":
    """Return the judge that measures against `whole`, which may itself be a second sample.

    With `is_last`, there will be no other stand-in, so this one is not given up early.
    """
    if whole.is_exact:
        return Judge(candidates)
    if whole.product_cost < candidates.graph.n_edges:
        return _WholeGraphJudge(candidates, whole)
    return _DeferringJudge(candidates, whole, is_sample, is_last)


class Judge:
    """Measures samples against the candidates, which are the whole graph.

    `calibration` relates the errors that `estimator` finds to those against the whole graph.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self.calibration = Calibration(1.0)

    @property
    def estimator(self) -> ErrorEstimator:
        return self._candidates.estimator

    def with_margin(self, model: SizeModel, is_descended: bool = False) -> SizeModel:
        """Return the model with the margin that suits this judge."""
        if self.estimator.is_large:
            return model._replace(margin=_FINE_MARGIN, resolution=_FINE_MARGIN)
        if is_descended:
            return model._replace(margin=_FINE_MARGIN)
        return model

    def trials(
        self, epsilon: float, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> StartTrial:
        """Return a function that estimates a sample's error, and so makes a trial of it."""
        candidates = self._candidates
        ceiling = 2 * (1 + epsilon) / (1 - epsilon)  # Twice the condition number that may pass.
        complete = self._completion(epsilon)
        latest: RitzBounds | None = None

        def start_trial(sample: Sample, resembles_latest: bool = False) -> Trial:
            nonlocal latest
            progress.step(f"measuring {len(sample.rows):,} edges")
            sample = candidates.representable(sample)
            # Rescaling would bias independent weights, and round subnormal ones once more.
            is_coarse = has_lost_digits(candidates.source.weights[sample.rows])
            may_rescale = not sampling.is_independent and not is_coarse
            edges = candidates.ordered.sampled(*sample)
            warm_start = latest if resembles_latest else None
            latest = RitzBounds(self.estimator, edges, ceiling, rng, warm_start)
            return Trial(sample, complete(latest), may_rescale)

        return start_trial

    def confirmed(self, winner: Sample, epsilon: float, start_trial: StartTrial) -> Sample:
        """Return the search's winner. If that is all the candidates, it has no error here."""
        return winner

    def _completion(self, epsilon: float) -> Callable[[RitzBounds], Bounds]:
        """Return what turns the estimator's bounds into bounds against the whole graph."""
        return lambda bounds: bounds


class _WholeGraphJudge(Judge):
    """Measures every sample against a whole graph whose products are cheap."""

    def __init__(self, candidates: Candidates, whole: Operand) -> None:
        super().__init__(candidates)
        self._operand = whole

    @cached_property
    def estimator(self) -> ErrorEstimator:
        return ErrorEstimator(self._candidates.in_our_terms(self._operand))

    def confirmed(self, winner: Sample, epsilon: float, start_trial: StartTrial) -> Sample:
        """Certify the whole stand-in if the search fell back on it, or raise StandInTooFar."""
        if len(winner.rows) < self._candidates.graph.n_edges:
            return winner
        certified = start_trial(winner).certified(epsilon, _COSTLY_MARGIN)
        if certified is None:
            raise StandInTooFar
        return certified


class _DeferringJudge(_WholeGraphJudge):
    """Searches against the stand-in, so that only the winner meets the costly whole graph."""

    def __init__(
        self, candidates: Candidates, whole: Operand, is_sample: bool, is_last: bool
    ) -> None:
        super().__init__(candidates, whole)
        self._is_sample = is_sample
        self._is_last = is_last

    @cached_property
    def estimator(self) -> ErrorEstimator:
        return self._candidates.estimator

    def with_margin(self, model: SizeModel, is_descended: bool = False) -> SizeModel:
        return model._replace(margin=_COSTLY_MARGIN)

    def _completion(self, epsilon: float) -> Callable[[RitzBounds], Bounds]:
        whole = self._candidates.in_our_terms(self._operand).laplacian(self.estimator.laplacian)
        variance = _VARIANCE / self._operand.rate
        if self._is_sample:
            variance *= 3  # The second sample's own noise counts too.
        self.calibration.ratio = (1 + variance / math.atanh(epsilon) ** 2) ** 0.5

        def complete(bounds: RitzBounds) -> Bounds:
            # One miss corrects the calibration. A second shows a flaw in the stand-in itself, such
            # as a weak cut of the wrong weight, which all its samples share.
            limit = (1 + _COSTLY_MARGIN) * epsilon
            n_misses = sum(error > limit for error in self.calibration.errors)
            if n_misses >= 2 and not self._is_last:
                raise StandInTooFar
            return StandInBounds(bounds, whole, self.calibration, not self._is_sample)

        return complete
