"""Tables of points, a row each, for a kernel graph."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._graph.convert.columns import plain, position_of
from .._utils.types import Floats
from .delimiters import sample_of
from .dense import load_npy
from .formats import TEXT_TABLES
from .labels import listing_of_cells
from .limits import check_line_lengths
from .lines import filled_lines, read_head, split
from .numbers import is_number, read_numbers
from .options import Options
from .sources import Source, naming
from .streams import as_utf8

# A column of numbers under such a name is hardly a coordinate.
_NOT_COORDINATES = ("id", "index", "name", "label", "labels", "class", "target", "cluster")


class Points(NamedTuple):
    coordinates: Floats
    labels: Sequence[Hashable] | None = None


def read_point_table(source: Source, options: Options, columns: Sequence[str] | None) -> Points:
    """`columns` picks the coordinates, and `options.source` the column of labels."""
    with naming(source.path):
        if source.kind == "npy":
            array = load_npy(source.data)
            array = array[:, None] if array.ndim == 1 else array
            names = range(array.shape[1] if array.ndim == 2 else 0)
            picked = [position_of(names, "columns", column) for column in columns or ()]
            return Points(array[:, picked] if picked else array)
        if source.kind not in TEXT_TABLES:
            raise ValueError(f"points are read from text tables and .npy, not {source.kind}")
        return _read_text(as_utf8(source.data, options.encoding), options, columns)


def _read_text(data: bytes, options: Options, columns: Sequence[str] | None) -> Points:
    check_line_lengths(data)
    if not (head := read_head(data, options)).lines:
        raise ValueError("the file lists no points; export it again")
    delimiter = sample_of(data, head, options).delimiter
    lines = list(filled_lines(data, head.lines[0], options))
    rows = [[cell.strip() for cell in split(line.text, delimiter)] for line in lines]
    names: list[Hashable] = list(range(len(rows[-1])))
    if _has_header(rows, options):
        header, lines = rows.pop(0), lines[1:]
        names = [*[""] * (len(header) == len(names) - 1), *header]  # R names no row names.
    if not rows:
        raise ValueError("the file lists no points, only a header; export it again")
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(names):
            raise ValueError(
                f"line {line.number} has {len(row)} cells where others have {len(names)}; correct "
                "or remove it, or pass delimiter="
            )
    naming_column, picked = _roles(names, rows, options, columns)

    def place(cell: int) -> str:
        row, column = divmod(cell, len(picked))
        return f"line {lines[row].number}, column {names[picked[column]]!r},"

    cells = [row[at] for row in rows for at in picked]
    cure = "fill it in, or list the coordinates with columns="
    coordinates = read_numbers(cells, options.decimal, delimiter, place, cure, "coordinate")
    labels = None if naming_column is None else _labels([row[naming_column] for row in rows])
    return Points(coordinates.reshape(len(rows), -1), labels)


def _has_header(rows: list[list[str]], options: Options) -> bool:
    if options.header is not None:
        return options.header
    first, last = rows[0], rows[-1]
    if len(first) == len(last) - 1 or any(
        is_number(b) and not is_number(a) for a, b in zip(first, last, strict=False)
    ):
        return True
    if len(first) > 1 and first == [str(at) for at in range(len(first))]:
        raise ValueError(
            "the first row, 0, 1 and so on, could be a point or pandas' names of the columns; "
            "pass header=True or header=False"
        )
    return False


def _roles(
    names: list[Hashable], rows: list[list[str]], options: Options, columns: Sequence[str] | None
) -> tuple[int | None, list[int]]:
    """The column of labels, and those of the coordinates."""
    filled = [at for at in range(len(names)) if any(row[at] for row in rows)] or [0]
    naming_column, first = None, filled[0]
    if options.source is not None:
        naming_column = position_of(names, "source", options.source)
    elif names[first] == "" or (columns is None and not any(is_number(row[first]) for row in rows)):
        naming_column = first
    if columns is not None:
        return naming_column, [position_of(names, "columns", column) for column in columns]
    picked = [at for at in filled if at != naming_column]
    doubtful = [
        at
        for at in picked
        if plain(names[at]) in _NOT_COORDINATES or not any(is_number(row[at]) for row in rows)
    ]
    if doubtful or not picked:
        others = ",".join(str(names[at]) for at in picked if at not in doubtful)
        raise ValueError(
            f"the columns {[names[at] for at in doubtful] or names} do not look like coordinates; "
            f"list those with columns={others or '...'}, and name a column of labels with source="
        )
    return naming_column, picked


def _labels(cells: list[str]) -> Sequence[Hashable]:
    rows = np.arange(len(cells))
    listing = listing_of_cells(cells, rows, rows, np.ones(len(rows)))
    if len(listing.labels) < len(cells):
        repeated = listing.labels[int(np.bincount(listing.u).argmax())]
        raise ValueError(
            f"several points have the label {repeated!r}; name a column of unique ones with "
            "source=, or list the coordinates with columns= to have the points numbered"
        )
    return tuple(listing.labels[at] for at in listing.u.tolist())
