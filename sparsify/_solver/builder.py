"""Setting up the preconditioner of each strategy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graph.coordinates import Coordinates, Laplacian
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._runtime.caching import cached_property
from .._runtime.types import Floats
from .approximate_cholesky import ApproximateCholesky, LooseApproximateCholesky
from .cholesky import Cholesky, Envelope
from .components import Components
from .cost_model import ENVELOPE_OVER_SPARSE, MAX_FACTOR_ENTRIES, widest_worth_factoring
from .diagonal import Diagonal
from .grounded import GroundedMatrix, Inverse
from .multigrid import Multigrid
from .pyamg_solver import PyamgInverse, graph_solver
from .reordering import Reordering
from .sparse_factor import Fill, SparseFactor

# The name of a preconditioner, or the user's function that builds one from a matrix.
Strategy = str | Callable[[Any], Any]
Sparsify = Callable[[EdgeList], EdgeList]

# Of the triangle. Graphs with hubs, whose sparse factors are far smaller, stay below two thirds.
_FULL_ENVELOPE = 0.75


@dataclass
class Builder:
    """For a graph's Laplacian plus `diag(excess)`. Everything is built on first use.

    The first `movable` nodes may be reordered. `is_rough` is for solves to a few digits.
    """

    graph: EdgeList
    coordinates: Coordinates
    components: Components
    movable: int
    sparsify: Sparsify
    excess: Floats | float = 0.0
    is_rough: bool = False

    @cached_property
    def order(self) -> Reordering:
        return Reordering(breadth_first_permutation(self.graph, self.movable))

    @cached_property
    def laplacian(self) -> Laplacian:
        """In the inner order, as is `matrix`."""
        order = self.order
        return Laplacian(order.of_graph(self.graph), order.of_coordinates(self.coordinates))

    @cached_property
    def matrix(self) -> GroundedMatrix:
        excess = self.excess if isinstance(self.excess, float) else self.order.inward(self.excess)
        return GroundedMatrix.of(self.laplacian, excess)

    @property
    def inverse_diagonal(self) -> Floats:
        """In the callers' order."""
        return self.order.outward(self.matrix.inverse_diagonal)

    @cached_property
    def envelope(self) -> Envelope | None:
        widest = widest_worth_factoring(self.graph.n_nodes, self.graph.n_edges)
        return Envelope.narrow(self.matrix, widest)

    @cached_property
    def fill(self) -> Fill | None:
        """Of a sparse factor, if it is far smaller than the envelope."""
        if not self.coordinates.is_flat:  # The siblings' matrix leaves couplings out anyway.
            return None
        envelope = self.envelope
        # An expander fills in under any order, and finding that out would take the longest of all.
        if envelope is not None and envelope.entries > _FULL_ENVELOPE * self.graph.n_nodes**2 / 2:
            return None
        fill = Fill.of(self.matrix)
        if fill is None or envelope is None:
            return fill
        return fill if ENVELOPE_OVER_SPARSE * fill.entries < envelope.entries else None

    def build(self, strategy: Strategy, peels: bool) -> Inverse:
        """With `peels`, the diagonal comes after trees and chains are eliminated."""
        if strategy != "diagonal":
            return self.order.of_inverse(self._on_rows(strategy))
        graph, is_root, excess = self.graph, self.coordinates.is_root, self.excess
        if not self.coordinates.is_flat:  # Trees and chains do not show, so it only scales.
            graph, is_root = graph.take(slice(0)), np.zeros_like(is_root)
            excess, peels = self.order.outward(self.matrix.diagonal), False
        return Diagonal(graph, self.components, is_root, excess, peels)

    def _on_rows(self, strategy: Strategy) -> Inverse:
        laplacian = self.laplacian
        if strategy == "sparsifier":
            sample = self.sparsify(laplacian.graph)
            multigrid = Multigrid.of(Laplacian(sample, laplacian.coordinates))
            multigrid.summary += f", on {sample.n_edges:,} edges"
            return multigrid
        if strategy == "multigrid":
            return Multigrid(self.matrix, self.is_rough)
        if strategy == "cholesky":
            return self._exact_factor()
        if strategy != "elimination":
            return PyamgInverse(self.matrix, strategy if callable(strategy) else graph_solver)
        if laplacian.coordinates.is_flat:
            return ApproximateCholesky(self.matrix)
        return LooseApproximateCholesky(laplacian)

    def _exact_factor(self) -> Inverse:
        """A sparse one is counted here only if no other fits."""
        fill = self.fill if self.envelope is None else vars(self).get("fill")
        if fill is not None:
            return SparseFactor(fill, self.matrix.size)
        envelope = self.envelope or Envelope.narrow(self.matrix)
        assert envelope is not None
        if envelope.entries > MAX_FACTOR_ENTRIES:
            raise ValueError(
                f"an exact factor would have {envelope.entries:,} entries, more than the limit of "
                f'{MAX_FACTOR_ENTRIES:,}; pass strategy="elimination" or "auto"'
            )
        return Cholesky(envelope)
