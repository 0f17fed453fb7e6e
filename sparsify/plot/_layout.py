"""Where the nodes go."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._graph.edge_list import EdgeList
from .._io.objects.labelled import by_node
from .._runtime.types import Floats
from .._sparsifier.calls import Sparsifier

_SPRING_NODES = 1500
_LAYOUT_EDGES_PER_NODE = 20
_PIVOTS = 40


def layout(graph: EdgeList, pos: Any, rng: np.random.Generator) -> Floats:
    """Within the unit square around the origin."""
    if graph.n_nodes == 0:
        return np.zeros((0, 2))
    if isinstance(pos, Mapping):  # It may be the layout of a larger graph.
        if missing := [label for label in graph.labels if label not in pos]:
            raise ValueError(f"pos has no point for node {missing[0]!r}; give one for every node")
        pos = [pos[label] for label in graph.labels]
    if pos is None:
        points = _computed_layout(graph, rng)
    else:
        points = by_node(pos, "pos", graph.labels).astype(float)
    if points.shape != (graph.n_nodes, 2):
        raise ValueError(f"pos must have shape ({graph.n_nodes}, 2), not {points.shape}")
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points / (np.ptp(points, axis=0).max() or 1)


def _computed_layout(graph: EdgeList, rng: np.random.Generator) -> Floats:
    n = graph.n_nodes
    if n < 4 or graph.n_edges == 0:
        return np.array(list(nx.circular_layout(range(n)).values()), float)
    graph = Sparsifier(graph, seed=rng).sample(edges=_LAYOUT_EDGES_PER_NODE * n).graph
    pulls = np.sqrt(np.clip(graph.weights / np.median(graph.weights), 1e-2, 1e2))
    points = _by_distances(graph.reweighted(1 / np.sqrt(pulls)), rng)
    if n > _SPRING_NODES:
        return points
    springs = EdgeList.checked(graph.u, graph.v, pulls / pulls.mean(), n_nodes=n).to_networkx()
    start = dict(enumerate(points / np.ptp(points, axis=0).max()))
    spacing = np.sqrt(max(2 * graph.n_edges / n, 1) / n)
    placed = nx.spring_layout(springs, spacing, start, iterations=50 if n < 500 else 20, seed=0)
    return np.array([placed[node] for node in range(n)], float)


def _by_distances(lengths: EdgeList, rng: np.random.Generator) -> Floats:
    """Pivot MDS (Brandes and Pich). Eigenvectors would go to a few stragglers instead."""
    n, linked = lengths.n_nodes, np.flatnonzero(lengths.degrees)
    pivots = rng.choice(linked, min(_PIVOTS, len(linked)), replace=False)
    distances = dijkstra(lengths.adjacency(), indices=pivots).T
    distances[np.isinf(distances)] = np.quantile(distances[np.isfinite(distances)], 0.95)
    squares = distances**2 - (distances**2).mean(axis=0)
    directions, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], False)
    points = directions[:, :2] * np.sqrt(sizes[:2])
    # Nodes at the same distances would hide each other.
    return points + rng.normal(0, 0.004 * np.ptp(points) or 1, (n, 2))
