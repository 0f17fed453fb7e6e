"""pandas edge frames and `edge_index` arrays. Neither pandas nor torch is imported to tell them."""

import sys
from typing import Any

import numpy as np

from .columns import Choice, Columns, choose_columns
from .edges import as_floats, count_nodes, node_indices
from .listings import Listing, numbered


def is_frame(candidate: Any) -> bool:
    return "pandas" in sys.modules and isinstance(candidate, sys.modules["pandas"].DataFrame)


def is_edge_index(candidate: Any) -> bool:
    """A tuple of `edge_index` and `edge_weight`, which may be None."""
    return (
        isinstance(candidate, tuple)
        and len(candidate) == 2
        and len(getattr(candidate[0], "shape", ())) == 2
    )


def frame_columns(frame: Any, source: Choice, target: Choice, weight: Choice) -> Columns:
    names = list(frame.columns)
    if names == [0, 1, 2] and weight == "weight" and source is None:
        weight = 2
    return choose_columns(
        names, lambda at: frame.dtypes.iloc[at].kind in "iuf", source, target, weight
    )


def read_frame(frame: Any, columns: Columns) -> Listing:
    def place(row: int) -> str:
        return f"row {frame.index[row : row + 1].tolist()[0]!r}"

    ends = frame.iloc[:, columns.source], frame.iloc[:, columns.target]
    for end in ends:
        if (missing := end.isna().to_numpy()).any():
            raise ValueError(
                f"{place(int(missing.argmax()))} has no {end.name}; drop that row, or if its label "
                'is a text such as "NA", read the table with keep_default_na=False'
            )
    labels, u, v = numbered(*(np.asarray(end.to_numpy()) for end in ends))
    listing = Listing(labels, u, v, np.ones(len(frame)), None, place)
    if columns.weight is None:
        return listing
    return listing._replace(
        weights=as_floats(frame.iloc[:, columns.weight].to_numpy(), listing.name)
    )


def read_edge_index(edge_index: Any, edge_weight: Any, n_nodes: int | None) -> Listing:
    ends = _as_array(edge_index)
    if ends.ndim != 2 or len(ends) != 2:
        raise ValueError(f"edge_index must have shape (2, m), not {ends.shape}; transpose it")
    u, v = (node_indices(end, "edge_index") for end in ends)
    weights = np.ones(len(u)) if edge_weight is None else _as_array(edge_weight)
    if weights.shape not in (u.shape, (len(u), 1)):
        raise ValueError(f"edge_weight must have shape {u.shape}, not {weights.shape}")
    listing = Listing(range(count_nodes(u, v, n_nodes)), u, v, weights, None, "column {}".format)
    return listing._replace(weights=as_floats(weights.ravel(), listing.name))


def like(array: np.ndarray, example: Any) -> Any:
    """A tensor of the example's type and device, or else the array."""
    return example.new_tensor(array) if hasattr(example, "new_tensor") else array


def _as_array(values: Any) -> np.ndarray:
    return np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
