"""The currents in a network some of whose nodes are held at given potentials.

A heavy spanning forest leads each free node to one held node, its *owner*. A first guess gives each
node its owner's potential, so only the edges between two owners' cells carry any current. The
correction is then a solve with all held nodes grounded.

Potentials are never added up. Each edge keeps its own current, which comes from a drop between two
owners, in the caller's coordinates, and from a drop of the correction, in the solver's. Both keep
their digits behind a weak cut (see `_graph/coordinates.py`). Nor do the two cancel: an edge
between cells is no heavier than the forest's paths from its ends, so the first guess has at most a
polynomial factor more energy than the answer, whatever the weights.

What a solve leaves at a free node is led to its owner along the forest. So a held node's current is
that on the edges out of its cell, and the error has no more energy than that routing takes.
"""

import numpy as np

from ..._graph.base import AnchorPaths, Potentials
from ..._graph.connectivity import forest_among, heavy_forest
from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import add_flows, list_rows_of_drops, sum_flows
from ..._graph.operand import Operand
from ..._runtime.lanes import as_panel, columns_of, panel_like
from ..._runtime.loops.panels import largest, weighted_squares
from ..._runtime.types import Floats, Ints, Panel
from ..._solver.approximation import Approximation, within_energy
from ..._solver.conjugate_gradient import NotConverged
from ..._solver.system import System

FINEST_ACCURACY = 1e-12  # No solve is asked for a smaller relative error than this.
# Each round reaches some ten digits further into the weights, which span at most 450.
_MOST_ROUNDS_OF_SOLVES = 60
# The sum of the currents at a node has about this relative error.
_SUM_ROUND_OFF = 8 * float(np.finfo(float).eps)


class HeldNetwork:
    """The first `n_free` nodes of the graph are free, and each is connected to a held one.

    Held nodes are numbered from 0 in all arguments and results.
    """

    def __init__(self, graph: EdgeList, n_free: int) -> None:
        self._n_free = n_free
        self.n_held = graph.n_nodes - n_free
        merged = np.minimum(np.arange(graph.n_nodes), n_free)
        is_inner = np.minimum(graph.u, graph.v) < n_free
        held = np.arange(n_free, graph.n_nodes)
        self._system = System(Operand(graph), fixed=held, is_rough=True)
        grounded = self._system.graph

        forest = np.flatnonzero(is_inner)[heavy_forest(grounded).edges]
        cell = forest_among(graph, forest).component
        owner_of_cell = np.empty(graph.n_nodes, np.int32)
        owner_of_cell[cell[n_free:]] = np.arange(self.n_held)
        self._owner = owner_of_cell[cell]

        # Edges within cells come first, and edges between two held nodes last. So those that have a
        # free end are a slice, and so are those between cells.
        crosses = self._owner[graph.u] != self._owner[graph.v]
        edges = graph.take(np.lexsort((~is_inner, crosses)))
        self._resistances = 1 / edges.weights
        self._inner = slice(grounded.n_edges)
        self._crossing = slice(np.count_nonzero(~crosses), None)
        inner = edges.take(self._inner).renumbered(merged, None, n_free + 1)
        self._inner_edges = *self._system.coordinates.ends(inner), inner.weights
        self.between_cells = edges.take(self._crossing).renumbered(self._owner, None, self.n_held)

    def currents(self, potentials: Potentials, accuracy: float) -> Panel:
        """Return the currents out of the held nodes, in the same rows as their potentials.

        The `accuracy` is relative, in the energy norm.
        """
        paths, x = potentials
        ends = self._rows_of_drops(paths)
        flows = self._first_guess(ends, x)
        sums = self._new_sums(x)
        sum_flows(*self._inner_edges[:2], flows[self._inner], sums)
        scratch = panel_like(x, self._n_free + 2)
        share = max(accuracy**2, _SUM_ROUND_OFF**2 * self._n_free)
        for _ in range(_MOST_ROUNDS_OF_SOLVES):
            residual = -self._lowered(sums)
            energy = weighted_squares(flows, self._resistances)
            error = self._system.norms.tree_energy(residual, scratch)
            if (error <= share * energy).all():
                out = panel_like(x)
                sum_flows(*ends, flows[self._crossing], out)
                return out

            def accept(found: Approximation, energy: Floats = energy) -> bool:
                left = np.maximum(energy - found.energy(), FINEST_ACCURACY * energy)
                return bool((2 * found.error_energy() <= share * left).all())

            step = self._system.coordinates.lift(self._system.solve(residual, accept))
            sums = self._new_sums(x)
            add_flows(*self._inner_edges, step, flows[self._inner], sums)
        raise NotConverged(float(np.sqrt(error.max() / energy.max())))

    def inflows_from(self, nodes: Ints, limits: Floats) -> Floats:
        """Return the currents into all held nodes, for one volt at each of up to eight of them.

        Each of these nodes has a column, whose errors add up to at most its limit.
        """
        volts = np.zeros((self.n_held, len(nodes)))
        volts[nodes, np.arange(len(nodes))] = 1
        x = as_panel(volts, narrow=len(nodes) == 1)
        flows = self._first_guess((self.between_cells.u, self.between_cells.v), x)
        sums = self._new_sums(x)
        sum_flows(*self._inner_edges[:2], flows[self._inner], sums)
        return self._drained(flows, -self._lowered(sums), limits)

    def inflows_of(self, injected: Floats, limits: Floats) -> Floats:
        """Return the currents into the held nodes, if those are at zero volts.

        `injected` has up to eight columns of currents into all nodes.
        """
        b = as_panel(injected[: self._n_free], narrow=injected.shape[1] == 1)
        sums = self._new_sums(b)
        sums[self._system.coordinates.node_rows[:-1]] = b
        inflows = self._drained(panel_like(b, len(self._resistances)), self._lowered(sums), limits)
        np.add.at(inflows, self._owner, injected)
        return inflows

    def _drained(self, flows: Panel, residual: Panel, limits: Floats) -> Floats:
        """Lead the `residual` away to within the limits, and return the currents into the cells.

        A light part holds too little energy to steer a solve, so that may take several.
        """
        width = len(limits)
        for _ in range(_MOST_ROUNDS_OF_SOLVES):
            sizes = np.abs(columns_of(residual)[:, :width])
            if (sizes.sum(axis=0) <= limits).all():
                out = panel_like(flows, self.n_held)
                sum_flows(self.between_cells.v, self.between_cells.u, flows[self._crossing], out)
                return columns_of(out)[:, :width]
            fall = float((limits / np.maximum(sizes.sum(axis=0), limits)).min())
            # Round-off behind a weak cut would have more energy than what is left to do.
            columns_of(residual)[:, :width] *= sizes > limits / len(sizes)
            scales = np.where(largest(residual) > 0, largest(residual), 1)
            accept = within_energy(max(fall / 100, FINEST_ACCURACY))
            step = self._system.solve(residual / scales, accept) * scales
            # The residual is updated, and not recomputed, since large currents would drown it.
            more = panel_like(flows, self._inner.stop)
            sums = self._new_sums(flows)
            add_flows(*self._inner_edges, self._system.coordinates.lift(step), more, sums)
            flows[self._inner] += more
            residual -= self._lowered(sums)
        raise NotConverged(1 / fall)

    def _rows_of_drops(self, paths: AnchorPaths) -> tuple[Ints, Ints]:
        u, v = self.between_cells.u, self.between_cells.v
        if len(paths.anchors) == 0:
            return u, v
        near, far = np.empty((2, len(u)), np.int32)
        list_rows_of_drops(u, v, *paths, near, far)
        return near, far

    def _first_guess(self, ends: tuple[Ints, Ints], x: Panel) -> Panel:
        flows = panel_like(x, len(self._resistances))
        add_flows(*ends, self.between_cells.weights, x, flows[self._crossing], panel_like(x))
        return flows

    def _new_sums(self, like: Panel) -> Panel:
        return panel_like(like, len(self._system.coordinates.node_of_row))

    def _lowered(self, sums: Panel) -> Panel:
        """Return the currents in the solver's coordinates, where the ground has no equation."""
        lowered = self._system.coordinates.lower(sums)
        lowered[self._n_free] = 0
        return lowered
