"""Where the square of a dense matrix stands in a text table, and its values."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.types import Floats
from ..columns.cells import count_rows
from ..files.options import Options
from .lines import Line, filled_width, split
from .numbers import decimal_mark, is_number, read_numbers

_NO_VALUE = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_MISSING = ("NA", "N/A", "n/a", "#N/A")  # As R and spreadsheets write NaN.
_NUMBER_FOR = dict.fromkeys(_NO_VALUE, "0") | dict.fromkeys(_MISSING, "nan")


class Row(NamedTuple):
    """The shape of a line, which is all that is needed to find the square."""

    line: Line
    first: str  # The first cell, trimmed.
    cells: int  # The number of cells.
    filled: int  # The same without the empty ones at the end.


class Grid(NamedTuple):
    """Where the square of values stands."""

    rows: list[Row]
    has_side: bool  # The first column holds labels.
    top: list[str] | None = None  # The labels above the columns.
    order: list[int] | None = None  # The row of each column, if labels tie them together.

    @property
    def first_column(self) -> int:
        """The position of the first value in each row."""
        return 1 if self.has_side else 0


def row_of(line: Line, delimiter: str) -> Row:
    cells = split(line.text, delimiter) or [""]
    return Row(line, cells[0].strip(), len(cells), filled_width(cells))


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.strip() in _NUMBER_FOR


def _is_real(cell: str) -> bool:
    """Is this a number but no plain integer? Values are often written so, and labels seldom."""
    return is_number(cell) and not cell.lstrip("-").isdecimal()


def find_grid(rows: list[Row], names: list[str], delimiter: str, options: Options) -> Grid | None:
    """Find the square among the rows, the first of which has the cells `names`.

    The numbers of rows and of cells leave at most one place for a square.
    """
    if options.header is not False and len(rows) > 1:
        grid = _grid_below_header(names[: rows[0].filled], rows[1:], delimiter, options)
        if grid is not None:
            return grid
    if options.header:
        return None
    n = len(rows)
    if _have_width(rows, n):
        return Grid(rows, has_side=False)
    side = {row.first for row in rows}
    has_labels = len(side) == n and not all(map(_is_real, side))
    if has_labels and _have_width(rows, n + 1):
        return Grid(rows, has_side=True)
    return None


def _grid_below_header(
    names: list[str], body: list[Row], delimiter: str, options: Options
) -> Grid | None:
    """Return the square in `body`, if `names` can be the labels of its columns."""
    n = len(body)
    has_corner = _has_corner(names, body, delimiter, options)
    lacks_corner = len(names) == n and max(row.filled for row in body) > n  # R writes it so.
    # Each row of a lower triangle is one cell longer than the last, with or without the diagonal.
    is_triangle = [row.filled - at for at, row in enumerate(body)] in ([1] * n, [2] * n)
    if (has_corner or lacks_corner) and (_have_width(body, n + 1) or is_triangle):
        top = names[-n:]
        return Grid(body, has_side=True, top=top, order=_rows_of_columns(top, body, names[0]))

    may_be_labels = options.header or not all(map(_is_real, names))
    names_each_column = len(names) == n == len(set(names) - {""})
    if may_be_labels and names_each_column and _have_width(body, n):
        return Grid(body, has_side=False, top=names)
    return None


def _have_width(rows: list[Row], width: int) -> bool:
    """Has every row this many cells, give or take empty ones at its end?"""
    return bool(rows) and all(row.filled <= width <= row.cells for row in rows)


def _has_corner(names: list[str], body: list[Row], delimiter: str, options: Options) -> bool:
    """Is the first row a cell above the labels at the side, and then a label for each column?"""
    if len(names) != len(body) + 1:
        return False
    if is_number(names[0]) and not (options.header and len(body) > 2):
        return False
    if options.header is None and names[1:] == [row.first for row in body]:
        return _are_labels(names, body, delimiter)
    return True


def _are_labels(names: list[str], body: list[Row], delimiter: str) -> bool:
    """Does a first row that equals the first column hold labels?

    A symmetric matrix without labels also starts so, if its diagonal is blank.
    """
    corner, *top = names
    if len(top) < 2 or not all(map(is_number, top)) or count_rows(top, fewest=2):
        return True
    diagonal = (_cell_at(row, at, delimiter) for at, row in enumerate(body, 1))
    has_blank_diagonal = is_value(corner) and not any(map(is_number, diagonal))
    has_reals = any(map(_is_real, top))
    has_repeats = len(set(top)) < len(top)
    if has_repeats or (has_blank_diagonal and has_reals):
        return False
    if has_blank_diagonal or has_reals:
        raise ValueError(
            "the first row and column of this matrix could be labels or values; pass header=True "
            "if they are labels, or header=False"
        )
    return True


def _cell_at(row: Row, at: int, delimiter: str) -> str:
    cells = split(row.line.text, delimiter)
    return cells[at] if at < len(cells) else ""


def _rows_of_columns(top: list[str], body: list[Row], corner: str) -> list[int] | None:
    """Return the row that each column stands for, or None if their labels do not match.

    The same labels may come in any order. Columns that are in the order of the rows may also have
    the labels as R respells them, or be merely counted.
    """
    side = [row.first for row in body]
    if len(side) == 1 and corner not in ("", side[0]):
        return None
    row_of_label = {label: at for at, label in enumerate(side)}
    if row_of_label.keys() == set(top) and len(row_of_label) == len(side):
        return [row_of_label[name] for name in top]
    for at, (name, label) in enumerate(zip(top, side, strict=True), 1):
        respelled = re.sub(r"\W", ".", label)
        is_counted = name in (f"V{at}", f"X{at}", str(at - 1)) and not is_number(label)
        if name not in (label, respelled, f"X{respelled}") and not is_counted:
            return None
    return list(range(len(side)))


def read_values(grid: Grid, delimiter: str, options: Options) -> tuple[Floats, str]:
    """Return the square, with its columns in the order of its rows, and its decimal mark."""
    n = len(grid.rows)

    def cells_of(row: Row) -> list[str]:
        return split(row.line.text, delimiter)[grid.first_column :][:n]

    def place(row: int, _column: int = 0) -> str:
        return f"line {grid.rows[row].line.number}"

    def all_cells() -> Iterator[str]:
        """Yield n cells for every row, so that the position of a cell tells its row."""
        for row in grid.rows:
            cells = cells_of(row)
            yield from cells + [""] * (n - len(cells))

    has_commas = any("," in "".join(cells_of(row)) for row in grid.rows if "," in row.line.text)
    if options.decimal:
        mark = options.decimal
    elif has_commas:
        mark = decimal_mark(all_cells(), delimiter, lambda cell: place(cell // n))
    else:
        mark = "."

    values = np.zeros((n, n))
    columns = np.array(grid.order or range(n))
    for i, row in enumerate(grid.rows):
        cells = [_NUMBER_FOR.get(text, text) for text in map(str.strip, cells_of(row))]
        numbers = read_numbers(cells, mark, delimiter, partial(place, i), "correct it")
        values[i, columns[: len(cells)]] = numbers
    # A node's likeness to itself is often left undefined, or is infinite as a Fisher z.
    np.fill_diagonal(values, np.where(np.isfinite(values.diagonal()), values.diagonal(), 0))
    return values, mark
