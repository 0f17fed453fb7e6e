"""Where a descent starts, and whether its result is kept."""

import math
from collections.abc import Callable

import numpy as np

from ..._graph.coordinates import Laplacian, LaplacianOperator
from ..._graph.edge_list import EdgeList
from ..._graph.scaling import has_lost_digits, representable
from ..._measure.estimator import Calibration, ErrorEstimator, RitzBounds, bounds_of
from ..._runtime.progress import Progress
from ..._runtime.types import Floats
from ..sampling.rates import Sample
from ..sampling.samplers import BalancedSampler, IndependentSampler, Sampler
from ..search import EPSILON_ROUND_OFF, SizeModel, Trial
from .backbone import backbone_start
from .barriers import BarrierGap
from .descent import Descent, Goal
from .effort import Effort

# Tuned: `python -m benchmarks --only effort`, `--only small` and `--only budgets`.
_NEAR_FOREST = 1.35  # Times the rank. Below it, thinning a random sample finds no shallow trees.
_STAND_INS = 6  # They take turns, so that their errors cancel instead of being fitted.
_STAND_IN_TIMES_THE_SIZE = 8  # A stand-in's size, over that of the sample that is fitted to it.
_STEPS_PER_STAND_IN = 33  # The fewest that repay drawing one.
_STAND_IN_EDGES_PER_NODE = 12  # The fewest in a stand-in that a short descent runs against.
_CHEAP_EDGES = 50_000  # Up to here a stand-in would cost accuracy and save no time.
_MODEST = 6  # A rival's error is followed further than this only if the outcome hangs on it.
_AMPLE_LEAD = 1.2  # Of a condition number over the rival's: quick to certify.
_WIDEST = 20.0  # Barriers are opened no further than this logarithm of a condition number.
_PERFECT_CONDITION = 1 + 1e-6  # A condition number that is not worth improving.
_DESCENDED_RATE = 0.55  # Over the rate that a random sample needs for the same error.
_WAYPOINT_SPACING = 0.97  # A descent's state is kept whenever its edges fall to this share.
_ERROR_POWER = 0.45  # The width of the spectrum falls as this power of the edges beyond a forest.
_MOST_RESUMED, _CORRECTION_STEPS = 6, 0.5  # The second is a share of the descent's.
_CORRECTION_AIM = 0.008  # How far inside the width the first correction aims.
# A miss of up to this factor on the width is mostly a few edges that the last steps left astray.
# More steps mend that, so the first corrections add only a small share of edges.
_LOCAL_MISS, _CAUTIOUS_TURNS, _CAUTIOUS_GROWTH = 1.12, 3, 0.02
_SPARE_WIDTH = 0.035  # Over the root of the effort. A result with more to spare is thinned again.


def rough_stand_in(sampler: Sampler, size: int, rng: np.random.Generator) -> Sample | None:
    """A larger sample for a short descent to this size to run against, if the graph is dense."""
    wanted = max(_STAND_IN_TIMES_THE_SIZE * size, _STAND_IN_EDGES_PER_NODE * sampler.rank)
    is_dense = sampler.graph.n_edges > max(1.5 * wanted, _CHEAP_EDGES)
    return sampler.draw(wanted, rng) if is_dense else None


class Optimizer:
    """Samples of `graph`, fitted to the estimator's, which may be a stand-in for it.

    The samplers' graph has the same rows, though its nodes may be in another order.
    """

    def __init__(
        self,
        graph: EdgeList,
        balanced: BalancedSampler,
        independent: IndependentSampler,
        estimator: ErrorEstimator,
        rng: np.random.Generator,
        progress_bar: Progress,
    ) -> None:
        self._graph, self._sampler, self._independent = graph, balanced, independent
        self._estimator, self._rng, self._progress_bar = estimator, rng, progress_bar

    def improved(self, rival: Sample, effort: Effort, stored: Floats) -> Sample:
        """A sample of the same size that is shown to be better conditioned, or else `rival`.

        It is judged as it will be rounded in the units of the `stored` weights.
        """
        to_beat = self._condition_at_least(rival, ceiling=_MODEST)
        if to_beat <= _PERFECT_CONDITION:
            return rival
        size = len(rival.rows)
        start = self._start(size, effort.surplus)
        gap = BarrierGap(self._first_width(start, size, to_beat), most=_WIDEST)
        sample = self._descend(start, Goal(size), effort.steps, gap)[-1]
        sample = sample._replace(factors=representable(stored[sample.rows], sample.factors))
        bounds = bounds_of(self._estimator, self._graph.sampled(*sample), self._rng)
        if _MODEST <= to_beat < _AMPLE_LEAD * bounds.estimate.condition_number:
            to_beat = self._condition_at_least(rival, 2 * bounds.estimate.condition_number)
        # Checking a narrower lead takes too long. A failed check widens the estimate, so this ends.
        least_lead = 1 + min(to_beat - 1, 1) / 100
        while (lead := to_beat / bounds.estimate.condition_number) > least_lead:
            lower, upper = bounds.estimate.lower, bounds.estimate.upper
            slack = min(math.sqrt(lead), 1.5)
            if bounds.lies_within(lower / slack, upper * slack):
                # Near a forest, `upper` must stay below two even if its estimate is a little low.
                scale = min(2 / (lower + upper), 1.96 / upper)
                is_coarse = has_lost_digits(stored[sample.rows])
                return sample if is_coarse else sample._replace(factors=sample.factors * scale)
        return rival

    def within(
        self,
        epsilon: float,
        effort: Effort,
        model: SizeModel,
        judge: Callable[[Sample], Trial],
        calibration: Calibration,
    ) -> Sample | None:
        """From one descent, which stops thinning when its barriers reach epsilon.

        If it has gone too far, or not nearly far enough, it resumes briefly from a state that it
        passed. `model` is that of random samples, and has the margin.
        """
        limit, rank = epsilon - EPSILON_ROUND_OFF, self._sampler.rank
        if limit <= EPSILON_ROUND_OFF or rank == self._graph.n_edges:
            return None
        target, spare = (1 - model.margin) * limit, _SPARE_WIDTH / max(effort.level, 1) ** 0.5
        width, guess = 2 * math.atanh(target), model.size_at(_DESCENDED_RATE * model.first_rate)
        guess = min(max(round(guess), round(_NEAR_FOREST * rank) + 1), self._graph.n_edges - 1)
        start = self._start(guess, effort.surplus)

        def descend(start: Sample, goal: Goal, steps: int) -> list[Sample]:
            most = width / calibration.ratio
            gap = BarrierGap(self._first_width(start, goal.size, math.exp(most)), most)
            return self._descend(start, goal, steps, gap)

        states, passed = (
            descend(start, Goal(guess, width / calibration.ratio), effort.steps),
            list[Trial](),
        )
        for turn in range(_MOST_RESUMED):
            trial = judge(states[-1])
            found = 2 * math.atanh(min(trial.error, 1 - 1e-12))
            passed += [trial] if trial.error <= target else []
            if passed and (turn or found > (1 - spare) * width or trial.size == rank):
                trial = min(passed, key=lambda each: each.size)
                if (sample := trial.certified(limit, model.margin)) is not None:
                    return sample
                passed, found = [], 2 * math.atanh(min(trial.error, 1 - 1e-12))
            growth = (found / width / (1 - _CORRECTION_AIM * (1 + turn))) ** (1 / _ERROR_POWER)
            if found < _LOCAL_MISS * width and turn < _CAUTIOUS_TURNS:
                growth = min(growth, 1 + _CAUTIOUS_GROWTH * (1 + turn))
            size = rank + math.ceil((trial.size - rank + 1) * min(max(growth, 0.3), 3)) - 1
            if size >= min(model.enough, len(start.rows)):
                break
            origin = min(
                (x for x in [start, *states] if len(x.rows) >= size), key=lambda x: len(x.rows)
            )
            states += descend(origin, Goal(size), max(round(_CORRECTION_STEPS * effort.steps), 20))
        return None

    def _is_near_forest(self, size: int) -> bool:
        return size < _NEAR_FOREST * self._sampler.rank

    def _start(self, size: int, surplus: float) -> Sample:
        if self._is_near_forest(size):
            return backbone_start(self._independent, size, self._rng)
        # A multiple of the size could hold hundreds of faint edges for each that will be left.
        sampler = self._sampler
        larger = round(sampler.size_at(surplus * sampler.rate_for(size)))
        return sampler.draw(max(larger, size), self._rng)

    def _descend(self, start: Sample, goal: Goal, steps: int, gap: BarrierGap) -> list[Sample]:
        """Its result comes last, after some of the states on its way to a width."""
        descent, states = (
            Descent(self._graph, self._estimator, start, gap, self._rng),
            list[Sample](),
        )
        rank, waypoint = self._sampler.rank, float(len(start.rows) - self._sampler.rank)

        def report(edges: int) -> None:
            nonlocal waypoint
            self._progress_bar.advance(1 / steps, f"optimizing {edges:,} edges")
            if goal.width is not None and edges - rank < _WAYPOINT_SPACING * waypoint:
                waypoint = edges - rank
                states[:] = [x for x in states if len(x.rows) - rank < 2 * waypoint]
                states.append(descent.sample())

        result = descent.run(goal, steps, report, self._stand_ins(goal.size, steps))
        return [*states, result]

    def _stand_ins(self, size: int, steps: int) -> list[LaplacianOperator]:
        """Samples that are much cheaper to multiply by than the graph, or else the graph."""
        laplacian, wanted = self._estimator.laplacian, _STAND_IN_TIMES_THE_SIZE * size
        is_dense = min(laplacian.cost, self._graph.n_edges) > max(2 * wanted, _CHEAP_EDGES)
        if not is_dense or steps < _STAND_INS * _STEPS_PER_STAND_IN:
            return [laplacian]
        samples = (self._sampler.draw(wanted, self._rng) for _ in range(_STAND_INS))
        return [Laplacian(self._graph.sampled(*each), laplacian.coordinates) for each in samples]

    def _first_width(self, start: Sample, size: int, condition: float) -> float:
        """Somewhat below the width to come, given a `condition` number at least that large."""
        surplus = max(len(start.rows) - size - 1, 0)
        leverages = self._independent.scores[start.rows] * start.factors
        # Losing one edge of leverage t costs a factor 1 - t, and many together somewhat more.
        loss = -1.7 * math.log1p(-min(np.partition(leverages, surplus)[surplus], 0.7))
        return min(max(loss, 0.3 * math.log(min(condition, _MODEST))), 0.7 * math.log(condition))

    def _condition_at_least(self, sample: Sample, ceiling: float) -> float:
        bounds = RitzBounds(self._estimator, self._graph.sampled(*sample), ceiling, self._rng)
        return bounds.estimate.condition_number
