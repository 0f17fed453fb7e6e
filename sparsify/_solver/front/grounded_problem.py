"""A user's graph in the units that the solver wants, and with one ground for fixed nodes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._graph.coordinates import LaplacianOperator, PlainCoordinates
from ..._graph.edge_list import EdgeList
from ..._graph.operand import Operand
from ..._graph.scaling import needed_exponent
from ..._runtime.countdown import Countdown
from ..._runtime.lanes import LANES, columns_of, new_panel, panel_like
from ..._runtime.types import Floats, Ints, Mask, Outcome, Panel
from ..._sparsifier.driver import to_precondition
from ..builder import Strategy
from ..edge_product import EdgeLaplacian
from ..preconditioners import Choice
from ..system import PreconditionedCG, System

# Tuned: `python -m benchmarks --only solver`.
_PANEL_LOAD = 1.4  # Single columns that take as long as a panel of eight beside others.
_REUSE = 1.0  # A solver is expected to get this share of its past work again.

_TO_SOLVE_LESS = (
    "a larger rtol= is quicker, and ResistanceEmbedding estimates any number of resistances from a "
    "few solves"
)

NO_NODES = np.zeros(0, np.int64)


class GroundedProblem:
    """The user's node i is node `permutation[i]` here, and weights are divided by 2**exponent.

    All `fixed` nodes merge into one ground node, the last. An SDDM matrix's `excess` on the
    diagonal becomes edges to it. `boundary` turns the fixed nodes' values into currents.
    """

    def __init__(
        self,
        operand: Operand,
        strategy: Strategy = "auto",
        excess: Floats | None = None,
        fixed: Ints = NO_NODES,
    ) -> None:
        n_nodes = operand.stand_in.n_nodes
        self.has_ground = excess is not None or len(fixed) > 0
        self.n_free = n_nodes - len(fixed)
        if excess is not None:
            tied = np.flatnonzero(excess)
            ground = np.full_like(tied, n_nodes)
            operand = operand.joined(EdgeList.unchecked(n_nodes + 1, tied, ground, excess[tied]))
        self.exponent = needed_exponent(operand.stand_in)
        operand = operand.rescaled(self.exponent)

        permutation: Ints = np.arange(operand.stand_in.n_nodes, dtype=np.int32)
        self.boundary: Callable[[Panel], Panel] | None = None
        if len(fixed):
            is_free = np.isin(permutation, fixed, invert=True) & (permutation < n_nodes)
            permutation = np.where(is_free, np.cumsum(is_free) - 1, self.n_free).astype(np.int32)
            border = operand.around(is_free)
            of_stand_in = EdgeLaplacian(border.stand_in, PlainCoordinates(len(is_free)))
            self.boundary = partial(_inflow, border.laplacian(of_stand_in), fixed, is_free)
            operand = operand.renumbered(permutation, self.n_free + 1)
        self.permutation = permutation[:n_nodes]
        # Without fixed nodes the permutation is the identity, for which a slice is quicker.
        self._rows = self.permutation if len(fixed) else slice(n_nodes)

        sparsify = partial(to_precondition, has_ground=self.has_ground)
        self.system = System(operand, strategy, sparsify, self.has_ground)
        self.components = self.system.components
        self._past_load = 0.0
        self.has_weak_parts = self.system.is_graded or not self.system.coordinates.is_flat
        self._latest: Choice | None = None

    def choice(self) -> Choice:
        """Return the choice of the last solve, or else that for a single column."""
        return self._latest or self.system.selector.choose(1)

    def for_panels(
        self, columns: int, task: Callable[[slice, PreconditionedCG], Outcome]
    ) -> list[Outcome]:
        """Run `task` on each slice of up to eight columns, and return the outcomes in order.

        If one of several panels stalls, all start again, so it does not matter which came first.
        A single panel starts again only on a graded graph, whose light parts a stalled iteration
        can leave far off.
        """
        blocks = [slice(first, min(first + LANES, columns)) for first in range(0, columns, LANES)]
        own_load = 1 if columns <= 1 else _PANEL_LOAD * len(blocks)
        load = max(own_load, _REUSE * self._past_load)
        self._past_load += own_load
        system = self.system
        selector = system.selector
        work = system.graph.n_edges + 4 * system.graph.n_nodes

        def attempt(choice: Choice) -> list[Outcome]:
            selector.inverse(choice)  # It is built now, or each thread would build it.
            moves_on = len(blocks) == 1 and not system.is_graded
            pcg = PreconditionedCG(system, choice, moves_on)

            def counted(block: slice) -> Outcome:
                outcome = task(block, pcg)
                countdown.advance()
                return outcome

            outcomes = system.operator.side_by_side(counted, blocks, work)
            self._latest = pcg.choice
            if pcg.iterations:
                selector.observe(pcg.choice, max(pcg.iterations))
            return outcomes

        description = f"solving for {columns:,} columns"
        with Countdown(description, _TO_SOLVE_LESS, len(blocks)) as countdown:
            return selector.first_that_works(selector.choose(load, self._latest), attempt)

    def as_panel(self, columns: np.ndarray) -> Panel:
        """Return a panel of these columns, which are in the user's order, less the fixed rows."""
        panel = new_panel(self.system.graph.n_nodes, columns.shape[1] == 1)
        columns_of(panel)[self._rows, : columns.shape[1]] = columns
        panel[self.n_free :] = 0
        return panel

    def in_users_order(self, panel: Panel, block: slice) -> Floats:
        """Return as many of the panel's columns as the block has, in the user's order of nodes."""
        return columns_of(panel)[self._rows, : block.stop - block.start]

    def rhs(self, currents: Panel) -> Panel:
        """Return the right-hand side in the system's coordinates. This may be `currents` itself."""
        coordinates = self.system.coordinates
        if coordinates.is_flat:
            return currents
        lifted = panel_like(currents, len(coordinates.node_of_row))
        lifted[coordinates.node_rows] = currents
        return coordinates.lower(lifted)

    def potentials(self, solution: Panel) -> Panel:
        """Return the potentials above each component's root. This may be `solution` itself."""
        coordinates = self.system.coordinates
        if coordinates.is_flat:
            return solution
        return coordinates.lift(solution)[coordinates.node_rows]

    def currents(self, potentials: Panel) -> Panel:
        """Return L x, for plain potentials x."""
        laplacian = self.system.operator
        coordinates = self.system.coordinates
        currents = panel_like(potentials, len(coordinates.node_of_row))
        lifted = potentials if coordinates.is_flat else potentials[coordinates.node_of_row]
        laplacian.multiply_lifted(lifted, currents)
        return coordinates.sum_by_node(currents)


def _inflow(laplacian: LaplacianOperator, fixed: Ints, is_free: Mask, values: Panel) -> Panel:
    """Return what flows from the fixed nodes into each free node, while those are held at zero.

    A last row of zeros is added for the ground.
    """
    potentials = panel_like(values, len(is_free))
    outflow = panel_like(values, len(is_free))
    potentials[fixed] = values
    laplacian(potentials, outflow)
    return np.concatenate([-outflow[is_free], panel_like(values, 1)])
