"""The fixed nodes, their values and the right-hand sides, as the user gives them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._io.objects.labelled import by_node, how_to_add_nodes, labels_in
from ..._io.objects.nodes import NodeIndex
from ..._io.objects.polars_frames import is_polars
from ..._runtime.arrays import as_array, is_frame, is_pandas, is_tensor, is_unlabelled
from ..._runtime.lanes import columns_of
from ..._runtime.types import Ints
from ..._runtime.warning import warn


class Fixed(NamedTuple):
    """The positions of the fixed nodes, and their values if the user gave those with them."""

    indices: Ints
    values: np.ndarray | None = None


def read_fixed(fixed: Any, labels: Sequence[Hashable]) -> Fixed:
    """Read the fixed nodes from a collection of nodes, a mask, or nodes with their values."""
    if fixed is None:
        return Fixed(np.zeros(0, np.int32))
    if isinstance(fixed, Fixed):  # They have been read for an earlier matrix.
        return fixed
    if is_polars(fixed):
        raise TypeError(
            "a Polars frame has no index to name the fixed nodes; pass a dict of nodes and values"
        )
    if is_tensor(fixed) or is_polars(fixed, "Series"):
        fixed = as_array(fixed)
    if isinstance(fixed, np.ndarray) and fixed.ndim == 0:
        fixed = fixed.item()
    if isinstance(fixed, str | bytes) or not isinstance(fixed, Iterable):
        raise TypeError(f"fixed must list nodes or map them to values; pass [{fixed!r}]")

    values = None
    if is_pandas(fixed):
        fixed, values = _nodes_and_values(fixed, labels)
    elif isinstance(fixed, Mapping):
        nodes = labels_in(fixed)
        values = as_array(list(fixed.values()))
        fixed = nodes
    indices = NodeIndex(labels).of_set("fixed nodes", fixed)
    counts = np.bincount(indices)
    if counts.max(initial=0) > 1:
        raise ValueError(
            f"node {labels[int(counts.argmax())]!r} is fixed twice; list it once, or pass a mask "
            "as an array of booleans"
        )
    return Fixed(indices, None if values is None else values.copy())


def read_sides(
    b: Any, values: Any, labels: Sequence[Hashable], fixed: Ints
) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """Return `b` and the fixed nodes' values with equally many columns, and the result's shape."""
    n = len(labels)
    if values is not None and len(fixed) == 0 and as_array(values).size:
        raise ValueError("values= belongs to fixed nodes; pass fixed= to LaplacianSolver")
    if b is None and values is None:
        raise TypeError("solve needs b, or values= for the fixed nodes")
    if values is None:
        values = np.zeros(len(fixed))
    elif is_pandas(values) or isinstance(values, Mapping):
        values = by_node(values, "values", labels, [labels[at] for at in fixed.tolist()])
    values = checked_columns("values", as_array(values), len(fixed))
    b = np.zeros(n) if b is None else by_node(b, "b", labels)
    hint = how_to_add_nodes(labels, len(b) - 1) if b.ndim else ""
    b = checked_columns("b", b, n, hint)
    return with_equal_columns(b, values, "values")


def with_equal_columns(
    b: np.ndarray, values: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """Repeat a vector to match the other side's columns, and give the solution's shape too.

    `name` is what the user calls the fixed nodes' values.
    """
    if b.ndim == values.ndim == 2 and b.shape[-1] != values.shape[-1]:
        raise ValueError(f"b has {b.shape[-1]} columns but {name} has {values.shape[-1]}")

    column_axis = b.shape[1:] or values.shape[1:]  # It is empty if both are vectors.
    n_columns = column_axis[0] if column_axis else 1
    b = np.broadcast_to(columns_of(b), (len(b), n_columns))
    values = np.broadcast_to(columns_of(values), (len(values), n_columns))
    return b, values, (len(b), *column_axis)


def read_guess(x0: Any, labels: Sequence[Hashable], columns: int) -> np.ndarray:
    """Return `x0` with a column for each of the solution's. A single vector serves for all."""
    guess = checked_columns("x0", by_node(x0, "x0", labels), len(labels))
    if guess.ndim == 2 and guess.shape[1] != columns:
        raise ValueError(
            f"x0 has {guess.shape[1]} columns but the solution has {columns}; pass a guess for "
            "each column, or one vector for all"
        )
    return np.broadcast_to(columns_of(guess), (len(labels), columns))


def _nodes_and_values(fixed: Any, labels: Sequence[Hashable]) -> tuple[Any, np.ndarray | None]:
    """Return the nodes that a pandas Series or frame names, and their values or None.

    A Series may be a mask, a list of nodes, or values under their nodes.
    """
    index = fixed.index.tolist()
    values = as_array(fixed)
    if is_frame(fixed):
        return index, values
    if values.dtype == bool:
        return by_node(fixed, "a mask of fixed nodes", labels), None
    if values.dtype == object and all(isinstance(row, list | np.ndarray) for row in values):
        return index, as_array(fixed.tolist())
    if values.dtype == object:
        return fixed.tolist(), None
    known = set(labels)
    lists_nodes = values.dtype.kind != "f" and all(value in known for value in fixed.tolist())
    if lists_nodes and not known.issuperset(index):
        return fixed.tolist(), None
    if lists_nodes and len(index):
        doubt = (
            "this Series could hold either the fixed nodes or their values; pass fixed.tolist() "
            "for nodes, or fixed.astype(float) for values under the nodes in its index"
        )
        if is_unlabelled(fixed.index):
            raise TypeError(doubt)
        warn(f"{doubt}. It was read as values")
    return index, values


def checked_columns(name: str, array: np.ndarray, rows: int, hint: str = "") -> np.ndarray:
    """Return the array, or raise ValueError unless it is real, finite and has so many rows."""
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a dense array of real numbers, not of {array.dtype}")
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ValueError(
            f"{name} must have shape ({rows},) or ({rows}, k), a row a node, not {array.shape}"
            + hint
        )
    if not np.isfinite(array).all():
        cure = "replace them with finite numbers"
        if name == "values":
            cure += ", or leave those nodes out of fixed="
        raise ValueError(f"{name} holds NaN or infinite entries; {cure}")
    return array
