"""The base of the graphs that are too large to list, whose edges are visited in passes.

A graph is divided into parts, and a pass runs one task on each part. A Laplacian is the sum of its
parts' Laplacians, and a sample is the union of its parts' samples. So both products and samples
are found without ever holding all edges.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from .._graph.base import Graph, Potentials, Request, Rounds, StandIn
from .._graph.edge_arrays import Edges
from .._graph.edge_list import EdgeList, concatenated
from .._graph.lockstep import in_lockstep
from .._graph.passes import Pass, Passes
from .._runtime.types import Floats, Item, Outcome, Panel

# A graph with at most this many times the edges of a sample is formed instead of sampled. To find
# it again, compare the "formed" rows of `python -m benchmarks --only unformed` with the others.
_WORTH_SAMPLING = 1.5


class Sieve(Protocol):
    """The rule that keeps an edge if its coin is below `rate` times its score.

    An edge's coin is a uniform random number. The rate may fall during a pass.
    """

    seed: np.uint64
    rate: float
    scorer: Any  # See `_sparsifier/scores/scorer.py`.


class Part(Protocol):
    """The share of the edges that one task visits."""

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        """Yield batches of edges and their coins, which include all that the sieve keeps."""

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        """Return the part's Laplacian times each panel."""


class UnformedGraph(Graph):
    """A sum of *terms*, which are weighted edges. Several terms may join the same two nodes.

    Its `scale` brings the weights to the middle of float64's range.
    """

    passes: Passes

    @abstractmethod
    def run(self, visit: Pass) -> Any:
        """Run one pass over the graph's `Part`s, and merge their outcomes in a fixed order."""

    def draw(self, visit: Pass, scorer: Any) -> Any:
        """Run a pass that only asks the parts for their `candidates` under this scorer."""
        return self.run(visit)

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        """The calls share their passes, since computing the weights is most of a pass."""
        return in_lockstep(self, function, items)

    def stand_in(self, request: Request, rng: np.random.Generator, rounds: Rounds) -> StandIn:
        while not self.fits_in(request.size + request.uniform):
            stand_in = rounds(self, request, rng)
            if stand_in.edges.n_edges >= request.least:
                return stand_in
            # Nearly all weights are negligible, or the graph has fewer edges than terms.
            if self.count_edges() <= request.size:
                break
            request = request._replace(uniform=max(2 * request.least, 4 * request.uniform))
        return StandIn(self.formed())

    def fits_in(self, size: float) -> bool:
        """Would a sample of this size hardly be smaller than the graph?"""
        return self.n_edges <= _WORTH_SAMPLING * size

    def skeleton(self) -> EdgeList:
        """Return the heavy terms that are known without a pass. By default there are none."""
        return concatenated(self.n_nodes, [])

    def in_users_units(self, sample: EdgeList) -> EdgeList:
        """Return the sample unscaled, with the graph's labels and self-loops.

        No weight is rounded to zero.
        """
        weights = sample.map_edges(
            lambda u, v, own, out: np.maximum(own / self.scale, math.ulp(0.0), out=out),
            np.empty(sample.n_edges),
        )
        edges = Edges(self.n_nodes, sample.u, sample.v, weights, self.loops)
        return EdgeList(edges, self.labels, self.layout)

    def canonical(self, terms: EdgeList, scores: Floats) -> tuple[EdgeList, Floats]:
        """Put the terms that a pass has kept in an order that depends on the graph alone."""
        return terms, scores

    def merged(self, terms: EdgeList) -> EdgeList:
        """Add up the terms that join the same two nodes. By default there are none."""
        return terms

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        return self.run(Pass("multiplying", _product, panels, add_up))


def count_parts(n_nodes: int, nodes_per_part: int) -> int:
    """Return how many parts a pass should have, which is a power of two from 2 up.

    Each part keeps sums for all nodes, so more parts serve more threads but cost more merging.
    """
    return 2 ** round(math.log2(max(n_nodes / nodes_per_part, 2)))


def add_up(outcomes: list[Any]) -> Any:
    """Add up several sequences of equal length, entry by entry."""
    return [sum(column[1:], column[0]) for column in zip(*outcomes, strict=True)]


def _product(part: Part, panels: Sequence[Potentials]) -> list[Panel]:
    return part.multiply(panels)
