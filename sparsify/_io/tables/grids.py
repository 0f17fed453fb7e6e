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


class Row(NamedTuple):
    line: Line
    first: str
    cells: int
    filled: int


class Grid(NamedTuple):
    """Where the square of values stands."""

    rows: list[Row]
    has_side: bool  # A first column of labels.
    top: list[str] | None = None
    order: list[int] | None = None  # The row of each column, if labels tie them together.


def row_of(line: Line, delimiter: str) -> Row:
    cells = split(line.text, delimiter) or [""]
    return Row(line, cells[0].strip(), len(cells), filled_width(cells))


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.strip() in _NO_VALUE + _MISSING


def _is_real(cell: str) -> bool:
    """A number written as a value is, and as a label seldom is."""
    return is_number(cell) and not cell.lstrip("-").isdecimal()


def find_grid(rows: list[Row], names: list[str], delimiter: str, options: Options) -> Grid | None:
    """The numbers of rows and of cells leave at most one place for a square."""
    names, body = names[: rows[0].filled], rows[1:]

    def spans(rows: list[Row], width: int) -> bool:
        return bool(rows) and all(row.filled <= width <= row.cells for row in rows)

    n = len(body)
    if options.header is not False and n:
        is_triangle = [row.filled - at for at, row in enumerate(body)] in ([1] * n, [2] * n)
        has_corner = len(names) == n + 1 and (not is_number(names[0]) or (options.header and n > 2))
        if has_corner and options.header is None and names[1:] == [row.first for row in body]:
            has_corner = _are_labels(names, body, delimiter)
        is_short = len(names) == n and max(row.filled for row in body) > n  # As R writes it.
        if (has_corner or is_short) and (spans(body, n + 1) or is_triangle):
            return Grid(body, True, names[-n:], _order(names[-n:], body, names[0]))
        are_labels = options.header or not all(map(_is_real, names))
        if are_labels and len(names) == n == len(set(names) - {""}) and spans(body, n):
            return Grid(body, False, names)
    if options.header:
        return None
    if spans(rows, n + 1):
        return Grid(rows, False)
    has_labels = len({row.first for row in rows}) == n + 1
    has_labels = has_labels and not all(_is_real(row.first) for row in rows)
    return Grid(rows, True) if has_labels and spans(rows, n + 2) else None


def _are_labels(names: list[str], body: list[Row], delimiter: str) -> bool:
    """A symmetric matrix with a blank diagonal also starts with a row like its first column."""
    corner, *top = names
    if len(top) < 2 or not all(map(is_number, top)) or count_rows(top, fewest=2):
        return True
    diagonal = (split(row.line.text, delimiter)[at : at + 1] for at, row in enumerate(body, 1))
    is_blank = is_value(corner) and not any(is_number("".join(cell)) for cell in diagonal)
    are_reals = any(map(_is_real, top))
    if len(set(top)) < len(top) or (is_blank and are_reals):
        return False
    if is_blank or are_reals:
        raise ValueError(
            "the first row and column of this matrix could be labels or values; pass header=True "
            "if they are labels, or header=False"
        )
    return True


def _order(top: list[str], body: list[Row], corner: str) -> list[int] | None:
    """None unless the columns have the labels of the rows, perhaps as R respells them."""
    side = [row.first for row in body]
    if len(side) == 1 and corner not in ("", side[0]):
        return None
    rows = {label: at for at, label in enumerate(side)}
    if rows.keys() == set(top) and len(rows) == len(side):
        return [rows[name] for name in top]
    for at, (name, label) in enumerate(zip(top, side, strict=True), 1):
        respelled = re.sub(r"\W", ".", label)
        is_counted = name in (f"V{at}", f"X{at}", str(at - 1)) and not is_number(label)
        if name not in (label, respelled, f"X{respelled}") and not is_counted:
            return None
    return list(range(len(side)))


def read_values(grid: Grid, delimiter: str, options: Options) -> tuple[Floats, str]:
    """The square, and its decimal mark."""
    n = len(grid.rows)

    def cells_of(row: Row) -> list[str]:
        return split(row.line.text, delimiter)[grid.has_side :][:n]

    def place(at: int) -> str:
        return f"line {grid.rows[at // n].line.number}"

    def all_cells() -> Iterator[str]:
        return (cell for row in grid.rows for cell in (cells_of(row) + [""] * n)[:n])

    has_commas = any("," in "".join(cells_of(row)) for row in grid.rows if "," in row.line.text)
    mark = options.decimal or (decimal_mark(all_cells(), delimiter, place) if has_commas else ".")
    values, columns = np.zeros((n, n)), np.array(grid.order or range(n))
    for i, row in enumerate(grid.rows):
        cells = [
            "0" if text in _NO_VALUE else "nan" if text in _MISSING else text
            for text in map(str.strip, cells_of(row))
        ]
        where = partial(lambda first, at: place(first + at), i * n)
        values[i, columns[: len(cells)]] = read_numbers(cells, mark, delimiter, where, "correct it")
    # A node's likeness to itself is often left undefined, or is infinite as a Fisher z.
    np.fill_diagonal(values, np.where(np.isfinite(values.diagonal()), values.diagonal(), 0))
    return values, mark
