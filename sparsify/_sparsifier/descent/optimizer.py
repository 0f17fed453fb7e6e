"""Where a descent starts, and whether its result is kept.

A descent starts from a larger random sample, or from shallow trees if the budget is close to a
forest. It is a heuristic, so its result is measured before it is used. For a budget, it must be
shown to beat a *rival*, a random sample of the same size. For an error, it must pass the same
test as a random sample. A descent that goes wrong therefore costs only time.
"""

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
_PROXIES = 6  # They take turns, so that their errors cancel instead of being fitted.
_PROXY_TIMES_THE_SIZE = 8  # A proxy's size, over that of the sample that is fitted to it.
_STEPS_PER_PROXY = 33  # The fewest that repay drawing one.
_PROXY_EDGES_PER_NODE = 12  # The fewest in a proxy that a short descent runs against.
_CHEAP_EDGES = 50_000  # Up to here a proxy would cost accuracy and save no time.
_MODEST = 6  # A rival's error is followed further than this only if the outcome hangs on it.
_AMPLE_LEAD = 1.2  # A condition number this many times below the rival's is quick to certify.
_WIDEST = 20.0  # Barriers are opened no further than this logarithm of a condition number.
_PERFECT_CONDITION = 1 + 1e-6  # A condition number that is not worth improving.
_DESCENDED_RATE = 0.55  # A descended sample's rate, over a random one's with the same error.
_WAYPOINT_SPACING = 0.97  # A descent's state is kept whenever its edges fall to this share.
_ERROR_POWER = 0.45  # The width of the spectrum falls as this power of the edges beyond a forest.
_MOST_RESUMED = 6  # The most corrections that follow a descent to an error.
_CORRECTION_STEPS = 0.5  # The steps of a correction, as a share of the descent's.
_CORRECTION_AIM = 0.008  # How far inside the width the first correction aims.
# A miss of up to this factor on the width is mostly a few edges that the last steps left astray.
# More steps mend that, so the first corrections add only a small share of edges.
_LOCAL_MISS = 1.12
_CAUTIOUS_TURNS = 3  # The number of corrections that are so limited.
_CAUTIOUS_GROWTH = 0.02  # The share that the first may add. The second may add twice that.
# A result is thinned again if it leaves more than this share of the width unused. Above an effort
# of 1, the share is divided by the root of the effort.
_SPARE_WIDTH = 0.035


def rough_proxy(sampler: Sampler, size: int, rng: np.random.Generator) -> Sample | None:
    """Draw a larger sample for a short descent to run against, if the graph is dense."""
    wanted = max(_PROXY_TIMES_THE_SIZE * size, _PROXY_EDGES_PER_NODE * sampler.rank)
    is_dense = sampler.graph.n_edges > max(1.5 * wanted, _CHEAP_EDGES)
    return sampler.draw(wanted, rng) if is_dense else None


class Optimizer:
    """Fits samples of `graph` to the estimator's graph, which may be a proxy for it.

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
        self._graph = graph
        self._sampler = balanced
        self._independent = independent
        self._estimator = estimator
        self._rng = rng
        self._progress_bar = progress_bar

    def improved(self, rival: Sample, effort: Effort, stored: Floats) -> Sample:
        """Return a sample of the same size that is shown to be better conditioned, or `rival`.

        It is judged as it will be rounded in the units of the `stored` weights.
        """
        to_beat = self._condition_at_least(rival, ceiling=_MODEST)
        if to_beat <= _PERFECT_CONDITION:
            return rival
        size = len(rival.rows)
        start = self._draw_start(size, effort.surplus)
        gap = BarrierGap(self._first_width(start, size, to_beat), most=_WIDEST)
        sample = self._descend(start, Goal(size), effort.steps, gap)[-1]
        sample = sample._replace(factors=representable(stored[sample.rows], sample.factors))

        bounds = bounds_of(self._estimator, self._graph.sampled(*sample), self._rng)
        if _MODEST <= to_beat < _AMPLE_LEAD * bounds.estimate.condition_number:
            to_beat = self._condition_at_least(rival, 2 * bounds.estimate.condition_number)
        if not _is_shown_to_beat(bounds, to_beat):
            return rival
        if has_lost_digits(stored[sample.rows]):
            return sample
        error = bounds.estimate
        # Near a forest, `upper` must stay below two even if its estimate is a little low.
        scale = min(2 / (error.lower + error.upper), 1.96 / error.upper)
        return sample._replace(factors=sample.factors * scale)

    def within(
        self,
        epsilon: float,
        effort: Effort,
        model: SizeModel,
        judge: Callable[[Sample], Trial],
        calibration: Calibration,
    ) -> Sample | None:
        """Return a sample that meets `epsilon`, or None if a descent finds none that is small.

        The descent stops thinning when its barriers reach epsilon. If it has gone too far, or not
        nearly far enough, a *correction* resumes it briefly from a state that it passed.
        `model` is that of random samples, and has the margin.
        """
        limit = epsilon - EPSILON_ROUND_OFF
        rank = self._sampler.rank
        if limit <= EPSILON_ROUND_OFF or rank == self._graph.n_edges:
            return None
        target_error = (1 - model.margin) * limit
        target_width = 2 * math.atanh(target_error)
        spare_share = _SPARE_WIDTH / max(effort.level, 1) ** 0.5
        correction_steps = max(round(_CORRECTION_STEPS * effort.steps), 20)

        def descend(origin: Sample, goal: Goal, steps: int) -> list[Sample]:
            widest = target_width / calibration.ratio
            gap = BarrierGap(self._first_width(origin, goal.size, math.exp(widest)), widest)
            return self._descend(origin, goal, steps, gap)

        guess = self._guess_size(model)
        start = self._draw_start(guess, effort.surplus)
        states = descend(start, Goal(guess, target_width / calibration.ratio), effort.steps)
        passed: list[Trial] = []
        for turn in range(_MOST_RESUMED):
            trial = judge(states[-1])
            if trial.error <= target_error:
                passed.append(trial)
            is_tight = _width_of(trial) > (1 - spare_share) * target_width
            if passed and (turn > 0 or is_tight or trial.size == rank):
                trial = min(passed, key=lambda candidate: candidate.size)
                sample = trial.certified(limit, model.margin)
                if sample is not None:
                    return sample
                passed = []

            size = _corrected_size(trial, target_width, rank, turn)
            if size >= min(model.enough, len(start.rows)):
                break
            origin = _smallest_with_at_least(size, [start, *states])
            states += descend(origin, Goal(size), correction_steps)
        return None

    def _guess_size(self, model: SizeModel) -> int:
        """Guess where a descent will end, short of both a near forest and the whole graph."""
        guess = round(model.size_at(_DESCENDED_RATE * model.first_rate))
        least = round(_NEAR_FOREST * self._sampler.rank) + 1
        return min(max(guess, least), self._graph.n_edges - 1)

    def _draw_start(self, size: int, surplus: float) -> Sample:
        """Draw the sample from which a descent to `size` edges begins."""
        sampler = self._sampler
        if size < _NEAR_FOREST * sampler.rank:
            return backbone_start(self._independent, size, self._rng)
        # The surplus multiplies the rate. A multiple of the size could hold hundreds of faint
        # edges for each that will be left.
        larger_size = round(sampler.size_at(surplus * sampler.rate_for(size)))
        return sampler.draw(max(larger_size, size), self._rng)

    def _descend(self, start: Sample, goal: Goal, steps: int, gap: BarrierGap) -> list[Sample]:
        """Run a descent. Return some of the states on its way to a width, and last its result."""
        descent = Descent(self._graph, self._estimator, start, gap, self._rng)
        rank = self._sampler.rank
        states: list[Sample] = []
        last_spare = float(len(start.rows) - rank)  # The latest state's edges beyond a forest.

        def report(edges: int) -> None:
            nonlocal last_spare
            self._progress_bar.advance(1 / steps, f"optimizing {edges:,} edges")
            if goal.width is not None and edges - rank < _WAYPOINT_SPACING * last_spare:
                last_spare = edges - rank
                states[:] = [state for state in states if len(state.rows) - rank < 2 * last_spare]
                states.append(descent.sample())

        result = descent.run(goal, steps, report, self._proxies(goal.size, steps))
        return [*states, result]

    def _proxies(self, size: int, steps: int) -> list[LaplacianOperator]:
        """Return samples that are much cheaper to multiply by than the graph, or else the graph."""
        laplacian = self._estimator.laplacian
        wanted = _PROXY_TIMES_THE_SIZE * size
        is_dense = min(laplacian.cost, self._graph.n_edges) > max(2 * wanted, _CHEAP_EDGES)
        if not is_dense or steps < _PROXIES * _STEPS_PER_PROXY:
            return [laplacian]
        proxies: list[LaplacianOperator] = []
        for _ in range(_PROXIES):
            sample = self._sampler.draw(wanted, self._rng)
            proxies.append(Laplacian(self._graph.sampled(*sample), laplacian.coordinates))
        return proxies

    def _first_width(self, start: Sample, size: int, condition: float) -> float:
        """Return a width somewhat below the result's, whose condition is at most `condition`."""
        last_to_go = max(len(start.rows) - size - 1, 0)
        leverages = self._independent.scores[start.rows] * start.factors
        largest_lost = np.partition(leverages, last_to_go)[last_to_go]
        # Losing one edge of leverage t costs a factor 1 - t, and many together somewhat more.
        loss = -1.7 * math.log1p(-min(largest_lost, 0.7))
        narrowest = 0.3 * math.log(min(condition, _MODEST))
        widest = 0.7 * math.log(condition)
        return min(max(loss, narrowest), widest)

    def _condition_at_least(self, sample: Sample, ceiling: float) -> float:
        """Estimate the sample's condition number from below, and not far past `ceiling`."""
        bounds = RitzBounds(self._estimator, self._graph.sampled(*sample), ceiling, self._rng)
        return bounds.estimate.condition_number


def _is_shown_to_beat(bounds: RitzBounds, to_beat: float) -> bool:
    """Try to certify that the sample's condition number is below `to_beat`."""
    # Checking a narrower lead takes too long. A failed check widens the estimate, so this ends.
    least_lead = 1 + min(to_beat - 1, 1) / 100
    while (lead := to_beat / bounds.estimate.condition_number) > least_lead:
        error = bounds.estimate
        slack = min(math.sqrt(lead), 1.5)
        if bounds.lies_within(error.lower / slack, error.upper * slack):
            return True
    return False


def _width_of(trial: Trial) -> float:
    """Return the logarithm of the condition number that the trial's error stands for."""
    return 2 * math.atanh(min(trial.error, 1 - 1e-12))


def _corrected_size(trial: Trial, target_width: float, rank: int, turn: int) -> int:
    """Predict the size whose width lies just inside the target, and further at each turn."""
    width = _width_of(trial)
    aim = 1 - _CORRECTION_AIM * (1 + turn)
    growth = (width / target_width / aim) ** (1 / _ERROR_POWER)
    if width < _LOCAL_MISS * target_width and turn < _CAUTIOUS_TURNS:
        growth = min(growth, 1 + _CAUTIOUS_GROWTH * (1 + turn))
    growth = min(max(growth, 0.3), 3)
    return rank + math.ceil((trial.size - rank + 1) * growth) - 1


def _smallest_with_at_least(size: int, samples: list[Sample]) -> Sample:
    large_enough = [sample for sample in samples if len(sample.rows) >= size]
    return min(large_enough, key=lambda sample: len(sample.rows))
