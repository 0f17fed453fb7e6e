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
_INNER_RTOL = 1e-2  # The solves need only be well within the stand-in's own error.
# The first steps are of steepest ascent. They usually suffice, and take half as many products.
_PLAIN_STEPS = 6

_INDEPENDENT_SHARE = 1e-10  # The share of its energy that a direction must add to the others.


class ShiftedPencil:
    """The pencil for S = diag(`sqrt_excess`). `near` solves with the stand-in's L + S².

    A *bundle* stacks three blocks of rows: x, its image (L + S²) x, and y, the deflated S x. All
    are linear in x, so combining the columns of a bundle takes no new product.
    """

    def __init__(
        self, operand: Operand, near: Resolvent, sqrt_excess: Floats, deflate: BlockOperator
    ) -> None:
        self._near = near.problem
        self._deflate = deflate
        self._system = GroundedProblem(operand, "auto", near.excess).system
        # This is S in the solver's units, with a last row for its ground.
        self._sqrt_excess = np.append(sqrt_excess, 0)[:, None] * 2.0 ** (-self._near.exponent / 2)
        self._is_free = ~self._system.coordinates.is_root[:, None]
        size = len(self._sqrt_excess)
        self._x = slice(size)
        self._image = slice(size, 2 * size)
        self._y = slice(2 * size, None)

    def dominant(
        self, start: Floats, count: int, least: float, rtol: float
    ) -> tuple[Floats, Floats]:
        """Return up to `count` values, descending, and vectors. Those above `least` meet `rtol`."""
        basis = self._first_basis(start)
        width = basis.shape[1]
        errors = np.full(1, np.inf)
        for step in range(MAX_LOBPCG_STEPS):
            # The matrix is negated so that the largest values come first.
            negated_values, ritz = np.linalg.eigh(-basis[self._y].T @ basis[self._y])
            values = -negated_values[:width]
            best = basis @ ritz[:, :width]
            residuals = self._to_currents(best[self._y]) - best[self._image] * values
            directions = self._precondition(residuals)
            errors = np.sqrt(np.abs(np.einsum("ij,ij->j", residuals, directions)))
            errors /= rtol * np.maximum(values, least)
            if (errors * (values > least))[:count].max() <= 1:
                return values[:count], best[self._y, :count]

            # Vectors of far smaller values do not slow the others, and their residuals are noise.
            is_active = (errors > 1) & (values > least / 10)
            directions = directions[:, is_active]
            if step >= _PLAIN_STEPS:
                # The images of the moves are computed afresh, or round-off would grow.
                moves = basis[self._x, width:] @ ritz[width:, :width][:, is_active]
                directions = np.hstack([directions, moves])
            best = self._orthonormalized(best)
            basis = np.hstack([best, self._orthonormalized(self._bundle(directions), best)])
        raise EigenvectorsNotConverged(float(errors.max()))

    def _first_basis(self, y: Floats) -> Floats:
        """Return an orthonormal bundle, after subspace iteration from `y` on the stand-in."""
        for _ in range(2):
            y = self._to_y(self._precondition(self._to_currents(y)))
            y = self._deflate(np.linalg.qr(y)[0])
        return self._orthonormalized(self._bundle(self._precondition(self._to_currents(y))))

    def _bundle(self, x: Floats) -> Floats:
        return np.vstack([x, self._system.operator.times(x) * self._is_free, self._to_y(x)])

    def _orthonormalized(self, bundle: Floats, known: Floats | None = None) -> Floats:
        """Return a basis for what `bundle` adds to `known`, orthonormal in the energy of L + S²."""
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

    def _to_y(self, x: Floats) -> Floats:
        """Return the deflated S x, for x in the solver's coordinates."""
        return self._deflate((self._sqrt_excess * _by_panel(self._near.potentials, x))[:-1])

    def _to_currents(self, y: Floats) -> Floats:
        """Return S y as a right-hand side in the solver's coordinates."""
        currents = self._sqrt_excess * np.vstack([y, np.zeros(y.shape[1])])
        return _by_panel(self._near.rhs, currents) * self._is_free

    def _precondition(self, currents: Floats) -> Floats:
        """Solve roughly with the stand-in's L + S²."""
        scaling = np.sqrt(self._near.system.builder.inverse_diagonal)[:, None]
        sizes = np.abs(currents * scaling).max(axis=0)
        sizes[sizes == 0] = 1

        def solve(block: slice, pcg: PreconditionedCG) -> Floats:
            b = as_panel(currents[:, block] / sizes[block])
            solution = pcg.solve(b, within_energy(_INNER_RTOL), _INNER_RTOL)
            return solution.x[:, : len(sizes[block])]

        return np.hstack(self._near.for_panels(len(sizes), solve)) * sizes


def _by_panel(function: Callable[[Panel], Panel], columns: Floats) -> Floats:
    """Apply a function of one panel to any number of columns."""
    starts = range(0, columns.shape[1], LANES)
    panels = [function(as_panel(columns[:, first : first + LANES])) for first in starts]
    return np.hstack(panels)[:, : columns.shape[1]]
