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
_NEAR_ONE = 0.1  # A value further below 1 keeps its usual direction.
_APART = 4  # A vector counts as lower if its value is this many times further below 1.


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
    """Replace the `directions` of the values near 1, in place, and return them.

    This is a `Refiner` once the first four arguments are bound: the ratios `s / d`, the null
    vectors, the eigenvectors that are already `known`, and the unit of the values.
    """
    distances = 1 - norm * values
    for at, distance in enumerate(distances[is_active]):
        if distance > _NEAR_ONE:
            continue
        inverse = 1 / (ratios + abs(distance) + np.finfo(float).eps)
        lower = np.hstack([known, x[:, distances > _APART * abs(distance)]])
        block = inverse[:, None] * np.column_stack([residuals[:, at], lower])

        # The null vectors have disjoint supports, so each can be taken out by itself.
        null_squares = null.power(2).T @ inverse + np.finfo(float).tiny
        shares = (null.T @ block) / null_squares[:, None]
        block -= inverse[:, None] * (null @ shares)

        # The other columns serve to make the first orthogonal to the lower vectors.
        mix: Floats = np.zeros(0)
        if lower.size:
            overlaps = lower.T @ block
            mix = np.linalg.lstsq(overlaps[:, 1:], overlaps[:, 0], rcond=None)[0]
        directions[:, at] = block[:, 0] - block[:, 1:] @ mix
    return directions
