"""A Laplacian made ready to solve with."""

import math
from collections.abc import Callable

import numpy as np

from .._graph.edge_list import EdgeList
from .._kernels.adjacency import build_adjacency
from .._kernels.forest import orient_tree
from .._kernels.lanes import panel_like
from .._kernels.panels import dot, ratio, tree_energy
from .._utils.types import Floats, Ints, Panel
from .conjugate_gradient import Iterate, NotConverged, iterates, relative_residual
from .coordinates import Coordinates, Laplacian, LaplacianOperator
from .grounded import GroundedMatrix
from .preconditioners import Choice, RoughChoices
from .unformed import UnformedLaplacian, WholeGraph

# Is this iterate good enough? The second argument computes a bound on each lane's error energy.
Accept = Callable[[Iterate, Callable[..., Floats]], bool]


def within_energy(b: Panel, rtol: float) -> Accept:
    """Accepts a relative error of `rtol` in the energy norm."""
    return lambda iterate, error: bool((error() <= rtol**2 * np.abs(dot(iterate.x, b))).all())


class System:
    """The graph's weights must already be in the middle of float64's range.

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
        self.graph = graph
        self.coordinates = Coordinates(graph, has_ground)
        self.laplacian = Laplacian(graph, self.coordinates)
        self.matrix = GroundedMatrix.of(self.laplacian)
        self._tree = self._oriented_tree()
        self.operator: LaplacianOperator = self.laplacian
        if whole is not None:
            extra = None if ties is None else Laplacian(ties, self.coordinates)
            self.operator = UnformedLaplacian(whole, self.coordinates, extra)

    def iterate(self, choice: Choice, b: Panel, accept: Accept, rtol: float = 1.0) -> Iterate:
        """The first iterate that `accept` takes.

        Raises NotConverged early if, at the recent rate, `rtol` is beyond the iteration budget.

        A residual can be small while the potential across a weak cut is still unknown. Routing
        it along a spanning tree costs at least the energy of the error, weak cuts included.
        """
        scratch, rhos = panel_like(b), []

        def energy(worst_edge: bool = False) -> Floats:
            return tree_energy(*self._tree, iterate.residual, scratch, worst_edge)

        for iterate in iterates(self.operator, choice.inverse.operator(b.ndim == 1), b):
            if accept(iterate, energy):
                break
            rhos.append(iterate.rho.copy())
            if _is_stalled(rhos, rtol, choice.iteration_budget):
                raise NotConverged(relative_residual(iterate.residual, b))
        return iterate

    def _oriented_tree(self) -> tuple[Ints, Ints, Floats]:
        """The spanning forest among siblings, with all anchors merged into one ground."""
        ground = self.graph.n_nodes
        u, v = self.coordinates.sibling_ends(tree := self.coordinates.tree)
        u[u < 0], v[v < 0] = ground, ground
        indptr, indices, conductances = build_adjacency(ground + 1, u, v, tree.weights)
        parent, resistance = np.empty(ground, np.int64), np.empty(ground)
        order = np.empty(ground + 1, np.int64)
        count = orient_tree(indptr, indices, conductances, parent, resistance, order)
        return order[1:count], parent, resistance


class MultigridSystem(System):
    """For the few rough solves behind scores. No solve depends on those before it."""

    def __init__(self, graph: EdgeList) -> None:
        super().__init__(graph)
        self._choices = RoughChoices(self.laplacian, self.matrix)

    def solve(self, b: Panel, accept: Accept) -> Panel:
        try:
            return self.iterate(self._choices.first, b, accept).x
        except NotConverged:
            return self.iterate(self._choices.fallback, b, accept).x


def _is_stalled(rhos: list[Floats], rtol: float, budget: float) -> bool:
    """Extrapolates the convergence rate of the later half of the iterations, at every fourth."""
    count = len(rhos)
    if count % 4 or count < max(budget / 4, 8):
        return False
    half, now = (
        math.log(max(ratio(rho, rhos[0]).max(), 1e-300)) for rho in (rhos[count // 2], rhos[-1])
    )
    rate = (half - now) / (count // 2 - 1)
    return count > 2 * budget or now - 2 * math.log(rtol) > max(rate, 0) * budget
