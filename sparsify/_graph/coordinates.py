"""Coordinates for node potentials that keep every weak cut within reach of float64.

A heavy cluster behind a light cut floats at a huge potential, in whose last digits the drops
along its own edges vanish. So each node stores its potential over an *anchor* node instead.
Nodes of such a cluster anchor at one of its members, which anchors further out, and so on up to
the root of the component, whose coordinate is always zero. The drop along an edge is summed
from the coordinates below the first anchor that its ends share, and never meets the huge ones.

This is an exact change of basis. In most graphs every node anchors at its root, and the
coordinates are simply the grounded potentials.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from .._runtime.jit import frozen
from .._runtime.lanes import LANES, as_panel, panel_like
from .._runtime.threads import for_any_rows, parallel_map, row_blocks
from .._runtime.types import Floats, Ints, Item, Outcome, Panel
from .base import AnchorPaths
from .connectivity import any_forest, heavy_forest
from .edge_list import EdgeList
from .loops import anchors
from .loops.adjacency import build_adjacency, laplacian_rows

# A cluster gets its own anchor when its volume is this many times the edge that holds it.
# Half of float64's digits are then left for the solver.
_FLOATING_RATIO = 1e8

# Writes a linear function of its first panel into its second.
Operator = Callable[[Panel, Panel], None]


class Siblings(NamedTuple):
    """The Laplacian in these coordinates, keeping only couplings under a common anchor.

    Its matrix is `diag(grounding)` plus the Laplacian of the edges that have both ends.
    """

    u: Ints
    v: Ints
    weights: Floats
    grounding: Floats


class Coordinates:
    """A basis that is fitted to one graph, and serves any whose edges stay within its components.

    The *lifted* form of a panel has a row for each node and each anchor above it. `ends` gives
    the two rows of it whose difference is the drop along an edge.

    A component's root is its heaviest node, unless it has one among the given `roots`.
    """

    def __init__(self, graph: EdgeList, roots: Ints | None = None) -> None:
        self.n_nodes = graph.n_nodes
        forest, self.component = heavy_forest(graph)
        self.is_connected = not self.component.any()
        self.tree = graph.take(forest)
        self._volumes = graph.degrees.copy()
        if roots is not None:
            # These are then on the heavier side of every merge, so they end as roots.
            self._volumes[roots] = np.inf
        self._place_anchors(_FLOATING_RATIO)

    def loosened(self, ratio: float) -> tuple["Coordinates", Ints]:
        """Coordinates with only the anchors that this larger ratio needs, and the lost anchors.

        A node's lost anchor is -1 if it has kept its own. Otherwise its coordinate in this basis
        is its loosened coordinate less that of its lost anchor.
        """
        loose = copy(self)
        loose._place_anchors(ratio)
        return loose, np.where(loose._anchor != self._anchor, self._anchor, -1)

    def renumbered(self, new_index: Ints, old_index: Ints) -> "Coordinates":
        """The same basis, with node i at `new_index[i]`. `old_index` is the inverse of that."""
        moved = copy(self)
        moved.tree = self.tree.renumbered(new_index)
        moved._volumes = self._volumes[old_index]
        if not self.is_connected:
            moved.component = any_forest(moved.tree).component
        moved._set_anchors(new_index[self._anchor[old_index]].astype(np.int64))
        return moved

    def from_potentials(self, potentials: Panel) -> Panel:
        return potentials - potentials[self._anchor]

    def _place_anchors(self, ratio: float) -> None:
        tree = self.tree
        volumes = self._volumes
        # No cluster that is the lighter side of a merge has more volume than all finite ones.
        if volumes.sum(where=volumes < np.inf) <= ratio * tree.weights.min(initial=np.inf):
            self._set_anchors(heaviest_of(self.component, volumes))
            return
        anchor = np.full(self.n_nodes, -1)
        scratch = np.empty((3, self.n_nodes), np.int64)
        anchors.choose_anchors(
            tree.u, tree.v, tree.weights, volumes.copy(), ratio, *scratch, anchor
        )
        self._set_anchors(anchor)

    def _set_anchors(self, anchor: Ints) -> None:
        self._anchor = anchor
        self._depth = _depths(anchor)
        self.is_root = self._depth == 0
        self.is_flat = bool(self._depth.max(initial=0) <= 1)
        if self.is_flat:
            self._order = self._offsets = np.arange(self.n_nodes + 1)
            self.node_of_row = self._offsets[:-1]
        else:
            self._offsets = np.concatenate([[0], np.cumsum(self._depth + 1)])
            self._order = np.argsort(self._depth, kind="stable")
            self.node_of_row = np.repeat(np.arange(self.n_nodes), self._depth + 1)
        self.node_rows = self._offsets[:-1]  # The lifted rows that hold plain potentials.

    def lift(self, x: Panel) -> Panel:
        """The lifted form of x, which is x itself if the coordinates are flat."""
        if self.is_flat:
            return x
        lifted = panel_like(x, len(self.node_of_row))
        anchors.lift(self._order, self._anchor, self._offsets, x, lifted)
        return lifted

    def lower(self, lifted: Panel) -> Panel:
        """The transpose of `lift` turns currents into a right-hand side. It uses up `lifted`."""
        if self.is_flat:
            return lifted
        out = panel_like(lifted, self.n_nodes)
        anchors.lower(self._order, self._anchor, self._offsets, lifted, out)
        return out

    def sum_by_node(self, lifted: Panel) -> Panel:
        """The total current at each node, which is `lifted` itself if the coordinates are flat."""
        return lifted if self.is_flat else np.add.reduceat(lifted, self.node_rows)

    def ends(self, graph: EdgeList) -> tuple[Ints, Ints]:
        if self.is_flat:
            return graph.u, graph.v
        meeting_depth = self._climb_to_common_anchors(graph, np.zeros(self.n_nodes))[0]
        u = (self._offsets[graph.u] + meeting_depth).astype(np.int32)
        v = (self._offsets[graph.v] + meeting_depth).astype(np.int32)
        return frozen(u), frozen(v)

    def anchor_paths(self, nodes: Ints) -> tuple[AnchorPaths, Ints]:
        """The paths that unlisted edges between these nodes need, and the lifted rows they use."""
        if self.is_flat:
            return AnchorPaths.none(len(nodes)), nodes
        has_children = np.bincount(self._anchor[self._depth > 1], minlength=self.n_nodes) > 0
        lengths = (np.maximum(self._depth - 1, 0) + has_children)[nodes]
        indptr = np.concatenate([[0], np.cumsum(lengths)])
        owners = np.repeat(nodes, lengths)
        levels = np.arange(len(owners)) - np.repeat(indptr[:-1], lengths) + 1
        # Each entry starts at its owner, and climbs to the ancestor whose depth is its level.
        ancestors = owners.astype(np.int64)
        while (is_deeper := self._depth[ancestors] > levels).any():
            ancestors[is_deeper] = self._anchor[ancestors[is_deeper]]
        rows = np.concatenate([self.node_rows[nodes], self.node_rows[owners] + levels])
        return AnchorPaths(indptr, ancestors), rows

    def siblings(self, graph: EdgeList) -> Siblings:
        """An end of -1 stands for the anchor, which is the ground of its children."""
        grounding = np.zeros(self.n_nodes)
        _, u, v = self._climb_to_common_anchors(graph, grounding)
        return Siblings(u, v, graph.weights, grounding)

    def _climb_to_common_anchors(
        self, graph: EdgeList, grounding: Floats
    ) -> tuple[Ints, Ints, Ints]:
        return anchors.trace_edges(
            graph.u, graph.v, graph.weights, self._anchor, self._depth, grounding
        )


class StarCoordinates(Coordinates):
    """Potentials over the last node, to which the edges of a `star` hold all others firmly.

    However large a cluster is, its own edges of the star then keep it from floating.
    """

    def __init__(self, star: EdgeList) -> None:
        self.n_nodes = star.n_nodes
        self.component = np.zeros(star.n_nodes, np.int64)
        self.is_connected = True
        self.tree = star
        self._volumes = star.degrees
        self._set_anchors(np.full(star.n_nodes, star.n_nodes - 1))


class PlainCoordinates(Coordinates):
    """The potentials themselves, with no node held at zero and no care for weak cuts."""

    def __init__(self, n_nodes: int) -> None:
        self.n_nodes = n_nodes
        self.is_flat = True
        self.is_root = np.zeros(n_nodes, bool)
        self.node_of_row = self.node_rows = np.arange(n_nodes)

    def renumbered(self, new_index: Ints, old_index: Ints) -> Coordinates:
        return self


class LaplacianOperator(ABC):
    """A graph's Laplacian as an `Operator` in given coordinates. Ignore its rows at the roots."""

    coordinates: Coordinates
    cost: int  # A product takes about as long as one with so many listed edges.

    @abstractmethod
    def multiply_lifted(self, lifted: Panel, currents: Panel) -> None: ...

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item], work: int | None = None
    ) -> list[Outcome]:
        """`function` of each item, where each call multiplies by this operator many times."""
        return parallel_map(function, items, self.cost if work is None else work)

    def times(self, columns: Floats) -> Floats:
        """The product with any number of columns."""
        out = np.empty(columns.shape)

        def multiply(first: int) -> None:
            block = out[:, first : first + LANES]
            x = as_panel(columns[:, first : first + LANES])
            image = panel_like(x)
            self(x, image)
            block[:] = image[:, : block.shape[1]]

        self.side_by_side(multiply, range(0, columns.shape[1], LANES))
        return out

    def __call__(self, x: Panel, out: Panel) -> None:
        if self.coordinates.is_flat:
            self.multiply_lifted(x, out)
            return
        lifted = self.coordinates.lift(x)
        currents = panel_like(lifted)
        self.multiply_lifted(lifted, currents)
        out[:] = self.coordinates.lower(currents)


class Laplacian(LaplacianOperator):
    """The Laplacian of an edge list, held as adjacency lists of the lifted rows."""

    def __init__(self, graph: EdgeList, coordinates: Coordinates) -> None:
        self.graph = graph
        self.coordinates = coordinates
        self.cost = graph.n_edges
        self.ends = coordinates.ends(graph)
        self.rows = build_adjacency(len(coordinates.node_of_row), *self.ends, graph.weights)
        self._blocks = row_blocks(self.rows.indptr)

    def multiply_lifted(self, lifted: Panel, currents: Panel) -> None:
        for_any_rows(partial(laplacian_rows, *self.rows, lifted, currents), self._blocks)


def heaviest_of(component: Ints, volumes: Floats) -> Ints:
    """For each node, the one of largest volume in its component."""
    if not component.any():
        return np.full(len(component), volumes.argmax() if len(component) else 0)
    largest_volume = np.zeros(len(component))
    np.maximum.at(largest_volume, component, volumes)
    heaviest = np.flatnonzero(volumes == largest_volume[component])
    chosen = np.zeros(len(component), np.int64)
    np.maximum.at(chosen, component[heaviest], heaviest)
    return chosen[component]


def _depths(anchor: Ints) -> Ints:
    """Count the steps from each node to its root, by pointer jumping."""
    depth = (anchor != np.arange(len(anchor))).astype(np.int64)
    while depth[anchor].any():
        depth = depth + depth[anchor]
        anchor = anchor[anchor]
    return depth
