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
from .backbone import backbone_start, near_forest_limit
from .barriers import NARROWEST_WIDTH, BarrierGap
from .descent import Descent, Goal, spare_for
from .effort import Effort
from .settings import DescentSettings

# On a dense graph, most steps multiply by a *proxy*, which is a random sample of it.
# Tuned: `python -m benchmarks --only effort` and `--only small`.
_PROXIES = 6  # So many take turns, so that their errors cancel instead of being fitted.
_PROXY_TIMES_THE_SIZE = 8  # A proxy has this many edges for each one that is fitted to it.
_CHEAP_EDGES = 50_000  # Up to here a proxy would cost accuracy and save no time.

# Tuned: `python -m benchmarks --only effort`.
# The barriers are first held open to this share of the width to beat, or of one if that is less.
_OPENING = 0.6
_AMPLE_LEAD = 2.0  # A condition number this many times below the rival's is quick to certify.
_CORRECTION_STEPS = 0.5  # A correction takes this share of the steps of the first descent.
# A correction must promise to save this share of the edges beyond a forest. Above an effort of 1,
# the share is divided by the root of the effort.
_RESOLUTION = 0.05
# A miss of up to this factor on the width is mostly a few edges that the last steps left astray.
# More steps mend that, and more edges do not.
_LOCAL_MISS = 1.1


def rough_proxy(sampler: Sampler, size: int, rng: np.random.Generator) -> Sample | None:
    """Draw a larger sample for a short descent to run against, if the graph is dense."""
    if not _repays_proxy(sampler.graph.n_edges, size):
        return None
    return sampler.draw(_PROXY_TIMES_THE_SIZE * size, rng)


def _repays_proxy(cost: int, size: int) -> bool:
    """Tell whether a proxy for `size` edges would at least halve this cost of a product."""
    return cost > max(2 * _PROXY_TIMES_THE_SIZE * size, _CHEAP_EDGES)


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
        settings: DescentSettings | None = None,
    ) -> None:
        self._graph = graph
        self._sampler = balanced
        self._independent = independent
        self._estimator = estimator
        self._rng = rng
        self._progress_bar = progress_bar
        self._settings = settings or DescentSettings()

    def improved(self, rival: Sample, effort: Effort, stored: Floats) -> Sample:
        """Return a sample of the same size that is shown to be better conditioned, or `rival`.

        It is judged as it will be rounded in the units of the `stored` weights.
        """
        # For now, the rival's error matters only up to a width of one.
        to_beat = self._condition_at_least(rival, ceiling=math.e)
        if math.log(to_beat) <= NARROWEST_WIDTH:
            return rival
        size = len(rival.rows)
        start = self._draw_start(size, effort.surplus(self._settings))
        # Even a maximum spanning forest has a condition number below edges times nodes.
        widest = math.log(self._graph.n_edges * self._graph.n_nodes)
        gap = BarrierGap(self._first_width(start, size, math.log(to_beat)), widest)
        sample = self._descend(start, Goal(size), effort.steps(self._settings), gap)[-1]
        sample = sample._replace(factors=representable(stored[sample.rows], sample.factors))

        bounds = bounds_of(self._estimator, self._graph.sampled(*sample), self._rng)
        ample = _AMPLE_LEAD * bounds.estimate.condition_number
        if math.e <= to_beat < ample:
            to_beat = self._condition_at_least(rival, ceiling=ample)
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
        nearly far enough, a *correction* resumes it briefly from a state that it passed. Each
        correction aims twice as far inside the target as the one before, and must promise twice
        the saving, so there are few.
        `model` is that of random samples, and has the margin.
        """
        limit = epsilon - EPSILON_ROUND_OFF
        rank = self._sampler.rank
        if limit <= EPSILON_ROUND_OFF or rank == self._graph.n_edges:
            return None
        target_error = (1 - model.margin) * limit
        target_width = 2 * math.atanh(target_error)
        steps = effort.steps(self._settings)
        correction_steps = max(round(_CORRECTION_STEPS * steps), self._settings.memory)
        resolution = _RESOLUTION / math.sqrt(max(effort.level, 1))

        def descend(origin: Sample, goal: Goal, steps: int) -> list[Sample]:
            # The descent sees only the estimator's graph, against which the spectrum is narrower.
            widest = target_width / calibration.ratio
            first = min(self._first_width(origin, goal.size, widest), widest)
            return self._descend(origin, goal, steps, BarrierGap(first, widest))

        guess = self._guess_size(model)
        start = self._draw_start(guess, effort.surplus(self._settings))
        states = descend(start, Goal(guess, target_width / calibration.ratio), steps)
        passed: list[Trial] = []  # These are in order of falling size.
        too_large = min(model.enough, len(start.rows))
        room = model.margin  # A correction aims this share inside the target width.
        while room < 1:
            trial = judge(states[-1])
            if trial.error <= target_error:
                passed.append(trial)
            size = _predicted_size(trial, target_width, room, rank)
            while passed and size - rank >= (1 - resolution) * (passed[-1].size - rank):
                trial = passed.pop()
                sample = trial.certified(limit, model.margin)
                if sample is not None:
                    return sample
                # The failed test has raised the trial's error.
                size = _predicted_size(trial, target_width, room, rank)
            if size >= too_large:
                break
            origin = _smallest_with_at_least(size, [start, *states])
            states += descend(origin, Goal(size), correction_steps)
            room *= 2
            resolution *= 2
        return None

    def _guess_size(self, model: SizeModel) -> int:
        """Guess where a descent will end, short of both a near forest and the whole graph.

        The rates at the start and the end of a full descent lie evenly around a random sample's.
        """
        guess = round(model.size_at(model.first_rate / math.sqrt(self._settings.surplus)))
        least = near_forest_limit(self._sampler.rank)
        return min(max(guess, least), self._graph.n_edges - 1)

    def _draw_start(self, size: int, surplus: float) -> Sample:
        """Draw the sample from which a descent to `size` edges begins."""
        sampler = self._sampler
        if size < near_forest_limit(sampler.rank):
            return backbone_start(self._independent, size, self._rng)
        # The surplus multiplies the rate. A multiple of the size could hold hundreds of faint
        # edges for each that will be left.
        larger_size = round(sampler.size_at(surplus * sampler.rate_for(size)))
        return sampler.draw(max(larger_size, size), self._rng)

    def _descend(self, start: Sample, goal: Goal, steps: int, gap: BarrierGap) -> list[Sample]:
        """Run a descent. Return some of the states on its way to a width, and last its result."""
        descent = Descent(self._graph, self._estimator, start, gap, self._rng, self._settings)
        rank = self._sampler.rank
        states: list[Sample] = []
        last_spare = float(len(start.rows) - rank)  # The latest state's edges beyond a forest.

        def report(edges: int) -> None:
            nonlocal last_spare
            self._progress_bar.advance(1 / steps, f"optimizing {edges:,} edges")
            if goal.width is not None and edges - rank < (1 - _RESOLUTION) * last_spare:
                last_spare = edges - rank
                states[:] = [state for state in states if len(state.rows) - rank < 2 * last_spare]
                states.append(descent.sample())

        result = descent.run(goal, steps, report, self._proxies(goal.size, steps))
        return [*states, result]

    def _proxies(self, size: int, steps: int) -> list[LaplacianOperator]:
        """Return samples that are much cheaper to multiply by than the graph, or else the graph."""
        laplacian = self._estimator.laplacian
        is_dense = _repays_proxy(min(laplacian.cost, self._graph.n_edges), size)
        # A shorter descent would not repay the draws.
        if not is_dense or steps < self._settings.steps_per_effort:
            return [laplacian]
        proxies: list[LaplacianOperator] = []
        for _ in range(_PROXIES):
            sample = self._sampler.draw(_PROXY_TIMES_THE_SIZE * size, self._rng)
            proxies.append(Laplacian(self._graph.sampled(*sample), laplacian.coordinates))
        return proxies

    def _first_width(self, start: Sample, size: int, width_to_beat: float) -> float:
        """Return a width at which edges can fade, but which is below the result's."""
        last_to_go = max(len(start.rows) - size - 1, 0)
        leverages = self._independent.scores[start.rows] * start.factors
        largest_lost = min(float(np.partition(leverages, last_to_go)[last_to_go]), 1)
        # Losing an edge of leverage t moves an eigenvalue by t, so leave that room on each side.
        return max(_OPENING * min(width_to_beat, 1), 2 * largest_lost)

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
        slack = math.sqrt(min(lead, _AMPLE_LEAD))
        if bounds.lies_within(error.lower / slack, error.upper * slack):
            return True
    return False


def _predicted_size(trial: Trial, target_width: float, room: float, rank: int) -> int:
    """Predict from this trial the size whose width lies the share `room` inside the target."""
    width = 2 * math.atanh(min(trial.error, 1 - 1e-12))
    if width < _LOCAL_MISS * target_width:
        width = min(width, target_width)
    # Counting one more than the edges beyond a forest lets a bare forest grow.
    spare = spare_for((1 - room) * target_width, trial.size - rank + 1, width)
    return rank + max(math.ceil(spare) - 1, 0)


def _smallest_with_at_least(size: int, samples: list[Sample]) -> Sample:
    large_enough = [sample for sample in samples if len(sample.rows) >= size]
    return min(large_enough, key=lambda sample: len(sample.rows))
