"""A graph as arrays, for users."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..._graph.edge_arrays import read_arrays
from ..._graph.edge_list import EdgeList
from ..._runtime.extras import need
from ..._runtime.floating_point import default_errstate
from ..._runtime.types import Floats, Ints
from ..listings import Listing, inverted, undirected
from .frames import read_edge_frame, read_edge_index
from .matrices import list_entries, read_adjacency, read_laplacian
from .node_order import with_node_order
from .nx_graphs import NetworkXSource
from .polars_frames import as_pandas_graph
from .square_frames import is_square_frame, labelled_matrix


class Incidence:
    """A weighted undirected graph, held as the rows of its edge-vertex incidence matrix.

    Build one with a ``from_`` method, or with `read_incidence`. Parallel edges add up and zero
    weights are dropped. Self-loops are not rows, but come back from `adjacency` and from the
    ``to_`` methods. An `Incidence` owns its arrays and never changes.

    Attributes
    ----------
    labels : sequence
        The label of each node index.
    n_nodes : int
        The number of nodes.
    n_edges : int
        The number of edges, not counting self-loops.

    Raises
    ------
    TypeError
        If the class is called directly.

    See Also
    --------
    read_incidence : Reads one from a file.

    Notes
    -----
    Row i joins the nodes with indices ``u[i]`` and ``v[i]``, with conductance ``weights[i]``.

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
        self._graph = _graph
        self.n_nodes = _graph.n_nodes
        self.n_edges = _graph.n_edges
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
        """Build a graph from arrays of node indices, keeping the order of the edges.

        Parameters
        ----------
        u, v : array of int
            The indices of each edge's two ends, from 0. List each undirected edge once.
        weights : array of float, optional
            The conductance of each edge. The default is 1.
        n_nodes : int, optional
            The number of nodes. The default is the largest index plus one.

        Returns
        -------
        Incidence
            The graph, with its own copy of the data.

        Raises
        ------
        ValueError
            If the lengths differ, an index is out of range, or a weight is negative or not finite.

        See Also
        --------
        from_edge_index : Takes edges that are listed both ways.

        Examples
        --------
        >>> Incidence.from_edges([0, 1], [1, 2], n_nodes=4)
        Incidence(4 nodes, 2 edges)
        """
        return cls(EdgeList(read_arrays(u, v, weights, n_nodes)))

    @classmethod
    @default_errstate
    def from_networkx(cls, G: nx.Graph, *, weight: Hashable | None = "weight") -> Incidence:
        """Build a graph from a NetworkX graph, keeping the order of its nodes and edges.

        Parameters
        ----------
        G : networkx.Graph or networkx.MultiGraph
            An undirected graph. Its nodes become the labels.
        weight : hashable or None
            The edge attribute that holds the weights. None gives every edge weight 1.

        Returns
        -------
        Incidence
            The graph, with its own copy of the data.

        Raises
        ------
        ValueError
            If G is directed, or has a weight that is negative or no finite number.

        See Also
        --------
        to_networkx : Converts the other way.

        Examples
        --------
        >>> Incidence.from_networkx(nx.path_graph("abc"))
        Incidence(3 nodes, 2 edges)
        """
        source = NetworkXSource(G, weight)
        return cls(EdgeList(source.edges, source.labels))

    @classmethod
    @default_errstate
    def from_adjacency(cls, A: Any) -> Incidence:
        """Build a graph from its adjacency matrix, row by row through the upper triangle.

        Parameters
        ----------
        A : array, sparse matrix, tensor or square frame
            A symmetric matrix of weights. A frame's columns are matched to its index, which gives
            the labels.

        Returns
        -------
        Incidence
            The graph, with its own copy of the data.

        Raises
        ------
        ValueError
            If A is not square and symmetric, or has an entry that is negative or not finite.

        See Also
        --------
        adjacency : Converts the other way.

        Examples
        --------
        >>> Incidence.from_adjacency(np.array([[0, 2], [2, 0]])).weights
        array([2.])
        """
        entries, labels = labelled_matrix(A)
        return cls(EdgeList(read_adjacency(entries, labels), labels))

    @classmethod
    @default_errstate
    def from_laplacian(cls, L: Any) -> Incidence:
        """Build a graph from its Laplacian ``D - A``.

        Parameters
        ----------
        L : array, sparse matrix, tensor or square frame
            A symmetric matrix whose rows sum to zero, with no positive entry off the diagonal.

        Returns
        -------
        Incidence
            The graph, with its own copy of the data.

        Raises
        ------
        ValueError
            If L is not the Laplacian of a graph.

        See Also
        --------
        laplacian : Converts the other way.

        Examples
        --------
        >>> Incidence.from_laplacian(np.array([[2, -2], [-2, 2]])).weights
        array([2.])
        """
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
        invert_weight: bool = False,
        symmetrize: str | None = None,
    ) -> Incidence:
        """Build a graph from a data frame of edges, or from a square frame of weights.

        Parameters
        ----------
        frame : pandas.DataFrame
            Either a row for each edge, or an adjacency matrix with the nodes on both axes.
        source, target : hashable, optional
            The columns that hold the two ends, as for `read_graph`. If they are given, the rows are
            always read as edges.
        weight : hashable or None
            The column that holds the weights. None gives each listed edge weight 1.
        invert_weight : bool
            Whether the frame holds resistances, reactances or lengths in place of conductances.
            Each row is inverted before parallel rows add up.
        symmetrize : {"sum", "max", "mean"}, optional
            How the weights of an edge's two directions combine. One that is not listed counts as
            zero. Without it, an edge listed both ways must have equal weights, and is one edge.

        Returns
        -------
        Incidence
            The graph, with its own copy of the data.

        Raises
        ------
        ValueError
            If the columns cannot be told, a weight is not valid, or the two directions of an edge
            disagree and `symmetrize` is not given.

        See Also
        --------
        to_pandas : Converts the other way.

        Examples
        --------
        >>> Incidence.from_pandas(nx.to_pandas_edgelist(nx.path_graph("abcde")))
        Incidence(5 nodes, 4 edges)
        """
        frame = as_pandas_graph(frame)
        if source is not None or target is not None or not is_square_frame(frame, weight):
            listing, columns = read_edge_frame(frame, source, target, weight)
            has_weights = columns.weight is not None
        else:
            listing = _entries_of_square_frame(frame, must_be_symmetric=symmetrize is None)
            has_weights = weight is not None
            if not has_weights:
                listing = listing._replace(weights=np.ones(len(listing.u)))
        if invert_weight:
            listing = inverted(listing, has_weights)
        edges, _ = undirected(listing, symmetrize)
        return cls(EdgeList(edges, listing.labels))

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
        """Build a graph from edges as PyTorch Geometric holds them.

        Parameters
        ----------
        edge_index : array or tensor of shape (2, m)
            The indices of each edge's two ends.
        edge_weight : array or tensor of shape (m,), optional
            The weight of each column. The default is 1.
        n_nodes : int, optional
            The number of nodes. Give it if the last nodes have no edges.
        symmetrize : {"sum", "max", "mean"}, optional
            How the weights of an edge's two directions combine. One that is not listed counts as
            zero. Without it, an edge listed both ways must have equal weights, and is one edge.

        Returns
        -------
        Incidence
            The graph, with its own copy of the data.

        Raises
        ------
        ValueError
            If a shape, index or weight is not valid, or the two directions of an edge disagree and
            `symmetrize` is not given.

        See Also
        --------
        to_edge_index : Converts the other way.

        Examples
        --------
        >>> Incidence.from_edge_index(np.array([[0, 1, 1, 2], [1, 0, 2, 1]]))
        Incidence(3 nodes, 2 edges)
        """
        listing = read_edge_index(edge_index, edge_weight, n_nodes)
        edges, _ = undirected(listing, symmetrize)
        return cls(EdgeList(edges))

    @default_errstate
    def matrix(self) -> sparse.csr_array:
        """Return the weighted incidence matrix B, for which ``B.T @ B`` is the Laplacian.

        Returns
        -------
        scipy.sparse.csr_array
            A row ``sqrt(w) (e_u - e_v)`` for each edge, and a column for each node.

        See Also
        --------
        laplacian : Returns ``B.T @ B``.

        Examples
        --------
        >>> Incidence.from_edges([0], [1], [4.0]).matrix().toarray()
        array([[ 2., -2.]])
        """
        return self._graph.matrix()

    @default_errstate
    def adjacency(self) -> sparse.csr_array:
        """Return the adjacency matrix.

        Returns
        -------
        scipy.sparse.csr_array
            The symmetric matrix of weights, with self-loops on the diagonal.

        See Also
        --------
        from_adjacency : Converts the other way.

        Examples
        --------
        >>> Incidence.from_edges([0], [1], [4.0]).adjacency().toarray().tolist()
        [[0.0, 4.0], [4.0, 0.0]]
        """
        return self._graph.adjacency()

    @default_errstate
    def laplacian(self) -> sparse.csr_array:
        """Return the Laplacian matrix.

        Returns
        -------
        scipy.sparse.csr_array
            The matrix ``D - A``, in which self-loops play no part.

        See Also
        --------
        from_laplacian : Converts the other way.

        Examples
        --------
        >>> Incidence.from_edges([0], [1], [4.0]).laplacian().toarray().tolist()
        [[4.0, -4.0], [-4.0, 4.0]]
        """
        return self._graph.laplacian()

    @default_errstate
    def to_networkx(self, *, weight: Hashable = "weight") -> nx.Graph:
        """Convert to a NetworkX graph.

        Parameters
        ----------
        weight : hashable
            The edge attribute that gets the weights.

        Returns
        -------
        networkx.Graph
            A graph whose nodes are the labels.

        See Also
        --------
        from_networkx : Converts the other way.

        Examples
        --------
        >>> list(Incidence.from_edges([0], [1], [4.0]).to_networkx().edges(data=True))
        [(0, 1, {'weight': 4.0})]
        """
        return self._graph.to_networkx(weight)

    @default_errstate
    def to_pandas(self) -> Any:
        """Convert to a data frame with a row for each edge.

        Returns
        -------
        pandas.DataFrame
            The columns are source, target and weight. Nodes without edges do not appear.

        Raises
        ------
        ImportError
            If pandas is missing. It comes with the extra ``files``.

        See Also
        --------
        from_pandas : Converts the other way.

        Examples
        --------
        >>> Incidence.from_edges([0], [1], [4.0]).to_pandas()
           source  target  weight
        0       0       1     4.0
        """
        pandas = need("pandas", "files")
        labels = pandas.Index(self.labels, tupleize_cols=False)
        u, v, weights = self._graph.with_loops(isolated=False)
        frame = pandas.DataFrame({"source": labels[u], "target": labels[v], "weight": weights})
        return with_node_order(frame, self.labels, shows_edgeless=False)

    @default_errstate
    def to_edge_index(self) -> tuple[Ints, Floats]:
        """Convert to arrays as PyTorch Geometric holds them: sorted, and listed both ways.

        Returns
        -------
        edge_index : ndarray
            Two rows, with the indices of each listed edge's ends.
        edge_weight : ndarray
            The weight of each column.

        See Also
        --------
        from_edge_index : Converts the other way.

        Examples
        --------
        >>> Incidence.from_edges([0], [1]).to_edge_index()[0].tolist()
        [[0, 1], [1, 0]]
        """
        return self._graph.to_edge_index()

    def __repr__(self) -> str:
        return f"Incidence({self.n_nodes:,} nodes, {self.n_edges:,} edges)"


def _entries_of_square_frame(frame: Any, must_be_symmetric: bool) -> Listing:
    if not must_be_symmetric:
        return list_entries(labelled_matrix(frame).entries, tuple(frame.index.tolist()))
    graph = edge_list_of(Incidence.from_adjacency(frame))
    return Listing(graph.labels, *graph.with_loops(isolated=False), directed=False)


def edge_list_of(incidence: Incidence) -> EdgeList:
    """The way back from `Incidence(edge_list)`."""
    return incidence._graph
