"""Solving with a Laplacian plus a diagonal, accurately however widely the weights range."""

import numpy as np

from .._graph.edge_list import EdgeList
from .._solver.unformed import WholeGraph
from .._utils.types import Floats, Ints
from .grounded_problem import NO_NODES, GroundedProblem
from .refinement import Refinement
from .strategies import PreconditionedCG

RTOL = 1e-12  # Four digits above round-off.


class Resolvent:
    """The inverse of ``L + diag(excess)``, for a positive `excess` that may have underflowed.

    The `fixed` nodes are held at zero. With `whole`, the graph is only a stand-in for that.
    """

    def __init__(
        self,
        graph: EdgeList,
        excess: Floats,
        whole: WholeGraph | None = None,
        fixed: Ints = NO_NODES,
    ) -> None:
        heaviest = graph.weights.max(initial=excess.max())
        # Within the widest range of weights that the solver takes.
        least = max(heaviest * 1e-225 * 1e-224, np.finfo(float).tiny)
        self._problem = GroundedProblem(graph, "auto", np.maximum(excess, least), fixed, whole)
        self._refinement = Refinement(self._problem, None)

    def __call__(self, columns: Floats) -> Floats:
        problem, out = self._problem, np.empty(columns.shape)
        exponents = np.frexp(np.abs(columns).max(axis=0))[1]

        def solve_panel(block: slice, pcg: PreconditionedCG) -> None:
            b = problem.as_panel(np.ldexp(columns[:, block], -exponents[block]))
            x = problem.in_users_order(self._refinement.solve(b, RTOL, pcg)[0], block)
            out[:, block] = np.ldexp(x, exponents[block] - problem.exponent)

        # The solver's bound on the round-off in a residual may overflow, which keeps it true.
        with np.errstate(over="ignore"):
            problem.strategies.for_panels(columns.shape[1], solve_panel)
        return out
