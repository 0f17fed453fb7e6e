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
from .lockstep import in_lockstep, product
from .scaling import rescaled


class Operand:
    """An edge list, which is its own stand-in. Operations return a new operand."""

    is_exact = True
    product_error = 0.0

    def __init__(self, stand_in: EdgeList) -> None:
        self.stand_in, self.product_cost, self.rate = stand_in, stand_in.n_edges, math.inf

    @staticmethod
    def of(graph: Graph, stand_in: StandIn) -> "Operand":
        return Operand(stand_in.edges) if stand_in.rate == math.inf else _Unformed(graph, stand_in)

    @property
    def degrees(self) -> Floats:
        """This and `formed` are for a numbering that merges no nodes."""
        return self.stand_in.degrees

    @property
    def gram_diagonal(self) -> Floats | None:
        return None

    def formed(self, among: Mask | None = None) -> EdgeList:
        return self.stand_in.formed(among)

    def laplacian(self, of_stand_in: LaplacianOperator) -> LaplacianOperator:
        """That of the whole graph, in the same coordinates."""
        return of_stand_in

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        """`function` of each item, where the calls gain by sharing their products."""
        return [function(item) for item in items]

    def rescaled(self, exponent: int) -> Self:
        """Every weight divided by 2**exponent."""
        return self.in_units_of(rescaled(self.stand_in, exponent))

    def in_units_of(self, stand_in: EdgeList) -> Self:
        """`stand_in` is this one's, with all its weights multiplied by one factor."""
        return self._with(stand_in)

    def renumbered(self, new_index: Ints | None, n_nodes: int | None = None) -> Self:
        """With node i at `new_index[i]`. If they merge into `n_nodes`, the edges within go."""
        return self if new_index is None else self._with(_moved(self.stand_in, new_index, n_nodes))

    def joined(self, ties: EdgeList) -> Self:
        """With these edges too, on their nodes, which may be more."""
        return self._with(ties.joined(self.stand_in))

    def around(self, nodes: Mask) -> Self:
        """With at least the edges between these nodes and the others."""
        return self._with(self.stand_in.take(nodes[self.stand_in.u] != nodes[self.stand_in.v]))

    def _with(self, stand_in: EdgeList) -> Self:
        changed = copy(self)
        changed.stand_in = stand_in
        return changed


class _Unformed(Operand):
    """Keeps a graph in step with the numbering and the units of its stand-in."""

    is_exact = False

    def __init__(self, graph: Graph, stand_in: StandIn) -> None:
        self.stand_in, self.product_cost = stand_in.edges, graph.product_cost
        self.rate, self.graph, self.factor = stand_in.rate, graph, 1 / graph.scale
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

    def laplacian(self, of_stand_in: LaplacianOperator) -> LaplacianOperator:
        return _UnformedLaplacian(self, of_stand_in.coordinates)

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> list[Outcome]:
        return in_lockstep(self.graph, function, items)

    def in_units_of(self, stand_in: EdgeList) -> Self:
        changed = self._with(stand_in)
        before, after = (float(each.weight_range[1]) for each in (self.stand_in, stand_in))
        changed.factor = after / (before / self.factor)
        changed.ties = self.ties.reweighted(self.ties.weights / self.factor * changed.factor)
        return changed

    def renumbered(self, new_index: Ints | None, n_nodes: int | None = None) -> Self:
        changed = super().renumbered(new_index, n_nodes)
        if new_index is not None:
            changed.new_index = new_index[self.new_index]
            changed.ties = _moved(self.ties, new_index, n_nodes)
        return changed

    def joined(self, ties: EdgeList) -> Self:
        changed = super().joined(ties)
        changed.ties = ties.joined(self.ties)
        return changed


def _moved(edges: EdgeList, new_index: Ints, n_nodes: int | None) -> EdgeList:
    edges = edges.renumbered(new_index, n_nodes=n_nodes)
    return edges if n_nodes is None else edges.take(edges.u != edges.v)


class _UnformedLaplacian(LaplacianOperator):
    def __init__(self, operand: _Unformed, coordinates: Coordinates) -> None:
        self.coordinates, self.cost, self._graph = coordinates, operand.product_cost, operand.graph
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
        return in_lockstep(self._graph, function, items)
