"""The graph behind `KronReduction`: how it is sampled, multiplied by and formed.

A sample comes from eliminating the other nodes with a few random edges in place of each clique. A
product holds the kept nodes at the given potentials and solves for the currents. The whole
reduction is the product with every unit vector, or comes from an exact factor if that is quicker.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._graph.base import ExcessTest, Graph, Potentials, Request, Rounds, StandIn
from ..._graph.connectivity import any_forest, forest_among, heavy_forest
from ..._graph.coordinates import Laplacian, PlainCoordinates
from ..._graph.edge_arrays import NO_LOOPS, Edges
from ..._graph.edge_list import EdgeList, concatenated
from ..._graph.ordering import breadth_first_permutation
from ..._graph.passes import Passes
from ..._graph.scaling import middle_exponent
from ..._resistance.green import GREEN_ACCURACY, Green, factored_green
from ..._runtime.caching import cached_property
from ..._runtime.countdown import Countdown
from ..._runtime.lanes import LANES
from ..._runtime.threads import parallel_map, thread_count
from ..._runtime.types import Floats, Ints, Mask, Panel
from ..._solver.elimination import CliqueSampling, Elimination
from ..._solver.grounded import GroundedMatrix
from ..._sparsifier.sampling.rates import stream
from ..._sparsifier.scores.exact import DENSE_INVERSE_NODES
from ..projection.cliques import CliqueSum
from .held_network import FINEST_ACCURACY, HeldNetwork

# To find these again, run `python -m benchmarks --only kron`, and watch the time and the edges.
# A clique gets one sample for every so many edges that the stand-in is to have at a node.
_EDGES_PER_SAMPLE = 12
# An edge is split into several only while it is over 1 / rate of a degree, so the fill thins itself
# to about that many edges a node, and memory stays linear. For each sample, the rate is this times
# the root of the input's edges a node, since a dense input needs more for the same error.
_RATE_PER_SAMPLE = 35
_MOST_SAMPLES = 512  # With more samples of each clique, forming the reduction is no slower.
# With up to so many kept nodes, a solve for each is quicker than sampling, or than a sparse factor.
_FEW_KEPT = 64
_FORMED_WORK = 5e7  # A reduction is also formed if its nodes times the input's edges are no more.
# So many operations take no noticeable time, and are spent on an exact answer before any solve.
_LITTLE_WORK = 3e6
_WORK_PER_SOLVE = 400  # For each edge, a solve takes as long as so many operations on a factor.
_PRODUCT_STEPS = 40  # A product takes as long as so many products with the input.
# One solve gets this share of the error allowed to products, since an iteration adds up several.
_SOLVE_SHARE = 0.2


class Arranged(NamedTuple):
    """Part of a graph, with the nodes to eliminate first, and then the kept ones in their order."""

    graph: EdgeList  # Its weights are the original ones times `scale`.
    nodes: Ints  # These are the nodes' numbers in the original graph.
    n_free: int
    scale: float

    @classmethod
    def of(cls, graph: EdgeList, kept: Ints, fewest_kept: int) -> "Arranged":
        """Arrange the components that have at least `fewest_kept` kept nodes."""
        component = any_forest(graph).component
        kept_per_component = np.bincount(component[kept], minlength=graph.n_nodes)
        is_needed = kept_per_component[component] >= fewest_kept
        places = breadth_first_permutation(graph)
        order = np.arange(graph.n_nodes) if places is None else np.argsort(places)
        free = order[is_needed[order] & np.isin(order, kept, invert=True)]
        nodes = np.append(free, kept)
        new_index = np.zeros(graph.n_nodes, np.int32)
        new_index[nodes] = np.arange(len(nodes))
        part = graph.formed(is_needed).renumbered(new_index, None, len(nodes))
        scale = 2.0 ** -min(max(middle_exponent(part), -1000), 1000)
        return cls(part.reweighted(part.weights * scale), nodes, len(free), scale)


class ReducedGraph(Graph):
    """The Schur complement of a graph's Laplacian onto the `kept` nodes."""

    def __init__(
        self, graph: EdgeList, kept: Ints, labels: Sequence[Hashable], passes: Passes
    ) -> None:
        self.labels = labels
        self.n_nodes = len(kept)
        self._passes = passes
        self._whole, _, self._n_free, self.scale = Arranged.of(graph, kept, fewest_kept=2)
        self.n_edges = self._cliques.n_edges
        self._accuracy = FINEST_ACCURACY

    @cached_property
    def degrees(self) -> Floats:  # type: ignore[override]
        """The exact degrees, which take the time of forming the graph but not its memory."""
        return sum((piece.degrees for piece in self._pieces()), np.zeros(self.n_nodes))

    @property
    def rough_degrees(self) -> Floats:
        return self._whole.degrees[self._n_free :]

    @property
    def product_cost(self) -> int:
        return _PRODUCT_STEPS * self._whole.n_edges

    @property
    def counting_cost(self) -> int:
        return self.n_edges

    def count_edges(self) -> int:
        return self._cliques.count_edges()

    def within(
        self, tolerance: float, stand_in: EdgeList, test_against: Callable[[EdgeList], ExcessTest]
    ) -> Graph:
        loose = copy(self)
        loose._accuracy = max(_SOLVE_SHARE * tolerance, FINEST_ACCURACY)
        loose.product_error = max(tolerance, FINEST_ACCURACY)
        return loose

    def formed(self, among: Mask | None = None) -> EdgeList:
        return self._in_users_units(self._exact).formed(among)

    def stand_in(self, request: Request, rng: np.random.Generator, rounds: Rounds) -> StandIn:
        """Eliminate with sampled cliques, or form a small reduction. Both are unbiased."""
        k = self.n_nodes
        is_quick = k <= _FEW_KEPT or k * self._whole.n_edges <= _FORMED_WORK
        if is_quick or self._whole.n_nodes <= DENSE_INVERSE_NODES:
            return StandIn(self.formed())
        samples = request.size / k / _EDGES_PER_SAMPLE
        edges_per_node = self._whole.n_edges / self._whole.n_nodes
        rate = _RATE_PER_SAMPLE * math.sqrt(edges_per_node)
        while samples < _MOST_SAMPLES:
            count = math.ceil(samples)
            sampling = CliqueSampling(0.0, count, rate * count, stream(rng))
            elimination = self._eliminated(sampling)
            edges = elimination.remaining_graph()
            if elimination.is_exact:
                return StandIn(self._in_users_units(edges))
            if edges.n_edges >= request.least:
                return StandIn(self._in_users_units(edges), request.size / k)
            samples *= 2
        return StandIn(self.formed())

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        if self._n_free == 0:
            return self._whole.multiply(panels)
        self._passes.progress.advance(0.01, "multiplying")
        network = self._network
        return parallel_map(
            lambda panel: network.currents(panel, self._accuracy), panels, self.product_cost
        )

    @cached_property
    def _network(self) -> HeldNetwork:
        return HeldNetwork(self._whole, self._n_free)

    @cached_property
    def _cliques(self) -> CliqueSum:
        """The reduction's pattern: a clique around each piece of free nodes, and direct edges."""
        whole = self._whole.upward()
        n_free = self._n_free
        piece = forest_among(whole, np.flatnonzero(whole.v < n_free)).component
        border = whole.take(whole.v >= n_free)
        is_direct = border.u >= n_free
        groups = np.where(is_direct, n_free + np.arange(border.n_edges), piece[border.u])
        members = np.append(border.v, border.u[is_direct]) - n_free
        groups = np.append(groups, groups[is_direct])
        shape = self.n_nodes, n_free + border.n_edges
        links = sparse.csc_array((np.ones(len(members)), (members, groups)), shape)
        return CliqueSum(links, np.ones(shape[1]), self.labels, self._passes)

    @cached_property
    def _exact(self) -> EdgeList:
        edges = concatenated(self.n_nodes, list(self._pieces())).upward()
        return edges.take(np.lexsort((edges.v, edges.u)))

    def _pieces(self) -> Iterator[EdgeList]:
        """Yield the exact reduction in pieces, each with the edges at some of the nodes."""
        whole = self._whole
        if whole.n_edges == 0:
            return
        elimination = self._eliminated(CliqueSampling(_LITTLE_WORK + 10 * whole.n_edges))
        if elimination.is_exact:
            yield elimination.remaining_graph()
            return
        cure = "sparsify(R, edges=...) samples it, with no solve for each node"
        with Countdown("forming the reduction", cure, self.n_nodes) as countdown:
            inverse = None
            if whole.n_nodes**2 <= _LITTLE_WORK or self.n_nodes >= _FEW_KEPT // 2:
                most_work = _WORK_PER_SOLVE * self.n_nodes * whole.n_edges
                inverse = factored_green(whole, most_work, np.arange(self._n_free, whole.n_nodes))
            pieces = self._by_iteration() if inverse is None else self._by_factor(inverse)
            for count, piece in pieces:
                countdown.advance(count)
                yield piece

    def _by_factor(self, inverse: Green) -> Iterator[tuple[int, EdgeList]]:
        """Yield the edges at each block of nodes, with the number of those nodes.

        A weight is a sum of positive terms, so even the lightest is accurate.
        """
        rows = self._whole.adjacency()[self._n_free :]
        nodes = np.arange(self.n_nodes)
        for block in inverse.blocks(self.n_nodes):
            potentials = inverse.times(rows[block].T.toarray())
            np.fill_diagonal(potentials[self._n_free + block.start :], 1)
            yield len(nodes[block]), _edges_to_later(rows @ potentials, nodes[block], nodes)

    def _by_iteration(self) -> Iterator[tuple[int, EdgeList]]:
        """Yield the edges at each panel of nodes, with the number of those nodes.

        Each weight is taken from the solve for its lighter end, where the error is smaller. That
        error must be small against the end's degree, and against the weakest cut.
        """
        network = self._network
        cells = network.between_cells
        tree = cells.take(heavy_forest(cells).edges)
        counts = tree.neighbour_counts()
        weakest_cut = tree.weights[(counts[tree.u] > 1) & (counts[tree.v] > 1)].min(initial=np.inf)
        limits = GREEN_ACCURACY * np.minimum(cells.degrees, weakest_cut)
        order = np.argsort(cells.degrees, kind="stable")
        rank = np.argsort(order)
        order = order[cells.degrees[order] > 0][:-1]  # The heaviest has no edge left to find.
        component = any_forest(cells).component

        def edges_at(nodes: Ints) -> tuple[int, EdgeList]:
            inflows = network.inflows_from(nodes, limits[nodes])
            inflows *= component[:, None] == component[nodes]
            return len(nodes), _edges_to_later(inflows, nodes, rank)

        panels = np.split(order, range(LANES, len(order), LANES))
        for first in range(0, len(panels), thread_count()):
            yield from parallel_map(edges_at, panels[first:][: thread_count()], self.product_cost)

    def _eliminated(self, sampling: CliqueSampling) -> Elimination:
        whole = self._whole
        laplacian = Laplacian(whole, PlainCoordinates(whole.n_nodes))
        matrix = GroundedMatrix(laplacian.rows, whole.degrees)
        elimination = Elimination(matrix, self._n_free, sampling, keeps_factor=False)
        for share in elimination.steps():
            self._passes.progress.advance(share / 5, "eliminating")
        return elimination

    def _in_users_units(self, edges: EdgeList) -> EdgeList:
        weights = np.maximum(edges.weights / self.scale, math.ulp(0.0))
        return EdgeList(Edges(self.n_nodes, edges.u, edges.v, weights, NO_LOOPS), self.labels)


def _edges_to_later(weights: Floats, nodes: Ints, rank: Ints) -> EdgeList:
    """Return the edges to nodes of a higher rank, given a column of weights for each of `nodes`."""
    others, columns = np.nonzero((weights > 0) & (rank[:, None] > rank[nodes]))
    return EdgeList.unchecked(len(rank), nodes[columns], others, weights[others, columns])
