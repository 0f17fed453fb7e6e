"""A Laplacian made ready to solve with. Every solve in the package goes through a `System`.

A system merges the fixed nodes into one ground, brings the weights to the middle of float64's
range, and picks coordinates in which weak cuts stay accurate. It solves by conjugate gradients,
on panels of up to eight columns. Each caller brings its own test of when an iterate is good enough.
If the iteration is too slow, the system moves on to a stronger preconditioner.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from .._graph.coordinates import (
    Coordinates,
    LaplacianOperator,
    Operator,
    PlainCoordinates,
    StarCoordinates,
)
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._graph.ordering import CACHED_NODES
from .._graph.scaling import needed_exponent
from .._runtime.caching import cached_property
from .._runtime.countdown import Countdown
from .._runtime.lanes import LANES, columns_of, new_panel, panel_like
from .._runtime.types import Floats, Ints, Mask, Outcome, Panel
from .approximation import Accept, Approximation, ResidualNorms
from .builder import Builder, Strategy
from .components import Components
from .conjugate_gradient import NotConverged, NotDefinite, iterates, relative_residual
from .cost_model import least_diagonal_iterations, product_cost
from .edge_product import EdgeLaplacian
from .pace import Pace
from .preconditioners import SIGNED_STRATEGIES, STRATEGIES, Choice, PreconditionerSelector, Use
from .reordering import SAME_ORDER, ReorderedInverse

# A panel of eight columns, beside others, takes as long as so many single ones. To find it again,
# time `python -m benchmarks --only solver` with one column and with many.
_PANEL_LOAD = 1.5

# If the weights of a heavy forest span more, light parts hold too little energy to steer a solve.
_GRADED_FOREST = 1e6
# If every tie to the ground has this share of its node's degree, the ties serve as the spanning
# tree. Weaker ones would bound the error too loosely, and so cost iterations.
_FIRM_TIE = 1e-5

_TO_SOLVE_LESS = (
    "a larger rtol= is quicker, and ResistanceEmbedding estimates any number of resistances from a "
    "few solves"
)

NO_NODES = np.zeros(0, np.int64)


class Thinning(Protocol):
    """Returns a sparsifier to precondition with, which keeps all edges to a ground."""

    def __call__(self, graph: EdgeList, has_ground: bool) -> EdgeList: ...


def _not_thinned(graph: EdgeList, has_ground: bool) -> EdgeList:
    return graph


class System:
    """The operand's Laplacian plus `diag(excess)`, with the `fixed` nodes held.

    The caller's node i is node `permutation[i]` here, and weights are divided by 2**exponent. All
    fixed nodes merge into one ground, which is the last node, and the excess becomes edges to it.
    `graph` is the operand's stand-in in those terms. It preconditions, and for the strategy
    "sparsifier" it is first thinned by `sparsify`.

    A system that `is_rough` is for the few rough solves behind scores, and is quicker to set up. It
    keeps the graph's units and its order of nodes, and "auto" starts with multigrid.

    Listed weights and the excess may be negative, so long as the matrix is positive semidefinite.
    An `earlier` system for other values on the same edges passes on what it has learnt.
    """

    def __init__(
        self,
        operand: Operand,
        strategy: Strategy = "auto",
        sparsify: Thinning = _not_thinned,
        excess: Floats | None = None,
        fixed: Ints = NO_NODES,
        is_rough: bool = False,
        earlier: "System | None" = None,
    ) -> None:
        self._is_rough = is_rough
        self.has_ground = excess is not None or len(fixed) > 0
        self._operand = self._grounded(operand, excess, fixed)
        self.graph = self._operand.stand_in
        if earlier is not None and not self._has_edges_of(earlier):
            earlier = None
        star = self._star_of_ties(excess)
        if star is None:
            self.coordinates = Coordinates(self.graph.positive_part, self._roots(earlier))
        else:
            self.coordinates = StarCoordinates(star)
        component = self.coordinates.component
        if self.graph.is_signed and (component[self.graph.u] != component[self.graph.v]).any():
            raise NotDefinite  # Some cut has only negative edges.
        self.norms = ResidualNorms(self.coordinates, self.has_ground)
        self.components = Components(self.coordinates.component)
        weights = self.coordinates.tree.weights
        self.is_graded = len(weights) > 0 and bool(weights.max() / _GRADED_FOREST > weights.min())

        self.builder = Builder(
            self.graph,
            self.coordinates,
            self.components,
            sparsify=partial(sparsify, has_ground=self.has_ground),
            is_rough=is_rough,
            has_ground=self.has_ground,
        )
        self._past_load = 0.0
        self._latest: Choice | None = None
        self._weights_when_built = self.graph.weights
        if earlier is not None:
            self.builder.inherit(earlier.builder)
        earlier_selector = None if earlier is None else earlier.selector
        use = self._expected_use()
        self.selector: PreconditionerSelector = PreconditionerSelector(
            self.builder, strategy, use, earlier_selector
        )
        if earlier is not None:
            self._keep_preconditioner_of(earlier)
        if is_rough:
            self.selector.inverse(self.choice())  # It is built now, or each thread would build it.

    @classmethod
    def rough(
        cls,
        graph: EdgeList,
        strategy: Strategy = "auto",
        sparsify: Thinning = _not_thinned,
    ) -> "System":
        """Return a rough system, for weights that are near the middle of float64's range."""
        return cls(Operand(graph), strategy, sparsify, is_rough=True)

    def _grounded(self, operand: Operand, excess: Floats | None, fixed: Ints) -> Operand:
        """Return the operand in our terms, and record how those relate to the caller's."""
        n_nodes = operand.stand_in.n_nodes
        self.n_free = n_nodes - len(fixed)
        if excess is not None:
            tied = np.flatnonzero(excess)
            ground = np.full_like(tied, n_nodes)
            operand = operand.joined(EdgeList.unchecked(n_nodes + 1, ground, tied, excess[tied]))
        self.exponent = 0 if self._is_rough else needed_exponent(operand.stand_in)
        operand = operand.rescaled(self.exponent)

        permutation: Ints = np.arange(operand.stand_in.n_nodes, dtype=np.int32)
        # This turns the values of the fixed nodes into currents at the free ones.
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
        return operand

    def _star_of_ties(self, excess: Floats | None) -> EdgeList | None:
        """Return the edges of the excess, if those alone hold every free node firmly."""
        if excess is None or excess.min(initial=1) <= 0:
            return None
        ties = self.graph.take(slice(self.n_free))  # They were put before all other edges.
        is_firm = _FIRM_TIE * self.graph.degrees[:-1] <= ties.weights
        return ties if is_firm.all() else None

    def _has_edges_of(self, other: "System") -> bool:
        ours, theirs = self.graph, other.graph
        return (
            (ours.n_nodes, self.has_ground) == (theirs.n_nodes, other.has_ground)
            and np.array_equal(ours.u, theirs.u)
            and np.array_equal(ours.v, theirs.v)
        )

    def _roots(self, earlier: "System | None") -> Ints | None:
        """Return the nodes that must be roots. An earlier factor's shape depends on its own."""
        if earlier is not None:
            return np.flatnonzero(earlier.coordinates.is_root)
        return np.array([self.n_free]) if self.has_ground else None

    def _keep_preconditioner_of(self, earlier: "System") -> None:
        """Go on with the earlier preconditioner, if the weights have changed little enough."""
        latest = earlier._latest
        is_comparable = not (self.has_weak_parts or earlier.has_weak_parts)
        if latest is None or not is_comparable or self.exponent != earlier.exponent:
            return
        ratios = self.graph.weights / earlier._weights_when_built
        lowest = float(ratios.min(initial=1))
        if lowest <= 0:
            return
        # The condition number of a graph's preconditioner grows by at most this factor.
        drift = float(ratios.max(initial=1)) / lowest
        if self.selector.keeps(earlier.selector, latest, drift, earlier._past_load):
            self._weights_when_built = earlier._weights_when_built

    def _expected_use(self) -> Use:
        """Tell the selector which strategies can pay, and what an iteration costs."""
        if self._is_rough:
            return Use(("multigrid", "elimination"))
        step = product_cost(self.graph.n_nodes, self._operand.product_cost)
        strategies = SIGNED_STRATEGIES if self.graph.is_signed else STRATEGIES
        if self.is_graded:
            return Use(strategies[1:], step)
        least = least_diagonal_iterations(self.graph, self.components, self.has_ground)
        return Use(strategies, step, partial(_at_least_for_the_diagonal, least))

    @property
    def has_weak_parts(self) -> bool:
        return self.is_graded or not self.coordinates.is_flat

    def is_exact(self, choice: Choice) -> bool:
        """Tell whether that preconditioner is the exact inverse of the whole matrix."""
        return self._operand.is_exact and self.selector.is_exact(choice)

    def choice(self) -> Choice:
        """Return the choice that the last panels ended with, or else that for a single column."""
        return self._latest or self.selector.choose(1)

    def solve(self, b: Panel, accept: Accept) -> Panel:
        """Solve for one panel, in a way that has no effect on any other solve."""

        def attempt(choice: Choice) -> Panel:
            return PreconditionedCG(self, choice, moves_on=False).solve(b, accept).x

        return self.selector.first_that_works(self.choice(), attempt)

    def for_panels(
        self, columns: int, task: Callable[[slice, "PreconditionedCG"], Outcome]
    ) -> list[Outcome]:
        """Run `task` on each slice of up to eight columns, and return the outcomes in order.

        If one of several panels stalls, all start again, so it does not matter which came first.
        A single panel goes on from its iterate, except on a graded graph, whose light parts a
        stalled iteration can leave far off.
        """
        blocks = [slice(first, min(first + LANES, columns)) for first in range(0, columns, LANES)]
        own_load = 1 if columns <= 1 else _PANEL_LOAD * len(blocks)
        load = max(own_load, self._past_load)  # As much work is expected again as has been done.
        self._past_load += own_load
        work = self.graph.n_edges + 4 * self.graph.n_nodes

        def attempt(choice: Choice) -> list[Outcome]:
            self.selector.inverse(choice)  # It is built now, or each thread would build it.
            pcg = PreconditionedCG(self, choice, moves_on=len(blocks) == 1 and not self.is_graded)

            def counted(block: slice) -> Outcome:
                outcome = task(block, pcg)
                countdown.advance()
                return outcome

            outcomes = self.operator.side_by_side(counted, blocks, work)
            self._latest = pcg.choice
            if pcg.iterations:
                self.selector.observe(pcg.choice, max(pcg.iterations))
            return outcomes

        description = f"solving for {columns:,} columns"
        with Countdown(description, _TO_SOLVE_LESS, len(blocks)) as countdown:
            return self.selector.first_that_works(self.selector.choose(load), attempt)

    @cached_property
    def operator(self) -> LaplacianOperator:
        """The product in our order of the nodes, which needs no set-up to speak of."""
        if self._is_rough:
            return self.inner_operator
        return self._operand.laplacian(EdgeLaplacian(self.graph, self.coordinates))

    @cached_property
    def inner_operator(self) -> LaplacianOperator:
        """The product by sorted rows, in the order of nodes that the preconditioners use."""
        return self._operand.laplacian(self.builder.laplacian, self.builder.order.new_index)

    @cached_property
    def inner_norms(self) -> ResidualNorms:
        return ResidualNorms(self.builder.laplacian.coordinates, self.has_ground)

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        return self.coordinates.ends(self.graph)

    def as_panel(self, columns: np.ndarray) -> Panel:
        """Return a panel of these columns, which are in the caller's order, less the fixed rows."""
        panel = new_panel(self.graph.n_nodes, columns.shape[1] == 1)
        columns_of(panel)[self._rows, : columns.shape[1]] = columns
        panel[self.n_free :] = 0
        return panel

    def in_users_order(self, panel: Panel, block: slice) -> Floats:
        """Return as many of the panel's columns as the block has, in the caller's order."""
        return columns_of(panel)[self._rows, : block.stop - block.start]

    def rhs(self, currents: Panel) -> Panel:
        """Return the right-hand side in our coordinates. This may be `currents` itself."""
        if self.coordinates.is_flat:
            return currents
        lifted = panel_like(currents, len(self.coordinates.node_of_row))
        lifted[self.coordinates.node_rows] = currents
        return self.coordinates.lower(lifted)

    def potentials(self, solution: Panel) -> Panel:
        """Return the potentials above each component's root. This may be `solution` itself."""
        if self.coordinates.is_flat:
            return solution
        return self.coordinates.lift(solution)[self.coordinates.node_rows]

    def currents(self, potentials: Panel) -> Panel:
        """Return L x, for plain potentials x."""
        coordinates = self.coordinates
        currents = panel_like(potentials, len(coordinates.node_of_row))
        lifted = potentials if coordinates.is_flat else potentials[coordinates.node_of_row]
        self.operator.multiply_lifted(lifted, currents)
        return coordinates.sum_by_node(currents)


SystemMaker = Callable[[EdgeList], System]


class PreconditionedCG:
    """Conjugate gradients on a system, with a current choice of preconditioner.

    If it `moves_on`, a solve that is too slow goes on from its iterate with the next choice.
    Otherwise it raises NotConverged.
    """

    def __init__(self, system: System, choice: Choice, moves_on: bool) -> None:
        self._system = system
        self.choice = choice
        self._moves_on = moves_on
        self.iterations: list[int] = []  # What each solve took with the current choice.

    @property
    def is_direct(self) -> bool:
        """Whether a solve should take a single iteration."""
        return self._system.is_exact(self.choice)

    def solve(
        self, b: Panel, accept: Accept, rtol: float = math.inf, start: Panel | None = None
    ) -> Approximation:
        """Return the first iterate that `accept` takes.

        The solve is too slow if, at its recent pace, an error of `rtol` is beyond the budget.
        """

        def attempt(choice: Choice) -> Approximation:
            nonlocal start
            if choice is not self.choice:
                self.choice = choice
                self.iterations.clear()
            pace = Pace(choice.iteration_budget)
            for approximation in self._approximations(b, start):
                if accept(approximation):
                    break
                if self._system.graph.is_signed and approximation.indefinite.any():
                    raise NotDefinite
                if pace.is_too_slow(approximation.rho, partial(approximation.distance_from, rtol)):
                    start = approximation.x
                    raise NotConverged(relative_residual(approximation.residual, b))
            self.iterations.append(pace.iterations + 1)
            return approximation

        if self._moves_on:
            return self._system.selector.first_that_works(self.choice, attempt)
        return attempt(self.choice)

    def _approximations(self, b: Panel, start: Panel | None) -> Iterator[Approximation]:
        system = self._system
        narrow = b.ndim == 1
        inverse = system.selector.inverse(self.choice)
        if isinstance(inverse, ReorderedInverse):
            # The whole iteration runs in the inner order, so no step has to move a panel.
            order = system.builder.order
            norms = system.inner_norms
            inverse = inverse.inner
            product: Operator = system.inner_operator
        else:
            order = SAME_ORDER
            norms = system.norms
            product = self._product(narrow)
        b = order.panel_inward(b)
        if start is not None:
            start = order.panel_inward(start)
        scratch = panel_like(b, len(b) + 1)
        for iterate in iterates(product, inverse.operator(narrow), b, start):
            yield Approximation(iterate, b, norms, order, scratch)

    def _product(self, narrow: bool) -> Operator:
        """Return the product in the system's own order, by sorted rows if those exist or pay."""
        system = self._system
        # Ordered rows repay their set-up over several panels, on a graph beyond the cache.
        repays_rows = self.choice.load > _PANEL_LOAD and system.graph.n_nodes > CACHED_NODES
        if self.choice.strategy == "diagonal" and not repays_rows:
            return system.operator
        return system.builder.order.of_operator(system.inner_operator, narrow)


def _at_least_for_the_diagonal(least: float, strategy: str, hoped: float) -> float:
    return max(hoped, least) if strategy == "diagonal" else hoped


def _inflow(laplacian: LaplacianOperator, fixed: Ints, is_free: Mask, values: Panel) -> Panel:
    """Return what flows from the fixed nodes into each free node, while those are held at zero.

    A last row of zeros is added for the ground.
    """
    potentials = panel_like(values, len(is_free))
    outflow = panel_like(values, len(is_free))
    potentials[fixed] = values
    laplacian(potentials, outflow)
    return np.concatenate([-outflow[is_free], panel_like(values, 1)])
