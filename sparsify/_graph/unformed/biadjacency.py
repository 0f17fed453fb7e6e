"""A bipartite graph in any form, as a checked matrix with a row a node and a column a group."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..._utils.types import Floats, Ints
from ..convert.arrays import as_array, as_matrix, end_labels, is_tensor
from ..convert.columns import named_ends, position_of
from ..convert.edges import EdgeNamer, as_floats, check_weights
from ..convert.listings import numbered
from ..convert.matrices import is_matrix
from ..convert.nodes import NodeIndex
from ..convert.nx_graphs import NetworkXSource
from ..convert.tables import frame_columns

Links = tuple[sparse.csc_array, Sequence[Hashable]]

_EXTREME = 1e140  # Beyond it, products of two values and their sums may leave float64.


def links_of_matrix(matrix: Any, weight: Hashable | None) -> Links:
    if not (is_matrix(matrix) or is_tensor(matrix)):
        raise TypeError(
            "expected a biadjacency matrix, a NetworkX graph or a pandas frame, not "
            f"{type(matrix).__name__}; for nested lists use numpy.array"
        )
    matrix = as_matrix(matrix)
    if matrix.ndim != 2:
        raise ValueError(f"B must have a row a node and a column a group, not shape {matrix.shape}")
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix != 0)
        values = matrix[rows, columns]
    links = _checked(rows, columns, values, matrix.shape, lambda at: f"({rows[at]}, {columns[at]})")
    if weight is None:
        links.data[:] = 1
    return links, range(matrix.shape[0])


def links_of_graph(
    graph: nx.Graph, nodes: Iterable[Hashable] | None, weight: Hashable | None
) -> Links:
    if nodes is None:
        raise ValueError(
            "say which side of the graph to keep, as in "
            'nodes=[n for n, side in B.nodes(data="bipartite") if side == 0]'
        )
    source = NetworkXSource(graph, weight)
    (n_nodes, u, v, values, _), labels = source.edges, source.labels
    is_kept = np.zeros(n_nodes, bool)
    is_kept[NodeIndex(labels).of(nodes)] = True

    def name(at: int) -> str:
        return repr((labels[u[at]], labels[v[at]]))

    if (is_within := is_kept[u] == is_kept[v]).any():
        raise ValueError(
            f"edge {name(int(is_within.argmax()))} lies within one side, so the graph is not "
            "bipartite with these nodes; let nodes= list one whole side, or remove such edges"
        )
    rows = (np.cumsum(is_kept) - 1)[np.where(is_kept[u], u, v)]
    links = _checked(rows, np.where(is_kept[u], v, u), values, (is_kept.sum(), n_nodes), name)
    return links, tuple(labels[node] for node in np.flatnonzero(is_kept).tolist())


def links_of_frame(
    frame: Any, source: Hashable | None, target: Hashable | None, weight: Hashable | None
) -> Links:
    columns = frame_columns(frame, *_ends(list(frame.columns), source, target, weight), weight)
    sides = []
    for end in (frame.iloc[:, columns.source], frame.iloc[:, columns.target]):
        if (missing := end.isna().to_numpy()).any():
            row = frame.index.tolist()[missing.argmax()]
            raise ValueError(f"row {row!r} has no {end.name}; drop that row")
        codes, uniques = end.factorize()
        labels, index, _ = numbered(*[end_labels(uniques.to_series())] * 2)
        sides.append((labels, index[codes]))
    (labels, rows), (groups, members) = sides
    is_weighted = columns.weight is not None
    values = as_array(frame.iloc[:, columns.weight]) if is_weighted else np.ones(len(frame))

    def name(at: int) -> str:
        return repr((labels[rows[at]], groups[members[at]]))

    return _checked(rows, members, values, (len(labels), len(groups)), name), labels


def _ends(
    names: list[Hashable], source: Hashable | None, target: Hashable | None, weight: Hashable | None
) -> tuple[Hashable, Hashable]:
    """Which side is kept changes the graph, so only the columns' own names may tell."""
    if source is None and target is None and (ends := named_ends(names)) is not None:
        return names[ends[0]], names[ends[1]]
    if source is not None and target is None:
        taken = names[position_of(names, "source", source)], weight
        if len(others := [name for name in names if name not in taken]) == 1:
            target = others[0]
    if source is None or target is None:
        raise ValueError(
            f"among the columns {names[:10]}, name that of the nodes with source= and that of what "
            "they share with target=; if the frame is a biadjacency table, pass its to_numpy()"
        )
    return source, target


def _checked(
    rows: Ints, columns: Ints, values: Any, shape: tuple[int, int], name: EdgeNamer
) -> sparse.csc_array:
    numbers: Floats = as_floats(values, name)
    check_weights(numbers, name)
    if (is_extreme := (numbers > _EXTREME) | ((numbers < 1 / _EXTREME) & (numbers > 0))).any():
        at = int(is_extreme.argmax())
        raise ValueError(
            f"link {name(at)} has the value {numbers[at]:g}, whose products leave the range of "
            f"float64; scale or drop links until all lie from {1 / _EXTREME:g} to {_EXTREME:g}"
        )
    links = sparse.csc_array((numbers, (rows, columns)), shape=shape)
    links.eliminate_zeros()
    return links
