"""Vectors that carry labels: pandas Series and frames, and mappings."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._runtime.arrays import as_array, is_pandas, is_tensor, is_unlabelled
from ..._runtime.warning import warn


def by_node(
    values: Any,
    name: str,
    nodes: Sequence[Hashable],
    wanted: Sequence[Hashable] | None = None,
    may_omit: bool = False,
) -> np.ndarray:
    """An array with a row for each of the `wanted` nodes, by default all of the graph's `nodes`.

    Labels decide where they hold those nodes. Anything else is taken in its own order. If the
    labels `may_omit` some nodes, those get zeros.
    """
    if not (is_pandas(values) or isinstance(values, Mapping)):
        return as_array(values)
    if wanted is None:
        wanted = nodes
    if isinstance(values, Mapping):
        index = labels_in(values)
        array = as_array(list(values.values()))
    else:
        index = values.index.tolist()
        array = as_array(values)

    rows = {label: row for row, label in enumerate(index)}
    known = set(nodes)
    missing = [node for node in wanted if node not in rows]
    strays = [label for label in index if label not in known]
    are_distinct_nodes = not strays and len(rows) == len(index)
    if are_distinct_nodes and not missing:
        return array[np.array([rows[node] for node in wanted], int)]
    has_labels = not (is_pandas(values) and is_unlabelled(values.index))
    if are_distinct_nodes and may_omit and has_labels:
        padded = np.concatenate([array, np.zeros((1, *array.shape[1:]), array.dtype)])
        return padded[np.array([rows.get(node, -1) for node in wanted], int)]
    if is_pandas(values) and len(index) == len(wanted):
        if not has_labels or (strays and index == list(range(len(index)))):
            return array
        # The rows of a matrix have no names that an index could be expected to repeat.
        if len(strays) == len(index) or (strays and isinstance(nodes, range)):
            warn(
                f"the index of {name} does not hold the graph's nodes ({strays[0]!r} is none), so "
                f"its rows were taken in their order; pass {name}.to_numpy() to accept that"
            )
            return array
    if strays:
        fault = f"{strays[0]!r} is not a node of the graph"
        cure = "correct or drop that label" + how_to_add_nodes(nodes, strays[0])
    elif missing:
        fault = f"it has no entry for node {missing[0]!r}"
        cure = "give it one, even if zero"
    else:
        repeated = next(label for row, label in enumerate(index) if rows[label] != row)
        fault = f"it lists node {repeated!r} twice"
        cure = "list each node once"
    raise ValueError(
        f"{name} is matched to the nodes by label, but {fault}; {cure}. To go by position, pass "
        "an array"
    )


def labels_in(nodes: Any) -> list[Any]:
    """List the labels. Tensors hash by identity, so one that names a node becomes its number."""
    return [node.item() if is_tensor(node) and node.ndim == 0 else node for node in nodes]


def how_to_add_nodes(nodes: Sequence[Hashable], beyond: Any) -> str:
    """The end of a message, if node `beyond` may have been lost for having no edges."""
    if not (isinstance(nodes, range) and isinstance(beyond, int) and beyond >= len(nodes)):
        return ""
    return (
        ". If the last nodes have no edges, give the number of nodes, as in "
        "(edge_index, edge_weight, n_nodes) or n_nodes= in Incidence.from_edge_index and from_edges"
    )


def in_order_of(values: Any, axis: Any, along: int = 0) -> Any:
    """A pandas object with its rows (or columns) in the order of `axis`, if it has those labels."""
    if axis is None or not is_pandas(values) or along >= values.ndim:
        return values
    own = values.axes[along]
    if len(own) != len(axis) or own.equals(axis) or own.has_duplicates or axis.has_duplicates:
        return values
    places = own.get_indexer(axis)
    return values if (places < 0).any() else values.take(places, axis=along)
