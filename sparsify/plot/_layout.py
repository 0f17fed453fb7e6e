"""Where the nodes of a drawing go.

Unless the user gives the points, each component is laid out alone, and gets an area in proportion
to its nodes. Multidimensional scaling of its distances places the nodes, and forces spread them,
unless it is a mesh.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from .._graph.edge_list import EdgeList
from .._io.objects.labelled import by_node
from .._runtime.types import Floats
from .._sparsifier.calls import Sparsifier
from .._sparsifier.given_scores import degree_scores
from ._forces import spread

_LAYOUT_EDGES_PER_NODE = 16  # The budget of the sparsifier that is laid out.
_PIVOTS = 40  # Distances are measured from so many nodes.
_LEAST_SHARE = 0.02  # A component with less of the nodes is drawn too small for forces to show.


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
    if not np.isfinite(points).all():
        label = graph.labels[int(np.argmin(np.isfinite(points).all(axis=1)))]
        raise ValueError(f"pos is not finite for node {label!r}; give a point for every node")
    return _in_unit_square(points)


def _computed_layout(graph: EdgeList, rng: np.random.Generator) -> Floats:
    _, component = connected_components(graph.adjacency(), directed=False)
    sizes = np.bincount(component)
    order = np.argsort(component, kind="stable")
    pulls = _pulls(graph, rng)[order][:, order]

    # Each component starts as a ring, which is the best layout of up to three nodes.
    starts = np.cumsum(sizes) - sizes
    turns = (np.arange(len(order)) - starts.repeat(sizes)) / sizes.repeat(sizes)
    points = 0.3 * np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    for index in np.flatnonzero(sizes > 3):
        nodes = slice(starts[index], starts[index] + sizes[index])
        block = pulls[nodes, nodes]
        placed = _pivot_scaling(block, rng)
        if sizes[index] >= _LEAST_SHARE * graph.n_nodes and not _is_mesh(block, placed):
            placed = spread(block, placed)
        points[nodes] = 0.9 * _in_unit_square(placed)

    # An isolated node has nothing to show, so all of them share the room of a small component.
    sides = np.sqrt(sizes)
    is_isolated = sizes == 1
    room = sizes[~is_isolated].sum() / 10 or graph.n_nodes
    sides[is_isolated] = np.sqrt(room / max(is_isolated.sum(), room))
    points = points * sides.repeat(sizes)[:, None] + _packed(sides).repeat(sizes, axis=0)
    return points[np.argsort(order)]


def _pulls(graph: EdgeList, rng: np.random.Generator) -> sparse.csr_array:
    """Weigh each edge by its share of its ends' degrees, so that all nodes are held alike.

    With the weights themselves, dense or heavy communities would shrink to points.
    """
    shares = degree_scores(graph)
    pulls = EdgeList.unchecked(graph.n_nodes, graph.u, graph.v, np.maximum(shares / 2, 1e-6))
    budget = _LAYOUT_EDGES_PER_NODE * graph.n_nodes
    if pulls.n_edges > budget:
        pulls = Sparsifier(pulls, seed=rng, progress=False).sample(edges=budget).graph
    return pulls.adjacency()


def _pivot_scaling(pulls: sparse.csr_array, rng: np.random.Generator) -> Floats:
    """Place a component by its distances to a few pivots (Pivot MDS, by Brandes and Pich).

    The Laplacian's eigenvectors would not do, because they go to a few stragglers.
    """
    n = pulls.shape[0]
    pivots = rng.choice(n, min(_PIVOTS, n), replace=False)
    centred = dijkstra(pulls.power(-0.25), indices=pivots).T ** 2
    centred = centred - centred.mean(axis=0)
    centred = centred - centred.mean(axis=1)[:, None]
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = directions[:, :2] * np.sqrt(sizes[:2])

    # Without some noise, nodes at the same distances would hide each other.
    return points + rng.normal(0, 0.05 * np.ptp(points) / np.sqrt(n), (n, 2))


def _is_mesh(pulls: sparse.csr_array, points: Floats) -> bool:
    """Are all edges short, and of like length? Then forces would only inflate the shape."""
    if np.diff(pulls.indptr).min() < 2:  # Scaling lays the branches of a tree on top of each other.
        return False
    u, v = pulls.nonzero()
    lengths = np.linalg.norm(points[u] - points[v], axis=1)
    return bool(lengths.max() < min(np.ptp(points, axis=0).max() / 8, 5 * np.median(lengths)))


def _packed(sides: Floats) -> Floats:
    """The centres of squares with these sides, set in rows from the largest to the smallest."""
    width = max(np.sqrt(np.sum(sides**2)), np.sort(sides)[-2:].sum() / 1.25)
    centres = np.empty((len(sides), 2))
    left, top, height = 0.0, 0.0, sides.max()
    for square in np.argsort(-sides, kind="stable"):
        side = sides[square]
        if left + side / 2 > width or side < height / 4:
            left, top, height = 0.0, top - height, side
        centres[square] = left + side / 2, top - height / 2
        left += side
    return centres


def _in_unit_square(points: Floats) -> Floats:
    centre = (points.max(axis=0) + points.min(axis=0)) / 2
    return (points - centre) / (np.ptp(points, axis=0).max() or 1)
