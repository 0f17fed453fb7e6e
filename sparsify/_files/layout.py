"""The layout of an edge list, told from its first lines: titles, header, columns."""

from dataclasses import dataclass

from .._graph.convert.cells import is_time
from .._graph.convert.columns import (
    Columns,
    choose_columns,
    choose_unnamed_columns,
    is_weight_name,
    lists_nodes,
    named_ends,
    plain,
)
from .first_rows import whole_numbers
from .lines import SPACES, Sample, commonest, filled_width
from .numbers import is_number
from .options import Options
from .outline import Outline, count_from_the_start, find_outline


@dataclass(frozen=True, kw_only=True)
class Layout(Outline):
    columns: Columns

    @property
    def has_numeric_ends(self) -> bool:
        return self.is_numeric(self.columns.source) and self.is_numeric(self.columns.target)


def find_layout(sample: Sample, start: int, has_header: bool, options: Options) -> Layout:
    """For edges from row `start` on, below their header if they have one."""
    outline = find_outline(sample, start, has_header, options).of_pairs()
    width, choices = outline.width, (outline.is_numeric, *options[:3], outline.cells_of)
    if outline.header is not None:
        columns = choose_columns(outline.header, *choices)
    elif width - outline.skipped < 2:
        raise ValueError(
            f"line {outline.first.number} has one field, {outline.first.text[:60]!r}, but an edge "
            "needs two; pass delimiter= or format= if the file is laid out otherwise"
        )
    else:
        has_times = is_konect(sample) and options.source is None and width > 3
        positions = range(outline.skipped, 3 if has_times and options.weight == "weight" else width)
        columns = choose_unnamed_columns(positions, *choices)
    return Layout(**vars(outline), columns=columns)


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
        is_named = is_named or (at == 0 and lists_nodes(row))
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
    if filled_width(row) == width - 1 and count_from_the_start(below):
        return False
    return is_number(typical[0]) or (filled_width(row) > width and not _is_like(row, typical))
