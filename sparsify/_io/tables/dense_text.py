"""Dense matrices as text, with labels above, at the side, both or neither.

A small square of numbers could as well be a list of edges: three rows of three may be three
weighted edges. So the matrix is offered as a `Reading`, with a `Fit` that says how far its labels,
symmetry, diagonal and values speak for it, and `readings.py` decides. `grids.py` finds the square.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import BinaryIO

import numpy as np

from ..._graph.network import AnyEdges
from ..._runtime.types import Floats
from ..columns.cells import count_rows
from ..columns.ends import SEARCHED_COLUMNS
from ..columns.names import is_weight_name, named_ends
from ..files.options import Options
from ..formats.dense import as_dense, asymmetries, matrix_listing
from .grids import Grid, Row, find_grid, is_value, read_values, row_of
from .headers import Body, count_titles
from .labels import are_integers, as_cells, listing_of_cells, quoted
from .layout import is_konect
from .lines import (
    SPACES,
    Sample,
    filled_lines,
    filled_width,
    line_ending,
    split,
    whole_numbers,
    with_cells,
)
from .numbers import is_number, spelled
from .tables import Fit, Reading, Table

# So many lines are read beyond the width, so that a message can count the rows of an oblong table.
_EXTRA_LINES = 7
WIDEST_EDGE = 3  # Two ends and a weight; a wider table is no list of edges unless told.


def matrix_reading(sample: Sample, options: Options, is_asked: bool) -> Reading | None:
    """Offer to read the table as a matrix. Returns None if it is not like one, unless `is_asked`.

    A table that looks like a faulty matrix gets a reading that raises the fault.
    """

    def offer(fit: Fit | None, read: Callable[[], Table]) -> Reading | None:
        if is_asked:
            fit = Fit.CERTAIN
        if fit is None:
            return None
        return Reading(fit, "a dense matrix", 'format="matrix"', read)

    width = max(map(len, sample.rows))
    is_numeric = all(map(is_value, sample.rows[-1][1:50]))
    says_edges = options.weight not in ("weight", None) or is_konect(sample)
    if not is_asked and (says_edges or not is_numeric):
        return None

    first_line = sample.head.lines[_first_row_of_matrix(sample)]
    lines = filled_lines(sample.data, first_line, options)
    rows = [row_of(line, sample.delimiter) for line in islice(lines, width + _EXTRA_LINES)]
    is_whole = next(lines, None) is None
    names = [cell.strip() for cell in split(rows[0].line.text, sample.delimiter)]
    grid = find_grid(rows, names, sample.delimiter, options) if is_whole else None
    if grid is not None and grid.top is None and not grid.has_side:
        grid = grid._replace(top=_header_in_comment(sample, rows))

    oblong_fit = _fit_of_oblong(rows, names, sample)
    if grid is None or (grid.top is None and oblong_fit == Fit.CERTAIN):
        return offer(oblong_fit, partial(_refuse_oblong, rows, is_whole))
    try:
        values, mark = read_values(grid, sample.delimiter, options)
    except ValueError:
        # If this reading is taken, it meets the same error again and reports it.
        return offer(_fit_of_unreadable(grid), partial(_read, sample, grid, None, options))
    fit = _fit_of_square(grid, values)
    may_be_asymmetric = options.symmetrize or options.directed
    if fit == Fit.POSSIBLE and may_be_asymmetric and options.weight and not grid.has_side:
        fit = Fit.LIKELY  # Its lack of symmetry was all that spoke against it.
    return offer(fit, partial(_read, sample, grid, (values, mark), options))


def _first_row_of_matrix(sample: Sample) -> int:
    """Return the position of the first row below any titles and any line that gives the size."""
    body = Body.of(sample.rows)
    top = count_titles(sample, body)
    sizes = whole_numbers(sample.rows[top]) or []
    width = filled_width(sample.rows[-1])
    if len(sizes) in (1, 2) and sizes[0] == width > 3:
        return count_titles(sample, body, top + 1)
    return top


def _header_in_comment(sample: Sample, rows: list[Row]) -> list[str] | None:
    """Return the labels in the comment above the rows, where numpy.savetxt writes a header."""
    remarks = sample.remarks_above(rows[0].line)
    if not remarks:
        return None
    cells = split(remarks[-1].lstrip("#% "), sample.delimiter)
    names = [cell.strip() for cell in cells if cell]
    if len(names) != len(rows):
        return None
    if sample.delimiter == SPACES and not named_ends(names):
        return None  # Words between spaces may be any remark.
    return names


def _fit_of_square(grid: Grid, values: Floats) -> Fit | None:
    """Judge how far a square of numbers is a matrix. None means that it is a list of edges."""
    if grid.order is not None:
        return Fit.CERTAIN  # The rows and the columns have the same labels.
    n = len(values)
    top = grid.top or []
    names_ends = named_ends(top) is not None
    is_wide = n > WIDEST_EDGE
    is_symmetric = not asymmetries(values).any()
    has_zero_diagonal = not values.diagonal().any()
    is_triangular = not (np.triu(values, 1).any() and np.tril(values, -1).any())
    # A list of edges would have its nodes in the first two columns of the file.
    ends = values[:, :1] if grid.has_side else values[:, :2]
    has_fractions = bool((ends != np.rint(ends)).any())

    if any(map(is_weight_name, top)) and (not is_wide or names_ends):
        return None
    if grid.has_side and top and not (is_symmetric and n > 2):
        return Fit.POSSIBLE if n >= WIDEST_EDGE and not names_ends else None
    if n == 1 or (not is_wide and np.isnan(ends).any()):
        return None
    starts_with_gap = not grid.rows[0].first  # No list of edges begins so.
    if is_symmetric and (is_wide or has_fractions or starts_with_gap):
        return Fit.LIKELY if n == 2 and names_ends else Fit.CERTAIN
    if is_symmetric and has_zero_diagonal and n == WIDEST_EDGE:
        return Fit.LIKELY if names_ends else Fit.CERTAIN
    if names_ends and not (is_wide and has_zero_diagonal):
        return None
    if not top and not grid.has_side and values.tolist() == [[0, 1], [1, 0]]:
        return None  # It is the same graph either way.
    is_pattern = bool(np.isin(values, (0, 1)).all())
    if has_zero_diagonal or (n > 2 and (is_symmetric or is_pattern or is_triangular)):
        return Fit.LIKELY
    if has_fractions and not grid.has_side:
        return Fit.LIKELY
    return Fit.POSSIBLE if is_wide else None


def _fit_of_unreadable(grid: Grid) -> Fit | None:
    """Judge a square whose cells could not be read as numbers, by its labels and its size."""
    if grid.order:
        return Fit.CERTAIN
    return Fit.POSSIBLE if len(grid.rows) > WIDEST_EDGE else None


def _fit_of_oblong(rows: list[Row], names: list[str], sample: Sample) -> Fit | None:
    """Judge how far a table of numbers that holds no square was meant as a matrix."""
    side = {row.first for row in rows[1:]}
    if len(names) <= WIDEST_EDGE or not side:
        return None
    top_repeats_side = len(side & set(names)) > max(1, len(side) / 2)
    if top_repeats_side and not any(map(is_number, side)):
        return Fit.CERTAIN
    ends = sample.rows[-1][:2]
    has_fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9].*", cell) for cell in ends)
    has_empty_corner = not names[0]
    is_wide = len(names) > max(len(rows) - 2, SEARCHED_COLUMNS)
    if (has_fractions or has_empty_corner or is_wide) and not named_ends(names):
        return Fit.POSSIBLE
    return None


def _refuse_oblong(rows: list[Row], is_whole: bool) -> Table:
    width = rows[-1].cells
    for row in rows[1:]:
        if row.cells != width:
            raise ValueError(
                f"its rows differ in length, as lines {row.line.number} and "
                f"{rows[-1].line.number} do; correct them"
            )
    count = f"{len(rows)}" if is_whole else f"over {len(rows)}"
    raise ValueError(
        f"it is not square, with {count} lines of {width} cells; give it a row and a column for "
        "each node"
    )


def _read(sample: Sample, grid: Grid, parsed: tuple[Floats, str] | None, options: Options) -> Table:
    """Read the square as a graph. `parsed` is what `read_values` gave, if it has succeeded."""
    values, mark = parsed or read_values(grid, sample.delimiter, options)
    n = len(values)
    nodes = np.arange(n, dtype=np.int32)
    names = _node_names(grid, values) or list(map(str, nodes))
    labelled = listing_of_cells(names, nodes, nodes, np.zeros(n))
    node_of_row = labelled.u
    if len(labelled.labels) < n:
        twice = labelled.labels[int(np.bincount(node_of_row).argmax())]
        raise ValueError(f"two rows have the label {twice!r}; give each node its own")
    entries = matrix_listing(values, [labelled.labels[node] for node in node_of_row], options)
    listing = labelled._replace(
        u=node_of_row[entries.u],
        v=node_of_row[entries.v],
        weights=entries.weights,
        place=lambda at: f"line {grid.rows[entries.u[at]].line.number}",
    )

    def rewrite(weights: Floats) -> bytes:
        ending = line_ending(sample.data)
        cell_of_column = np.argsort(grid.order or range(n)) + grid.first_column
        row_starts = np.searchsorted(entries.u, np.arange(n + 1))
        texts = [sample.data[: grid.rows[0].line.offset].decode()]
        for i, row in enumerate(grid.rows):
            in_row = slice(row_starts[i], row_starts[i + 1])
            places = cell_of_column[entries.v[in_row]].tolist()
            cells = (spelled(weight, mark, sample.delimiter) for weight in weights[in_row].tolist())
            changes = dict(zip(places, cells, strict=True))
            texts.append(with_cells(row.line.text, sample.delimiter, changes) + ending)
        return "".join(texts).encode()

    return Table(listing, rewrite, is_dense=True)


def _node_names(grid: Grid, values: Floats) -> list[str] | None:
    """Return a name for each row, from the side or the top, or None if the square has neither."""
    if not grid.has_side:
        return grid.top
    side = [row.first for row in grid.rows]
    if not grid.top or grid.order is not None:
        return side

    # The side and the top have different labels.
    is_renamed = set(side).isdisjoint(grid.top) and not asymmetries(values).any()
    if not (is_renamed or count_rows(side, fewest=0)):
        row, column = max(zip(side, grid.top, strict=True), key=lambda pair: pair[0] != pair[1])
        raise ValueError(
            f"its rows and columns do not name the same nodes, with {row!a} for {column!a}; "
            "give both the same labels"
        )
    if not all(map(is_number, side)):
        return side
    # The rows are merely counted. R counts the columns too, as V1 and so on.
    return side if grid.top == [f"V{label}" for label in side] else grid.top


def write_dense_text(graph: AnyEdges, stream: BinaryIO, delimiter: str, apostrophes: bool) -> None:
    """Write the matrix as pandas does, or as R does if spaces are the delimiter.

    Between spaces, the nodes 0 to n - 1 get no labels, as NumPy writes a matrix, unless the result
    could be taken for a list of edges.
    """
    matrix = as_dense(graph)
    n = graph.n_nodes
    labels = [
        quoted(cell, delimiter, is_one_line=True) for cell in as_cells(graph.labels, apostrophes)
    ]
    is_numbered = are_integers(graph.labels) and list(graph.labels) == list(range(n))
    is_unlike_edges = n > WIDEST_EDGE or (n == WIDEST_EDGE and not matrix.diagonal().any())
    has_labels = not (delimiter == SPACES and is_numbered and is_unlike_edges)

    def write_row(cells: list[str]) -> None:
        stream.write(f"{delimiter.join(cells)}\n".encode())

    if n == 0:
        write_row(["# no nodes"])
    elif has_labels:
        corner = '""' if delimiter == SPACES else ""
        write_row([corner, *labels])
    for label, row in zip(labels, matrix, strict=True):
        values = [repr(weight) if weight else "0" for weight in row.tolist()]
        write_row([label, *values] if has_labels else values)
