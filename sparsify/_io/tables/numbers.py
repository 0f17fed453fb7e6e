"""Weights as people write them, with either decimal mark and with thousands set apart."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..._runtime.types import Floats

_NUMBER = re.compile(
    r"[+\-\u2212]?([\d.,'\u2019\s]*\d[.,]?(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE
)
# Besides a point or a comma, these may set thousands apart.
_GAPS = r"'\u2019 \u00a0\u202f"
# Seconds since 1970 for the years 1980 to 2100, and the same in finer units.
_EPOCHS = [(3.1e8 * unit, 4.1e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def read_numbers(
    cells: Sequence[str],
    decimal: str | None,
    delimiter: str,
    place: Callable[[int], str],
    cure: str = "correct it, or pass weight= with another column or None",
    meaning: str = "weight",
) -> Floats:
    """Read the cells as numbers. If `decimal` is None, the cells must tell their decimal mark.

    The error for a bad cell begins with the `place` of its position, calls it a `meaning`, and ends
    with the `cure`.
    """
    joined = "".join(cells)
    has_underscores = "_" in joined  # Python would skip them.
    may_have_thousands = decimal == "," and "." in joined
    if not (has_underscores or may_have_thousands):
        try:
            if decimal == ",":
                return np.array([cell.replace(",", ".") for cell in cells], float)
            return np.array(cells, float)
        except ValueError:
            pass  # The loop below reads other spellings, and names a cell that has none of them.

    decimal = decimal or decimal_mark(cells, delimiter, place)
    thousands = f"[{_other_mark(decimal)}{_GAPS}]"
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+([{decimal}]\d*)?")
    stray_mark = re.compile(f"_|{thousands}")

    def no_number(row: int, text: str) -> ValueError:
        if not text:
            return ValueError(f"{place(row)} has no {meaning}; {cure}")
        return ValueError(
            f"{place(row)} has the {meaning} {cells[row]!r}, which is no number; {cure}"
        )

    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        text = cell.strip().replace("\u2212", "-")
        if grouped.fullmatch(text):
            text = re.sub(thousands, "", text)
        if stray_mark.search(text):
            raise no_number(row, text) from None
        try:
            numbers[row] = float(text.replace(",", "."))
        except ValueError:
            raise no_number(row, text) from None
    return numbers


def spelled(weight: float, decimal: str, delimiter: str) -> str:
    """Spell a weight as a cell that reads back exactly. NaN, an edge that was dropped, is 0."""
    if math.isnan(weight):
        return "0"
    text = repr(weight)
    if decimal == ",":
        has_three_decimals = text[-4:-3] == "." and "e" not in text
        if has_three_decimals:
            text += "0"  # A fourth decimal keeps 1,234 from being taken for thousands.
        text = text.replace(".", ",")
    return f'"{text}"' if delimiter in text else text


def decimal_mark(cells: Iterable[str], delimiter: str, place: Callable[[int], str]) -> str:
    """Return the decimal mark of the first cell that shows it.

    A value such as 1,234 could have either mark, so the other values must tell. If none does, its
    comma marks decimals between semicolons, and is otherwise an error.
    """
    first_unclear = None
    for row, cell in enumerate(cells):
        marks = re.findall("[.,]", cell) if is_number(cell) else []
        if not marks:
            continue
        if len(marks) > 1:
            # Only the mark of thousands repeats, and the decimal mark comes after it.
            return _other_mark(marks[0]) if marks[0] == marks[-1] else marks[-1]
        if not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell.strip()):
            return marks[0]
        if marks[0] == "," and first_unclear is None:
            first_unclear = (row, cell)
    if first_unclear is None:
        return "."
    if delimiter == ";":
        return ","
    row, cell = first_unclear
    raise ValueError(
        f"the comma in {cell!r} on {place(row)} may mark decimals or thousands; "
        'pass decimal="," or decimal="."'
    )


def _other_mark(mark: str) -> str:
    return "." if mark == "," else ","


def look_like_dates(numbers: Floats) -> bool:
    """Do the numbers vary, and are they all days such as 20240131, or all times since 1970?"""
    if len(numbers) == 0:
        return False
    least = numbers.min()
    most = numbers.max()
    is_calendar = least >= 19_000_101 and most <= 21_001_231 and (numbers % 10_000 < 1232).all()
    is_epoch = any(start <= least and most <= end for start, end in _EPOCHS)
    return bool(least < most and (is_calendar or is_epoch))
