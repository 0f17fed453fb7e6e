"""How good an iterate is, measured in whichever order of the nodes the iteration runs in."""

from collections.abc import Callable

import numpy as np

from .._graph.coordinates import Coordinates
from .._runtime.caching import cached_property
from .._runtime.jit import frozen
from .._runtime.lanes import LANES, panel_like
from .._runtime.loops.panels import dot, norms_with_rows, tree_energy, weighted_squares
from .._runtime.types import Floats, Ints, Panel
from .conjugate_gradient import Iterate
from .loops.peeling import node_table, peel_leaves
from .reordering import Reordering


class ResidualNorms:
    """Measures residuals in given coordinates. With `has_ground`, the last node has no equation."""

    def __init__(self, coordinates: Coordinates, has_ground: bool) -> None:
        self._coordinates = coordinates
        self._is_free = (~coordinates.is_root).astype(float)
        n_equations = coordinates.n_nodes - 1 if has_ground else coordinates.n_nodes
        self._roots = np.flatnonzero(coordinates.is_root[:n_equations])

    def free_squares(self, residual: Panel) -> Floats:
        """Return each lane's sum of squares over the nodes that are not roots."""
        return weighted_squares(residual, self._is_free)

    def euclidean(self, residual: Panel, free_squares: Floats | None = None) -> Floats:
        """Return each lane's norm over the free nodes and all roots but the ground."""
        if free_squares is None:
            free_squares = self.free_squares(residual)
        return norms_with_rows(free_squares, residual, self._roots)

    def tree_energy(self, residual: Panel, scratch: Panel) -> Floats:
        """Return the energy of routing the residual along the forest."""
        return tree_energy(*self._oriented_tree, residual, scratch, False)

    def worst_cut_test(self, currents: Panel, share: float) -> Callable[[Panel], Floats]:
        """Return a function that gives the most energy that a residual has across one cut.

        The cuts are those that each edge of the forest makes. A cut conducts as its edge does, or
        as the `share` of its whole weight if that is more. Each edge of the graph must carry the
        root of its weight in the `currents`, in a random direction. The square of the net current
        across a cut then estimates its weight.
        """
        order, parents, resistances = self._oriented_tree
        flows = panel_like(currents, len(currents) + 1)
        tree_energy(order, parents, resistances, currents, flows, False)
        cut_weights = np.einsum("ij,ij->i", flows, flows)[order] / LANES
        resistances = 1 / np.maximum(1 / resistances, share * cut_weights)
        return lambda residual: tree_energy(order, parents, resistances, residual, flows, True)

    @cached_property
    def _oriented_tree(self) -> tuple[Ints, Ints, Floats]:
        """The spanning forest among siblings, with all anchors merged into one ground.

        It is given as the nodes from the leaves inward, their parents, and the resistances of the
        edges to those parents.
        """
        coordinates = self._coordinates
        ground = coordinates.n_nodes
        tree = coordinates.tree
        is_kept = np.append(coordinates.is_root, True)
        u, v = tree.u, tree.v
        if not coordinates.is_flat:
            ends = coordinates.siblings(tree)[:2]
            u, v = (frozen(np.where(end < 0, np.int32(ground), end)) for end in ends)

        order = np.empty(ground, np.int32)
        edges = np.empty(ground, np.int64)
        count = peel_leaves(u, v, is_kept, node_table(ground + 1, len(u)), order, edges)
        order = order[:count]
        edges = edges[:count]
        parents = (u ^ v)[edges] ^ order  # The exclusive or cancels one end and leaves the other.
        return order, parents, 1 / tree.weights[edges]


class Approximation:
    """An iterate for `b`, valid until the next one. Both are in the inner order of the nodes.

    Only `x` and `residual` are moved back to the callers' order, and only if they are read.
    """

    def __init__(
        self, iterate: Iterate, b: Panel, norms: ResidualNorms, order: Reordering, scratch: Panel
    ) -> None:
        self._iterate = iterate
        self._b = b
        self._norms = norms
        self._order = order
        self._scratch = scratch
        self.rho = iterate.rho
        self.indefinite = iterate.indefinite

    @property
    def x(self) -> Panel:
        return self._order.panel_outward(self._iterate.x)

    @property
    def residual(self) -> Panel:
        return self._order.panel_outward(self._iterate.residual)

    def residual_sizes(self) -> tuple[Floats, Floats]:
        """Return the sums of squares over the free nodes, and the norms over all equations."""
        squares = self._norms.free_squares(self._iterate.residual)
        return squares, self._norms.euclidean(self._iterate.residual, squares)

    def energy(self) -> Floats:
        """Return x'b, which tends to the energy of the solution."""
        return np.abs(dot(self._iterate.x, self._b))

    def error_energy(self) -> Floats:
        """Return a bound on the error's energy.

        A residual can be small while the potential across a weak cut is still unknown. Routing
        it along a spanning tree costs at least the energy of the error, weak cuts included.
        """
        return self._norms.tree_energy(self._iterate.residual, self._scratch)

    def distance_from(self, rtol: float) -> float:
        """Return by what factor the bound on the error's energy exceeds a relative `rtol`."""
        with np.errstate(all="ignore"):
            return float(np.fmax.reduce(self.error_energy() / self.energy() / rtol**2, initial=0))


Accept = Callable[[Approximation], bool]  # Tells whether an iterate is good enough.


def within_energy(rtol: float) -> Accept:
    """Return a test that accepts a relative error of `rtol` in the energy norm."""

    def accept(approximation: Approximation) -> bool:
        return bool((approximation.error_energy() <= rtol**2 * approximation.energy()).all())

    return accept
