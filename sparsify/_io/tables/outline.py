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
    first: Line  # The line of the first row of data.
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
        """Add an empty name to a header that is one cell short, as R's is above row names."""
        if self.header is None or len(self.header) != self.width - 1:
            return self
        return replace(self, header=["", *self.header])

    def of_pairs(self) -> Self:
        """Adapt this to edges or links, whose header sets their width and may show an index."""
        if self.header is None:
            return self
        has_row_names = count_from_the_start(self.body)
        if all(is_number(name) for name in self.header if name):
            # Numbers name nothing, but they show an index that pandas wrote before them.
            is_short = len(self.header) == self.width - 1 and has_row_names
            has_index = is_short or not self.header[0]
            return replace(self, header=None, skipped=1 if has_index else 0)
        # R quotes its row names, which keep their gaps when rows have been filtered.
        row_numbers = {row[0] for row in self.body if whole_numbers(row[:1])}
        has_quoted_names = self.first.text.startswith('"') and len(row_numbers) == len(self.body)
        named = self.with_row_names() if has_quoted_names or has_row_names else self
        return replace(named, width=len(named.header or ()))


def find_outline(sample: Sample, where: Start, options: Options) -> Outline:
    """Outline the table that starts at `where`. The last comment above it may be its header."""
    start, has_header = where
    first = sample.head.lines[start]
    body = sample.rows[start:]
    delimiter = sample.delimiter
    if not has_header and delimiter == "\t" and are_only_aligned(body):
        delimiter = SPACES
        body = [split(line.text, SPACES) for line in sample.head.lines[start:]]
    width = commonest(map(filled_width, body))
    remarks = sample.remarks_above(first)

    header = None
    header_line = None
    if has_header:
        header = [name.strip() for name in sample.rows[start - 1]]
        header_line = sample.head.lines[start - 1]
    elif remarks and options.header is None:
        names = split(remarks[-1].lstrip("#% \t"), delimiter)
        if len(names) == width and named_ends(names):
            header = [name.strip() for name in names]
            header_line = sample.head.remarks[len(remarks) - 1]
    return Outline(delimiter, first, width, header, header_line, remarks, body)


def are_only_aligned(rows: list[list[str]]) -> bool:
    """Do the tabs between these cells only line numbers up, as spaces would?

    They do not if the rows have one width, at most one number in a cell, and empty cells in
    differing places, since those are then missing values.
    """
    if any(cell.strip("0123456789.eE+- ") for row in rows for cell in row):
        return False
    # A row's pattern is the count of numbers in each of its cells.
    patterns = {tuple(len(cell.split()) for cell in row) for row in rows}
    if len(patterns) == 1:
        return True
    differ_in_width = len(set(map(len, patterns))) > 1
    return differ_in_width or max(map(max, patterns)) > 1
