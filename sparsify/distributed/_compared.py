"""A graph in memory, made comparable with a partitioned one."""

import networkx as nx
import numpy as np

from .._graph.edge_arrays import pair_keys
from .._graph.edge_list import EdgeList
from .._graph.scaling import rescaled
from .._io.objects.forms import read_form
from .._io.objects.frames import is_frame
from .._io.objects.incidence import Incidence
from .._io.objects.nodes import NodeIndex
from .._io.objects.polars_frames import as_pandas_graph
from .._runtime.types import GraphLike
from ._graph import PartitionedGraph


def read_compared(H: GraphLike, graph: PartitionedGraph) -> EdgeList:
    """On the graph's nodes, in its units, and in an order that does not depend on H's form."""
    import pandas as pd

    other, ids = _read(H, graph), NodeIndex(pd.Index(graph.ids, tupleize_cols=False).tolist())
    # A matrix has a row for every number, also for those that are no ids.
    linked, new_index = np.flatnonzero(other.degrees), np.zeros(other.n_nodes, np.int32)
    new_index[linked] = ids.of([other.labels[at] for at in linked.tolist()])
    other = other.renumbered(new_index, n_nodes=graph.n_nodes).upward()
    order = np.argsort(pair_keys(graph.n_nodes, other.u, other.v))
    return rescaled(other.take(order), graph.exponent)


def _read(H: GraphLike, graph: PartitionedGraph) -> EdgeList:
    """By the graph's own names of columns, as far as H has them."""
    source, target, weight = graph.names
    if is_frame(H := as_pandas_graph(H)):
        weight = weight if weight in H.columns else "weight"
        if {source, target} <= set(H.columns):
            H = Incidence.from_pandas(H, source=source, target=target, weight=weight)
    elif not (isinstance(H, nx.Graph) and any(weight in data for *_, data in H.edges(data=True))):
        weight = "weight"
    return read_form(H, weight).graph
