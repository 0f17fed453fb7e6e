"""Setting up the preconditioner of each strategy."""

from collections.abc import Callable
from functools import cached_property

from .._graph.edge_list import EdgeList
from .approximate_cholesky import ApproximateCholesky, LooseApproximateCholesky
from .assembly import Assembly
from .cholesky import Cholesky, Envelope
from .components import Components
from .coordinates import Laplacian
from .cost_model import EDGES_PER_NODE, MAX_FACTOR_ENTRIES, widest_worth_factoring
from .diagonal import AnchoredDiagonal, Diagonal
from .grounded import GroundedMatrix, Inverse
from .multigrid import Multigrid


class Builder:
    """`sparsified` makes a sparsifier of a graph with a given number of edges."""

    def __init__(
        self, assembly: Assembly, sparsified: Callable[[EdgeList, int], EdgeList] | None
    ) -> None:
        self.assembly, self._sparsified = assembly, sparsified

    @cached_property
    def envelope(self) -> Envelope | None:
        graph = self.assembly.graph
        widest = widest_worth_factoring(graph.n_nodes, graph.n_edges)
        return Envelope.narrow(self.assembly.matrix, widest)

    def build(self, strategy: str, peels: bool = False) -> Inverse:
        """With `peels`, the diagonal comes after trees and chains are eliminated."""
        assembly, coordinates = self.assembly, self.assembly.coordinates
        if strategy != "diagonal":
            return assembly.order.of_inverse(self._on_rows(strategy))
        if not coordinates.is_flat:
            return AnchoredDiagonal(assembly.inverse_diagonal)
        components = Components(coordinates.component)
        return Diagonal(assembly.graph, components, coordinates.is_root, peels=peels)

    def _on_rows(self, strategy: str) -> Inverse:
        assembly, laplacian = self.assembly, self.assembly.laplacian
        if strategy == "sparsifier":
            assert self._sparsified is not None
            sample = self._sparsified(laplacian.graph, EDGES_PER_NODE * laplacian.graph.n_nodes)
            multigrid = Multigrid.of(Laplacian(sample, laplacian.coordinates))
            multigrid.summary += f", on {sample.n_edges:,} edges"
            return multigrid
        if strategy == "multigrid":
            return Multigrid(assembly.matrix)
        if strategy == "cholesky":
            return exact_factor(assembly.matrix, self.envelope)
        if laplacian.coordinates.is_flat:
            return ApproximateCholesky(assembly.matrix)
        return LooseApproximateCholesky(laplacian)


def exact_factor(matrix: GroundedMatrix, envelope: Envelope | None) -> Cholesky:
    envelope = envelope or Envelope.narrow(matrix)
    assert envelope is not None
    if envelope.entries > MAX_FACTOR_ENTRIES:
        raise ValueError(
            f"an exact factor would have {envelope.entries:,} entries, more than the limit of "
            f'{MAX_FACTOR_ENTRIES:,}; pass strategy="elimination" or "auto"'
        )
    return Cholesky(envelope)
