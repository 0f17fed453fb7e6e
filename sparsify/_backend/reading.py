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
    attributes: list[dict[Hashable, Any]]
    may_repeat: bool

    @classmethod
    def of(cls, G: nx.Graph) -> "Listed":
        return cls(tuple(G), *list_edges(G), G.is_multigraph() or G.is_directed())

    def is_connected(self) -> bool:
        """By any edges, whatever their weights."""
        if not self.labels:
            raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
        graph = EdgeList.unchecked(len(self.labels), self.u, self.v, np.ones(len(self.u)))
        return not any_forest(graph).component.any()

    def weights(self, weight: Any, invert: bool = False) -> Floats:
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
        """Parallel edges add up, and if there are none the rows keep their order."""
        if (weights < 0).any() or not (may_vanish or weights[self.u != self.v].all()):
            raise NotImplementedError("weights must be positive")
        n, ends = len(self.labels), (self.u, self.v)
        try:
            edges, _ = simplify(n, *ends, weights, str, may_repeat=self.may_repeat)
            middle_exponent(graph := EdgeList(edges, self.labels))
        except ValueError as error:
            raise NotImplementedError(str(error)) from None
        return graph


def connected(G: nx.Graph, dtype: Any, solver: str) -> Listed:
    """For the current-flow functions, which give the same values with any of their solvers."""
    if not (listed := Listed.of(G)).is_connected():
        raise nx.NetworkXError("Graph not connected.")
    if np.dtype(dtype) != np.float64 or solver not in ("full", "lu", "cg"):
        raise NotImplementedError("only float64 and NetworkX's own solver names are matched")
    return listed
