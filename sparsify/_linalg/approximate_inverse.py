"""A Laplacian's approximate pseudoinverse, on plain potentials in the user's order and units.

An iteration that holds plain potentials cannot see a cut lighter than its round-off, and an
inverse that did would only magnify the round-off. So the diagonal is raised by a tiny fraction.
That changes the speed of an iteration, never its limit.
"""

import math
from functools import cached_property

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import needed_exponent, rescaled
from .._kernels.adjacency import build_adjacency
from .._kernels.lanes import LANES, as_panel, panel_like
from .._kernels.threads import parallel_map
from .._solver.approximate_cholesky import ApproximateCholesky
from .._solver.assembly import Reordering
from .._solver.builder import exact_factor
from .._solver.cholesky import Envelope
from .._solver.components import Components
from .._solver.coordinates import Operator
from .._solver.cost_model import widest_worth_factoring
from .._solver.diagonal import Diagonal
from .._solver.grounded import GroundedMatrix, Inverse
from .._solver.multigrid import Multigrid
from .._utils.types import Floats, Panel

SHIFT = 2**10 * float(np.finfo(float).eps)  # Three digits above the round-off of a degree.


class ShiftedLaplacian:
    """The graph's Laplacian plus `diag(excess)`, divided by 2**exponent."""

    def __init__(self, graph: EdgeList, excess: Floats | None) -> None:
        excess = np.zeros(graph.n_nodes) if excess is None else excess
        self.exponent = (
            needed_exponent(graph) if graph.n_edges else math.frexp(excess.max(initial=0))[1]
        )
        self.graph = graph = rescaled(graph, self.exponent)
        excess = np.ldexp(excess, -self.exponent) if self.exponent else excess
        self.components = components = Components(any_forest(graph).component)
        self.is_singular = components.totals(excess) == 0
        self.grounding = excess + SHIFT * graph.degrees

    def inverse(self, strategy: str, peels: bool = False) -> Inverse:
        if strategy == "diagonal":
            no_roots = np.zeros(self.graph.n_nodes, bool)
            return Diagonal(self.graph, self.components, no_roots, self.grounding, peels)
        if strategy == "cholesky":
            return self._order.of_inverse(exact_factor(self._matrix, self.envelope))
        kind = Multigrid if strategy == "multigrid" else ApproximateCholesky
        return self._order.of_inverse(kind(self._matrix))

    @cached_property
    def envelope(self) -> Envelope | None:
        widest = widest_worth_factoring(self.graph.n_nodes, self.graph.n_edges)
        return Envelope.narrow(self._matrix, widest)

    @cached_property
    def _order(self) -> Reordering:
        return Reordering(breadth_first_permutation(self.graph))

    @cached_property
    def _matrix(self) -> GroundedMatrix:
        graph, grounding = self._order.of_graph(self.graph), self._order.inward(self.grounding)
        rows = build_adjacency(graph.n_nodes, graph.u, graph.v, graph.weights)
        return GroundedMatrix(rows, graph.degrees + grounding, grounding)


class ApproximateInverse:
    """Components without any excess are projected out. Several threads may share it."""

    def __init__(self, matrix: ShiftedLaplacian, strategy: str, peels: bool = False) -> None:
        self._inverse, self.strategy = matrix.inverse(strategy, peels), strategy
        self._components, self._exponent = matrix.components, matrix.exponent
        fractions = matrix.components.safe_fractions(matrix.graph.degrees) * matrix.is_singular
        self._fractions = fractions
        self._is_plain_mean = (
            matrix.components.count == 1 and 0 < fractions.min() == fractions.max()
        )
        self.summary, self.n_edges = self._inverse.summary, matrix.graph.n_edges
        self._idle = _Scratch()

    def __call__(self, columns: np.ndarray) -> Floats:
        if columns.shape[1] == 1:
            return self._in_users_units(np.asarray(columns[:, 0], float))[:, None]
        out = np.empty(columns.shape)

        def apply(first: int) -> None:
            block = out[:, first : first + LANES]
            panel = as_panel(columns[:, first : first + LANES])
            block[:] = self._in_users_units(panel)[:, : block.shape[1]]

        parallel_map(apply, range(0, columns.shape[1], LANES), self.n_edges + 4 * len(columns))
        return out

    def apply(self, b: Panel, out: Panel) -> None:
        """In the units of the shifted Laplacian."""
        idle = self._idle[b.ndim - 1]
        try:
            operator, balanced = idle.pop()
        except IndexError:
            operator, balanced = self._inverse.operator(b.ndim == 1), panel_like(b)
        if self._is_plain_mean:
            operator(np.subtract(b, b.sum(axis=0) / len(b), out=balanced), out)
            out -= out.sum(axis=0) / len(b)
        else:
            balanced[:] = b
            self._components.balance(balanced, self._fractions)
            operator(balanced, out)
            self._components.centre(out, self._fractions)
        idle.append((operator, balanced))

    def _in_users_units(self, b: Panel) -> Panel:
        self.apply(b, x := np.empty(len(b)) if b.ndim == 1 else panel_like(b))
        return np.ldexp(x, -self._exponent) if self._exponent else x


class _Scratch(list[list[tuple[Operator, Panel]]]):
    """Operators that no call is using, narrow and wide. A copy or a pickle starts empty."""

    def __init__(self) -> None:
        super().__init__([[], []])

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Scratch, ()
