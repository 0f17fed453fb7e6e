"""Moving a solution along the null space to the point of least norm, in the user's units."""

import numpy as np

from .._runtime.types import Floats
from ._factor import EPS, Factor

_ALIKE = 2.0**6  # Columns whose sizes differ by no more than this need no special care.


def shortest(factor: Factor, x: Floats) -> Floats:
    """x is d x k. The factor's null vectors are orthonormal only once the columns are scaled."""
    if factor.null.size == 0:
        return x
    live = np.flatnonzero(factor.scales)
    scales, null, x = factor.scales[live, None], factor.null[live], x.copy()
    if scales.max() > _ALIKE * scales.min():
        noise = min(1e3 * EPS * factor.condition, 1e-9)
        null, pivots = _echelon(null / scales, scales, noise)
        # Zeroing the pivots first takes out the huge entries exactly, with nothing to cancel.
        x[live] = scales * (x[live] / scales - null @ (x[live] / scales)[pivots])
        null = null * scales / scales[pivots].T
    # An orthogonalised basis would put round-off into the rows that must stay tiny.
    x[live] -= null @ np.linalg.lstsq(null, x[live], rcond=None)[0]
    return x


def _echelon(null: Floats, scales: Floats, noise: float) -> tuple[Floats, list[int]]:
    """A basis with the identity in the rows that count most, and no entry that is only round-off.

    In a column of tiny unit, round-off would look like a cheap way to shorten the solution.
    """
    pivots: list[int] = []
    for done in range(null.shape[1]):
        null[np.abs(null) < noise * np.abs(null).max(axis=0)] = 0
        column = null[:, done]
        pivots.append(int(np.argmax(np.abs(column) * scales[:, 0])))
        column = column / column[pivots[-1]]
        null -= np.outer(column, null[pivots[-1]])
        null[:, done] = column
    null[np.abs(null) < noise * np.abs(null).max(axis=0)] = 0
    return null, pivots
