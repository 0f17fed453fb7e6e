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

# An envelope counts as full if it covers this share of the triangle. Graphs with hubs, whose sparse
# factors are far smaller, stay below two thirds.
_FULL_ENVELOPE = 0.75


@dataclass
class Builder:
    """Builds preconditioners for a graph's Laplacian plus `diag(excess)`.

    What they share, such as the order of the nodes and the matrix, is computed on first use.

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
        """The graph's Laplacian, in the inner order of the nodes."""
        order = self.order
        return Laplacian(order.of_graph(self.graph), order.of_coordinates(self.coordinates))

    @cached_property
    def matrix(self) -> GroundedMatrix:
        """The matrix to precondition, in the inner order of the nodes."""
        excess = self.excess
        if not isinstance(excess, float):
            excess = self.order.inward(excess)
        return GroundedMatrix.of(self.laplacian, excess)

    @property
    def inverse_diagonal(self) -> Floats:
        """The inverse of the matrix's diagonal, in the callers' order of the nodes."""
        return self.order.outward(self.matrix.inverse_diagonal)

    @cached_property
    def envelope(self) -> Envelope | None:
        """The shape of an envelope factor, or None if the graph is too wide to be worth one."""
        widest = widest_worth_factoring(self.graph.n_nodes, self.graph.n_edges)
        return Envelope.narrow(self.matrix, widest)

    @cached_property
    def fill(self) -> Fill | None:
        """The shape of a sparse factor, or None unless it is far smaller than the envelope."""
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
        """Set up the strategy's preconditioner, which acts in the callers' order of the nodes.

        With `peels`, "diagonal" first eliminates trees and chains.
        """
        if strategy == "diagonal":
            return self._diagonal(peels)
        return self.order.of_inverse(self._build_in_inner_order(strategy))

    def _diagonal(self, peels: bool) -> Diagonal:
        is_root = self.coordinates.is_root
        if self.coordinates.is_flat:
            return Diagonal(self.graph, self.components, is_root, self.excess, peels)
        # Trees and chains do not show in anchored coordinates, so the residual is only scaled.
        no_edges = self.graph.take(slice(0))
        no_roots = np.zeros_like(is_root)
        diagonal = self.order.outward(self.matrix.diagonal)
        return Diagonal(no_edges, self.components, no_roots, diagonal, peels=False)

    def _build_in_inner_order(self, strategy: Strategy) -> Inverse:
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
        if strategy == "elimination":
            if laplacian.coordinates.is_flat:
                return ApproximateCholesky(self.matrix)
            return LooseApproximateCholesky(laplacian)
        return PyamgInverse(self.matrix, strategy if callable(strategy) else graph_solver)

    def _exact_factor(self) -> Inverse:
        """Return a sparse factor if a good one is known, and otherwise an envelope factor."""
        # Counting a sparse factor's entries is costly, so it is done here only if there is no
        # narrow envelope. Otherwise `fill` is used only if it has been cached already.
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
