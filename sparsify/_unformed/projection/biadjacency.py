"""A bipartite graph in any form, as a checked matrix with a row a node and a column a group."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from ..._graph.edge_arrays import as_floats, check_weights
from ..._io.columns.edges import position_of
from ..._io.columns.links import check_shared_column, choose_link_columns, is_two_mode
from ..._io.columns.names import named_ends
from ..._io.columns.totals import question_margins
from ..._io.listings import numbered
from ..._io.objects.frames import FrameSchema
from ..._io.objects.matrices import is_matrix
from ..._io.objects.nodes import NodeIndex
from ..._io.objects.nx_graphs import NetworkXSource
from ..._runtime.arrays import as_array, as_matrix, end_labels, is_tensor
from ..._runtime.types import Floats, Ints
from ..._runtime.warning import warn

REPEATS = ("sum", "once")
_EXTREME = 1e140  # Beyond it, products of two values and their sums may leave float64.


class Links(NamedTuple):
    """The links between nodes and groups."""

    matrix: Any  # It has a row for each node. A link that is listed twice is stored twice.
    labels: Sequence[Hashable] = ()  # By default the rows are numbered.
    groups: Sequence[Hashable] | None = None  # The columns' labels, if a table listed the links.


def links_of_matrix(links: Links, weight: Hashable | None) -> Links:
    if not (is_matrix(links.matrix) or is_tensor(links.matrix)):
        raise TypeError(
            "expected a biadjacency matrix, a NetworkX graph or a data frame, not "
            f"{type(links.matrix).__name__}; for nested lists use numpy.array, and for an "
            "igraph graph B.to_networkx()"
        )
    matrix = as_matrix(links.matrix)
    if matrix.ndim != 2:
        raise ValueError(f"B must have a row a node and a column a group, not shape {matrix.shape}")
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix != 0)
        values = matrix[rows, columns]
    labels = links.labels or range(matrix.shape[0])
    groups = links.groups or range(matrix.shape[1])
    checked = _checked_matrix(rows, columns, values, labels, groups)
    if weight is None:
        checked.data[:] = 1
    return Links(checked, labels, links.groups)


def links_of_graph(
    graph: nx.Graph, nodes: Iterable[Hashable] | None, weight: Hashable | None
) -> Links:
    if nodes is None:
        raise ValueError(
            "say which side of the graph to keep, as in "
            'nodes=[n for n, side in B.nodes(data="bipartite") if side == 0]'
        )
    source = NetworkXSource(graph, weight)
    u, v, values = source.listed
    labels = source.labels
    is_kept = np.zeros(len(labels), bool)
    is_kept[NodeIndex(labels).of(nodes)] = True
    is_link = (u != v) & (values > 0)
    u, v, values = u[is_link], v[is_link], values[is_link]
    is_within = is_kept[u] == is_kept[v]
    if is_within.any():
        at = int(is_within.argmax())
        raise ValueError(
            f"edge {(labels[u[at]], labels[v[at]])!r} lies within one side, so the graph is not "
            "bipartite with these nodes; let nodes= list one whole side, or remove such edges"
        )
    row_of_node = np.cumsum(is_kept) - 1
    rows = row_of_node[np.where(is_kept[u], u, v)]
    columns = np.where(is_kept[u], v, u)
    kept = tuple(labels[node] for node in np.flatnonzero(is_kept).tolist())
    return Links(_checked_matrix(rows, columns, values, kept, labels), kept)


def links_of_frame(
    frame: Any, source: Hashable | None, target: Hashable | None, weight: Hashable | None
) -> Links:
    """Read a frame that is a biadjacency matrix, or else has a row for each link."""
    if target is None:
        matrix = _as_two_mode(frame, source, weight)
        if matrix is not None:
            return links_of_matrix(matrix, weight)
    table = FrameSchema(frame)
    if source is None and target is None:
        ends = named_ends(table.names)
        if ends is not None:
            source = table.names[ends[0]]
    if source is None:  # Which side is kept changes the graph, so it is never guessed.
        raise ValueError(
            f"among the columns {table.names[:10]}, name that of the nodes with source= and that "
            "of what they share with target=; if the frame is a biadjacency matrix, make the "
            "nodes its index, or pass its to_numpy()"
        )
    columns = choose_link_columns(table, position_of(table.names, "source", source), target, weight)
    labels, rows = _numbered_side(frame, columns.source)
    groups, members = _numbered_side(frame, columns.target)
    if target is None:
        check_shared_column(table, columns, rows, members)
    is_weighted = columns.weight is not None
    values = as_array(frame.iloc[:, columns.weight]) if is_weighted else np.ones(len(frame))
    return Links(_checked_matrix(rows, members, values, labels, groups), labels, groups)


def _numbered_side(frame: Any, position: int) -> tuple[Sequence[Hashable], Ints]:
    """Return the distinct labels in one column, and the index of each row's label."""
    column = frame.iloc[:, position]
    is_missing = column.isna().to_numpy()
    if is_missing.any():
        row = frame.index.tolist()[is_missing.argmax()]
        raise ValueError(f"row {row!r} has no {column.name}; drop that row")
    codes, uniques = column.factorize()
    distinct = end_labels(uniques.to_series())
    labels, index, _ = numbered(distinct, distinct)
    return labels, index[codes]


def _as_two_mode(frame: Any, source: Hashable | None, weight: Hashable | None) -> Links | None:
    """Read the frame as a biadjacency matrix, or return None if it lists links.

    The nodes of a matrix are the frame's index, or a first column of words.
    """
    table = FrameSchema(frame)
    names = table.names
    if weight not in ("weight", None) or frame.empty:
        return None
    has_label_column = not table.is_numeric(0)
    if source is not None and not (has_label_column and source == names[0]):
        return None
    if has_label_column:
        nodes = frame.iloc[:, 0]
        first_group = 1
        has_row_names = False
    else:
        nodes = frame.index
        first_group = 0
        # Links that were filtered or shuffled have an index too, but of nameless integers.
        has_row_names = nodes.name is not None or nodes.dtype.kind not in "iu"
    if not is_two_mode(table, range(first_group, len(names)), has_row_names):
        return None
    labels = tuple(nodes.tolist())
    if len(set(labels)) < len(labels):
        return None
    values = as_array(frame.iloc[:, first_group:]).astype(float)
    question_margins(values, labels, names[first_group:])
    return Links(np.where(np.isnan(values), 0, values), labels)  # `pivot` leaves NaN for no link.


def merged(links: Links, repeats: str | None) -> sparse.csc_array:
    """Return the matrix with each link stored once.

    A repeated link keeps its largest value if `repeats` is "once", and otherwise the sum. A table
    that repeats links gives a warning unless `repeats` is given.
    """
    listed = links.matrix
    summed = sparse.csc_array(listed)
    if summed.nnz == listed.nnz or repeats == "sum":
        return summed
    if repeats is None and links.groups is None:
        return summed
    keys = listed.col.astype(np.int64) * listed.shape[0] + listed.row
    order = np.lexsort((-listed.data, keys))
    is_first = np.append(True, np.diff(keys[order]) > 0)
    if repeats == "once":
        kept = order[is_first]
        places = listed.row[kept], listed.col[kept]
        return sparse.csc_array((listed.data[kept], places), listed.shape)
    repeat = order[is_first.argmin()]
    groups = links.groups or ()
    example = links.labels[listed.row[repeat]], groups[listed.col[repeat]]
    warn(
        f"{listed.nnz - summed.nnz:,} rows repeat a link, such as {example!r}, and their values "
        'were added up; pass repeats="once" to count each link once, or repeats="sum" to accept '
        "that"
    )
    return summed


def _checked_matrix(
    rows: Ints, columns: Ints, values: Any, labels: Sequence[Hashable], groups: Sequence[Hashable]
) -> sparse.coo_array:
    """Check the links' values, and return the matrix of the positive ones."""

    def name(at: int) -> str:
        return repr((labels[rows[at]], groups[columns[at]]))

    numbers: Floats = as_floats(values, name)
    check_weights(numbers, name)
    is_link = numbers > 0
    is_extreme = (numbers > _EXTREME) | (is_link & (numbers < 1 / _EXTREME))
    if is_extreme.any():
        at = int(is_extreme.argmax())
        raise ValueError(
            f"link {name(at)} has the value {numbers[at]:g}, whose products leave the range of "
            f"float64; scale or drop links until all lie from {1 / _EXTREME:g} to {_EXTREME:g}"
        )
    places = rows[is_link], columns[is_link]
    return sparse.coo_array((numbers[is_link], places), shape=(len(labels), len(groups)))
