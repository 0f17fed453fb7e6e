"""Data frames that are matrices, with the nodes as their index and as their columns."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.arrays import (
    as_array,
    as_matrix,
    holds_numbers,
    is_frame,
    is_symmetric_table,
    is_tensor,
    is_unlabelled,
)
from ..._runtime.types import Ints
from .polars_frames import as_pandas_graph

_AS_EDGES = (
    "for a list of edges, name the columns source, target and weight, or pass source= and target= "
    "to Incidence.from_pandas"
)


class LabelledMatrix(NamedTuple):
    entries: Any  # SciPy or NumPy.
    labels: tuple[Hashable, ...] | None = None


def labelled_matrix(matrix: Any) -> LabelledMatrix:
    """The entries and labels of anything that is known to stand for a matrix.

    A frame's columns are put in the order of its index.
    """
    matrix = as_pandas_graph(matrix)
    if not is_frame(matrix):
        return LabelledMatrix(as_matrix(matrix) if is_tensor(matrix) else matrix)
    rows = rows_of_columns(matrix)
    if rows is None:
        raise _unmatched_labels_error(matrix)
    entries = as_array(matrix)
    if (rows != np.arange(len(rows))).any():
        entries = entries[:, np.argsort(rows)]
    return LabelledMatrix(entries, tuple(matrix.index.tolist()))


def rows_of_columns(frame: Any) -> Ints | None:
    """For each column, the row with its label. None unless they match one to one."""
    if len(frame) != len(frame.columns):
        return None
    index, columns = frame.index.tolist(), frame.columns.tolist()
    # A CSV file's header is read as text, even where its first column is read as numbers.
    as_text = list(map(str, index)), list(map(str, columns))
    for row_labels, column_labels in ((index, columns), as_text):
        rows = {label: row for row, label in enumerate(row_labels)}
        if len(rows) == len(row_labels) and rows.keys() == set(column_labels):
            return np.array([rows[label] for label in column_labels], int)
    return None


def is_square_frame(
    candidate: Any, weight: Hashable | None = "weight", is_directed: bool = False
) -> bool:
    """Is it a matrix and not a list of edges? Raises where it could be either, or is neither."""
    if not is_frame(candidate) or candidate.empty:
        return False
    frame = candidate
    names = frame.columns.tolist()
    is_numbered = set(names) == set(range(len(names)))
    names_weights = is_numbered and weight in names
    if rows_of_columns(frame) is None:
        if not names_weights:
            _refuse_mislabelled(frame, is_numbered)
        return False
    if not is_numbered:
        return True
    if names_weights or not _is_all_numeric(frame):
        return False
    if len(names) not in (2, 3) or not _could_be_ends(frame):
        return True
    # Two or three edges under pandas' default labels make a square too.
    is_symmetric = is_symmetric_table(labelled_matrix(frame).entries)
    has_own_labels = not (is_unlabelled(frame.index) or is_unlabelled(frame.columns))
    is_deliberate = has_own_labels and frame.dtypes.nunique() == 1
    # The matrix of a directed graph need not be symmetric, so nothing speaks against one.
    could_be_matrix = is_symmetric or is_directed
    if could_be_matrix != is_deliberate:
        raise _matrix_or_edges_error("frame.to_numpy() or Incidence.from_adjacency(frame)")
    return could_be_matrix


def _refuse_mislabelled(frame: Any, is_numbered: bool) -> None:
    """Raise for a matrix whose labels went astray, which would otherwise pass for edges."""
    names = frame.columns.tolist()
    n, width = frame.shape
    if n < 2 or width < 2 or n > 2 * width:
        return
    is_text = all(isinstance(name, str) for name in names)
    if is_text and width == n + 1 and set(map(str, frame.iloc[:, 0])) == set(names[1:]):
        raise _matrix_or_edges_error("frame.set_index(frame.columns[0])")
    if not _is_all_numeric(frame):
        return
    # A few numbered columns share their labels with any numbered rows.
    is_labelled = is_text or (width > 3 and not is_unlabelled(frame.index))
    if is_labelled and 2 * sum(name in frame.index for name in names) > width:
        raise _unmatched_labels_error(frame)
    if n == width and (n > 3 or not _could_be_ends(frame)) and is_symmetric_table(as_array(frame)):
        if is_numbered:
            raise _matrix_or_edges_error("frame.set_axis(frame.index, axis=1)")
        raise _matrix_or_edges_error("frame.set_axis(frame.columns, axis=0)")


def _is_all_numeric(frame: Any) -> bool:
    if all(dtype.kind in "biuf" for dtype in set(frame.dtypes)):
        return True
    return all(column.dtype.kind == "b" or holds_numbers(column) for _, column in frame.items())


def _could_be_ends(frame: Any) -> bool:
    """Could the first two columns name nodes? Truth values and fractions could not."""
    ends = as_array(frame.iloc[:, :2])
    if ends.dtype.kind == "f":
        return bool((ends == ends.round()).all())
    return ends.dtype.kind != "b"


def _matrix_or_edges_error(cure_for_matrix: str) -> ValueError:
    return ValueError(
        "this frame could be either an adjacency matrix or a list of edges; for a matrix, pass "
        f"{cure_for_matrix}; {_AS_EDGES}"
    )


def _unmatched_labels_error(frame: Any) -> ValueError:
    if frame.index.has_duplicates or frame.columns.has_duplicates:
        return ValueError(
            "a frame that is a matrix needs one row and one column for each node, but some labels "
            "repeat; make them unique, or pass frame.to_numpy() to go by position"
        )
    stray = frame.index.symmetric_difference(frame.columns, sort=False).tolist()[0]
    return ValueError(
        f"a frame that is a matrix needs the same labels on its rows and columns, but {stray!r} "
        "is only on one side; to add what is missing, use nodes = frame.index.union(frame.columns) "
        f"and frame.reindex(index=nodes, columns=nodes, fill_value=0); {_AS_EDGES}"
    )
