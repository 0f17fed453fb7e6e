"""Graphs that may be directed, or have negative weights, and so have no Laplacian of our kind."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy import sparse

from .._runtime.types import Floats, Ints
from .edge_arrays import NO_LOOPS, Edges, pair_keys
from .edge_list import EdgeList


@dataclass(frozen=True, eq=False)
class Network:
    """Row i runs from `u[i]` to `v[i]`, with a weight of either sign. No two rows are parallel.

    Self-loops are rows too, and they alone may have weight zero. A network is read, written and
    converted as an `EdgeList` is, but all computing is done on its cover (see `covers.py`).
    """

    labels: Sequence[Hashable]
    u: Ints
    v: Ints
    weights: Floats
    is_directed: bool

    @classmethod
    def of(cls, graph: EdgeList) -> Network:
        """The rows of an ordinary graph, followed by its self-loops."""
        return cls(graph.labels, *graph.with_loops(isolated=False), is_directed=False)

    @property
    def n_nodes(self) -> int:
        return len(self.labels)

    @property
    def n_edges(self) -> int:
        """The number of rows that are not self-loops."""
        return int(np.count_nonzero(self.u != self.v))

    def take(self, rows: Ints, weights: Floats) -> Network:
        """These rows on the same nodes, with new weights."""
        return replace(self, u=self.u[rows], v=self.v[rows], weights=weights)

    def renumbered(
        self, new_index: Ints, labels: Sequence[Hashable] | None = None, n_nodes: int | None = None
    ) -> Network:
        """The same rows, with node i at `new_index[i]`."""
        if labels is None:
            labels = range(self.n_nodes if n_nodes is None else n_nodes)
        return replace(self, labels=labels, u=new_index[self.u], v=new_index[self.v])

    def rows_joining(self, u: Ints, v: Ints) -> Ints:
        """The row for each of these pairs of nodes, or -1 where there is none."""
        keys = self._keys(self.u, self.v)
        wanted = self._keys(u, v)
        order = np.argsort(keys)
        # A search may end past the last key, so each array gets one more entry, which matches none.
        nearest = np.append(order, -1)[np.searchsorted(keys[order], wanted)]
        return np.where(np.append(keys, -1)[nearest] == wanted, nearest, -1)

    def unsigned(self) -> EdgeList:
        """The same rows with absolute weights, for code that looks only at which nodes they use."""
        u, v = self.u.astype(np.int32), self.v.astype(np.int32)
        return EdgeList(Edges(self.n_nodes, u, v, np.abs(self.weights), NO_LOOPS), self.labels)

    def with_loops(self, isolated: bool = True) -> tuple[Ints, Ints, Floats]:
        """The ends and weights of the rows whose weight is not zero.

        With `isolated`, each node that would not appear at all gets a last loop of weight zero.
        """
        rows = np.flatnonzero(self.weights)
        u, v = self.u[rows], self.v[rows]
        is_unseen = np.full(self.n_nodes, isolated)
        is_unseen[u] = False
        is_unseen[v] = False
        unseen = np.flatnonzero(is_unseen)
        weights = np.append(self.weights[rows], np.zeros(len(unseen)))
        return np.append(u, unseen), np.append(v, unseen), weights

    def adjacency(self) -> sparse.csr_array:
        u, v, weights = self.with_loops(isolated=False)
        if not self.is_directed:
            is_edge = u != v
            u, v = np.append(u, v[is_edge]), np.append(v, u[is_edge])
            weights = np.append(weights, weights[is_edge])
        return sparse.csr_array((weights, (u, v)), shape=(self.n_nodes, self.n_nodes))

    def to_networkx(self, weight: Hashable = "weight") -> nx.Graph:
        graph = nx.DiGraph() if self.is_directed else nx.Graph()
        graph.add_nodes_from(self.labels)
        label = self.labels.__getitem__
        u, v, weights = (column.tolist() for column in self.with_loops(isolated=False))
        rows = zip(map(label, u), map(label, v), weights, strict=True)
        graph.add_weighted_edges_from(rows, weight=weight)
        return graph

    def _keys(self, u: Ints, v: Ints) -> Ints:
        if self.is_directed:
            return u.astype(np.int64) * self.n_nodes + v
        return pair_keys(self.n_nodes, u, v)


AnyEdges = EdgeList | Network  # Either can be written to a file.
