"""A kernel graph that is sampled and multiplied through a k-d tree.

Two boxes bound the chance of every edge between them. Candidates are drawn at that bound, and each
gets a coin that is uniform below it. So every edge is kept with exactly its own chance, although
most pairs are never visited. For products, see `tree_products.py`.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._graph.base import WEIGHT_ROUND_OFF, ExcessTest, Graph, Potentials
from ..._graph.edge_arrays import NO_LOOPS, Edges
from ..._graph.edge_list import EdgeList, concatenated
from ..._graph.passes import Pass, Passes
from ..._graph.scaling import standard_scale
from ..._runtime.caching import cached_property
from ..._runtime.threads import BLOCK, stop_if_cancelled
from ..._runtime.types import Floats, Ints, Mask, Panel
from ..base import Sieve
from ..loops.boxes import STACK_DEPTH, Brackets, draw_edges
from ..tiled import TiledGraph, Weights
from .tree import Tree
from .tree_products import Plan

# To find these two again, time `python -m benchmarks --only kernels`.
_MOST_EXPECTED = 48.0  # With fewer candidates between two boxes, splitting them does not pay.
_LISTED_BY_THE_TREE = 0.05  # If a larger share of the pairs are edges, tiles list them sooner.
# A weight may be dropped if its score is below this, times the tolerance over the nodes. Each is
# tried until one passes. To find them again, time the kernels benchmark at epsilon=0.5.
_NEGLIGIBLE_SCORES = 0.05, 1e-3, 1e-6, 1e-10


class TreeGraph(TiledGraph):
    """Its products are exact but for round-off, and come from tiles where those are quicker."""

    def __init__(
        self, tree: Tree, weights: Weights, labels: Sequence[Hashable], passes: Passes
    ) -> None:
        # `TiledGraph.__init__` is not called, since it would visit all pairs.
        n = weights.n_nodes
        self._tree = tree
        self._weights = weights
        self.labels = labels
        self.passes = passes
        self.n_nodes = n
        self.layout = tree.places

        degrees = tree.rough_degrees(passes)
        lightest = tree.lightest()
        n_linked = int(np.count_nonzero(degrees))
        self.n_edges = n_linked * (n_linked - 1) // 2
        self._is_complete = lightest > 0 or n_linked == 0
        if self._is_complete:
            self._n_terms = self.n_edges
        else:
            self._n_terms = max(round(tree.share_of_edges() * n * (n - 1) / 2), n_linked)
        if n_linked:
            heaviest = min(float(degrees.max()), 1.0)
            lightest = min(max(lightest, math.ulp(0.0)), heaviest)
            self.scale = standard_scale(lightest, heaviest)
        self._rough_degrees = degrees * self.scale

    @property
    def rough_degrees(self) -> Floats:
        return self._rough_degrees

    @cached_property
    def degrees(self) -> Floats:  # type: ignore[override]
        if self._plan is None:
            return self.take_census().degrees * self.scale
        return self._plan.degrees()

    @property
    def n_terms(self) -> int:
        """The number of edges, which is an estimate unless all pairs are edges."""
        return self._n_terms

    @property
    def counting_cost(self) -> int:
        return 0 if self._is_complete else self.n_edges

    def count_edges(self) -> int:
        return self.n_edges if self._is_complete else self._counted_edges

    def fits_in(self, size: float) -> bool:
        return self._n_terms <= size

    def draw(self, visit: Pass, scorer: Any) -> Any:
        return self._walk(visit, self._brackets_of(scorer), self.scale)

    def formed(self, among: Mask | None = None) -> EdgeList:
        n = self.n_nodes
        if self._n_terms > _LISTED_BY_THE_TREE * n**2 / 2:
            return super().formed(among)
        visit = Pass("forming", _TreePart.edges, among, partial(concatenated, n))
        edges = self._walk(visit, self._tree.no_brackets(), scale=1.0)
        order = np.lexsort((edges.v, edges.u))
        u, v = edges.u[order], edges.v[order]
        return EdgeList(Edges(n, u, v, edges.weights[order], NO_LOOPS), self.labels)

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        if self._plan is None:
            return super().multiply(panels)
        return self._plan.multiply(panels)

    def within(
        self, tolerance: float, stand_in: EdgeList, test_against: Callable[[EdgeList], ExcessTest]
    ) -> Graph:
        """Return a copy with rougher products, or this graph if none is both quicker and close.

        Half of the tolerance is for the relative error of single edges. The other half must hold
        the *excess*, a graph whose weights bound all other errors. That is certified against the
        stand-in's edges at their own weights, which are part of the graph.
        """
        half = tolerance / 2
        own_weights = np.maximum(self._tree.weights(stand_in.u, stand_in.v), math.ulp(0.0))
        test = test_against(stand_in.reweighted(own_weights * self.scale))
        for negligible in _NEGLIGIBLE_SCORES:
            plan = self.rough_plan(test.scorer, half, negligible * half / self.n_nodes)
            if not plan.beats_tiles():
                break
            if test.is_below(plan.multiply_excess, half):
                near = copy(self)
                near._plan = plan
                near.product_error = tolerance
                return near
        return self

    def rough_plan(self, scorer: Any, relative: float, negligible: float) -> Plan:
        """Plan products whose weights err by a `relative` share, or by a `negligible` score."""
        brackets = self._brackets_of(scorer)
        return Plan(self._tree, self.passes, self.scale, brackets, relative, negligible)

    @cached_property
    def _plan(self) -> Plan | None:
        """The plan for products, or None if tiles are quicker."""
        plan = Plan(self._tree, self.passes, self.scale, self._tree.no_brackets(), WEIGHT_ROUND_OFF)
        return plan if plan.beats_tiles() else None

    @cached_property
    def _counted_edges(self) -> int:
        return self._tree.count_edges(self.passes)

    def _brackets_of(self, scorer: Any) -> Brackets:
        return self._tree.brackets(*scorer.drops(self._tree.order))

    def _walk(self, visit: Pass, brackets: Brackets, scale: float) -> Any:
        """Run a pass over the tree's pairs of boxes, instead of over tiles."""
        parts = [_TreePart(self._tree, brackets, scale, pairs) for pairs in self._tree.parts()]
        return self.passes.on_threads(visit, parts, 100 * self.n_nodes)


class _TreePart(NamedTuple):
    """The edges between some `pairs` of boxes, which one task visits."""

    tree: Tree
    brackets: Brackets
    scale: float
    pairs: Ints

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        return self._draw_batches(lambda: (sieve.rate, sieve.scorer.floor, sieve.seed))

    def edges(self, among: Mask | None) -> EdgeList:
        # With a rate and a floor of one, every edge is drawn.
        batches = self._draw_batches(lambda: (1.0, 1.0, np.uint64(0)))
        pieces = [edges.formed(among) for edges, _ in batches]
        return concatenated(len(self.tree.order), pieces)

    def _draw_batches(
        self, settings: Callable[[], tuple[float, float, np.uint64]]
    ) -> Iterator[tuple[EdgeList, Floats]]:
        """Yield edges with their coins.

        `settings` gives the rate, the floor and the seed. It is asked before each batch, since the
        rate may fall on the way.
        """
        order = self.tree.order
        stack = np.concatenate([self.pairs, np.zeros((STACK_DEPTH, 2), np.int64)])
        depth = len(self.pairs)
        while depth:
            stop_if_cancelled()
            rate, floor, seed = settings()
            ends = np.empty((2, BLOCK), np.int32)
            weights_and_coins = np.empty((2, BLOCK))
            count, depth = draw_edges(
                self.tree.boxes,
                self.brackets,
                stack,
                depth,
                self.scale,
                rate,
                floor,
                seed,
                _MOST_EXPECTED,
                ends,
                weights_and_coins,
            )
            u, v = order[ends[:, :count]]
            weights, coins = weights_and_coins[:, :count]
            smaller, larger = np.minimum(u, v), np.maximum(u, v)
            yield EdgeList.unchecked(len(order), smaller, larger, weights * self.scale), coins
