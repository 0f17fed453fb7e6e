"""NetworkX graphs to and from edge arrays."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, compress, count
from operator import methodcaller
from typing import Any

import networkx as nx
import numpy as np

from ..._graph.edge_arrays import as_floats, pair_keys, simplify
from ..._runtime.types import Floats, Ints

Attributes = dict[Hashable, Any]
HOW_TO_NAME_WEIGHTS = "correct weight=, or pass weight=None to give every edge weight 1"


class NetworkXSource:
    """The edges of a graph, and what it takes to rebuild a subgraph with its attributes."""

    def __init__(self, graph: nx.Graph, weight: Hashable | None) -> None:
        _check_graph(graph, weight)
        self.labels = tuple(graph)
        self.weight = "weight" if weight is None else weight
        self._graph_attributes = dict(graph.graph)
        self._nodes = list(graph.nodes(data=True))
        self._u, self._v, self._attributes = list_edges(graph)

        def name(position: int) -> str:
            return repr(self._ends(position))

        weights = read_weights(self._attributes, weight)
        self._weights = as_floats(weights, name)
        may_repeat = graph.is_multigraph()
        self.edges, self.origins = simplify(
            len(self.labels), self._u, self._v, self._weights, name, may_repeat=may_repeat
        )
        self.listed = self._u, self._v, self._weights  # With parallel edges and self-loops.
        self._loops = np.flatnonzero(self._u == self._v)
        if may_repeat:
            self._merge_parallel_attributes()

    def whole(self) -> nx.Graph:
        """The graph with every weight, those of self-loops too, as a float under "weight"."""
        graph = self.subgraph(np.arange(len(self.origins)), self.edges.weights, "weight")
        looped = [self.labels[node] for node in self.edges.loops.nodes.tolist()]
        loops = dict(zip(looped, self.edges.loops.weights.tolist(), strict=True))
        for node, _, data in nx.selfloop_edges(graph, data=True):
            data["weight"] = loops.get(node, 0.0)
        return graph

    def subgraph(self, kept: Ints, weights: Floats, key: Hashable | None = None) -> nx.Graph:
        """All nodes, the kept edges with these weights under `key`, and the self-loops."""
        key = self.weight if key is None else key
        graph = nx.Graph()
        graph.graph.update(self._graph_attributes)
        graph.add_nodes_from(self._nodes)
        positions = self.origins[kept]
        attributes = list(map(dict, self._attributes[positions]))
        for data, weight in zip(attributes, weights.tolist(), strict=True):
            data[key] = weight
        add_new_edges(graph, self._u[positions], self._v[positions], attributes)
        graph.add_edges_from(
            (u, v, self._attributes[position]) for position, (u, v) in self._labelled(self._loops)
        )
        return graph

    def with_attributes(self, nodes: Ints, graph: nx.Graph) -> nx.Graph:
        """Give `graph`, a new graph on these nodes, their attributes and those of the whole."""
        graph.graph.update(self._graph_attributes)
        graph.add_nodes_from(self._nodes[node] for node in nodes.tolist())
        return graph

    def by_edge(self, values: Floats) -> dict[tuple[Hashable, Hashable], float]:
        """One value for each edge, and zero for each self-loop."""
        pairs = (ends for _, ends in self._labelled(self.origins))
        loops = {ends: 0.0 for _, ends in self._labelled(self._loops)}
        return dict(zip(pairs, values.tolist(), strict=True)) | loops

    def _ends(self, position: int) -> tuple[Hashable, Hashable]:
        return self.labels[self._u[position]], self.labels[self._v[position]]

    def _labelled(self, positions: Ints) -> Iterator[tuple[int, tuple[Hashable, Hashable]]]:
        """Each of these positions, with the labels of the ends of the edge that stands there."""
        label = self.labels.__getitem__
        u = map(label, self._u[positions].tolist())
        v = map(label, self._v[positions].tolist())
        return zip(positions.tolist(), zip(u, v, strict=True), strict=True)

    def _merge_parallel_attributes(self) -> None:
        """Give parallel edges, which NetworkX lists in a row, one set of attributes."""
        keys = pair_keys(len(self.labels), self._u, self._v)
        starts = np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
        for run in np.flatnonzero(np.diff(starts) > 1):
            start, stop = starts[run], starts[run + 1]
            merged: Attributes = {}
            for data in self._attributes[start:stop]:
                merged.update(data)
            merged[self.weight] = float(self._weights[start:stop].sum())
            self._attributes[start:stop] = merged


def _check_graph(graph: nx.Graph, weight: Hashable | None) -> None:
    if not isinstance(graph, nx.Graph):
        raise TypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    if graph.is_directed():
        raise ValueError(
            "the graph is directed, but a Laplacian needs an undirected one; to sparsify it with "
            "its directions, pass directed=True. Otherwise symmetrise it first: "
            "G.to_undirected() keeps one of two opposite edges; to add their weights, "
            "use H = nx.MultiGraph(); H.add_nodes_from(G); H.add_edges_from(G.edges(data=True))"
        )
    check_weight_name(weight)


def check_weight_name(weight: Hashable | None) -> None:
    if callable(weight) or not isinstance(weight, Hashable):
        raise TypeError(f"weight must be the name of an edge attribute or None, not {weight!r}")


def list_edges(graph: nx.Graph) -> tuple[Ints, Ints, np.ndarray]:
    """The ends and attributes of the edges, in the order of `graph.edges(data=True)`.

    Unlike that view, this runs no loop in Python. The attributes come as an array of dictionaries,
    since the garbage collector would walk through a list of them again and again.
    """
    adjacency = dict(graph.adjacency())  # A tuple for each node would keep the collector busy.
    owners = _indices(graph, adjacency, len(adjacency))
    rows = adjacency.values()
    lengths = np.fromiter(map(len, rows), np.int64)
    u = np.repeat(owners, lengths)
    v = _indices(graph, chain.from_iterable(rows), len(u))

    # An undirected edge stands in the rows of both its ends, and is taken from the earlier row.
    row_of_node = np.argsort(owners).astype(np.int32)
    is_new = (row_of_node[u] <= row_of_node[v]) | graph.is_directed()
    u, v = u[is_new], v[is_new]
    values_of = methodcaller("values")
    entries = compress(chain.from_iterable(map(values_of, rows)), is_new.tobytes())
    attributes = np.fromiter(entries, object, len(u))
    if not graph.is_multigraph():
        return u, v, attributes

    # In a multigraph, each pair of nodes has a dictionary of its parallel edges.
    repeats = np.fromiter(map(len, attributes), np.int64)
    parallel = np.fromiter(chain.from_iterable(map(values_of, attributes)), object)
    return np.repeat(u, repeats), np.repeat(v, repeats), parallel


def _indices(graph: nx.Graph, nodes: Iterable[Hashable], n_nodes: int) -> Ints:
    """The positions of so many `nodes` in the graph's order."""
    are_integers = set(map(type, graph)) == {int}
    if are_integers and min(graph) >= 0 and max(graph) < n_nodes:
        # A table is over twice as quick as a dictionary, and here no larger than the result.
        index_of = np.empty(n_nodes, np.int32)
        index_of[list(graph)] = np.arange(len(graph))
        return index_of[np.fromiter(nodes, np.int64, n_nodes)]
    return np.fromiter(map(dict(zip(graph, count())).__getitem__, nodes), np.int32, n_nodes)


def add_new_edges(graph: nx.Graph, u: Ints, v: Ints, attributes: list[Attributes]) -> None:
    """Add edges that a new undirected graph lacks, between its nodes at these positions.

    This takes over the dictionaries of attributes, and so is quicker than `add_edges_from`.
    """
    labels = list(graph)
    rows = [neighbours for _, neighbours in graph.adjacency()]
    for a, b, data in zip(u.tolist(), v.tolist(), attributes, strict=True):
        rows[a][labels[b]] = data
        rows[b][labels[a]] = data


def read_weights(attributes: np.ndarray, weight: Hashable | None) -> list[Any] | Floats:
    if weight is None:
        return np.ones(len(attributes))
    if weight != "weight" and len(attributes) and not any(weight in data for data in attributes):
        raise no_such_attribute(weight, chain.from_iterable(attributes), HOW_TO_NAME_WEIGHTS)
    return [data.get(weight, 1) for data in attributes]


def no_such_attribute(
    name: Hashable, present: Iterable[Hashable], cure: str = "correct the name"
) -> ValueError:
    names = ", ".join(sorted(set(map(repr, present)))[:10]) or "none"
    return ValueError(f"no edge has the attribute {name!r} (edges have: {names}); {cure}")
