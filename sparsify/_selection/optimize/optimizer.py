"""Where a descent starts, how long it runs, and whether its result is kept."""

import math
from typing import NamedTuple

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._graph.scaling import has_lost_digits, representable
from ..._measure.estimator import ErrorEstimator, RitzBounds
from ..._sampling.rates import Sample
from ..._sampling.samplers import BalancedSampler, IndependentSampler, Sampler
from ..._solver.coordinates import Laplacian, LaplacianOperator
from ..._utils.progress import Progress
from ..._utils.types import Floats
from .backbone import backbone_start
from .barriers import BarrierGap
from .descent import Descent

# Tuned: `python -m benchmarks --only optimized`, `--only small` and `--only budgets`.
_SMALL_BUDGET = 4  # Edges a node, up to which random samples are poor.
_RANDOM_BUDGET = 8  # Edges a node, from which a random sample is as good as a descended small one.
_NEAR_FOREST = 1.35  # Times the rank. Below it, thinning a random sample finds no shallow trees.
_SURPLUS = 3.5  # A start is drawn at this many times the rate. More gains next to nothing.
_STAND_INS = 6  # They take turns, so that their errors cancel instead of being fitted.
_STAND_IN_TIMES_THE_SIZE = 8  # A stand-in's size, over that of the sample that is fitted to it.
_STEPS_PER_STAND_IN = 40  # The fewest that repay drawing one.
_STAND_IN_EDGES_PER_NODE = 12  # The fewest in a stand-in that a short descent runs against.
_CHEAP_EDGES = 50_000  # Up to here a stand-in would cost accuracy and save no time.
_WAYPOINTS = (1.2, 1.6)  # Multiples of the size at which a descent's state is kept, to resume from.
_MODEST = 6  # A rival's error is followed further than this only if the outcome hangs on it.
_WIDEST = 20.0  # Barriers are opened no further than this logarithm of a condition number.
_PERFECT_CONDITION = 1 + 1e-6  # A condition number that is not worth improving.

_QUICK_STEPS, _SHORTEST_DESCENT = 200, 3
_STEPS_FADING, _SURPLUS_FADING = 1.85, 4  # How fast each fades between those two budgets.
_PATIENT_STEPS = 1200
_FEWEST_STEPS = 120


def _edges_per_node(sampler: Sampler, size: int) -> float:
    """A few isolated nodes count, as they do in a user's `4 * n`; a crowd of them does not."""
    linked = int(np.count_nonzero(sampler.graph.degrees))
    return size / min(sampler.graph.n_nodes, 1.1 * linked)


class Effort(NamedTuple):
    steps: int
    surplus: float = _SURPLUS


def default_effort(sampler: Sampler, size: int) -> Effort | None:
    """What balanced sampling spends on a budget: a short descent if it is small, and then less.

    It fades at about the pace at which random samples improve, so more edges are never worse.
    """
    left = _RANDOM_BUDGET - _edges_per_node(sampler, size)
    if (share := min(left / (_RANDOM_BUDGET - _SMALL_BUDGET), 1)) <= 0:
        return None
    steps = _SHORTEST_DESCENT + round((_QUICK_STEPS - _SHORTEST_DESCENT) * share**_STEPS_FADING)
    return Effort(steps, _SURPLUS ** (share**_SURPLUS_FADING))


def thorough_effort(sampler: Sampler, size: int) -> Effort:
    """As many as take up to about thirty times as long as a balanced sample of this size."""
    is_small = _edges_per_node(sampler, size) <= _SMALL_BUDGET
    return Effort(_PATIENT_STEPS if is_small else _affordable_steps(sampler, size))


def _affordable_steps(sampler: Sampler, size: int) -> int:
    """Both costs are in units of one edge of the graph; the constants are overheads of calls."""
    m = sampler.graph.n_edges
    scoring = m + 45 * sampler.rank + 12_000
    one_step = m + 12 * math.sqrt(size * min(_SURPLUS * size, m)) + 90 * sampler.rank + 33_000
    return round(min(max(640 * scoring / one_step, _FEWEST_STEPS), _PATIENT_STEPS))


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
        self._earlier: list[Sample] = []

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
        sample = self._descend(start, size, effort.steps, gap)
        sample = sample._replace(factors=representable(stored[sample.rows], sample.factors))
        bounds = self._read(sample, math.inf)
        if to_beat < 2 * bounds.estimate.condition_number:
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

    def attempt(self, size: int, epsilon: float) -> Sample:
        """One try in the search for the size that meets `epsilon`.

        It thins the closest larger sample that earlier tries passed, which takes fewer steps.
        """
        larger = [each for each in self._earlier if size < len(each.rows) < _SURPLUS * size]
        if larger and not self._is_near_forest(size):
            start = min(larger, key=lambda each: len(each.rows))
        else:
            start = self._start(size)
        # A balanced search takes several times as long as one sample, so there is time for more.
        effort = 1 + 2 * min(math.log2(len(start.rows) / size), 1)
        effort *= min(2 * (1 - epsilon), 1)  # Towards a forest it is quicker, and our steps slower.
        steps = max(round(effort * _affordable_steps(self._sampler, size)), _QUICK_STEPS)
        condition = (1 + epsilon) / (1 - epsilon)
        gap = BarrierGap(self._first_width(start, size, condition), most=math.log(condition))
        return self._descend(start, size, steps, gap)

    def _is_near_forest(self, size: int) -> bool:
        return size < _NEAR_FOREST * self._sampler.rank

    def _start(self, size: int, surplus: float = _SURPLUS) -> Sample:
        if self._is_near_forest(size):
            return backbone_start(self._independent, size, self._rng)
        # A multiple of the size could hold hundreds of faint edges for each that will be left.
        sampler = self._sampler
        larger = round(sampler.size_at(surplus * sampler.rate_for(size)))
        return sampler.draw(max(larger, size), self._rng)

    def _descend(self, start: Sample, size: int, steps: int, gap: BarrierGap) -> Sample:
        descent = Descent(self._graph, self._estimator, start, gap, self._rng)
        waypoints = [each * size for each in _WAYPOINTS if each * size < len(start.rows)]

        def report(edges: int) -> None:
            self._progress_bar.advance(1 / steps, f"optimizing {edges:,} edges")
            if waypoints and edges <= waypoints[-1]:
                waypoints.pop()
                self._earlier.append(descent.sample())

        self._earlier.append(descent.run(size, steps, report, self._stand_ins(size, steps)))
        return self._earlier[-1]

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

    def _read(self, sample: Sample, ceiling: float) -> RitzBounds:
        return RitzBounds(self._estimator, self._graph.sampled(*sample), ceiling, self._rng)

    def _condition_at_least(self, sample: Sample, ceiling: float) -> float:
        return self._read(sample, ceiling).estimate.condition_number
