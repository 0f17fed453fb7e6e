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
# The schedule, in steps or in shares of them.
_WARM_UP = 10  # Of the probes, before any weight moves.
_THINNING = 0.72  # The rest settle the weights.
_FINISHING = 0.1  # Against the graph itself, after stand-ins.
_EASING = 1.6  # Thinning slows down towards its end.
_REVIEW = 4  # Between choices of the edges to push and to cut.
_FADING = 30  # If edges take longer than this to go, the barriers are widened.
_WIDENING = 1.05  # At each review.
# Between these shares of the thinning, the barriers' width steers the size to end at.
_SETTLING_IN, _STEERING, _STEERING_MEMORY = 0.2, 0.97, 0.12
# Their width at the end of thinning over the result's is the first, plus the second over the steps.
_BARRIER_EXCESS, _BARRIER_LAG = 1.0, 6.0
_STEEPNESS = 2.8  # The edges beyond a forest fall as this power of it.
_SLOW_RELEASE, _RELEASE = 0.996, 0.96  # At each step, while thinning and after it.
# Steps until the sample's multigrid is built again: many between close barriers, and few between
# wide ones. A stale one hides the gap that a fading edge leaves, which matters near a forest.
_LONGEST_REFRESH, _SHORTEST_REFRESH = 50, 12

# Changes of a log-weight in one step. _RATE and _PUSH are multiplied by the barriers' width.
_RATE, _TOP_RATE = 0.11, 0.06
# A push much stronger than the pulls would drag down all the edges of a weak cut together.
_LEAST_PUSH, _PUSH, _TOP_PUSH = 0.05, 0.2, 0.35
_EXTRAPOLATION = 2.0  # Extrapolating the pull damps the chase between weights and probes.
_DEGREE_DAMPING = 0.45  # At each end. A degree is far more sensitive than one of its edges.
_LATEST_SHARE = 0.03  # The share of the latest step in running averages.

_IMPORTANCE_BLEND, _DIVISOR_BLEND = (0.7, 0.3), (0.8, 0.2)  # Of a running average and the latest.
_FADED = 0.25  # An edge is cut below this share of the threshold of importance,
_HARMLESS = 0.06  # and below this leverage against the lower barrier.
_GROWTH = 1.8  # A weight may not outgrow the multigrid by more, which keeps the probes stable.
_SMALLEST_ROOT = 2.0**-10  # Of a factor on a weight; far less could underflow in the result.


class Goal(NamedTuple):
    """With a `width` for the barriers to reach, the `size` is only a first guess."""

    size: int
    width: float | None = None


class _Edges(NamedTuple):
    """What is kept for each edge of the sample."""

    rows: Ints
    u: Ints
    v: Ints
    lifted_u: Ints
    lifted_v: Ints
    roots: Floats  # Of the weights, between `floors` and `caps`.
    floors: Floats
    caps: Floats
    usual: Floats  # The running sum of the two energies.
    last_pulls: Floats
    importance: Floats
    pushes: Floats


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
        self._graph, self._laplacian, self._rng = graph, estimator.laplacian, rng
        coordinates = estimator.laplacian.coordinates
        self._rank = coordinates.tree.n_edges
        order = np.argsort(graph.u[start.rows], kind="stable")  # For the cache.
        rows = start.rows[order]
        sample = graph.sampled(rows, start.factors[order])
        ends = (sample.u, sample.v, *coordinates.ends(sample))
        roots, floors = np.sqrt(sample.weights), np.sqrt(graph.weights[rows]) * _SMALLEST_ROOT
        self._edges = _Edges._make(
            [rows, *map(np.array, ends), roots, floors, *np.zeros((5, len(rows)))]
        )
        self._scratch, self._node_sums = np.empty((3, len(rows))), np.empty((graph.n_nodes, 2))
        is_exact = len(rows) == graph.n_edges and (start.factors == 1).all()
        error = SpectralError(1, 1) if is_exact else bounds_of(estimator, sample, rng).estimate
        self._barriers = Barriers(estimator, error, gap)
        self._steps, self._next_refresh = 0, 0.0
        self._threshold, self._recent_threshold = 0.0, 0.0

    def run(
        self,
        goal: Goal,
        steps: int,
        report: Callable[[int], None],
        stand_ins: list[LaplacianOperator],
    ) -> Sample:
        """After each step, `report` hears how many edges are left.

        Thinning to a size may take twice as long as planned. By then every surplus edge is cut.
        Thinning to a width forces no cut, and ends when its time is up. All but the last steps
        multiply by the `stand_ins` in turn, which approximate the graph.
        """
        planned, size = max(round(_THINNING * steps), 1), goal.size
        first, last = len(self._edges.rows) - self._rank + 1, float(size - self._rank + 1)

        def due(step: int) -> int:
            """The edges beyond a forest fall geometrically."""
            left = min(max(1 - step / planned, 0), 1) ** _EASING
            return self._rank - 1 + round(last * (first / last) ** left)

        self._barriers.aim_at(stand_ins)
        for _ in range(_WARM_UP):
            self._probe(0.0)
        done = 0
        while (count := len(self._edges.rows)) > size or (
            goal.width and done < _STEERING * planned
        ):
            if goal.width and done >= planned + _FADING:
                size = count
                break
            if done % _REVIEW == 0:
                if goal.width and _SETTLING_IN * planned < done < _STEERING * planned:
                    room = (
                        (_BARRIER_EXCESS + _BARRIER_LAG / steps) * goal.width / self._barriers.width
                    ) ** _STEEPNESS
                    weight = min(_REVIEW / (_STEERING_MEMORY * planned), 1)
                    last = max(
                        last ** (1 - weight) * ((count - self._rank + 1) / room) ** weight, 1
                    )
                    size = min(self._rank - 1 + round(last), count - 1)
                if count > due(done - _FADING):
                    self._barriers.widen(_WIDENING)
                lateness = 0 if goal.width else max(done / planned - 1, 0)
                self._review(min(size, count - 1), due(done + _REVIEW), lateness)
            self._barriers.release(_SLOW_RELEASE)
            self._probe(min(done / steps, _THINNING))
            self._move(1.0)
            report(len(self._edges.rows))
            done += 1
        self._edges.pushes[:] = 0
        for left in range(max(steps - done, steps - planned), 0, -1):
            if left <= _FINISHING * steps:
                self._barriers.aim_at([self._laplacian])
            self._barriers.release(_RELEASE)
            self._probe(1 - left / steps)
            self._move(min(left / (steps - planned) + 0.05, 1.0))
            report(size)
        return self.sample()

    def sample(self) -> Sample:
        """The present state, scaled so that the bounds lie evenly around one."""
        edges, order = self._edges, np.argsort(self._edges.rows)
        factors = edges.roots**2 / self._graph.weights[edges.rows] / self._barriers.centre
        return Sample(edges.rows[order], factors[order])

    def _probe(self, share: float) -> None:
        """Advance the probes, `share` of the way through the run, and note pulls and pushes."""
        edges, barriers = self._edges, self._barriers
        if self._steps >= self._next_refresh:
            barriers.fit_preconditioner(self._graph.take(edges.rows, edges.roots**2))
            np.multiply(edges.roots, math.sqrt(_GROWTH), out=edges.caps)
            self._next_refresh += max(
                _LONGEST_REFRESH / max(barriers.width, 1) ** 1.5, _SHORTEST_REFRESH
            )
        self._steps += 1
        scratch, seed = self._scratch[:, : len(edges.rows)], stream(self._rng)
        barriers.advance((edges.lifted_u, edges.lifted_v), edges.roots, share, seed, scratch)
        if self._steps == 1:  # The probes start at zero.
            return
        (pulls, downward, moves), lower, upper = scratch, barriers.lower, barriers.upper
        latest = max(_LATEST_SHARE, 2 / self._steps)
        passes.push_unimportant(
            _IMPORTANCE_BLEND,
            pulls,
            lower.leverage_unit,
            latest,
            self._threshold,
            edges.pushes,
            edges.importance,
            moves,
        )
        passes.relative_pulls(
            _DIVISOR_BLEND, pulls, 1 / lower.energy, downward, 1 / upper.energy, latest, edges.usual
        )

    def _move(self, pace: float) -> None:
        edges = self._edges
        pulls, _, moves = self._scratch[:, : len(edges.rows)]
        rate = pace * min(_RATE * self._barriers.width, _TOP_RATE)
        mean = passes.add_pulls(pulls, edges.last_pulls, rate, _EXTRAPOLATION, edges.usual, moves)
        passes.spare_degrees(
            edges.u, edges.v, edges.roots, mean, _DEGREE_DAMPING, moves, self._node_sums
        )
        passes.apply_moves(
            moves, edges.floors, edges.caps, edges.roots, edges.usual, edges.importance
        )

    def _review(self, size: int, due: int, lateness: float) -> None:
        """Push the edges beyond the `due` most important, and cut those that have faded."""
        edges = self._edges
        forest = forest_among(self._graph.take(edges.rows), heaviest_first(edges.importance))
        edges.pushes[:] = min(_LEAST_PUSH + _PUSH * self._barriers.width, _TOP_PUSH)
        edges.pushes[forest.edges] = 0
        spare = np.flatnonzero(edges.pushes)
        importance, surplus = edges.importance[spare], max(len(edges.rows) - due, 0)
        self._threshold = float(np.partition(np.append(importance, math.inf), surplus)[surplus])
        # The threshold drops as the last edges fade, and they must not have to follow it.
        self._recent_threshold = max(self._threshold, 0.9 * self._recent_threshold)
        limit = min(self._recent_threshold * max(_FADED, 3 * lateness), _HARMLESS + lateness**2)
        cut = spare if lateness >= 1 else spare[importance <= limit]
        if len(cut) >= (most := len(edges.rows) - size):
            cut = cut[np.argpartition(edges.importance[cut], most - 1)[:most]]
            edges.pushes[:] = 0
        if len(cut):
            kept = np.delete(np.arange(len(edges.rows)), cut)
            self._edges = _Edges._make(array.take(kept) for array in edges)
