"""Weights as people write them, with either decimal mark and with thousands set apart."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..._runtime.types import Floats

_NUMBER = re.compile(
    r"[+\-\u2212]?([\d.,'\u2019\s]*\d[.,]?(e[+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE
)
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
    joined = "".join(cells)
    # Python would skip an underscore.
    if "_" not in joined and (decimal != "," or "." not in joined):
        try:
            return np.array(
                [x.replace(",", ".") for x in cells] if decimal == "," else cells, float
            )
        except ValueError:
            pass
    decimal = decimal or decimal_mark(cells, delimiter, place)
    thousands = f"[{'.' if decimal == ',' else ','}{_GAPS}]"
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+([{decimal}]\d*)?")
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        text = cell.strip().replace("\u2212", "-")
        text = re.sub(thousands, "", text) if grouped.fullmatch(text) else text
        try:
            numbers[row] = float(
                "" if re.search(f"_|{thousands}", text) else text.replace(",", ".")
            )
        except ValueError:
            fault = (
                f"has the {meaning} {cell!r}, which is no number" if text else f"has no {meaning}"
            )
            raise ValueError(f"{place(row)} {fault}; {cure}") from None
    return numbers


def spelled(weight: float, decimal: str, delimiter: str) -> str:
    """As a cell that reads back exactly. NaN, an edge that was dropped, is 0."""
    if math.isnan(weight):
        return "0"
    text = repr(weight)
    if decimal == ",":  # A fourth decimal keeps 1,234 from being taken for thousands.
        text = text.replace(".", ",") + "0" * (text[-4:-3] == "." and "e" not in text)
    return f'"{text}"' if delimiter in text else text


def decimal_mark(cells: Iterable[str], delimiter: str, place: Callable[[int], str]) -> str:
    """A value such as 1,234 could have either, so the other values must tell."""
    unclear = None
    for row, cell in enumerate(cells):
        marks = re.findall("[.,]", cell) if is_number(cell) else []
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else ".,"[marks[0] == "."]
        if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell.strip()):
            return marks[0]
        unclear = (row, cell) if marks == [","] and unclear is None else unclear
    if unclear is None or delimiter == ";":
        return "." if unclear is None else ","
    raise ValueError(
        f"the comma in {unclear[1]!r} on {place(unclear[0])} may mark decimals or thousands; "
        'pass decimal="," or decimal="."'
    )


def look_like_dates(numbers: Floats) -> bool:
    if len(numbers) == 0:
        return False
    least, most = numbers.min(), numbers.max()
    is_calendar = least >= 19_000_101 and most <= 21_001_231 and (numbers % 10_000 < 1232).all()
    is_epoch = any(start <= least and most <= end for start, end in _EPOCHS)
    return bool(least < most and (is_calendar or is_epoch))
