"""A graph, a Laplacian or an SDDM matrix, as a graph and what its diagonal has to spare."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._connectivity import any_forest
from .._convert.matrices import is_matrix, is_signed_like_laplacian, read_signed, round_off
from .._forms import read_form
from .._incidence import Incidence
from .._types import Floats, GraphLike


class Equations(NamedTuple):
    """The matrix is the graph's Laplacian plus `diag(excess + defect)`."""

    graph: Incidence
    excess: Floats | None = None
    defect: Floats | None = None  # At the level of round-off, and of either sign.


def read_equations(G: GraphLike, weight: Hashable | None) -> Equations:
    """An adjacency matrix has no negative entries, so it cannot be taken for the other two."""
    if is_matrix(G) and weight is not None and is_signed_like_laplacian(G):
        return read_matrix(G)
    return Equations(read_form(G, weight).incidence)


def read_matrix(matrix: Any) -> Equations:
    edges, diagonal = read_signed(matrix)
    graph = Incidence(edges)
    surplus, degrees = diagonal - graph._degrees, graph._degrees
    if (short := ~(surplus >= -round_off(matrix) * degrees) | np.isinf(diagonal)).any():
        row = int(short.argmax())
        raise ValueError(
            f"row {row} has {diagonal[row]:g} on the diagonal against {-degrees[row]:g} beside it, "
            "so this is neither a Laplacian nor diagonally dominant; for a normalised Laplacian "
            "solve with D - A and scale b and x by the square roots of the degrees"
        )
    if not surplus.any():
        return Equations(graph)
    eps = float(np.finfo(matrix.dtype).eps) if matrix.dtype.kind == "f" else 0.0
    terms = 4.0 + graph._neighbour_counts()
    noise = np.minimum(terms * eps / 2, round_off(matrix)) * degrees
    if (surplus < -noise).any():  # The matrix has been through coarser arithmetic than its own.
        noise = round_off(matrix) * degrees
    excess = np.where(surplus > noise, surplus, 0.0)
    if not excess.any():
        return Equations(graph)
    component = any_forest(graph).component
    is_grounded = np.bincount(component, excess)[component] > 0
    return Equations(graph, excess, (surplus - excess) * is_grounded)
