"""A first row of whole numbers: an edge, the counts of nodes and edges, or pandas' 0,1,2."""

import re
from typing import NamedTuple

from .._graph.convert.listings import Listing
from .lines import SPACES, Sample, commonest, filled_width
from .numbers import is_number

_MANY = 20  # Rows, before their number is unlikely to stand in the first by chance.
_SPARE_LINES = 1000  # Blank lines and comments among the rows.
_WHOLE_NUMBER = re.compile(r"\d{1,18}", re.ASCII)


class Verdict(NamedTuple):
    is_edge: bool
    doubt: str | None = None
    counts_rows: int | None = None  # The cell that gives the number of rows.


def whole_numbers(row: list[str]) -> list[int] | None:
    cells = [cell.strip() for cell in row[: filled_width(row)]]
    return list(map(int, cells)) if cells and all(map(_WHOLE_NUMBER.fullmatch, cells)) else None


def may_be_no_edge(sample: Sample, at: int) -> bool:
    """Cheap, so that most files are read only once."""
    numbers, below = whole_numbers(sample.rows[at]), sample.rows[at + 1 :]
    if numbers is None or not below:
        return False
    if numbers == list(range(len(numbers))) or len(numbers) != commonest(map(filled_width, below)):
        return True
    if sample.head.is_whole:
        return numbers[-1] == len(below)
    if len(numbers) > 3 or 2 * numbers[-1] < len(below):
        return False
    lines = (sample.data.count(b"\n") or sample.data.count(b"\r")) - sample.head.lines[at].number
    return any(-1 <= lines - rows <= _SPARE_LINES for rows in (numbers[-1], 2 * numbers[-1]))


def judge(sample: Sample, at: int, rest: Listing) -> Verdict:
    """`rest` is what the rows below it list."""
    numbers, below = whole_numbers(sample.rows[at]) or [], sample.rows[at + 1 :]
    line, rows = sample.head.lines[at], len(rest.u)
    could_be_edge = len(numbers) == commonest(map(filled_width, below))
    is_numbered = isinstance(rest.labels[0], int)
    are_nodes = [(number if is_numbered else str(number)) in rest.labels for number in numbers[:2]]

    def verdict(is_edge: bool, what: str, counts_rows: int | None = None) -> Verdict:
        taken = "an edge, but could be " if is_edge else ""
        cure = "header=True if so, or header=False" if is_edge else "header=False if it is an edge"
        doubt = f"line {line.number}, {line.text.strip()!r}, was read as {taken}{what}; pass {cure}"
        return Verdict(is_edge, doubt if could_be_edge else None, counts_rows)

    if len(numbers) > 1 and numbers == list(range(len(numbers))) and could_be_edge:
        what = "the numbers of the columns, as pandas writes them"
        weights = [row[-1] for row in below]
        are_floats = len(numbers) > 2 and all(is_number(x) and "." in x for x in weights)
        is_apart = not any(are_nodes)
        if (is_apart and not is_numbered) or (are_floats and (is_apart or rows > _MANY)):
            return verdict(False, what)
        is_repeated = any(whole_numbers(row[:2]) == [0, 1] for row in below)
        is_suspect = len(numbers) > 2 or is_repeated or is_apart
        # Between spaces, which pandas seldom writes, this is the most usual of first edges.
        if are_floats or (is_suspect and sample.delimiter != SPACES):
            return verdict(True, what)

    n, m = numbers[0], numbers[-1]
    last = rest.labels[-1]  # Integers ascend.
    least = max(len(rest.labels), last if isinstance(last, int) else 0)
    if len(numbers) == 1:
        return Verdict(n not in (rows, least, least + 1), None, 0 if n == rows else None)
    has_room = max(numbers[:-1]) >= least and len(numbers) <= 3
    if not has_room or not (m == rows or (2 * m == rows and (rows > _MANY or not could_be_edge))):
        return Verdict(True)
    is_square = len(numbers) == 2 or n == numbers[1]
    is_unlike_edge = n == len(rest.labels) and (not all(are_nodes) or n == m)
    is_exact = n == least and (len(numbers) == 3 or is_unlike_edge)
    is_sure = is_exact or rows > _MANY or not could_be_edge
    if not is_square and (rows <= _MANY or not could_be_edge):
        return Verdict(True)  # At most a two-mode matrix, whose two sets of numbers overlap.
    what = "the counts of nodes and edges"
    return verdict(not (is_square and is_sure), what, len(numbers) - 1)
