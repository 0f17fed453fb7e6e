"""The search for the smallest sample whose measured error is at most epsilon."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from .._graph.scaling import STANDARD_ROUNDING
from .._measure.error import SpectralError
from .sampling.rates import Rates, Sample

EPSILON_ROUND_OFF = 16 * STANDARD_ROUNDING

# Tuned: `python -m benchmarks --only sizes`, on edges against time.
_LONGEST_STEP = math.log(8)  # Of the logarithm of the rate.
_LEAST_PROGRESS = 0.2  # Interpolation stays this share of the bracket away from its ends.
_RATE_AT_EPSILON_ONE = 2.05  # The first guess. It errs high, since later samples lie within it.


class Bounds(Protocol):
    """What is known of a sample's error."""

    @property
    def estimate(self) -> SpectralError: ...

    def lies_within(self, lower: float, upper: float) -> bool:
        """Does this range contain the true one? If not, `estimate` must grow out of it."""


class Trial(NamedTuple):
    sample: Sample
    bounds: Bounds
    may_rescale: bool

    @property
    def size(self) -> int:
        return len(self.sample.rows)

    @property
    def error(self) -> float:
        """An estimate, never above the truth, at the best scale that is allowed."""
        lower, upper = self.bounds.estimate.lower, self.bounds.estimate.upper
        return (
            (upper - lower) / (upper + lower) if self.may_rescale else self.bounds.estimate.epsilon
        )

    def certified(self, limit: float, margin: float) -> Sample | None:
        """The sample, scaled so that its true error is at most `limit`, if that can be shown.

        A failure improves the estimate and with it the scale, so it tries again.
        """
        while self.error <= (1 - margin / 2) * limit:
            scale = self._scale(min(limit, self.error * (1 + 2 * margin)))
            if self.bounds.lies_within((1 - limit) / scale, (1 + limit) / scale):
                return Sample(self.sample.rows, self.sample.factors * scale)
        return None

    def _scale(self, error: float) -> float:
        """Leaves both ends the same relative room within this error, so neither test lags."""
        lower, upper = self.bounds.estimate.lower, self.bounds.estimate.upper
        return math.sqrt((1 - error**2) / (lower * upper)) if self.may_rescale else 1.0


class SizeModel(NamedTuple):
    """What the search knows beforehand about one way of sampling.

    A *rate* stands for a size, such that the logarithm of the condition number falls roughly as
    its `power`.
    """

    rank: int
    enough: int  # A size that is known to meet epsilon,
    fallback: Callable[[], Sample]  # and the sample that does.
    first_rate: float
    size_at: Callable[[float], float]
    rate_for: Callable[[int], float]
    # The share of epsilon that an estimate leaves free. The narrower, the slower the certificate.
    margin: float
    power: float = 0.5
    resolution: float = 0.02  # Samples of one size differ in error by more than this is worth.

    def below(self, sample: Sample, first_rate: float) -> "SizeModel":
        """For another search, given that this sample meets epsilon."""
        return self._replace(
            enough=len(sample.rows), fallback=lambda: sample, first_rate=first_rate
        )


def smallest_sample(model: SizeModel, attempt: Callable[[int], Trial], epsilon: float) -> Sample:
    """Bracket the size on cheap estimates, then certify the smallest sample that seems to pass.

    Every turn narrows the bracket or discards a trial, so it ends, at worst with the fallback.
    """
    limit = epsilon - EPSILON_ROUND_OFF
    if limit <= EPSILON_ROUND_OFF:
        return model.fallback()
    bracket = _Bracket(model, target=(1 - model.margin) * limit)
    while True:
        if bracket.has_winner:
            trial = bracket.passed.pop()
            if (sample := trial.certified(limit, model.margin)) is not None:
                return sample
        elif bracket.is_narrow:
            return model.fallback()
        else:
            trial = attempt(bracket.next_size())
        bracket.record(trial)


class _Bracket:
    """The sizes between the largest trial that failed and the smallest that passed."""

    def __init__(self, model: SizeModel, target: float) -> None:
        self._model, self._target = model, target
        self._close_enough = target * (1 - model.resolution * model.power)
        self.passed: list[Trial] = []  # By falling size.
        self._too_small = model.rank - 1
        self._failed_error: float | None = None
        self._streak = 0  # Of failures in a row if positive, of passes if negative.
        self._next_rate = model.first_rate

    @property
    def is_narrow(self) -> bool:
        return self._enough - self._too_small <= max(self._model.resolution * self._enough, 1)

    @property
    def has_winner(self) -> bool:
        """Has a trial passed that no smaller one is likely to beat?"""
        if not self.passed:
            return False
        return self.is_narrow or self.passed[-1].error > self._close_enough

    def next_size(self) -> int:
        """The predicted one if it lies within the bracket, and otherwise the middle."""
        size = round(self._model.size_at(self._next_rate))
        is_inside = self._too_small < size < self._enough
        return size if is_inside else (self._too_small + self._enough) // 2

    def record(self, trial: Trial) -> None:
        if trial.error <= self._target:
            self.passed.append(trial)
            self._streak = min(self._streak, 0) - 1
        else:
            self._too_small, self._failed_error = trial.size, trial.error
            self._streak = max(self._streak, 0) + 1
        if self.passed and self._failed_error is not None and abs(self._streak) <= 2:
            self._next_rate = self._interpolated_rate(self._failed_error, self.passed[-1])
        else:
            self._next_rate = self._extrapolated_rate(trial)

    @property
    def _enough(self) -> int:
        return self.passed[-1].size if self.passed else self._model.enough

    def _interpolated_rate(self, failed_error: float, passed: Trial) -> float:
        """Regula falsi on the logarithm of the rate."""
        share = (failed_error - self._target) / (failed_error - passed.error)
        share = min(max(share, _LEAST_PROGRESS), 1 - _LEAST_PROGRESS)
        low, high = self._model.rate_for(self._too_small), self._model.rate_for(passed.size)
        return low ** (1 - share) * high**share

    def _extrapolated_rate(self, trial: Trial) -> float:
        """By the power law. Where the error does not follow it, the steps grow."""
        error = min(max(trial.error, 1e-12), 0.999)
        aim = (self._target + self._close_enough) / 2
        step = math.log(math.atanh(error) / math.atanh(aim)) / self._model.power
        growth = 1.5 ** min(max(abs(self._streak) - 2, 0), 20)
        length = min(max(abs(step), self._model.resolution) * growth, _LONGEST_STEP)
        return self._model.rate_for(trial.size) * math.exp(math.copysign(length, self._streak))


def random_model(rates: Rates, rank: int, epsilon: float, margin: float = 0.015) -> SizeModel:
    """The rate is the sampler's own."""
    excess = max(float(rates.scores.sum()) / max(rank, 1), 1)  # Of estimates over true scores.
    rate = _RATE_AT_EPSILON_ONE / max(epsilon, EPSILON_ROUND_OFF) ** 2 / excess
    whole = len(rates.scores), partial(Sample.whole, len(rates.scores))
    return SizeModel(rank, *whole, rate, rates.size_at, rates.rate_for, margin, rates.error_power)
