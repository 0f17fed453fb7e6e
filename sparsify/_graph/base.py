"""What every kind of graph offers: its nodes, a product with its Laplacian, and a stand-in."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from .._runtime.threads import parallel_map
from .._runtime.types import Floats, Ints, Item, Mask, Outcome, Panel
from .edge_arrays import NO_LOOPS, Loops

if TYPE_CHECKING:
    from .edge_list import EdgeList


class AnchorPaths(NamedTuple):
    """For each node, the anchors over which a panel holds its potential too.

    See `rows_of_drop`, and `Coordinates` for why a weak cut needs them.
    """

    indptr: Ints
    anchors: Ints

    @classmethod
    def none(cls, n_nodes: int) -> AnchorPaths:
        return cls(np.zeros(n_nodes + 1, np.int64), np.zeros(0, np.int64))


Potentials = tuple[AnchorPaths, Panel]


class Request(NamedTuple):
    """Asks for a stand-in of about `size` edges, and at least `least` if the graph has so many."""

    size: float
    least: int = 0
    is_unbiased: bool = False  # If False, its weights may be fitted to the graph's degrees.
    uniform: int = 0  # The number of further edges, which are drawn uniformly.
    has_replica: bool = False  # If True, the stand-in's own error can be estimated.


WHOLE = Request(math.inf)


class StandIn(NamedTuple):
    """An edge list in the user's units, with a graph's components and roughly its spectrum."""

    edges: EdgeList
    # An edge's chance of being kept was its score times this. It is infinite if all were kept.
    rate: float = math.inf
    # Gives a graph that is about as far from `edges` as those are from the whole graph.
    replica: Callable[[np.random.Generator], EdgeList] | None = None


# Draws a stand-in for a graph by the paper's rounds of sampling.
Rounds = Callable[[Any, Request, np.random.Generator], StandIn]

# The relative error of a weight that is the exponential of a rounded number.
WEIGHT_ROUND_OFF = 1e-13


class ExcessTest(Protocol):
    """Judges the error of an approximate product, against a subgraph."""

    scorer: Any  # It scores pairs of nodes against the subgraph.

    def is_below(self, excess: Callable[[Potentials], Panel], share: float) -> bool:
        """Certify that the Laplacian with this product is below that share of the subgraph's."""


class Graph(ABC):
    """A weighted undirected graph, whose edges may be too many to list.

    Its `degrees` and its products are those of the user's graph, multiplied by `scale`.
    """

    labels: Sequence[Hashable]
    n_nodes: int
    n_edges: int  # If counting them has a cost, this is only an upper bound.
    degrees: Floats
    loops: Loops = NO_LOOPS
    scale = 1.0
    # If known, the diagonal that would make the adjacency matrix a Gram matrix, times `scale`.
    gram_diagonal: Floats | None = None
    layout: Ints | None = None  # If known, a place for each node that keeps neighbours close.
    product_error = 0.0  # Products are those of a graph that is within this epsilon of it.

    @abstractmethod
    def formed(self, among: Mask | None = None) -> EdgeList:
        """Every edge, or those among these nodes, in the user's units."""

    @abstractmethod
    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        """The Laplacian times each panel."""

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        """Return `function` of each item, where each call multiplies by this graph many times."""
        return parallel_map(function, items, self.product_cost)

    def granted(self, request: Request) -> Request:
        """Return the request as it will be met. Two that are granted alike can share a stand-in."""
        return request

    def stand_in(self, request: Request, rng: np.random.Generator, rounds: Rounds) -> StandIn:
        """A graph that is too large to form overrides this, with `rounds` or its own way."""
        return StandIn(self.formed())

    @property
    def rough_degrees(self) -> Floats:
        """Degrees that are close enough to sample by, and zero only for a node without edges."""
        return self.degrees

    def within(
        self, tolerance: float, stand_in: EdgeList, test_against: Callable[[EdgeList], ExcessTest]
    ) -> Graph:
        """Return this graph with a `product_error` of up to `tolerance`, if that is quicker."""
        return self

    @property
    def counting_cost(self) -> int:
        """The number of pairs that `count_edges` may have to visit."""
        return 0

    def count_edges(self) -> int:
        return self.n_edges

    @property
    def n_terms(self) -> int:
        """The number of rows in its incidence matrix. Several may join the same two nodes."""
        return self.n_edges

    @property
    def product_cost(self) -> int:
        """The size of an edge list that would take about as long to multiply by."""
        return self.n_edges

    @property
    def edges_in_words(self) -> str:
        if self.counting_cost == 0:
            return f"{self.n_edges:,}"
        return f"at most {self.n_edges:,}"
