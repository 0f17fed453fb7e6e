"""A graph in memory, made comparable with a partitioned one."""

import numpy as np

from .._graph.edge_arrays import pair_keys
from .._graph.edge_list import EdgeList
from .._graph.scaling import rescaled
from .._io.objects.forms import has_edge_attribute, read_form
from .._io.objects.frames import is_frame
from .._io.objects.incidence import Incidence
from .._io.objects.nodes import NodeIndex
from .._io.objects.polars_frames import as_pandas_graph
from .._runtime.types import GraphLike
from ._graph import PartitionedGraph


def read_compared(H: GraphLike, graph: PartitionedGraph) -> EdgeList:
    """Return H on the graph's nodes and in its units, in an order that its form does not affect."""
    import pandas as pd

    other = _read_with_names_of(graph, H)
    ids = NodeIndex(pd.Index(graph.ids, tupleize_cols=False).tolist())
    # Only nodes with edges are looked up, since a matrix also has rows for numbers that are no ids.
    linked = np.flatnonzero(other.degrees)
    new_index = np.zeros(other.n_nodes, np.int32)
    new_index[linked] = ids.of([other.labels[at] for at in linked.tolist()])
    other = other.renumbered(new_index, n_nodes=graph.n_nodes).upward()
    order = np.argsort(pair_keys(graph.n_nodes, other.u, other.v))
    return rescaled(other.take(order), graph.exponent)


def _read_with_names_of(graph: PartitionedGraph, H: GraphLike) -> EdgeList:
    """Read H by the names of the graph's columns, as far as H has them."""
    source, target, weight = graph.names
    H = as_pandas_graph(H)
    if is_frame(H):
        if weight not in H.columns:
            weight = "weight"
        if {source, target} <= set(H.columns):
            H = Incidence.from_pandas(H, source=source, target=target, weight=weight)
    elif not has_edge_attribute(H, weight):
        weight = "weight"
    return read_form(H, weight).graph
