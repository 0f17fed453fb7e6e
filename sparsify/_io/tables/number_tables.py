"""Where a table of numbers starts, be it points or a two-mode matrix: titles, sizes and header."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._runtime.warning import warn
from ..columns.cells import look_like_years
from ..files.options import Options
from .column_tables import TextTable
from .delimiters import sample_of
from .headers import Body, find_start
from .lines import DEFAULT_COMMENTS, SPACES, Sample, cut, filled_width, whole_numbers
from .numbers import is_number
from .outline import Outline, are_only_aligned, find_outline


def number_table(sample: Sample, options: Options) -> tuple[TextTable, list[int]]:
    """Return the table, and the sizes on a line above it, as word2vec writes them."""
    if sample.delimiter == "\t" and are_only_aligned(sample.rows):
        sample = sample_of(sample.data, sample.head, options._replace(delimiter=SPACES))
    sizes = whole_numbers(sample.rows[0]) or []
    if len(sizes) >= min(3, filled_width(sample.rows[-1])):
        sizes = []  # Sizes are one or two numbers, on a line that is shorter than the rows.
    first = 1 if sizes else 0
    body = Body.of(sample.rows[first:])
    is_header = partial(_is_header_of_numbers, body.numbers)
    start = find_start(sample, options.header, (), is_header, first)
    if start.row == len(sample.rows) or not body.numbers:
        raise ValueError(
            "the file has no rows of numbers; export it again, or pass delimiter= if it has"
        )
    outline = find_outline(sample, start, options)
    if outline.header is not None and len(outline.header) < body.cells:
        outline = replace(outline, width=body.cells).with_row_names()
    elif outline.header is None:
        outline = replace(outline, width=max(outline.width, min(map(len, outline.body))))
    return _with_marked_rows(sample, outline, start.row, options), sizes


def _is_header_of_numbers(numeric: list[int], row: list[str], below: list[list[str]]) -> bool:
    """Do these numbers name the columns, as years do, or pandas' 0, 1, 2?

    `numeric` lists the columns that hold numbers in the rows below.
    """
    if not below or len(row) < len(below[-1]) - 1:
        return False
    row = [cell.strip() for cell in row]
    is_only_one_unlabelled = not row[0] and all(other[0].strip() for other in below)
    if is_only_one_unlabelled and 0 not in numeric:
        return True
    has_corner = is_only_one_unlabelled or len(row) < len(below[-1])
    names = [cell for cell in row if is_number(cell)]
    fewest_names = 1 if has_corner else 2
    if len(names) < fewest_names or not all(map(str.isdecimal, names)):
        return False

    steps = np.diff(list(map(float, names)))
    ascends = bool((steps > 0).all())
    values = [[other[at].strip() for at in numeric if at < len(other)] for other in below]
    if look_like_years(names) and not any(map(look_like_years, values)):
        return ascends or bool((steps < 0).all())
    if not ascends:
        return False
    is_counted = names == list(map(str, range(len(names))))
    if is_counted and (has_corner or not is_number(row[0])):
        return True

    are_whole = all(cell.lstrip("-").isdecimal() for cells in values for cell in cells)
    shortest_run = 4 if are_whole else 3
    is_evenly_spaced = len(set(steps)) == 1 and len(names) >= shortest_run
    if is_counted or is_evenly_spaced:
        raise ValueError(
            f"the first row, {', '.join(names[:3])} and so on, could be values or the names of the "
            "columns; pass header=True or header=False"
        )
    return False


def _with_marked_rows(sample: Sample, outline: Outline, start: int, options: Options) -> TextTable:
    """Return the table, with the lines that begin as comments do but hold all of a row's numbers.

    Where words name the rows, as in word vectors, some of the words may begin with # or %.
    """
    table = TextTable(sample.data, outline, options)
    if len(table.names) < 2 or table.is_numeric(0):
        return table
    numeric = [at for at in range(1, len(table.names)) if table.is_numeric(at)]
    has_warned = False

    def is_row(cells: list[str], warns: bool = True) -> bool:
        nonlocal has_warned
        if len(cells) != len(table.names) or not all(is_number(cells[at]) for at in numeric):
            return False
        is_marked = cells[0].strip().startswith(tuple(options.comments or DEFAULT_COMMENTS))
        if is_marked and options.comments:
            return False
        if is_marked and warns and not has_warned:
            has_warned = True
            warn(
                f"lines such as that of {cells[0]!r} were read as rows, since they hold all the "
                'numbers; pass comments="#%" if they are comments'
            )
        return bool(numeric)

    # The very first rows may be among those that were taken for comments.
    line_above = sample.head.lines[start - 1].number if start else 0
    marked_rows = [
        line
        for line in sample.head.remarks
        if line.number > line_above and is_row(cut(line.text, outline.delimiter), warns=False)
    ]
    first = min([outline.first, *marked_rows])
    return TextTable(sample.data, replace(outline, first=first), options, is_row)
