"""Where a table of numbers starts, be it points or a two-mode matrix: titles, sizes and header."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._graph.convert.cells import is_missing, look_like_years
from .._graph.convert.listings import warn
from .column_tables import TextTable, are_numbers
from .delimiters import sample_of
from .first_rows import whole_numbers
from .lines import SPACES, Sample, commonest, cut, filled_width
from .numbers import is_number
from .options import Options
from .outline import Outline, are_only_aligned, find_outline

_TYPICAL_ROWS = 20  # The last of the sample, which are clear of any titles.


def number_table(sample: Sample, options: Options) -> tuple[TextTable, list[int]]:
    """The table, and the sizes on a line above it, as word2vec writes them."""
    if sample.delimiter == "\t" and are_only_aligned(sample.rows):
        sample = sample_of(sample.data, sample.head, options._replace(delimiter=SPACES))
    rows = [[cell.strip() for cell in row] for row in sample.rows]
    typical = [row for row in rows if any(map(is_number, row))][-_TYPICAL_ROWS:] or rows
    width = commonest(map(len, typical[::-1]))
    numeric = [at for at in range(width) if are_numbers([x[at] for x in typical if at < len(x)])]
    sizes = whole_numbers(rows[0]) or []
    sizes = sizes if len(sizes) < min(3, filled_width(rows[-1])) else []

    def has_numbers(row: list[str]) -> bool:
        """As the rows have, and not as a title with a year in it has."""
        is_alike = len(row) == width or len(row) - sum(map(is_number, row)) <= width - len(numeric)
        return is_alike and any(is_number(row[at]) for at in numeric if at < len(row))

    top = len(sizes) > 0
    start = next((at for at in range(top, len(rows)) if has_numbers(rows[at])), len(rows))
    above = rows[start - 1] if start > top else []
    has_header = len(above) >= width - 1 and filled_width(above) >= max(1, len(numeric) - 1)
    if start < len(rows) and options.header is not False:
        has_words = any(not (is_number(x) or is_missing(x)) for x in _at(rows[start], numeric))
        is_header = not has_header and (options.header or has_words)
        if is_header or _is_heading(rows[start], rows[start + 1 :], numeric, has_header):
            start, has_header = start + 1, True
    elif options.header is False and has_header:
        start, has_header = start - 1, False
    if start == len(rows):
        raise ValueError(
            "the file has no rows of numbers; export it again, or pass delimiter= if it has"
        )
    outline = find_outline(sample, start, has_header, options)
    if outline.header is not None and len(outline.header) < width:
        outline = replace(outline, width=width).with_row_names()
    elif outline.header is None:
        outline = replace(outline, width=max(outline.width, min(map(len, outline.body))))
    return _with_marked_rows(sample, outline, start, options), sizes


def _at(row: list[str], columns: list[int]) -> list[str]:
    return [row[at] for at in columns if at < len(row)]


def _is_heading(row: list[str], below: list[list[str]], numeric: list[int], is_named: bool) -> bool:
    """Is this row of numbers a header: years, or pandas' 0, 1, 2? `is_named` if words are above."""
    if not below or len(row) < len(below[-1]) - 1:
        return False
    has_corner = len(row) < len(below[-1]) or (not row[0] and all(each[0] for each in below))
    names = [cell for cell in row if is_number(cell)]
    if has_corner and not is_named and not row[0] and 0 not in numeric:
        return True  # Only this row has no label.
    if len(names) < 2 - has_corner or not all(cell.isdecimal() for cell in names):
        return False
    steps, others = np.diff(list(map(float, names))), [_at(each, numeric) for each in below]
    if look_like_years(names) and not any(map(look_like_years, others)):
        return bool((steps > 0).all() or (steps < 0).all())
    if is_named or not (steps > 0).all():
        return False
    is_counted = names == list(map(str, range(len(names))))
    if is_counted and (has_corner or not is_number(row[0])):
        return True
    has_fractions = not all(cell.lstrip("-").isdecimal() for each in others for cell in each)
    if is_counted or (len(set(steps)) == 1 and len(names) > 3 - has_fractions):
        raise ValueError(
            f"the first row, {', '.join(names[:3])} and so on, could be values or the names of the "
            "columns; pass header=True or header=False"
        )
    return False


def _with_marked_rows(sample: Sample, outline: Outline, start: int, options: Options) -> TextTable:
    """Where words name the rows, some may begin as comments do."""
    table = TextTable(sample.data, outline, options)
    if len(table.names) < 2 or table.is_numeric(0):
        return table
    numeric = [at for at in range(1, len(table.names)) if table.is_numeric(at)]
    marked: list[str] = []

    def is_row(cells: list[str], warns: bool = True) -> bool:
        if len(cells) != len(table.names) or not all(is_number(cells[at]) for at in numeric):
            return False
        is_marked = cells[0].strip().startswith(tuple(options.comments or "#%"))
        if is_marked and options.comments:
            return False
        if is_marked and warns and not marked:
            marked.append(cells[0])
            warn(
                f"lines such as that of {cells[0]!r} were read as rows, since they hold all the "
                'numbers; pass comments="#%" if they are comments'
            )
        return bool(numeric)

    above = sample.head.lines[start - 1].number if start else 0
    fits = partial(is_row, warns=False)
    early = [
        x for x in sample.head.remarks if x.number > above and fits(cut(x.text, outline.delimiter))
    ]
    return TextTable(
        sample.data, replace(outline, first=min([outline.first, *early])), options, is_row
    )
