"""A graph as arrays, for users."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._utils.extras import need
from .._utils.floating_point import default_errstate
from .._utils.types import Floats, Ints
from .convert.edges import read_arrays
from .convert.listings import undirected
from .convert.matrices import list_entries, read_adjacency, read_laplacian
from .convert.nx_graphs import NetworkXSource
from .convert.square_frames import is_square_frame, labelled_matrix
from .convert.tables import frame_columns, read_edge_index, read_frame
from .edge_list import EdgeList


class Incidence:
    """A weighted undirected graph, held as the rows of its edge-vertex incidence matrix.

    Build one with a `from_` method, or with `read_incidence`. Parallel edges add up and zero
    weights are dropped. Self-loops are no rows, but come back in `adjacency` and from the `to_`
    methods. An `Incidence` owns its arrays and never changes.

    Attributes
    ----------
    u, v, weights : ndarray
        Row i joins the nodes with indices ``u[i]`` and ``v[i]`` with conductance ``weights[i]``.
    labels : sequence
        The label of each node index.
    n_nodes, n_edges : int

    Examples
    --------
    >>> B = Incidence.from_edges([0, 1], [1, 2], [4.0, 9.0])
    >>> B.matrix().toarray()
    array([[ 2., -2.,  0.],
           [ 0.,  3., -3.]])
    """

    def __init__(self, _graph: EdgeList, *_: Any) -> None:
        if not isinstance(_graph, EdgeList):
            raise TypeError(
                "build an Incidence with Incidence.from_edges, from_networkx, from_adjacency "
                "or from_laplacian"
            )
        self._graph, self.n_nodes, self.n_edges = _graph, _graph.n_nodes, _graph.n_edges
        self.labels = _graph.labels

    @property
    def u(self) -> Ints:
        """The index of each edge's first node."""
        return self._graph.u

    @property
    def v(self) -> Ints:
        """The index of each edge's second node."""
        return self._graph.v

    @property
    def weights(self) -> Floats:
        """Each edge's conductance."""
        return self._graph.weights

    @classmethod
    @default_errstate
    def from_edges(
        cls, u: Any, v: Any, weights: Any = None, *, n_nodes: int | None = None
    ) -> Incidence:
        """From node indices, in this order; each undirected edge is listed once.

        Weights default to 1, and `n_nodes` to the largest index plus one.
        """
        return cls(EdgeList(read_arrays(u, v, weights, n_nodes)))

    @classmethod
    @default_errstate
    def from_networkx(cls, G: nx.Graph, *, weight: Hashable | None = "weight") -> Incidence:
        """From a Graph or MultiGraph, in the order of its nodes and edges."""
        source = NetworkXSource(G, weight)
        return cls(EdgeList(source.edges, source.labels))

    @classmethod
    @default_errstate
    def from_adjacency(cls, A: Any) -> Incidence:
        """From a symmetric matrix, tensor or square frame, row by row through its upper triangle.

        A frame's columns are matched to its index, which gives the labels.
        """
        entries, labels = labelled_matrix(A)
        return cls(EdgeList(read_adjacency(entries, labels), labels))

    @classmethod
    @default_errstate
    def from_laplacian(cls, L: Any) -> Incidence:
        """From ``D - A``, in any form that `from_adjacency` takes."""
        entries, labels = labelled_matrix(L)
        return cls(EdgeList(read_laplacian(entries, labels), labels))

    @classmethod
    @default_errstate
    def from_pandas(
        cls,
        frame: Any,
        *,
        source: Hashable | None = None,
        target: Hashable | None = None,
        weight: Hashable | None = "weight",
        symmetrize: str | None = None,
    ) -> Incidence:
        """From a data frame with a row an edge, or a square one with the nodes on both axes.

        The options are those of `read_graph`. With `source` and `target` the rows are edges.
        """
        if source is not None or target is not None or not is_square_frame(frame, weight):
            listing = read_frame(frame, frame_columns(frame, source, target, weight))
        elif symmetrize is None:
            graph = cls.from_adjacency(frame)._graph
            return cls(graph.reweighted(np.ones(graph.n_edges)) if weight is None else graph)
        else:
            listing = list_entries(labelled_matrix(frame).entries, tuple(frame.index.tolist()))
            if weight is None:
                listing = listing._replace(weights=np.ones(len(listing.u)))
        return cls(EdgeList(undirected(listing, symmetrize)[0], listing.labels))

    @classmethod
    @default_errstate
    def from_edge_index(
        cls,
        edge_index: Any,
        edge_weight: Any = None,
        *,
        n_nodes: int | None = None,
        symmetrize: str | None = None,
    ) -> Incidence:
        """From arrays or tensors of shapes (2, m) and (m,). An edge listed both ways is one.

        Give `n_nodes` if the last nodes have no edges.
        """
        return cls(
            EdgeList(undirected(read_edge_index(edge_index, edge_weight, n_nodes), symmetrize)[0])
        )

    @default_errstate
    def matrix(self) -> sparse.csr_array:
        """The m x n matrix B with rows ``sqrt(w) (e_u - e_v)``; ``B.T @ B`` is the Laplacian."""
        return self._graph.matrix()

    @default_errstate
    def adjacency(self) -> sparse.csr_array:
        """The symmetric matrix of weights, with self-loops on the diagonal."""
        return self._graph.adjacency()

    @default_errstate
    def laplacian(self) -> sparse.csr_array:
        """The matrix ``D - A``."""
        return self._graph.laplacian()

    @default_errstate
    def to_networkx(self, *, weight: Hashable = "weight") -> nx.Graph:
        """A Graph on the labels, with the weights under the attribute `weight`."""
        return self._graph.to_networkx(weight)

    @default_errstate
    def to_pandas(self) -> Any:
        """A row an edge, with the columns source, target and weight."""
        pandas = need("pandas", "files")
        labels, (u, v, weights) = (
            pandas.Index(self.labels, tupleize_cols=False),
            self._graph.with_loops(isolated=False),
        )
        return pandas.DataFrame({"source": labels[u], "target": labels[v], "weight": weights})

    @default_errstate
    def to_edge_index(self) -> tuple[Ints, Floats]:
        """`edge_index` and `edge_weight` as PyTorch Geometric has them: sorted, and both ways."""
        return self._graph.to_edge_index()

    def __repr__(self) -> str:
        return f"Incidence({self.n_nodes:,} nodes, {self.n_edges:,} edges)"


def edge_list_of(incidence: Incidence) -> EdgeList:
    """The way back from `Incidence(edge_list)`."""
    return incidence._graph
