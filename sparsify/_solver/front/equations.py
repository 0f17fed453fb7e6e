"""A graph or a symmetric matrix, as a graph and what the diagonal has to spare.

An entry off the diagonal is minus the weight of an edge, so a positive one is a negative weight.
The sum of a row is an edge to the ground, which may be negative too.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._graph.base import Graph
from ..._graph.connectivity import any_forest
from ..._graph.edge_list import EdgeList
from ..._graph.passes import Passes
from ..._io.objects.diagnoses import OTHER_SYSTEMS
from ..._io.objects.matrices import (
    check_square,
    is_matrix,
    read_signed,
    round_off,
)
from ..._io.objects.square_frames import LabelledMatrix, is_square_frame, labelled_matrix
from ..._runtime.arrays import is_tensor
from ..._runtime.types import Floats, GraphLike
from ..._runtime.warning import warn
from ..._sparsifier.stand_ins import operand_of
from ..._unformed.forms import open_graph
from ..builder import Strategy
from ..system import System
from .columns import ColumnSolver
from .right_hand_sides import Fixed, read_fixed
from .twins import TwinSolver, with_twins


class Equations(NamedTuple):
    """The matrix is the graph's Laplacian plus `diag(excess + defect)`."""

    graph: Graph
    fixed: Fixed
    excess: Floats | None = None
    defect: Floats | None = None  # It is at the level of round-off, and of either sign.
    ignores_diagonal: bool = False  # A matrix with a diagonal was read as an adjacency matrix.

    @property
    def row_sums(self) -> Floats | None:
        """The excess with the defect, or None if the matrix is a Laplacian."""
        if self.excess is None or self.defect is None:
            return self.excess
        return self.excess + self.defect

    @property
    def labels(self) -> Sequence[Hashable]:
        return self.graph.labels

    @property
    def edges_in_words(self) -> str:
        return self.graph.edges_in_words

    def solver(self, strategy: Strategy = "auto", earlier: System | None = None) -> ColumnSolver:
        # Any stand-in serves, and a fixed one makes solves repeatable.
        operand = operand_of(self.graph, np.random.default_rng(0))
        return ColumnSolver(
            operand, strategy, self.excess, self.fixed.indices, self.defect, earlier
        )


class TwinEquations(NamedTuple):
    """The user's labels and fixed nodes, and the doubled equations that are solved behind them."""

    labels: Sequence[Hashable]
    fixed: Fixed
    doubled: Equations
    ignores_diagonal: bool = False

    @property
    def edges_in_words(self) -> str:
        return f"{self.doubled.graph.n_edges // 2:,}"

    def solver(self, strategy: Strategy = "auto", earlier: System | None = None) -> TwinSolver:
        return TwinSolver(self.doubled.solver(strategy, earlier), len(self.labels))


def system_in(G: GraphLike, weight: Hashable | None) -> LabelledMatrix | None:
    """Return `G` as a matrix if that is the system itself, and not an adjacency matrix.

    An adjacency matrix has no negative entries. A diagonal matrix counts as a system, since as a
    graph it would have no edges, and nothing to solve.
    """
    if weight is None or not _is_square(G, weight):
        return None
    labelled = labelled_matrix(G)
    matrix = labelled.entries
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        return None
    if sparse.issparse(matrix) and matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()  # This adds up repeated entries.
    # The first few rows nearly always settle it, which spares two passes over all entries.
    starts_negative = sparse.issparse(matrix) and (matrix.data[:100] < 0).any()
    if starts_negative and (matrix[:8, :8].diagonal() > 0).any():
        return labelled
    entries = matrix.data if sparse.issparse(matrix) else np.asarray(matrix)
    n_positive = np.count_nonzero(matrix.diagonal() > 0)
    if n_positive and ((entries < 0).any() or n_positive == np.count_nonzero(entries)):
        return labelled
    return None


def _is_square(G: GraphLike, weight: Hashable | None) -> bool:
    return is_matrix(G) or is_tensor(G) or is_square_frame(G, weight)


def read_equations(
    G: GraphLike, weight: Hashable | None, fixed: Any = None, passes: Passes | None = None
) -> Equations | TwinEquations:
    """Read a graph or the matrix of a system, whichever `G` is."""
    matrix = system_in(G, weight)
    if matrix is not None:
        return read_system(matrix, fixed)
    graph = open_graph(G, weight, passes or Passes(), streams_arrays=False).graph
    has_diagonal = _is_square(G, weight) and len(graph.loops.nodes) > 0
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


def read_system(labelled: LabelledMatrix, fixed: Any = None) -> Equations | TwinEquations:
    """Read a symmetric matrix. One that is dominant but has positive entries gets twin nodes."""
    graph, diagonal, fixed = _edges_and_diagonal(labelled, fixed)
    matrix = labelled.entries
    if graph.is_signed and _suits_twins(graph, diagonal, round_off(matrix)):
        both = Fixed(np.append(fixed.indices, fixed.indices + graph.n_nodes))
        doubled = _equations(with_twins(graph), np.tile(diagonal, 2), both, matrix)
        return TwinEquations(graph.labels, fixed, doubled)
    return _equations(graph, diagonal, fixed, matrix)


def _suits_twins(graph: EdgeList, diagonal: Floats, tolerance: float) -> bool:
    """Tell whether the diagonal is dominant, and not only because the positive entries are tiny."""
    sizes = _absolute_degrees(graph)
    is_dominant = (diagonal >= (1 - tolerance) * sizes).all()
    return bool(is_dominant and (graph.degrees < (1 - 2 * tolerance) * sizes).any())


def read_matrix(labelled: LabelledMatrix) -> Equations:
    """Read a symmetric matrix as it stands, with one node for each row."""
    return _equations(*_edges_and_diagonal(labelled, None), labelled.entries)


def _edges_and_diagonal(labelled: LabelledMatrix, fixed: Any) -> tuple[EdgeList, Floats, Fixed]:
    matrix, labels = labelled
    check_square(matrix)
    fixed = read_fixed(fixed, labels or range(matrix.shape[0]))
    edges, diagonal = read_signed(matrix, labels, fixed.indices)
    graph = EdgeList(edges, labels)
    _check_diagonal(graph, diagonal, fixed)
    return graph, diagonal, fixed


def _check_diagonal(graph: EdgeList, diagonal: Floats, fixed: Fixed) -> None:
    """Raise unless the diagonal is positive at each free node with edges, and nowhere negative."""
    if diagonal.min(initial=1) > 0:
        return
    is_invalid = (diagonal < 0) | ((diagonal == 0) & (graph.neighbour_counts() > 0))
    is_invalid[fixed.indices] = False
    if is_invalid.any():
        row = int(is_invalid.argmax())
        raise ValueError(
            f"row {graph.labels[row]!r} has {diagonal[row]:g} on the diagonal, so the matrix is "
            "indefinite; if it is an adjacency matrix, pass Incidence.from_adjacency(A), and if it "
            f"is another system's matrix, {OTHER_SYSTEMS}"
        )


def _equations(graph: EdgeList, diagonal: Floats, fixed: Fixed, matrix: Any) -> Equations:
    """Turn each row's sum into an excess, unless round-off in the user's `matrix` explains it."""
    precision = _precision(matrix)
    if graph.is_signed:
        graph = _without_strays(graph, 4 * precision * diagonal)
        precision *= 100  # Entries of both signs come from differences, which lose some digits.
    surplus = diagonal - graph.degrees
    if not surplus.any():
        return Equations(graph, fixed)
    sizes = _absolute_degrees(graph)
    terms = 4.0 + graph.neighbour_counts()
    noise = np.minimum(terms * precision / 2, round_off(matrix)) * sizes
    coarse_noise = round_off(matrix) * sizes
    if ((surplus < -noise) & (surplus >= -coarse_noise)).any():
        noise = coarse_noise  # The matrix has been through coarser arithmetic than its own.

    excess = np.where(np.abs(surplus) > noise, surplus, 0.0)
    if not excess.any():
        return Equations(graph, fixed)
    component = any_forest(graph).component
    is_grounded = np.bincount(component, excess != 0)[component] > 0
    return Equations(graph, fixed, excess, (surplus - excess) * is_grounded)


def _without_strays(graph: EdgeList, noise: Floats) -> EdgeList:
    """Drop the negative weights that are within the noise at both their ends.

    A right angle has a cotangent of zero, which comes out as round-off of either sign.
    """
    negative = np.flatnonzero(graph.weights < 0)
    limits = np.minimum(noise[graph.u[negative]], noise[graph.v[negative]])
    strays = negative[-graph.weights[negative] <= limits]
    return graph.take(np.delete(np.arange(graph.n_edges), strays)) if len(strays) else graph


def _absolute_degrees(graph: EdgeList) -> Floats:
    return graph.reweighted(np.abs(graph.weights)).degrees if graph.is_signed else graph.degrees


def _precision(matrix: Any) -> float:
    return float(np.finfo(matrix.dtype).eps) if matrix.dtype.kind == "f" else 0.0
