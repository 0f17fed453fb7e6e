"""Eigenpairs whose values drown in the round-off of the largest, by shift and invert.

A barely attached node or cluster has such a value. Let S² be a shift s times the masses. In the
matrix S (L + S²)⁻¹ S the value v becomes s / (v + s), which is well resolved for v near s. So the
shift rises through the scales, and the vectors found are deflated. Shifts and values are held as
square roots, which cannot underflow.

Applying that inverse would take a whole solve. So LOBPCG runs on the pencil of S² and L + S²
instead, at one product with the graph a step, with rough solves on the stand-in to precondition.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._graph.connectivity import heavy_forest
from .._graph.operand import Operand
from .._runtime.lanes import LANES, as_panel
from .._runtime.types import Floats, Mask, Panel
from .._solver.approximation import within_energy
from .._solver.front.columns import ColumnSolver
from .._solver.power_method import BlockOperator, largest_eigenvalue
from .._solver.system import PreconditionedCG, System
from .limits import FINEST_RTOL, REPAIR_RTOL, within_range
from .lobpcg import GUARD_VECTORS, SymmetricPencil, lowest_eigenpairs

# To find these again, count the iterations of the solves in `laplacian_eigenpairs`, on a kernel of
# points with heavy tails.
_RESOLVED = 0.01  # A transformed value is accepted at a shift if it is above this.
_INNER_RTOL = 0.01  # The rough solves need only be well within the stand-in's own error.
_BLOCK_WIDTH = 2 * LANES  # One iteration takes at most so many vectors, with the guard vectors.


def tiny_eigenpairs(
    operand: Operand,
    sqrt_masses: Floats,
    project: BlockOperator,
    count: int,
    ceiling: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return the roots of up to `count` lowest values in `project`'s range, and their vectors.

    `sqrt_masses` is a column. If fewer pairs are returned, the other values lie above `ceiling`.
    """
    graph = operand.stand_in
    n = graph.n_nodes
    highest_shift = ceiling**0.5
    # Without its j lightest edges a spanning forest has j more parts, which bounds the next value.
    tree_weights = np.sort(graph.weights[heavy_forest(graph).edges])
    lower_bounds = np.sqrt(tree_weights / n) / np.linalg.norm(sqrt_masses)
    sqrt_values = np.zeros(0)
    vectors = np.zeros((n, 0))
    shift = 0.0

    def deflate(block: Floats) -> Floats:
        for _ in range(2):
            block = project(block)
            block = block - vectors @ (vectors.T @ block)
        return block

    while len(sqrt_values) < count:
        n_found = len(sqrt_values)
        shift = min(max(shift, lower_bounds[n_found]), highest_shift)
        sqrt_excess = shift * sqrt_masses
        # The stand-in's values are near enough to choose the shift by.
        excess = within_range(sqrt_excess[:, 0] ** 2, operand)
        near = ColumnSolver(Operand(graph), excess=excess)
        inverse = partial(_shifted_inverse, near, sqrt_excess, deflate)
        largest = largest_eigenvalue(inverse, deflate(rng.standard_normal((n, 1))))
        if largest > _RESOLVED:
            wanted = min(count - n_found, _BLOCK_WIDTH - GUARD_VECTORS)
            rank = len(tree_weights) - n_found
            width = min(math.ceil((wanted + GUARD_VECTORS) / LANES) * LANES, rank)
            whole = System(operand, excess=excess)
            pencil = _ShiftedPencil(whole, near.system, sqrt_excess, deflate)
            start = pencil.starting_vectors(deflate(rng.standard_normal((n, width))))
            negated, x = lowest_eigenpairs(pencil, start, wanted)

            is_resolved = -negated > _RESOLVED
            values_over_shift = np.maximum(-1 / negated[is_resolved] - 1, 0)
            sqrt_values = np.append(sqrt_values, shift * np.sqrt(values_over_shift))
            vectors = np.hstack([vectors, np.linalg.qr(pencil.to_y(x[:, is_resolved]))[0]])

        if len(sqrt_values) == n_found:
            if shift == highest_shift:
                break
            # An estimate below the solver's tolerance is only noise. One above `_RESOLVED` was too
            # high, since the graph itself had no such value.
            largest = min(max(largest, FINEST_RTOL), _RESOLVED)
            shift /= (2 * largest) ** 0.5
    return sqrt_values, vectors


def _shifted_inverse(
    solver: ColumnSolver, sqrt_excess: Floats, deflate: BlockOperator, block: Floats
) -> Floats:
    """Multiply by S (L + S²)⁻¹ S and deflate."""
    return deflate(sqrt_excess * solver.solve(sqrt_excess * block, FINEST_RTOL))


class _ShiftedPencil(SymmetricPencil):
    """A is the deflated -S², and B is L + S², which is `whole`. `near` is the stand-in's B.

    The sign makes the largest transformed values the lowest. The vectors x are held in the solver's
    coordinates, since plain potentials would drown a tiny energy in their round-off.
    """

    # Across a weak cut a product may keep only eight digits, which is less than the tolerance.
    has_rough_products = True

    def __init__(
        self,
        whole: System,
        near: System,
        sqrt_excess: Floats,
        deflate: BlockOperator,
    ) -> None:
        self._near = near
        self._deflate = deflate
        self._system = whole
        # This is S in the solver's units, with a last row for its ground.
        self._sqrt_excess = np.append(sqrt_excess, 0)[:, None] * 2.0 ** (-self._near.exponent / 2)
        self._is_free = ~self._system.coordinates.is_root[:, None]

    def starting_vectors(self, y: Floats) -> Floats:
        """Return vectors x from subspace iteration on the stand-in, which begins at `y`."""
        for _ in range(2):
            y = self.to_y(self._solve_roughly(self._to_currents(y)))
            y = self._deflate(np.linalg.qr(y)[0])
        return self._solve_roughly(self._to_currents(y))

    def times_a(self, block: Floats) -> Floats:
        return -self._to_currents(self.to_y(block))

    def times_b(self, block: Floats) -> Floats:
        return self._system.operator.times(block) * self._is_free

    def errors(self, values: Floats, residuals: Floats) -> Floats:
        """Measure the residuals in the norm of B's inverse, which gives the directions too."""
        self._preconditioned = self._solve_roughly(residuals)
        sizes = np.sqrt(np.abs(np.einsum("ij,ij->j", residuals, self._preconditioned)))
        # A value that is far too small to be accepted at this shift need not converge.
        return sizes / np.where(-values > _RESOLVED / 2, -REPAIR_RTOL * values, np.inf)

    def directions(self, values: Floats, x: Floats, residuals: Floats, is_active: Mask) -> Floats:
        return self._preconditioned[:, is_active]

    def to_y(self, x: Floats) -> Floats:
        """Return the deflated S x, for x in the solver's coordinates."""
        return self._deflate((self._sqrt_excess * _by_panel(self._near.potentials, x))[:-1])

    def _to_currents(self, y: Floats) -> Floats:
        """Return S y as a right-hand side in the solver's coordinates."""
        currents = self._sqrt_excess * np.vstack([y, np.zeros(y.shape[1])])
        return _by_panel(self._near.rhs, currents) * self._is_free

    def _solve_roughly(self, currents: Floats) -> Floats:
        """Solve with the stand-in's L + S², for columns of any scale."""
        scaling = np.sqrt(self._near.builder.inverse_diagonal)[:, None]
        sizes = np.abs(currents * scaling).max(axis=0)
        sizes[sizes == 0] = 1

        def solve(block: slice, pcg: PreconditionedCG) -> Floats:
            b = as_panel(currents[:, block] / sizes[block])
            solution = pcg.solve(b, within_energy(_INNER_RTOL), _INNER_RTOL)
            return solution.x[:, : len(sizes[block])]

        return np.hstack(self._near.for_panels(len(sizes), solve)) * sizes


def _by_panel(function: Callable[[Panel], Panel], columns: Floats) -> Floats:
    """Apply a function of one panel to any number of columns."""
    out = np.empty(columns.shape)
    for first in range(0, columns.shape[1], LANES):
        block = out[:, first : first + LANES]
        block[:] = function(as_panel(columns[:, first : first + LANES]))[:, : block.shape[1]]
    return out
