"""The layout of an edge list, told from its first lines: titles, header, columns."""

from typing import NamedTuple

from .._graph.convert.cells import is_time
from .._graph.convert.columns import (
    Columns,
    choose_columns,
    choose_unnamed_columns,
    is_weight_name,
    named_ends,
    plain,
)
from .first_rows import whole_numbers
from .lines import SPACES, Line, Sample, commonest, filled_width, split
from .numbers import is_number
from .options import Options


class Layout(NamedTuple):
    delimiter: str
    first: Line  # Of the edges.
    width: int
    header: list[str] | None
    columns: Columns
    remarks: list[str]  # The comments above the edges.
    has_numeric_ends: bool
    header_line: Line | None


def find_layout(sample: Sample, start: int, has_header: bool, options: Options) -> Layout:
    """For edges from row `start` on, below their header if they have one."""
    first, body, delimiter = sample.head.lines[start], sample.rows[start:], sample.delimiter
    header = sample.rows[start - 1] if has_header else None
    header_line = sample.head.lines[start - 1] if has_header else None
    skipped = 0
    if header is not None and all(is_number(name) for name in header if name.strip()):
        # Numbers name nothing, but they show an index that pandas wrote before them.
        width = commonest(map(filled_width, body))
        has_index = not header[0].strip() or (len(header) == width - 1 and _has_row_names(body))
        header, skipped = None, int(has_index)
    elif header is None and delimiter == "\t" and all(map(_is_numbers, body)):
        delimiter = SPACES  # Tabs beside spaces or other tabs only line numbers up.
        body = [split(line.text, SPACES) for line in sample.head.lines[start:]]
    width, above = commonest(map(filled_width, body)), sample.remarks_above(first)
    if header_line is None and above and options.header is None:
        names = split(above[-1].lstrip("#% \t"), delimiter)
        if len(names) == width and named_ends(names):
            header, header_line = names, sample.head.remarks[len(above) - 1]
    # R quotes its row names, which keep their gaps when rows have been filtered.
    is_quoted = first.text[:1] == '"' and len(
        {row[0] for row in body if whole_numbers(row[:1])}
    ) == len(body)
    if header is not None and len(header) == width - 1 and (is_quoted or _has_row_names(body)):
        header = ["", *header]

    def cells_of(column: int) -> list[str]:
        return [row[column].strip() for row in body if column < len(row) and row[column].strip()]

    def is_numeric(column: int) -> bool:
        cells = [cell for cell in cells_of(column) if cell not in ("NA", "N/A", "#N/A")]
        return bool(cells) and all(map(is_number, cells))

    if header is not None:
        header, width = [name.strip() for name in header], len(header)
        columns = choose_columns(header, is_numeric, *options[:3], cells_of)
    elif width - skipped < 2:
        raise ValueError(
            f"line {first.number} has one field, {first.text[:60]!r}, but an edge needs two; "
            "pass delimiter= or format= if the file is laid out otherwise"
        )
    else:
        has_times = is_konect(sample) and options.source is None and width > 3
        positions = range(skipped, 3 if has_times and options.weight == "weight" else width)
        columns = choose_unnamed_columns(positions, is_numeric, *options[:3], cells_of)
    numeric = is_numeric(columns.source) and is_numeric(columns.target)
    return Layout(delimiter, first, width, header, columns, above, numeric, header_line)


def is_konect(sample: Sample) -> bool:
    return konect_kind(sample) is not None


def konect_kind(sample: Sample) -> str | None:
    remarks = sample.remarks_above(sample.head.lines[0])
    words = remarks[0][1:].split() if remarks and remarks[0][:1] == "%" else []
    return words[0] if words and words[0] in ("sym", "asym", "bip") else None


def find_start(sample: Sample, options: Options) -> tuple[int, bool]:
    """The first row of edges, and whether a header is above it. A title cannot be an edge."""
    rows, delimiter = sample.rows, sample.delimiter
    width = commonest(map(filled_width, rows[::-1]))
    asked = {plain(each) for each in options[:2] if isinstance(each, str) and not each.isdecimal()}
    for at, row in enumerate(rows[:20] if options.header is not False else []):
        is_named = named_ends(row) is not None or (asked and asked <= set(map(plain, row)))
        is_whole = delimiter != SPACES or at == 0 or abs(len(row) - width) <= 1
        is_title = at + 1 < len(rows) and len(row) != width and named_ends(rows[at + 1])
        if is_named and is_whole and not is_title and _could_be_header(rows, at):
            return at + 1, True
        if _is_like(row, rows[-1]) and filled_width(row) == width and any(map(is_number, row)):
            break  # An edge, and no header follows one.
    start = 0
    while start < len(rows) - 1 and _is_title(rows[start], rows[start + 1 :], width, delimiter):
        start += 1
    row = rows[start]
    has_words = not _is_like(row, rows[-1]) or any(map(is_weight_name, row[2:]))
    is_unlike = has_words and _could_be_header(rows, start)
    # pandas numbers columns that have no names. Beside an index, that row cannot be an edge.
    names = row[1:] if row and not row[0].strip() else row if len(row) == width - 1 else []
    is_numbered = len(names) > 1 and whole_numbers(names) == list(range(len(names)))
    has_header = options.header or (options.header is None and (is_unlike or is_numbered))
    return start + bool(has_header), bool(has_header)


def _could_be_header(rows: list[list[str]], at: int) -> bool:
    """It holds no number but years, and either names no node below or has a word for a weight."""
    row, names = rows[at], {cell.strip() for cell in rows[at]} - {""}
    below = {cell.strip() for each in rows[at + 1 :] if each != row for cell in each[:2]}
    ends = named_ends(row)
    is_unlike = not _is_like(row[2:], rows[-1][2:]) and ends is not None
    numbers = [name for name in names if _is_figure(name)]
    are_years = all(len(name) == 4 and "1900" <= name <= "2100" for name in numbers)
    is_spelled_out = ends is not None and len(row[ends[0]]) > 1
    return (not numbers or (are_years and is_spelled_out)) and (is_unlike or not names & below)


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def _is_numbers(row: list[str]) -> bool:
    return all(not cell.strip("0123456789.eE+- ") for cell in row)


def _is_like(row: list[str], typical: list[str]) -> bool:
    """Has it numbers or times wherever the typical row has?"""
    return all(_is_figure(a) for a, b in zip(row, typical, strict=False) if _is_figure(b))


def _is_title(row: list[str], below: list[list[str]], width: int, delimiter: str) -> bool:
    typical = below[-1] or [""]
    if not row or (filled_width(row) == 1 and any(row[0] in each[:2] for each in below)):
        return False
    if filled_width(row) == width or is_number(row[0]):
        return False
    if filled_width(row) == 1:
        return " " in row[0].strip() or is_number(typical[0]) or delimiter != SPACES
    if filled_width(row) == width - 1 and _has_row_names(below):
        return False
    return is_number(typical[0]) or (filled_width(row) > width and not _is_like(row, typical))


def _has_row_names(body: list[list[str]]) -> bool:
    """As R writes them, with no name in the header: counted from 0 or 1."""
    names = [whole_numbers(row[:1]) for row in body]
    numbers = [name[0] for name in names if name]
    is_counted = numbers in (list(range(len(body))), list(range(1, len(body) + 1)))
    return is_counted and min(map(filled_width, body)) > 2
