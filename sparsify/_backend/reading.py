"""Reading a graph by NetworkX's conventions. NotImplementedError declines a call."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_arrays import simplify
from .._graph.edge_list import EdgeList
from .._graph.scaling import middle_exponent
from .._io.objects.nx_graphs import list_edges
from .._runtime.types import Floats, Ints


class Listed(NamedTuple):
    """The rows of `G.edges`, with parallel edges and self-loops."""

    labels: tuple[Hashable, ...]
    u: Ints
    v: Ints
    attributes: np.ndarray  # It holds a dictionary for each row.
    may_repeat: bool

    @classmethod
    def of(cls, G: nx.Graph) -> "Listed":
        u, v, attributes = list_edges(G)
        may_repeat = G.is_multigraph() or G.is_directed()
        return cls(tuple(G), u, v, attributes, may_repeat)

    def is_connected(self) -> bool:
        """Tell whether the edges connect all nodes, whatever their weights."""
        if not self.labels:
            raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
        graph = EdgeList.unchecked(len(self.labels), self.u, self.v, np.ones(len(self.u)))
        return not any_forest(graph).component.any()

    def weights(self, weight: Any, invert: bool = False) -> Floats:
        """Read the attribute `weight` of each row. With `invert`, it holds resistances."""
        if weight is None:
            return np.ones(len(self.u))
        if callable(weight) or isinstance(weight, bool):
            raise NotImplementedError("weight must be the name of an attribute")
        if invert:
            values = np.array([1 / data[weight] for data in self.attributes])
        else:
            values = np.array([data.get(weight, 1) for data in self.attributes])
        if values.dtype.kind not in "iuf" or values.ndim != 1 or not np.isfinite(values).all():
            raise NotImplementedError("weights must be finite real numbers")
        return values.astype(float, copy=False)

    def graph(self, weights: Floats, may_vanish: bool = False) -> EdgeList:
        """Build the graph with these weights. Only with `may_vanish` may an edge weigh zero.

        Parallel edges add up, and if there are none the rows keep their order.
        """
        if (weights < 0).any():
            raise NotImplementedError("weights must be positive")
        if not may_vanish and not weights[self.u != self.v].all():
            raise NotImplementedError("weights must be positive")
        n = len(self.labels)
        try:
            edges, _ = simplify(n, self.u, self.v, weights, str, may_repeat=self.may_repeat)
            graph = EdgeList(edges, self.labels)
            middle_exponent(graph)  # It raises if the weights range too widely for float64.
        except ValueError as error:
            raise NotImplementedError(str(error)) from None
        return graph


def read_connected(G: nx.Graph, dtype: Any, solver: str) -> Listed:
    """Read a graph for the current-flow functions, whose solvers all give the same values."""
    listed = Listed.of(G)
    if not listed.is_connected():
        raise nx.NetworkXError("Graph not connected.")
    if np.dtype(dtype) != np.float64 or solver not in ("full", "lu", "cg"):
        raise NotImplementedError("only float64 and NetworkX's own solver names are matched")
    return listed
