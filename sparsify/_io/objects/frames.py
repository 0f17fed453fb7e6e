"""pandas edge frames and `edge_index` arrays."""

from functools import partial
from typing import Any

import numpy as np

from ..._graph.edge_arrays import as_floats, count_nodes, node_indices
from ..._runtime.arrays import as_array, end_labels, holds_numbers
from ..._runtime.arrays import is_frame as is_frame
from ..columns.edges import Choice, Columns, check_columns, choose_columns
from ..listings import Listing, numbered
from ..sizes import SAMPLED_ROWS
from .node_order import ATTRIBUTE, in_noted_order
from .tensors import TensorKind


def is_edge_index(candidate: Any) -> bool:
    """Is it a tuple of `edge_index`, `edge_weight`, which may be None, and perhaps `n_nodes`?"""
    return (
        isinstance(candidate, tuple)
        and len(candidate) in (2, 3)
        and len(getattr(candidate[0], "shape", ())) == 2
    )


class FrameSchema:
    """Describes the columns of a pandas frame to the code that chooses among them."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.names = list(frame.columns)

    def is_numeric(self, at: int) -> bool:
        column = self._frame.iloc[:, at]
        return column.dtype.kind == "b" or holds_numbers(column)

    def cells_of(self, at: int) -> list[str]:
        return list(map(str, self._frame.iloc[:SAMPLED_ROWS, at].dropna().tolist()))


class _EdgeSchema(FrameSchema):
    """Among edges, a column of truth values is a flag, and is not offered as weights."""

    def is_numeric(self, at: int) -> bool:
        return holds_numbers(self._frame.iloc[:, at])


def frame_columns(frame: Any, source: Choice, target: Choice, weight: Choice) -> Columns:
    if list(frame.columns) == [0, 1, 2] and weight == "weight" and source is None:
        weight = 2
    return choose_columns(_EdgeSchema(frame), source, target, weight)


def read_edge_frame(
    frame: Any, source: Choice, target: Choice, weight: Choice
) -> tuple[Listing, Columns]:
    """The frame's rows, and the columns that they were read from."""
    columns = frame_columns(frame, source, target, weight)
    listing = _read_columns(frame, columns)
    if source is None:
        check_columns(_EdgeSchema(frame), columns, listing)
    return listing, columns


def check_frame_columns(frame: Any, columns: Columns) -> None:
    """Check the choice of columns as `read_edge_frame` does, on the first rows of a larger frame.

    Rows that lack an end are skipped.
    """
    complete = frame[frame.iloc[:, [columns.source, columns.target]].notna().all(axis=1)]
    listing = _read_columns(complete, columns._replace(weight=None))
    check_columns(_EdgeSchema(complete), columns, listing)


def _read_columns(frame: Any, columns: Columns) -> Listing:
    place = partial(_name_row, frame.index)
    ends = frame.iloc[:, columns.source], frame.iloc[:, columns.target]
    for end in ends:
        missing = end.isna().to_numpy()
        if missing.any():
            raise ValueError(
                f"{place(int(missing.argmax()))} has no {end.name}; drop that row, or if its label "
                'is a text such as "NA", read the table with keep_default_na=False'
            )
    labels, u, v = numbered(*map(end_labels, ends))
    u, v = u.astype(np.int32), v.astype(np.int32)
    listing = Listing(labels, u, v, np.ones(len(frame)), place=place)
    listing = in_noted_order(listing, frame.attrs.get(ATTRIBUTE))
    if columns.weight is None:
        return listing
    weights = as_array(frame.iloc[:, columns.weight])
    return listing._replace(weights=as_floats(weights, listing.name))


def read_edge_index(edge_index: Any, edge_weight: Any, n_nodes: Any = None) -> Listing:
    ends = as_array(edge_index)
    if ends.ndim != 2 or len(ends) != 2:
        cure = "transpose it" if ends.shape[1:] == (2,) else "its rows are the sources and targets"
        raise ValueError(f"edge_index must have shape (2, m), not {ends.shape}; {cure}")
    u, v = (node_indices(end, "edge_index") for end in ends)
    weights = np.ones(len(u)) if edge_weight is None else as_array(edge_weight)
    if weights.shape not in (u.shape, (len(u), 1)):
        raise ValueError(f"edge_weight must have shape {u.shape}, not {weights.shape}")
    nodes = range(count_nodes(u, v, n_nodes))
    u, v = u.astype(np.int32), v.astype(np.int32)
    listing = Listing(nodes, u, v, weights, place="column {}".format)
    return listing._replace(weights=as_floats(weights.ravel(), listing.name))


def _name_row(index: Any, row: int) -> str:
    return f"row {index[row : row + 1].tolist()[0]!r}"


def as_edge_index(
    edge_index: Any,
    weights: Any,
    n_nodes: int | None,
    indices: TensorKind | None,
    reals: TensorKind | None,
) -> tuple[Any, ...]:
    """Return the tuple as its user gave it: with these kinds of tensor, and `n_nodes` if any."""
    if indices is not None:
        edge_index = indices.indices(edge_index)
    if reals is not None:
        weights = reals.reals(weights, 0)
    if n_nodes is None:
        return edge_index, weights
    return edge_index, weights, n_nodes
