"""Any graph as the rows that it lists, and some of those rows as that kind of graph again.

This is all that `directed=`, `signed=` and a mask for `protect=` ask of a form. So a further form
takes one subclass of `Rows`, and one case in `read_rows`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..._graph.edge_arrays import as_floats, check_finite
from ..._graph.network import Network
from ..._runtime.arrays import as_array, is_frame, is_tensor
from ..._runtime.extras import need
from ..._runtime.types import GraphLike, Ints
from ..listings import Listing
from .forms import read_form
from .frames import as_edge_index, is_edge_index, read_edge_frame, read_edge_index
from .geometric_data import DataSource, is_data, opposite_columns, paired_columns
from .igraph_graphs import IGraphSource, is_igraph, refuse_directed
from .matrices import check_square, is_matrix, round_off
from .node_order import with_node_order
from .nx_graphs import Attributes, check_weight_name, list_edges, no_such_attribute, read_weights
from .polars_frames import as_pandas_graph, as_polars, is_polars
from .square_frames import is_square_frame, labelled_matrix, rows_of_columns
from .tensors import TensorKind


class Rows(ABC):
    """The `listing` of a graph, in the order in which its user would count the edges."""

    listing: Listing
    output: str | None = None  # The value of `output=` that this form already is.
    is_polars = False
    shows_edgeless_nodes = True
    counts_loops = True  # If not, its self-loops are listed last, and a mask leaves them out.
    tensors: TensorKind | None = None  # It is set if the weights go back as a tensor.

    def counted_ends(self) -> tuple[Ints, Ints]:
        """The ends of the rows that the user would count. A matrix leaves out its diagonal."""
        u, v = self.listing.u, self.listing.v
        count = len(u) if self.counts_loops else np.count_nonzero(u != v)
        return u[:count], v[:count]

    @abstractmethod
    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        """`kept` as the user's kind of graph. Its rows first stand at `rows` in the listing."""

    def to_networkx(self, rows: Ints, kept: Network, weight: Hashable = "weight") -> nx.Graph:
        """As `rebuilt`, but a NetworkX graph, with whatever attributes carry over."""
        return kept.to_networkx(weight)

    def attribute(self, name: str) -> Sequence[Any]:
        """The value of an edge attribute in each row, which is None where a row lacks it."""
        raise ValueError(
            f"this form of graph has no edge attributes, so none is called {name!r}; "
            "pass pairs of nodes, or a mask over the edges"
        )


class _NetworkRows(Rows):
    def __init__(self, network: Network) -> None:
        self.listing = Listing(
            network.labels, network.u, network.v, network.weights, network.is_directed
        )

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        return kept


class _OrdinaryRows(_NetworkRows):
    """A form that can hold neither directions nor signs, such as an `Incidence`."""

    counts_loops = False

    def __init__(self, graph: GraphLike, weight: Hashable | None) -> None:
        self._form = read_form(graph, weight)
        super().__init__(Network.of(self._form.graph))

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        is_edge = kept.u != kept.v
        sample = self._form.graph.take(rows[is_edge], kept.weights[is_edge])
        return self._form.subgraph(rows[is_edge], sample)


class _NetworkXRows(Rows):
    output = "networkx"

    def __init__(self, graph: nx.Graph, weight: Hashable | None, is_directed: bool) -> None:
        check_weight_name(weight)
        if graph.is_directed() and not is_directed:
            raise ValueError(
                "the graph is directed; pass directed=True too, or symmetrise it first with "
                "G.to_undirected()"
            )
        self._weight = "weight" if weight is None else weight
        self._graph_attributes = dict(graph.graph)
        self._nodes = list(graph.nodes(data=True))
        self._is_multigraph = graph.is_multigraph()
        u, v, self._attributes = list_edges(graph)
        listing = Listing(tuple(graph), u, v, np.ones(len(u)), graph.is_directed())
        weights = as_floats(read_weights(self._attributes, weight), listing.name)
        self.listing = listing._replace(weights=weights)

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        return self.to_networkx(rows, kept, self._weight)

    def to_networkx(self, rows: Ints, kept: Network, weight: Hashable = "weight") -> nx.Graph:
        graph = nx.DiGraph() if kept.is_directed else nx.Graph()
        graph.graph.update(self._graph_attributes)
        graph.add_nodes_from(self._nodes)
        labels = kept.labels
        columns = (column.tolist() for column in (rows, kept.u, kept.v, kept.weights))
        graph.add_edges_from(
            (labels[u], labels[v], {**self._merged_attributes(row), weight: value})
            for row, u, v, value in zip(*columns, strict=True)
        )
        return graph

    def attribute(self, name: str) -> Sequence[Any]:
        if len(self._attributes) and not any(name in data for data in self._attributes):
            raise no_such_attribute(name, {key for data in self._attributes for key in data})
        return [data.get(name) for data in self._attributes]

    def _merged_attributes(self, first: int) -> Attributes:
        """The attributes of a row and of those parallel to it, which NetworkX lists right after."""
        merged = self._attributes[first]
        if self._is_multigraph:
            u, v = self.listing.u, self.listing.v
            for row in range(first + 1, len(u)):
                if u[row] != u[first] or v[row] != v[first]:
                    break
                merged = merged | self._attributes[row]
        return merged


class _FrameRows(Rows):
    output = "frame"
    shows_edgeless_nodes = False

    def __init__(self, frame: Any, weight: Hashable | None) -> None:
        self._frame = frame.copy()
        self.listing, columns = read_edge_frame(self._frame, None, None, weight)
        self.weight_name = "weight" if columns.weight is None else frame.columns[columns.weight]

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        frame = self._frame.iloc[rows].copy()
        frame[self.weight_name] = kept.weights
        return with_node_order(frame, kept.labels)

    def attribute(self, name: str) -> Sequence[Any]:
        if name not in self._frame.columns:
            raise no_such_attribute(name, set(self._frame.columns))
        column = self._frame[name]
        return column.astype(object).where(column.notna(), None).tolist()


class _PolarsRows(Rows):
    """Wraps the rows of the same frame in pandas, and converts their answer to Polars."""

    is_polars = True

    def __init__(self, frame: Any, inner: Rows) -> None:
        self._frame = frame.clone()
        self._inner = inner
        self.listing = inner.listing
        self.output = inner.output
        self.shows_edgeless_nodes = inner.shows_edgeless_nodes
        self.counts_loops = inner.counts_loops

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        frame: Any = self._inner.rebuilt(rows, kept)
        if isinstance(self._inner, _FrameRows):
            return as_polars(frame[[self._inner.weight_name]], self._frame[rows])
        return as_polars(frame, self._frame)

    def attribute(self, name: str) -> Sequence[Any]:
        return self._inner.attribute(name)


class _EdgeIndexRows(Rows):
    def __init__(self, parts: tuple[Any, ...], is_weighted: bool) -> None:
        edge_index, edge_weight, *n_nodes = parts
        self.listing = read_edge_index(edge_index, edge_weight if is_weighted else None, *n_nodes)
        self.shows_edgeless_nodes = bool(n_nodes)
        self._indices = TensorKind(edge_index) if is_tensor(edge_index) else None
        self.tensors = TensorKind(edge_weight) if is_tensor(edge_weight) else self._indices

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        if kept.is_directed:
            # The columns keep their order, so that `Result.kept` lines up their other features.
            ends, weights = [kept.u, kept.v], kept.weights
        else:
            entries = kept.adjacency().tocoo()
            ends, weights = [entries.row, entries.col], entries.data
        edge_index = np.stack(ends).astype(np.int64)
        n_nodes = kept.n_nodes if self.shows_edgeless_nodes else None
        return as_edge_index(edge_index, weights, n_nodes, self._indices, self.tensors)


class _IGraphRows(Rows):
    def __init__(self, graph: Any, weight: Hashable | None, is_directed: bool) -> None:
        self._source = IGraphSource(graph, weight)
        self._attributes = {name: graph.es[name] for name in graph.edge_attributes()}
        self.listing = self._source.listing
        if not is_directed:
            refuse_directed(self.listing)

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        order = np.argsort(rows)
        return self._source.with_rows(rows[order], kept.weights[order])

    def to_networkx(self, rows: Ints, kept: Network, weight: Hashable = "weight") -> nx.Graph:
        return self._source.with_attributes(kept.to_networkx(weight), rows)

    def attribute(self, name: str) -> Sequence[Any]:
        if name not in self._attributes:
            raise no_such_attribute(name, set(self._attributes))
        return self._attributes[name]


class _DataRows(Rows):
    """The columns of a PyTorch Geometric `Data`, which lists an undirected edge both ways."""

    def __init__(self, data: Any, weight: Hashable | None, is_directed: bool) -> None:
        self._source = DataSource(data, weight)
        self._attributes = data.to_dict()
        self.listing = self._source.listing._replace(directed=is_directed)
        self.tensors = self._source.tensors
        if not is_directed:
            sizes = self.listing._replace(weights=np.abs(self.listing.weights))
            paired_columns(sizes)  # This raises if some edge is listed only one way.

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        weights = kept.weights
        if not kept.is_directed:
            is_edge = kept.u != kept.v
            rows = np.append(rows, opposite_columns(self.listing, rows[is_edge]))
            weights = np.append(weights, weights[is_edge])
        order = np.argsort(rows)
        return self._source.with_rows(rows[order], weights[order])

    def attribute(self, name: str) -> Sequence[Any]:
        if name not in self._attributes:
            raise no_such_attribute(name, set(self._attributes))
        values = as_array(self._attributes[name]).ravel()
        if len(values) != len(self.listing.u):
            raise ValueError(f"{name} must have one value for each column of edge_index")
        return values.tolist()


class _MatrixRows(Rows):
    """The entries beside the diagonal, row by row, and then those on it.

    Unless the matrix is directed, only its upper triangle is listed.
    """

    counts_loops = False

    def __init__(self, matrix: Any, is_weighted: bool, is_directed: bool) -> None:
        values, own_labels = labelled_matrix(matrix)
        check_square(values)
        labels = own_labels or range(values.shape[0])
        entries = _entries_of(values, labels)
        if not is_directed:
            entries = _upper_triangle(entries, labels, round_off(values))
        order = np.argsort(entries.row == entries.col, kind="stable")
        weights = entries.data[order] if is_weighted else np.ones(len(order))
        self.listing = Listing(labels, entries.row[order], entries.col[order], weights, is_directed)
        self.tensors = TensorKind(matrix) if is_tensor(matrix) else None
        self._axes: Any = (*matrix.axes, rows_of_columns(matrix)) if is_frame(matrix) else None
        self._format = getattr(values, "format", "dense")
        self._is_matrix_class = isinstance(matrix, sparse.spmatrix | np.matrix)

    def rebuilt(self, rows: Ints, kept: Network) -> GraphLike:
        matrix = kept.adjacency()
        if self.tensors is not None:
            return self.tensors.matrix(matrix, 0)
        if self._axes is not None:
            index, columns, order = self._axes
            entries = matrix[:, order].toarray()
            return need("pandas", "files").DataFrame(entries, index.copy(), columns.copy())
        if self._is_matrix_class:
            matrix = sparse.csr_matrix(matrix)
        return matrix.todense() if self._format == "dense" else matrix.asformat(self._format)


def read_rows(graph: GraphLike, weight: Hashable | None, is_directed: bool) -> Rows:
    """List the rows of any graph that `read_form` takes, whatever their directions and signs."""
    if isinstance(graph, Network):
        return _NetworkRows(graph)
    if isinstance(graph, nx.Graph):
        return _NetworkXRows(graph, weight, is_directed)
    if is_igraph(graph):
        return _IGraphRows(graph, weight, is_directed)
    if is_data(graph):
        return _DataRows(graph, weight, is_directed)
    if is_polars(graph):
        return _PolarsRows(graph, read_rows(as_pandas_graph(graph), weight, is_directed))
    if is_edge_index(graph):
        return _EdgeIndexRows(graph, weight is not None)
    if is_frame(graph) and not is_square_frame(graph, weight, is_directed):
        return _FrameRows(graph, weight)
    if is_frame(graph) or is_tensor(graph) or is_matrix(graph):
        return _MatrixRows(graph, weight is not None, is_directed)
    return _OrdinaryRows(graph, weight)


def _entries_of(matrix: Any, labels: Sequence[Hashable]) -> sparse.coo_array:
    """A float64 copy of the entries that are not zero, row by row."""
    if sparse.issparse(matrix):
        stored = matrix.tocoo()
        u, v, values = stored.row, stored.col, stored.data
    else:
        dense = as_array(np.ma.filled(matrix, 0))
        u, v = np.nonzero(dense != 0)
        values = dense[u, v]
    name = Listing(labels, u, v, values).name
    weights = as_floats(values, name)
    check_finite(weights, name)
    rows = sparse.csr_array((weights, (u, v)), shape=matrix.shape)
    rows.eliminate_zeros()
    return rows.tocoo()


def _upper_triangle(
    entries: sparse.coo_array, labels: Sequence[Hashable], tolerance: float
) -> sparse.coo_array:
    """The mean of the two triangles, which may differ by a relative `tolerance`."""
    rows = entries.tocsr()
    gaps = rows.T.tocsr() - rows
    excess = (abs(gaps) - tolerance * abs(rows).maximum(abs(rows.T))).tocoo()
    # Where an entry should be zero, its round-off is on the scale of the other entries.
    scale = np.abs(entries.data[entries.row != entries.col]).max(initial=0)
    is_asymmetric = excess.data > 1e-8 * tolerance * scale
    if is_asymmetric.any():
        i, j = excess.row[is_asymmetric][0], excess.col[is_asymmetric][0]
        raise ValueError(
            f"the matrix is not symmetric: edge {(labels[i], labels[j])!r} has weight {rows[i, j]} "
            f"but {(labels[j], labels[i])!r} has {rows[j, i]}; pass directed=True too, or "
            "symmetrise it first with (A + A.T) / 2"
        )
    return sparse.triu(rows + gaps / 2, format="csr").tocoo()
