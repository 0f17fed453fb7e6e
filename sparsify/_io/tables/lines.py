"""The lines of a text table, and their cells under a delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..files.options import Options

SPACES = " "  # As a delimiter: any run of spaces and tabs.
DEFAULT_COMMENTS = "#%"
MAX_COLUMNS = 100_000  # A dense matrix that wide takes 80 GB.
_SAMPLED_ROWS = 200
_SAMPLED_BYTES = 2**18  # Ends the sample early if the rows are those of a large matrix.
_FEWEST_ROWS = 8
_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")
# A line that ends within a quoted cell, and the lines up to the end of that row.
_CELL = rb'(?: *+"(?:[^"]|"")*+" *+|[^",;|\t\r\n]*+)'
_QUOTED_ROW = re.compile(rb"(?![#%%])(%b(?:[,;|\t]%b)*+)(\r\n?|\n|\Z)" % (_CELL, _CELL))
_LONGEST_QUOTED_ROW = 2**16  # Bytes. A quote that is not closed by then stands alone.
_WHOLE_NUMBER = re.compile(r"\d{1,18}", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL)!)")
_WORD = re.compile(r'"((?:[^"]++|"")*+)"(?![^ \t])|([^ \t]+)')


class Line(NamedTuple):
    number: int
    offset: int
    text: str


class Head(NamedTuple):
    """The start of a file."""

    lines: list[Line]  # That hold something, and are no comments.
    remarks: list[Line]
    declared: str | None  # The delimiter that a line `sep=` names.
    is_whole: bool


class Sample(NamedTuple):
    """The start of a file under one delimiter."""

    data: bytes
    head: Head
    delimiter: str
    rows: list[list[str]]

    def remarks_above(self, line: Line) -> list[str]:
        return [each.text.strip() for each in self.head.remarks if each.number < line.number]


def read_head(data: bytes, options: Options) -> Head:
    lines: list[Line] = []
    remarks, declared = [], None
    for line in all_lines(data):
        if not lines and (match := re.fullmatch(r'"?sep=(.)"?', line.text.strip(" "))):
            declared = match[1]
        elif is_comment(line.text, options):
            remarks.append(line)
        elif not _is_blank(line.text):
            is_long = len(lines) >= _FEWEST_ROWS and line.offset - lines[0].offset > _SAMPLED_BYTES
            if len(lines) == _SAMPLED_ROWS or is_long:
                return Head(lines, remarks, declared, False)
            _check_width(line)
            lines.append(line)
    return Head(lines, remarks, declared, True)


def _check_width(line: Line) -> None:
    if len(line.text) <= MAX_COLUMNS:
        return
    words = len(line.text.split(None, MAX_COLUMNS))
    if max(words - 1, *map(line.text.count, "\t;|,")) >= MAX_COLUMNS:
        raise ValueError(
            f"line {line.number} has more than the limit of {MAX_COLUMNS:,} cells; restore its "
            "line breaks, or remove it"
        )


def all_lines(data: bytes, first: Line | None = None) -> Iterator[Line]:
    """Lines that a quoted cell runs across count as one."""
    number, offset = (1, 0) if first is None else first[:2]
    while True:
        match = _LINE.match(data, offset)
        assert match is not None
        if match[1].count(b'"') % 2:
            end = offset + _LONGEST_QUOTED_ROW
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
    """At every delimiter, without regard to quotes or comments."""
    if delimiter == SPACES:
        return list(filter(None, text.rstrip("\r\n").replace("\t", " ").split(" ")))
    return text.rstrip("\r\n").split(delimiter)


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        if '"' not in text and "#" not in text:
            return cut(text, SPACES)
        return [match[2] or match[1].replace('""', '"') for match in _words(text)]
    if '"' not in text:
        return text.split(delimiter)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # A field too long for the module, so not split by the right delimiter.
        return [text]


def _words(text: str) -> Iterator[re.Match[str]]:
    for at, match in enumerate(_WORD.finditer(text)):
        if match[2] == "#" or (at > 1 and match[0][0] == "#"):
            return
        yield match


def spans(text: str, delimiter: str) -> list[tuple[int, int]]:
    """Where the cells of `split` stand, with their quotes."""
    if delimiter == SPACES:
        return [match.span() for match in _words(text)]
    mark = re.escape(delimiter)
    cell = rf'(?:\A|{mark}) *+((?:"(?:[^"]++|"")*+")?[^{mark}]*)'
    # The space lets an empty first cell match without hiding the delimiter after it.
    return [(match.start(1) - 1, match.end(1) - 1) for match in re.finditer(cell, f" {text}")]


def with_cells(text: str, delimiter: str, cells: dict[int, str]) -> str:
    """The row with the cells at these positions replaced, and all else as it was."""
    places, pieces, end = spans(text, delimiter), [], 0
    for at in sorted(cells):
        if at < len(places):
            pieces += [text[end : places[at][0]], cells[at]]
            end = places[at][1]
        else:
            gap = "\t" if delimiter == SPACES and "\t" in text else delimiter
            pieces += [text[end : places[-1][1]], gap * (at + 1 - len(places)), cells[at]]
            end = places[-1][1]
    return "".join([*pieces, text[end:]])


def line_ending(data: bytes) -> str:
    found = re.search(rb"\r\n?|\n", data)
    return found[0].decode() if found else "\n"


def filled_width(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def whole_numbers(row: list[str]) -> list[int] | None:
    cells = [cell.strip() for cell in row[: filled_width(row)]]
    return list(map(int, cells)) if cells and all(map(_WHOLE_NUMBER.fullmatch, cells)) else None


def commonest(widths: Iterable[int]) -> int:
    return Counter(widths).most_common(1)[0][0]
