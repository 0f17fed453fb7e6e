"""A Laplacian made ready to solve with."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._incidence import Incidence
from .._kernels.adjacency import build_adjacency
from .._kernels.forest import orient_tree
from .._kernels.lanes import new_panel
from .._kernels.panels import tree_energy
from .._types import Floats, Ints, Panel
from .coarsening import LevelMatrix
from .conjugate_gradient import Iterate, iterates
from .coordinates import Coordinates, Laplacian
from .multigrid import Multigrid


class System:
    """The graph's weights must already be in the middle of float64's range."""

    def __init__(self, graph: Incidence) -> None:
        self.graph = graph
        self.coordinates = Coordinates(graph)
        self.laplacian = Laplacian(graph, self.coordinates)
        self.multigrid = build_multigrid(self.laplacian)

    def solve(self, b: Panel, accept: Callable[[Iterate, Floats], bool]) -> Panel:
        """The first iterate that `accept` takes, given a bound on each lane's error energy.

        A residual can be small while the potential across a weak cut is still unknown. Routing
        it along a spanning tree costs at least the energy of the error, weak cuts included.
        """
        scratch = new_panel(len(b))
        return next(
            iterate.x
            for iterate in iterates(self.laplacian, self.multigrid.cycle(), b)
            if accept(iterate, tree_energy(*self._tree, iterate.residual, scratch))
        )

    @cached_property
    def _tree(self) -> tuple[Ints, Ints, Floats]:
        """The spanning forest among siblings, with all anchors merged into one ground."""
        ground = self.graph.n_nodes
        u, v, weights, _ = self.coordinates.siblings(self.coordinates.tree)
        u[u < 0], v[v < 0] = ground, ground
        starts, _, neighbours, conductances = build_adjacency(ground + 1, u, v, weights)
        parent, resistance = np.empty(ground, np.int64), np.empty(ground)
        return orient_tree(starts, neighbours, conductances, parent, resistance), parent, resistance


def build_multigrid(laplacian: Laplacian) -> Multigrid:
    graph, coordinates = laplacian.graph, laplacian.coordinates
    if coordinates.is_flat:
        diagonal = np.where(coordinates.is_root, 0.0, graph._degrees)
        return Multigrid(LevelMatrix(laplacian.rows, diagonal))
    u, v, weights, diagonal = coordinates.siblings(graph)
    inner = (u >= 0) & (v >= 0)
    rows = build_adjacency(graph.n_nodes, u[inner], v[inner], weights[inner])
    return Multigrid(LevelMatrix(rows, diagonal))
