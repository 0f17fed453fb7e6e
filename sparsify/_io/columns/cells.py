"""What the cells of a column look like."""

import re
from collections.abc import Sequence

_TIME = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?"  # 2024-01-31
    r"|\d\d?([-/.])\d\d?\3\d{4}"  # 31.01.2024
    r"|\d\d?/\d\d?/\d\d"  # 1/31/24
    r"|(19|20)\d\d-?(Q[1-4]|(?<=-)[01]\d)"  # 2024Q1 or 2024-01
    r"|\d\d?[- ][A-Z][a-z]{2}[- ]\d{2,4})"  # 31 Jan 2024
    r"([T ]\d\d?:\d\d.*)?"  # A time of day may follow any of these dates,
    r"|[012]?\d:[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[AaPp][Mm])?"  # or stand alone.
)
_NO_ENTRY = ("", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "?")
SOME_LABELS = 0.2  # Two columns draw on the same labels if they have over this share in common.


def is_missing(cell: str) -> bool:
    return cell.strip() in _NO_ENTRY


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell.strip()) is not None


def look_like_years(cells: Sequence[object]) -> bool:
    return bool(cells) and all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?", str(cell)) for cell in cells)


def count_rows(cells: Sequence[str], fewest: int = 3) -> bool:
    """Do the cells count up from 0 or from 1, and are there at least `fewest` of them?"""
    if len(cells) < fewest:
        return False
    counts = (list(map(str, range(start, start + len(cells)))) for start in (0, 1))
    return list(cells) in counts


def share_labels(first: Sequence[str], second: Sequence[str]) -> bool:
    """Do two columns draw on the same set, as the two ends of edges mostly do?"""
    first_labels = set(first)
    second_labels = set(second)
    most = max(len(first_labels), len(second_labels))
    return len(first_labels & second_labels) > SOME_LABELS * most


def have_fractions(cells: Sequence[str]) -> bool:
    """Has any of these numbers a fraction? Nodes may be spelled 7.0 or 7.000e+00, but not 7.5."""
    return any(re.search(r"[.,]\d*[1-9]", cell) and not _is_whole(cell) for cell in cells)


def _is_whole(cell: str) -> bool:
    try:
        return float(cell).is_integer()
    except ValueError:
        return False


def are_times(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(is_time, cells))


def are_dates(cells: Sequence[str]) -> bool:
    """Are these all years, or days such as 20240131, or seconds or milliseconds since 1970?

    Such whole numbers could as well be nodes.
    """
    if look_like_years(cells):
        return True
    pattern = r"(19|20)\d\d[01]\d[0-3]\d|1\d{9}(\d{3})?"
    return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)
