"""Search directions for eigenvalues of the normalized Laplacian that crowd around 1.

With G = A + diag(s) a Gram matrix, the normalized Laplacian is `I + diag(s / d)` less the
normalized G. Past the few values that G pulls down, only the tiny `s / d` tells the others apart.
An inverse of the Laplacian is blind to it, so the preconditioner there is that diagonal, within
the complement of the lower vectors (Olsen, Jorgensen and Simons, 1990).
"""

import numpy as np
from scipy import sparse

from .._runtime.types import Floats, Mask

# Tuned for speed alone: time `spectral_embedding` of a projection with two or three columns.
_NEAR_ONE = 0.1
_APART = 4  # Times a value's distance from 1. Vectors whose values lie further below are fixed.


def near_one_directions(
    ratios: Floats,
    null: sparse.csr_array,
    known: Floats,
    norm: float,
    directions: Floats,
    residuals: Floats,
    is_active: Mask,
    values: Floats,
    x: Floats,
) -> Floats:
    """A `Refiner`, once given `s / d`, the null and `known` vectors, and the values' unit."""
    below = 1 - norm * values
    for at, distance in enumerate(below[is_active]):
        if distance > _NEAR_ONE:
            continue
        inverse = 1 / (ratios + abs(distance) + np.finfo(float).eps)
        lower = np.hstack([known, x[:, below > _APART * abs(distance)]])
        block = inverse[:, None] * np.column_stack([residuals[:, at], lower])
        shares = (null.T @ block) / (null.power(2).T @ inverse + np.finfo(float).tiny)[:, None]
        block -= inverse[:, None] * (null @ shares)
        overlaps = lower.T @ block
        mix = np.linalg.lstsq(overlaps[:, 1:], overlaps[:, 0], rcond=None)[0] if lower.size else []
        directions[:, at] = block[:, 0] - block[:, 1:] @ mix
    return directions
