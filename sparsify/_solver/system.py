"""A Laplacian made ready to solve with."""

from collections.abc import Callable
from functools import cached_property

from .._graph.edge_list import EdgeList
from .._kernels.lanes import panel_like
from .._utils.types import Ints, Panel
from .approximation import Accept, Approximation, ResidualNorms
from .assembly import SAME_ORDER, Assembly, ReorderedInverse
from .builder import Builder
from .conjugate_gradient import NotConverged, iterates, relative_residual
from .coordinates import Coordinates, Laplacian, LaplacianOperator, Operator
from .edge_product import EdgeLaplacian
from .multigrid import Multigrid
from .pace import Pace
from .preconditioners import ITERATION_BUDGET, Choice, unsuitable
from .unformed import UnformedLaplacian, WholeGraph


class Stalled(NotConverged):
    """The iteration is too slow. `x` is where it had come to."""

    x: Panel


class System:
    """The graph's weights must already be near the middle of float64's range.

    With `has_ground`, its last node is the root of its component. With `whole`, the graph only
    stands in for that plus the edges `ties`, whose Laplacian is the `operator` that is solved with.
    """

    def __init__(
        self,
        graph: EdgeList,
        has_ground: bool = False,
        whole: WholeGraph | None = None,
        ties: EdgeList | None = None,
    ) -> None:
        self.graph, self.coordinates = graph, Coordinates(graph, has_ground)
        self.assembly = Assembly(graph, self.coordinates, graph.n_nodes - has_ground)
        self.is_stand_in, self._has_ground = whole is not None, has_ground
        self.norms = ResidualNorms(self.coordinates, has_ground)
        if whole is not None:
            extra = None if ties is None else Laplacian(ties, self.coordinates)
            self.operator = UnformedLaplacian(whole, self.coordinates, extra)

    @cached_property
    def operator(self) -> LaplacianOperator:
        return EdgeLaplacian(self.graph, self.coordinates)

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
        narrow, inverse = b.ndim == 1, choice.inverse
        if isinstance(inverse, ReorderedInverse) and not self.is_stand_in:
            order, norms, inverse = self.assembly.order, self._inner_norms, inverse.inner
            product: Operator = self.assembly.laplacian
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
        return ResidualNorms(self.assembly.laplacian.coordinates, self._has_ground)

    def _product_for(self, choice: Choice, narrow: bool) -> Operator:
        if self.is_stand_in or not choice.uses_rows:
            return self.operator
        return self.assembly.order.of_operator(self.assembly.laplacian, narrow)


class RoughSystem(System):
    """For the few rough solves behind scores, in the graph's own order of nodes.

    No solve depends on those before it.
    """

    def __init__(
        self,
        graph: EdgeList,
        strategy: str = "auto",
        sparsified: Callable[[EdgeList, int], EdgeList] | None = None,
    ) -> None:
        super().__init__(graph)
        self.assembly = Assembly(graph, self.coordinates, movable=0)
        self.operator, self.ends = self.assembly.laplacian, self.assembly.laplacian.ends
        self._builder, self._strategy = Builder(self.assembly, sparsified), strategy
        if strategy == "auto":
            multigrid = Multigrid(self.assembly.matrix, is_rough=True)
            self._first = Choice("multigrid", "a few digits will do", multigrid, ITERATION_BUDGET)
        else:
            self._first = Choice(strategy, "it was asked for", self._builder.build(strategy))

    def solve(self, b: Panel, accept: Accept) -> Panel:
        try:
            return self.iterate(self._first, b, accept)[0].x
        except NotConverged as failure:
            if self._strategy != "auto":
                raise unsuitable(self._strategy, failure) from None
            return self.iterate(self._fallback, b, accept)[0].x

    @cached_property
    def _fallback(self) -> Choice:
        return Choice("elimination", "multigrid stalled", self._builder.build("elimination"))
