"""A graph whose edges are visited in passes."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from .._graph.base import Graph, Potentials, Request, Rounds, StandIn
from .._graph.edge_arrays import Edges
from .._graph.edge_list import EdgeList, concatenated
from .._graph.passes import Pass, Passes
from .._runtime.types import Floats, Panel

_WORTH_SAMPLING = 1.5  # Times a sample's size. A graph with no more edges is formed instead.


class Sieve(Protocol):
    """Keeps the edges whose coin is below `rate` times their score. The rate may fall."""

    seed: np.uint64
    rate: float
    scorer: Any  # See `_sparsifier/scores/scorer.py`.


class Part(Protocol):
    """The share of the edges that one task visits."""

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        """Edges with their uniform coins, among them all that the sieve keeps."""

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        """The Laplacian times each panel."""


class UnformedGraph(Graph):
    """A sum of *terms*, which are weighted edges. Several terms may join the same two nodes.

    Its `scale` brings the weights to the middle of float64's range.
    """

    passes: Passes
    shares_passes = True

    @abstractmethod
    def run(self, visit: Pass) -> Any:
        """One pass over its `Part`s, whose outcomes merge in a fixed order."""

    def draw(self, visit: Pass, scorer: Any) -> Any:
        """A pass that only asks its parts for `candidates` under this scorer."""
        return self.run(visit)

    def stand_in(self, request: Request, rng: np.random.Generator, rounds: Rounds) -> StandIn:
        while not self.fits_in(request.size + request.uniform):
            if (found := rounds(self, request, rng)).edges.n_edges >= request.least:
                return found
            # Nearly all weights are negligible, or the graph has fewer edges than terms.
            if self.count_edges() <= request.size:
                break
            request = request._replace(uniform=max(2 * request.least, 4 * request.uniform))
        return StandIn(self.formed())

    def fits_in(self, size: float) -> bool:
        """Would a sample of this size hardly be smaller than the graph?"""
        return self.n_edges <= _WORTH_SAMPLING * size

    def skeleton(self) -> EdgeList:
        """Heavy terms that are known without a pass."""
        return concatenated(self.n_nodes, [])

    def in_users_units(self, sample: EdgeList) -> EdgeList:
        """With the graph's labels and self-loops too. No weight is rounded to zero."""
        weights = sample.map_edges(
            lambda u, v, own, out: np.maximum(own / self.scale, math.ulp(0.0), out=out),
            np.empty(sample.n_edges),
        )
        edges = Edges(self.n_nodes, sample.u, sample.v, weights, self.loops)
        return EdgeList(edges, self.labels, self.layout)

    def canonical(self, terms: EdgeList, scores: Floats) -> tuple[EdgeList, Floats]:
        """What a pass has kept, in an order that depends on the graph alone."""
        return terms, scores

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        return self.run(Pass("multiplying", _product, panels, add_up))


def add_up(outcomes: list[Any]) -> Any:
    """The sums, place by place, of several sequences."""
    return [sum(column[1:], column[0]) for column in zip(*outcomes, strict=True)]


def _product(part: Part, panels: Sequence[Potentials]) -> list[Panel]:
    return part.multiply(panels)
