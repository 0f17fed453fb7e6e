"""A graph, as an electrical circuit, that is asked about pairs of its nodes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._graph.convert.edges import NO_LOOPS, Edges
from .._graph.convert.nodes import NodeIndex
from .._graph.edge_list import EdgeList
from .._kernels.panels import dot
from .._linalg.grounded_problem import GroundedProblem
from .._solver.approximation import within_energy
from .._solver.builder import Strategy
from .._solver.operand import Operand
from .._solver.system import PreconditionedCG
from .._utils.types import Floats, Ints, Panel


class Circuit(GroundedProblem):
    """Resistances are in the solver's units, unless said otherwise."""

    def __init__(self, graph: EdgeList, strategy: Strategy) -> None:
        super().__init__(Operand(graph), strategy)
        self._index = NodeIndex(graph.labels)

    def ends(self, pairs: Any) -> tuple[Ints, Ints]:
        """Of the user's pairs."""
        u, v = self._index.of_pairs(pairs)
        return u.astype(np.int32), v.astype(np.int32)

    def lifted_ends(self, u: Ints, v: Ints) -> tuple[Ints, Ints]:
        queries = Edges(self.system.graph.n_nodes, u, v, np.zeros(len(u)), NO_LOOPS)
        return self.system.coordinates.ends(EdgeList(queries))

    def energies(self, count: int, rhs: Callable[[slice], Panel], accuracy: float) -> Floats:
        """b' L^+ b for `count` right-hand sides, each to a relative `accuracy` squared."""
        out = np.empty(count)

        def solve_block(block: slice, pcg: PreconditionedCG) -> None:
            b = rhs(block)
            x = (found := pcg.solve(b, within_energy(accuracy), accuracy)).x
            out[block] = (dot(x, b) + dot(x, found.residual))[: len(out[block])]

        self.for_panels(count, solve_block)
        return out

    def as_resistances(self, u: Ints, v: Ints, resistances: Floats) -> Floats:
        """In the user's units."""
        with np.errstate(over="ignore"):
            values = np.ldexp(resistances, -self.exponent)
        return self._between_components(u, v, values, "multiply all weights by a common factor")

    def as_commute_times(self, u: Ints, v: Ints, resistances: Floats) -> Floats:
        volumes = self.components.totals(self.system.graph.degrees)
        with np.errstate(over="ignore"):
            values = resistances * volumes[u]
        return self._between_components(u, v, values, "raise the lightest weights")

    def _between_components(self, u: Ints, v: Ints, values: Floats, cure: str) -> Floats:
        apart = self.components.group[u] != self.components.group[v]
        if (overflown := np.isinf(values) & ~apart).any():
            raise ValueError(
                f"the value for pair {int(overflown.argmax())} is too large for float64; {cure}"
            )
        values[apart] = np.inf
        return values
