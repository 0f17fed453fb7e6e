"""A coarse space for the certificate, made of the vectors that the ascent has found.

The certificate's matrix C is nearly singular, and its few smallest eigenvalues cost conjugate
gradients many steps. The ascent ends near their eigenvectors. With those as the columns of X,
adding X (X'CX)^-1 X' to the preconditioner lifts these eigenvalues into the rest of the spectrum.

The addition is positive semidefinite whatever X is, so the certificate proves the same.
"""

from functools import partial

import numpy as np

from .._graph.coordinates import Operator
from .._runtime.lanes import LANES
from .._runtime.threads import in_blocks
from .._runtime.types import Floats, Panel
from .loops.subspace import add_combinations, inner_products

# The small eigenvalues move to about here, and the largest is about one. Anything from 0.3 to 1
# takes as many steps in `python -m benchmarks --only performance`.
_LIFTED_EIGENVALUE = 0.5
# Lanes that found the same vector leave X'CX singular but for the round-off of float32.
_NEGLIGIBLE = 1e-4


class CoarseSpace:
    """The lanes of `x`, whose products with A and B are `ax` and `bx`.

    Each end has its own A and B, and its own share of the lanes.
    """

    def __init__(self, x: Panel, ax: Panel, bx: Panel) -> None:
        self._x = x
        self._xax = in_blocks(inner_products, x, ax)
        self._xbx = in_blocks(inner_products, x, bx)

    def added_to(self, precondition: Operator, bounds: Floats) -> Operator:
        """Improve a preconditioner for C = B - A / bound, with a bound for each end."""
        end_of_lane = np.repeat(np.arange(len(bounds)), LANES // len(bounds))
        is_same_end = end_of_lane[:, None] == end_of_lane
        inverse = np.zeros((LANES, LANES))
        for end, bound in enumerate(bounds):
            block = np.ix_(end_of_lane == end, end_of_lane == end)
            energies = self._xbx[block] - self._xax[block] / bound
            inverse[block] = _LIFTED_EIGENVALUE * _absolute_inverse(energies)

        def apply(residual: Panel, out: Panel) -> None:
            precondition(residual, out)
            overlaps = np.where(is_same_end, in_blocks(inner_products, self._x, residual), 0)
            in_blocks(partial(add_combinations, inverse @ overlaps), self._x, out)

        return apply


def _absolute_inverse(energies: Floats) -> Floats:
    """Return the pseudoinverse, with its eigenvalues made positive.

    A negative one shows that the certificate will fail, and its direction is then found at once.
    """
    values, vectors = np.linalg.eigh((energies + energies.T) / 2)
    sizes = np.abs(values)
    is_kept = sizes > _NEGLIGIBLE * sizes.max()
    return (vectors[:, is_kept] / sizes[is_kept]) @ vectors[:, is_kept].T
