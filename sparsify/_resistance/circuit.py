"""A graph, as an electrical circuit, that is asked about pairs of its nodes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._graph.edge_arrays import NO_LOOPS, Edges
from .._graph.edge_list import EdgeList
from .._graph.loops.edges import add_flows
from .._graph.operand import Operand
from .._io.objects.nodes import NodeIndex
from .._runtime.lanes import columns_of, new_panel, panel_like
from .._runtime.loops.panels import dot
from .._runtime.types import Floats, Ints, Panel
from .._solver.approximation import within_energy
from .._solver.builder import Strategy
from .._solver.conjugate_gradient import NotConverged, relative_residual
from .._solver.front.grounded_problem import GroundedProblem
from .._solver.system import PreconditionedCG

_MOST_FLOW_SOLVES = (
    60  # Each reaches some 16 digits further in the weights, which span at most 450.
)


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

    def flows(self, b: Panel, pcg: PreconditionedCG, accuracy: float) -> tuple[Panel, Panel]:
        """The signed current on each edge, and the potentials, for `b` in coordinates.

        No current is off by more than the sum of the residual, which is brought below `accuracy`
        times that of `b`. A weak cut holds nearly all the energy, so that may take several solves.
        """
        system, coordinates = self.system, self.system.coordinates
        (u, v), weights = system.ends, system.graph.weights
        b = (b.T * ~coordinates.is_root).T
        residual, limits = b, accuracy * np.abs(b).sum(axis=0)
        currents, x = panel_like(b, len(weights)), panel_like(b)
        for _ in range(_MOST_FLOW_SOLVES):
            step = pcg.solve(residual, within_energy(accuracy / 10), accuracy).x
            x, sums = x + step, panel_like(b, len(coordinates.node_of_row))
            add_flows(u, v, weights, coordinates.lift(step), currents, sums)
            residual = b - (coordinates.lower(sums).T * ~coordinates.is_root).T
            if (np.abs(residual).sum(axis=0) <= limits).all():
                return currents, self.potentials(x)
            residual *= np.abs(residual) > limits / len(b)  # Round-off must not cross a weak cut.
        raise NotConverged(relative_residual(residual, b))

    def dipoles(self, u: Ints, v: Ints) -> Panel:
        """Up to eight right-hand sides, each a unit current from u to v."""
        coordinates, lanes = self.system.coordinates, np.arange(len(u))
        (sources, sinks), rows = self.lifted_ends(u, v), len(coordinates.node_of_row)
        currents = new_panel(rows, narrow=len(lanes) == 1)
        columns_of(currents)[sources, lanes] += 1
        columns_of(currents)[sinks, lanes] -= 1
        return coordinates.lower(currents)

    def transfers(self, u: Ints, v: Ints, amounts: Floats) -> Panel:
        """One right-hand side, in which each of these currents runs from its u to its v."""
        coordinates = self.system.coordinates
        sources, sinks = self.lifted_ends(u, v)
        currents = new_panel(len(coordinates.node_of_row), narrow=True)
        np.add.at(currents, sources, amounts)
        np.subtract.at(currents, sinks, amounts)
        return coordinates.lower(currents)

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
