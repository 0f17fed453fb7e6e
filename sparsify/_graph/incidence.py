"""The one representation of a graph inside the package."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._kernels.edges import count_neighbours, gather, weighted_degrees
from .._kernels.threads import in_shares, parallel_map
from .._utils.extras import need
from .._utils.floating_point import default_errstate
from .._utils.types import Floats, Ints, Mask
from .convert.edges import NO_LOOPS, Edges, Loops, read_arrays
from .convert.listings import undirected
from .convert.matrices import list_entries, read_adjacency, read_laplacian, symmetric_matrix
from .convert.nx_graphs import NetworkXSource
from .convert.square_frames import is_square_frame, labelled_matrix
from .convert.tables import frame_columns, read_edge_index, read_frame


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

    def __init__(self, _edges: Edges, _labels: Sequence[Hashable] | None = None) -> None:
        if not isinstance(_edges, Edges):
            raise TypeError(
                "build an Incidence with Incidence.from_edges, from_networkx, from_adjacency "
                "or from_laplacian"
            )
        self.n_nodes, self.u, self.v, self.weights, self._loops = _edges
        self.n_edges = len(self.u)
        self.labels = range(self.n_nodes) if _labels is None else _labels
        self._freeze()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()  # Arrays come out of a pickle or a deep copy writable.

    def _freeze(self) -> None:
        for array in (self.u, self.v, self.weights):
            array.flags.writeable = False

    @classmethod
    @default_errstate
    def from_edges(
        cls, u: Any, v: Any, weights: Any = None, *, n_nodes: int | None = None
    ) -> Incidence:
        """From node indices, in this order; each undirected edge is listed once.

        Weights default to 1, and `n_nodes` to the largest index plus one.
        """
        return cls(read_arrays(u, v, weights, n_nodes))

    @classmethod
    @default_errstate
    def from_networkx(cls, G: nx.Graph, *, weight: Hashable | None = "weight") -> Incidence:
        """From a Graph or MultiGraph, in the order of its nodes and edges."""
        source = NetworkXSource(G, weight)
        return cls(source.edges, source.labels)

    @classmethod
    @default_errstate
    def from_adjacency(cls, A: Any) -> Incidence:
        """From a symmetric matrix, tensor or square frame, row by row through its upper triangle.

        A frame's columns are matched to its index, which gives the labels.
        """
        entries, labels = labelled_matrix(A)
        return cls(read_adjacency(entries, labels), labels)

    @classmethod
    @default_errstate
    def from_laplacian(cls, L: Any) -> Incidence:
        """From ``D - A``, in any form that `from_adjacency` takes."""
        entries, labels = labelled_matrix(L)
        return cls(read_laplacian(entries, labels), labels)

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
            graph = cls.from_adjacency(frame)
            return graph._reweighted(np.ones(graph.n_edges)) if weight is None else graph
        else:
            listing = list_entries(labelled_matrix(frame).entries, tuple(frame.index.tolist()))
            if weight is None:
                listing = listing._replace(weights=np.ones(len(listing.u)))
        return cls(undirected(listing, symmetrize)[0], listing.labels)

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
        return cls(undirected(read_edge_index(edge_index, edge_weight, n_nodes), symmetrize)[0])

    @default_errstate
    def matrix(self) -> sparse.csr_array:
        """The m x n matrix B with rows ``sqrt(w) (e_u - e_v)``; ``B.T @ B`` is the Laplacian."""
        roots, rows = np.sqrt(self.weights), np.tile(np.arange(self.n_edges), 2)
        return sparse.csr_array(
            (np.concatenate([roots, -roots]), (rows, np.concatenate([self.u, self.v]))),
            shape=(self.n_edges, self.n_nodes),
        )

    @default_errstate
    def adjacency(self) -> sparse.csr_array:
        """The symmetric matrix of weights, with self-loops on the diagonal."""
        return symmetric_matrix(self.n_nodes, self.u, self.v, self.weights, self._loops)

    @default_errstate
    def laplacian(self) -> sparse.csr_array:
        """The matrix ``D - A``."""
        linked = np.flatnonzero(self._degrees).astype(np.int32)
        diagonal = Loops(linked, self._degrees[linked])
        return symmetric_matrix(self.n_nodes, self.u, self.v, -self.weights, diagonal)

    @default_errstate
    def to_networkx(self, *, weight: Hashable = "weight") -> nx.Graph:
        """A Graph on the labels, with the weights under the attribute `weight`."""
        graph, label = nx.Graph(), self.labels.__getitem__
        graph.add_nodes_from(self.labels)
        u, v, weights = self._listed(isolated=False)
        graph.add_weighted_edges_from(
            zip(map(label, u.tolist()), map(label, v.tolist()), weights.tolist(), strict=True),
            weight=weight,
        )
        return graph

    @default_errstate
    def to_pandas(self) -> Any:
        """A row an edge, with the columns source, target and weight."""
        pandas = need("pandas", "files")
        labels, (u, v, weights) = (
            pandas.Index(self.labels, tupleize_cols=False),
            self._listed(isolated=False),
        )
        return pandas.DataFrame({"source": labels[u], "target": labels[v], "weight": weights})

    @default_errstate
    def to_edge_index(self) -> tuple[Ints, Floats]:
        """`edge_index` and `edge_weight` as PyTorch Geometric has them: sorted, and both ways."""
        entries = self.adjacency().tocoo()
        return np.stack([entries.row, entries.col]).astype(np.int64), entries.data

    def __repr__(self) -> str:
        return f"Incidence({self.n_nodes:,} nodes, {self.n_edges:,} edges)"

    @cached_property
    def _degrees(self) -> Floats:
        return self._by_node(lambda *edges: weighted_degrees(*edges, np.zeros(self.n_nodes)))

    @cached_property
    def _extremes(self) -> list[float]:
        """The lightest weight and the heaviest."""
        return parallel_map(lambda find: find(self.weights), [np.min, np.max], self.n_edges // 20)

    def _neighbour_counts(self) -> Ints:
        return self._by_node(
            lambda u, v, _: count_neighbours(u, v, np.zeros(self.n_nodes, np.uint64))
        )

    def _by_node(self, function: Callable[[Ints, Ints, Floats], Any]) -> Any:
        """The sum of `function` over shares of the edges."""
        first, *others = in_shares(
            lambda share: function(self.u[share], self.v[share], self.weights[share]),
            self.n_edges,
            scratch=self.n_nodes,
        )
        return sum(others, first)

    def _by_edge(self, function: Callable[..., Any], out: np.ndarray) -> Any:
        """`out`, after `function(u, v, weights, out)` on each share of the edges."""
        in_shares(
            lambda share: function(self.u[share], self.v[share], self.weights[share], out[share]),
            self.n_edges,
        )
        return out

    def _listed(self, isolated: bool = True) -> tuple[Ints, Ints, Floats]:
        """The edges, then the self-loops, then a loop of weight zero for each node left."""
        is_left = (self._degrees == 0) & isolated
        is_left[self._loops.nodes] = False
        alone = np.concatenate([self._loops.nodes, np.flatnonzero(is_left)])
        weights = np.concatenate([self.weights, self._loops.weights, np.zeros(is_left.sum())])
        return np.concatenate([self.u, alone]), np.concatenate([self.v, alone]), weights

    def _take(self, rows: Ints | Mask | slice, weights: Floats | None = None) -> Incidence:
        """These rows on the same nodes, with new weights or else their own."""
        columns: list[Any] = [self.u, self.v, self.weights][: 3 if weights is None else 2]
        work = len(rows) // 8 if isinstance(rows, np.ndarray) else 0
        u, v, *own = parallel_map(lambda column: column[rows], columns, work)
        edges = Edges(self.n_nodes, u, v, own[0] if weights is None else weights, self._loops)
        return Incidence(edges, self.labels)

    def _reweighted(self, weights: Floats) -> Incidence:
        return self._take(slice(None), weights)

    def _renumbered(
        self, places: Ints, labels: Sequence[Hashable] | None = None, n_nodes: int | None = None
    ) -> Incidence:
        """The same rows, with node i at index `places[i]` and without self-loops."""
        n_nodes = self.n_nodes if n_nodes is None else n_nodes
        places = np.array(places, np.int32)
        u = self._by_edge(lambda u, _, __, out: gather(places, u, out), np.empty_like(self.u))
        v = self._by_edge(lambda _, v, __, out: gather(places, v, out), np.empty_like(self.v))
        edges = Edges(n_nodes, u, v, self.weights, NO_LOOPS)
        return Incidence(edges, labels)

    def _joined(self, other: Incidence) -> Incidence:
        """These rows and then the other's, on these nodes."""
        u, v = np.concatenate([self.u, other.u]), np.concatenate([self.v, other.v])
        weights = np.concatenate([self.weights, other.weights])
        return Incidence(Edges(self.n_nodes, u, v, weights, self._loops), self.labels)

    def _sampled(self, rows: Ints, factors: Floats) -> Incidence:
        weights = self.weights[rows]
        return self._take(rows, np.multiply(weights, factors, out=weights))
