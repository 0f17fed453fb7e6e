"""What the cells of a column look like."""

import re
from collections.abc import Sequence

_TIME = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d|"
    r"(19|20)\d\d-?(Q[1-4]|(?<=-)[01]\d)|\d\d?[- ][A-Z][a-z]{2}[- ]\d{2,4})([T ]\d\d?:\d\d.*)?|"
    r"[012]?\d:[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[AaPp][Mm])?"
)
_NO_ENTRY = ("", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "?")


def is_missing(cell: str) -> bool:
    return cell.strip() in _NO_ENTRY


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell.strip()) is not None


def look_like_years(cells: Sequence[object]) -> bool:
    return bool(cells) and all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?", str(x)) for x in cells)


def count_rows(cells: Sequence[str], fewest: int = 3) -> bool:
    counts = (list(map(str, range(start, start + len(cells)))) for start in (0, 1))
    return len(cells) >= fewest and list(cells) in counts


def share_labels(first: Sequence[str], second: Sequence[str]) -> bool:
    """Do two columns draw on the same set, as the two ends of edges mostly do?"""
    a, b = set(first), set(second)
    return len(a & b) > 0.2 * max(len(a), len(b))


def have_fractions(cells: Sequence[str]) -> bool:
    """Of a column of numbers. Nodes may be spelled 7.0 or 7.000e+00, but not 7.5."""
    return any(re.search(r"[.,]\d*[1-9]", cell) and not _is_whole(cell) for cell in cells)


def _is_whole(cell: str) -> bool:
    try:
        return float(cell).is_integer()
    except ValueError:
        return False


def are_times(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(is_time, cells))


def are_dates(cells: Sequence[str]) -> bool:
    """Whole numbers that could as well be nodes: years, days as 20240131, or seconds since 1970."""
    pattern = r"(19|20)\d\d[01]\d[0-3]\d|1\d{9}(\d{3})?"
    return look_like_years(cells) or (bool(cells) and all(re.fullmatch(pattern, x) for x in cells))
