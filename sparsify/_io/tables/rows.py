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
from .labels import listing_of_cells
from .layout import Layout
from .lines import SPACES, cut, filled_width, is_comment, line_ending, split, with_cells
from .numbers import decimal_mark, read_numbers, spelled
from .outline import Outline
from .plain_rows import read_plain
from .same_table import kept_rows, new_column

QUICK_BYTES = 200_000  # A smaller file is read before pyarrow is imported.


class Rows:
    def __init__(self, data: bytes, layout: Layout, options: Options) -> None:
        self._data, self._layout, self._options = data, layout, options

    def listing(self) -> Listing:
        is_large = len(self._data) >= QUICK_BYTES and find_spec("pyarrow") is not None
        listing = read_plain(self._data, self._layout, self._options) if is_large else None
        return (listing or self._one_by_one())._replace(place=self._place)

    def rewrite(self, weights: Floats) -> bytes:
        """The lines above the edges, and the kept rows. Only their weights change."""
        layout, kept, ending = self._layout, kept_rows(weights), line_ending(self._data)
        column, mark = layout.columns.weight, self._options.decimal or "."
        above = self._data[: layout.first.offset]
        if column is not None and self._options.decimal is None:
            cells = (row[column] for _, row, _ in self._records())
            mark = decimal_mark(cells, layout.delimiter, self._place)
        if column is None and (line := layout.header_line) is not None:
            name = new_column(layout.header) if layout.header else str(layout.width)
            gap = "\t" if layout.delimiter == SPACES and "\t" in line.text else layout.delimiter
            named = f"{line.text.rstrip(' ')}{gap}{name}".encode()
            above = above[: line.offset] + named + above[line.offset + len(line.text.encode()) :]
        texts = []
        for at, (_, row, text) in enumerate(self._records()):
            if at in kept:
                end = max(layout.width, filled_width(row))
                cell = {
                    end if column is None else column: spelled(kept[at], mark, layout.delimiter)
                }
                texts.append(with_cells(text.rstrip("\r\n"), layout.delimiter, cell) + ending)
        return above + "".join(texts).encode()

    def _place(self, row: int) -> str:
        return f"line {next(islice(self._records(), row, None))[0]}"

    def _one_by_one(self) -> Listing:
        source, target, weight = self._layout.columns
        index: dict[str, int] = {}
        ends, cells = [], []
        for _, row, _ in self._records():
            ends += [
                index.setdefault(row[source], len(index)),
                index.setdefault(row[target], len(index)),
            ]
            if weight is not None:
                cells.append(row[weight])
        u, v = np.array(ends, np.int32).reshape(-1, 2).T
        weights = np.ones(len(u))
        if weight is not None:
            weights = read_numbers(
                cells, self._options.decimal, self._layout.delimiter, self._place
            )
        return listing_of_cells(list(index), u, v, weights)

    def _records(self) -> Iterator[tuple[int, list[str], str]]:
        """The line number, the cells and the text of each edge."""
        layout = self._layout
        source, target, weight = layout.columns
        # Without delimiters to show which cell is empty, a short row could be read askew.
        is_strict = layout.delimiter == SPACES and layout.header is not None
        needed = layout.width if is_strict else max(source, target, weight or 0) + 1
        may_be_wider = (
            layout.header is None and self._options.weight is None and layout.delimiter == SPACES
        )
        for number, row, text in split_lines(self._data, layout, self._options):
            if (
                len(row) == layout.width
                and row != layout.header
                and row[source].strip()
                and row[target].strip()
            ):
                yield number, row, text
                continue
            width = filled_width(row)
            if width == 0 or [cell.strip() for cell in row] == layout.header:
                continue
            is_whole = len(row) >= needed and (width <= layout.width or may_be_wider)
            if not (is_whole and row[source].strip() and row[target].strip()):
                fault = (
                    "lacks a node"
                    if is_whole
                    else f"should have {layout.width} fields, not {width}"
                )
                raise ValueError(
                    f"line {number} {fault}: {layout.delimiter.join(row)[:80]!r}; correct or "
                    "remove it, and put quotes around a label that holds the delimiter"
                )
            yield number, row, text


def split_lines(
    data: bytes,
    outline: Outline,
    options: Options,
    is_row: Callable[[list[str]], bool] | None = None,
) -> Iterator[tuple[int, list[str], str]]:
    """The line number, the cells and the text of each row.

    `is_row` may claim a line that looks like a comment, or that has a lone quote.
    """
    stream, delimiter = io.BytesIO(data), outline.delimiter
    stream.seek(outline.first.offset)
    lines, number = io.TextIOWrapper(stream, "utf-8", newline=""), outline.first.number - 1
    for text in lines:
        number += 1
        is_remark = is_comment(text, options)
        if is_row and (is_remark or text.count('"') % 2) and is_row(row := cut(text, delimiter)):
            yield number, row, text
        elif is_remark:
            continue
        elif delimiter == SPACES:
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
    """The cells, and the lines of `rest` that a quoted one ran on for."""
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
