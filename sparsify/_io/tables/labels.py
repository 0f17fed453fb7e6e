"""Node labels as text, so that they come back as they were."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Integral

import numpy as np

from ..._runtime.types import Floats, Ints
from ..._runtime.warning import warn
from ..listings import Listing, numbered
from .lines import SPACES

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
# Also as a column of floats is printed, by pandas or by numpy.savetxt. 4.000 may be 4000.
_WHOLE = re.compile(rf"({_INTEGER.pattern})(\.(00?|0{{4,}}))?|-?\d\.\d{{6,}}e\+[01]\d")
_MOSTLY = 0.75
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet would take for a formula, number, date or truth value, and what a reader
# would trim or skip. After any apostrophes, since one more is the mark that it is text.
_NEEDS_MARK = re.compile(
    rf"'*([=+\-@#%\s\ufeff].*|.*\s||true|false|(?=.*\d)([\d\s.,:/%$€£()e+-]|{_MONTH}|[ap]m)+)",
    re.IGNORECASE | re.DOTALL,
)


def are_integers(labels: Sequence[Hashable]) -> bool:
    return all(issubclass(kind, Integral) and kind is not bool for kind in set(map(type, labels)))


def look_like_integers(texts: Sequence[str]) -> bool:
    """Spelled as Python would, unlike 007 or +7."""
    return all(map(_INTEGER.fullmatch, texts))


def as_texts(labels: Sequence[Hashable]) -> list[str]:
    texts = list(map(str, labels))
    if len(set(texts)) < len(texts):
        raise ValueError(
            f"two nodes would both be written as {Counter(texts).most_common(1)[0][0]!r}; "
            "relabel one of them"
        )
    return texts


def as_cells(labels: Sequence[Hashable], apostrophes: bool = True) -> list[str]:
    texts = as_texts(labels)
    if are_integers(labels) or not apostrophes:
        return texts
    cells = [f"'{text}" if _NEEDS_MARK.fullmatch(text) else text for text in texts]
    if marked := [cell for cell, text in zip(cells, texts, strict=True) if cell != text]:
        warn(
            f"{len(marked):,} of the labels got an apostrophe, as in {marked[0]}, to stay text in "
            "a spreadsheet. Reading here removes it, but other programs keep it, which breaks "
            "joins; pass apostrophes=False to write labels as they are"
        )
    return cells


def quoted(cell: str, delimiter: str, is_one_line: bool = False) -> str:
    if (is_one_line or delimiter == SPACES) and re.search("[\r\n]", cell):
        raise ValueError(
            f"the label {from_cell(cell)!r} holds a line break; write a .csv file of edges instead"
        )
    if not cell.strip():
        raise ValueError(f"the label {cell!r} would be an empty cell; pass apostrophes=True")
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[\s,;|"#]|^%', cell) else cell


def from_cell(cell: str) -> str:
    cell = cell.lstrip()
    return cell[1:] if cell[:1] == "'" and _NEEDS_MARK.fullmatch(cell, 1) else cell.rstrip()


def listing_of_cells(cells: Sequence[str], u: Ints, v: Ints, weights: Floats) -> Listing:
    """`u` and `v` index the distinct `cells`, several of which may be one label."""
    trimmed = [cell.strip() for cell in cells]
    if all(map(_WHOLE.fullmatch, trimmed)) and (ids := _whole_numbers(trimmed)) is not None:
        values = np.array(ids, np.int64 if max(map(abs, ids), default=0) < 2**63 else object)
    else:
        texts = [
            from_cell(cell) if "'" in cell else text
            for cell, text in zip(cells, trimmed, strict=True)
        ]
        _question(trimmed, distinct := set(texts))
        if len(distinct) == len(texts):
            return Listing(tuple(texts), u, v, weights)
        values = np.array(texts, object)
    labels, places, _ = numbered(values, values)
    return Listing(labels, places[u], places[v], weights)


def whole_number(cell: str) -> int | None:
    """The integer that one cell would be in a column of integers, if any."""
    cell = cell.strip()
    numbers = _whole_numbers([cell]) if _WHOLE.fullmatch(cell) else None
    return None if numbers is None else numbers[0]


def _whole_numbers(cells: list[str]) -> list[int] | None:
    if look_like_integers(cells):
        return list(map(int, cells))
    numbers = list(map(Decimal, cells))
    return list(map(int, numbers)) if all(number == int(number) for number in numbers) else None


def _question(cells: list[str], labels: set[str]) -> None:
    """Warn of labels that are probably slips. They are kept, since they might be meant."""
    if sum(map(str.isdecimal, cells)) > _MOSTLY * len(cells):
        odd = next(cell for cell in cells if not _INTEGER.fullmatch(cell))
        if not odd.isdecimal() and odd[:1] != "'":
            warn(f"all labels were read as text because of {odd!r}; correct it if it is a slip")
    alike: dict[str, str] = {}
    for label in sorted(labels) if not all(map(str.isascii, labels)) else ():
        if (twin := alike.setdefault(unicodedata.normalize("NFKC", label), label)) != label:
            warn(
                f"the labels {twin!a} and {label!a} look alike but were read as two nodes; "
                "spell them the same if they are one"
            )
            return
