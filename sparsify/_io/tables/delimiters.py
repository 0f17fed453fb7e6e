"""Which delimiter a table has.

Labels may hold any of the usual delimiters, so counting the marks does not settle it. The first
lines are split at each mark instead, and each split earns points for looking like a table: a known
header, rows of one width, two columns that share their labels, and numbers after those. It loses
points for cells that look torn apart. The best split is taken only if it leads clearly or its mark
is at least as customary as the rival's. Otherwise the user is asked.
"""

import re
from collections.abc import Callable

from ..columns.cells import is_time, share_labels
from ..columns.names import is_weight_name, named_ends
from ..files.limits import check_line_lengths
from ..files.options import Options
from ..files.streams import as_utf8
from ..sizes import MANY_ROWS, SAMPLED_BYTES
from .lines import SPACES, Head, Sample, commonest, filled_width, split

# The more seldom a mark stands in a label, the more it is worth as a delimiter.
_CUSTOM = {"\t": 4.0, ";": 1.5, ",": 1.0, "|": 0.0, SPACES: 0.0}

# These are the points for each grade of evidence, for a split or against it. The tests of tables
# bound each of them. A lead of `_FAIR` lets a mark win even over a more customary one.
_WEAK = 1
_FAIR = 2
_STRONG = 3
_HEADER = 6  # A row has known names of ends or of weights.
_TORN = 7  # Most rows seem to be split in the wrong places, which outweighs even a header.

_DECIMAL = r"[+-]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][+-]?\d++)?"
_CLOCK = re.compile(r"\d\d?:\d\d\S*[,;|]")  # A time of day, with the cells after it.
_DOUBLE_COLONS = re.compile(rb"[\w.-]++(::[\w.-]++)++[ ]*+(\r|\n|\Z)")  # As MovieLens has them.
_PLAIN_NUMBER = re.compile(_DECIMAL)
# Several numbers in one cell, which another mark would have set apart.
_NUMBERS = re.compile(rf"[+-]?[\d.,]++(?:[eE][+-]?\d++)?(?:[ \t;|]++{_DECIMAL})++")


def plain_text(data: bytes, options: Options) -> tuple[bytes, Options, bytes]:
    """Recode the data as UTF-8, and put tabs in place of a delimiter of several signs.

    Returns the data, the options to read it with, and the delimiter that was replaced, if any.
    """
    data = as_utf8(data, options.encoding)
    check_line_lengths(data)
    mark = options.delimiter
    if not mark and _DOUBLE_COLONS.match(data):
        mark = "::"
    if not mark or len(mark) < 2:
        return data, options, b""
    if b"\t" in data:
        raise ValueError(f"cells between {mark!r} cannot hold tabs; replace those by spaces")
    return data.replace(mark.encode(), b"\t"), options._replace(delimiter="\t"), mark.encode()


def sample_of(data: bytes, head: Head, options: Options) -> Sample:
    """Split the first lines at the user's delimiter, the file's declared one, or the likeliest."""
    delimiter = options.delimiter or head.declared or _find_delimiter(head)
    return Sample(data, head, delimiter, [split(line.text, delimiter) for line in head.lines])


def _find_delimiter(head: Head) -> str:
    for mark in ("\t", ";", ","):
        # Nothing below could outweigh a header of known names only.
        names = split(head.lines[0].text[:200], mark)
        if len(names) > 1 and named_ends(names) == (0, 1) and all(map(str.isidentifier, names)):
            return mark

    texts = [line.text[:SAMPLED_BYTES] for line in head.lines]
    tables = {mark: _trimmed_rows(texts, mark) for mark in _CUSTOM}
    rivals = _rival_marks(tables)
    if not rivals:
        return SPACES
    points = {mark: _CUSTOM[mark] + _evidence(tables[mark], mark) for mark in rivals}
    comma_has_rival = "," in rivals and any(mark not in (",", SPACES) for mark in rivals)
    if comma_has_rival and not re.search(r",\S", "".join(texts)):
        points[","] -= _STRONG  # A space follows every comma, as in a sentence.

    best, *others = sorted(rivals, key=lambda mark: -points[mark])
    last_line = head.lines[-1].number
    for other in others:
        lead = points[best] - points[other]
        wins_by_custom = lead > 0 and _CUSTOM[best] >= _CUSTOM[other]
        if lead < _FAIR and not wins_by_custom:
            first, second = (mark.replace("\t", r"\t") for mark in (best, other))
            raise ValueError(
                f"line {last_line} could be {tables[best][-1][:4]} or "
                f'{tables[other][-1][:4]}; pass delimiter="{first}" or delimiter="{second}"'
            )
    if _mostly(tables[best], lambda row: len(row) > 1 and _splits_brackets(row)):
        raise ValueError(
            f"the labels hold delimiters within brackets, as on line {last_line}: "
            f"{texts[-1][:60]!r}; put quotes around each, or pass delimiter= to split them anyway"
        )
    return best


def _trimmed_rows(texts: list[str], mark: str) -> list[list[str]]:
    return [[cell.strip() for cell in split(text, mark)] for text in texts]


def _rival_marks(tables: dict[str, list[list[str]]]) -> list[str]:
    """Return the marks that split at least half as many lines as the mark that splits most."""
    split_rows = {mark: sum(filled_width(row) > 1 for row in rows) for mark, rows in tables.items()}
    most = max(*split_rows.values(), 1)
    rivals = [mark for mark in _CUSTOM if 2 * split_rows[mark] >= most]
    if "\t" in rivals and [list(filter(None, row)) for row in tables["\t"]] == tables[SPACES]:
        rivals.remove(SPACES)  # Both give the same cells, so there is nothing to decide.
    return rivals


def _evidence(rows: list[list[str]], delimiter: str) -> float:
    """Return the points that these rows earn for the delimiter that they were split at."""
    first_split = next(at for at, row in enumerate(rows) if filled_width(row) > 1)
    if delimiter != SPACES:
        rows = rows[first_split:]  # A title of several words is one cell.
    width = commonest(len(row) for row in rows[::-1] if len(row) > 1)
    names = next((row for row in rows[:MANY_ROWS] if len(row) == width and named_ends(row)), [])
    body = [row for row in rows if len(row) == width and row is not names]
    source, target = named_ends(names) or (0, 1)
    sources = [row[source] for row in body]
    targets = [row[target] for row in body]
    other_marks = "".join(mark for mark in _CUSTOM if mark != delimiter)

    points = 0
    if names or any(map(is_weight_name, rows[0][:10])):
        points += _HEADER
    if _are_even(rows):
        points += _STRONG
    if share_labels(sources, targets):
        points += _STRONG
    if first_split > 0:
        points -= _WEAK  # The first line is left unexplained.
    if width > 2:
        points += _evidence_after_ends(body, has_header=bool(names))
    if _are_like_ends(sources + targets, other_marks):
        points += _FAIR
    if _mostly(body, lambda row: _is_torn(row, other_marks) or _splits_brackets(row)):
        points -= _TORN
    return points


def _are_even(rows: list[list[str]]) -> bool:
    """Do the rows have one width? The first of three or more may differ, as a header may."""
    if len(rows) > 2:
        rows = rows[1:]
    return len(set(map(len, rows))) == 1 or len(set(map(filled_width, rows))) == 1


def _evidence_after_ends(body: list[list[str]], has_header: bool) -> int:
    """Return the points for the columns from the third on, which should hold numbers."""
    values = [row[2:10] for row in body]
    if not _mostly(values, lambda cells: any(map(_PLAIN_NUMBER.fullmatch, cells))):
        return 0 if has_header else -_WEAK
    points = _FAIR
    with_commas = (cell for cells in values for cell in cells if "," in cell)
    if any(map(_PLAIN_NUMBER.fullmatch, with_commas)):
        points += _FAIR  # This split also explains the commas, as decimal marks.
    return points


def _are_like_ends(labels: list[str], other_marks: str) -> bool:
    """Are all the labels words, with one of the other marks in every one of them?"""
    if not labels or any(map(_PLAIN_NUMBER.fullmatch, labels)):
        return False
    return any(_all_hold_alike(labels, mark) for mark in other_marks)


def _all_hold_alike(labels: list[str], mark: str) -> bool:
    """Does every label hold the mark, with a number after it in all of them or in none?"""
    precedes_digit = {label.rpartition(mark)[2][:1].isdigit() for label in labels}
    return len(precedes_digit) == 1 and all(mark in label for label in labels)


def _is_torn(row: list[str], other_marks: str) -> bool:
    """Do the first two cells look as if the line was split in the wrong places?"""
    if is_time(row[0]) and _CLOCK.match(row[1]):
        return True  # A date was parted from its time of day.
    for cell in row[:2]:
        has_stray_mark = cell.strip(other_marks) != cell
        has_lone_quote = cell.count('"') % 2 == 1
        if has_stray_mark or has_lone_quote or _NUMBERS.fullmatch(cell):
            return True
    return False


def _splits_brackets(row: list[str]) -> bool:
    """Does the first cell open a bracket that only a later cell closes?"""
    return any(
        row[0].startswith(opening) and closing not in row[0] and closing in "".join(row[1:])
        for opening, closing in ("()", "[]")
    )


def _mostly(rows: list[list[str]], test: Callable[[list[str]], bool]) -> bool:
    return 2 * sum(map(test, rows)) > len(rows)
