"""A graph, a Laplacian or an SDDM matrix, as a graph and what its diagonal has to spare."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._graph.base import Graph
from ..._graph.connectivity import any_forest
from ..._graph.edge_arrays import Edges
from ..._graph.edge_list import EdgeList
from ..._graph.passes import Passes
from ..._io.objects.diagnoses import OTHER_SYSTEMS
from ..._io.objects.matrices import (
    check_square,
    is_matrix,
    is_signed_like_laplacian,
    read_signed,
    round_off,
    split_clean_system,
)
from ..._io.objects.square_frames import LabelledMatrix, is_square_frame, labelled_matrix
from ..._runtime.arrays import is_tensor
from ..._runtime.types import Floats, GraphLike
from ..._runtime.warning import warn
from ..._sparsifier.stand_ins import operand_of
from ..._unformed.forms import open_graph
from ..builder import Strategy
from .columns import ColumnSolver
from .right_hand_sides import Fixed, read_fixed


class Equations(NamedTuple):
    """The matrix is the graph's Laplacian plus `diag(excess + defect)`."""

    graph: Graph
    fixed: Fixed
    excess: Floats | None = None
    defect: Floats | None = None  # It is at the level of round-off, and of either sign.
    ignores_diagonal: bool = False  # A matrix with a diagonal was read as an adjacency matrix.

    @property
    def labels(self) -> Sequence[Hashable]:
        return self.graph.labels

    @property
    def edges_in_words(self) -> str:
        return self.graph.edges_in_words

    def solver(self, strategy: Strategy = "auto") -> ColumnSolver:
        # Any stand-in serves, and a fixed one makes solves repeatable.
        operand = operand_of(self.graph, np.random.default_rng(0))
        return ColumnSolver(operand, strategy, self.excess, self.fixed.indices, self.defect)


def read_equations(
    G: GraphLike, weight: Hashable | None, fixed: Any = None, passes: Passes | None = None
) -> Equations:
    """Read a graph, a Laplacian or an SDDM matrix, whichever `G` is.

    An adjacency matrix has no negative entries, so it cannot be taken for the other two.
    """
    is_square = is_matrix(G) or is_tensor(G) or is_square_frame(G, weight)
    if is_square and weight is not None:
        matrix = labelled_matrix(G)
        split = _split_if_plainly_a_system(matrix.entries)
        if split or _is_system(matrix.entries):
            return read_matrix(matrix, fixed, split)
    graph = open_graph(G, weight, passes or Passes(), streams_arrays=False).graph
    has_diagonal = is_square and len(graph.loops.nodes) > 0
    if has_diagonal and weight is not None and _may_be_a_system(graph.loops.weights, graph.n_nodes):
        warn(
            "this matrix has no negative entry, so it was read as an adjacency matrix: the system "
            "is its graph's Laplacian, in which the diagonal plays no part. To solve M x = b "
            "itself, use LaplacianSolver.from_matrix(M); to accept this reading, set the diagonal "
            "to zero"
        )
    return Equations(graph, read_fixed(fixed, graph.labels), ignores_diagonal=has_diagonal)


def _may_be_a_system(loops: Floats, n_nodes: int) -> bool:
    """Tell whether the diagonal of a matrix without negative entries looks like a system's.

    A system's diagonal is positive throughout. So is a kernel's, but that is all ones.
    """
    return len(loops) == n_nodes and not np.allclose(loops, 1, rtol=1e-4)


def _split_if_plainly_a_system(matrix: Any) -> tuple[Edges, Floats] | None:
    """Return the edges and the diagonal, or None if in doubt. This spares `_is_system`'s passes."""
    if getattr(matrix, "format", None) not in ("csr", "csc") or matrix.dtype.kind not in "if":
        return None
    if not (matrix.data[:100] < 0).any():
        return None
    split = split_clean_system(matrix)
    if split is None:
        return None
    _, diagonal = split
    return split if diagonal.any() else None


def _is_system(matrix: Any) -> bool:
    """Tell whether the matrix is the system itself, and not an adjacency matrix.

    A diagonal matrix counts: as a graph it would have no edges, and nothing to solve.
    """
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        return False
    if is_signed_like_laplacian(matrix):
        return True
    positive = np.count_nonzero(matrix.diagonal() > 0)
    if positive == 0:
        return False
    if sparse.issparse(matrix) and matrix.format != "csr":
        matrix = matrix.tocsr()  # This adds up repeated entries.
    return positive == np.count_nonzero(matrix.data if sparse.issparse(matrix) else matrix)


def read_matrix(
    labelled: LabelledMatrix, fixed: Any = None, split: tuple[Edges, Floats] | None = None
) -> Equations:
    """Read a Laplacian or an SDDM matrix. `split` is its edges and diagonal, if they are known."""
    matrix, labels = labelled
    check_square(matrix)
    fixed = read_fixed(fixed, labels or range(matrix.shape[0]))
    edges, diagonal = split or read_signed(matrix, labels, fixed.indices)
    graph = EdgeList(edges, labels)
    surplus = diagonal - graph.degrees
    _check_dominance(graph, diagonal, surplus, round_off(matrix))
    if not surplus.any():
        return Equations(graph, fixed)

    excess = np.where(surplus > _noise_in_row_sums(matrix, graph, surplus), surplus, 0.0)
    if not excess.any():
        return Equations(graph, fixed)
    component = any_forest(graph).component
    is_grounded = np.bincount(component, excess)[component] > 0
    return Equations(graph, fixed, excess, (surplus - excess) * is_grounded)


def _check_dominance(graph: EdgeList, diagonal: Floats, surplus: Floats, tolerance: float) -> None:
    """Raise ValueError if a diagonal entry is not finite, or falls short of its node's degree."""
    degrees = graph.degrees
    is_invalid = ~(surplus >= -tolerance * degrees) | np.isinf(diagonal)  # NaN is invalid too.
    if not is_invalid.any():
        return
    row = int(is_invalid.argmax())
    if np.isfinite(diagonal[row]):
        cure = (
            "for a normalised Laplacian, solve with D - A for sqrt(degrees) * b, and multiply that "
            f"solution by sqrt(degrees); for any other system, {OTHER_SYSTEMS}"
        )
    else:
        cure = "make the diagonal finite, and give nodes of known value with fixed="
    raise ValueError(
        f"row {graph.labels[row]!r} has {diagonal[row]:g} on the diagonal against "
        f"{-degrees[row]:g} beside it, so this is neither a Laplacian nor diagonally dominant; "
        f"{cure}"
    )


def _noise_in_row_sums(matrix: Any, graph: EdgeList, surplus: Floats) -> Floats:
    """Return, for each row, how much of a surplus on the diagonal round-off could explain."""
    eps = float(np.finfo(matrix.dtype).eps) if matrix.dtype.kind == "f" else 0.0
    terms = 4.0 + graph.neighbour_counts()
    noise = np.minimum(terms * eps / 2, round_off(matrix)) * graph.degrees
    if (surplus < -noise).any():  # The matrix has been through coarser arithmetic than its own.
        return round_off(matrix) * graph.degrees
    return noise
