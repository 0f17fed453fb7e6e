"""Dense matrices as text, with labels above, at the side, both or neither."""

import re
from functools import partial
from itertools import islice
from typing import BinaryIO

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats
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

_EXTRA_LINES = 7  # Beyond the width, so that a message can count the rows of an oblong table.
_WIDE_ROW = 8  # Columns of numbers, which few lists of edges have.
WIDEST_EDGE = 3  # Two ends and a weight; a wider table is no list of edges unless told.


def matrix_reading(sample: Sample, options: Options, is_asked: bool) -> Reading | None:
    def reading(fit: Fit, read: "partial[Table]") -> Reading:
        return Reading(Fit.CERTAIN if is_asked else fit, "a dense matrix", 'format="matrix"', read)

    width = max(map(len, sample.rows))
    is_numeric = all(map(is_value, sample.rows[-1][1:50]))
    says_edges = options.weight not in ("weight", None) or is_konect(sample)
    if not is_asked and (says_edges or not is_numeric):
        return None
    top = _first_row_of_matrix(sample)
    lines = filled_lines(sample.data, sample.head.lines[top], options)
    rows = [row_of(line, sample.delimiter) for line in islice(lines, width + _EXTRA_LINES)]
    is_whole = next(lines, None) is None
    names = [cell.strip() for cell in split(rows[0].line.text, sample.delimiter)]
    grid = find_grid(rows, names, sample.delimiter, options) if is_whole else None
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
        values, mark = read_values(grid, sample.delimiter, options)
    except ValueError:
        if not (is_asked or grid.order or len(grid.rows) > WIDEST_EDGE):
            return None
        fit = Fit.CERTAIN if grid.order else Fit.POSSIBLE
        return reading(fit, partial(_read, sample, grid, None, options))
    fit = _fit(grid, values)
    if fit == Fit.POSSIBLE and options.symmetrize and options.weight and not grid.has_side:
        fit = Fit.LIKELY  # Its lack of symmetry was all that spoke against it.
    read = partial(_read, sample, grid, (values, mark), options)
    return reading(fit or Fit.POSSIBLE, read) if fit or is_asked else None


def _first_row_of_matrix(sample: Sample) -> int:
    """Below any titles, and any line that only gives the size."""
    body = Body.of(sample.rows)
    top = count_titles(sample, body)
    sizes = whole_numbers(sample.rows[top]) or []
    width = filled_width(sample.rows[-1])
    if len(sizes) in (1, 2) and sizes[0] == width > 3:
        return count_titles(sample, body, top + 1)
    return top


def _fit(grid: Grid, values: Floats) -> Fit | None:
    n, top = len(values), grid.top or []
    if grid.order is not None:
        return Fit.CERTAIN
    is_symmetric, is_hollow = not asymmetries(values).any(), not values.diagonal().any()
    is_triangular = not (np.triu(values, 1).any() and np.tril(values, -1).any())
    ends = values[:, : 2 - grid.has_side]
    has_fractions = bool((ends != np.rint(ends)).any())  # Where a list would have nodes.
    if any(map(is_weight_name, top)) and (n <= WIDEST_EDGE or named_ends(top)):
        return None
    if grid.has_side and top and not (is_symmetric and n > 2):
        return Fit.POSSIBLE if n > WIDEST_EDGE - 1 and not named_ends(top) else None
    if n == 1 or (n <= WIDEST_EDGE and np.isnan(ends).any()):
        return None
    is_gapped = not grid.rows[0].first  # No list of edges begins so.
    if is_symmetric and (n > WIDEST_EDGE or has_fractions or is_gapped):
        return Fit.LIKELY if n == 2 and named_ends(top) else Fit.CERTAIN
    if is_symmetric and is_hollow and n == WIDEST_EDGE:
        return Fit.LIKELY if named_ends(top) else Fit.CERTAIN
    if named_ends(top) and not (n > WIDEST_EDGE and is_hollow):
        return None
    if not top and not grid.has_side and values.tolist() == [[0, 1], [1, 0]]:
        return None  # The same graph either way.
    is_pattern = bool(np.isin(values, (0, 1)).all())
    if is_hollow or (n > 2 and (is_symmetric or is_pattern or is_triangular)):
        return Fit.LIKELY
    if has_fractions and not grid.has_side:
        return Fit.LIKELY
    return Fit.POSSIBLE if n > WIDEST_EDGE else None


def _fit_of_oblong(rows: list[Row], names: list[str], sample: Sample) -> Fit | None:
    """For a table of numbers that holds no square."""
    side = {row.first for row in rows[1:]}
    if len(names) <= WIDEST_EDGE or not side:
        return None
    if not any(map(is_number, side)) and len(side & set(names)) > max(1, len(side) / 2):
        return Fit.CERTAIN
    has_fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9].*", x) for x in sample.rows[-1][:2])
    is_like_matrix = has_fractions or not names[0] or len(names) > max(len(rows) - 2, _WIDE_ROW)
    return Fit.POSSIBLE if is_like_matrix and not named_ends(names) else None


def _refuse_oblong(rows: list[Row], names: list[str], is_whole: bool) -> Table:
    width = rows[-1].cells
    odd = next((row for row in rows[1:] if row.cells != width), None)
    raise ValueError(
        f"its rows differ in length, as lines {odd.line.number} and {rows[-1].line.number} do; "
        "correct them"
        if odd
        else f"it is not square, with {'' if is_whole else 'over '}{len(rows)} lines of {width} "
        "cells; give it a row and a column for each node"
    )


def _read(sample: Sample, grid: Grid, parsed: tuple[Floats, str] | None, options: Options) -> Table:
    values, mark = parsed or read_values(grid, sample.delimiter, options)
    n, side = len(values), [row.first for row in grid.rows]
    if grid.has_side and grid.top and grid.order is None:
        is_renamed = set(side).isdisjoint(grid.top) and not asymmetries(values).any()
        is_counted = side in ([str(at + 1) for at in range(n)], list(map(str, range(n))))
        if not (is_renamed or is_counted):
            row, column = max(zip(side, grid.top, strict=True), key=lambda pair: pair[0] != pair[1])
            raise ValueError(
                f"its rows and columns do not name the same nodes, with {row!a} for {column!a}; "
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
    is_clear = n > WIDEST_EDGE or (n == WIDEST_EDGE and not matrix.diagonal().any())
    is_bare = delimiter == SPACES and is_numbered and is_clear
    if not is_bare:
        corner = ['""' if delimiter == SPACES else ""] if n else ["# no nodes"]
        stream.write(f"{delimiter.join(corner + cells)}\n".encode())
    for cell, row in zip(cells, matrix, strict=True):
        values = [repr(x) if x else "0" for x in row.tolist()]
        stream.write(f"{delimiter.join([cell] * (not is_bare) + values)}\n".encode())
