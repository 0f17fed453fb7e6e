"""The dominant eigenpairs of S (L + S²)⁻¹ S, where each product with L is a pass over a graph.

Applying that inverse would take a whole solve. So LOBPCG runs on the pencil of S² and L + S²
instead, at one pass a step, with solves on the stand-in to precondition. Its vectors are held in
the solver's coordinates, since plain potentials would drown a tiny energy in their round-off.
"""

from collections.abc import Callable

import numpy as np

from .._graph.operand import Operand
from .._runtime.lanes import LANES, as_panel
from .._runtime.types import Floats, Panel
from .._solver.approximation import within_energy
from .._solver.front.grounded_problem import GroundedProblem
from .._solver.system import PreconditionedCG
from .lobpcg import MAX_LOBPCG_STEPS, BlockOperator, EigenvectorsNotConverged
from .resolvent import Resolvent

# Tuned for speed alone: time `laplacian_eigenpairs` on a kernel of points with heavy tails.
_INNER_RTOL = 1e-2  # Well below the stand-in's own error.
_PLAIN_STEPS = 6  # Of steepest ascent, which usually suffice and take half as many products.

_INDEPENDENT_SHARE = 1e-10  # Of its energy: the least that a direction must add to the others.


class ShiftedPencil:
    """`near` solves with the stand-in. A *bundle* stacks x, (L + S²) x and the deflated S x."""

    def __init__(
        self, operand: Operand, near: Resolvent, sqrt_excess: Floats, deflate: BlockOperator
    ) -> None:
        self._near, self._deflate = near.problem, deflate
        self._system = GroundedProblem(operand, "auto", near.excess).system
        self._roots = np.append(sqrt_excess, 0)[:, None] * 2.0 ** (-self._near.exponent / 2)
        self._is_free = ~self._system.coordinates.is_root[:, None]
        size = len(self._roots)
        self._x, self._image, self._y = slice(size), slice(size, 2 * size), slice(2 * size, None)

    def dominant(
        self, start: Floats, count: int, least: float, rtol: float
    ) -> tuple[Floats, Floats]:
        """Up to `count` values, descending, and vectors. Those above `least` meet `rtol`."""
        for _ in range(2):
            start = self._deflate(
                np.linalg.qr(self._scaled(self._solved(self._currents(start))))[0]
            )
        basis = self._orthonormal(self._bundle(self._solved(self._currents(start))))
        width, errors = basis.shape[1], np.full(1, np.inf)
        for step in range(MAX_LOBPCG_STEPS):
            values, ritz = np.linalg.eigh(-basis[self._y].T @ basis[self._y])
            values, best = -values[:width], basis @ ritz[:, :width]
            residuals = self._currents(best[self._y]) - best[self._image] * values
            directions = self._solved(residuals)
            errors = np.sqrt(np.abs(np.einsum("ij,ij->j", residuals, directions)))
            errors /= rtol * np.maximum(values, least)
            if (errors * (values > least))[:count].max() <= 1:
                return values[:count], best[self._y, :count]
            # Vectors of far smaller values do not slow the others, and their residuals are noise.
            is_active = (errors > 1) & (values > least / 10)
            directions = directions[:, is_active]
            if step >= _PLAIN_STEPS:  # Their images are computed afresh, or round-off would grow.
                moves = basis[self._x, width:] @ ritz[width:, :width][:, is_active]
                directions = np.hstack([directions, moves])
            best = self._orthonormal(best)
            basis = np.hstack([best, self._orthonormal(self._bundle(directions), best)])
        raise EigenvectorsNotConverged(float(errors.max()))

    def _bundle(self, x: Floats) -> Floats:
        return np.vstack([x, self._system.operator.times(x) * self._is_free, self._scaled(x)])

    def _orthonormal(self, bundle: Floats, known: Floats | None = None) -> Floats:
        """In the energy of L + S², a basis for what `bundle` adds to the orthonormal `known`."""
        for _ in range(2):
            energies = np.abs(np.einsum("ij,ij->j", bundle[self._x], bundle[self._image]))
            bundle = bundle[:, energies > 0] / np.sqrt(energies[energies > 0])
            if known is not None:
                bundle = bundle - known @ (known[self._image].T @ bundle[self._x])
            gram = bundle[self._x].T @ bundle[self._image]
            values, vectors = np.linalg.eigh((gram + gram.T) / 2)
            kept = values > _INDEPENDENT_SHARE
            bundle = bundle @ (vectors[:, kept] / np.sqrt(values[kept]))
        return bundle

    def _scaled(self, x: Floats) -> Floats:
        return self._deflate((self._roots * _by_panel(self._near.potentials, x))[:-1])

    def _currents(self, y: Floats) -> Floats:
        currents = self._roots * np.vstack([y, np.zeros(y.shape[1])])
        return _by_panel(self._near.rhs, currents) * self._is_free

    def _solved(self, currents: Floats) -> Floats:
        scaling = np.sqrt(self._near.system.builder.inverse_diagonal)[:, None]
        sizes = np.abs(currents * scaling).max(axis=0)
        sizes[sizes == 0] = 1

        def solve(block: slice, pcg: PreconditionedCG) -> Floats:
            b = as_panel(currents[:, block] / sizes[block])
            return pcg.solve(b, within_energy(_INNER_RTOL), _INNER_RTOL).x[:, : len(sizes[block])]

        return np.hstack(self._near.for_panels(len(sizes), solve)) * sizes


def _by_panel(function: Callable[[Panel], Panel], columns: Floats) -> Floats:
    starts = range(0, columns.shape[1], LANES)
    panels = [function(as_panel(columns[:, first : first + LANES])) for first in starts]
    return np.hstack(panels)[:, : columns.shape[1]]
