"""Where the cells of a text table stand, before its columns are given any meaning."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from ..columns.cells import is_missing
from ..columns.names import named_ends
from ..files.options import Options
from .headers import Start, count_from_the_start
from .lines import SPACES, Line, Sample, commonest, filled_width, split, whole_numbers
from .numbers import is_number


@dataclass(frozen=True)
class Outline:
    delimiter: str
    first: Line  # Of the rows.
    width: int
    header: list[str] | None
    header_line: Line | None
    remarks: list[str]  # The comments above the rows.
    body: list[list[str]]  # The first rows.
    skipped: int = 0  # 1 if there is no header, but the first column is known to be an index.

    @property
    def names(self) -> Sequence[Hashable]:
        return self.header or list(range(self.width))

    def cells_of(self, column: int) -> list[str]:
        cells = (row[column].strip() for row in self.body if column < len(row))
        return list(filter(None, cells))

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.cells_of(column) if not is_missing(cell)]
        return bool(cells) and all(map(is_number, cells))

    def with_row_names(self) -> Self:
        """R gives the column of row names no name, so its header is one cell short."""
        is_short = self.header is not None and len(self.header) == self.width - 1
        return replace(self, header=["", *(self.header or ())]) if is_short else self

    def of_pairs(self) -> Self:
        """For edges or links, whose rows need no names and whose header sets their width."""
        if self.header is None:
            return self
        has_row_names = count_from_the_start(self.body)
        if all(is_number(name) for name in self.header if name):
            # Numbers name nothing, but they show an index that pandas wrote before them.
            is_short = len(self.header) == self.width - 1 and has_row_names
            return replace(self, header=None, skipped=int(is_short or not self.header[0]))
        # R quotes its row names, which keep their gaps when rows have been filtered.
        names = {row[0] for row in self.body if whole_numbers(row[:1])}
        is_quoted = self.first.text[:1] == '"' and len(names) == len(self.body)
        named = self.with_row_names() if is_quoted or has_row_names else self
        return replace(named, width=len(named.header or ()))


def find_outline(sample: Sample, where: Start, options: Options) -> Outline:
    start, has_header = where
    first, body, delimiter = sample.head.lines[start], sample.rows[start:], sample.delimiter
    header = sample.rows[start - 1] if has_header else None
    header_line = sample.head.lines[start - 1] if has_header else None
    if header is None and delimiter == "\t" and are_only_aligned(body):
        delimiter = SPACES
        body = [split(line.text, SPACES) for line in sample.head.lines[start:]]
    width, above = commonest(map(filled_width, body)), sample.remarks_above(first)
    if header_line is None and above and options.header is None:
        names = split(above[-1].lstrip("#% \t"), delimiter)
        if len(names) == width and named_ends(names):
            header, header_line = names, sample.head.remarks[len(above) - 1]
    header = None if header is None else [name.strip() for name in header]
    return Outline(delimiter, first, width, header, header_line, above, body)


def are_only_aligned(rows: list[list[str]]) -> bool:
    """Tabs beside spaces or other tabs line numbers up, unless they leave gaps in even rows."""
    if any(cell.strip("0123456789.eE+- ") for row in rows for cell in row):
        return False
    gaps = {tuple(len(cell.split()) for cell in row) for row in rows}
    return len(gaps) == 1 or len(set(map(len, gaps))) > 1 or max(map(max, gaps)) > 1
