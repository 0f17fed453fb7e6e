"""A graph as solving and measuring see it: a stand-in, and the product with the whole graph."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np
from scipy import sparse

from .._runtime.types import Floats, Ints, Item, Mask, Outcome, Panel
from .base import Graph, StandIn
from .coordinates import Coordinates, Laplacian, LaplacianOperator
from .edge_list import EdgeList, concatenated
from .lockstep import product
from .scaling import rescaled


class Operand:
    """An edge list, which is its own stand-in. Operations return a new operand."""

    is_exact = True
    product_error = 0.0

    def __init__(self, stand_in: EdgeList) -> None:
        self.stand_in = stand_in
        self.n_edges = stand_in.n_edges  # This is an upper bound for the whole graph.
        self.product_cost = stand_in.n_edges
        self.rate = math.inf

    @staticmethod
    def of(graph: Graph, stand_in: StandIn) -> "Operand":
        if stand_in.rate == math.inf:  # It has kept every edge of the graph.
            return Operand(stand_in.edges)
        return _Unformed(graph, stand_in)

    @property
    def degrees(self) -> Floats:
        """The whole graph's degrees. Like `formed`, they are valid only if no nodes were merged."""
        return self.stand_in.degrees

    @property
    def gram_diagonal(self) -> Floats | None:
        return None

    def formed(self, among: Mask | None = None) -> EdgeList:
        return self.stand_in.formed(among)

    def laplacian(
        self, of_stand_in: LaplacianOperator, new_index: Ints | None = None
    ) -> LaplacianOperator:
        """Return the whole graph's Laplacian, in the same coordinates as that of the stand-in.

        If node i of this operand is another in `of_stand_in`, it is `new_index[i]`.
        """
        return of_stand_in

    def with_graph(self, replace: Callable[[Graph, EdgeList], Graph]) -> Self:
        """Multiply by `replace(graph, stand_in)` in place of a graph that is never formed.

        This must come before any other operation. If nothing is replaced, `self` comes back.
        """
        return self

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        """`function` of each item, where the calls gain by sharing their products."""
        return [function(item) for item in items]

    def rescaled(self, exponent: int) -> Self:
        """This operand with every weight divided by 2**exponent."""
        return self.in_units_of(rescaled(self.stand_in, exponent))

    def in_units_of(self, stand_in: EdgeList) -> Self:
        """Change to the units of `stand_in`, which is a multiple of this operand's own."""
        return self._with_stand_in(stand_in)

    def renumbered(self, new_index: Ints | None, n_nodes: int | None = None) -> Self:
        """Move node i to `new_index[i]`.

        With `n_nodes`, several may merge into one, and the edges between those are dropped.
        """
        if new_index is None:
            return self
        return self._with_stand_in(_renumber_and_merge(self.stand_in, new_index, n_nodes))

    def joined(self, ties: EdgeList) -> Self:
        """Add the edges of `ties`, which may have further nodes."""
        return self._with_stand_in(ties.joined(self.stand_in))

    def around(self, nodes: Mask) -> Self:
        """An operand that keeps at least the edges between these nodes and the others."""
        crosses = nodes[self.stand_in.u] != nodes[self.stand_in.v]
        return self._with_stand_in(self.stand_in.take(crosses))

    def _with_stand_in(self, stand_in: EdgeList) -> Self:
        changed = copy(self)
        changed.stand_in = stand_in
        return changed


class _Unformed(Operand):
    """Keeps an unformed graph in step with the numbering and the units of its stand-in.

    The graph itself never changes. Its products are multiplied by `factor`, its node i stands at
    `new_index[i]`, and the edges that were joined to it are listed in `ties`.
    """

    is_exact = False

    def __init__(self, graph: Graph, stand_in: StandIn) -> None:
        self.stand_in = stand_in.edges
        self.rate = stand_in.rate
        self.graph = graph
        self.factor = 1 / graph.scale
        self.n_edges = graph.n_edges
        self.product_cost = graph.product_cost
        self.product_error = graph.product_error
        self.new_index: Ints = np.arange(graph.n_nodes)
        self.ties = concatenated(graph.n_nodes, [])

    @property
    def degrees(self) -> Floats:
        return self.factor * self.graph.degrees[np.argsort(self.new_index)]

    @property
    def gram_diagonal(self) -> Floats | None:
        diagonal = self.graph.gram_diagonal
        return None if diagonal is None else self.factor * diagonal[np.argsort(self.new_index)]

    def formed(self, among: Mask | None = None) -> EdgeList:
        edges = self.graph.formed(None if among is None else among[self.new_index])
        weights = edges.weights * self.graph.scale * self.factor
        return edges.reweighted(weights).renumbered(self.new_index)

    def laplacian(
        self, of_stand_in: LaplacianOperator, new_index: Ints | None = None
    ) -> LaplacianOperator:
        return _UnformedLaplacian(self.renumbered(new_index), of_stand_in.coordinates)

    def with_graph(self, replace: Callable[[Graph, EdgeList], Graph]) -> Self:
        graph = replace(self.graph, self.stand_in)
        if graph is self.graph:
            return self
        return type(self)(graph, StandIn(self.stand_in, self.rate))

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        return self.graph.side_by_side(function, items)

    def in_units_of(self, stand_in: EdgeList) -> Self:
        changed = self._with_stand_in(stand_in)
        heaviest_before = float(self.stand_in.weight_range[1])
        heaviest_after = float(stand_in.weight_range[1])
        changed.factor = heaviest_after / (heaviest_before / self.factor)
        changed.ties = self.ties.reweighted(self.ties.weights / self.factor * changed.factor)
        return changed

    def renumbered(self, new_index: Ints | None, n_nodes: int | None = None) -> Self:
        changed = super().renumbered(new_index, n_nodes)
        if new_index is not None:
            changed.new_index = new_index[self.new_index]
            changed.ties = _renumber_and_merge(self.ties, new_index, n_nodes)
        return changed

    def joined(self, ties: EdgeList) -> Self:
        changed = super().joined(ties)
        changed.ties = ties.joined(self.ties)
        return changed


def _renumber_and_merge(edges: EdgeList, new_index: Ints, n_nodes: int | None) -> EdgeList:
    edges = edges.renumbered(new_index, n_nodes=n_nodes)
    return edges if n_nodes is None else edges.take(edges.u != edges.v)


class _UnformedLaplacian(LaplacianOperator):
    """Adds the product with an unformed graph to the product with the ties that it was given."""

    def __init__(self, operand: _Unformed, coordinates: Coordinates) -> None:
        self.coordinates = coordinates
        self.cost = operand.product_cost
        self._graph = operand.graph
        self._ties = Laplacian(operand.ties, coordinates)
        self._paths, self._rows = coordinates.anchor_paths(operand.new_index)
        count = len(self._rows)
        self._scatter = sparse.csr_array(
            (np.full(count, operand.factor), (self._rows, np.arange(count))),
            shape=(len(coordinates.node_of_row), count),
        )

    def multiply_lifted(self, lifted: Panel, currents: Panel) -> None:
        self._ties.multiply_lifted(lifted, currents)
        potentials = self._paths, lifted.take(self._rows, axis=0)
        currents += self._scatter @ product(self._graph, potentials)

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item], work: int | None = None
    ) -> list[Outcome]:
        return self._graph.side_by_side(function, items)
