"""A user's graph in the units that the solver wants, and with one ground for fixed nodes."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from .._graph.convert.edges import NO_LOOPS, Edges
from .._graph.edge_list import EdgeList
from .._graph.scaling import needed_exponent, rescaled
from .._graph.unformed.base import AnchorPaths
from .._graph.unformed.lockstep import product
from .._kernels.lanes import columns_of, new_panel, panel_like
from .._solver.components import Components
from .._solver.system import System
from .._solver.unformed import WholeGraph
from .._utils.types import Floats, Ints, Panel
from .strategies import Strategies

NO_NODES = np.zeros(0, np.int64)


class GroundedProblem:
    """The user's node i is node `permutation[i]` here, and weights are divided by 2**exponent.

    All `fixed` nodes merge into one ground node, the last. An SDDM matrix's `excess` on the
    diagonal becomes edges to it. `boundary` turns the fixed nodes' values into currents.
    With `whole`, the graph is only a stand-in for that.
    """

    def __init__(
        self,
        graph: EdgeList,
        strategy: str = "auto",
        excess: Floats | None = None,
        fixed: Ints = NO_NODES,
        whole: WholeGraph | None = None,
    ) -> None:
        n_nodes, self.has_ground = graph.n_nodes, excess is not None or len(fixed) > 0
        self.n_free = n_nodes - len(fixed)
        if excess is not None:
            graph = _tied_to_ground(graph, excess)
        self.exponent = needed_exponent(graph)
        merged = graph = rescaled(graph, self.exponent)
        permutation: Ints = np.arange(graph.n_nodes, dtype=np.int32)
        if len(fixed):
            is_free = np.isin(permutation, fixed, invert=True) & (permutation < n_nodes)
            permutation = np.where(is_free, np.cumsum(is_free) - 1, self.n_free).astype(np.int32)
            merged = graph.take(is_free[graph.u] | is_free[graph.v])
            merged = merged.renumbered(permutation, n_nodes=self.n_free + 1)
        self.permutation = permutation[:n_nodes]
        self._rows = self.permutation if len(fixed) else slice(n_nodes)  # The same, but quicker.
        self.boundary: Callable[[Panel], Panel] | None = None
        ties = None
        if whole is not None:
            whole = whole.rescaled(self.exponent).renumbered(self.permutation)
            if excess is not None:
                ties = graph.take(slice(np.count_nonzero(excess)))
                ties = ties.renumbered(permutation, n_nodes=merged.n_nodes)
        if len(fixed) and whole is not None:
            self.boundary = partial(_currents_from, whole, fixed, merged.n_nodes)
        elif len(fixed):
            self.boundary = _boundary(graph, fixed, permutation, merged.n_nodes).dot
        self.system = System(merged, self.has_ground, whole, ties)
        self.components = Components(self.system.coordinates.component)
        self.strategies = Strategies(self.system, self.has_ground, strategy)

    def as_panel(self, columns: np.ndarray) -> Panel:
        """Up to eight columns in the user's order, without their rows at fixed nodes."""
        panel = new_panel(self.system.graph.n_nodes, columns.shape[1] == 1)
        columns_of(panel)[self._rows, : columns.shape[1]] = columns
        panel[self.n_free :] = 0
        return panel

    def in_users_order(self, panel: Panel, block: slice) -> Floats:
        """As many of its columns as the block has."""
        return columns_of(panel)[self._rows, : block.stop - block.start]

    def rhs(self, currents: Panel) -> Panel:
        """The right-hand side in the system's coordinates. May return `currents` itself."""
        coordinates = self.system.coordinates
        if coordinates.is_flat:
            return currents
        lifted = panel_like(currents, len(coordinates.node_of_row))
        lifted[coordinates.node_rows] = currents
        return coordinates.lower(lifted)

    def potentials(self, solution: Panel) -> Panel:
        """Over each component's root. May return `solution` itself."""
        coordinates = self.system.coordinates
        return (
            solution if coordinates.is_flat else coordinates.lift(solution)[coordinates.node_rows]
        )

    def currents(self, potentials: Panel) -> Panel:
        """L x, for plain potentials."""
        laplacian, coordinates = self.system.operator, self.system.coordinates
        currents = panel_like(potentials, len(coordinates.node_of_row))
        lifted = potentials if coordinates.is_flat else potentials[coordinates.node_of_row]
        laplacian.multiply_lifted(lifted, currents)
        return coordinates.sum_by_node(currents)


def _tied_to_ground(graph: EdgeList, excess: Floats) -> EdgeList:
    tied = np.flatnonzero(excess).astype(np.int32)
    ground = np.full_like(tied, graph.n_nodes)
    return EdgeList(Edges(graph.n_nodes + 1, tied, ground, excess[tied], NO_LOOPS)).joined(graph)


def _boundary(graph: EdgeList, fixed: Ints, permutation: Ints, size: int) -> sparse.csr_array:
    column = np.full(graph.n_nodes, -1)
    column[fixed] = np.arange(len(fixed))
    graph = graph.take((column[graph.u] >= 0) != (column[graph.v] >= 0))
    rows = np.minimum(permutation[graph.u], permutation[graph.v])
    columns = np.maximum(column[graph.u], column[graph.v])
    weights = np.where(rows < size - 1, graph.weights, 0)
    return sparse.csr_array((weights, (rows, columns)), shape=(size, len(fixed)))


def _currents_from(whole: WholeGraph, fixed: Ints, size: int, values: Panel) -> Panel:
    """What flows into each free node while all free nodes are held at zero."""
    potentials, currents = panel_like(values, whole.graph.n_nodes), panel_like(values, size)
    potentials[fixed] = values
    outflow = product(whole.graph, (AnchorPaths.none(len(potentials)), potentials))
    currents[whole.new_index] = -whole.factor * outflow
    currents[-1] = 0
    return currents
