"""Dense matrices as text, with labels above, at the side, both or neither."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from .._graph.convert.columns import is_weight_name, named_ends
from .._graph.edge_list import EdgeList
from .._utils.types import Floats
from .dense import as_dense, asymmetries, matrix_listing
from .labels import are_integers, as_cells, listing_of_cells, quoted
from .layout import is_konect
from .lines import SPACES, Line, Sample, filled_lines, filled_width, line_ending, split, with_cells
from .numbers import decimal_mark, is_number, read_numbers, spelled
from .options import Options
from .tables import Fit, Reading, Table

_MOST_TITLES = 5
_NO_VALUE = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_MISSING = ("NA", "N/A", "#N/A")  # As R and spreadsheets write NaN.
_WIDE = 8  # Columns of numbers, which few lists of edges have.
_WIDEST_EDGE = 3  # Two ends and a weight; a wider table is no list of edges unless told.


class _Row(NamedTuple):
    line: Line
    first: str
    cells: int
    filled: int


class _Grid(NamedTuple):
    """Where the square of values stands."""

    rows: list[_Row]
    has_side: bool  # A first column of labels.
    top: list[str] | None = None
    order: list[int] | None = None  # The row of each column, if labels tie them together.


def matrix_reading(sample: Sample, options: Options, is_asked: bool) -> Reading | None:
    def reading(fit: Fit, read: "partial[Table]") -> Reading:
        return Reading(Fit.CERTAIN if is_asked else fit, "a dense matrix", 'format="matrix"', read)

    width = max(map(len, sample.rows))
    is_numeric = all(map(_is_value, sample.rows[-1][1:][:50]))
    says_edges = options.weight not in ("weight", None) or is_konect(sample)
    if not is_asked and (says_edges or not is_numeric):
        return None
    lines = filled_lines(sample.data, sample.head.lines[0], options)
    rows = [_row(line, sample.delimiter) for line in islice(lines, width + _MOST_TITLES + 2)]
    is_whole = next(lines, None) is None
    start = next((at for at, row in enumerate(rows[:-1]) if not _is_title(row, rows[-1], width)), 0)
    rows = rows[min(start, _MOST_TITLES) :]
    names = [cell.strip() for cell in split(rows[0].line.text, sample.delimiter)]
    grid = _find_grid(rows, names, sample.delimiter, options) if is_whole else None
    remarks = sample.remarks_above(rows[0].line)
    above = (
        [x.strip() for x in split(remarks[-1].lstrip("#% "), sample.delimiter) if x]
        if remarks
        else []
    )
    if grid is not None and grid.top is None and not grid.has_side and len(above) == len(rows):
        # As numpy.savetxt writes a header. Words between spaces may be any remark.
        is_header = sample.delimiter != SPACES or named_ends(above)
        grid = grid._replace(top=above) if is_header else grid

    fit = _fit_of_oblong(rows, names, sample)
    if grid is None or (grid.top is None and fit == Fit.CERTAIN):
        fail = partial(_refuse_oblong, rows, names, is_whole)
        return reading(fit or Fit.POSSIBLE, fail) if fit or is_asked else None
    try:
        values, mark = _values(grid, sample.delimiter, options)
    except ValueError:
        if not (is_asked or grid.order or len(grid.rows) > _WIDEST_EDGE):
            return None
        fit = Fit.CERTAIN if grid.order else Fit.POSSIBLE
        return reading(fit, partial(_read, sample, grid, None, options))
    fit = _fit(grid, values)
    if fit == Fit.POSSIBLE and options.symmetrize and options.weight and not grid.has_side:
        fit = Fit.LIKELY  # Its lack of symmetry was all that spoke against it.
    read = partial(_read, sample, grid, (values, mark), options)
    return reading(fit or Fit.POSSIBLE, read) if fit or is_asked else None


def _row(line: Line, delimiter: str) -> _Row:
    cells = split(line.text, delimiter) or [""]
    return _Row(line, cells[0].strip(), len(cells), filled_width(cells))


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.strip() in _NO_VALUE + _MISSING


def _is_real(cell: str) -> bool:
    """A number written as a value is, and as a label seldom is."""
    return is_number(cell) and not cell.lstrip("-").isdecimal()


def _is_title(row: _Row, last: _Row, width: int) -> bool:
    if is_number(row.first):  # Only the size.
        return row.filled <= 2 < last.filled - 1 and row.first == str(last.filled)
    return bool(row.first) and (row.filled == 1 < width or abs(row.cells - last.cells) > 1)


def _find_grid(
    rows: list[_Row], names: list[str], delimiter: str, options: Options
) -> _Grid | None:
    """The numbers of rows and of cells leave at most one place for a square."""
    names, body = names[: rows[0].filled], rows[1:]

    def spans(rows: list[_Row], width: int) -> bool:
        return bool(rows) and all(row.filled <= width <= row.cells for row in rows)

    n = len(body)
    if options.header is not False and n:
        is_triangle = [row.filled - at for at, row in enumerate(body)] in ([1] * n, [2] * n)
        has_corner = len(names) == n + 1 and (not is_number(names[0]) or (options.header and n > 2))
        is_short = len(names) == n and max(row.filled for row in body) > n  # As R writes it.
        if (has_corner or is_short) and (spans(body, n + 1) or is_triangle):
            return _Grid(body, True, names[-n:], _order(names[-n:], body, names[0]))
        are_labels = options.header or not all(map(_is_real, names))
        if are_labels and len(names) == n == len(set(names) - {""}) and spans(body, n):
            return _Grid(body, False, names)
    if options.header:
        return None
    if spans(rows, n + 1):
        return _Grid(rows, False)
    has_labels = len({row.first for row in rows}) == n + 1
    has_labels = has_labels and not all(_is_real(row.first) for row in rows)
    return _Grid(rows, True) if has_labels and spans(rows, n + 2) else None


def _order(top: list[str], body: list[_Row], corner: str) -> list[int] | None:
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


def _values(grid: _Grid, delimiter: str, options: Options) -> tuple[Floats, str]:
    """The square, and its decimal mark."""
    n = len(grid.rows)

    def cells_of(row: _Row) -> list[str]:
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


def _fit(grid: _Grid, values: Floats) -> Fit | None:
    n, top = len(values), grid.top or []
    if grid.order is not None:
        return Fit.CERTAIN
    is_symmetric, is_hollow = not asymmetries(values).any(), not values.diagonal().any()
    is_triangular = not (np.triu(values, 1).any() and np.tril(values, -1).any())
    ends = values[:, : 2 - grid.has_side]
    has_fractions = bool((ends != np.rint(ends)).any())  # Where a list would have nodes.
    if any(map(is_weight_name, top)) and (n <= _WIDEST_EDGE or named_ends(top)):
        return None
    if grid.has_side and top and not (is_symmetric and n > 2):
        return Fit.POSSIBLE if n > _WIDEST_EDGE - 1 and not named_ends(top) else None
    if n == 1 or (n <= _WIDEST_EDGE and np.isnan(ends).any()):
        return None
    if is_symmetric and (n > _WIDEST_EDGE or has_fractions):
        return Fit.LIKELY if n == 2 and named_ends(top) else Fit.CERTAIN
    if is_symmetric and is_hollow and n == _WIDEST_EDGE:
        return Fit.LIKELY if named_ends(top) else Fit.CERTAIN
    if named_ends(top) and not (n > _WIDEST_EDGE and is_hollow):
        return None
    if not top and not grid.has_side and values.tolist() == [[0, 1], [1, 0]]:
        return None  # The same graph either way.
    is_pattern = bool(np.isin(values, (0, 1)).all())
    if is_hollow or (n > 2 and (is_symmetric or is_pattern or is_triangular)):
        return Fit.LIKELY
    if has_fractions and not grid.has_side:
        return Fit.LIKELY
    return Fit.POSSIBLE if n > _WIDEST_EDGE else None


def _fit_of_oblong(rows: list[_Row], names: list[str], sample: Sample) -> Fit | None:
    """For a table of numbers that holds no square."""
    side = {row.first for row in rows[1:]}
    if len(names) <= _WIDEST_EDGE or not side:
        return None
    if not any(map(is_number, side)) and len(side & set(names)) > max(1, len(side) / 2):
        return Fit.CERTAIN
    has_fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9].*", x) for x in sample.rows[-1][:2])
    is_like_matrix = has_fractions or not names[0] or len(names) > max(len(rows) - 2, _WIDE)
    return Fit.POSSIBLE if is_like_matrix and not named_ends(names) else None


def _refuse_oblong(rows: list[_Row], names: list[str], is_whole: bool) -> Table:
    width = rows[-1].cells
    odd = next((row for row in rows[1:] if row.cells != width), None)
    raise ValueError(
        f"its rows differ in length, as lines {odd.line.number} and {rows[-1].line.number} do; "
        "correct them"
        if odd
        else f"it is not square, with {'' if is_whole else 'over '}{len(rows)} lines of {width} "
        "cells; give it a row and a column for each node"
    )


def _read(
    sample: Sample, grid: _Grid, parsed: tuple[Floats, str] | None, options: Options
) -> Table:
    values, mark = parsed or _values(grid, sample.delimiter, options)
    n, side = len(values), [row.first for row in grid.rows]
    if grid.has_side and grid.top and grid.order is None:
        is_renamed = set(side).isdisjoint(grid.top) and not asymmetries(values).any()
        is_counted = side in ([str(at + 1) for at in range(n)], list(map(str, range(n))))
        if not (is_renamed or is_counted):
            raise ValueError(
                f"its rows {side[:3]} and its columns {grid.top[:3]} do not name the same nodes; "
                "give both the same labels"
            )
    names = side if grid.has_side else grid.top
    if grid.has_side and grid.top and grid.order is None and all(map(is_number, side)):
        # The rows are merely counted. R counts the columns too, as V1 and so on.
        names = side if grid.top == [f"V{label}" for label in side] else grid.top
    nodes = np.arange(n, dtype=np.int32)
    labelled = listing_of_cells(names or list(map(str, nodes)), nodes, nodes, np.zeros(n))
    if len(labelled.labels) < n:
        twice = labelled.labels[int(np.bincount(labelled.u).argmax())]
        raise ValueError(f"two rows have the label {twice!r}; give each node its own")
    entries = matrix_listing(values, [labelled.labels[at] for at in labelled.u], options)
    listing = labelled._replace(
        u=labelled.u[entries.u],
        v=labelled.u[entries.v],
        weights=entries.weights,
        place=lambda at: f"line {grid.rows[entries.u[at]].line.number}",
    )

    def rewrite(weights: Floats) -> bytes:
        ending, columns = line_ending(sample.data), np.argsort(grid.order or range(n))
        texts = [sample.data[: grid.rows[0].line.offset].decode()]
        starts = np.searchsorted(entries.u, np.arange(n + 1))
        for i, row in enumerate(grid.rows):
            own = slice(starts[i], starts[i + 1])
            places = (columns[entries.v[own]] + grid.has_side).tolist()
            cells = (spelled(x, mark, sample.delimiter) for x in weights[own].tolist())
            changes = dict(zip(places, cells, strict=True))
            texts.append(with_cells(row.line.text, sample.delimiter, changes) + ending)
        return "".join(texts).encode()

    return Table(listing, rewrite, is_dense=True)


def write_dense_text(graph: EdgeList, stream: BinaryIO, delimiter: str, apostrophes: bool) -> None:
    """As pandas writes it; between spaces as R does, or as NumPy does if nodes are 0 to n - 1."""
    matrix, n = as_dense(graph), graph.n_nodes
    cells = [
        quoted(cell, delimiter, is_one_line=True) for cell in as_cells(graph.labels, apostrophes)
    ]
    is_numbered = are_integers(graph.labels) and list(graph.labels) == list(range(n))
    is_clear = n > _WIDEST_EDGE or (n == _WIDEST_EDGE and not matrix.diagonal().any())
    is_bare = delimiter == SPACES and is_numbered and is_clear
    if not is_bare:
        corner = ['""' if delimiter == SPACES else ""] if n else ["# no nodes"]
        stream.write(f"{delimiter.join(corner + cells)}\n".encode())
    for cell, row in zip(cells, matrix, strict=True):
        values = [repr(x) if x else "0" for x in row.tolist()]
        stream.write(f"{delimiter.join([cell] * (not is_bare) + values)}\n".encode())
