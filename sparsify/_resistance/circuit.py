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
from .._solver.system import PreconditionedCG, System
from .._sparsifier.driver import to_precondition

ACCURACY = 1e-10  # An exact resistance or current is solved for to this relative accuracy.
# A resistance is taken from a difference of potentials only if those are at most this many times as
# large. Otherwise too few of their digits are left, and the pair gets a solve of its own.
MOST_CANCELLED = 1e5
# Each solve reaches some 16 digits further in the weights, which span at most 450.
_MOST_FLOW_SOLVES = 60


class Circuit(System):
    """Solves for currents between nodes, in the solver's units unless said otherwise."""

    def __init__(self, graph: EdgeList, strategy: Strategy) -> None:
        super().__init__(Operand(graph), strategy, to_precondition)
        self._index = NodeIndex(graph.labels)

    def look_up(self, pairs: Any) -> tuple[Ints, Ints]:
        """Look up the user's pairs of labels, and return their first and their second nodes."""
        u, v = self._index.of_pairs(pairs)
        return u.astype(np.int32), v.astype(np.int32)

    def lifted_ends(self, u: Ints, v: Ints) -> tuple[Ints, Ints]:
        """Return the rows of a lifted panel that stand for the two ends of each pair."""
        queries = Edges(self.graph.n_nodes, u, v, np.zeros(len(u)), NO_LOOPS)
        return self.coordinates.ends(EdgeList(queries))

    def energies(self, count: int, rhs: Callable[[slice], Panel], accuracy: float) -> Floats:
        """Compute b' L^+ b for `count` right-hand sides, each to a relative `accuracy` squared."""
        energies = np.empty(count)

        def solve_block(block: slice, pcg: PreconditionedCG) -> None:
            b = rhs(block)
            solution = pcg.solve(b, within_energy(accuracy), accuracy)
            # This is 2 x'b - x'L x, whose error is of second order in that of x.
            by_lane = dot(solution.x, b) + dot(solution.x, solution.residual)
            energies[block] = by_lane[: len(energies[block])]

        self.for_panels(count, solve_block)
        return energies

    def flows(self, b: Panel, pcg: PreconditionedCG, accuracy: float) -> tuple[Panel, Panel]:
        """Compute the signed current on each edge, and the potentials, for `b` in coordinates.

        No current is off by more than the sum of the residual, which is brought below `accuracy`
        times that of `b`. A weak cut holds nearly all the energy, so that may take several solves.
        """
        coordinates = self.coordinates
        u, v = self.ends
        weights = self.graph.weights
        b = self._zero_at_roots(b)
        limits = accuracy * np.abs(b).sum(axis=0)
        currents = panel_like(b, len(weights))
        x = panel_like(b)
        residual = b
        for _ in range(_MOST_FLOW_SOLVES):
            step = pcg.solve(residual, within_energy(accuracy / 10), accuracy).x
            x = x + step
            outflows = panel_like(b, len(coordinates.node_of_row))
            add_flows(u, v, weights, coordinates.lift(step), currents, outflows)
            residual = b - self._zero_at_roots(coordinates.lower(outflows))
            if (np.abs(residual).sum(axis=0) <= limits).all():
                return currents, self.potentials(x)
            # Negligible entries are dropped, because round-off must not cross a weak cut.
            residual *= np.abs(residual) > limits / len(b)
        raise NotConverged(relative_residual(residual, b))

    def _zero_at_roots(self, panel: Panel) -> Panel:
        """Return a copy with zeros in the rows of the grounded nodes."""
        return (panel.T * ~self.coordinates.is_root).T

    def dipoles(self, u: Ints, v: Ints, amounts: Floats | None = None) -> Panel:
        """Build up to eight right-hand sides from currents that each run from a u to its v.

        `amounts` has a row for each pair, and a column for each right-hand side. By default each
        pair has a right-hand side to itself, with a unit current.
        """
        if amounts is None:
            amounts = np.eye(len(u))
        coordinates = self.coordinates
        n_columns = amounts.shape[1]
        sources, sinks = self.lifted_ends(u, v)
        currents = new_panel(len(coordinates.node_of_row), narrow=n_columns == 1)
        columns = columns_of(currents)[:, :n_columns]
        np.add.at(columns, sources, amounts)
        np.subtract.at(columns, sinks, amounts)
        return coordinates.lower(currents)

    def as_resistances(self, u: Ints, v: Ints, resistances: Floats) -> Floats:
        """Convert the resistances of these pairs to the user's units."""
        with np.errstate(over="ignore"):
            values = np.ldexp(resistances, -self.exponent)
        return self._finish_values(u, v, values, "multiply all weights by a common factor")

    def as_commute_times(self, u: Ints, v: Ints, resistances: Floats) -> Floats:
        """Multiply the resistance of each pair by the volume of its component."""
        volumes = self.components.totals(self.graph.degrees)
        with np.errstate(over="ignore"):
            values = resistances * volumes[u]
        return self._finish_values(u, v, values, "raise the lightest weights")

    def _finish_values(self, u: Ints, v: Ints, values: Floats, cure: str) -> Floats:
        """Set the values between components to infinity, and refuse any other that overflowed."""
        is_apart = self.components.group[u] != self.components.group[v]
        has_overflowed = np.isinf(values) & ~is_apart
        if has_overflowed.any():
            pair = int(has_overflowed.argmax())
            raise ValueError(f"the value for pair {pair} is too large for float64; {cure}")
        values[is_apart] = np.inf
        return values
