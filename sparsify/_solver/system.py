"""A Laplacian made ready to solve with."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._graph.coordinates import Coordinates, LaplacianOperator, Operator
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._graph.ordering import CACHED_NODES
from .._runtime.caching import cached_property
from .._runtime.lanes import panel_like
from .._runtime.types import Ints, Panel
from .approximation import Accept, Approximation, ResidualNorms
from .builder import Builder, Strategy
from .components import Components
from .conjugate_gradient import NotConverged, iterates, relative_residual
from .cost_model import least_diagonal_iterations, product_cost
from .edge_product import EdgeLaplacian
from .pace import Pace
from .preconditioners import STRATEGIES, Choice, PreconditionerSelector, Use
from .reordering import SAME_ORDER, ReorderedInverse

# Tuned: `python -m benchmarks --only solver`.
_ROWS_LOAD = 5  # From here on, ordered rows repay their set-up on a graph beyond the cache.

# If the weights of a heavy forest span more, light parts hold too little energy to steer a solve.
_GRADED_FOREST = 1e6


class Stalled(NotConverged):
    """The iteration is too slow. `x` is where it had come to."""

    x: Panel


class System:
    """A Laplacian with its coordinates, its product and its choice of preconditioners.

    The weights must already be near the middle of float64's range.

    With `has_ground`, the last node is the root of its component. `graph` is the operand's
    stand-in, which preconditions. `sparsify` thins it for the strategy "sparsifier".
    """

    _is_rough = False

    def __init__(
        self,
        operand: Operand,
        strategy: Strategy = "auto",
        sparsify: Callable[[EdgeList], EdgeList] = EdgeList.formed,
        has_ground: bool = False,
    ) -> None:
        self._operand = operand
        self._has_ground = has_ground
        self.graph = operand.stand_in
        self.coordinates = coordinates = Coordinates(self.graph, has_ground)
        self.norms = ResidualNorms(coordinates, has_ground)
        self.components = Components(coordinates.component)
        weights = coordinates.tree.weights
        self.is_graded = len(weights) > 0 and weights.max() / _GRADED_FOREST > weights.min()

        if self._is_rough:
            movable = 0
        elif has_ground:
            movable = self.graph.n_nodes - 1  # The ground must stay last.
        else:
            movable = self.graph.n_nodes
        self.builder = Builder(
            self.graph, coordinates, self.components, movable, sparsify, is_rough=self._is_rough
        )
        self.selector = PreconditionerSelector(self.builder, strategy, self._expected_use())

    def _expected_use(self) -> Use:
        """Tell the selector which strategies can pay, and what an iteration costs."""
        least = 0.0
        if not self._operand.is_exact:
            # Each iteration is a pass over a larger graph, so only the strong ones can pay.
            weakest = "multigrid"
        elif self.is_graded:
            weakest = "sparsifier"
        else:
            weakest = "diagonal"
            least = least_diagonal_iterations(self.graph, self.components, self._has_ground)
        candidates = STRATEGIES[STRATEGIES.index(weakest) :]
        step = product_cost(self.graph.n_nodes, self.graph.n_edges)
        return Use(candidates, step, partial(_at_least_for_the_diagonal, least))

    @cached_property
    def operator(self) -> LaplacianOperator:
        if self._is_rough:
            return self.builder.laplacian
        return self._operand.laplacian(EdgeLaplacian(self.graph, self.coordinates))

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        return self.coordinates.ends(self.graph)

    def iterate(
        self,
        choice: Choice,
        b: Panel,
        accept: Accept,
        rtol: float = 1.0,
        start: Panel | None = None,
    ) -> tuple[Approximation, int]:
        """Return the first iterate that `accept` takes, and its number.

        Raises Stalled if, at the recent pace, a further fall by `rtol` is beyond the budget.
        """
        narrow = b.ndim == 1
        inverse = self.selector.inverse(choice)
        if isinstance(inverse, ReorderedInverse) and self._operand.is_exact:
            # The whole iteration runs in the inner order, so no step has to move a panel.
            order = self.builder.order
            norms = self._inner_norms
            inverse = inverse.inner
            product: Operator = self.builder.laplacian
        else:
            order = SAME_ORDER
            norms = self.norms
            product = self._product_for(choice, narrow)
        b = order.panel_inward(b)
        if start is not None:
            start = order.panel_inward(start)

        scratch = panel_like(b, len(b) + 1)
        pace = Pace(rtol, choice.iteration_budget)
        for iterate in iterates(product, inverse.operator(narrow), b, start):
            approximation = Approximation(iterate, b, norms, order, scratch)
            if accept(approximation):
                break
            if pace.is_too_slow(iterate.rho):
                failure = Stalled(relative_residual(iterate.residual, b))
                failure.x = approximation.x
                raise failure
        return approximation, pace.iterations + 1

    @cached_property
    def _inner_norms(self) -> ResidualNorms:
        return ResidualNorms(self.builder.laplacian.coordinates, self._has_ground)

    def _product_for(self, choice: Choice, narrow: bool) -> Operator:
        """Return the product in the callers' order, by ordered rows where those pay."""
        repays_rows = choice.load >= _ROWS_LOAD and self.graph.n_nodes > CACHED_NODES
        if not self._operand.is_exact or (choice.strategy == "diagonal" and not repays_rows):
            return self.operator
        return self.builder.order.of_operator(self.builder.laplacian, narrow)


def _at_least_for_the_diagonal(least: float, strategy: str, hoped: float) -> float:
    return max(hoped, least) if strategy == "diagonal" else hoped


class RoughSystem(System):
    """A system for the few rough solves behind scores, in the graph's own order of nodes.

    "auto" is multigrid, and elimination if that stalls. No solve depends on those before it.
    """

    _is_rough = True

    def __init__(self, graph: EdgeList, **options: Any) -> None:
        super().__init__(Operand(graph), **options)
        self._first = self.selector.choose(1)
        self.selector.inverse(self._first)  # It is built now, or each thread would build it.

    def _expected_use(self) -> Use:
        return Use(("multigrid", "elimination"))

    def solve(self, b: Panel, accept: Accept) -> Panel:
        attempt = partial(self.iterate, b=b, accept=accept)
        approximation, _ = self.selector.first_that_works(self._first, attempt)
        return approximation.x


class PreconditionedCG:
    """Solves with a system and a current choice of preconditioner.

    If it `moves_on`, a solve that is too slow goes on from its iterate with the next choice.
    """

    def __init__(self, system: System, choice: Choice, moves_on: bool) -> None:
        self._system = system
        self.choice = choice
        self._moves_on = moves_on
        self.iterations: list[int] = []  # What each solve took with the current choice.

    def solve(
        self, b: Panel, accept: Accept, rtol: float, start: Panel | None = None
    ) -> Approximation:
        while True:
            try:
                approximation, count = self._system.iterate(self.choice, b, accept, rtol, start)
            except Stalled as failure:
                if not self._moves_on:
                    raise
                self.choice = self._system.selector.after(self.choice, failure)
                start = failure.x
                self.iterations.clear()
            else:
                self.iterations.append(count)
                return approximation


SystemMaker = Callable[[EdgeList], RoughSystem]
