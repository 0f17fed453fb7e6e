"""The matrix that every preconditioner approximates the inverse of."""

from typing import Protocol

import numpy as np

from .._graph.coordinates import Laplacian, Operator
from .._graph.loops.adjacency import Adjacency, build_adjacency
from .._graph.loops.edges import weighted_degrees
from .._runtime.jit import frozen
from .._runtime.loops.panels import ratio
from .._runtime.types import Floats
from .loops.strength import drop_last_node


class GroundedMatrix:
    """`diag(diagonal)` less the adjacency matrix. A zero on the diagonal grounds that node.

    `grounding` is what the diagonal has beyond the degrees, which a difference would round away.
    """

    def __init__(self, rows: Adjacency, diagonal: Floats, grounding: Floats | float = 0.0) -> None:
        self.rows = rows
        self.diagonal = diagonal
        self.grounding = grounding
        self.size = len(diagonal)
        self.inverse_diagonal = ratio(1, diagonal)

    @classmethod
    def of(cls, laplacian: Laplacian, excess: Floats | float = 0.0) -> "GroundedMatrix":
        """Return the Laplacian plus `diag(excess)`, grounded at its roots.

        If the coordinates have anchors, return only the part of the Laplacian among siblings.
        """
        graph = laplacian.graph
        coordinates = laplacian.coordinates
        if coordinates.is_flat:
            return cls(laplacian.rows, ~coordinates.is_root * (graph.degrees + excess), excess)
        u, v, weights, grounding = coordinates.siblings(graph)
        inner = (u >= 0) & (v >= 0)
        edges = frozen(u[inner]), frozen(v[inner]), frozen(weights[inner])
        diagonal = weighted_degrees(*edges, grounding.copy())
        return cls(build_adjacency(graph.n_nodes, *edges), diagonal, grounding)

    def without_last_node(self) -> "GroundedMatrix":
        """Return the same matrix, given that the last node is grounded, with no edges to that node.

        A ground that is next to every node would look like a hub, and keep blocks from being apart.
        """
        indptr, indices, weights = self.rows
        kept = Adjacency(np.zeros_like(indptr), np.empty_like(indices), np.empty_like(weights))
        grounding = np.zeros(self.size) + self.grounding
        drop_last_node(*self.rows, tuple(kept), grounding)
        count = int(kept.indptr[-1])
        rows = Adjacency(kept.indptr, kept.indices[:count], kept.weights[:count])
        return GroundedMatrix(rows, self.diagonal, grounding)


class Inverse(Protocol):
    """A fixed, symmetric, positive definite approximation of a grounded matrix's inverse."""

    summary: str

    def operator(self, narrow: bool = False) -> Operator:
        """Return a function that applies it. Each thread needs its own, for the scratch space."""
