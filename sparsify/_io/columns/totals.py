"""Rows and columns of totals, which stand first or last, and show in their name or their values."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..._runtime.types import Floats
from ..._runtime.warning import warn
from .names import plain

_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum", "mean", "average", "overall")
_ROUNDING = 1e-3  # Relative; a printed total may differ by so much from the sum of printed parts.


def totals_among(rows: Floats, names: Sequence[Hashable]) -> int | None:
    """Return the position of the last or else the first row, if it looks like totals."""
    if len(rows) <= 2:
        return None
    for at in (len(rows) - 1, 0):
        # A row that is the sum of the others is half the sum of all rows.
        with np.errstate(all="ignore"):
            is_sum = np.allclose(2 * rows[at], np.nansum(rows, axis=0), rtol=_ROUNDING, atol=0)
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
