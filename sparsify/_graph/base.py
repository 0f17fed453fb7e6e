"""What every kind of graph offers: its nodes, a product with its Laplacian, and a stand-in."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._runtime.types import Floats, Ints, Mask, Panel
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


class Approximation(NamedTuple):
    """Each weight of `graph` is off by a known share, or else by at most its weight in `excess`."""

    graph: Graph
    excess: Callable[[Potentials], Panel]  # Multiplies by the Laplacian of the excess weights.
    pairs: float  # A product with `graph` takes about as long as weighing so many pairs.


class Graph(ABC):
    """A weighted undirected graph, whose edges may be too many to list.

    Its `degrees` and its products are those of the user's graph, multiplied by `scale`.
    """

    labels: Sequence[Hashable]
    n_nodes: int
    n_edges: int  # Unless `is_counted`, this is an upper bound, and `count_edges` takes long.
    degrees: Floats
    loops: Loops = NO_LOOPS
    scale = 1.0
    is_listed = False  # Are all its edges at hand?
    is_counted = True  # Is `n_edges` exact?
    may_repeat = False  # May several of its terms join the same two nodes?
    # If known, the diagonal that would make the adjacency matrix a Gram matrix, times `scale`.
    gram_diagonal: Floats | None = None
    shares_passes = False  # Is much of a product's cost the same for any number of panels?
    layout: Ints | None = None  # If known, a place for each node that keeps neighbours close.
    product_error = 0.0  # Products are those of a graph that is within this epsilon of it.
    is_approximable = False  # If so, it has `own_weights` and `approximated`: see `TreeGraph`.

    @abstractmethod
    def formed(self, among: Mask | None = None) -> EdgeList:
        """Every edge, or those among these nodes, in the user's units."""

    @abstractmethod
    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        """The Laplacian times each panel."""

    def stand_in(self, request: Request, rng: np.random.Generator, rounds: Rounds) -> StandIn:
        """A graph that is too large to form overrides this, with `rounds` or its own way."""
        return StandIn(self.formed())

    @property
    def rough_degrees(self) -> Floats:
        """Degrees that are close enough to sample by, and zero only for a node without edges."""
        return self.degrees

    def within(self, tolerance: float) -> Graph:
        """This graph with a `product_error` of up to `tolerance`, if that speeds up products."""
        return self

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
        if self.is_counted:
            return f"{self.n_edges:,}"
        return f"at most {self.n_edges:,}"
