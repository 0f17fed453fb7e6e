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

from .._connectivity import forest_among
from .._incidence import Incidence
from .._kernels import reweighting as passes
from .._kernels.forest import heaviest_first
from .._kernels.threads import parallel_map
from .._measure.error import SpectralError
from .._measure.gauge import Gauge, Reading
from .._scores.schemes import Sample
from .._solver.coordinates import Laplacian
from .._solver.system import build_multigrid
from .._types import Floats, Ints
from .probes import Probes

_WARM_UP = 10  # Steps of the probes before any weight moves.
_THINNING = 0.72  # The share of the steps that is planned for it; the rest settle the weights.
_EASING = 1.6
_OVERTIME = 0.6  # Thinning may run over by this share. By then every surplus edge is cut.
_REVIEW = 4  # Steps between choices of the edges to push and to cut.

_RATE, _TOP_RATE = 0.11, 0.06  # On log-weights: the first is per unit of log-condition number.
_FORESIGHT = 2.0  # Extrapolating the pull damps the chase between weights and probes.
_DEGREE_DAMPING = 0.45  # At each end. A degree is far more sensitive than one of its edges.
_MEMORY = 0.05  # The share of the latest step in running averages.
# A push much stronger than the pulls would drag down all the edges of a weak cut together.
_LEAST_PUSH, _PUSH, _TOP_PUSH = 0.05, 0.2, 0.4
_FADED = 0.25  # An edge is cut below this share of the threshold of importance,
_HARMLESS = 0.1  # and below this leverage against the barrier.

_FIRST_CLEARANCE, _LAST_CLEARANCE = 0.35, 0.1  # Of the bounds, relative to the spectrum's width.
_RELAXATION = 0.04  # A bound rises at once but falls slowly, or it would oscillate.

_REFRESH = 25  # Steps that one multigrid hierarchy of the sample serves; twice that if it is close.
_GROWTH = 1.8  # A weight may not outgrow that hierarchy by more, which keeps the probes stable.
_SMALLEST_ROOT = 2.0**-10  # Of a factor on a weight; far less could underflow in the result.
_SHORT_CALLS = 10  # A step of the probes is about this many kernel calls.


class _Edges(NamedTuple):
    """What is kept for each edge of the sample. Bounds apply to `roots`."""

    rows: Ints
    u: Ints
    v: Ints
    lifted_u: Ints
    lifted_v: Ints
    roots: Floats
    floors: Floats
    caps: Floats
    usual: Floats  # The running sum of both pulls.
    last_pulls: Floats
    importance: Floats
    pushes: Floats


class Descent:
    """Improves `start`, a sample of `graph` with its components, against the gauge's graph.

    At first the bounds stay a factor `narrowest` apart, which should be somewhat below the
    condition number to come. Closer bounds would be too rigid to thin a start that is near exact.
    """

    def __init__(
        self,
        graph: Incidence,
        gauge: Gauge,
        start: Sample,
        narrowest: float,
        rng: np.random.Generator,
    ) -> None:
        self._graph, self._gauge, self._narrowest, self._rng = graph, gauge, narrowest, rng
        self._coordinates = gauge.laplacian.coordinates
        order = np.argsort(graph.u[start.rows], kind="stable")  # For the cache.
        rows = start.rows[order]
        sample = graph._sampled(rows, start.factors[order])
        ends = (sample.u, sample.v, *self._coordinates.ends(sample))
        roots, floors = np.sqrt(sample.weights), np.sqrt(graph.weights[rows]) * _SMALLEST_ROOT
        self._edges = _Edges._make(
            [rows, *map(np.array, ends), roots, floors, *np.zeros((5, len(rows)))]
        )
        self._scratch, self._node_sums = np.empty((3, sample.n_edges)), np.empty((graph.n_nodes, 2))
        is_exact = len(rows) == graph.n_edges and (start.factors == 1).all()
        error = SpectralError(1, 1) if is_exact else Reading(gauge, sample, math.inf, rng).estimate
        self._upper = Probes(gauge.laplacian, True, gauge.multigrid.cycle(), error.upper)
        self._lower = Probes(gauge.laplacian, False, gauge.multigrid.cycle(), 1 / error.lower)
        self._steps, self._next_refresh = 0, 0
        self._threshold, self._recent_threshold = 0.0, 0.0

    def run(self, size: int, steps: int, report: Callable[[int], None]) -> Sample:
        """Down to `size` edges. After each step, `report` hears how many are left."""
        rank, planned = self._coordinates.tree.n_edges, round(_THINNING * steps)
        first, last = len(self._edges.rows) - rank + 1, size - rank + 1

        for _ in range(_WARM_UP):
            self._probe(0.0)
        done = 0
        while len(self._edges.rows) > size:
            if done % _REVIEW == 0:
                # The edges beyond a forest fall geometrically, and more slowly towards the end.
                left = max(1 - (done + _REVIEW) / planned, 0) ** _EASING
                lateness = max(done / planned - 1, 0) / _OVERTIME
                self._review(size, rank - 1 + round(last * (first / last) ** left), lateness)
            self._probe(min(done / steps, _THINNING))
            self._move(1.0)
            report(len(self._edges.rows))
            done += 1
        for left in range(max(steps - done, steps - planned), 0, -1):
            self._probe(1 - left / steps)
            self._move(min(left / (steps - planned) + 0.05, 1.0))
            report(size)
        return self.sample()

    @property
    def _width(self) -> float:
        """The logarithm of the condition number that the bounds allow."""
        return math.log(self._upper.bound * self._lower.bound)

    def _probe(self, share: float) -> None:
        """Advance both ends, `share` of the way through the run, and note pulls and pushes."""
        edges, upper, lower = self._edges, self._upper, self._lower
        if self._steps >= self._next_refresh:
            self._refresh()
        self._steps += 1
        clearance = self._place_bounds(share)
        stiffness = -math.expm1(-1.3 * self._width)  # The spectrum can reach past the bounds.
        seed = self._rng.integers(2**64, dtype=np.uint64)  # Shared noise cancels in the pull.
        pulls, downward, moves = self._scratch[:, : len(edges.rows)]
        ends = edges.lifted_u, edges.lifted_v
        parallel_map(
            lambda end: end[0].advance(ends, edges.roots, stiffness, clearance, seed, end[1]),
            [(lower, pulls), (upper, downward)],
            (self._gauge.laplacian.graph.n_edges + 4 * len(edges.rows)) // _SHORT_CALLS,
        )
        if self._steps == 1:  # The probes start at zero.
            return
        latest, unit = max(_MEMORY, 2 / self._steps), lower.leverage_unit
        passes.push_unimportant(
            pulls, unit, latest, self._threshold, edges.pushes, edges.importance, moves
        )
        passes.relative_pulls(
            pulls, 1 / lower.energy, downward, 1 / upper.energy, latest, edges.usual
        )

    def _refresh(self) -> None:
        edges = self._edges
        sample = self._graph._take(edges.rows, edges.roots**2)
        self._lower.precondition = build_multigrid(Laplacian(sample, self._coordinates)).cycle()
        np.multiply(edges.roots, math.sqrt(_GROWTH), out=edges.caps)
        self._next_refresh += _REFRESH * (2 if self._width < 1 else 1)

    def _place_bounds(self, share: float) -> float:
        """Returns how far above its quotient each bound is meant to be."""
        upper, lower = self._upper, self._lower
        narrowest = self._narrowest ** max((1 - share) ** 2, 0.02)
        clearance = _FIRST_CLEARANCE + share * (_LAST_CLEARANCE - _FIRST_CLEARANCE)
        clearance *= 1 - 1 / max(upper.quotient * lower.quotient, narrowest)
        relaxation = _RELAXATION * -math.expm1(-self._width)
        for end in (upper, lower):
            end.bound = max(end.quotient * (1 + clearance), end.bound * (1 - relaxation))
        widening = math.sqrt(max(narrowest / (upper.bound * lower.bound), 1))
        upper.bound, lower.bound = upper.bound * widening, lower.bound * widening
        return clearance

    def _move(self, pace: float) -> None:
        edges = self._edges
        pulls, _, moves = self._scratch[:, : len(edges.rows)]
        rate = pace * min(_RATE * self._width, _TOP_RATE)
        mean = passes.add_pulls(pulls, edges.last_pulls, rate, _FORESIGHT, edges.usual, moves)
        passes.spare_degrees(
            edges.u, edges.v, edges.roots, mean, _DEGREE_DAMPING, moves, self._node_sums
        )
        passes.apply_moves(
            moves, edges.floors, edges.caps, edges.roots, edges.usual, edges.importance
        )

    def _review(self, size: int, due: int, lateness: float) -> None:
        """Push the edges beyond the `due` most important, and cut those that have faded."""
        edges = self._edges
        forest = forest_among(self._graph._take(edges.rows), heaviest_first(edges.importance))
        edges.pushes[:] = min(_LEAST_PUSH + _PUSH * self._width, _TOP_PUSH)
        edges.pushes[forest.edges] = 0
        spare = np.flatnonzero(edges.pushes)
        importance = edges.importance[spare]
        surplus = max(len(edges.rows) - due, 0)
        self._threshold = float(np.partition(np.append(importance, math.inf), surplus)[surplus])
        # The threshold drops as the last edges fade, and they must not have to follow it.
        self._recent_threshold = max(self._threshold, 0.9 * self._recent_threshold)
        limit = min(self._recent_threshold * max(_FADED, 2 * lateness), _HARMLESS + lateness**4)
        cut = spare if lateness >= 1 else spare[importance <= limit]
        if len(cut) >= (most := len(edges.rows) - size):
            cut = cut[np.argpartition(edges.importance[cut], most - 1)[:most]]
            edges.pushes[:] = 0
        if len(cut):
            kept = np.delete(np.arange(len(edges.rows)), cut)
            self._edges = _Edges._make(array.take(kept) for array in edges)

    def sample(self) -> Sample:
        """The present state, scaled so that the bounds lie evenly around one."""
        edges = self._edges
        order, scale = np.argsort(edges.rows), 2 / (self._upper.bound + 1 / self._lower.bound)
        factors = scale * edges.roots**2 / self._graph.weights[edges.rows]
        return Sample(edges.rows[order], factors[order])
