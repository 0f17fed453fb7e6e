"""The scaled Laplacian as LOBPCG sees it, with the eigenvectors that are known projected out.

An approximate inverse preconditions it, except at normalized values that crowd around 1. With
G = A + diag(s) a Gram matrix, the normalized Laplacian is `I + diag(s / d)` less the normalized G.
Past the few values that G pulls down, only the tiny `s / d` tells the others apart. An inverse of
the Laplacian is blind to it, so the preconditioner there is that diagonal, within the complement of
the lower vectors (Olsen, Jorgensen and Simons, 1990).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._runtime.types import Floats, Mask
from .._solver.power_method import BlockOperator
from .lobpcg import SymmetricPencil

# A value that is further below 1 keeps its usual direction. To find this again, count the passes of
# `spectral_embedding` on a projection of a few columns, and on one of many small columns.
_NEAR_ONE = 0.1


@dataclass
class DeflatedLaplacian(SymmetricPencil):
    """The matrix is divided by `norm`, and so are the values."""

    multiply: BlockOperator
    inverse: BlockOperator
    norm: float
    null: sparse.csr_array  # It has one unit column for each component.
    known: Floats  # These are further orthonormal eigenvectors.
    tolerance: Callable[[Floats], Floats]  # It gives the residual that each value is allowed.
    gram_ratios: Floats | None  # These are the ratios `s / d`, if there is such a Gram matrix.

    def times_a(self, block: Floats) -> Floats:
        return self.multiply(block)

    def project(self, block: Floats) -> Floats:
        block = block - self.null @ (self.null.T @ block)
        if self.known.size:
            block -= self.known @ (self.known.T @ block)
        return block

    def errors(self, values: Floats, residuals: Floats) -> Floats:
        return np.linalg.norm(residuals, axis=0) / self.tolerance(values)

    def directions(self, values: Floats, x: Floats, residuals: Floats, is_active: Mask) -> Floats:
        residuals = residuals[:, is_active]
        # The inverse would magnify any trace of a known vector, whose value is tiny.
        directions = self.inverse(self.project(residuals) if self.known.size else residuals)
        if self.gram_ratios is None:
            return directions
        distances = 1 - self.norm * values
        for at, distance in enumerate(distances[is_active]):
            if distance <= _NEAR_ONE:
                diagonal = self.gram_ratios + abs(distance) + np.finfo(float).eps
                lower = np.hstack([self.known, x[:, distances > abs(distance)]])
                directions[:, at] = self._solve_in_complement(diagonal, residuals[:, at], lower)
        return directions

    def _solve_in_complement(self, diagonal: Floats, residual: Floats, lower: Floats) -> Floats:
        """Solve with a diagonal matrix, in the complement of the null and the `lower` vectors."""
        inverse = 1 / diagonal
        block = inverse[:, None] * np.column_stack([residual, lower])

        # The null vectors have disjoint supports, so each can be taken out by itself.
        null_squares = self.null.power(2).T @ inverse + np.finfo(float).tiny
        shares = (self.null.T @ block) / null_squares[:, None]
        block -= inverse[:, None] * (self.null @ shares)
        if not lower.size:
            return block[:, 0]

        # The other columns serve to make the first orthogonal to the lower vectors.
        overlaps = lower.T @ block
        mix = np.linalg.lstsq(overlaps[:, 1:], overlaps[:, 0], rcond=None)[0]
        return block[:, 0] - block[:, 1:] @ mix
