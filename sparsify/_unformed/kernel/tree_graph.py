"""A kernel graph that is sampled and multiplied through a k-d tree."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._graph.base import WEIGHT_ROUND_OFF, Approximation, Potentials
from ..._graph.edge_arrays import NO_LOOPS, Edges
from ..._graph.edge_list import EdgeList, concatenated
from ..._graph.passes import Pass, Passes
from ..._graph.scaling import standard_scale
from ..._runtime.caching import cached_property
from ..._runtime.threads import stop_if_cancelled
from ..._runtime.types import Floats, Ints, Mask, Panel
from ..base import Sieve
from ..loops.boxes import STACK_DEPTH, Brackets, draw_edges
from ..tiled import TiledGraph, Weights
from .tree import Tree
from .tree_products import Plan

# Tuned: `python -m benchmarks --only kernels`, on time.
_MOST_EXPECTED = 48.0  # Candidates between two boxes, below which splitting them does not pay.
_LISTED_BY_THE_TREE = 0.05  # Of the pairs. With more edges than that, tiles list them sooner.
_EDGES_AT_ONCE = 2**16


class TreeGraph(TiledGraph):
    """Its products are exact but for round-off, and come from tiles where those are quicker."""

    is_approximable = True

    def __init__(
        self, tree: Tree, weights: Weights, labels: Sequence[Hashable], passes: Passes
    ) -> None:
        self._tree, self._weights, self.labels, self.passes = tree, weights, labels, passes
        self.n_nodes = n = weights.n_nodes
        self.layout = tree.places
        degrees, lightest = tree.rough_degrees(passes), tree.lightest()
        linked = int(np.count_nonzero(degrees))
        self.n_edges = self._n_terms = linked * (linked - 1) // 2
        self.is_counted = lightest > 0 or linked == 0
        if not self.is_counted:
            self._n_terms = max(round(tree.share_of_edges() * n * (n - 1) / 2), linked)
        if linked:
            heaviest = min(float(degrees.max()), 1.0)
            self.scale = standard_scale(min(max(lightest, math.ulp(0.0)), heaviest), heaviest)
        self._rough_degrees = degrees * self.scale

    @property
    def rough_degrees(self) -> Floats:
        return self._rough_degrees

    @cached_property
    def degrees(self) -> Floats:  # type: ignore[override]
        plan = self._plan
        return self.take_census().degrees * self.scale if plan is None else plan.degrees()

    @property
    def n_terms(self) -> int:
        """Roughly, unless all pairs are edges."""
        return self._n_terms

    def count_edges(self) -> int:
        return self.n_edges if self.is_counted else self._count

    def fits_in(self, size: float) -> bool:
        return self._n_terms <= size

    def draw(self, visit: Pass, scorer: Any) -> Any:
        return self._walk(visit, self._tree.brackets(*scorer.drops(self._tree.order)), self.scale)

    def formed(self, among: Mask | None = None) -> EdgeList:
        if self._n_terms > _LISTED_BY_THE_TREE * self.n_nodes**2 / 2:
            return super().formed(among)
        n, brackets = self.n_nodes, self._tree.no_brackets()
        edges = self._walk(
            Pass("forming", _TreePart.edges, among, partial(concatenated, n)), brackets, 1.0
        )
        order = np.lexsort((edges.v, edges.u))
        arrays = edges.u[order], edges.v[order], edges.weights[order]
        return EdgeList(Edges(n, *arrays, NO_LOOPS), self.labels)

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        plan, is_narrow = self._plan, all(x.ndim == 1 for _, x in panels)
        if plan is None or not plan.beats_tiles(is_narrow):
            return super().multiply(panels)
        return plan.multiply(panels)

    def own_weights(self, edges: EdgeList) -> EdgeList:
        weights = np.maximum(self._tree.weights(edges.u, edges.v), math.ulp(0.0))
        return edges.reweighted(weights * self.scale)

    def approximated(self, scorer: Any, relative: float, negligible: float) -> Approximation | None:
        brackets = self._tree.brackets(*scorer.drops(self._tree.order))
        plan = Plan(self._tree, self.passes, self.scale, brackets, relative, negligible)
        if not plan.beats_tiles():
            return None
        near = copy(self)
        near._plan = plan
        return Approximation(near, plan.multiply_excess, plan.cost)

    @cached_property
    def _plan(self) -> Plan | None:
        plan = Plan(self._tree, self.passes, self.scale, self._tree.no_brackets(), WEIGHT_ROUND_OFF)
        return plan if plan.beats_tiles() else None

    @cached_property
    def _count(self) -> int:
        return self._tree.count_edges(self.passes)

    def _walk(self, visit: Pass, brackets: Brackets, scale: float) -> Any:
        parts = [_TreePart(self._tree, brackets, scale, pairs) for pairs in self._tree.parts()]
        return self.passes.on_threads(visit, parts, 100 * self.n_nodes)


class _TreePart(NamedTuple):
    tree: Tree
    brackets: Brackets
    scale: float
    pairs: Ints  # Of boxes.

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        return self._drawn(lambda: (sieve.rate, sieve.scorer.floor, sieve.seed))

    def edges(self, among: Mask | None) -> EdgeList:
        pieces = [edges.formed(among) for edges, _ in self._drawn(lambda: (1.0, 1.0, np.uint64(0)))]
        return concatenated(len(self.tree.order), pieces)

    def _drawn(
        self, settings: Callable[[], tuple[float, float, np.uint64]]
    ) -> Iterator[tuple[EdgeList, Floats]]:
        """`settings` gives the rate, which may fall on the way, the floor and the seed."""
        order, depth = self.tree.order, len(self.pairs)
        stack = np.concatenate([self.pairs, np.zeros((STACK_DEPTH, 2), np.int64)])
        while depth:
            stop_if_cancelled()
            ends, found = np.empty((2, _EDGES_AT_ONCE), np.int32), np.empty((2, _EDGES_AT_ONCE))
            count, depth = draw_edges(
                *(self.tree.boxes, self.brackets, stack, depth, self.scale, *settings()),
                *(_MOST_EXPECTED, ends, found),
            )
            u, v = order[ends[:, :count]]
            edges = np.minimum(u, v), np.maximum(u, v), found[0, :count] * self.scale
            yield EdgeList.unchecked(len(order), *edges), found[1, :count]
