"""What sampling, measuring and solving need of a graph that is never formed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..._kernels.lanes import LANES, as_panel
from ..._utils.types import Floats, Ints, Mask, Panel
from ..convert.edges import NO_LOOPS, Edges, Loops
from ..edge_list import EdgeList
from .passes import Passes

Outcome = TypeVar("Outcome")

_WORTH_SAMPLING = 1.5


class AnchorPaths(NamedTuple):
    """For each node, the anchors over which a panel holds its potential too.

    See `rows_of_drop`, and `Coordinates` for why a weak cut needs them.
    """

    indptr: Ints
    anchors: Ints

    @classmethod
    def none(cls, n_nodes: int) -> "AnchorPaths":
        return cls(np.zeros(n_nodes + 1, np.int64), np.zeros(0, np.int64))


Potentials = tuple[AnchorPaths, Panel]


class Scorer(Protocol):
    """An edge's score is `min(w (1/d_u + 1/d_v + remainder) + floor, 1)`."""

    @property
    def floor(self) -> float: ...

    @property
    def inverse_degrees(self) -> Floats: ...

    def remainders(self, edges: EdgeList) -> Floats:
        """Squared distances, so their roots obey the triangle inequality."""

    def envelope(self) -> tuple[Floats, Floats]:
        """Parts and points whose `part_u + part_v + |point_u - point_v|²` bounds the bracket."""


class Sieve(Protocol):
    """Keeps the edges whose coin is below `rate` times their score. The rate may fall."""

    seed: np.uint64
    rate: float

    @property
    def scorer(self) -> Scorer: ...


class Part(Protocol):
    """The share of the edges that one task visits."""

    def candidates(self, sieve: Sieve) -> Iterator[tuple[EdgeList, Floats]]:
        """Edges with their uniform coins, among them all that the sieve keeps."""

    def currents(self, panels: Sequence[Potentials]) -> list[Panel]:
        """The Laplacian times each panel."""


class UnformedGraph(ABC):
    """A sum of *terms*, which are weighted edges. Several terms may join the same two nodes.

    Inside, weights and `degrees` are the user's times `scale`, in the middle of float64's range.
    """

    labels: Sequence[Hashable]
    n_nodes: int
    n_terms: int
    degrees: Floats
    scale: float
    passes: Passes
    may_repeat: bool
    shares_passes = True  # Is much of a product's cost the same for any number of panels?
    loops: Loops = NO_LOOPS

    @abstractmethod
    def run(
        self,
        purpose: str,
        task: Callable[[Part, Any], Outcome],
        shared: Any,
        merge: Callable[[list[Outcome]], Outcome],
    ) -> Outcome:
        """One pass: `task(part, shared)` for every part, merged in a fixed order."""

    @property
    def n_edges(self) -> int:
        """If terms `may_repeat`, only a bound, since `count_edges` takes long."""
        return self.n_terms

    def fits_in(self, size: int) -> bool:
        """Would a sample of this size hardly be smaller than the graph?"""
        return self.n_edges <= _WORTH_SAMPLING * size

    def count_edges(self) -> int:
        return self.n_terms

    @property
    def product_cost(self) -> int:
        """The size of a formed graph that would take about as long to multiply by."""
        return self.n_terms

    def skeleton(self) -> EdgeList:
        """Heavy terms that are known without a pass."""
        return concatenated(self.n_nodes, [])

    @abstractmethod
    def formed(self, among: Mask | None = None) -> EdgeList:
        """Every edge, or those among these nodes, in the user's units."""

    def in_users_units(self, sample: EdgeList) -> EdgeList:
        """With the graph's labels and self-loops too. No weight is rounded to zero."""
        weights = np.maximum(sample.weights / self.scale, math.ulp(0.0))
        return EdgeList(Edges(self.n_nodes, sample.u, sample.v, weights, self.loops), self.labels)

    def canonical(self, terms: EdgeList, scores: Floats) -> tuple[EdgeList, Floats]:
        """What a pass has kept, in an order that depends on the graph alone."""
        return terms, scores

    def multiply(self, panels: Sequence[Potentials]) -> list[Panel]:
        """The Laplacian times each panel, all in one pass."""
        return self.run("multiplying", _currents, panels, add_up)

    def multiply_columns(self, columns: np.ndarray) -> Floats:
        """The same for any number of columns of plain potentials."""
        paths, width = AnchorPaths.none(self.n_nodes), columns.shape[1]
        panels = [(paths, as_panel(columns[:, at : at + LANES])) for at in range(0, width, LANES)]
        return np.hstack(self.multiply(panels))[:, :width] if width else np.zeros(columns.shape)


def concatenated(n_nodes: int, pieces: Sequence[EdgeList]) -> EdgeList:
    columns: list[Any] = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
    columns += [(piece.u, piece.v, piece.weights) for piece in pieces]
    return EdgeList.unchecked(n_nodes, *map(np.concatenate, zip(*columns, strict=True)))


def add_up(outcomes: list[Any]) -> Any:
    """The sums, place by place, of several sequences."""
    return [sum(column[1:], column[0]) for column in zip(*outcomes, strict=True)]


def _currents(part: Part, panels: Sequence[Potentials]) -> list[Panel]:
    return part.currents(panels)


def edges_in_words(graph: EdgeList | UnformedGraph) -> str:
    is_bound = isinstance(graph, UnformedGraph) and graph.may_repeat
    return f"{'at most ' * is_bound}{graph.n_edges:,}"
