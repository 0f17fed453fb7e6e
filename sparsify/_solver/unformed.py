"""The Laplacian of a graph that is never formed, for iterations that a stand-in preconditions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from .._graph.edge_list import EdgeList
from .._graph.unformed.base import UnformedGraph
from .._graph.unformed.lockstep import in_lockstep, product
from .._utils.types import Floats, Ints, Mask, Panel
from .coordinates import Coordinates, LaplacianOperator

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class WholeGraph(NamedTuple):
    """An unformed graph, kept in step with the numbering and the units of its stand-in.

    Node i is node `new_index[i]` there, which may merge nodes. `factor` multiplies the weights.
    """

    graph: UnformedGraph
    new_index: Ints
    factor: float

    @classmethod
    def of(cls, graph: UnformedGraph, factor: float = 1.0) -> "WholeGraph":
        return cls(graph, np.arange(graph.n_nodes), factor)

    def renumbered(self, new_index: Ints | None) -> "WholeGraph":
        return self if new_index is None else self._replace(new_index=new_index[self.new_index])

    def rescaled(self, exponent: int) -> "WholeGraph":
        """Every weight divided by 2**exponent."""
        return self._replace(factor=float(np.ldexp(self.factor, -exponent)))

    @property
    def degrees(self) -> Floats:
        """This and what follows are for a numbering that merges no nodes."""
        return self.factor * self.graph.degrees[np.argsort(self.new_index)]

    def multiply(self, columns: Floats) -> Floats:
        """The Laplacian times plain potentials, in one pass."""
        out = np.empty(columns.shape)
        out[self.new_index] = self.factor * self.graph.multiply_columns(columns[self.new_index])
        return out

    def formed(self, among: Mask | None = None) -> EdgeList:
        edges = self.graph.formed(None if among is None else among[self.new_index])
        weights = edges.weights * self.graph.scale * self.factor
        return edges.reweighted(weights).renumbered(self.new_index)


class UnformedLaplacian(LaplacianOperator):
    """Each product is a pass. `extra` is the Laplacian of any further edges."""

    def __init__(
        self, whole: WholeGraph, coordinates: Coordinates, extra: LaplacianOperator | None = None
    ) -> None:
        self.coordinates, self.cost = coordinates, whole.graph.product_cost
        self._graph, self._extra = whole.graph, extra
        self._paths, self._rows = coordinates.anchor_paths(whole.new_index)
        count = len(self._rows)
        self._scatter = sparse.csr_array(
            (np.full(count, whole.factor), (self._rows, np.arange(count))),
            shape=(len(coordinates.node_of_row), count),
        )

    def multiply_lifted(self, lifted: Panel, currents: Panel) -> None:
        own = self._scatter @ product(self._graph, (self._paths, lifted.take(self._rows, axis=0)))
        if self._extra is None:
            currents[:] = own
        else:
            self._extra.multiply_lifted(lifted, currents)
            currents += own

    def side_by_side(
        self, function: Callable[[Item], Outcome], items: Sequence[Item], work: int | None = None
    ) -> list[Outcome]:
        return in_lockstep(self._graph, function, items)
