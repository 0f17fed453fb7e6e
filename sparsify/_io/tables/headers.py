"""Where the rows of a text table begin, below any titles and a header.

Every reader of a table asks here, be it of edges, links, points, nodes or a matrix. The last rows
of the sample are clear of titles, so they show what the table's rows are like. Then:

- A title is a line of words that does not have the table's width.
- A header has names that are known, or words where the rows have numbers.

A header that is itself all numbers looks like a row. Only the meaning of the rows can tell, so the
reader passes its own test for that, and `first_rows.py` has the one for edges and links.
"""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from ..columns.cells import is_missing, is_time
from ..columns.names import is_weight_name, lists_nodes, named_ends, plain
from ..sizes import MANY_ROWS
from .lines import SPACES, Sample, commonest, filled_width, whole_numbers
from .numbers import is_number

Row = list[str]


class Start(NamedTuple):
    row: int  # The first row of data in the sample, or the number of its rows if there is none.
    has_header: bool  # The header is the row above.


class Body(NamedTuple):
    """What the rows of a table are like."""

    filled: int  # Their usual number of cells, without the empty ones at the end.
    cells: int  # The same with those.
    numbers: list[int]  # The columns that hold numbers.
    times: list[int]  # Those that hold dates or times. Both kinds of cell are called figures.

    @classmethod
    def of(cls, rows: list[Row]) -> "Body":
        with_figures = [row for row in rows if any(map(_is_figure, row))]
        is_all_text = not any(map(_is_figure, rows[-1])) and 2 * len(with_figures) < len(rows)
        typical = rows if is_all_text or not with_figures else with_figures
        typical = typical[::-1][:MANY_ROWS]  # The last row settles a tie.
        cells = commonest(map(len, typical))
        numbers = [at for at in range(cells) if _holds(is_number, typical, at)]
        times = [at for at in range(cells) if _holds(is_time, typical, at)]
        return cls(commonest(map(filled_width, typical)), cells, numbers, times)

    def has_width_of(self, row: Row) -> bool:
        return self.filled <= filled_width(row) <= self.cells

    def words_in(self, row: Row) -> list[int]:
        """The columns of figures in which this row has something else."""
        filled = [at for at in self.numbers + self.times if at < len(row)]
        filled = [at for at in filled if not is_missing(row[at])]
        return sorted(set(filled) - set(self.figures_in(row)))

    def figures_in(self, row: Row) -> list[int]:
        """A date above numbers does not count, since it is their column's name."""
        numbers = [at for at in self.numbers if at < len(row) and is_number(row[at])]
        return numbers + [at for at in self.times if at < len(row) and _is_figure(row[at])]


def find_start(
    sample: Sample,
    header: bool | None,
    asked_names: Sequence[Hashable] = (),
    is_header_of_numbers: Callable[[Row, list[Row]], bool] | None = None,
    first: int = 0,
) -> Start:
    """The start of the table that lies in the sample's rows from `first` on.

    `header` is the user's word on it, and `asked_names` are the columns that the user has named.
    `is_header_of_numbers(row, below)` is for tables whose columns may be named by numbers.
    """
    rows = sample.rows
    body = Body.of(rows[first:])
    if header is not False and (at := _row_with_known_names(sample, body, asked_names)) is not None:
        return Start(at + 1, True)
    top = count_titles(sample, body, first)
    if header is not None:
        return Start(top + header, header)
    row, below = rows[top], rows[top + 1 :]
    has_words = bool(body.words_in(row)) or any(map(is_weight_name, row[2:]))
    if is_header_of_numbers is None:
        is_header = has_words and _could_be_names(row, below, body)
    else:
        is_header = has_words or is_header_of_numbers(row, below)
    is_header = is_header or _is_pandas_header_beside_index(row, body)
    return Start(top + is_header, is_header)


def count_titles(sample: Sample, body: Body, first: int = 0) -> int:
    """The position of the first row that belongs to the table, be it a header or data."""
    rows = sample.rows
    at = first
    while at < len(rows) - 1 and _is_title(rows[at], rows[at + 1 :], body, sample.delimiter):
        at += 1
    return at


def count_from_the_start(rows: list[Row]) -> bool:
    """Does the first column count the rows from 0 or 1, as R's row names do?"""
    names = [whole_numbers(row[:1]) for row in rows]
    numbers = [name[0] for name in names if name]
    is_counted = numbers in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    return is_counted and min(map(filled_width, rows)) > 2


def _row_with_known_names(sample: Sample, body: Body, asked: Sequence[Hashable]) -> int | None:
    rows = sample.rows
    wanted = {plain(name) for name in asked if isinstance(name, str) and not name.isdecimal()}
    found = None
    for at, row in enumerate(rows[:MANY_ROWS]):
        below = rows[at + 1 :]
        is_known = named_ends(row) is not None or (at == 0 and lists_nodes(row))
        is_known = is_known or (bool(wanted) and wanted <= set(map(plain, row)))
        # A title may mention a source and a target too, so the lowest such row is the header.
        is_sentence = sample.delimiter == SPACES and at > 0 and abs(len(row) - body.filled) > 1
        if is_known and not is_sentence and _could_be_names(row, below, body):
            found = at
            if not body.words_in(row) and len(row) == body.filled:
                break  # The rows are all text, and the next could have such labels by chance.
        elif body.figures_in(row) and not body.words_in(row):
            if found is not None or body.has_width_of(row):
                break  # This is data, and no header follows data.
        elif found is not None and body.has_width_of(row) and not body.words_in(row):
            break
    return found


def _is_title(row: Row, below: list[Row], body: Body, delimiter: str) -> bool:
    """A row that might be data is never a title, since it would be lost without a word."""
    width = filled_width(row)
    if width == 0 or is_number(row[0]):
        return False
    if width == 1 and any(row[0] in each[:2] for each in below):
        return False  # It lists a node alone.
    starts_with_figure = 0 in body.numbers
    if width == 1 < body.filled:
        return " " in row[0].strip() or starts_with_figure or delimiter != SPACES
    if _is_above_header(row, below, body):
        return True
    if body.has_width_of(row):
        return False
    if width == body.filled - 1:
        # R gives the column of row names no name.
        names_all_values = not starts_with_figure and len(body.words_in(row)) >= width - 1 > 0
        if count_from_the_start(below) or names_all_values:
            return False
    return starts_with_figure or bool(body.words_in(row))


def _is_above_header(row: Row, below: list[Row], body: Body) -> bool:
    """Of two lines of words above numbers, the lower one names the columns."""
    header = below[0]
    if len(below) < 2 or not body.words_in(row) or not body.has_width_of(header):
        return False
    is_all_words = not body.figures_in(header) and bool(body.words_in(header))
    return is_all_words and not _names_a_node(row, below[1:])


def _could_be_names(row: Row, below: list[Row], body: Body) -> bool:
    """Names are no numbers, but for years. Nor are they among the nodes below."""
    ends = named_ends(row)
    figures = [cell.strip() for cell in row if _is_figure(cell)]
    are_years = all(len(name) == 4 and "1900" <= name <= "2100" for name in figures)
    is_spelled_out = ends is not None and len(row[ends[0]]) > 1
    if figures and not (are_years and is_spelled_out):
        return False
    has_word_for_values = any(at >= 2 for at in body.words_in(row))
    return (ends is not None and has_word_for_values) or not _names_a_node(row, below)


def _names_a_node(row: Row, below: list[Row]) -> bool:
    """Labels that differ only in their numbers count as the same, as bus1 and bus7 do."""
    labels = {cell.strip() for each in below if each != row for cell in each[:2]}
    names = {cell.strip() for cell in row} - {""}
    if names & labels:
        return True
    stems = {re.sub(r"\d+$", "0", label) for label in labels}
    return len(stems) == 1 and {re.sub(r"\d+$", "0", cell.strip()) for cell in row[:2]} == stems


def _is_pandas_header_beside_index(row: Row, body: Body) -> bool:
    """pandas numbers columns that have no names. Without a label of its own, that is no row."""
    if row and not row[0].strip():
        names = row[1:]
    elif len(row) == body.filled - 1:
        names = row
    else:
        return False
    return len(names) > 1 and whole_numbers(names) == list(range(len(names)))


def _holds(is_kind: Callable[[str], bool], rows: list[Row], at: int) -> bool:
    """Mostly so, since a slip in one cell is better reported by its line."""
    cells = [row[at] for row in rows if at < len(row) and not is_missing(row[at])]
    return 2 * sum(map(is_kind, cells)) > len(cells)


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_time(cell)
