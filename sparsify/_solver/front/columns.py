"""Accurate solves for any number of columns, in the caller's units and order of nodes.

Each column is scaled to a size near 1 by a power of two, which is exact, and then refined against
its true residual (see `refinement.py`).
"""

from typing import Any

import numpy as np

from ..._graph.operand import Operand
from ..._runtime.lanes import as_panel, columns_of
from ..._runtime.loops.panels import largest, norms
from ..._runtime.types import Floats, Ints, Mask, Panel
from ..._sparsifier.driver import to_precondition
from ..builder import Strategy
from ..system import NO_NODES, PreconditionedCG, System
from .refinement import EPS, Refinement

_LEAST = -(2**20)  # This serves as the exponent of zero, which must lose every comparison.


class Unbalanced(ValueError):
    """The currents in this `column` do not sum to zero on the component of this `node`."""

    def __init__(self, column: int, node: int) -> None:
        super().__init__(column, node)
        self.column = column
        self.node = node


class ColumnSolver:
    """Solves with the operand's Laplacian plus `diag(excess + defect)`, with `fixed` nodes held.

    The `defect` is too small to be edges to the ground, and of either sign. For `earlier`, see
    `System`.
    """

    def __init__(
        self,
        operand: Operand,
        strategy: Strategy = "auto",
        excess: Floats | None = None,
        fixed: Ints = NO_NODES,
        defect: Floats | None = None,
        earlier: System | None = None,
    ) -> None:
        system = System(operand, strategy, to_precondition, excess, fixed, earlier=earlier)
        self.system = system
        self._fixed = fixed
        own_defect = None
        if defect is not None:
            own_defect = np.zeros(system.n_free + 1)
            own_defect[system.permutation] = np.ldexp(defect, -system.exponent)
        self._refinement = Refinement(system, own_defect)
        self._fractions = system.components.safe_fractions(system.graph.degrees)
        self._fractions *= self._refinement.is_floating

    @property
    def is_floating(self) -> Mask:
        """Marks the nodes that are connected to no fixed node and to no excess."""
        return self._refinement.is_floating[self.system.permutation] > 0

    def solve(self, currents: Floats, rtol: float) -> Floats:
        """Return the potentials, with the fixed nodes at zero."""
        values = np.zeros((len(self._fixed), currents.shape[1]))
        # The bound on the round-off in a residual may overflow, which keeps it true.
        with np.errstate(over="ignore"):
            potentials, _ = self.solve_with_history(currents, values, rtol)
        return potentials

    def solve_with_history(
        self,
        currents: np.ndarray,
        values: np.ndarray,
        rtol: float,
        project: bool = False,
        guesses: np.ndarray | None = None,
    ) -> tuple[Floats, list[Floats]]:
        """Solve, and return the potentials and each panel's history of relative residuals.

        Raises Unbalanced if there is no solution, unless told to `project`.
        """
        system = self.system
        x = np.empty(currents.shape)
        noise = 16 * float(np.finfo(currents.dtype).eps) if currents.dtype.kind == "f" else 0.0

        def solve_part(
            block: slice, pcg: PreconditionedCG, b: np.ndarray, held: np.ndarray, guess: Any
        ) -> tuple[Floats, Floats]:
            rhs, exponents = self._scaled_rhs(b, held)
            if project:
                system.components.balance(rhs, self._refinement.even_fractions)
            else:
                self._check_balance(rhs, max(rtol, noise, 16 * EPS), block.start)
            system.components.balance(rhs, self._fractions)
            if guess is not None:
                guess = self._scaled_guess(guess)
            potentials, residuals = self._refinement.solve(rhs, rtol, pcg, guess)
            solution = system.in_users_order(_scale_lanes(potentials, exponents), block)
            return solution, residuals[:, : block.stop - block.start]

        def solve_panel(block: slice, pcg: PreconditionedCG) -> Floats:
            b = currents[:, block]
            held = values[:, block]
            guess = None if guesses is None else guesses[:, block]
            if not (system.has_weak_parts and held.any() and b.any()):
                x[:, block], residuals = solve_part(block, pcg, b, held, guess)
                return residuals
            # Added to b, the current through a weak tie would be rounded away, and with it the
            # level of all that hangs from the tie. So the two are solved for separately.
            level, level_residuals = solve_part(block, pcg, np.zeros(b.shape), held, None)
            if guess is not None:
                guess = guess - level
            rest, rest_residuals = solve_part(block, pcg, b, np.zeros(held.shape), guess)
            x[:, block] = level + rest
            return _chain_histories(level_residuals, rest_residuals)

        histories = system.for_panels(currents.shape[1], solve_panel)
        x[self._fixed] = values
        if not np.isfinite(x).all():
            raise ValueError("the solution overflows float64; scale b down or the weights up")
        return x, histories

    def _scaled_rhs(self, b: np.ndarray, values: np.ndarray) -> tuple[Panel, Ints]:
        """Return the currents, with those from the fixed nodes, scaled to a size near 1.

        Also return, for each lane, the power of two that its potentials then lack.
        """
        system = self.system
        rhs = system.as_panel(b)
        if system.boundary is None:
            exponents = _exponents(rhs, of_zero=0) - system.exponent
            return _scale_lanes(rhs, -exponents - system.exponent), exponents

        narrow = b.shape[1] == 1
        held = as_panel(values, narrow)
        exponents = np.maximum(
            _exponents(rhs, of_zero=_LEAST) - system.exponent, _exponents(held, of_zero=_LEAST)
        )
        rhs = _scale_lanes(rhs, -exponents - system.exponent)
        rhs += system.boundary(_scale_lanes(held, -exponents))
        # Weak ties pass so little current that its squares would underflow, so it is scaled again.
        lacking = _exponents(rhs, of_zero=0)
        return _scale_lanes(rhs, -lacking), exponents + lacking

    def _scaled_guess(self, guess: np.ndarray) -> Panel:
        panel = self.system.as_panel(guess)
        return _scale_lanes(panel, -_exponents(panel, of_zero=0))

    def _check_balance(self, b: Panel, tolerance: float, first_column: int) -> None:
        """Raise Unbalanced unless each lane sums to about zero on each floating component."""
        system = self.system
        balanced = b.copy()
        system.components.balance(balanced, self._refinement.even_fractions)
        means = np.subtract(b, balanced, out=balanced)
        is_unbalanced = norms(means) > tolerance * norms(b)
        if not is_unbalanced.any():
            return

        lane = int(is_unbalanced.argmax())
        node = int(np.abs(columns_of(means)[system.permutation, lane]).argmax())
        raise Unbalanced(first_column + lane, node)


def _chain_histories(first: Floats, second: Floats) -> Floats:
    """Join the histories of two parts solved in turn, with the larger residual in each row."""
    during_first = np.maximum(first, second[0])
    during_second = np.maximum(second, first[-1])[1:]
    return np.vstack([during_first, during_second])


def _exponents(panel: Panel, of_zero: int) -> Ints:
    """Return the binary exponent of each lane's largest entry, or `of_zero` for a lane of zeros."""
    mantissas, exponents = np.frexp(largest(panel))
    return np.where(mantissas > 0, exponents, of_zero)


def _scale_lanes(panel: Panel, exponents: Ints) -> Panel:
    """Multiply each lane by its power of two, in place, and return the panel."""
    with np.errstate(over="ignore"):
        if np.abs(exponents).max() < 1000:  # Then a product is the same, and much quicker.
            return np.multiply(panel, np.ldexp(1.0, exponents), out=panel)
        return np.ldexp(panel, exponents.astype(np.intc), out=panel)
