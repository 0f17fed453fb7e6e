"""Moving a solution along the null space to the point of least norm, in the user's units.

That point is the solution less its projection on the null space. The factor's null vectors are
orthonormal only once the columns are scaled, so the projection is a small least-squares problem.
If the scales differ widely, the vectors are first put in echelon form and cleared of round-off.
"""

import numpy as np

from .._runtime.types import Floats
from ._factor import EPS, Factor

_ALIKE = 2.0**6  # Columns whose sizes differ by no more than this need no special care.


def shortest(factor: Factor, x: Floats) -> Floats:
    """Shorten each column of the d x k array `x`. Without a null space, return `x` itself."""
    if factor.null.size == 0:
        return x
    nonzero = np.flatnonzero(factor.scales)
    scales = factor.scales[nonzero, None]
    null = factor.null[nonzero]
    x = x.copy()
    if scales.max() > _ALIKE * scales.min():
        noise = min(1e3 * EPS * factor.condition, 1e-9)
        null, pivots = _echelon_form(null / scales, scales, noise)
        # Zeroing the pivots first takes out the huge entries exactly, with nothing to cancel.
        scaled_x = x[nonzero] / scales
        x[nonzero] = scales * (scaled_x - null @ scaled_x[pivots])
        null = null * scales / scales[pivots].T
    # An orthogonalised basis would put round-off into the rows that must stay tiny.
    x[nonzero] -= null @ np.linalg.lstsq(null, x[nonzero], rcond=None)[0]
    return x


def _echelon_form(null: Floats, scales: Floats, noise: float) -> tuple[Floats, list[int]]:
    """Reduce the basis `null` in place, and return it with its pivot rows.

    The pivots are the rows that count most in the user's units, and end up holding the identity.
    """
    pivots: list[int] = []
    for step in range(null.shape[1]):
        _clear_round_off(null, noise)
        column = null[:, step]
        pivot = int(np.argmax(np.abs(column) * scales[:, 0]))
        pivots.append(pivot)
        column = column / column[pivot]
        null -= np.outer(column, null[pivot])
        null[:, step] = column
    _clear_round_off(null, noise)
    return null, pivots


def _clear_round_off(null: Floats, noise: float) -> None:
    """Zero the entries that are below `noise` times the largest of their vector.

    In a column of tiny unit, round-off would look like a cheap way to shorten the solution.
    """
    null[np.abs(null) < noise * np.abs(null).max(axis=0)] = 0
