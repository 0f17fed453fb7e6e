"""Resistances to a requested accuracy. Weights must be in the middle of float64's range.

Only the remainder of a resistance is sketched (see `sketch.py`), and after k probes it has a
relative standard deviation of at most sqrt(2 / k). So the error is known from the share that the
remainders have in the resistances, and probes are added until it is small enough. If that would
take more probes than the rank, exact solves are cheaper.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._graph.connectivity import any_forest
from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import mark_crossing
from ..._graph.ordering import reordered
from ..._runtime.threads import BLOCK
from ..._runtime.types import Floats, Panel
from ..._solver.approximation import Accept
from ..._solver.system import System, SystemMaker
from .exact import SMALL_RANK, exact_resistances
from .probing import FINEST_RTOL, NOISE_SHARE, ProbedEstimate
from .sketch import (
    add_distances,
    add_local_parts,
    for_all_pairs,
    for_sampling,
    remainder_points,
)


class Estimate(NamedTuple):
    """The resistances of some queries."""

    resistances: Floats
    sketched: Floats | None  # The part of them that is random; None if they are exact or rough.


def resistances_in(
    system: System,
    queries: EdgeList,
    rtol: float,
    rng: np.random.Generator,
    is_rough: bool = False,
) -> Estimate:
    """Return the resistance between the ends of each query, or infinity if nothing joins them.

    A query's weight must be the one that its pair has in the system, which may be zero.
    The root-mean-square relative error is at most `rtol`; if `is_rough`, only about that.
    """
    component = system.coordinates.component
    estimate = _sketch(system, queries, rtol, rng, is_rough)
    if estimate is None:
        estimate = Estimate(exact_resistances(system, queries), None)
    if component.any():
        mark_crossing(queries.u, queries.v, component, estimate.resistances)
    return estimate


def calibrated_resistances(
    graph: EdgeList, rtol: float, rng: np.random.Generator, system_of: SystemMaker
) -> Floats:
    """Return estimates, moved to the nearest point within bounds whose scores sum to the rank.

    The truth meets both conditions. Distance is weighted so that noisier edges move further.
    """
    (graph,) = reordered(graph)
    resistances, sketched = resistances_in(system_of(graph), graph, rtol, rng)
    least = 1 / np.minimum(graph.degrees[graph.u], graph.degrees[graph.v])
    most = 1 / graph.weights
    if sketched is None:
        return np.clip(resistances, least, most)
    from scipy.optimize import brentq  # Slow to import.

    slope = graph.weights * sketched * sketched
    rank = len(any_forest(graph).edges)

    def moved(step: float) -> Floats:
        return np.clip(resistances + step * slope, least, most)

    def excess(step: float) -> float:
        return float((graph.weights * moved(step)).sum()) - rank

    # Start from the step that would do if no bound were met, and lengthen it until it overshoots.
    # On a tree every bound is met first, and a longer step then changes nothing.
    last_excess = excess(0.0)
    step = -last_excess / max(float((graph.weights * slope).sum()), 1e-30)
    while True:
        step *= 4
        new_excess = excess(step)
        if new_excess * step > 0:
            return moved(brentq(excess, 0.0, step, xtol=1e-13 * abs(step)))
        if not abs(new_excess) < abs(last_excess):
            return moved(step)
        last_excess = new_excess


def _sketch(
    system: System,
    queries: EdgeList,
    rtol: float,
    rng: np.random.Generator,
    is_rough: bool,
) -> Estimate | None:
    """Add probes until the error is small enough. Return None if exact solves would be cheaper."""
    rank = system.coordinates.tree.n_edges
    if rtol < FINEST_RTOL or rank <= SMALL_RANK:
        return None

    def accept(system: System, currents: Panel) -> Accept:
        return for_sampling(system, currents) if is_rough else for_all_pairs(rtol / 2)

    sketch = _RemainderSketch(system, queries, accept, rng)
    if not sketch.refine(NOISE_SHARE * rtol, rank):
        return None
    remainders = np.divide(sketch.sums, sketch.probes, out=sketch.sums)
    sketched = None if is_rough else remainders.copy()
    return Estimate(add_local_parts(system.graph, queries, remainders), sketched)


class _RemainderSketch(ProbedEstimate):
    """Sums the probes' estimates of the remainder of each query's resistance."""

    purpose = "estimating the resistances"

    def __init__(
        self,
        system: System,
        queries: EdgeList,
        accept: Callable[[System, Panel], Accept],
        rng: np.random.Generator,
    ) -> None:
        self._system = system
        self._accept = accept
        self._rng = rng
        self._ends = system.coordinates.ends(queries)
        self.sums = np.zeros(queries.n_edges)
        # The variance is estimated on one block of evenly spaced queries within components.
        component = system.coordinates.component
        watched = np.arange(0, queries.n_edges, queries.n_edges // BLOCK + 1)
        watched = watched[component[queries.u[watched]] == component[queries.v[watched]]]
        self._watched = watched
        self._local = add_local_parts(system.graph, queries.take(watched), np.zeros(len(watched)))

    def add_batch(self) -> None:
        points = remainder_points(self._system, self._accept, self._rng)
        add_distances(self._ends, points, self.sums)

    def relative_variance(self) -> float:
        # One probe gives a remainder with a relative variance of at most 2.
        remainders = self.sums[self._watched] / self.probes
        shares = remainders / (self._local + remainders)
        return float(2 * (shares**2).sum() / max(len(shares), 1))
