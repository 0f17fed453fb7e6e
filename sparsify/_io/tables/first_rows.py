"""A first row of whole numbers: data, the counts of nodes and rows, or pandas' header 0,1,2.

Tables of edges and tables of links are judged alike. The rows below are read first, and the row
is compared with what they hold: the number of rows, and the labels of the two columns.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..listings import Listing
from ..sizes import MANY_ROWS
from .headers import Start
from .lines import SPACES, Sample, commonest, filled_width, whole_numbers
from .numbers import is_number

_SPARE_LINES = 1000  # A counted table may have so many blank lines and comments among its rows.
_COLUMN_NUMBERS = "the numbers of the columns, as pandas writes them"
_COUNTS = "the counts of nodes and edges"


class Verdict(NamedTuple):
    start: Start
    doubt: str | None = None  # To warn of.
    counting_cell: int | None = None  # The cell of the first row that gives the number of rows.


def judge_first_row(
    sample: Sample, at: int, read: Callable[[Sample, Start], Listing], is_two_mode: bool = False
) -> Verdict:
    """Where the data starts, if no header is above row `at`.

    `read` lists the rows from a given start. They are links if `is_two_mode`, and otherwise edges.
    """
    as_data = Start(at, False)
    numbers = whole_numbers(sample.rows[at])
    if numbers is None or not _may_be_no_data(sample, at, numbers):
        return Verdict(as_data)
    below = sample.rows[at + 1 :]
    has_width = len(numbers) == commonest(map(filled_width, below))
    numbers_columns = has_width and len(numbers) > 1 and numbers == list(range(len(numbers)))
    try:
        if numbers_columns:  # Most such rows are data, of files that are too large to read twice.
            rest = read(_sample_below(sample, at), Start(0, False))
        else:
            rest = read(sample, Start(at + 1, False))
    except ValueError:
        if not has_width:
            raise
        return Verdict(as_data)

    line = sample.head.lines[at]
    kind = "a link" if is_two_mode else "an edge"
    subject = f"line {line.number}, {line.text.strip()!r}, was read as"

    def kept(rival: str) -> str:
        return f"{subject} {kind}, but could be {rival}; pass header=True if so, or header=False"

    def skipped(meaning: str) -> str:
        return f"{subject} {meaning}; pass header=False if it is {kind}"

    if numbers_columns:
        if _is_surely_header(numbers, below, rest):
            return Verdict(Start(at + 1, True), skipped(_COLUMN_NUMBERS))
        if _may_be_header(numbers, below, rest, sample.delimiter):
            return Verdict(as_data, kept(_COLUMN_NUMBERS))
        return Verdict(as_data)
    as_counts = Start(at + 1, False)
    if len(numbers) == 1:
        if numbers[0] == len(rest.u):
            return Verdict(as_counts, None, 0)
        counts_nodes = numbers[0] - _least_nodes(rest) in (0, 1)
        return Verdict(as_counts if counts_nodes else as_data)
    if not _may_be_counts(numbers, rest, has_width, is_two_mode):
        return Verdict(as_data)
    if not has_width:
        return Verdict(as_counts, None, len(numbers) - 1)
    if _are_surely_counts(numbers, rest):
        return Verdict(as_counts, skipped(_COUNTS), len(numbers) - 1)
    return Verdict(as_data, kept(_COUNTS), len(numbers) - 1)


def _may_be_no_data(sample: Sample, at: int, numbers: list[int]) -> bool:
    """A cheap test, so that most files are read only once."""
    below = sample.rows[at + 1 :]
    if not below:
        return False
    if numbers == list(range(len(numbers))) or len(numbers) != commonest(map(filled_width, below)):
        return True
    if sample.head.is_whole:
        return numbers[-1] == len(below)
    if len(numbers) > 3 or 2 * numbers[-1] < len(below):
        return False
    lines = (sample.data.count(b"\n") or sample.data.count(b"\r")) - sample.head.lines[at].number
    return any(-1 <= lines - rows <= _SPARE_LINES for rows in (numbers[-1], 2 * numbers[-1]))


def _sample_below(sample: Sample, at: int) -> Sample:
    """The sampled rows below this one, as if they were the whole file."""
    lines = sample.head.lines[at + 1 :]
    text = "".join(f"{line.text}\n" for line in lines).encode()
    head = sample.head._replace(lines=[lines[0]._replace(offset=0), *lines[1:]])
    return Sample(text, head, sample.delimiter, sample.rows[at + 1 :])


def _is_surely_header(numbers: list[int], below: list[list[str]], rest: Listing) -> bool:
    is_apart = not any(_are_nodes(numbers, rest))
    if is_apart and not all(isinstance(label, int) for label in rest.labels):
        return True
    return _are_fractions_below(numbers, below) and (is_apart or len(rest.u) > MANY_ROWS)


def _may_be_header(
    numbers: list[int], below: list[list[str]], rest: Listing, delimiter: str
) -> bool:
    if _are_fractions_below(numbers, below):
        return True
    if delimiter == SPACES:  # pandas seldom writes spaces, and 0 1 is the most usual first edge.
        return False
    is_repeated = any(whole_numbers(row[:2]) == [0, 1] for row in below)
    return len(numbers) > 2 or is_repeated or not any(_are_nodes(numbers, rest))


def _are_fractions_below(numbers: list[int], below: list[list[str]]) -> bool:
    return len(numbers) > 2 and all(is_number(row[-1]) and "." in row[-1] for row in below)


def _may_be_counts(numbers: list[int], rest: Listing, has_width: bool, is_two_mode: bool) -> bool:
    """They are the number of nodes, or the two sides of a matrix, and then the number of rows."""
    n_rows = len(rest.u)
    if len(numbers) > 3 or max(numbers[:-1]) < _least_nodes(rest):
        return False
    is_unlikely_chance = n_rows > MANY_ROWS or not has_width
    lists_both_ways = 2 * numbers[-1] == n_rows and is_unlikely_chance
    if numbers[-1] != n_rows and not lists_both_ways:
        return False
    is_square = len(numbers) == 2 or numbers[0] == numbers[1]
    return is_square or is_two_mode or (n_rows > MANY_ROWS and has_width)


def _are_surely_counts(numbers: list[int], rest: Listing) -> bool:
    n_nodes = numbers[0]
    if len(numbers) == 3 and n_nodes != numbers[1]:
        return False  # This is at most a two-mode matrix, whose two sets of numbers overlap.
    if len(rest.u) > MANY_ROWS:
        return True
    is_odd_edge = not all(_are_nodes(numbers, rest)) or n_nodes == numbers[-1]
    is_unlike_edge = n_nodes == len(rest.labels) and is_odd_edge
    return n_nodes == _least_nodes(rest) and (len(numbers) == 3 or is_unlike_edge)


def _are_nodes(numbers: list[int], rest: Listing) -> list[bool]:
    return [number in rest.labels or str(number) in rest.labels for number in numbers[:2]]


def _least_nodes(rest: Listing) -> int:
    last = rest.labels[-1]  # Integers ascend.
    return max(len(rest.labels), last if isinstance(last, int) else 0)
