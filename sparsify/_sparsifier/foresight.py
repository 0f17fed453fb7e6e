"""Saying at the start that the passes over a kernel graph will take long, or will be in vain.

The time is that of the passes, each of which weighs some pairs and is followed by work on a sample
of linear size. It is right to a factor of about three, and only ever decides on a warning.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._graph.connectivity import any_forest
from .._graph.passes import Passes
from .._runtime.countdown import Countdown
from .._runtime.loops.panels import ratio
from .._runtime.options import Target
from .._runtime.threads import thread_count
from .._runtime.types import GraphLike
from .._unformed.kernel.kernel_graph import KernelGraph
from .._unformed.kernel.tree import is_large
from .._unformed.kernel.tree_graph import TreeGraph
from .._unformed.tiled import TILE_SIDE, Weights, new_scratch
from .scores.scorer import Scorer

# To find these again, count and time the passes of `python -m benchmarks --only kernels`.
_PASSES_TO_SAMPLE = 4  # Drawing a stand-in takes about so many passes.
_PASSES_TO_CERTIFY = 25  # Certifying an error takes about so many more.
_SECONDS_PER_PAIR = 8e-9  # A pass takes one thread so long to use a weight, once it is computed.
_SECONDS_PER_POINT = 3e-5  # For each pass, the work on samples takes one thread so long.
_TREE_TOLERANCE = 1e-3  # Products through the tree may err by about this at the default epsilon.

# A budget is refused below this share of the forest that a few points suggest. The rest covers
# several times their noise, which is up to 0.02 of the nodes.
_SURE_SHARE = 0.9


@contextmanager
def foreseeing(G: GraphLike, target: Target | None, certify: bool = True) -> Iterator[None]:
    """Warn if the work on G within the block will take long, and refuse a hopeless budget.

    A `target` of None stands for measuring an error against G.
    """
    if not isinstance(G, KernelGraph) or not is_large(G.n_nodes):
        yield
        return
    if target is not None and target.edges is not None:
        _check_budget(G, target.edges)
    is_certified = certify and (target is None or target.epsilon is not None)
    if not is_certified:
        cure = "fewer points or dimensions would be quicker, as would a graph of nearest neighbours"
    elif target is None:
        cure = "certify=False estimates the error several times as fast"
    else:
        cure = "certify=False or edges= is several times as fast, but does not certify the error"
    with Countdown("the passes over this kernel graph", cure) as countdown:
        if countdown.is_outermost:
            countdown.foresee(_estimate_seconds(G, is_certified))
        yield


def _check_budget(G: KernelGraph, budget: int) -> None:
    """Raise if the budget is plainly too small for a spanning forest.

    More points only join components. So on average, the forest of a random few has no more edges
    for each point than that of all.
    """
    n = G.n_nodes
    if budget >= _SURE_SHARE * n:
        return
    pilot = G._pilot()
    edges_per_point = len(any_forest(pilot.formed()).edges) / pilot.n_nodes
    if budget < _SURE_SHARE * edges_per_point * n:
        raise ValueError(
            f"a budget of {budget} edges cannot keep the graph's components connected: the "
            f"minimum is a spanning forest of up to {n - 1} edges; pass edges={n - 1} or more"
        )


def _estimate_seconds(G: KernelGraph, is_certified: bool) -> float:
    per_pair = (_seconds_to_weigh_a_pair(G._weights) + _SECONDS_PER_PAIR) / thread_count()
    # The work on samples gains little from more than two threads.
    on_samples = G.n_nodes * _SECONDS_PER_POINT / min(thread_count(), 2)
    pairs_in_a_draw = G.n_nodes**2 / 2 if G._tree is None else 0
    seconds = _PASSES_TO_SAMPLE * (pairs_in_a_draw * per_pair + on_samples)
    if is_certified:
        seconds += _PASSES_TO_CERTIFY * (_pairs_in_a_product(G) * per_pair + on_samples)
    return seconds


def _seconds_to_weigh_a_pair(weights: Weights) -> float:
    """Time one tile. The least of three times leaves out any compiling, and any interruption."""
    rows, columns = slice(0, TILE_SIDE), slice(TILE_SIDE, 2 * TILE_SIDE)
    scratch = new_scratch()
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        weights.tile(rows, columns, scratch)
        seconds.append(time.perf_counter() - start)
    return min(seconds) / TILE_SIDE**2


def _pairs_in_a_product(G: KernelGraph) -> float:
    """Return the cost of a product in pairs. Degrees take the place of the scores to come."""
    n = G.n_nodes
    if G._tree is not None:
        graph = TreeGraph(G._tree, G._weights, G.labels, Passes())
        by_degree = Scorer(ratio(1, graph.rough_degrees))
        plan = graph.rough_plan(by_degree, _TREE_TOLERANCE, _TREE_TOLERANCE**2 / n)
        if plan.beats_tiles():
            return plan.cost
    return n**2 / 2
