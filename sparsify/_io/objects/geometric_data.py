"""PyTorch Geometric's `Data` to and from rows of edges. The library is not imported to tell it.

A row of the listing is a column of `edge_index`. Messages pass along a column in one direction
only, so an undirected graph lists each edge both ways, and a sparsifier keeps both or neither.
"""

import copy
import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._graph.edge_arrays import Edges, check_weights
from ..._graph.edge_list import EdgeList
from ..._runtime.arrays import as_array, is_tensor
from ..._runtime.types import Floats, Ints
from ..._runtime.warning import warn
from ..listings import Listing, UnequalDirections, undirected
from .frames import read_edge_index
from .tensors import TensorKind

_MATRICES = ("adj_t", "adj")  # The attributes that may hold the edges in place of `edge_index`.
_HOW_TO_SYMMETRIZE = (
    "to sparsify it with its directions, pass directed=True. Otherwise symmetrise it first: "
    "torch_geometric.transforms.ToUndirected()(G) adds the weights of opposite edges, and with "
    'reduce="max" keeps the larger'
)


def is_data(candidate: Any) -> bool:
    module = sys.modules.get("torch_geometric.data")
    return module is not None and isinstance(candidate, module.Data)


class DataSource:
    """The `listing` of a `Data`, with a row for each column, and the way back from some rows.

    Both serve directed graphs too. `tensors` is the kind of tensor that new weights go into.
    """

    def __init__(self, data: Any, weight: Hashable | None) -> None:
        self._data = copy.copy(data)
        self._keys = list(data.keys())
        _check_edge_index(data)
        self.weight = _weight_name(data, weight)
        self.listing = read_rows(data, None if weight is None else self.weight)
        weights = data.to_dict().get(self.weight)
        example = weights if is_tensor(weights) else _torch().as_tensor(data.edge_index)
        self.tensors = TensorKind(example)
        self._weight_shape = (-1, 1) if getattr(weights, "ndim", 1) == 2 else (-1,)

    def with_rows(self, rows: Ints, weights: Floats, tolerance: float = 0) -> Any:
        """All nodes, and these ascending columns with their attributes and these weights.

        A narrow dtype may round the weights by a relative `tolerance`.
        """
        data = copy.copy(self._data)
        edge_keys = [key for key in self._keys if self._is_by_edge(key)]
        for key in edge_keys:
            data[key] = self._selected(key, rows)
        data[self.weight] = self.tensors.reals(weights, tolerance).reshape(self._weight_shape)
        n_nodes = len(self.listing.labels)
        if data.num_nodes != n_nodes:  # It was inferred from edges of weight zero.
            data.num_nodes = n_nodes
        self._update_batch(data, edge_keys, rows)
        for key in _MATRICES:
            if key in data:
                warn(
                    f"only edge_index was sparsified, and {key} still holds every edge; apply "
                    "ToSparseTensor after sparsifying, and not before"
                )
        return data

    def on_some_nodes(self, nodes: Ints, edges: EdgeList) -> Any:
        """A graph of new edges on these nodes, with their attributes and those of the whole."""
        data = sys.modules["torch_geometric.data"].Data()
        for key in self._keys:
            if self._is_by_edge(key) or _refers_to_node_numbers(key):
                continue
            is_by_node = self._length_of(key) == len(self.listing.labels)
            data[key] = self._selected(key, nodes) if is_by_node else self._data[key]
        edge_index, weights = edges.to_edge_index()
        weights = self.tensors.reals(weights, 0).reshape(self._weight_shape)
        data.edge_index = _torch().as_tensor(edge_index, device=weights.device)
        data[self.weight] = weights
        data.num_nodes = len(nodes)
        return data

    def _is_by_edge(self, key: str) -> bool:
        """Does this attribute have an entry for each column?

        As in PyTorch Geometric, its length decides, and its name if there are as many nodes.
        """
        if key in ("edge_index", self.weight):
            return True
        # The pairs that link prediction is trained on are often just as many as the columns.
        if "edge_label" in key and any("edge_label_index" in name for name in self._keys):
            return False
        n_columns = len(self.listing.u)
        if key == "ptr" or self._length_of(key) != n_columns:
            return False
        return n_columns != len(self.listing.labels) or "edge" in key

    def _length_of(self, key: str) -> int | None:
        """The size of an attribute along the axis in which graphs are batched, if it has one."""
        value = self._data[key]
        if isinstance(value, list | tuple):
            return len(value)
        if getattr(value, "ndim", 0) == 0:
            return None
        axis = self._data.__cat_dim__(key, value)
        return value.shape[axis] if isinstance(axis, int) else None

    def _selected(self, key: str, places: Ints) -> Any:
        value = self._data[key]
        if isinstance(value, list | tuple):
            return [value[place] for place in places.tolist()]
        axis = self._data.__cat_dim__(key, value)
        if not is_tensor(value):
            return np.take(value, places, axis)
        return value.index_select(axis, _torch().tensor(places, device=value.device).long())

    def _update_batch(self, data: Any, edge_keys: list[str], rows: Ints) -> None:
        """Tell a `Batch` where the columns of each graph start now, so that it can be split."""
        slices = getattr(data, "_slice_dict", {})
        if "edge_index" not in slices:
            return
        starts = _torch().as_tensor(np.searchsorted(rows, as_array(slices["edge_index"])))
        keys = [key for key in edge_keys if is_tensor(data[key]) and key in slices]
        data._slice_dict = slices | dict.fromkeys([*keys, self.weight], starts)
        data._inc_dict = data._inc_dict | {self.weight: None}


def read_rows(data: Any, weight: str | None) -> Listing:
    """The ends of each column, and its weight, which is 1 if there is no such attribute."""
    edge_index = as_array(data.edge_index)
    if edge_index.size == 0:  # An empty list of pairs makes a tensor of another shape.
        edge_index = np.zeros((2, 0), np.int64)
    weights = None
    if weight is not None and weight in data:
        weights = as_array(data[weight]).copy()
        n_columns = edge_index.shape[-1]
        if edge_index.shape[0] == 2 and weights.shape not in ((n_columns,), (n_columns, 1)):
            raise ValueError(
                f"{weight} has shape {weights.shape}, but weights are one number for each of the "
                f"{n_columns:,} columns of edge_index; store those as edge_weight and leave out "
                "weight=, or pass weight=None to give every edge weight 1"
            )
    listing = read_edge_index(edge_index, weights)
    n_nodes = int(data.num_nodes)
    if n_nodes < len(listing.labels):
        raise ValueError(
            f"edge_index refers to node {len(listing.labels) - 1}, but the Data has {n_nodes} "
            "nodes; number the nodes from 0, or correct num_nodes"
        )
    return listing._replace(labels=range(n_nodes))


def paired_columns(listing: Listing) -> tuple[Edges, Ints]:
    """The undirected graph, and two rows that hold the columns of each of its edges.

    The earlier column is in the first row. The first of parallel columns stands for them all.
    """
    check_weights(listing.weights, listing.name)
    n = len(listing.labels)
    columns = np.flatnonzero((listing.u != listing.v) & (listing.weights > 0))
    u, v = listing.u[columns].astype(np.int64), listing.v[columns].astype(np.int64)
    arcs, firsts = np.unique(u * n + v, return_index=True)
    reversed_arcs = (v * n + u)[firsts]
    if not np.array_equal(arcs, np.sort(reversed_arcs)):
        one_way = columns[firsts[~np.isin(reversed_arcs, arcs)]]
        raise ValueError(
            f"edge {listing.name(int(one_way.min()))} is not listed the other way, so the graph "
            f"is directed; {_HOW_TO_SYMMETRIZE}"
        )
    try:
        edges, _ = undirected(listing, None)
    except UnequalDirections as error:
        fault = str(error).partition(";")[0]
        raise ValueError(f"{fault}; {_HOW_TO_SYMMETRIZE}") from None
    ends = np.stack([edges.u, edges.v]).astype(np.int64)
    both_ways = columns[firsts[np.searchsorted(arcs, ends * n + ends[::-1])]]
    return edges, np.sort(both_ways, axis=0)


def opposite_columns(listing: Listing, columns: Ints) -> Ints:
    """For each of these columns, return the first one that runs the other way."""
    n = len(listing.labels)
    u, v = listing.u.astype(np.int64), listing.v.astype(np.int64)
    arcs, firsts = np.unique(u * n + v, return_index=True)
    return firsts[np.searchsorted(arcs, (v * n + u)[columns])]


def _check_edge_index(data: Any) -> None:
    if "edge_index" in data:
        return
    if any(key in data for key in _MATRICES):
        cure = "apply ToSparseTensor afterwards, or pass the sparse tensor itself as a matrix"
    else:
        cure = "give it one, of shape (2, 0) if the graph has no edges"
    raise ValueError(f"this Data has no edge_index; {cure}")


def _weight_name(data: Any, weight: Hashable | None) -> str:
    """The attribute that gets the new weights.

    The default stands for `edge_weight`, or for `weight`, which `from_networkx` makes.
    """
    if weight is None:
        return "edge_weight"
    if not isinstance(weight, str):
        raise TypeError(f"weight must be the name of an edge attribute or None, not {weight!r}")
    if weight == "weight":
        return "weight" if "weight" in data and "edge_weight" not in data else "edge_weight"
    if weight not in data:
        present = ", ".join(map(repr, sorted(data.keys())[:10]))
        raise ValueError(
            f"the Data has no attribute {weight!r} (it has: {present}); "
            "correct weight=, or pass weight=None to give every edge weight 1"
        )
    return weight


def _refers_to_node_numbers(key: str) -> bool:
    """Would this attribute be wrong once the nodes are numbered anew?"""
    return "index" in key or "edge_label" in key or key in ("face", "ptr", *_MATRICES)


def _torch() -> Any:
    """The torch module, which is already imported since the caller holds a `Data`."""
    return sys.modules["torch"]
