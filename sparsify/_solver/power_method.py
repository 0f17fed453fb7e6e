"""A rough estimate of an operator's largest eigenvalue, by the power method.

A symmetric operator stretches no vector by more than its largest eigenvalue, and stretches each
image at least as much as the one before. So the estimate comes from below, and only improves.
"""

from collections.abc import Callable

import numpy as np

from .._runtime.types import Floats

# This many products are taken. From a random start on n nodes, the estimate is then low by a factor
# of about n ** (1 / 16) at worst. To find it again, count the passes of `spectral_error` on a
# `KernelGraph`, whose Chebyshev preconditioner needs the closest estimate.
_STEPS = 8

BlockOperator = Callable[[Floats], Floats]


def largest_eigenvalue(
    multiply: BlockOperator, start: Floats, precondition: BlockOperator = np.asarray
) -> float:
    """Estimate the spectral radius of a symmetric matrix times a positive definite preconditioner.

    Each column of `start` is a random vector that is iterated by itself, and the best one counts.
    The estimate is zero if all their images vanish.
    """

    def normalized(block: Floats) -> tuple[Floats, Floats]:
        """Return the preconditioned columns over their lengths, and those lengths.

        A length is taken in the preconditioner's norm, in which the product is symmetric.
        """
        # Without this scaling, the squares could overflow or underflow.
        peaks = np.abs(block).max(axis=0, initial=0)
        block = block / np.where(peaks > 0, peaks, 1)
        preconditioned = precondition(block)
        lengths = np.sqrt(np.abs(np.einsum("ij,ij->j", block, preconditioned)))
        return preconditioned / np.where(lengths > 0, lengths, 1), peaks * lengths

    x, stretches = normalized(start)
    for _ in range(_STEPS):
        if not stretches.any():
            break
        x, stretches = normalized(multiply(x))
    return float(stretches.max())
