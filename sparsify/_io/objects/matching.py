"""Two graphs on the same nodes."""

from collections.abc import Hashable

import numpy as np

from ..._graph.base import Graph
from ..._graph.edge_list import EdgeList
from .forms import AnyForm


def matched(graph: Graph, form: AnyForm) -> Graph:
    """As `on_nodes_of`, for graphs of which either may be unformed.

    A matrix stands in the order of an unformed graph's nodes, as its sparsifier does.
    """
    other = form.graph
    if isinstance(other, EdgeList):
        if isinstance(graph, EdgeList):
            return on_nodes_of(graph, form)
        if form.is_positional and other.n_nodes <= graph.n_nodes:
            return other.renumbered(np.arange(other.n_nodes), None, graph.n_nodes)
        if form.shows_edgeless_nodes and other.labels == range(graph.n_nodes):
            return other
        return on_nodes_of(graph, form)
    is_numbered = isinstance(graph.labels, range) and graph.n_nodes == other.n_nodes
    if not (is_numbered or tuple(graph.labels) == tuple(other.labels)):
        raise ValueError(
            "a second graph that is never formed must have the nodes of the first, in the same "
            "order; pass it as the first graph instead"
        )
    return other


def on_nodes_of(graph: Graph, form: AnyForm) -> EdgeList:
    """The graph of `form`, with its nodes numbered as those of `graph` that have the same labels.

    A list of edges may lack nodes that have no edges in `graph`, as its own sparsifier would.
    """
    other = form.graph.formed()
    if graph.labels == other.labels:
        return other
    index = {label: position for position, label in enumerate(graph.labels)}
    other_labels = set(other.labels)
    extra = [label for label in other.labels if label not in index]
    needed = (graph.rough_degrees > 0) | form.shows_edgeless_nodes
    missing = [label for label, at in index.items() if label not in other_labels and needed[at]]
    if missing or extra:
        raise _different_nodes(missing, extra)
    new_index = np.array([index[label] for label in other.labels], np.int32)
    return other.renumbered(new_index, graph.labels, graph.n_nodes)


def _different_nodes(missing: list[Hashable], extra: list[Hashable]) -> ValueError:
    if missing and extra:
        return ValueError(
            f"the two graphs must have the same nodes, but node {missing[0]!r} is only in the "
            f"first and node {extra[0]!r} only in the second; if they are the same nodes under "
            "other names, relabel one graph. The nodes of a matrix are 0 to n - 1, and "
            "nx.convert_node_labels_to_integers numbers a NetworkX graph as its matrix is numbered"
        )
    if missing:
        node = missing[0]
        has, lacks = "first", "second"
    else:
        node = extra[0]
        has, lacks = "second", "first"
    return ValueError(
        f"the two graphs must have the same nodes, but node {node!r} is only in "
        f"the {has}; add it to the {lacks}: with add_nodes_from in NetworkX, a zero row and column "
        "in a matrix, a row of weight 0 in an edge frame, or the number of nodes in "
        "(edge_index, edge_weight, n_nodes) or as n_nodes= in Incidence.from_edge_index"
    )
