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
    matrix: Any  # With a row a node. A link that is listed twice is stored twice.
    labels: Sequence[Hashable] = ()  # By default the rows are numbered.
    groups: Sequence[Hashable] | None = None  # The columns' labels, if a table listed the links.


def links_of_matrix(links: Links, weight: Hashable | None) -> Links:
    if not (is_matrix(links.matrix) or is_tensor(links.matrix)):
        raise TypeError(
            "expected a biadjacency matrix, a NetworkX graph or a data frame, not "
            f"{type(links.matrix).__name__}; for nested lists use numpy.array"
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
    labels, groups = links.labels or range(matrix.shape[0]), links.groups or range(matrix.shape[1])
    checked = _checked(rows, columns, values, labels, groups)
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
    (u, v, values), labels = source.listed, source.labels
    is_kept = np.zeros(len(labels), bool)
    is_kept[NodeIndex(labels).of(nodes)] = True
    is_link = (u != v) & (values > 0)
    u, v, values = u[is_link], v[is_link], values[is_link]
    if (is_within := is_kept[u] == is_kept[v]).any():
        at = int(is_within.argmax())
        raise ValueError(
            f"edge {(labels[u[at]], labels[v[at]])!r} lies within one side, so the graph is not "
            "bipartite with these nodes; let nodes= list one whole side, or remove such edges"
        )
    rows = (np.cumsum(is_kept) - 1)[np.where(is_kept[u], u, v)]
    kept = tuple(labels[node] for node in np.flatnonzero(is_kept).tolist())
    return Links(_checked(rows, np.where(is_kept[u], v, u), values, kept, labels), kept)


def links_of_frame(
    frame: Any, source: Hashable | None, target: Hashable | None, weight: Hashable | None
) -> Links:
    if target is None and (matrix := _as_two_mode(frame, source, weight)) is not None:
        return links_of_matrix(matrix, weight)
    table = FrameSchema(frame)
    if source is None and target is None and (ends := named_ends(table.names)) is not None:
        source = table.names[ends[0]]
    if source is None:  # Which side is kept changes the graph, so it is never guessed.
        raise ValueError(
            f"among the columns {table.names[:10]}, name that of the nodes with source= and that "
            "of what they share with target=; if the frame is a biadjacency matrix, make the "
            "nodes its index, or pass its to_numpy()"
        )
    columns = choose_link_columns(table, position_of(table.names, "source", source), target, weight)
    sides = []
    for end in (frame.iloc[:, columns.source], frame.iloc[:, columns.target]):
        if (missing := end.isna().to_numpy()).any():
            row = frame.index.tolist()[missing.argmax()]
            raise ValueError(f"row {row!r} has no {end.name}; drop that row")
        codes, uniques = end.factorize()
        labels, index, _ = numbered(*[end_labels(uniques.to_series())] * 2)
        sides.append((labels, index[codes]))
    (labels, rows), (groups, members) = sides
    if target is None:
        check_shared_column(table, columns, rows, members)
    is_weighted = columns.weight is not None
    values = as_array(frame.iloc[:, columns.weight]) if is_weighted else np.ones(len(frame))
    return Links(_checked(rows, members, values, labels, groups), labels, groups)


def _as_two_mode(frame: Any, source: Hashable | None, weight: Hashable | None) -> Links | None:
    """The nodes are the index, or a first column of words. None if the frame lists links."""
    table = FrameSchema(frame)
    names, index = table.names, frame.index
    if weight not in ("weight", None) or frame.empty:
        return None
    has_side = not table.is_numeric(0)
    if source is not None and not (has_side and source == names[0]):
        return None
    # Links that were filtered or shuffled have an index too, but of nameless integers.
    has_row_names = not has_side and (index.name is not None or index.dtype.kind not in "iu")
    if not is_two_mode(table, range(has_side, len(names)), has_row_names):
        return None
    labels = tuple((frame.iloc[:, 0] if has_side else index).tolist())
    if len(set(labels)) < len(labels):
        return None
    values = as_array(frame.iloc[:, int(has_side) :]).astype(float)
    question_margins(values, labels, names[has_side:])
    return Links(np.where(np.isnan(values), 0, values), labels)  # `pivot` leaves NaN for no link.


def merged(links: Links, repeats: str | None) -> sparse.csc_array:
    """With each link stored once."""
    listed, summed = links.matrix, sparse.csc_array(links.matrix)
    if summed.nnz == listed.nnz or repeats == "sum" or (repeats is None and links.groups is None):
        return summed
    keys = listed.col.astype(np.int64) * listed.shape[0] + listed.row
    order = np.lexsort((-listed.data, keys))
    is_first = np.append(True, np.diff(keys[order]) > 0)
    if repeats == "once":
        kept = order[is_first]
        return sparse.csc_array(
            (listed.data[kept], (listed.row[kept], listed.col[kept])), listed.shape
        )
    at, groups = order[is_first.argmin()], links.groups or ()
    warn(
        f"{listed.nnz - summed.nnz:,} rows repeat a link, such as "
        f"{(links.labels[listed.row[at]], groups[listed.col[at]])!r}, and their values were added "
        'up; pass repeats="once" to count each link once, or repeats="sum" to accept that'
    )
    return summed


def _checked(
    rows: Ints, columns: Ints, values: Any, labels: Sequence[Hashable], groups: Sequence[Hashable]
) -> sparse.coo_array:
    def name(at: int) -> str:
        return repr((labels[rows[at]], groups[columns[at]]))

    numbers: Floats = as_floats(values, name)
    check_weights(numbers, name)
    if (is_extreme := (numbers > _EXTREME) | ((numbers < 1 / _EXTREME) & (numbers > 0))).any():
        at = int(is_extreme.argmax())
        raise ValueError(
            f"link {name(at)} has the value {numbers[at]:g}, whose products leave the range of "
            f"float64; scale or drop links until all lie from {1 / _EXTREME:g} to {_EXTREME:g}"
        )
    is_link = numbers > 0
    places = rows[is_link], columns[is_link]
    return sparse.coo_array((numbers[is_link], places), shape=(len(labels), len(groups)))
