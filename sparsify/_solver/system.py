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
    """The weights must already be near the middle of float64's range.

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
        self._operand, self._has_ground, self.graph = operand, has_ground, operand.stand_in
        self.coordinates = coordinates = Coordinates(self.graph, has_ground)
        self.norms = ResidualNorms(coordinates, has_ground)
        self.components, weights = Components(coordinates.component), coordinates.tree.weights
        self.is_graded = len(weights) > 0 and weights.max() / _GRADED_FOREST > weights.min()
        movable = 0 if self._is_rough else self.graph.n_nodes - has_ground
        self.builder = Builder(
            self.graph, coordinates, self.components, movable, sparsify, is_rough=self._is_rough
        )
        self.selector = PreconditionerSelector(self.builder, strategy, self._use())

    def _use(self) -> Use:
        # Where each iteration is a pass over a larger graph, only the strong ones can pay.
        weakest = int(self.is_graded) if self._operand.is_exact else STRATEGIES.index("multigrid")
        step = product_cost(self.graph.n_nodes, self.graph.n_edges)
        least = (
            0
            if weakest
            else least_diagonal_iterations(self.graph, self.components, self._has_ground)
        )
        return Use(STRATEGIES[weakest:], step, partial(_at_least_for_the_diagonal, least))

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
        """The first iterate that `accept` takes, and its number.

        Raises Stalled if, at the recent pace, a further fall by `rtol` is beyond the budget.
        """
        narrow, inverse = b.ndim == 1, self.selector.inverse(choice)
        if isinstance(inverse, ReorderedInverse) and self._operand.is_exact:
            order, norms, inverse = self.builder.order, self._inner_norms, inverse.inner
            product: Operator = self.builder.laplacian
        else:
            order, norms, product = SAME_ORDER, self.norms, self._product_for(choice, narrow)
        b, start = order.panel_inward(b), None if start is None else order.panel_inward(start)
        scratch, pace = panel_like(b, len(b) + 1), Pace(rtol, choice.iteration_budget)
        for iterate in iterates(product, inverse.operator(narrow), b, start):
            if accept(found := Approximation(iterate, b, norms, order, scratch)):
                break
            if pace.is_too_slow(iterate.rho):
                failure = Stalled(relative_residual(iterate.residual, b))
                failure.x = found.x
                raise failure
        return found, pace.iterations + 1

    @cached_property
    def _inner_norms(self) -> ResidualNorms:
        return ResidualNorms(self.builder.laplacian.coordinates, self._has_ground)

    def _product_for(self, choice: Choice, narrow: bool) -> Operator:
        repays_rows = choice.load >= _ROWS_LOAD and self.graph.n_nodes > CACHED_NODES
        if not self._operand.is_exact or (choice.strategy == "diagonal" and not repays_rows):
            return self.operator
        return self.builder.order.of_operator(self.builder.laplacian, narrow)


def _at_least_for_the_diagonal(least: float, strategy: str, hoped: float) -> float:
    return max(hoped, least) if strategy == "diagonal" else hoped


class RoughSystem(System):
    """For the few rough solves behind scores, in the graph's own order of nodes.

    "auto" is multigrid, and elimination if that stalls. No solve depends on those before it.
    """

    _is_rough = True

    def __init__(self, graph: EdgeList, **options: Any) -> None:
        super().__init__(Operand(graph), **options)
        self._first = self.selector.choose(1)
        self.selector.inverse(self._first)  # Now, or threads would each set it up.

    def _use(self) -> Use:
        return Use(("multigrid", "elimination"))

    def solve(self, b: Panel, accept: Accept) -> Panel:
        attempt = partial(self.iterate, b=b, accept=accept)
        return self.selector.first_that_works(self._first, attempt)[0].x


class PreconditionedCG:
    """If it `moves_on`, a solve that is too slow goes on from its iterate with the next choice."""

    def __init__(self, system: System, choice: Choice, moves_on: bool) -> None:
        self._system, self.choice, self._moves_on = system, choice, moves_on
        self.iterations: list[int] = []  # Of each solve that kept to one choice.

    def solve(
        self, b: Panel, accept: Accept, rtol: float, start: Panel | None = None
    ) -> Approximation:
        while True:
            try:
                found, count = self._system.iterate(self.choice, b, accept, rtol, start)
            except Stalled as failure:
                if not self._moves_on:
                    raise
                self.choice, start = self._system.selector.after(self.choice, failure), failure.x
                self.iterations.clear()
            else:
                self.iterations.append(count)
                return found


SystemMaker = Callable[[EdgeList], RoughSystem]
