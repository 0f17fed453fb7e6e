"""Numbering nodes so that neighbours lie close together in memory."""

import numpy as np

from .._kernels.adjacency import breadth_first, build_adjacency
from .._utils.types import Ints
from .edge_list import EdgeList

_CACHED_NODES = 16_384  # A panel of 64 bytes a node then fits a cache of 1 MB, in any order.


def reordered(graph: EdgeList, *others: EdgeList) -> tuple[EdgeList, ...]:
    """The graphs with their nodes in breadth-first order of the first, and their rows in place.

    Labels are lost, so this serves results that belong to edges or to the whole graph.
    """
    permutation = breadth_first_permutation(graph)
    return tuple(
        each if permutation is None else each.renumbered(permutation) for each in (graph, *others)
    )


def breadth_first_permutation(graph: EdgeList, movable: int | None = None) -> Ints | None:
    """Each node's position in a breadth-first order; None if any order will do.

    Only the first `movable` nodes are searched, since a ground would be next to all of them.
    """
    if graph.n_nodes <= _CACHED_NODES:
        return None
    permutation = np.arange(graph.n_nodes, dtype=np.int32)
    nodes = permutation[:movable].copy()
    # A sample of the edges would be quicker, but its order makes every product half as slow again.
    rows = build_adjacency(graph.n_nodes, graph.u, graph.v, graph.weights)
    permutation[breadth_first(rows, nodes)[0]] = nodes
    return permutation
