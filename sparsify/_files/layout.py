"""The layout of an edge list, told from its first lines: delimiter, titles, header, columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._convert.columns import Columns, choose_columns, named_ends, plain, position_of
from .numbers import is_number
from .options import Options

SPACES = " "  # As a delimiter: any run of spaces and tabs.
DEFAULT_COMMENTS = "#%"
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAMPLED_ROWS = 200
_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL)!)")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_SPACED_WITH_DECIMAL_COMMA = re.compile(r"\s*[^\s,]+\s+[^\s,]+\s+\d+(,\d+)?(e[+-]?\d+)?\s*", re.I)


class Line(NamedTuple):
    number: int
    offset: int
    text: str


class Layout(NamedTuple):
    delimiter: str
    first: Line  # Of the edges.
    width: int
    header: list[str] | None
    columns: Columns
    remarks: list[str]  # The comments above the edges.
    has_numeric_ends: bool


def split(text: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    words: list[str] = []
    for match in _WORD.finditer(text):
        if match[2] == "#" or (len(words) > 1 and match[0][0] == "#"):
            break
        words.append(match[2] or match[1].replace('""', '"'))
    return words


def filled_width(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def is_comment(text: str, options: Options) -> bool:
    marks = DEFAULT_COMMENTS if options.comments is None else options.comments
    return text.lstrip().startswith(tuple(marks)) and not _SPREADSHEET_ERROR.match(text)


def find_layout(data: bytes, options: Options) -> Layout | None:
    """None if the file lists no edges."""
    sample: list[Line] = []
    remarks, delimiter = [], options.delimiter
    for line in _lines(data):
        if not sample and (declared := re.fullmatch(r'"?sep=(.)"?', line.text.strip("\r\n "))):
            delimiter = delimiter or declared[1]
        elif is_comment(line.text, options):
            remarks.append(line)
        elif line.text.strip(' \t,;|"'):
            sample.append(line)
            if len(sample) == _SAMPLED_ROWS:
                break
    if not sample:
        return None
    delimiter = delimiter or _find_delimiter([line.text for line in sample])
    rows = [split(line.text, delimiter) for line in sample]
    start, header = _find_header(rows, delimiter, options)
    if start == len(rows):
        return None
    first, body = sample[start], rows[start:]
    width = _commonest(map(filled_width, body))
    above = [line.text.strip() for line in remarks if line.number < first.number]
    if header is None and above and options.header is None:
        names = split(above[-1].lstrip("#% \t"), delimiter)
        header = names if len(names) == width and named_ends(names) else None
    if header is not None and len(header) == width - 1 and _has_row_names(body):
        header = ["", *header]

    def is_numeric(column: int) -> bool:
        cells = [row[column] for row in body if column < len(row) and row[column].strip()]
        return bool(cells) and all(map(is_number, cells))

    if header is None:
        if width < 2:
            raise ValueError(
                f"line {first.number} has one field, {first.text[:60]!r}, but an edge needs two; "
                "pass delimiter= or format= if the file is laid out otherwise"
            )
        if options.source is None and _is_symmetric_table(body):
            raise ValueError(
                "this looks like an adjacency matrix; load it with NumPy and pass the array, or "
                "pass source=0 and target=1 if its rows are edges"
            )
        columns = _unnamed_columns(width, options, is_konect(above))
    else:
        header = [name.strip() for name in header]
        columns, width = choose_columns(header, is_numeric, *options[:3]), len(header)
    numeric = is_numeric(columns.source) and is_numeric(columns.target)
    return Layout(delimiter, first, width, header, columns, above, numeric)


def is_konect(remarks: list[str]) -> bool:
    return bool(remarks) and re.match(r"%\s*(sym|asym|bip)\b", remarks[0]) is not None


def _lines(data: bytes) -> Iterator[Line]:
    for number, match in enumerate(_LINE.finditer(data), 1):
        yield Line(number, match.start(), match[1].decode())


def _commonest(widths: Iterable[int]) -> int:
    return Counter(widths).most_common(1)[0][0]


def _find_delimiter(texts: list[str]) -> str:
    """The first that splits most lines, and the last of them, into two fields or more."""
    if all(map(_SPACED_WITH_DECIMAL_COMMA.fullmatch, texts[1:] or texts)):
        return "\t" if all(text.count("\t") == 2 for text in texts) else SPACES
    counts = {
        delimiter: sum(filled_width(split(text, delimiter)) > 1 for text in texts)
        for delimiter in _DELIMITERS
    }
    best = max(_DELIMITERS[:-1], key=counts.__getitem__)
    if 2 * counts[best] < counts[SPACES] or counts[best] == 0:
        return SPACES
    # Tabs beside spaces or other tabs only line numbers up.
    is_padded = best == "\t" and all(re.fullmatch(r"[\d\s.eE+-]*", text) for text in texts[1:])
    return SPACES if is_padded and is_number(texts[0].split()[0]) else best


def _find_header(
    rows: list[list[str]], delimiter: str, options: Options
) -> tuple[int, list[str] | None]:
    """The first row of edges, and the header. Only what cannot be an edge is taken for a title."""
    width, asked = (
        _commonest(map(filled_width, rows[::-1])),
        {plain(each) for each in options[:2] if isinstance(each, str) and not each.isdecimal()},
    )
    for at, row in enumerate(rows[:20] if options.header is not False else []):
        names = {plain(cell) for cell in row}
        is_named = named_ends(row) is not None or (asked and asked <= names)
        is_whole = delimiter != SPACES or at == 0 or abs(len(row) - width) <= 1
        is_title = at + 1 < len(rows) and len(row) != width and named_ends(rows[at + 1])
        follows_an_edge = any(
            _is_like(each, rows[-1]) and filled_width(each) == width and any(map(is_number, each))
            for each in rows[:at]
        )
        if follows_an_edge:
            break
        if is_named and is_whole and not is_title and _could_be_header(rows, at):
            return at + 1, row
    start = 0
    while start < len(rows) - 1 and _is_title(rows[start], rows[start + 1 :], width, delimiter):
        start += 1
    is_unlike = not _is_like(rows[start], rows[-1]) and _could_be_header(rows, start)
    if options.header or (options.header is None and is_unlike):
        return start + 1, rows[start]
    return start, None


def _could_be_header(rows: list[list[str]], at: int) -> bool:
    """It holds no number, and either names no node below or has a word for a weight."""
    names = {cell.strip() for cell in rows[at]} - {""}
    below = {cell.strip() for row in rows[at + 1 :] if row != rows[at] for cell in row[:2]}
    is_unlike = not _is_like(rows[at][2:], rows[-1][2:]) and named_ends(rows[at]) is not None
    return not any(map(is_number, names)) and (is_unlike or not names & below)


def _is_like(row: list[str], typical: list[str]) -> bool:
    """Has it numbers wherever the typical row has?"""
    return all(is_number(a) for a, b in zip(row, typical, strict=False) if is_number(b))


def _is_title(row: list[str], below: list[list[str]], width: int, delimiter: str) -> bool:
    typical = below[-1]
    if filled_width(row) == 1 and any(row[0] in each[:2] for each in below):
        return False
    if filled_width(row) == width or is_number(row[0]):
        return False
    if filled_width(row) == 1:
        return " " in row[0].strip() or is_number(typical[0]) or delimiter != SPACES
    return is_number(typical[0]) or (filled_width(row) > width and not _is_like(row, typical))


def _is_symmetric_table(rows: list[list[str]]) -> bool:
    """As far as the sampled rows reach."""
    size = len(rows)
    if size < 3 or not all(len(row) == size or len(row) > size == _SAMPLED_ROWS for row in rows):
        return False
    return all(rows[i][j].strip() == rows[j][i].strip() for i in range(size) for j in range(i))


def _has_row_names(body: list[list[str]]) -> bool:
    """As R writes them, with no name in the header."""
    return all(row[0].strip() == str(number) for number, row in enumerate(body, 1))


def _unnamed_columns(width: int, options: Options, is_konect: bool) -> Columns:
    positions = list(range(width))
    source, target, _ = choose_columns(positions, bool, options.source, options.target, None)
    others = [at for at in positions if at not in (source, target)]
    if options.weight is None or (options.weight == "weight" and not others):
        return Columns(source, target, None)
    if options.weight != "weight":
        return Columns(source, target, position_of(positions, "weight", options.weight))
    if len(others) > 1 and not is_konect:
        raise ValueError(
            f"there are {width} columns and no header, so it is not clear which holds the "
            f"weights; pass its position from 0, as in weight={others[0]}, or weight=None"
        )
    return Columns(source, target, others[0])
