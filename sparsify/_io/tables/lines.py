"""The lines of a text table, and their cells under a delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..files.options import Options
from ..sizes import SAMPLED_BYTES, SAMPLED_ROWS, SEARCHED_BYTES

SPACES = " "  # As a delimiter: any run of spaces and tabs.
DEFAULT_COMMENTS = "#%"
MAX_COLUMNS = 100_000  # A dense matrix that wide takes 80 GB.
_FEWEST_ROWS = 8  # So many rows are sampled however long they are.
_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")
# A line that ends within a quoted cell, and the lines up to the end of that row.
_CELL = rb'(?: *+"(?:[^"]|"")*+" *+|[^",;|\t\r\n]*+)'
_QUOTED_ROW = re.compile(rb"(?![#%%])(%b(?:[,;|\t]%b)*+)(\r\n?|\n|\Z)" % (_CELL, _CELL))
_WHOLE_NUMBER = re.compile(r"\d{1,18}", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL)!)")
_WORD = re.compile(r'"((?:[^"]++|"")*+)"(?![^ \t])|([^ \t]+)')


class Line(NamedTuple):
    number: int
    offset: int
    text: str


class Head(NamedTuple):
    """The start of a file."""

    lines: list[Line]  # Those that hold something and are no comments.
    remarks: list[Line]  # The comments above and among them.
    declared: str | None  # The delimiter that a line `sep=` names.
    is_whole: bool  # The file has no further rows.


class Sample(NamedTuple):
    """The start of a file under one delimiter."""

    data: bytes
    head: Head
    delimiter: str
    rows: list[list[str]]

    def remarks_above(self, line: Line) -> list[str]:
        return [remark.text.strip() for remark in self.head.remarks if remark.number < line.number]


def read_head(data: bytes, options: Options) -> Head:
    lines: list[Line] = []
    remarks = []
    declared = None
    for line in all_lines(data):
        declaration = None if lines else re.fullmatch(r'"?sep=(.)"?', line.text.strip(" "))
        if declaration:
            declared = declaration[1]
        elif is_comment(line.text, options):
            remarks.append(line)
        elif not _is_blank(line.text):
            is_long = len(lines) >= _FEWEST_ROWS and line.offset - lines[0].offset > SAMPLED_BYTES
            if len(lines) == SAMPLED_ROWS or is_long:
                return Head(lines, remarks, declared, is_whole=False)
            _check_width(line)
            lines.append(line)
    return Head(lines, remarks, declared, is_whole=True)


def _check_width(line: Line) -> None:
    if len(line.text) <= MAX_COLUMNS:
        return
    gaps = len(line.text.split(None, MAX_COLUMNS)) - 1
    marks = max(line.text.count(mark) for mark in "\t;|,")
    if max(gaps, marks) >= MAX_COLUMNS:
        raise ValueError(
            f"line {line.number} has more than the limit of {MAX_COLUMNS:,} cells; restore its "
            "line breaks, or remove it"
        )


def all_lines(data: bytes, first: Line | None = None) -> Iterator[Line]:
    """Yield the lines from `first` on. Lines that a quoted cell runs across count as one."""
    number = 1 if first is None else first.number
    offset = 0 if first is None else first.offset
    while True:
        match = _LINE.match(data, offset)
        assert match is not None
        if match[1].count(b'"') % 2:
            end = offset + SEARCHED_BYTES  # A quote that is not closed by then stands alone.
            whole = _QUOTED_ROW.match(data, offset, end)
            if whole is not None and whole.end() < end:
                match = whole
        yield Line(number, offset, match[1].decode())
        if not match[2]:
            return
        number += len(match[0].splitlines())
        offset = match.end()


def filled_lines(data: bytes, first: Line, options: Options) -> Iterator[Line]:
    for line in all_lines(data, first):
        if not (_is_blank(line.text) or is_comment(line.text, options)):
            yield line


def is_comment(text: str, options: Options) -> bool:
    marks = DEFAULT_COMMENTS if options.comments is None else options.comments
    return text.lstrip().startswith(tuple(marks)) and not _SPREADSHEET_ERROR.match(text)


def _is_blank(text: str) -> bool:
    return not text.strip(' \t,;|"')


def cut(text: str, delimiter: str) -> list[str]:
    """Split at every delimiter, without regard to quotes or comments."""
    if delimiter == SPACES:
        return list(filter(None, text.rstrip("\r\n").replace("\t", " ").split(" ")))
    return text.rstrip("\r\n").split(delimiter)


def split(text: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without their quotes."""
    if delimiter == SPACES:
        if '"' not in text and "#" not in text:
            return cut(text, SPACES)
        return [match[2] or match[1].replace('""', '"') for match in _words(text)]
    if '"' not in text:
        return text.split(delimiter)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        # A field is too long for the module, so this is not the right delimiter.
        return [text]


def _words(text: str) -> Iterator[re.Match[str]]:
    """Yield the cells between spaces, up to a comment. The first two may be hashtags."""
    for at, match in enumerate(_WORD.finditer(text)):
        if match[2] == "#" or (at > 1 and match[0][0] == "#"):
            return
        yield match


def spans(text: str, delimiter: str) -> list[tuple[int, int]]:
    """Return where the cells of `split` stand, with their quotes."""
    if delimiter == SPACES:
        return [match.span() for match in _words(text)]
    mark = re.escape(delimiter)
    cell = rf'(?:\A|{mark}) *+((?:"(?:[^"]++|"")*+")?[^{mark}]*)'
    # The space lets an empty first cell match without hiding the delimiter after it.
    return [(match.start(1) - 1, match.end(1) - 1) for match in re.finditer(cell, f" {text}")]


def with_cells(text: str, delimiter: str, cells: dict[int, str]) -> str:
    """Return the row with the cells at these positions replaced, and all else as it was."""
    places = spans(text, delimiter)
    pieces = []
    copied = 0  # The text before this position is dealt with.
    for at in sorted(cells):
        if at < len(places):
            start, end = places[at]
            pieces += [text[copied:start], cells[at]]
        else:
            end = places[-1][1]
            gaps = gap_in(text, delimiter) * (at + 1 - len(places))
            pieces += [text[copied:end], gaps, cells[at]]
        copied = end
    pieces.append(text[copied:])
    return "".join(pieces)


def with_line(data: bytes, line: Line, text: str) -> bytes:
    """Return the data with `text` in place of this line."""
    end = line.offset + len(line.text.encode())
    return data[: line.offset] + text.encode() + data[end:]


def gap_in(text: str, delimiter: str) -> str:
    """Return what to put before a cell that is added to this line."""
    return "\t" if delimiter == SPACES and "\t" in text else delimiter


def line_ending(data: bytes) -> str:
    ending = re.search(rb"\r\n?|\n", data)
    return ending[0].decode() if ending else "\n"


def filled_width(cells: list[str]) -> int:
    """Count the cells, without the empty ones at the end."""
    width = len(cells)
    while width > 0 and not cells[width - 1].strip():
        width -= 1
    return width


def whole_numbers(row: list[str]) -> list[int] | None:
    """Return the cells as integers, or None unless they are all plain digits."""
    cells = [cell.strip() for cell in row[: filled_width(row)]]
    if cells and all(map(_WHOLE_NUMBER.fullmatch, cells)):
        return list(map(int, cells))
    return None


def commonest(widths: Iterable[int]) -> int:
    return Counter(widths).most_common(1)[0][0]
