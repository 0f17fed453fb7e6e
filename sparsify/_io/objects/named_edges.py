"""From the edges that a user names with `protect=` to the rows of a form's graph."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from ..._graph.network import Network
from ..._runtime.arrays import as_array, is_frame, is_pandas, is_tensor
from ..._runtime.types import GraphLike, Ints, Mask
from .covered import CoveredForm
from .forms import AnyForm
from .labelled import in_order_of, labels_in
from .nodes import NodeIndex
from .polars_frames import is_polars
from .rows import Rows, read_rows
from .square_frames import labelled_matrix

_FLAGS = (Real, np.bool_, type(None))  # The values that an attribute may mark edges with.


def protected_rows(protect: Any, graph: GraphLike, weight: Hashable | None, form: AnyForm) -> Mask:
    """Mark the rows of `form.graph` that `protect` names. `form` was read from `graph`."""
    network = form.network if isinstance(form, CoveredForm) else Network.of(form.graph.formed())
    if isinstance(protect, nx.Graph):
        protect = protect.edges()
    elif isinstance(protect, dict):
        protect = [pair for pair, is_protected in protect.items() if is_protected]
    if not (isinstance(protect, str) or hasattr(protect, "shape")):
        protect = _as_list_or_mask(protect)

    if isinstance(protect, str) or _is_mask(protect):
        if len(getattr(protect, "shape", ())) == 2:
            u, v = _marked_entries(protect, network.labels)
        else:
            rows = form.rows if isinstance(form, CoveredForm) else read_rows(graph, weight, False)
            is_marked = _marked_rows(protect, graph, rows)
            u, v = rows.listing.u[is_marked], rows.listing.v[is_marked]
        u, v = u[u != v], v[u != v]  # Self-loops stay anyway.
    else:
        if isinstance(graph, nx.MultiGraph) and isinstance(protect, list):
            protect = [_without_key(edge, graph) for edge in protect]
        u, v = _named_pairs(protect, network.labels)

    found = network.rows_joining(u, v)
    if (found < 0).any():
        raise _unknown_edges(network, u[found < 0], v[found < 0])
    is_named = np.zeros(len(network.u), bool)
    is_named[found] = True
    return is_named[network.u != network.v]


def _as_list_or_mask(protect: Any) -> Any:
    if not isinstance(protect, Iterable):
        raise TypeError(
            "protect must be pairs of nodes, a mask over the edges or the name of an edge "
            f"attribute, not {protect!r}"
        )
    items = list(protect)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return np.array(items)
    return items


def _is_mask(protect: Any) -> bool:
    if isinstance(protect, list):
        return False
    if is_pandas(protect):
        dtypes = protect.dtypes if is_frame(protect) else [protect.dtype]
        return all(dtype.kind == "b" for dtype in dtypes)
    if is_tensor(protect) or is_polars(protect, "Series"):
        return "bool" in str(protect.dtype).lower()
    return bool(getattr(protect, "dtype", None) == np.bool_)


def _marked_entries(mask: Any, labels: Sequence[Hashable]) -> tuple[Ints, Ints]:
    """The ends of the entries that a matrix of truth values marks."""
    n = len(labels)
    if tuple(mask.shape) != (n, n):
        raise ValueError(
            f"a mask for protect= must be a vector over the edges or a matrix of shape {(n, n)}, "
            f"but its shape is {tuple(mask.shape)}"
        )
    entries, mask_labels = labelled_matrix(mask)
    u, v = sparse.coo_array(entries).nonzero()
    if mask_labels is None:
        return u, v
    nodes = NodeIndex(labels).of(mask_labels)
    return nodes[u], nodes[v]


def _marked_rows(protect: Any, graph: GraphLike, rows: Rows) -> Ints:
    """The rows of the listing that a mask or an attribute marks."""
    listing = rows.listing
    if isinstance(protect, str):
        values = rows.attribute(protect)
    elif is_pandas(protect):
        ordered = in_order_of(protect, graph.index if is_frame(graph) else None)
        values = ordered.fillna(False).tolist()
    else:
        values = as_array(protect).tolist()
    n_rows = len(rows.counted_ends()[0])
    if len(values) != n_rows:
        raise ValueError(
            f"a mask for protect= needs one entry for each of the {n_rows:,} edges that G lists, "
            f"but it has {len(values):,}; count them as Result.kept does, or pass pairs of nodes"
        )
    if not all(issubclass(kind, _FLAGS) for kind in set(map(type, values))):
        row = next(at for at, value in enumerate(values) if not isinstance(value, _FLAGS))
        raise ValueError(
            f"edge {listing.name(row)} has {values[row]!r} as its {protect!r}, which is neither "
            "true nor false; set it to True on the edges to protect, or pass those as pairs"
        )
    return np.flatnonzero(np.nan_to_num(np.array(values, float)))  # None becomes NaN, then zero.


def _without_key(edge: Any, graph: nx.MultiGraph) -> Any:
    """The ends of an edge that may be named by its key too, as `graph.edges` names it."""
    if not (isinstance(edge, tuple) and len(edge) == 3 and isinstance(edge[2], Hashable)):
        return edge
    if not graph.has_edge(*edge):
        raise ValueError(f"protect= names {edge!r}, which is not an edge of the graph; remove it")
    return edge[:2]


def _named_pairs(pairs: Any, labels: Sequence[Hashable]) -> tuple[Ints, Ints]:
    index = NodeIndex(labels)
    if isinstance(pairs, list):
        for pair in pairs:
            is_pair = isinstance(pair, tuple | list) and len(pair) == 2
            if is_pair and not all(node in index for node in labels_in(pair)):
                raise ValueError(
                    f"protect= names {tuple(pair)!r}, which is not an edge of the graph, since one "
                    "of its ends is not a node; name nodes by their labels, or remove the pair"
                )
    try:
        return index.of_pairs(pairs)
    except ValueError as error:
        raise ValueError(f"protect= is no mask of True and False, and as pairs: {error}") from None


def _unknown_edges(network: Network, u: Ints, v: Ints) -> ValueError:
    ends = network.labels[u[0]], network.labels[v[0]]
    problem = f"protect= names {ends!r}, which is not an edge of the graph"
    if len(u) > 1:
        problem += f", and nor are {len(u) - 1:,} more"
    if network.is_directed and network.rows_joining(v[:1], u[:1])[0] >= 0:
        return ValueError(f"{problem}; {ends[::-1]!r} is one, so name the source first")
    return ValueError(f"{problem}; remove it, or give it a weight other than zero in G")
