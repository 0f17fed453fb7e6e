"""Resistances to a requested accuracy. Weights must be in the middle of float64's range."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.ordering import reordered
from .._kernels.edges import clip_scores, mark_crossing
from .._solver.system import RoughSystem, SystemMaker
from .._utils.types import Floats, Ints
from .exact import SMALL_RANK, exact_resistances
from .sketch import (
    Shared,
    Sketch,
    add_local_parts,
    for_all_pairs,
    for_sampling,
    gaussian_resistances,
)

# Tuned: `python -m benchmarks --only resistances`.
# The error is itself estimated, and all edges across one weak cut err together, so aim lower.
_SAFETY = 0.7
_WATCHED_EDGES = 20_000  # The error is estimated on about this many.
_FINEST_SKETCH = 1e-6
_WIDENINGS = 10


class Estimate(NamedTuple):
    resistances: Floats
    sketched: Floats | None  # The part of them that is random; None if they are exact or rough.


def resistances_in(
    system: RoughSystem,
    queries: EdgeList,
    shared: Shared,
    rtol: float,
    rng: np.random.Generator,
    is_rough: bool = False,
) -> Estimate:
    """Resistances between the ends of each query; infinity if the system does not join them.

    The root-mean-square relative error is at most `rtol`; if `is_rough`, only about that.
    """
    component = system.coordinates.component
    estimate = _sketch(system, queries, shared, rtol, rng, is_rough) or Estimate(
        exact_resistances(system, queries), None
    )
    if component.any():
        mark_crossing(queries.u, queries.v, component, estimate.resistances)
    return estimate


def plain_resistances(
    system: RoughSystem, queries: EdgeList, probes: int | None, rng: np.random.Generator
) -> Floats:
    """Like `resistances_in`, but exact, or else from that many Gaussian probes and nothing more."""
    resistances = (
        exact_resistances(system, queries)
        if probes is None
        else gaussian_resistances(system, queries, probes, rng)
    )
    mark_crossing(queries.u, queries.v, system.coordinates.component, resistances)
    return resistances


def bounded(graph: EdgeList, scores: Floats) -> Floats:
    """Move `scores`, in place, into the range in which each edge's leverage score must lie."""
    degrees = graph.degrees
    return graph.map_edges(lambda u, v, w, part: clip_scores(u, v, w, degrees, part), scores)


def calibrated_resistances(
    graph: EdgeList, rtol: float, rng: np.random.Generator, system_of: SystemMaker
) -> Floats:
    """An estimate moved to the nearest point within its bounds whose scores sum to the rank.

    The truth meets both conditions. Distance is weighted so that noisier edges move further.
    """
    (graph,) = reordered(graph)
    resistances, sketched = resistances_in(system_of(graph), graph, None, rtol, rng)
    least = 1 / np.minimum(graph.degrees[graph.u], graph.degrees[graph.v])
    most = 1 / graph.weights
    if sketched is None:
        return np.clip(resistances, least, most)
    from scipy.optimize import brentq  # Slow to import.

    slope, rank = graph.weights * sketched * sketched, len(any_forest(graph).edges)

    def moved(step: float) -> Floats:
        return np.clip(resistances + step * slope, least, most)

    def excess(step: float) -> float:
        return float((graph.weights * moved(step)).sum()) - rank

    # The step that would do if no bound were met. On a tree every bound is, and none quite does.
    step = -excess(0.0) / max(float((graph.weights * slope).sum()), 1e-30)
    for _ in range(_WIDENINGS):
        step *= 4
        if excess(step) * step > 0:
            return moved(brentq(excess, 0.0, step, xtol=1e-13 * abs(step)))
    return moved(step)


def _sketch(
    system: RoughSystem,
    queries: EdgeList,
    shared: Shared,
    rtol: float,
    rng: np.random.Generator,
    is_rough: bool,
) -> Estimate | None:
    """Add probes until the error is small enough. None if exact solves would be cheaper."""
    rank, component = system.coordinates.tree.n_edges, system.coordinates.component
    if rtol < _FINEST_SKETCH or rank <= SMALL_RANK:
        return None
    sketch = Sketch(system, queries, for_sampling if is_rough else partial(for_all_pairs, rtol / 2))
    watched = np.arange(0, queries.n_edges, queries.n_edges // _WATCHED_EDGES + 1)
    watched = watched[component[queries.u[watched]] == component[queries.v[watched]]]
    local = _local_parts_at(watched, system.graph, queries, shared)
    probes_needed = 1.0
    while sketch.probes < probes_needed:
        if probes_needed > rank:
            return None
        sketch.add_batch(rng)
        remainder = sketch.sums[watched] / sketch.probes
        shares = remainder / (local + remainder)
        probes_needed = 2 * (shares**2).sum() / max(len(shares), 1) / (_SAFETY * rtol) ** 2
    remainder = np.divide(sketch.sums, sketch.probes, out=sketch.sums)
    sketched = None if is_rough else remainder.copy()
    return Estimate(add_local_parts(system.graph, queries, shared, remainder), sketched)


def _local_parts_at(rows: Ints, graph: EdgeList, queries: EdgeList, shared: Shared) -> Floats:
    """The rows ascend, as do the shared ones."""
    if shared is not None and len(shared[0]):
        nearest = np.minimum(np.searchsorted(shared[0], rows), len(shared[0]) - 1)
        is_shared = shared[0][nearest] == rows
        shared = np.flatnonzero(is_shared), shared[1][nearest[is_shared]]
    return add_local_parts(graph, queries.take(rows), shared, np.zeros(len(rows)))
