"""Setting up the preconditioner of each strategy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graph.coordinates import Coordinates, Laplacian
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints
from .approximate_cholesky import ApproximateCholesky
from .cholesky import Cholesky, Envelope
from .components import Components
from .conjugate_gradient import NotDefinite
from .cost_model import MAX_FACTOR_ENTRIES, widest_worth_factoring
from .diagonal import Diagonal
from .fill import Fill
from .grounded import GroundedMatrix, Inverse
from .loosened import LOOSE_FLOATING_RATIO, LoosenedInverse
from .multigrid import Multigrid
from .pyamg_solver import PyamgInverse, graph_solver
from .reordering import SAME_ORDER, Reordering
from .sparse_factor import SparseFactor

# The name of a preconditioner, or the user's function that builds one from a matrix.
Strategy = str | Callable[[Any], Any]
Sparsify = Callable[[EdgeList], EdgeList]

# An envelope counts as full if it covers this share of the triangle. Graphs with hubs, whose sparse
# factors are far smaller, stay below two thirds.
_FULL_ENVELOPE = 0.75
# A pivot that subtraction leaves below this share of its diagonal entry may be round-off alone.
_LEAST_PIVOT = 1e-13


@dataclass
class Builder:
    """Builds preconditioners for a graph's Laplacian plus `diag(excess)`.

    What they share, such as the order of the nodes and the matrix, is computed on first use.
    Weights and excesses may be negative. Multigrid and the exact factors take them as they are. The
    strategies that need a true graph get the positive ones alone, whose matrix is no smaller.

    `is_rough` is for solves to a few digits, which keep the order of the nodes. With `has_ground`,
    the last node is the ground, and stays last.
    """

    graph: EdgeList
    coordinates: Coordinates
    components: Components
    sparsify: Sparsify
    excess: Floats | float = 0.0
    is_rough: bool = False
    has_ground: bool = False

    @cached_property
    def is_signed(self) -> bool:
        return self.graph.is_signed or bool(np.any(self.excess < 0))

    @cached_property
    def order(self) -> Reordering:
        if self.is_rough:
            return SAME_ORDER
        movable = self.graph.n_nodes - 1 if self.has_ground else self.graph.n_nodes
        return Reordering(breadth_first_permutation(self.graph, movable))

    @cached_property
    def laplacian(self) -> Laplacian:
        """The graph's Laplacian, in the inner order of the nodes."""
        order = self.order
        return Laplacian(order.of_graph(self.graph), order.of_coordinates(self.coordinates))

    @cached_property
    def matrix(self) -> GroundedMatrix:
        """The matrix to precondition, in the inner order of the nodes."""
        return self._grounded(self.laplacian, self._inner_excess)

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
        """The shape of a sparse factor, or None if that would be too large."""
        # An expander fills in under any order, and finding that out would take the longest of all.
        envelope = self.envelope
        is_full = envelope and envelope.entries > _FULL_ENVELOPE * self.graph.n_nodes**2 / 2
        if is_full and self.coordinates.is_flat:
            return None
        return Fill.of(self._loose_matrix)

    @property
    def known_fill(self) -> Fill | None:
        """`fill` if it has been counted, which is costly, and otherwise None."""
        return vars(self).get("fill")

    def inherit(self, earlier: "Builder") -> None:
        """Take over what has been found out about a graph with the same edges."""
        if "order" in vars(earlier):
            self.order = earlier.order
        if vars(earlier).get("envelope", False) is None:
            self.envelope = None
        fill = earlier.known_fill
        if fill is not None and fill.fits(self._loose_matrix):
            self.fill = fill
        elif fill is None and "fill" in vars(earlier):
            self.fill = None

    def build(self, strategy: Strategy, peels: bool) -> Inverse:
        """Set up the strategy's preconditioner, which acts in the callers' order of the nodes.

        With `peels`, "diagonal" first eliminates trees and chains.
        """
        if strategy == "diagonal":
            return self._diagonal(peels)
        return self.order.of_inverse(self._build_in_inner_order(strategy))

    def _grounded(self, laplacian: Laplacian, excess: Floats | float = 0.0) -> GroundedMatrix:
        matrix = GroundedMatrix.of(laplacian, excess)
        return matrix.without_last_node() if self.has_ground else matrix

    @property
    def _inner_excess(self) -> Floats | float:
        return self.excess if isinstance(self.excess, float) else self.order.inward(self.excess)

    @cached_property
    def _loosened(self) -> tuple[Coordinates, Ints | None]:
        """Coordinates for the factors that never subtract, and the anchors that those lack."""
        coordinates = self.laplacian.coordinates
        if coordinates.is_flat:
            return coordinates, None
        return coordinates.loosened(LOOSE_FLOATING_RATIO)

    @cached_property
    def _loose_matrix(self) -> GroundedMatrix:
        coordinates, lost_anchors = self._loosened
        if lost_anchors is None:
            return self.matrix
        return self._grounded(Laplacian(self.laplacian.graph, coordinates))

    def _in_own_coordinates(self, factor: Inverse) -> Inverse:
        _, lost_anchors = self._loosened
        return factor if lost_anchors is None else LoosenedInverse(factor, lost_anchors)

    def _diagonal(self, peels: bool) -> Diagonal:
        is_root = self.coordinates.is_root
        if self.coordinates.is_flat:
            peels = peels and not self.is_signed
            return Diagonal(self.graph, self.components, is_root, self.excess, peels)
        # Trees and chains do not show in anchored coordinates, so the residual is only scaled.
        no_edges = self.graph.take(slice(0))
        no_roots = np.zeros_like(is_root)
        diagonal = self.order.outward(self.matrix.diagonal)
        return Diagonal(no_edges, self.components, no_roots, diagonal, peels=False)

    def _build_in_inner_order(self, strategy: Strategy) -> Inverse:
        laplacian = self.laplacian
        if strategy == "sparsifier":
            sample = self.sparsify(laplacian.graph.positive_part)
            multigrid = Multigrid.of(Laplacian(sample, laplacian.coordinates))
            multigrid.summary += f", on {sample.n_edges:,} edges"
            return multigrid
        if strategy == "multigrid":
            return Multigrid(self.matrix, self.is_rough)
        if strategy == "cholesky":
            return self._exact_factor()
        if strategy == "elimination":
            return self._approximate_factor()
        return PyamgInverse(self.matrix, strategy if callable(strategy) else graph_solver)

    def _approximate_factor(self) -> Inverse:
        if self.is_signed:
            positive = Laplacian(self.laplacian.graph.positive_part, self._loosened[0])
            matrix = GroundedMatrix.of(positive, np.maximum(self._inner_excess, 0))
        else:
            matrix = self._loose_matrix
        return self._in_own_coordinates(ApproximateCholesky(matrix))

    def _exact_factor(self) -> Inverse:
        """Return a sparse factor, or an envelope factor if that is quicker and as exact."""
        fill = self.known_fill
        if fill is None and (self.envelope is None or not self.coordinates.is_flat):
            fill = self.fill
        if fill is not None:
            factor = SparseFactor(fill, self._loose_matrix)
            self._check_pivots(factor.pivots, self._loose_matrix.diagonal[fill.order])
            return self._in_own_coordinates(factor)

        envelope = self.envelope or Envelope.narrow(self.matrix)
        assert envelope is not None
        if envelope.entries > MAX_FACTOR_ENTRIES:
            raise ValueError(
                f"an exact factor would have {envelope.entries:,} entries, more than the limit of "
                f'{MAX_FACTOR_ENTRIES:,}; pass strategy="elimination" or "auto"'
            )
        cholesky = Cholesky(envelope)
        self._check_pivots(cholesky.pivots, self.matrix.diagonal[envelope.order])
        return cholesky

    def _check_pivots(self, pivots: Floats, diagonal: Floats) -> None:
        if self.is_signed and not (pivots > _LEAST_PIVOT * diagonal).all():
            raise NotDefinite
