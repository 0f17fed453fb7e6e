"""The rows of an edge list: quickly through pyarrow if they are plain, or else one by one."""

import csv
import io
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import islice

import numpy as np

from ..._runtime.types import Floats
from ..files.options import Options
from ..listings import Listing
from ..sizes import SAMPLED_BYTES
from .labels import listing_of_cells
from .layout import Layout
from .lines import (
    SPACES,
    cut,
    filled_width,
    gap_in,
    is_comment,
    line_ending,
    split,
    with_cells,
    with_line,
)
from .numbers import decimal_mark, read_numbers, spelled
from .outline import Outline
from .plain_rows import read_plain
from .same_table import kept_rows, new_column


class Rows:
    """The edges in a text of known layout, to be listed or to be written again."""

    def __init__(self, data: bytes, layout: Layout, options: Options) -> None:
        self._data = data
        self._layout = layout
        self._options = options

    def listing(self) -> Listing:
        listing = None
        if len(self._data) >= SAMPLED_BYTES and find_spec("pyarrow") is not None:
            listing = read_plain(self._data, self._layout, self._options)
        if listing is None:
            listing = self._one_by_one()
        return listing._replace(place=self._place)

    def rewrite(self, weights: Floats) -> bytes:
        """Return the lines above the edges, and the kept rows. Only their weights change."""
        layout = self._layout
        kept = kept_rows(weights)
        ending = line_ending(self._data)
        mark = self._decimal_mark()
        above = self._lines_above()
        texts = []
        for at, (_, row, text) in enumerate(self._records()):
            if at not in kept:
                continue
            column = layout.columns.weight
            if column is None:
                column = max(layout.width, filled_width(row))
            change = {column: spelled(kept[at], mark, layout.delimiter)}
            texts.append(with_cells(text.rstrip("\r\n"), layout.delimiter, change) + ending)
        return above + "".join(texts).encode()

    def _decimal_mark(self) -> str:
        """Return the mark that the user has given, or else the one that the weights have."""
        if self._options.decimal is not None:
            return self._options.decimal
        column = self._layout.columns.weight
        if column is None:
            return "."
        cells = (row[column] for _, row, _ in self._records())
        return decimal_mark(cells, self._layout.delimiter, self._place)

    def _lines_above(self) -> bytes:
        """Return what stands above the edges. A header without weights gains a name for them."""
        layout = self._layout
        above = self._data[: layout.first.offset]
        line = layout.header_line
        if layout.columns.weight is not None or line is None:
            return above
        name = new_column(layout.header) if layout.header else str(layout.width)
        gap = gap_in(line.text, layout.delimiter)
        return with_line(above, line, line.text.rstrip(" ") + gap + name)

    def _place(self, row: int) -> str:
        number, _, _ = next(islice(self._records(), row, None))
        return f"line {number}"

    def _one_by_one(self) -> Listing:
        source, target, weight = self._layout.columns
        index: dict[str, int] = {}
        ends = []
        weight_cells = []
        for _, row, _ in self._records():
            ends.append(index.setdefault(row[source], len(index)))
            ends.append(index.setdefault(row[target], len(index)))
            if weight is not None:
                weight_cells.append(row[weight])
        u, v = np.array(ends, np.int32).reshape(-1, 2).T
        if weight is None:
            weights = np.ones(len(u))
        else:
            weights = read_numbers(
                weight_cells, self._options.decimal, self._layout.delimiter, self._place
            )
        return listing_of_cells(list(index), u, v, weights)

    def _records(self) -> Iterator[tuple[int, list[str], str]]:
        """Yield the line number, the cells and the text of each edge."""
        layout = self._layout
        source, target, weight = layout.columns
        is_spaced = layout.delimiter == SPACES
        if is_spaced and layout.header is not None:
            # Without delimiters to show which cell is empty, a short row could be read askew.
            needed = layout.width
        else:
            needed = max(source, target, weight or 0) + 1
        may_be_wider = is_spaced and layout.header is None and self._options.weight is None

        for number, row, text in split_lines(self._data, layout, self._options):
            is_regular = len(row) == layout.width and row != layout.header
            if is_regular and row[source].strip() and row[target].strip():
                yield number, row, text
                continue
            width = filled_width(row)
            if width == 0 or [cell.strip() for cell in row] == layout.header:
                continue
            if len(row) < needed or (width > layout.width and not may_be_wider):
                raise self._bad_row(number, row, f"should have {layout.width} fields, not {width}")
            if not (row[source].strip() and row[target].strip()):
                raise self._bad_row(number, row, "lacks a node")
            yield number, row, text

    def _bad_row(self, number: int, row: list[str], fault: str) -> ValueError:
        return ValueError(
            f"line {number} {fault}: {self._layout.delimiter.join(row)[:80]!r}; correct or "
            "remove it, and put quotes around a label that holds the delimiter"
        )


def split_lines(
    data: bytes,
    outline: Outline,
    options: Options,
    is_row: Callable[[list[str]], bool] | None = None,
) -> Iterator[tuple[int, list[str], str]]:
    """Yield the line number, the cells and the text of each row.

    `is_row` may claim a line that looks like a comment, or that has a lone quote.
    """
    delimiter = outline.delimiter
    stream = io.BytesIO(data)
    stream.seek(outline.first.offset)
    lines = io.TextIOWrapper(stream, "utf-8", newline="")
    number = outline.first.number - 1
    for text in lines:
        number += 1
        is_remark = is_comment(text, options)
        if is_row is not None and (is_remark or text.count('"') % 2):
            row = cut(text, delimiter)
            if is_row(row):
                yield number, row, text
                continue
        if is_remark:
            continue
        if delimiter == SPACES:
            is_plain = text.isascii() and '"' not in text and "#" not in text
            row = text.split() if is_plain else split(text.rstrip("\r\n"), SPACES)
            if not is_plain and text.count('"') % 2 and any(cell[:1] == '"' for cell in row):
                raise _open_quote(number)
            yield number, row, text
        elif '"' not in text:
            yield number, text.rstrip("\r\n").split(delimiter), text
        else:
            row, extra_lines = _quoted_row(text, lines, delimiter, number)
            yield number, row, text + "".join(extra_lines)
            number += len(extra_lines)


def _quoted_row(
    text: str, rest: Iterator[str], delimiter: str, number: int
) -> tuple[list[str], list[str]]:
    """Return the cells, and the lines of `rest` that a quoted one ran on for."""
    taken = []

    def feed() -> Iterator[str]:
        yield text
        for line in rest:
            taken.append(line)
            yield line
        raise _open_quote(number)

    try:
        return next(csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)), taken
    except csv.Error:
        raise _open_quote(number) from None


def _open_quote(number: int) -> ValueError:
    return ValueError(f"line {number} opens a quote that is never closed; close or remove it")
