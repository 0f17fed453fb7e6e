"""A table that is read column by column, as points and links are: text, a sheet or Parquet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..._runtime.caching import cached_property
from ..._runtime.types import Floats
from ..columns.cells import is_missing
from ..columns.edges import Columns
from ..files.options import Options
from ..listings import Listing
from .labels import listing_of_cells
from .layout import Layout
from .lines import filled_width
from .numbers import is_number, read_numbers
from .outline import Outline
from .rows import Rows, split_lines


def are_numbers(cells: Sequence[str]) -> bool:
    """Are most filled cells numbers? A slip in one cell is better reported by its line."""
    cells = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


class ColumnTable(ABC):
    """A table whose columns are read on demand. It is also a `Schema`, to choose them by."""

    names: Sequence[Hashable]

    @abstractmethod
    def is_numeric(self, at: int) -> bool: ...

    @abstractmethod
    def cells_of(self, at: int) -> Sequence[str]: ...

    @abstractmethod
    def side(self, at: int, weight: int | None = None) -> Listing:
        """Read one side of the links: its own labels, and each row's index among them as `u`."""

    def row_names(self, at: int) -> Listing:
        """Read a column as `side` does, in a table with a row for each label."""
        return self.side(at)

    @abstractmethod
    def numbers(self, columns: Sequence[int], meaning: str, cure: str) -> Floats:
        """Read these columns as a matrix, with NaN for a missing value.

        The error for a cell that is no number calls it a `meaning`, and ends with the `cure`.
        """

    @abstractmethod
    def place(self, row: int) -> str: ...


class TextTable(ColumnTable):
    """The columns of a text. `is_row` may claim odd lines as rows, as in `split_lines`."""

    def __init__(
        self,
        data: bytes,
        outline: Outline,
        options: Options,
        is_row: Callable[[list[str]], bool] | None = None,
    ) -> None:
        self.data = data
        self.outline = outline
        self._options = options
        self._is_row = is_row
        self.names = outline.header or range(outline.width)

    def is_numeric(self, at: int) -> bool:
        return are_numbers(self.cells_of(at))

    def cells_of(self, at: int) -> Sequence[str]:
        return self.outline.cells_of(at)

    def layout(self, columns: Columns) -> Layout:
        outline = replace(self.outline, width=len(self.names))
        return Layout(**vars(outline), columns=columns)

    def side(self, at: int, weight: int | None = None) -> Listing:
        return Rows(self.data, self.layout(Columns(at, at, weight)), self._options).listing()

    def row_names(self, at: int) -> Listing:
        cells = [row[at] for _, row in self._rows]
        rows = np.arange(len(cells))
        listing = listing_of_cells(cells, rows, rows, np.ones(len(rows)))
        if len(listing.labels) < len(rows) == len(set(cells)):
            # Distinct cells, such as the words '60 and 60, must not become one label.
            return listing._replace(labels=tuple(cells), u=rows, v=rows)
        return listing

    def numbers(self, columns: Sequence[int], meaning: str, cure: str) -> Floats:
        def place(cell: int) -> str:
            row, column = divmod(cell, len(columns))
            return f"{self.place(row)}, column {self.names[columns[column]]!r},"

        cells = [
            "nan" if is_missing(row[at]) else row[at] for _, row in self._rows for at in columns
        ]
        delimiter = self.outline.delimiter
        values = read_numbers(cells, self._options.decimal, delimiter, place, cure, meaning)
        return values.reshape(-1, len(columns))

    def place(self, row: int) -> str:
        number, _ = self._rows[row]
        return f"line {number}"

    @cached_property
    def _rows(self) -> list[tuple[int, list[str]]]:
        """The line number and the trimmed cells of each row."""
        width = len(self.names)
        rows = []
        for number, row, _ in split_lines(self.data, self.outline, self._options, self._is_row):
            cells = [cell.strip() for cell in row]
            if not any(cells) or cells == self.outline.header:
                continue
            if not filled_width(cells) <= width <= len(cells):
                raise ValueError(
                    f"line {number} has {len(cells)} cells where others have {width}; correct or "
                    'remove it. If runs of tabs or spaces separate the cells, pass delimiter=" "'
                )
            rows.append((number, cells))
        return rows
