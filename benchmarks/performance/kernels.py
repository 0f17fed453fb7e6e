"""The kernels that pass over all edges, against the machine's memory bandwidth."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sparsify import Incidence, set_threads
from sparsify._graph.connectivity import heavy_forest
from sparsify._graph.loops import edges
from sparsify._graph.loops.adjacency import build_adjacency
from sparsify._graph.ordering import reordered
from sparsify._io.objects.incidence import edge_list_of
from sparsify._runtime.lanes import as_panel, new_panel
from sparsify._solver.edge_product import EdgeLaplacian
from sparsify._solver.multigrid import Multigrid
from sparsify._solver.system import System
from sparsify._sparsifier.loops import scoring, selection
from sparsify._sparsifier.sampling.samplers import BalancedSampler
from sparsify._sparsifier.scores.sketch import random_currents

from ..graphs import random_neighbours
from ..timing import timed


def _least(call: Callable[[], Any]) -> float:
    return min(timed(call)[1] for _ in range(4))


def bandwidth() -> Iterator[str]:
    set_threads(1)
    source, target = np.ones(2**26), np.ones(2**26)
    copied = 2 * source.nbytes / _least(lambda: np.copyto(target, source))
    matrix, rng = random_neighbours(), np.random.default_rng(0)
    (graph,) = reordered(edge_list_of(Incidence.from_adjacency(matrix)))
    n, m, arrays, system = (
        graph.n_nodes,
        graph.n_edges,
        (graph.u, graph.v, graph.weights),
        System.rough(graph),
    )
    x, out, points = as_panel(rng.random((n, 8))), new_panel(n), new_panel(2 * n).reshape(n, 16)
    scores, cycle = rng.random(m, np.float32), Multigrid(system.builder.matrix).operator()
    sampler, by_node = BalancedSampler(graph, scores), np.ones((n, 2))
    sums, inverse, by_edges = (
        np.zeros(m),
        1 / graph.degrees,
        EdgeLaplacian(graph, system.coordinates),
    )
    column, drawn = rng.random(n), (np.uint64(0), 0, np.empty(m, np.int64))
    yield f"A copy moves {copied / 1e9:.0f} GB/s.\n"
    yield "| work | bytes an edge | ns an edge | share of the bandwidth |\n|---|--:|--:|--:|"
    for name, streamed, call in [
        ("check and split a matrix", 52, lambda: Incidence.from_adjacency(matrix)),
        ("degrees", 16, lambda: edges.weighted_degrees(*arrays, np.zeros(n))),
        ("heavy forest", 16, lambda: heavy_forest(graph)),
        ("compressed rows", 48, lambda: build_adjacency(n, *arrays)),
        ("random currents", 18, lambda: random_currents(system, rng)),
        ("Laplacian product, 8 lanes", 24, lambda: system.operator(x, out)),
        ("product by the list of edges, 1 lane", 12, lambda: by_edges(column, np.empty(n))),
        ("V-cycle, 8 lanes", 48, lambda: cycle(x, out)),
        (
            "distances, 16 lanes",
            24,
            lambda: edges.add_squared_distances(*arrays[:2], points, sums, 0, m),
        ),
        ("score", 28, lambda: scoring.score_edges(*arrays, inverse, sums, 1.0, 0.0, scores.copy())),
        ("flip coins", 4, lambda: scoring.flip_coins(scores, 0.1, 0.0, *drawn)),
        (
            "tilt to hubs and cuts",
            24,
            lambda: selection.tilt_local_parts(*arrays, by_node, 1.3, 2.0, scores.copy()),
        ),
        ("one step of the rate", 4, lambda: selection.split_at(scores, 0.5)),
        ("rate and pivotal sampling", 21, lambda: sampler.choose(8 * n, rng)),
    ]:
        seconds = _least(call)
        share = streamed * m / seconds / copied
        yield f"| {name} | {streamed} | {1e9 * seconds / m:.1f} | {share:.0%} |"
    set_threads(None)
