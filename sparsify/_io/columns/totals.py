"""Rows and columns of totals, which stand first or last, and show in their name or their values."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..listings import ROUGHLY_EQUAL, Listing
from ..sizes import SEARCHED_BYTES
from .names import plain

_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum", "mean", "average", "overall")
_ROW_OF_TOTALS = re.compile(rb"\W*(grand )?(totals?|sum)\b", re.IGNORECASE)


def totals_among(rows: Floats, names: Sequence[Hashable]) -> int | None:
    """Return the position of the last or else the first row, if it looks like totals."""
    if len(rows) <= 2:
        return None
    for at in (len(rows) - 1, 0):
        # A row that is the sum of the others is half the sum of all rows.
        with np.errstate(all="ignore"):
            is_sum = np.allclose(2 * rows[at], np.nansum(rows, axis=0), rtol=ROUGHLY_EQUAL, atol=0)
        is_chance = rows.size <= 6 or np.isin(rows[at], (0, 1)).all()
        if plain(names[at]) in _TOTALS or (is_sum and not is_chance):
            return at
    return None


def question_margins(matrix: Floats, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> None:
    """Warn of a row or a column of totals in a two-mode matrix."""
    for kind, values, names in (("row", matrix, rows), ("column", matrix.T, columns)):
        at = totals_among(values, names)
        if at is not None:
            warn(
                f"the {kind} {names[at]!r} looks like the totals of the others, but was read as "
                "links; remove it if so"
            )


def question_last_row(data: bytes, listing: Listing) -> list[str]:
    """Return a warning if the last edge looks like a spreadsheet's row of totals.

    Such a row has sums where the ends stand, and no other row has those.
    """
    last_lines = data[-SEARCHED_BYTES:].rstrip().splitlines()
    if len(listing.u) < 2 or not last_lines or not _ROW_OF_TOTALS.match(last_lines[-1]):
        return []
    ends = listing.u[-1], listing.v[-1]
    if np.isin(listing.u[:-1], ends).any() or np.isin(listing.v[:-1], ends).any():
        return []
    row = listing.name(len(listing.u) - 1)
    return [f"{row} was read as an edge, but looks like a row of totals; remove it if so"]
