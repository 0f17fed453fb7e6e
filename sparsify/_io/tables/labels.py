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
# This also matches an integer as pandas or numpy.savetxt prints it in a column of floats. Three
# zeros after the point are left out, since 4.000 may be 4000.
_WHOLE = re.compile(rf"({_INTEGER.pattern})(\.(00?|0{{4,}}))?|-?\d\.\d{{6,}}e\+[01]\d")
_MOSTLY = 0.75  # If more of the labels than this are digits, the others may be slips.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# This matches what a spreadsheet would take for a formula, number, date or truth value, and what a
# reader would trim or skip. Any apostrophes may come first, since one more marks the cell as text.
_NEEDS_MARK = re.compile(
    rf"'*([=+\-@#%\s\ufeff].*|.*\s||true|false|(?=.*\d)([\d\s.,:/%$€£()e+-]|{_MONTH}|[ap]m)+)",
    re.IGNORECASE | re.DOTALL,
)


def are_integers(labels: Sequence[Hashable]) -> bool:
    return all(issubclass(kind, Integral) and kind is not bool for kind in set(map(type, labels)))


def look_like_integers(texts: Sequence[str]) -> bool:
    """Are these all integers as Python would spell them, unlike 007 or +7?"""
    return all(map(_INTEGER.fullmatch, texts))


def as_texts(labels: Sequence[Hashable]) -> list[str]:
    texts = list(map(str, labels))
    if len(set(texts)) < len(texts):
        twice, _ = Counter(texts).most_common(1)[0]
        raise ValueError(f"two nodes would both be written as {twice!r}; relabel one of them")
    return texts


def as_cells(labels: Sequence[Hashable], apostrophes: bool = True) -> list[str]:
    """Spell the labels, with an apostrophe before each that would not otherwise stay text."""
    texts = as_texts(labels)
    if are_integers(labels) or not apostrophes:
        return texts
    cells = [f"'{text}" if _NEEDS_MARK.fullmatch(text) else text for text in texts]
    marked = [cell for cell, text in zip(cells, texts, strict=True) if cell != text]
    if marked:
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
    if re.search(r'[\s,;|"#]|^%', cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def from_cell(cell: str) -> str:
    """Return all that follows the apostrophe that `as_cells` adds, or else the trimmed cell."""
    cell = cell.lstrip()
    if cell[:1] == "'" and _NEEDS_MARK.fullmatch(cell, 1):
        return cell[1:]
    return cell.rstrip()


def listing_of_cells(cells: Sequence[str], u: Ints, v: Ints, weights: Floats) -> Listing:
    """Turn cells into labels, which are integers if all the cells are, and otherwise text.

    `u` and `v` index the distinct `cells`, several of which may be one label.
    """
    trimmed = [cell.strip() for cell in cells]
    ids = _as_integers(trimmed)
    if ids is not None:
        fits_int64 = max(map(abs, ids), default=0) < 2**63
        values = np.array(ids, np.int64 if fits_int64 else object)
    else:
        texts = [
            from_cell(cell) if "'" in cell else text
            for cell, text in zip(cells, trimmed, strict=True)
        ]
        distinct = set(texts)
        _warn_of_text_among_integers(trimmed)
        _warn_of_lookalikes(distinct)
        if len(distinct) == len(texts):
            return Listing(tuple(texts), u, v, weights)
        values = np.array(texts, object)
    labels, label_of_cell, _ = numbered(values, values)
    return Listing(labels, label_of_cell[u], label_of_cell[v], weights)


def whole_number(cell: str) -> int | None:
    """Return the integer that one cell would be in a column of integers, if any."""
    numbers = _as_integers([cell.strip()])
    return None if numbers is None else numbers[0]


def _as_integers(cells: list[str]) -> list[int] | None:
    """Return the integers in trimmed cells, or None unless every cell holds one."""
    if not all(map(_WHOLE.fullmatch, cells)):
        return None
    if look_like_integers(cells):
        return list(map(int, cells))
    numbers = list(map(Decimal, cells))
    if all(number == int(number) for number in numbers):
        return list(map(int, numbers))
    return None


def _warn_of_text_among_integers(cells: list[str]) -> None:
    """Warn of a word among labels that are mostly digits. It is kept, since it might be meant."""
    if sum(map(str.isdecimal, cells)) > _MOSTLY * len(cells):
        odd = next(cell for cell in cells if not _INTEGER.fullmatch(cell))
        if not odd.isdecimal() and not odd.startswith("'"):
            warn(f"all labels were read as text because of {odd!r}; correct it if it is a slip")


def _warn_of_lookalikes(labels: set[str]) -> None:
    """Warn of the first two labels that have the same normal form in Unicode."""
    if all(map(str.isascii, labels)):
        return
    first_with_form: dict[str, str] = {}
    for label in sorted(labels):
        twin = first_with_form.setdefault(unicodedata.normalize("NFKC", label), label)
        if twin != label:
            warn(
                f"the labels {twin!a} and {label!a} look alike but were read as two nodes; "
                "spell them the same if they are one"
            )
            return
