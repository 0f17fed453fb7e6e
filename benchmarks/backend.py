"""NetworkX's time over ours, for each function of the backend. Conversion is included."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from pathlib import Path

import networkit
import networkx as nx
import numpy as np
from scipy import sparse

from sparsify import (
    LaplacianSolver,
    current_flow_closeness,
    effective_resistances,
    kirchhoff_index,
)

from .graphs import lattice, load, social_with_tail
from .timing import timed

_PATIENCE = 120  # Seconds that NetworKit gets.
# Each graph is cut to the first nodes of a breadth-first search from its largest hub.
_GRAPHS = "fly-larva", "facebook_combined", "power"
_EDGES_TIMED, _SECONDS_TIMED = 2000, 3  # NetworkX's betweenness takes minutes or hours.


def _calls(G: nx.Graph) -> dict[str, dict]:
    nodes = list(G)
    subsets = {"sources": nodes[:10], "targets": nodes[-10:]}
    return {
        "resistance_distance": {"nodeA": nodes[0], "nodeB": nodes[-1]},
        "effective_graph_resistance": {},
        "kemeny_constant": {},
        "current_flow_closeness_centrality": {},
        "current_flow_betweenness_centrality": {},
        "edge_current_flow_betweenness_centrality": {},
        "approximate_current_flow_betweenness_centrality": {"seed": 0},
        "current_flow_betweenness_centrality_subset": subsets,
        "edge_current_flow_betweenness_centrality_subset": subsets,
        "algebraic_connectivity": {"seed": 0},
        "fiedler_vector": {"seed": 0},
        "spectral_ordering": {"seed": 0},
        "spectral_bisection": {"seed": 0},
        "harmonic_function": {},
        "local_and_global_consistency": {},
    }


def _function(name: str) -> Callable:
    return getattr(nx, name, None) or getattr(nx.node_classification, name)


def _ball(adjacency: sparse.csr_array, size: int) -> nx.Graph:
    hub = int(np.diff(adjacency.indptr).argmax())
    nodes = sparse.csgraph.breadth_first_order(adjacency, hub, return_predecessors=False)[:size]
    G = nx.from_scipy_sparse_array(adjacency[nodes][:, nodes])
    nx.set_node_attributes(G, {node: node % 3 for node in range(0, len(G), 20)}, "label")
    return G


def _networkx_seconds(name: str, G: nx.Graph, options: dict) -> float:
    """For betweenness, the loop runs over the first edges, and the rest is extrapolated."""
    function = _function(name)
    scope = vars(sys.modules[function.__module__])
    if "betweenness" not in name or "approximate" in name:
        return timed(function, G, **options)[1]
    rows, left_out = scope["flow_matrix_row"], []

    def first_rows(*arguments, **settings):
        for count, row in enumerate(rows(*arguments, **settings)):
            if count == 0:
                start = time.perf_counter()
            elif count == _EDGES_TIMED or time.perf_counter() - start > _SECONDS_TIMED:
                left_out.append((time.perf_counter() - start) * (G.number_of_edges() / count - 1))
                return
            yield row

    scope["flow_matrix_row"] = first_rows
    try:
        return timed(function, G, **options)[1] + sum(left_out)
    finally:
        scope["flow_matrix_row"] = rows


def _ratios(graphs: list[nx.Graph], name: str) -> list[float]:
    ratios = []
    for G in graphs:
        options = _calls(G)[name]
        ours = min(timed(_function(name), G, **options, backend="sparsify")[1] for _ in range(2))
        ratios.append(_networkx_seconds(name, G, options) / ours)
    return ratios


def _large_closeness() -> None:
    print("\n| closeness on 100,000 nodes | ours | its error | NetworKit | its error |")
    print("|---|--:|--:|--:|--:|")
    for name, adjacency in ("social", social_with_tail(100_000)), ("grid", lattice((316, 316))):
        adjacency.data[:] = 1
        ours, seconds = timed(current_flow_closeness, adjacency, 0.02, seed=0)
        with multiprocessing.get_context("spawn").Pool(1) as pool:  # Leaving it stops the peer.
            try:
                scores, theirs = pool.apply_async(_by_networkit, [adjacency]).get(_PATIENCE)
                peer = f"{theirs / seconds:.0f}x | {_closeness_error(adjacency, scores):.1%}"
            except multiprocessing.TimeoutError:
                peer = f"over {_PATIENCE / seconds:.0f}x | stopped"
        error = _closeness_error(adjacency, ours)
        print(f"| {name} | {seconds:.1f} s | {error:.1%} | {peer} |", flush=True)


def _by_networkit(adjacency: sparse.csr_array) -> tuple[np.ndarray, float]:
    upper, graph = sparse.triu(adjacency).tocoo(), networkit.Graph(adjacency.shape[0])
    graph.addEdges((upper.row.astype(np.uint64), upper.col.astype(np.uint64)))
    peer = networkit.centrality.ApproxElectricalCloseness(graph, eps=0.5)
    seconds = timed(peer.run)[1]
    return np.array(peer.scores()) / (adjacency.shape[0] - 1), seconds


def _closeness_error(adjacency: sparse.csr_array, values: np.ndarray) -> float:
    """On 64 nodes by accurate solves, with the trace from an estimate to 0.3%."""
    n = adjacency.shape[0]
    nodes, units = np.random.default_rng(0).choice(n, 64, replace=False), np.zeros((n, 64))
    units[nodes, np.arange(64)] = 1
    diagonal = LaplacianSolver(adjacency).solve(units, 1e-4, project=True)[nodes, np.arange(64)]
    exact = 1 / (n * diagonal + kirchhoff_index(adjacency, 0.003, seed=0) / n)
    return float(np.sqrt(np.mean((values[nodes] / exact - 1) ** 2)))


def report(folder: Path | None) -> None:
    loaded = dict(load(_GRAPHS, folder))
    large, small = ([_ball(each, size) for each in loaded.values()] for size in (3000, 500))
    print(f"| function | {' | '.join(loaded)} | the least of them at 500 nodes |")
    print(f"|---|{'--:|' * (len(loaded) + 1)}")
    for name in _calls(large[0]) if large else ():
        ratios = [*_ratios(large, name), min(_ratios(small, name))]
        cells = " | ".join(f"{ratio:.{int(ratio < 10)}f}x" for ratio in ratios)
        print(f"| `{name}` | {cells} |", flush=True)
    _large_closeness()
    seconds = timed(effective_resistances, lattice((500, 500)), 0)[1]
    print(f"\nThe exact resistances of all edges of a 500 x 500 grid take {seconds:.1f} s.")
