"""igraph graphs to and from rows of edges. igraph is not imported to tell them."""

import sys
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from ..._graph.edge_arrays import as_floats
from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats, Ints
from ..listings import Listing
from .nx_graphs import HOW_TO_NAME_WEIGHTS, no_such_attribute


def is_igraph(candidate: Any) -> bool:
    return "igraph" in sys.modules and isinstance(candidate, sys.modules["igraph"].Graph)


class IGraphSource:
    """The `listing` of a graph, with a row for each edge id, and the way back from some rows.

    Both serve directed graphs too.
    """

    def __init__(self, graph: Any, weight: Hashable | None) -> None:
        if weight is not None and not isinstance(weight, str):
            raise TypeError(f"weight must be the name of an edge attribute or None, not {weight!r}")
        self._graph = graph.copy()
        self.weight = "weight" if weight is None else weight
        self.listing = read_rows(graph, weight)

    def with_rows(self, rows: Ints, weights: Floats) -> Any:
        """All vertices, and the edges with these ascending ids, which get these weights."""
        graph = self._graph.subgraph_edges(rows.tolist(), delete_vertices=False)
        graph.es[self.weight] = weights.tolist()
        return graph

    def on_some_nodes(self, nodes: Ints, edges: EdgeList) -> Any:
        """A graph of new edges on these vertices, with their attributes and those of the whole."""
        vertices = self._graph.vs.select(nodes.tolist())
        u, v, weights = edges.with_loops(isolated=False)
        return sys.modules["igraph"].Graph(
            n=len(nodes),
            edges=list(zip(u.tolist(), v.tolist(), strict=True)),
            graph_attrs=self._graph_attributes(),
            vertex_attrs={name: vertices[name] for name in self._graph.vertex_attributes()},
            edge_attrs={self.weight: weights.tolist()},
        )

    def with_attributes(self, graph: nx.Graph, rows: Ints) -> nx.Graph:
        """Give `graph`, which holds the edges with these ids, the attributes besides weights.

        igraph stores None where a vertex or an edge lacks an attribute, and NetworkX nothing.
        """
        labels, u, v = self.listing[:3]
        graph.graph.update(self._graph_attributes())
        for name in self._graph.vertex_attributes():
            if name == "name" and not isinstance(labels, range):
                continue
            for label, value in zip(labels, self._graph.vs[name], strict=True):
                if value is not None:
                    graph.nodes[label][name] = value
        for name in self._graph.edge_attributes():
            if name == "weight":
                continue
            values = self._graph.es[name]
            for row in rows.tolist():
                if values[row] is not None:
                    graph.edges[labels[u[row]], labels[v[row]]][name] = values[row]
        return graph

    def _graph_attributes(self) -> dict[str, Any]:
        return {name: self._graph[name] for name in self._graph.attributes()}


def read_rows(graph: Any, weight: str | None) -> Listing:
    """The ends and the weight of each edge, in the order of their ids."""
    count = graph.ecount()
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * count)
    u, v = ends[::2].copy(), ends[1::2].copy()
    listing = Listing(_labels(graph), u, v, np.ones(count), graph.is_directed())
    if weight in graph.edge_attributes():
        weights = [1 if value is None else value for value in graph.es[weight]]
        return listing._replace(weights=as_floats(weights, listing.name))
    if weight not in (None, "weight") and count > 0:
        raise no_such_attribute(weight, graph.edge_attributes(), HOW_TO_NAME_WEIGHTS)
    return listing


def refuse_directed(listing: Listing) -> None:
    if listing.directed:
        raise ValueError(
            "the graph is directed, but a Laplacian needs an undirected one; to sparsify it with "
            "its directions, pass directed=True. Otherwise symmetrise it first: "
            'G.as_undirected(mode="each") adds the weights of opposite edges, and '
            'G.as_undirected(combine_edges="first") keeps one of them'
        )


def _labels(graph: Any) -> Sequence[Hashable]:
    """The names of the vertices if they are distinct strings, and otherwise their ids.

    igraph itself takes a number for an id, even where the names are numbers.
    """
    if "name" in graph.vertex_attributes():
        names = graph.vs["name"]
        if all(isinstance(name, str) for name in names) and len(set(names)) == len(names):
            return tuple(names)
    return range(graph.vcount())
