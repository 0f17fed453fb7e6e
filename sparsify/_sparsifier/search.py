"""The search for the smallest sample whose measured error is at most epsilon.

The error of a sample falls roughly as a power of the rate that it was drawn at. The search draws
a *trial* at a first guess, and estimates its error cheaply. It steps along the power law until one
trial has passed and one has failed, and then interpolates between the two sizes.

An estimate is never above the true error, so it can rule a sample out but cannot accept one. Only
the trial that wins gets the costly certificate. If that fails, the trial's estimate has grown, and
the search records it as a failure and goes on. So a poor guess costs time or edges, but the sample
that comes back is either certified or known beforehand to meet epsilon.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from .._graph.scaling import STANDARD_ROUNDING
from .._measure.error import SpectralError
from .sampling.rates import Rates, Sample

EPSILON_ROUND_OFF = 16 * STANDARD_ROUNDING

# Tuned: `python -m benchmarks --only sizes`, on edges against time.
_LONGEST_STEP = math.log(8)  # One step changes the logarithm of the rate by at most this.
_RATE_AT_EPSILON_ONE = 2.05  # The first guess. It errs high, since later samples lie within it.


class Bounds(Protocol):
    """What is known of a sample's error."""

    @property
    def estimate(self) -> SpectralError: ...

    def lies_within(self, lower: float, upper: float) -> bool:
        """Tell whether this range holds the true one. If not, `estimate` must grow out of it."""


class Trial(NamedTuple):
    """A sample, what is known of its error, and whether all its weights may be scaled alike."""

    sample: Sample
    bounds: Bounds
    may_rescale: bool

    @property
    def size(self) -> int:
        return len(self.sample.rows)

    @property
    def error(self) -> float:
        """An estimate, never above the truth, at the best scale that is allowed."""
        estimate = self.bounds.estimate
        if not self.may_rescale:
            return estimate.epsilon
        return (estimate.upper - estimate.lower) / (estimate.upper + estimate.lower)

    def certified(self, limit: float, margin: float) -> Sample | None:
        """Return the sample, scaled to a true error of at most `limit`, if that can be shown.

        A test that fails improves the estimate and with it the scale, so the test is repeated for
        as long as the estimate leaves room.
        """
        while self.error <= (1 - margin / 2) * limit:
            scale = self._centring_scale(min(limit, self.error * (1 + 2 * margin)))
            if self.bounds.lies_within((1 - limit) / scale, (1 + limit) / scale):
                return Sample(self.sample.rows, self.sample.factors * scale)
        return None

    def _centring_scale(self, error: float) -> float:
        """Return the scale that leaves both ends the same relative room within this error.

        The test at one end then takes no longer than that at the other.
        """
        if not self.may_rescale:
            return 1.0
        estimate = self.bounds.estimate
        return math.sqrt((1 - error**2) / (estimate.lower * estimate.upper))


class SizeModel(NamedTuple):
    """What the search knows beforehand about one way of sampling.

    A *rate* stands for a size, such that the logarithm of the condition number falls roughly as
    its `power`.
    """

    rank: int  # No smaller sample can meet any epsilon.
    enough: int  # A size that is known to meet epsilon.
    fallback: Callable[[], Sample]  # Returns the sample of that size.
    first_rate: float
    size_at: Callable[[float], float]
    rate_for: Callable[[int], float]
    # The share of epsilon that an estimate leaves free. The narrower, the slower the certificate.
    margin: float
    power: float = 0.5
    resolution: float = 0.02  # Sizes within this share of each other are not told apart.

    def below(self, sample: Sample, first_rate: float) -> "SizeModel":
        """Return the model for another search, given that this sample meets epsilon."""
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
            sample = trial.certified(limit, model.margin)
            if sample is not None:
                return sample
        elif bracket.is_narrow:
            return model.fallback()
        else:
            trial = attempt(bracket.next_size())
        bracket.record(trial)


class _Bracket:
    """The sizes between the largest trial that failed and the smallest that passed."""

    def __init__(self, model: SizeModel, target: float) -> None:
        self._model = model
        self._target = target  # A trial passes if its estimated error is at most this.
        self._close_enough = target * (1 - model.resolution * model.power)
        self.passed: list[Trial] = []  # These are in order of falling size.
        self._too_small = model.rank - 1
        self._failed_error: float | None = None  # The error of the trial that was too small.
        self._streak = 0  # Counts failures in a row if positive, and passes if negative.
        self._next_rate = model.first_rate

    @property
    def is_narrow(self) -> bool:
        return self._enough - self._too_small <= max(self._model.resolution * self._enough, 1)

    @property
    def has_winner(self) -> bool:
        """Whether a trial has passed that no smaller one is likely to beat."""
        if not self.passed:
            return False
        return self.is_narrow or self.passed[-1].error > self._close_enough

    def next_size(self) -> int:
        """Return the predicted size if it lies within the bracket, and otherwise the middle."""
        size = round(self._model.size_at(self._next_rate))
        if self._too_small < size < self._enough:
            return size
        return (self._too_small + self._enough) // 2

    def record(self, trial: Trial) -> None:
        """Move one end of the bracket to this trial, and predict the rate to try next."""
        if trial.error <= self._target:
            self.passed.append(trial)
            self._streak = min(self._streak, 0) - 1
        else:
            self._too_small = trial.size
            self._failed_error = trial.error
            self._streak = max(self._streak, 0) + 1
        # Interpolation needs a trial at each end, and is given up while only one end moves.
        if self.passed and self._failed_error is not None and abs(self._streak) <= 2:
            self._next_rate = self._interpolated_rate(self._failed_error, self.passed[-1])
        else:
            self._next_rate = self._extrapolated_rate(trial)

    @property
    def _enough(self) -> int:
        """The upper end of the bracket."""
        return self.passed[-1].size if self.passed else self._model.enough

    def _interpolated_rate(self, failed_error: float, passed: Trial) -> float:
        """Take a step of regula falsi on the logarithm of the rate."""
        share = (failed_error - self._target) / (failed_error - passed.error)
        low = self._model.rate_for(self._too_small)
        high = self._model.rate_for(passed.size)
        return low ** (1 - share) * high**share

    def _extrapolated_rate(self, trial: Trial) -> float:
        """Step from this trial along the power law: up after a failure, and down after a pass.

        A long streak shows that the error does not follow the law, so the steps then grow.
        """
        error = min(max(trial.error, 1e-12), 0.999)
        aim = (self._target + self._close_enough) / 2
        # The atanh of an error is half the logarithm of its condition number.
        step = math.log(math.atanh(error) / math.atanh(aim)) / self._model.power
        overrun = max(abs(self._streak) - 2, 0)
        growth = 1.5 ** min(overrun, 20)
        length = min(max(abs(step), self._model.resolution) * growth, _LONGEST_STEP)
        return self._model.rate_for(trial.size) * math.exp(math.copysign(length, self._streak))


def random_model(rates: Rates, rank: int, epsilon: float, margin: float = 0.015) -> SizeModel:
    """Return the model for random samples at the sampler's own rates. It falls back on all rows."""
    n_rows = len(rates.scores)
    # True scores sum to the rank, so this is the factor by which the estimates exceed them.
    excess = max(float(rates.scores.sum()) / max(rank, 1), 1)
    return SizeModel(
        rank=rank,
        enough=n_rows,
        fallback=partial(Sample.whole, n_rows),
        first_rate=_RATE_AT_EPSILON_ONE / max(epsilon, EPSILON_ROUND_OFF) ** 2 / excess,
        size_at=rates.size_at,
        rate_for=rates.rate_for,
        margin=margin,
        power=rates.error_power,
    )
