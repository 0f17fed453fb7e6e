"""Stochastic descent on the spectral error, which thins a sample while it reweights it.

The probes of the lower end pull each weight up and those of the upper end pull it down. An edge
is *important* if it carries energy at the lower end. The least important ones are not cut but
pushed towards zero, so that others take over. One that turns out to be needed gains energy as
it fades, and is spared. A spanning forest of the most important edges is never pushed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._graph.connectivity import forest_among
from ..._graph.coordinates import LaplacianOperator
from ..._graph.edge_list import EdgeList
from ..._graph.loops.forest import heaviest_first
from ..._measure.error import SpectralError
from ..._measure.estimator import ErrorEstimator, bounds_of
from ..._runtime.types import Floats, Ints
from ..loops import reweighting as passes
from ..sampling.rates import Sample, stream
from .barriers import BarrierGap, Barriers

# Tuned: `python -m benchmarks --only effort`, and `--only small` for meshes.
# The schedule:
_WARM_UP = 10  # Steps that the probes take before any weight moves.
_THINNING = 0.72  # The share of the steps that thin the sample. The rest settle the weights.
_FINISHING = 0.1  # The last share of the steps, which use the graph itself and no proxy.
_EASING = 1.6  # The power by which thinning slows down towards its end.
_REVIEW = 4  # Steps between two choices of the edges to push and to cut.
_FADING = 30  # If edges take more steps than this to go, the barriers are widened.
_WIDENING = 1.05  # The factor by which they are then widened at each review.
_SLOW_RELEASE = 0.996  # The factor on the barriers' least width at each step of thinning.
_RELEASE = 0.96  # The same factor at each later step.

# When the goal is a width, the barriers' present width steers the size to end at:
_SETTLING_IN = 0.2  # The share of the thinning after which steering begins.
_STEERING = 0.97  # The share of the thinning at which it ends.
_STEERING_MEMORY = 0.12  # The share of the thinning over which its predictions are averaged.
_BARRIER_EXCESS = 1.0  # The barriers' width after thinning over the result's, in a long descent.
_BARRIER_LAG = 6.0  # This, divided by the number of steps, adds to that ratio.
_STEEPNESS = 2.8  # The edges beyond a forest fall as this power of the width.

# The sample's multigrid is rebuilt seldom between close barriers, and often between wide ones.
# A stale one hides the gap that a fading edge leaves, which matters near a forest.
_LONGEST_REFRESH = 50  # Steps between two builds, up to a width of one.
_SHORTEST_REFRESH = 12  # Steps between two builds, however wide the barriers are.

# The changes of a log-weight in one step:
_RATE = 0.11  # The factor on a pull, for each unit of the barriers' width.
_TOP_RATE = 0.06  # The largest factor on a pull.
_LEAST_PUSH = 0.05  # The push between barriers of no width.
_PUSH = 0.2  # What each unit of their width adds to the push.
# A push much stronger than the pulls would drag down all the edges of a weak cut together.
_TOP_PUSH = 0.35
_EXTRAPOLATION = 2.0  # Extrapolating the pull damps the chase between weights and probes.
_DEGREE_DAMPING = 0.45  # It applies at each end, as a degree is far more sensitive than one edge.

_LATEST_SHARE = 0.03  # The share of the latest step in running averages.
_IMPORTANCE_BLEND = (0.7, 0.3)  # The shares of the running and the latest importance in a push.
_DIVISOR_BLEND = (0.8, 0.2)  # The shares of the running and the latest energy in a pull's divisor.
_FADED = 0.25  # An edge is cut only below this share of the threshold of importance.
_HARMLESS = 0.06  # Its leverage against the lower barrier must also be below this.
_GROWTH = 1.8  # A weight may not outgrow the multigrid by more, which keeps the probes stable.
# The root of the least factor on a weight. Far less could underflow in the result.
_SMALLEST_ROOT = 2.0**-10


class Goal(NamedTuple):
    """Where thinning ends. With a `width` for the barriers, the `size` is only a first guess."""

    size: int
    width: float | None = None


class _Edges(NamedTuple):
    """The state of the descent, with one entry for each edge of the sample."""

    rows: Ints
    u: Ints
    v: Ints
    lifted_u: Ints
    lifted_v: Ints
    roots: Floats  # The square roots of the weights, which stay between `floors` and `caps`.
    floors: Floats
    caps: Floats
    usual_energies: Floats  # The running average of the sum of the two ends' energies.
    last_pulls: Floats
    importance: Floats
    pushes: Floats


class _Schedule:
    """How many edges are due at each step. Those beyond a forest fall geometrically."""

    def __init__(self, rank: int, first_size: int, last_size: int, steps: int) -> None:
        self.steps = steps
        self.thinning_steps = max(round(_THINNING * steps), 1)
        self._rank = rank
        # Both count one more than the edges beyond a forest, so that their ratio is finite.
        self._first_spare = first_size - rank + 1
        self._last_spare = float(last_size - rank + 1)

    @property
    def last_size(self) -> int:
        return self._rank - 1 + round(self._last_spare)

    def size_due(self, step: int) -> int:
        share_left = min(max(1 - step / self.thinning_steps, 0), 1) ** _EASING
        spare = self._last_spare * (self._first_spare / self._last_spare) ** share_left
        return self._rank - 1 + round(spare)

    def steer(self, size: int, width: float, goal_width: float) -> None:
        """Move the last size towards the one at which the barriers should reach their goal.

        The sample now has `size` edges, and its barriers have this `width`.
        """
        last_width = (_BARRIER_EXCESS + _BARRIER_LAG / self.steps) * goal_width
        predicted_spare = (size - self._rank + 1) / (last_width / width) ** _STEEPNESS
        share = min(_REVIEW / (_STEERING_MEMORY * self.thinning_steps), 1)
        self._last_spare = max(self._last_spare ** (1 - share) * predicted_spare**share, 1)


class Descent:
    """Improves `start`, a sample of `graph` with its components, against the estimator's graph."""

    def __init__(
        self,
        graph: EdgeList,
        estimator: ErrorEstimator,
        start: Sample,
        gap: BarrierGap,
        rng: np.random.Generator,
    ) -> None:
        self._graph = graph
        self._laplacian = estimator.laplacian
        self._rng = rng
        coordinates = estimator.laplacian.coordinates
        self._rank = coordinates.tree.n_edges

        # Edges in the order of their nodes make better use of the cache.
        order = np.argsort(graph.u[start.rows], kind="stable")
        rows = start.rows[order]
        sample = graph.sampled(rows, start.factors[order])
        lifted_u, lifted_v = coordinates.ends(sample)
        caps, usual_energies, last_pulls, importance, pushes = np.zeros((5, len(rows)))
        self._edges = _Edges(
            rows=rows,
            u=np.array(sample.u),
            v=np.array(sample.v),
            lifted_u=np.array(lifted_u),
            lifted_v=np.array(lifted_v),
            roots=np.sqrt(sample.weights),
            floors=np.sqrt(graph.weights[rows]) * _SMALLEST_ROOT,
            caps=caps,
            usual_energies=usual_energies,
            last_pulls=last_pulls,
            importance=importance,
            pushes=pushes,
        )
        self._scratch = np.empty((3, len(rows)))
        self._node_sums = np.empty((graph.n_nodes, 2))

        is_exact = len(rows) == graph.n_edges and (start.factors == 1).all()
        error = SpectralError(1, 1) if is_exact else bounds_of(estimator, sample, rng).estimate
        self._barriers = Barriers(estimator, error, gap)
        self._probe_steps = 0
        self._next_refresh = 0.0
        self._threshold = 0.0  # Pushes die away above this importance.
        self._recent_threshold = 0.0

    def run(
        self,
        goal: Goal,
        steps: int,
        report: Callable[[int], None],
        proxies: list[LaplacianOperator],
    ) -> Sample:
        """Thin the sample to the goal, settle its weights, and return it.

        After each step, `report` is told how many edges are left. All but the last steps multiply
        by the `proxies` in turn, which approximate the graph.
        """
        schedule = _Schedule(self._rank, self._size, goal.size, steps)
        self._barriers.aim_at(proxies)
        for _ in range(_WARM_UP):
            self._advance_probes(0.0)
        if goal.width:
            size, steps_done = self._thin_to_width(goal.width, goal.size, schedule, report)
        else:
            size = goal.size
            steps_done = self._thin_to_size(size, schedule, report)
        self._settle_weights(schedule, steps_done, lambda: report(size))
        return self.sample()

    def sample(self) -> Sample:
        """Return the present state, scaled so that the bounds lie evenly around one."""
        edges = self._edges
        order = np.argsort(edges.rows)
        factors = edges.roots**2 / self._graph.weights[edges.rows] / self._barriers.centre
        return Sample(edges.rows[order], factors[order])

    @property
    def _size(self) -> int:
        return len(self._edges.rows)

    def _thin_to_size(self, size: int, schedule: _Schedule, report: Callable[[int], None]) -> int:
        """Thin the sample to `size` edges, and return the number of steps that it took.

        That may be twice as many as planned. By then every surplus edge is cut.
        """
        step = 0
        while self._size > size:
            if step % _REVIEW == 0:
                lateness = max(step / schedule.thinning_steps - 1, 0)
                self._review(schedule, step, size, lateness)
            self._take_thinning_step(step / schedule.steps)
            report(self._size)
            step += 1
        return step

    def _thin_to_width(
        self, width: float, size: int, schedule: _Schedule, report: Callable[[int], None]
    ) -> tuple[int, int]:
        """Thin until the barriers reach `width`. Return the size to end at and the steps taken.

        `size` is a first guess. No cut is forced, and thinning ends when its time is up.
        """
        planned = schedule.thinning_steps
        step = 0
        while self._size > size or step < _STEERING * planned:
            if step >= planned + _FADING:
                return self._size, step
            if step % _REVIEW == 0:
                if _SETTLING_IN * planned < step < _STEERING * planned:
                    schedule.steer(self._size, self._barriers.width, width)
                    size = min(schedule.last_size, self._size - 1)
                self._review(schedule, step, size, lateness=0)
            self._take_thinning_step(step / schedule.steps)
            report(self._size)
            step += 1
        return size, step

    def _take_thinning_step(self, share_done: float) -> None:
        self._barriers.release(_SLOW_RELEASE)
        self._advance_probes(min(share_done, _THINNING))
        self._move_weights(1.0)

    def _settle_weights(
        self, schedule: _Schedule, steps_done: int, report_step: Callable[[], None]
    ) -> None:
        """Take the remaining steps without pushes, and at a falling pace."""
        self._edges.pushes[:] = 0
        steps = schedule.steps
        settling_steps = steps - schedule.thinning_steps
        for steps_left in range(max(steps - steps_done, settling_steps), 0, -1):
            if steps_left <= _FINISHING * steps:
                self._barriers.aim_at([self._laplacian])
            self._barriers.release(_RELEASE)
            self._advance_probes(1 - steps_left / steps)
            self._move_weights(min(steps_left / settling_steps + 0.05, 1.0))
            report_step()

    def _refresh_preconditioner(self) -> None:
        """Fit the preconditioner to the present weights, and cap their growth until the next."""
        edges = self._edges
        self._barriers.fit_preconditioner(self._graph.take(edges.rows, edges.roots**2))
        np.multiply(edges.roots, math.sqrt(_GROWTH), out=edges.caps)
        interval = _LONGEST_REFRESH / max(self._barriers.width, 1) ** 1.5
        self._next_refresh += max(interval, _SHORTEST_REFRESH)

    def _advance_probes(self, share_done: float) -> None:
        """Step the probes, and leave the pulls and the pushes in the scratch space."""
        if self._probe_steps >= self._next_refresh:
            self._refresh_preconditioner()
        self._probe_steps += 1
        edges = self._edges
        scratch = self._scratch[:, : self._size]
        ends = edges.lifted_u, edges.lifted_v
        self._barriers.advance(ends, edges.roots, share_done, stream(self._rng), scratch)
        if self._probe_steps == 1:  # The probes start at zero, so they have no energy yet.
            return

        lower_energies, upper_energies, moves = scratch
        lower, upper = self._barriers.lower, self._barriers.upper
        smoothing = max(_LATEST_SHARE, 2 / self._probe_steps)
        passes.push_unimportant(
            _IMPORTANCE_BLEND,
            lower_energies,
            lower.leverage_unit,
            smoothing,
            self._threshold,
            edges.pushes,
            edges.importance,
            moves,
        )
        # The pulls overwrite the lower energies.
        passes.relative_pulls(
            _DIVISOR_BLEND,
            lower_energies,
            1 / lower.energy,
            upper_energies,
            1 / upper.energy,
            smoothing,
            edges.usual_energies,
        )

    def _move_weights(self, pace: float) -> None:
        """Apply the pulls and the pushes that `_advance_probes` has left."""
        edges = self._edges
        pulls, _, moves = self._scratch[:, : self._size]
        rate = pace * min(_RATE * self._barriers.width, _TOP_RATE)
        mean_move = passes.add_pulls(
            pulls, edges.last_pulls, rate, _EXTRAPOLATION, edges.usual_energies, moves
        )
        passes.spare_degrees(
            edges.u, edges.v, edges.roots, mean_move, _DEGREE_DAMPING, moves, self._node_sums
        )
        passes.apply_moves(
            moves, edges.floors, edges.caps, edges.roots, edges.usual_energies, edges.importance
        )

    def _review(self, schedule: _Schedule, step: int, last_size: int, lateness: float) -> None:
        """Choose the edges to push until the next review, and cut those that have faded.

        `lateness` is the time by which thinning has overrun, as a share of its planned time.
        """
        if self._size > schedule.size_due(step - _FADING):
            self._barriers.widen(_WIDENING)
        pushed = self._push_all_but_a_forest()
        self._set_threshold(pushed, schedule.size_due(step + _REVIEW))
        self._cut_faded(pushed, max(self._size - last_size, 1), lateness)

    def _push_all_but_a_forest(self) -> Ints:
        """Push the edges outside a spanning forest of the most important, and return them."""
        edges = self._edges
        forest = forest_among(self._graph.take(edges.rows), heaviest_first(edges.importance))
        edges.pushes[:] = min(_LEAST_PUSH + _PUSH * self._barriers.width, _TOP_PUSH)
        edges.pushes[forest.edges] = 0
        return np.flatnonzero(edges.pushes)

    def _set_threshold(self, pushed: Ints, size_due: int) -> None:
        """Put the threshold of importance just above the edges that exceed the size that is due."""
        surplus = max(self._size - size_due, 0)
        importance = np.append(self._edges.importance[pushed], math.inf)
        self._threshold = float(np.partition(importance, surplus)[surplus])
        # The threshold drops as the last edges fade, and they must not have to follow it.
        self._recent_threshold = max(self._threshold, 0.9 * self._recent_threshold)

    def _cut_faded(self, pushed: Ints, most: int, lateness: float) -> None:
        """Cut up to `most` of the pushed edges. The later it is, the less they must have faded."""
        edges = self._edges
        limit = min(self._recent_threshold * max(_FADED, 3 * lateness), _HARMLESS + lateness**2)
        cut = pushed if lateness >= 1 else pushed[edges.importance[pushed] <= limit]
        if len(cut) >= most:
            cut = cut[np.argpartition(edges.importance[cut], most - 1)[:most]]
            edges.pushes[:] = 0
        if len(cut):
            kept = np.delete(np.arange(self._size), cut)
            self._edges = _Edges._make(array.take(kept) for array in edges)
