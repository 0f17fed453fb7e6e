"""Resistances of all edges, with their root-mean-square relative error against a dense inverse."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import networkit
import networkx as nx
import numpy as np
from scipy import sparse

from sparsify import ResistanceEmbedding, effective_resistances, resistance_distance

from .graphs import load
from .timing import timed

_QUERIES = 2_000_000


def _timed(call: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    answers, times = zip(*(timed(call) for _ in range(repeats)), strict=True)
    return answers[-1], median(times)


def _networkit(graph: nx.Graph, tolerance: float) -> tuple[np.ndarray, float]:
    """Its time leaves out the conversion."""
    converted = networkit.nxadapter.nx2nk(graph)
    converted.indexEdges()

    def run() -> list[float]:
        centrality = networkit.centrality.SpanningEdgeCentrality(converted, tolerance)
        centrality.runParallelApproximation()
        return centrality.scores()

    scores, seconds = _timed(run, 1)
    return np.array([scores[converted.edgeId(u, v)] for u, v in graph.edges]), seconds


def report(folder: Path | None) -> None:
    print("| call | error | seconds | times ours |\n|---|--:|--:|--:|")
    for _, adjacency in load(["facebook_combined"], folder):
        _compare(adjacency)


def _compare(adjacency: sparse.csr_array) -> None:
    graph, n = nx.from_scipy_sparse_array(adjacency), adjacency.shape[0]
    edges = np.array(graph.edges)
    u, v = edges.T
    inverse = np.linalg.inv(sparse.csgraph.laplacian(adjacency).toarray() + 1 / n)
    exact = inverse[u, u] + inverse[v, v] - 2 * inverse[u, v]
    effective_resistances(graph, 0.05, seed=0)
    time.sleep(0.5)
    found, base = _timed(lambda: effective_resistances(graph, 0.05, seed=0), 7)

    def row(call: str, values: Any, seconds: float) -> float:
        error = float(np.sqrt(np.mean((np.asarray(values) / exact - 1) ** 2)))
        print(f"| {call} | {error:.2g} | {seconds:.3g} | {seconds / base:,.1f} |")
        return error

    goal = row("`effective_resistances(G, rtol=0.05)`", list(found.values()), base)
    row("`resistance_distance(G, G.edges)`", *_timed(lambda: resistance_distance(graph, edges), 1))
    embedding, seconds = _timed(lambda: ResistanceEmbedding(graph, 0.05, seed=0), 1)
    row("`ResistanceEmbedding(G, rtol=0.05)`", embedding.resistance_distance(edges), seconds)
    table, seconds = _timed(lambda: nx.resistance_distance(graph), 1)
    row("`nx.resistance_distance(G)`", [table[a][b] for a, b in graph.edges], seconds)
    tolerance = 0.2
    while row(f"NetworKit, tolerance {tolerance:.2g}", *_networkit(graph, tolerance)) > goal:
        tolerance /= 2
    pairs = np.random.default_rng(0).integers(n, size=(_QUERIES, 2))
    seconds = _timed(lambda: embedding.resistance_distance(pairs), 3)[1]
    print(f"\nThe embedding answers {_QUERIES / seconds / 1e6:.0f} million pairs a second.")
