"""Where the nodes of a drawing go.

Unless the user gives the points, they are computed on a sparsifier, which is quicker to lay out.
Multidimensional scaling of its distances places the nodes. In a small graph, springs refine that.
"""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._graph.edge_list import EdgeList
from .._io.objects.labelled import by_node
from .._runtime.types import Floats
from .._sparsifier.calls import Sparsifier

_SPRING_NODES = 1500  # Up to this size, springs refine the layout.
_LAYOUT_EDGES_PER_NODE = 20  # The budget of the sparsifier that is laid out.
_PIVOTS = 40  # Distances are measured from so many nodes.


def layout(graph: EdgeList, pos: Any, rng: np.random.Generator) -> Floats:
    """Return a point for each node, within the unit square around the origin."""
    if graph.n_nodes == 0:
        return np.zeros((0, 2))
    if isinstance(pos, Mapping):  # It may be the layout of a larger graph.
        missing = [label for label in graph.labels if label not in pos]
        if missing:
            raise ValueError(f"pos has no point for node {missing[0]!r}; give one for every node")
        pos = [pos[label] for label in graph.labels]
    if pos is None:
        points = _computed_layout(graph, rng)
    else:
        points = by_node(pos, "pos", graph.labels).astype(float)
    if points.shape != (graph.n_nodes, 2):
        raise ValueError(f"pos must have shape ({graph.n_nodes}, 2), not {points.shape}")
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    extent = np.ptp(points, axis=0).max()
    return points / (extent or 1)


def _computed_layout(graph: EdgeList, rng: np.random.Generator) -> Floats:
    n = graph.n_nodes
    if n < 4 or graph.n_edges == 0:
        return np.array(list(nx.circular_layout(range(n)).values()), float)
    graph = Sparsifier(graph, seed=rng).sample(edges=_LAYOUT_EDGES_PER_NODE * n).graph
    pulls = np.sqrt(np.clip(graph.weights / np.median(graph.weights), 1e-2, 1e2))
    points = _pivot_scaling(graph.reweighted(1 / np.sqrt(pulls)), rng)
    if n > _SPRING_NODES:
        return points

    springs = EdgeList.checked(graph.u, graph.v, pulls / pulls.mean(), n_nodes=n).to_networkx()
    start = dict(enumerate(points / np.ptp(points, axis=0).max()))
    spacing = np.sqrt(max(2 * graph.n_edges / n, 1) / n)
    iterations = 50 if n < 500 else 20
    placed = nx.spring_layout(springs, k=spacing, pos=start, iterations=iterations, seed=0)
    return np.array([placed[node] for node in range(n)], float)


def _pivot_scaling(lengths: EdgeList, rng: np.random.Generator) -> Floats:
    """Place the nodes by their distances to a few pivots (Pivot MDS, by Brandes and Pich).

    The Laplacian's eigenvectors would not do, because they go to a few stragglers.
    """
    linked = np.flatnonzero(lengths.degrees)
    pivots = rng.choice(linked, min(_PIVOTS, len(linked)), replace=False)
    distances = dijkstra(lengths.adjacency(), indices=pivots).T
    distances[np.isinf(distances)] = np.quantile(distances[np.isfinite(distances)], 0.95)

    centred = distances**2
    centred = centred - centred.mean(axis=0)
    centred = centred - centred.mean(axis=1)[:, None]
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = directions[:, :2] * np.sqrt(sizes[:2])

    # Without some noise, nodes at the same distances would hide each other.
    jitter = 0.004 * np.ptp(points)
    return points + rng.normal(0, jitter or 1, (lengths.n_nodes, 2))
