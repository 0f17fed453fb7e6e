"""Polars frames, which are read as pandas frames and given back as they came."""

import sys
from typing import Any

import numpy as np

from ..._runtime.arrays import is_symmetric_table
from ..._runtime.extras import need
from ..columns.names import named_ends
from .node_order import ATTRIBUTE


def is_polars(candidate: Any, kind: str = "DataFrame") -> bool:
    return "polars" in sys.modules and isinstance(candidate, getattr(sys.modules["polars"], kind))


def as_pandas(frame: Any) -> Any:
    """Convert a Polars frame without the pyarrow that `to_pandas` needs. Pass anything else on."""
    if not is_polars(frame):
        return frame
    columns = {column.name: _as_vector(column) for column in frame.get_columns()}
    converted = need("pandas", "files").DataFrame(columns)
    if hasattr(frame, ATTRIBUTE):
        converted.attrs[ATTRIBUTE] = getattr(frame, ATTRIBUTE)
    return converted


def _as_vector(column: Any) -> Any:
    """A Struct or an Array would get a second dimension, so its cells become Python objects."""
    if not column.dtype.is_nested():
        return column.to_numpy()
    return np.fromiter(column.to_list(), object, len(column))


def as_pandas_graph(frame: Any) -> Any:
    """Convert as `as_pandas` does, and give a frame that is a matrix its nodes as the index.

    Polars has no index, so a matrix names its rows in a first column, or not at all.
    """
    if not is_polars(frame):
        return frame
    converted = as_pandas(frame)
    names = frame.columns
    if not 0 < frame.height <= frame.width or named_ends(names):
        return converted
    if frame.width == frame.height + 1 and set(map(str, frame[:, 0])) == set(names[1:]):
        return converted.set_index(names[0])
    values = converted.to_numpy()
    is_square = frame.width == frame.height and values.dtype.kind in "biuf"
    is_matrix = is_square and is_symmetric_table(values)
    return converted.set_axis(names) if is_matrix else converted


def as_polars(frame: Any, kept: Any = None) -> Any:
    """The columns of a pandas frame, in place of or after those of the Polars frame `kept`."""
    polars = sys.modules["polars"]
    columns = []
    for name, column in frame.items():
        cells = column.tolist() if column.dtype.kind in "OM" else column.to_numpy()
        columns.append(polars.Series(str(name), cells))
    converted = polars.DataFrame(columns) if kept is None else kept.with_columns(columns)
    if ATTRIBUTE in frame.attrs:
        setattr(converted, ATTRIBUTE, frame.attrs[ATTRIBUTE])
    return converted
