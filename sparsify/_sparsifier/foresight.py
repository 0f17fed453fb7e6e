"""Saying at the start that the passes over a kernel graph will take long, or will be in vain.

These are estimates to within a factor of about three. They only decide on a warning, and never on
a result. To find the constants again, time the passes of `python -m benchmarks --only kernels`.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from .._graph.passes import Passes
from .._runtime.countdown import Countdown
from .._runtime.loops.panels import ratio
from .._runtime.options import Target
from .._runtime.threads import thread_count
from .._runtime.types import GraphLike
from .._unformed.kernel.kernel_graph import KernelGraph
from .._unformed.kernel.tree_graph import TreeGraph
from .scores.scorer import Scorer

_PASSES_TO_SAMPLE = 4
_PASSES_TO_CERTIFY = 25
_SECONDS_PER_USED_PAIR = 8e-9  # On one thread, beside computing its weight.
_SECONDS_PER_POINT = 1.5e-4  # On one thread, for the work on the samples at a budget.
_MORE_TO_CERTIFY = 5  # Times that.
_TREE_TOLERANCE = 1e-3  # About that of the products at the default epsilon.
_SURE_SHARE = 0.9  # Of the forest that the pilot suggests.


@contextmanager
def foreseeing(G: GraphLike, target: Target | None, certify: bool = True) -> Iterator[None]:
    """Around the work on G. A `target` of None stands for measuring against G."""
    is_certified = certify and (target is None or target.epsilon is not None)
    if not is_certified:
        cure = "fewer points or dimensions would be quicker, as would a graph of nearest neighbours"
    elif target is None:
        cure = "certify=False estimates the error several times as fast"
    else:
        cure = "certify=False or edges= is several times as fast, but does not certify the error"
    if not isinstance(G, KernelGraph) or G._pilot.seconds_per_pair == 0:
        yield
        return
    if target is not None and target.edges is not None:
        _check_budget(G, target.edges)
    with Countdown("the passes over this kernel graph", cure) as countdown:
        if countdown.is_outermost:
            countdown.foresee(_seconds(G, is_certified))
        yield


def _check_budget(G: KernelGraph, budget: int) -> None:
    n = G.n_nodes
    if budget < _SURE_SHARE * G._pilot.share_in_forest * n:
        raise ValueError(
            f"a budget of {budget} edges cannot keep the graph's components connected: the "
            f"minimum is a spanning forest of up to {n - 1} edges; pass edges={n - 1} or more"
        )


def _seconds(G: KernelGraph, is_certified: bool) -> float:
    n = G.n_nodes
    per_pair = G._pilot.seconds_per_pair + _SECONDS_PER_USED_PAIR / thread_count()
    per_point = _SECONDS_PER_POINT / min(thread_count(), 2)
    pairs = n * n / 2
    seconds = n * per_point
    if G._tree is None:
        seconds += _PASSES_TO_SAMPLE * pairs * per_pair
    if not is_certified:
        return seconds
    if G._tree is not None:
        graph = TreeGraph(G._tree, G._weights, G.labels, Passes())
        by_degree = Scorer(ratio(1, graph.rough_degrees))
        found = graph.approximated(by_degree, _TREE_TOLERANCE, _TREE_TOLERANCE**2 / n)
        pairs = pairs if found is None else found.pairs
    return seconds + _MORE_TO_CERTIFY * n * per_point + _PASSES_TO_CERTIFY * pairs * per_pair
