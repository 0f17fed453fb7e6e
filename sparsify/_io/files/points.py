"""Tables of points, a row each, for a kernel graph."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..._runtime.warning import warn
from ..._unformed.kernel.points import PointTable
from ..columns.edges import position_of
from ..columns.points import choose_point_columns
from ..columns.totals import totals_among
from ..formats.dense import load_npy
from ..tables.column_tables import ColumnTable
from ..tables.lines import Sample
from ..tables.number_tables import number_table
from .opening import open_table
from .options import Options
from .sources import Source


def read_point_table(
    source: Source, options: Options, columns: Sequence[str] | None, drops_incomplete: bool
) -> PointTable:
    """Read points. `columns` picks the coordinates, and `options.source` the column of labels."""
    if source.kind == "npy":
        points = _points_of_array(load_npy(source.data), columns)
        return _complete_points(points, "row {}".format, drops_incomplete)

    table, options = open_table(source, options, "points")
    sizes: list[int] = []  # word2vec writes the numbers of points and coordinates above its table.
    if isinstance(table, Sample):
        table, sizes = number_table(table, options)
    asked_labels = options.source
    has_one_extra_column = sizes[1:] == [len(table.names) - 1]
    if asked_labels is None and has_one_extra_column:
        asked_labels = 0
    label_column, picked = choose_point_columns(table, asked_labels, columns)
    values = table.numbers(
        picked, "coordinate", "correct it, or list the coordinates with columns="
    )
    if sizes and sizes[0] != len(values):
        warn(
            f"the first line, {' '.join(map(str, sizes))}, was skipped as the table's size, but "
            f"{len(values):,} points follow; check that the file is whole"
        )
    labels = range(len(values)) if label_column is None else row_labels(table, label_column)
    points = PointTable(values, [table.names[at] for at in picked], labels)
    _warn_of_totals(points, table)
    return _complete_points(points, table.place, drops_incomplete)


def _points_of_array(array: np.ndarray, columns: Sequence[str] | None) -> PointTable:
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise ValueError(
            f"points need a row each, but the array has shape {array.shape}; reshape it"
        )
    names = range(array.shape[1])
    picked = [position_of(names, "columns", column) for column in columns or names]
    coordinates = array[:, picked] if columns else array
    return PointTable(coordinates, picked, range(len(array)))


def row_labels(table: ColumnTable, at: int) -> Sequence[Hashable]:
    """Return the labels in this column, which must all differ."""
    listing = table.row_names(at)
    if len(listing.labels) < len(listing.u):
        repeated = listing.labels[int(np.bincount(listing.u).argmax())]
        raise ValueError(
            f"several rows have the label {repeated!r}; name a column of unique ones with "
            "source=, or list the coordinates with columns= to have the points numbered"
        )
    return tuple(listing.labels[row] for row in listing.u.tolist())


def _complete_points(
    points: PointTable, place: Callable[[int], str], drops_incomplete: bool
) -> PointTable:
    """Return the points that have all coordinates. Others are an error unless they may be dropped.

    `place` says where a row stands in the file.
    """
    is_missing = np.isnan(points.coordinates)
    is_incomplete = is_missing.any(axis=1)
    if not is_incomplete.any():
        return points
    has_complete_rows = not is_incomplete.all()
    if drops_incomplete and has_complete_rows:
        kept = np.flatnonzero(~is_incomplete)
        labels = tuple(points.labels[at] for at in kept.tolist())
        return PointTable(points.coordinates[kept], points.columns, labels)

    row, column = divmod(int(is_missing.argmax()), is_missing.shape[1])
    cure = "fill it in, or list the other coordinates with columns="
    if has_complete_rows:
        cure = f"pass --drop-incomplete to drop such rows ({is_incomplete.sum():,}), {cure}"
    raise ValueError(f"{place(row)}, column {points.columns[column]!r}, has no coordinate; {cure}")


def _warn_of_totals(points: PointTable, table: ColumnTable) -> None:
    """Warn of a row or a column that looks like the sum of the others."""
    values = points.coordinates
    if (row := totals_among(values, points.labels)) is not None:
        label = "" if isinstance(points.labels, range) else f", {points.labels[row]!r},"
        warn(
            f"{table.place(row)}{label} looks like the totals of the other rows, but was read as "
            "a point; remove it if so"
        )
    if (column := totals_among(values.T, points.columns)) is not None:
        others = ",".join(str(name) for at, name in enumerate(points.columns) if at != column)
        warn(
            f"the column {points.columns[column]!r} looks like the totals of the others, but was "
            f'read as a coordinate; pass columns="{others}" if so'
        )
