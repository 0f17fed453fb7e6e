"""Analyses of a connected graph. Each is prepared on G, and then scores what H gives instead."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import expm_multiply
from scipy.stats import spearmanr
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from sparsify import LaplacianSolver, laplacian_eigenpairs, resistance_distance

from ..communities import louvain

Graph = sparse.csr_array
Scores = dict[str, float]
Task = Callable[[Graph], Callable[[Graph], Scores]]

_VECTORS = 10


def spectrum(graph: Graph) -> Callable[[Graph], Scores]:
    def analyse(each: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values, vectors = laplacian_eigenpairs(
            each, _VECTORS + 1, normalized=True, rtol=0.03, seed=0
        )
        points = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
        return values[1:], vectors, KMeans(_VECTORS, n_init=3, random_state=0).fit_predict(points)

    values, vectors, clusters = analyse(graph)

    def score(sample: Graph) -> Scores:
        theirs = analyse(sample)
        return {
            "eigenvalues": float(np.mean(theirs[0] / values)),
            "eigenvectors": float(np.sum((vectors[:, 1:].T @ theirs[1]) ** 2) / _VECTORS),
            "clustering": adjusted_rand_score(clusters, theirs[2]),
        }

    return score


def communities(graph: Graph) -> Callable[[Graph], Scores]:
    own = louvain(graph)

    def modularity(found: np.ndarray) -> float:
        volumes = np.bincount(found, graph.sum(axis=1)) / graph.sum()
        return 1 - cut(graph, found) / graph.sum() - float(volumes @ volumes)

    return lambda sample: {
        "modularity": modularity(louvain(sample)) / modularity(own),
        "cuts": cut(sample, own) / cut(graph, own),
    }


def cut(graph: Graph, parts: np.ndarray) -> float:
    entries = graph.tocoo()
    return float(entries.data[parts[entries.row] != parts[entries.col]].sum())


def walks(graph: Graph) -> Callable[[Graph], Scores]:
    n, members = graph.shape[0], _indicators(louvain(graph))

    def analyse(each: Graph) -> tuple[np.ndarray, np.ndarray]:
        step = each @ sparse.diags_array(1 / np.maximum(each.sum(axis=1), 1e-300))
        ranks = np.full(n, 1 / n)
        for _ in range(60):
            ranks = 0.85 * (step @ ranks)
            ranks += (1 - ranks.sum()) / n
        generator = step - sparse.diags_array(step.sum(axis=0))
        return ranks, expm_multiply(3 * generator, members / members.sum(axis=0))

    ranks, heat = analyse(graph)

    def score(sample: Graph) -> Scores:
        theirs = analyse(sample)
        return {
            "PageRank": 1 - float(np.abs(theirs[0] - ranks).sum()) / 2,
            "heat": 1 - float(np.abs(theirs[1] - heat).sum(axis=0).mean()) / 2,
        }

    return score


def circuits(graph: Graph) -> Callable[[Graph], Scores]:
    rng, n = np.random.default_rng(0), graph.shape[0]
    pairs, seeds = rng.choice(n, (32, 2), replace=False), rng.choice(n, n // 20, replace=False)
    labels = _indicators(louvain(graph))[seeds]

    def analyse(each: Graph) -> tuple[np.ndarray, np.ndarray]:
        solver = LaplacianSolver(each, fixed=seeds)
        spread = solver.solve(np.zeros(n), 1e-4, values=labels).argmax(axis=1)
        return resistance_distance(each, pairs), spread

    resistances, spread = analyse(graph)

    def score(sample: Graph) -> Scores:
        theirs = analyse(sample)
        return {
            "resistances": _closeness(theirs[0], resistances),
            "labels": float(np.mean(theirs[1] == spread)),
        }

    return score


def counts(graph: Graph) -> Callable[[Graph], Scores]:
    sources = np.random.default_rng(0).choice(graph.shape[0], 8, replace=False)

    def analyse(each: Graph) -> tuple[np.ndarray, float, np.ndarray]:
        upper = sparse.triu(each != 0, 1, format="csr").astype(float)
        hops = dijkstra(each, indices=sources, unweighted=True)
        return hops, (upper @ upper).multiply(upper).sum(), np.diff(each.indptr)

    hops, triangles, degrees = analyse(graph)

    def score(sample: Graph) -> Scores:
        theirs = analyse(sample)
        return {
            "shortest paths": float(np.mean(theirs[0] == hops)),
            "triangles": theirs[1] / triangles,
            "unweighted degrees": float(spearmanr(theirs[2], degrees).statistic),
        }

    return score


def largest_component(graph: Graph) -> Graph:
    component = connected_components(graph)[1]
    nodes = np.flatnonzero(component == np.bincount(component).argmax())
    upper = sparse.triu(graph[nodes][:, nodes], 1, format="csr")
    return upper + upper.T


def _indicators(parts: np.ndarray) -> np.ndarray:
    """Of the eight largest."""
    return (parts[:, None] == np.argsort(-np.bincount(parts), kind="stable")[:8]) * 1.0


def _closeness(theirs: np.ndarray, ours: np.ndarray) -> float:
    return float(np.mean(np.minimum(theirs, ours) / np.maximum(theirs, ours)))


TASKS: list[Task] = [spectrum, communities, walks, circuits, counts]
