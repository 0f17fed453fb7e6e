"""A Laplacian's approximate pseudoinverse, on plain potentials in the user's order and units.

An iteration that holds plain potentials cannot see a cut lighter than its round-off, and an
inverse that did would only magnify the round-off. So the diagonal is raised by a tiny fraction.
That changes the speed of an iteration, never its limit.
"""

import math

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import middle_exponent, rescaled
from .._kernels.adjacency import build_adjacency
from .._kernels.lanes import LANES, columns_of, new_panel
from .._kernels.threads import parallel_map
from .._solver.components import Components
from .._solver.grounded import GroundedMatrix
from .._solver.preconditioners import fixed_preconditioner
from .._utils.types import Floats

SHIFT = 2**10 * float(np.finfo(float).eps)  # Three digits above the round-off of a degree.


class ApproximateInverse:
    """Of the graph's Laplacian plus `diag(excess)`. Components without any are projected out."""

    def __init__(self, graph: EdgeList, excess: Floats | None) -> None:
        n = graph.n_nodes
        excess = np.zeros(n) if excess is None else excess
        self._exponent = (
            middle_exponent(graph) if graph.n_edges else math.frexp(excess.max(initial=0))[1]
        )
        graph, excess = rescaled(graph, self._exponent), np.ldexp(excess, -self._exponent)
        self._permutation = breadth_first_permutation(graph)
        if self._permutation is not None:
            graph, excess = (
                graph.renumbered(self._permutation),
                excess[np.argsort(self._permutation)],
            )
        self._components = components = Components(any_forest(graph).component)
        self._fractions = components.safe_fractions(graph.degrees)
        self._fractions *= components.totals(excess) == 0
        rows = build_adjacency(n, graph.u, graph.v, graph.weights)
        grounding = excess + SHIFT * graph.degrees
        self._inverse = fixed_preconditioner(
            GroundedMatrix(rows, graph.degrees + grounding, grounding)
        )
        self.summary, self._work = self._inverse.summary, graph.n_edges + 4 * n

    def __call__(self, columns: np.ndarray) -> Floats:
        out, permutation = np.empty(columns.shape), self._permutation
        rows = slice(None) if permutation is None else permutation

        def apply(first: int) -> None:
            block = columns[:, first : first + LANES]
            b, x = (new_panel(len(block), block.shape[1] == 1) for _ in range(2))
            columns_of(b)[rows, : block.shape[1]] = block
            self._components.balance(b, self._fractions)
            self._inverse.operator(b.ndim == 1)(b, x)
            self._components.centre(x, self._fractions)
            out[:, first : first + LANES] = np.ldexp(
                columns_of(x)[rows, : block.shape[1]], -self._exponent
            )

        parallel_map(apply, range(0, columns.shape[1], LANES), self._work)
        return out
