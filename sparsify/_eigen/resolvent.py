"""Solving with a Laplacian plus a diagonal, accurately however widely the weights range."""

import numpy as np

from .._graph.operand import Operand
from .._runtime.types import Floats, Ints
from .._solver.front.grounded_problem import NO_NODES, GroundedProblem
from .._solver.front.refinement import Refinement
from .._solver.system import PreconditionedCG

RTOL = 1e-12  # Four digits above round-off.


class Resolvent:
    """The inverse of ``L + diag(excess)``, for a positive `excess` that may have underflowed.

    The `fixed` nodes are held at zero.
    """

    def __init__(self, operand: Operand, excess: Floats, fixed: Ints = NO_NODES) -> None:
        heaviest = operand.stand_in.weights.max(initial=excess.max())
        # The excess must stay within the widest range of weights that the solver takes.
        least = max(heaviest * 1e-225 * 1e-224, np.finfo(float).tiny)
        self.excess = np.maximum(excess, least)
        self.problem = GroundedProblem(operand, "auto", self.excess, fixed)
        self._refinement = Refinement(self.problem, None)

    def __call__(self, columns: Floats) -> Floats:
        """Solve for each column, which is scaled to about one by a power of two meanwhile."""
        problem = self.problem
        out = np.empty(columns.shape)
        exponents = np.frexp(np.abs(columns).max(axis=0))[1]

        def solve_panel(block: slice, pcg: PreconditionedCG) -> None:
            b = problem.as_panel(np.ldexp(columns[:, block], -exponents[block]))
            x = problem.in_users_order(self._refinement.solve(b, RTOL, pcg)[0], block)
            out[:, block] = np.ldexp(x, exponents[block] - problem.exponent)

        # The solver's bound on the round-off in a residual may overflow, which keeps it true.
        with np.errstate(over="ignore"):
            problem.for_panels(columns.shape[1], solve_panel)
        return out
