"""A Laplacian made ready to solve with."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._graph.edge_list import EdgeList
from .._kernels.jit import frozen
from .._kernels.lanes import panel_like
from .._kernels.panels import dot, tree_energy
from .._kernels.peeling import peel_leaves
from .._utils.types import Floats, Ints, Panel
from .assembly import Assembly
from .builder import Builder
from .conjugate_gradient import Iterate, NotConverged, iterates, relative_residual
from .coordinates import Coordinates, Laplacian, LaplacianOperator, Operator
from .edge_product import EdgeLaplacian
from .multigrid import Multigrid
from .pace import Pace
from .preconditioners import ITERATION_BUDGET, Choice, unsuitable
from .unformed import UnformedLaplacian, WholeGraph

# Is this iterate good enough? The second argument computes a bound on each lane's error energy.
Accept = Callable[[Iterate, Callable[..., Floats]], bool]


def within_energy(b: Panel, rtol: float) -> Accept:
    """Accepts a relative error of `rtol` in the energy norm."""
    return lambda iterate, error: bool((error() <= rtol**2 * np.abs(dot(iterate.x, b))).all())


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
        self.is_stand_in, self._tree = whole is not None, self._oriented_tree()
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
    ) -> tuple[Iterate, int]:
        """The first iterate that `accept` takes, and its number.

        Raises Stalled if, at the recent pace, a further fall by `rtol` is beyond the budget.

        A residual can be small while the potential across a weak cut is still unknown. Routing
        it along a spanning tree costs at least the energy of the error, weak cuts included.
        """
        scratch, pace = panel_like(b, len(b) + 1), Pace(rtol, choice.iteration_budget)

        def energy(worst_edge: bool = False) -> Floats:
            return tree_energy(*self._tree, iterate.residual, scratch, worst_edge)

        precondition = choice.inverse.operator(b.ndim == 1)
        for iterate in iterates(self._product_for(choice, b.ndim == 1), precondition, b, start):
            if accept(iterate, energy):
                break
            if pace.is_too_slow(iterate.rho):
                failure = Stalled(relative_residual(iterate.residual, b))
                failure.x = iterate.x
                raise failure
        return iterate, pace.iterations + 1

    def _product_for(self, choice: Choice, narrow: bool) -> Operator:
        if self.is_stand_in or not choice.uses_rows:
            return self.operator
        return self.assembly.order.of_operator(self.assembly.laplacian, narrow)

    def _oriented_tree(self) -> tuple[Ints, Ints, Floats]:
        """The spanning forest among siblings, with all anchors merged into one ground."""
        coordinates, ground = self.coordinates, self.graph.n_nodes
        tree, is_kept = coordinates.tree, np.append(coordinates.is_root, True)
        u, v = tree.u, tree.v
        if not coordinates.is_flat:
            ends = coordinates.siblings(tree)[:2]
            u, v = (frozen(np.where(end < 0, np.int32(ground), end)) for end in ends)
        order, edges = np.empty(ground, np.int32), np.empty(ground, np.int64)
        count = peel_leaves(u, v, is_kept, np.zeros((ground + 1, 2), np.int64), order, edges)
        order, edges = order[:count], edges[:count]
        return order, (u ^ v)[edges] ^ order, 1 / tree.weights[edges]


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
