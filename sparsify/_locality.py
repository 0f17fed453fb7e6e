"""Numbering nodes so that neighbours lie close together in memory."""

import numpy as np

from ._incidence import Incidence
from ._kernels.adjacency import breadth_first_places, build_adjacency

_CACHED_NODES = 16_384  # Up to here a panel, 1 MB, stays in the cache in any order.


def localised(graph: Incidence, *others: Incidence) -> tuple[Incidence, ...]:
    """The graphs with their nodes in breadth-first order of the first, and their rows in place.

    Labels are lost, so this serves results that belong to edges or to the whole graph.
    """
    if graph.n_nodes <= _CACHED_NODES:
        return graph, *others
    rows = build_adjacency(graph.n_nodes, graph.u, graph.v, graph.weights)
    places = breadth_first_places(
        rows.starts, rows.neighbours, np.full(graph.n_nodes, -1, np.int32)
    )
    return tuple(each._renumbered(places) for each in (graph, *others))
