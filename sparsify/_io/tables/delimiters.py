"""Which delimiter a table has. Labels may hold the others, so each is weighed by its cells."""

import re
from collections.abc import Callable

from ..columns.cells import is_time, share_labels
from ..columns.names import is_weight_name, named_ends
from ..files.limits import check_line_lengths
from ..files.options import Options
from ..files.streams import as_utf8
from .lines import SPACES, Head, Sample, commonest, filled_width, split

# The more seldom a mark stands in a label, the more it is worth as a delimiter.
_CUSTOM = {"\t": 4.0, ";": 1.5, ",": 1.0, "|": 0.0, SPACES: 0.0}
# Points rank the kinds of evidence; the tests of tables bound each of them.
_HEADER, _DECIMAL_COMMAS, _EVEN_ROWS, _SHARED_NODES, _WEIGHTS, _LIKE_ENDS = 6, 4, 3, 3, 2, 2
_TORN, _PROSE, _UNEXPLAINED = -7, -3, -1
_CLEAR_LEAD = 2
_WEIGHED_CHARACTERS = 2**17  # Of a line.
_DECIMAL = r"[+-]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][+-]?\d++)?"
_CLOCK = re.compile(r"\d\d?:\d\d\S*[,;|]")  # With the cells after it.
_DOUBLE_COLONS = re.compile(rb"[\w.-]++(::[\w.-]++)++[ ]*+(\r|\n|\Z)")  # As MovieLens has them.
_PLAIN_NUMBER = re.compile(_DECIMAL)
_NUMBERS = re.compile(rf"[+-]?[\d.,]++(?:[eE][+-]?\d++)?(?:[ \t;|]++{_DECIMAL})++")


def plain_text(data: bytes, options: Options) -> tuple[bytes, Options, bytes]:
    """In UTF-8, and with tabs in place of a delimiter of several signs, which comes third."""
    check_line_lengths(data := as_utf8(data, options.encoding))
    mark = options.delimiter or ("::" if _DOUBLE_COLONS.match(data) else "")
    if len(mark) < 2:
        return data, options, b""
    if b"\t" in data:
        raise ValueError(f"cells between {mark!r} cannot hold tabs; replace those by spaces")
    return data.replace(mark.encode(), b"\t"), options._replace(delimiter="\t"), mark.encode()


def sample_of(data: bytes, head: Head, options: Options) -> Sample:
    delimiter = options.delimiter or head.declared or _find_delimiter(head)
    return Sample(data, head, delimiter, [split(line.text, delimiter) for line in head.lines])


def _find_delimiter(head: Head) -> str:
    for mark in list(_CUSTOM)[:3]:  # Nothing below could outweigh a header of known names only.
        names = split(head.lines[0].text[:200], mark)
        if len(names) > 1 and named_ends(names) == (0, 1) and all(map(str.isidentifier, names)):
            return mark
    texts = [line.text[:_WEIGHED_CHARACTERS] for line in head.lines]
    tables = {mark: [[cell.strip() for cell in split(x, mark)] for x in texts] for mark in _CUSTOM}
    counts = {mark: sum(filled_width(row) > 1 for row in rows) for mark, rows in tables.items()}
    rivals = [mark for mark in _CUSTOM if 2 * counts[mark] >= max(*counts.values(), 1)]
    if "\t" in rivals and [list(filter(None, row)) for row in tables["\t"]] == tables[SPACES]:
        rivals.remove(SPACES)  # The same cells.
    if not rivals:
        return SPACES
    points = {mark: _CUSTOM[mark] + _evidence(tables[mark], mark) for mark in rivals}
    if "," in rivals and set(rivals) - {",", SPACES} and not re.search(r",\S", "".join(texts)):
        points[","] += _PROSE
    best, *others = sorted(rivals, key=lambda mark: -points[mark])
    for other in others:
        lead = points[best] - points[other]
        if lead < _CLEAR_LEAD and not (lead > 0 and _CUSTOM[best] >= _CUSTOM[other]):
            first, second = (mark.replace("\t", r"\t") for mark in (best, other))
            raise ValueError(
                f"line {head.lines[-1].number} could be {tables[best][-1][:4]} or "
                f'{tables[other][-1][:4]}; pass delimiter="{first}" or delimiter="{second}"'
            )
    if _mostly(tables[best], lambda row: len(row) > 1 and _splits_brackets(row)):
        raise ValueError(
            f"the labels hold delimiters within brackets, as on line {head.lines[-1].number}: "
            f"{texts[-1][:60]!r}; put quotes around each, or pass delimiter= to split them anyway"
        )
    return best


def _evidence(rows: list[list[str]], delimiter: str) -> float:
    start = next(at for at, row in enumerate(rows) if filled_width(row) > 1)
    rows = rows[start * (delimiter != SPACES) :]  # A title of several words is one cell.
    below = rows[len(rows) > 2 :]
    is_even = len(set(map(len, below))) == 1 or len(set(map(filled_width, below))) == 1
    width = commonest(len(row) for row in rows[::-1] if len(row) > 1)
    names = next((row for row in rows[:20] if len(row) == width and named_ends(row)), [])
    body = [row for row in rows if len(row) == width and row is not names]
    ends = [[row[at] for row in body] for at in named_ends(names) or (0, 1)]
    others = "".join(mark for mark in _CUSTOM if mark != delimiter)

    points = _HEADER * bool(names) + _EVEN_ROWS * is_even + _SHARED_NODES * share_labels(*ends)
    points += _HEADER * (not names and any(map(is_weight_name, rows[0][:10])))
    points += _UNEXPLAINED * (start > 0)
    if width > 2 and _mostly(body, lambda row: any(map(_PLAIN_NUMBER.fullmatch, row[2:10]))):
        has_commas = any("," in x and _PLAIN_NUMBER.fullmatch(x) for row in body for x in row[2:10])
        points += _DECIMAL_COMMAS if has_commas else _WEIGHTS
    elif width > 2 and not names:
        points += _UNEXPLAINED  # Words, and no header.
    labels = [cell for end in ends for cell in end if not _PLAIN_NUMBER.fullmatch(cell)]
    if len(labels) == 2 * len(body) > 0:
        points += _LIKE_ENDS * any(_all_hold(labels, mark) for mark in others)

    def is_torn(row: list[str]) -> bool:
        return (is_time(row[0]) and _CLOCK.match(row[1]) is not None) or any(
            cell.strip(others) != cell or cell.count('"') % 2 or _NUMBERS.fullmatch(cell)
            for cell in row[:2]
        )

    return points + _TORN * _mostly(body, lambda row: is_torn(row) or _splits_brackets(row))


def _all_hold(labels: list[str], mark: str) -> bool:
    """In the same way: before a number in all of them, or in none."""
    tails = {label.rpartition(mark)[2][:1].isdigit() for label in labels}
    return len(tails) == 1 and all(mark in label for label in labels)


def _splits_brackets(row: list[str]) -> bool:
    return any(
        row[0][:1] == opening and closing not in row[0] and closing in "".join(row[1:])
        for opening, closing in ("()", "[]")
    )


def _mostly(rows: list[list[str]], test: Callable[[list[str]], bool]) -> bool:
    return 2 * sum(map(test, rows)) > len(rows)
