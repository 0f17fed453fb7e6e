"""The search for the smallest sample whose measured error is at most epsilon."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._graph.scaling import STANDARD_ROUNDING
from .._measure.error import SpectralError
from .._sampling.rates import Rates, Sample
from .._sampling.samplers import Sampler

_ROUND_OFF = 16 * STANDARD_ROUNDING
_CLOSE_ENOUGH = 0.99
_LONGEST_STEP = math.log(8)
_LEAST_SHARE = 0.2
_ODDS_POWER = 1.3


class Reading(Protocol):
    @property
    def estimate(self) -> SpectralError: ...

    def lies_within(self, lower: float, upper: float) -> bool:
        """Does this range contain the true one? If not, `estimate` must grow out of it."""


class Trial(NamedTuple):
    sample: Sample
    reading: Reading
    may_rescale: bool

    @property
    def size(self) -> int:
        return len(self.sample.rows)

    @property
    def scale(self) -> float:
        """The factor on all weights that makes the error smallest."""
        estimate = self.reading.estimate
        return 2 / (estimate.lower + estimate.upper) if self.may_rescale else 1.0

    @property
    def error(self) -> float:
        """An estimate, never above the truth."""
        estimate = self.reading.estimate
        return max(1 - self.scale * estimate.lower, self.scale * estimate.upper - 1)

    def is_within(self, limit: float, margin: float) -> bool:
        """Is the true error at most `limit`? A failed check improves `scale`, so try again."""
        while self.error <= (1 - margin / 2) * limit:
            if self.reading.lies_within((1 - limit) / self.scale, (1 + limit) / self.scale):
                return True
        return False


class Plan(NamedTuple):
    """What the search knows beforehand about one way of sampling.

    A *rate* stands for a size, such that the logarithm of the condition number falls roughly as
    its square root.
    """

    rank: int
    enough: Sample  # Known to meet epsilon.
    first_rate: float
    size_at: Callable[[float], float]
    rate_for: Callable[[int], float]
    # The share of epsilon that an estimate leaves free. The narrower, the longer the check takes.
    margin: float
    resolution: float = 0.02  # Samples of one size differ in error by more than this is worth.


def plan_random(rates: Rates, rank: int, epsilon: float, margin: float = 0.015) -> Plan:
    whole, rate = Sample.whole(len(rates.scores)), 2 / max(epsilon, _ROUND_OFF) ** 2
    return Plan(rank, whole, rate, rates.size_at, rates.rate_for, margin)


def plan_optimized(sampler: Sampler, balanced: Sample, epsilon: float) -> Plan:
    """Here the rate is a power of the odds that an edge beyond a forest is kept."""
    least, most = sampler.rank - 0.5, sampler.graph.n_edges

    def size_at(rate: float) -> float:
        return least + (most - least) / (1 + rate ** (-1 / _ODDS_POWER))

    def rate_for(size: float) -> float:
        return ((size - least) / (most - size)) ** _ODDS_POWER

    # Few edges whose own loss would use up epsilon can go, which is what limits a sparse graph.
    needed = int(np.count_nonzero(sampler.scores > 0.9 * epsilon))
    first_size = max(
        least + 0.6 * (len(balanced.rows) - least), min(needed, 0.97 * len(balanced.rows))
    )
    first_rate = rate_for(first_size)
    return Plan(sampler.rank, balanced, first_rate, size_at, rate_for, margin=0.006)


def smallest_sample(plan: Plan, attempt: Callable[[int], Trial], epsilon: float) -> Sample:
    """Narrow the sizes down on cheap estimates, then check the smallest that seems to pass.

    Every turn narrows the range or discards a trial, so it ends, at worst with `plan.enough`.
    """
    limit = epsilon - _ROUND_OFF
    target = (1 - plan.margin) * limit
    too_small, passed = plan.rank - 1, list[Trial]()
    rate, streak, failed_error = plan.first_rate, 0, None
    while limit > _ROUND_OFF:
        enough = passed[-1].size if passed else len(plan.enough.rows)
        narrowed = enough - too_small <= max(plan.resolution * enough, 1)
        if passed and (narrowed or passed[-1].error > _CLOSE_ENOUGH * target):
            trial = passed.pop()
            if trial.is_within(limit, plan.margin):
                return Sample(trial.sample.rows, trial.sample.factors * trial.scale)
        elif narrowed:
            break
        else:
            size = round(plan.size_at(rate))
            trial = attempt(size if too_small < size < enough else (too_small + enough) // 2)

        if trial.error <= target:
            passed.append(trial)
            streak = min(streak, 0) - 1
        else:
            too_small, streak, failed_error = trial.size, max(streak, 0) + 1, trial.error
        rate = plan.rate_for(trial.size) * _step(trial.error, target, streak, plan.resolution)
        if passed and failed_error is not None and abs(streak) <= 2:
            # Between a failure and a pass, a straight line knows more than the rule of thumb.
            share = (failed_error - target) / (failed_error - passed[-1].error)
            share = min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)
            rate = plan.rate_for(too_small) ** (1 - share) * plan.rate_for(passed[-1].size) ** share
    return plan.enough


def _step(error: float, target: float, streak: int, shortest: float) -> float:
    """The factor on the rate that should move the error onto the target.

    Where the error does not follow the rate, trials keep landing on one side (`streak`), and the
    steps grow.
    """
    step = 2 * math.log(math.atanh(min(max(error, 1e-12), 0.999)) / math.atanh(target))
    length = max(abs(step), shortest) * 1.5 ** min(max(abs(streak) - 2, 0), 20)
    return math.exp(math.copysign(min(length, _LONGEST_STEP), streak))
