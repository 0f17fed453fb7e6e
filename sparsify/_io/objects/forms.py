"""Answers come back in the form of the input. A form remembers how."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..._graph.base import Graph
from ..._graph.edge_arrays import Edges, symmetric_matrix
from ..._graph.edge_list import EdgeList
from ..._graph.network import Network
from ..._runtime.arrays import is_frame, is_tensor
from ..._runtime.extras import need
from ..._runtime.types import Floats, GraphLike, Ints
from ..columns.edges import UnclearWeights
from ..columns.ends import AmbiguousColumns
from ..listings import Listing, UnequalDirections, undirected
from .definition import GraphDefinition
from .frames import as_edge_index, is_edge_index, read_edge_frame, read_edge_index
from .geometric_data import DataSource, is_data, paired_columns
from .igraph_graphs import IGraphSource, is_igraph, refuse_directed
from .incidence import Incidence, edge_list_of
from .matrices import is_matrix
from .node_order import with_node_order
from .nx_graphs import NetworkXSource
from .polars_frames import as_pandas_graph, as_polars, is_polars
from .square_frames import is_square_frame, rows_of_columns
from .tensors import TensorKind

OUTPUTS = ("networkx", "sparse", "frame")
_CURES_BY_LIBRARY = {
    "torch_geometric": "pass one Data, such as dataset[0], or G.to_homogeneous() of a HeteroData",
    "dask": "pass G.compute(), or if that does not fit in memory, use sparsify.distributed",
    "polars": "pass G.collect() if it is lazy",
    "pyarrow": "pass G.to_pandas()",
    "networkit": "pass networkit.nxadapter.nk2nx(G)",
}


class AnyForm:
    """The way back from a sample of `graph`. This base class converts nothing."""

    output: str | None = None  # The value of `output=` that this form already is.
    weight_name: Hashable = "weight"  # The attribute or column that gets the weights.
    is_polars = False
    shows_edgeless_nodes = True
    is_positional = False  # Are its nodes numbered even if the last ones do not show?
    _tensors: TensorKind | None = None  # It is set if the weights go back as a tensor.

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    @property
    def rounding(self) -> float:
        """The relative precision of the weights that go back, or 0 for float64."""
        return 0.0 if self._tensors is None else self._tensors.rounding

    def rounded(self, sample: EdgeList, tolerance: float) -> EdgeList:
        """`sample` with its weights rounded as they will go back, within a relative `tolerance`."""
        if self._tensors is None:
            return sample
        weights = self._tensors.rounded(np.append(sample.weights, sample.loops.weights), tolerance)
        loops = sample.loops._replace(weights=weights[sample.n_edges :])
        edges = Edges(sample.n_nodes, sample.u, sample.v, weights[: sample.n_edges], loops)
        return EdgeList(edges, sample.labels)

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        """`sample`, which holds the rows `kept`, as the user's kind of graph."""
        return sample

    def converted(self, sample: EdgeList, output: str, weight: Hashable) -> GraphLike:
        """`sample` as one of `OUTPUTS`, with its labels but no other attributes."""
        if output == "sparse":
            return sample.adjacency()
        if output == "networkx":
            return sample.to_networkx(weight)
        frame = Incidence(sample).to_pandas().rename(columns={"weight": weight})
        frame = with_node_order(frame, sample.labels)
        return as_polars(frame) if self.is_polars else frame

    def positions(self, kept: Ints, sample: EdgeList) -> Ints:
        """Where these rows stand among the user's edges."""
        return kept.copy()


class Form(AnyForm):
    """The form of a graph that lists its edges."""

    graph: EdgeList

    def by_edge(self, values: Floats) -> Any:
        """One value for each row, as the user would look it up."""
        return values

    def by_node(self, values: Floats) -> Any:
        """One value for each node, as the user would look it up."""
        return values

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        """A graph on these nodes, whose edges may be new, as the user's kind of graph."""
        return self.subgraph(nodes[:0], graph)

    def to_networkx(self) -> nx.Graph:
        """A new graph with all attributes, and the weights under "weight"."""
        return self.graph.to_networkx()


class _IncidenceForm(Form):
    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        return Incidence(sample)


class _NetworkXForm(Form):
    output = "networkx"

    def __init__(self, graph: nx.Graph, weight: Hashable | None) -> None:
        self._source = NetworkXSource(graph, weight)
        super().__init__(EdgeList(self._source.edges, self._source.labels))
        self.weight_name = self._source.weight

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        return self._source.subgraph(kept, sample.weights)

    def by_edge(self, values: Floats) -> Any:
        return self._source.by_edge(values)

    def by_node(self, values: Floats) -> Any:
        return dict(zip(self.graph.labels, values.tolist(), strict=True))

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        return self._source.with_attributes(nodes, graph.to_networkx(self._source.weight))

    def positions(self, kept: Ints, sample: EdgeList) -> Ints:
        return self._source.origins[kept]

    def to_networkx(self) -> nx.Graph:
        return self._source.whole()


class _ListedForm(Form):
    """The form of a table whose rows may list an edge several times."""

    shows_edgeless_nodes = False

    def __init__(self, listing: Listing, edges: Edges, origins: Ints) -> None:
        super().__init__(EdgeList(edges, listing.labels))
        self._listing = listing
        self._origins = origins

    def by_edge(self, values: Floats) -> Any:
        """A value for each of the user's rows.

        It is zero for a self-loop, and NaN where a weight of zero made no edge.
        """
        graph = self.graph
        u, v = self._listing.u, self._listing.v
        edges = Network(graph.labels, graph.u, graph.v, graph.weights, is_directed=False)
        # A row that made no edge is found at -1, where it reads NaN.
        row_values = np.append(values, np.nan)[edges.rows_joining(u, v)]
        return np.where(u == v, 0.0, row_values)

    def positions(self, kept: Ints, sample: EdgeList) -> Ints:
        return self._origins[kept]


def rows_with_loops(listing: Listing, rows: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """These rows and the self-loops, in ascending order. A self-loop keeps its own weight."""
    loops = np.flatnonzero(listing.u == listing.v)
    rows = np.concatenate([rows, loops])
    order = np.argsort(rows)
    return rows[order], np.concatenate([weights, listing.weights[loops]])[order]


class _FrameForm(_ListedForm):
    output = "frame"

    def __init__(self, frame: Any, weight: Hashable | None) -> None:
        self._frame = frame.copy()
        listing, columns = read_edge_frame(self._frame, None, None, weight)
        super().__init__(listing, *undirected(listing, None, ", in Incidence.from_pandas"))
        self._ends = frame.columns[columns.source], frame.columns[columns.target]
        self.weight_name = "weight" if columns.weight is None else frame.columns[columns.weight]

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        rows, weights = rows_with_loops(self._listing, self._origins[kept], sample.weights)
        frame = self._frame.iloc[rows].copy()
        frame[self.weight_name] = weights
        return with_node_order(frame, self.graph.labels)

    def by_edge(self, values: Floats) -> Any:
        return self._frame.iloc[:, :0].assign(value=super().by_edge(values))["value"]

    def by_node(self, values: Floats) -> Any:
        pandas = need("pandas", "files")
        return pandas.Series(values, pandas.Index(self.graph.labels, tupleize_cols=False))

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        frame = Incidence(graph).to_pandas().set_axis([*self._ends, self.weight_name], axis=1)
        return with_node_order(frame, graph.labels)


class _PolarsForm(Form):
    """Wraps the form of the same frame in pandas, and converts its answers to Polars."""

    is_polars = True

    def __init__(self, frame: Any, inner: Form) -> None:
        super().__init__(inner.graph)
        self._frame = frame.clone()
        self._inner = inner
        self.output = inner.output
        self.shows_edgeless_nodes = inner.shows_edgeless_nodes
        self.weight_name = inner.weight_name

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        frame: Any = self._inner.subgraph(kept, sample)
        if isinstance(self._inner, _FrameForm):
            kept_rows = self._frame[frame.index.to_numpy()]
            return as_polars(frame[[self._inner.weight_name]], kept_rows)
        return as_polars(frame, self._frame)

    def by_edge(self, values: Floats) -> Any:
        in_pandas = self._inner.by_edge(values)
        if in_pandas.ndim == 2:
            return as_polars(in_pandas, self._frame)
        return as_polars(in_pandas.to_frame())[:, 0]

    def by_node(self, values: Floats) -> Any:
        return as_polars(self._inner.by_node(values).rename_axis("node").reset_index(name="value"))

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        frame: Any = self._inner.on_some_nodes(nodes, graph)
        if self.output is None:
            # The frame is a matrix. Polars has no index, so a first column names the rows.
            frame = frame.rename(columns=str).reset_index()
        return as_polars(frame)

    def positions(self, kept: Ints, sample: EdgeList) -> Ints:
        return self._inner.positions(kept, sample)


class _EdgeIndexForm(_ListedForm):
    is_positional = True

    def __init__(self, parts: tuple[Any, ...], is_weighted: bool) -> None:
        edge_index, edge_weight = parts[:2]
        has_n_nodes = len(parts) == 3
        n_nodes = parts[2] if has_n_nodes else None
        listing = read_edge_index(edge_index, edge_weight if is_weighted else None, n_nodes)
        super().__init__(listing, *undirected(listing, None, ", in Incidence.from_edge_index"))
        self.shows_edgeless_nodes = has_n_nodes
        self._indices = TensorKind(edge_index) if is_tensor(edge_index) else None
        self._tensors = TensorKind(edge_weight) if is_tensor(edge_weight) else self._indices

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        edge_index, weights = sample.to_edge_index()
        n_nodes = sample.n_nodes if self.shows_edgeless_nodes else None
        return as_edge_index(edge_index, weights, n_nodes, self._indices, self._tensors)

    def by_edge(self, values: Floats) -> Any:
        values = super().by_edge(values)
        return values if self._tensors is None else self._tensors.reals(values, self.rounding)


class _IGraphForm(_ListedForm):
    shows_edgeless_nodes = True

    def __init__(self, graph: Any, weight: Hashable | None) -> None:
        self._source = IGraphSource(graph, weight)
        listing = self._source.listing
        refuse_directed(listing)
        super().__init__(listing, *undirected(listing, None))
        self.weight_name = self._source.weight

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        rows, weights = rows_with_loops(self._listing, self._origins[kept], sample.weights)
        return self._source.with_rows(rows, weights)

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        return self._source.on_some_nodes(nodes, graph)

    def to_networkx(self) -> nx.Graph:
        rows, weights = rows_with_loops(self._listing, self._origins, self.graph.weights)
        return self._source.with_attributes(self.graph.to_networkx(), rows[weights > 0])


class _DataForm(_ListedForm):
    shows_edgeless_nodes = True
    _tensors: TensorKind

    def __init__(self, data: Any, weight: Hashable | None) -> None:
        self._source = DataSource(data, weight)
        edges, self._columns = paired_columns(self._source.listing)
        super().__init__(self._source.listing, edges, self._columns[0])
        self._tensors = self._source.tensors
        self.weight_name = self._source.weight

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        both_ways = self._columns[:, kept].ravel(), np.tile(sample.weights, 2)
        return self._source.with_rows(*rows_with_loops(self._listing, *both_ways))

    def by_edge(self, values: Floats) -> Any:
        return self._tensors.reals(super().by_edge(values), self.rounding)

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        return self._source.on_some_nodes(nodes, graph)


class _MatrixForm(Form, ABC):
    def __init__(self, matrix: Any) -> None:
        super().__init__(edge_list_of(Incidence.from_adjacency(matrix)))

    def subgraph(self, kept: Ints, sample: EdgeList) -> GraphLike:
        return self._like_input(sample.adjacency(), 0)

    def by_edge(self, values: Floats) -> Any:
        graph = self.graph
        rows = symmetric_matrix(graph.n_nodes, graph.u, graph.v, values)
        return self._like_input(rows, self.rounding)

    @abstractmethod
    def _like_input(self, rows: sparse.csr_array, tolerance: float) -> Any:
        """`rows` as the user's kind of matrix. A narrow dtype may round it by `tolerance`."""


class _ArrayForm(_MatrixForm):
    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix)
        self._format = getattr(matrix, "format", "dense")
        self._is_matrix_class = isinstance(matrix, sparse.spmatrix | np.matrix)

    def _like_input(self, rows: sparse.csr_array, tolerance: float) -> Any:
        matrix = sparse.csr_matrix(rows) if self._is_matrix_class else rows
        return matrix.todense() if self._format == "dense" else matrix.asformat(self._format)


class _SquareFrameForm(_MatrixForm):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame)
        self._index, self._columns = frame.axes
        self._rows_of_columns = rows_of_columns(frame)

    def _like_input(self, rows: sparse.csr_array, tolerance: float) -> Any:
        entries = rows[:, self._rows_of_columns].toarray()
        return need("pandas", "files").DataFrame(entries, self._index.copy(), self._columns.copy())

    def by_node(self, values: Floats) -> Any:
        return need("pandas", "files").Series(values, self._index.copy())

    def on_some_nodes(self, nodes: Ints, graph: EdgeList) -> GraphLike:
        index = self._index[nodes].rename(self._index.name)
        columns = self._index[nodes].rename(self._columns.name)
        return need("pandas", "files").DataFrame(graph.adjacency().toarray(), index, columns)


class _TensorForm(_MatrixForm):
    _tensors: TensorKind

    def __init__(self, tensor: Any) -> None:
        super().__init__(tensor)
        self._tensors = TensorKind(tensor)

    def _like_input(self, rows: sparse.csr_array, tolerance: float) -> Any:
        return self._tensors.matrix(rows, tolerance)


def read_form(graph: GraphLike, weight: Hashable | None) -> Form:
    """Read any graph that lists its edges, and remember the form that it came in.

    `weight` names an attribute or a column. None gives weight 1 to each edge as it is listed, so
    that parallel edges still add up.
    """
    if isinstance(getattr(graph, "__dict__", {}).get("incidence"), Incidence):
        graph = graph.incidence  # It is a `Result`.
    if isinstance(graph, nx.Graph):
        return _NetworkXForm(graph, weight)
    if is_igraph(graph):
        return _IGraphForm(graph, weight)
    if is_data(graph):
        return _DataForm(graph, weight)
    if is_polars(graph):
        return _PolarsForm(graph, read_form(as_pandas_graph(graph), weight))
    if is_edge_index(graph):
        with _options_of("from_edge_index"):
            return _EdgeIndexForm(graph, weight is not None)
    if is_frame(graph) and not is_square_frame(graph, weight):
        with _options_of("from_pandas"):
            return _FrameForm(graph, weight)
    form = _read_simple_graph(graph)
    if weight is None:
        form.graph = form.graph.reweighted(np.ones(form.graph.n_edges))
    return form


def has_edge_attribute(graph: GraphLike, name: Hashable) -> bool:
    """Does a graph of NetworkX, igraph or PyTorch Geometric have this attribute?"""
    if is_igraph(graph):
        return name in graph.edge_attributes()
    if is_data(graph):
        return name in graph
    return isinstance(graph, nx.Graph) and any(name in data for *_, data in graph.edges(data=True))


def _read_simple_graph(graph: GraphLike) -> Form:
    """Read the kinds of graph that hold each edge once, and refuse any other object."""
    if isinstance(graph, GraphDefinition):
        raise TypeError(
            f"this function needs every edge, and a {type(graph).__name__} never lists them; pass "
            "it sparsify(G), which has the same resistances, cuts and spectrum to within epsilon, "
            "or G.adjacency() if that fits in memory"
        )
    if isinstance(graph, EdgeList):
        return Form(graph)
    if isinstance(graph, Incidence):
        return _IncidenceForm(edge_list_of(graph))
    if is_frame(graph):
        return _SquareFrameForm(graph)
    if is_tensor(graph):
        return _TensorForm(graph)
    if is_matrix(graph):
        return _ArrayForm(graph)
    raise TypeError(
        "expected a NetworkX graph, an igraph graph, an adjacency matrix, a pandas or Polars "
        "frame, PyTorch Geometric's Data, (edge_index, edge_weight) or an Incidence, not "
        f"{_kind_and_cure(graph)}"
    )


def _kind_and_cure(other: Any) -> str:
    """Name the type of an object that is no graph of ours, and say how to convert it.

    Other libraries have classes called Graph and DataFrame too, so the library is named.
    """
    # A class that is made at run time, such as that of a batch, claims to be from `abc`.
    module = next(kind.__module__ for kind in type(other).__mro__ if kind.__module__ != "abc")
    library = module.partition(".")[0].removesuffix("_expr")
    name = type(other).__name__
    if library in _CURES_BY_LIBRARY:
        return f"{library}'s {name}; {_CURES_BY_LIBRARY[library]}"
    if library != "builtins":
        name = f"{library}'s {name}"
    return (
        f"{name}; for a list of edges use Incidence.from_edges, for nested lists of weights "
        "numpy.array, and for a file read_graph"
    )


@contextmanager
def _options_of(constructor: str) -> Iterator[None]:
    """Says where to find the options that a message names and the caller's function lacks."""
    try:
        yield
    except (AmbiguousColumns, UnequalDirections) as error:
        raise ValueError(f"{error}, in Incidence.{constructor}") from None
    except UnclearWeights as error:
        raise ValueError(f"{error}, which is an option of Incidence.{constructor}") from None
