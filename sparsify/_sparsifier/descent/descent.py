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
from .settings import DescentSettings

# Tuned: `python -m benchmarks --only effort`, and `--only small` for meshes.
_THINNING = 0.7  # This share of the steps thins the sample, and the rest settle the weights.
_EASING = 1.5  # Thinning slows down towards its end by this power.
_WARM_UP = 10  # The probes take this many steps before any weight moves.
_REVIEW = 4  # The edges to push and to cut are chosen once in so many steps.
# The sample's multigrid is rebuilt once in so many steps, and more often between wide barriers. A
# stale one hides the gap that a fading edge leaves, which matters near a forest.
_REFRESH = 50
_NARROW = 0.5  # Below this width the pulls shrink with it, or they would overshoot.
_LATEST_SHARE = 0.25  # A move rests this much on the latest energies, and else on their averages.
_HARMLESS = 0.06  # An edge may be cut once its leverage against the lower barrier is below this.
# It must also be below this share of the threshold of importance, or the many faint edges of a
# weak cut would all go at once.
_FADED = 0.25
_BARRIER_EXCESS = 1.03  # Thinning to a width ends with the barriers this much wider than that.
# A degree is far more sensitive than one edge, so each end takes this share of its mean move out
# of an edge's. At a half, a cluster could no longer change its scale.
_DEGREE_DAMPING = 0.45
_GROWTH = 1.8  # A weight may not outgrow the multigrid by more, which keeps the probes stable.

# This is the root of the least factor on a weight. Far less could underflow in the result.
_SMALLEST_ROOT = 2.0**-10


class Goal(NamedTuple):
    """Where thinning ends. With a `width` for the barriers, the `size` is only a first guess."""

    size: int
    width: float | None = None


def spare_for(goal_width: float, spare: int, width: float) -> float:
    """Predict the edges beyond a forest that give `goal_width`, if `spare` of them give `width`.

    As in the bounds on sparsifiers, their number goes as the inverse square of the error.
    """
    return spare * (width / goal_width) ** 2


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
        self.settling_steps = max(steps - self.thinning_steps, 1)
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

    def steer(self, step: int, size: int, width: float, goal_width: float) -> None:
        """Move the last size towards the one at which the barriers should reach their goal.

        The sample now has `size` edges, and its barriers have this `width`. An early prediction
        reaches far, so it counts for little. It is better to stop a little early, since a result
        is easier to thin again than to mend.
        """
        predicted_spare = spare_for(_BARRIER_EXCESS * goal_width, size - self._rank + 1, width)
        share = (step / self.thinning_steps) ** 2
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
        settings: DescentSettings,
    ) -> None:
        self._graph = graph
        self._laplacian = estimator.laplacian
        self._rng = rng
        self._settings = settings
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
        self._barriers = Barriers(estimator, error, gap, settings)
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
        while self._size > size or step < planned:
            if step >= planned + self._settings.memory:
                return self._size, step
            if step % _REVIEW == 0:
                if step < planned:
                    schedule.steer(step, self._size, self._barriers.width, width)
                    size = min(schedule.last_size, self._size - 1)
                self._review(schedule, step, size, lateness=0)
            self._take_thinning_step(step / schedule.steps)
            report(self._size)
            step += 1
        return size, step

    def _take_thinning_step(self, share_done: float) -> None:
        self._advance_probes(min(share_done, _THINNING))
        self._move_weights(1.0)

    def _settle_weights(
        self, schedule: _Schedule, steps_done: int, report_step: Callable[[], None]
    ) -> None:
        """Take the remaining steps without pushes, and at a falling pace."""
        self._edges.pushes[:] = 0
        for steps_left in range(max(schedule.steps - steps_done, schedule.settling_steps), 0, -1):
            if steps_left <= self._settings.memory:
                self._barriers.aim_at([self._laplacian])
            self._barriers.release()
            self._advance_probes(1 - steps_left / schedule.steps)
            self._move_weights(min(steps_left / schedule.settling_steps, 1.0))
            report_step()

    def _refresh_preconditioner(self) -> None:
        """Fit the preconditioner to the present weights, and cap their growth until the next."""
        edges = self._edges
        self._barriers.fit_preconditioner(self._graph.take(edges.rows, edges.roots**2))
        np.multiply(edges.roots, math.sqrt(_GROWTH), out=edges.caps)
        self._next_refresh += max(_REFRESH / max(self._barriers.width, 1) ** 1.5, _WARM_UP)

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
        smoothing = max(1 / self._settings.memory, 2 / self._probe_steps)
        blend = (1 - _LATEST_SHARE, _LATEST_SHARE)
        passes.push_unimportant(
            blend,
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
            blend,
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
        rate = pace * self._settings.rate * min(self._barriers.width / _NARROW, 1)
        mean_move = passes.add_pulls(
            pulls, edges.last_pulls, rate, self._settings.extrapolation, edges.usual_energies, moves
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
        # If the edges that were due a while ago have not gone, the barriers leave too little room.
        a_while_ago = step - self._settings.memory
        if self._size > schedule.size_due(a_while_ago):
            self._barriers.widen()
        elif a_while_ago > 0:
            self._barriers.release()
        pushed = self._push_all_but_a_forest()
        self._set_threshold(pushed, schedule.size_due(step + _REVIEW))
        self._cut_faded(pushed, max(self._size - last_size, 1), lateness)

    def _push_all_but_a_forest(self) -> Ints:
        """Push the edges outside a spanning forest of the most important, and return them."""
        edges = self._edges
        forest = forest_among(self._graph.take(edges.rows), heaviest_first(edges.importance))
        edges.pushes[:] = self._settings.push * self._barriers.spread
        edges.pushes[forest.edges] = 0
        return np.flatnonzero(edges.pushes)

    def _set_threshold(self, pushed: Ints, size_due: int) -> None:
        """Put the threshold of importance just above the edges that exceed the size that is due."""
        surplus = max(self._size - size_due, 0)
        importance = np.append(self._edges.importance[pushed], math.inf)
        self._threshold = float(np.partition(importance, surplus)[surplus])
        # The threshold drops as the last edges fade, and they must not have to follow it.
        decay = math.exp(-_REVIEW / self._settings.memory)
        self._recent_threshold = max(self._threshold, decay * self._recent_threshold)

    def _cut_faded(self, pushed: Ints, most: int, lateness: float) -> None:
        """Cut up to `most` of the pushed edges. The later it is, the less they must have faded."""
        edges = self._edges
        limit = min((_FADED + lateness) * self._recent_threshold, _HARMLESS + lateness**2)
        cut = pushed if lateness >= 1 else pushed[edges.importance[pushed] <= limit]
        if len(cut) >= most:
            cut = cut[np.argpartition(edges.importance[cut], most - 1)[:most]]
            edges.pushes[:] = 0
        if len(cut):
            kept = np.delete(np.arange(self._size), cut)
            self._edges = _Edges._make(array.take(kept) for array in edges)
