"""How good an iterate is, measured in whichever order of the nodes the iteration runs in."""

from collections.abc import Callable

import numpy as np

from .._graph.coordinates import Coordinates
from .._runtime.caching import cached_property
from .._runtime.jit import frozen
from .._runtime.loops.panels import dot, norms_with_rows, tree_energy, weighted_squares
from .._runtime.types import Floats, Ints, Panel
from .conjugate_gradient import Iterate
from .loops.peeling import node_table, peel_leaves
from .reordering import Reordering


class ResidualNorms:
    """Of residuals in these coordinates. With `has_ground`, the last node has no equation."""

    def __init__(self, coordinates: Coordinates, has_ground: bool) -> None:
        self._coordinates, self._is_free = coordinates, (~coordinates.is_root).astype(float)
        self._roots = np.flatnonzero(coordinates.is_root[: coordinates.n_nodes - has_ground])

    def free_squares(self, residual: Panel) -> Floats:
        return weighted_squares(residual, self._is_free)

    def euclidean(self, residual: Panel, free_squares: Floats | None = None) -> Floats:
        """Over the nodes that have an equation: the free ones, and the roots but for the ground."""
        if free_squares is None:
            free_squares = self.free_squares(residual)
        return norms_with_rows(free_squares, residual, self._roots)

    def tree_energy(self, residual: Panel, scratch: Panel, worst_edge: bool) -> Floats:
        return tree_energy(*self._oriented_tree, residual, scratch, worst_edge)

    @cached_property
    def _oriented_tree(self) -> tuple[Ints, Ints, Floats]:
        """The spanning forest among siblings, with all anchors merged into one ground."""
        coordinates, ground = self._coordinates, self._coordinates.n_nodes
        tree, is_kept = coordinates.tree, np.append(coordinates.is_root, True)
        u, v = tree.u, tree.v
        if not coordinates.is_flat:
            ends = coordinates.siblings(tree)[:2]
            u, v = (frozen(np.where(end < 0, np.int32(ground), end)) for end in ends)
        order, edges = np.empty(ground, np.int32), np.empty(ground, np.int64)
        count = peel_leaves(u, v, is_kept, node_table(ground + 1, len(u)), order, edges)
        order, edges = order[:count], edges[:count]
        return order, (u ^ v)[edges] ^ order, 1 / tree.weights[edges]


class Approximation:
    """An iterate for `b`, valid until the next one. Both are in the inner order of the nodes.

    Only `x` and `residual` are moved back to the callers' order, and only if they are read.
    """

    def __init__(
        self, iterate: Iterate, b: Panel, norms: ResidualNorms, order: Reordering, scratch: Panel
    ) -> None:
        self._iterate, self._b, self._norms = iterate, b, norms
        self._order, self._scratch, self.rho = order, scratch, iterate.rho

    @property
    def x(self) -> Panel:
        return self._order.panel_outward(self._iterate.x)

    @property
    def residual(self) -> Panel:
        return self._order.panel_outward(self._iterate.residual)

    def residual_sizes(self) -> tuple[Floats, Floats]:
        """The sums of squares over the free nodes, and the norms over all equations."""
        squares = self._norms.free_squares(self._iterate.residual)
        return squares, self._norms.euclidean(self._iterate.residual, squares)

    def energy(self) -> Floats:
        return np.abs(dot(self._iterate.x, self._b))

    def error_energy(self, worst_edge: bool = False) -> Floats:
        """An upper bound, or with `worst_edge` the largest term of that bound.

        A residual can be small while the potential across a weak cut is still unknown. Routing
        it along a spanning tree costs at least the energy of the error, weak cuts included.
        """
        return self._norms.tree_energy(self._iterate.residual, self._scratch, worst_edge)


Accept = Callable[[Approximation], bool]  # Is it good enough?


def within_energy(rtol: float) -> Accept:
    """Accepts a relative error of `rtol` in the energy norm."""
    return lambda found: bool((found.error_energy() <= rtol**2 * found.energy()).all())
