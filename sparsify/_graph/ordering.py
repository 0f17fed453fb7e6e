"""Numbering nodes so that neighbours lie close together in memory.

A product with the Laplacian reads the potentials of each node's neighbours, which is slow if they
are not in the cache. In breadth-first order, the neighbours of a node all lie in its own level of
the search or in the two beside it. A graph that is small or already banded keeps its own order.
"""

import numpy as np

from .._runtime.lanes import LANES
from .._runtime.prefetch import CACHE_BYTES
from .._runtime.types import Ints
from .edge_list import EdgeList
from .loops.adjacency import breadth_first, build_adjacency

CACHED_NODES = CACHE_BYTES // (8 * LANES)  # A panel with so many rows stays in the cache.
_BAND = 1 / 32  # The width of the band, as a share of the nodes. A lattice's own order fits in it.
_WITHIN_BAND = 0.95  # A graph is banded if this share of its edges lies within the band.


def reordered(graph: EdgeList, *others: EdgeList) -> tuple[EdgeList, ...]:
    """The graphs with their nodes in breadth-first order of the first, and their rows in place.

    Labels are lost, so this serves results that belong to edges or to the whole graph.
    """
    permutation = breadth_first_permutation(graph)
    graphs = (graph, *others)
    if permutation is None:
        return graphs
    return tuple(edges.renumbered(permutation) for edges in graphs)


def breadth_first_permutation(graph: EdgeList, movable: int | None = None) -> Ints | None:
    """Each node's place in the graph's layout or in breadth-first order, or None if none need move.

    Only the first `movable` nodes are searched, since a ground would be next to all of them.
    """
    movable = graph.n_nodes if movable is None else movable
    if movable <= CACHED_NODES or _is_banded(graph, movable):
        return None
    if graph.layout is not None and movable == graph.n_nodes:
        return graph.layout
    permutation = np.arange(graph.n_nodes, dtype=np.int32)
    nodes = permutation[:movable].copy()
    # A sample of the edges would be quicker, but its order makes every product half as slow again.
    rows = build_adjacency(graph.n_nodes, graph.u, graph.v, graph.weights)
    permutation[breadth_first(rows, nodes)] = nodes
    return permutation


def _is_banded(graph: EdgeList, movable: int) -> bool:
    """Judge from a sample of the edges whether nearly all join nodes that are already close."""
    rng = np.random.default_rng(0)
    sample = rng.integers(max(graph.n_edges, 1), size=min(graph.n_edges, 1000))
    u, v = graph.u[sample], graph.v[sample]
    is_far = (np.abs(u - v) > _BAND * movable) & (np.maximum(u, v) < movable)
    return bool(is_far.sum() <= (1 - _WITHIN_BAND) * len(sample))
