"""The Green's function: the inverse of a Laplacian with some node of each component grounded."""

from abc import ABC, abstractmethod
from contextlib import suppress

import numpy as np
from scipy import linalg

from .._graph.edge_list import EdgeList
from .._kernels.lanes import LANES, new_panel
from .._kernels.threads import parallel_map
from .._linalg.equations import Equations
from .._linalg.laplacian_solver import LaplacianSolver
from .._linalg.right_hand_sides import Fixed
from .._scores.exact import DENSE_INVERSE_NODES
from .._solver.builder import Strategy
from .._solver.coordinates import Coordinates, Laplacian, PlainCoordinates
from .._solver.grounded import GroundedMatrix
from .._solver.sparse_factor import Fill, SparseFactor
from .._utils.caching import cached_property
from .._utils.types import Floats, Ints

GREEN_ACCURACY = 1e-11  # Relative, of iterative solves.
# A factor's round-off leaks current to the ground. It is used if that changes no voltage by more.
_MOST_LEAK = 1e-9
_MOST_CANCELLED = 1e6  # The most that a resistance may be below the entries that it is made of.
_ENTRIES_AT_ONCE = 2**22
# Tuned: `python -m benchmarks --only backend`.
_DENSE_SPEED = 40  # Multiplications of LAPACK, in the time of one of a sparse factor.
_DENSE_FROM, _ALWAYS_DENSE = 12, 300  # Edges a node, and nodes: no sparse factor is then tried.


class Green(ABC):
    """Weights must be in the middle of float64's range."""

    def __init__(self, graph: EdgeList, roots: Ints) -> None:
        self.graph, self._roots = graph, roots

    @abstractmethod
    def times(self, currents: Floats) -> Floats:
        """The potentials for each column of currents, which leave at the roots."""

    def rows(self, nodes: Ints) -> Floats:
        out, n = np.empty((len(nodes), self.graph.n_nodes)), self.graph.n_nodes
        for block in self.blocks(len(nodes)):
            currents = np.zeros((n, len(nodes[block])))
            currents[nodes[block], np.arange(currents.shape[1])] = 1
            out[block] = self.times(currents).T
        return out

    def diagonal(self) -> Floats:
        nodes = np.arange(self.graph.n_nodes)
        return np.concatenate(
            [
                self.rows(nodes[block])[:, block].diagonal().copy()
                for block in self.blocks(len(nodes))
            ]
        )

    def is_tight(self) -> bool:
        """With the roots at one volt, every node must be at one volt."""
        graph, volts = self.graph, np.zeros(self.graph.n_nodes)
        volts[self._roots] = 1
        ends, others = np.append(graph.u, graph.v), np.append(graph.v, graph.u)
        inflow = np.bincount(ends, np.tile(graph.weights, 2) * volts[others], len(volts)).astype(
            float
        )
        return bool(np.abs(self.times(inflow[:, None])[:, 0] + volts - 1).max() <= _MOST_LEAK)

    def blocks(self, count: int) -> list[slice]:
        step = max(_ENTRIES_AT_ONCE // self.graph.n_nodes // LANES, 2) * LANES
        return [slice(first, first + step) for first in range(0, count, step)]


class _Iterative(Green):
    def __init__(self, graph: EdgeList, roots: Ints, strategy: Strategy) -> None:
        super().__init__(graph, roots)
        self._solver = LaplacianSolver(Equations(graph, Fixed(roots)), strategy=strategy)

    def times(self, currents: Floats) -> Floats:
        return self._solver._solve(currents, GREEN_ACCURACY)


class _Dense(Green):
    def __init__(self, graph: EdgeList, roots: Ints) -> None:
        super().__init__(graph, roots)
        matrix = np.zeros((graph.n_nodes, graph.n_nodes), order="F")
        np.subtract.at(
            matrix, (np.maximum(graph.u, graph.v), np.minimum(graph.u, graph.v)), graph.weights
        )
        np.fill_diagonal(matrix, graph.degrees)
        matrix[roots], matrix[:, roots], matrix[roots, roots] = 0, 0, 1
        self._lower, has_failed = linalg.lapack.dpotrf(matrix, lower=1, clean=0, overwrite_a=1)
        if has_failed:
            raise ArithmeticError

    def times(self, currents: Floats) -> Floats:
        potentials = linalg.lapack.dpotrs(self._lower, currents, lower=1)[0]
        potentials[self._roots] = 0
        return potentials

    def rows(self, nodes: Ints) -> Floats:
        return super().rows(nodes) if 4 * len(nodes) < len(self._lower) else self._inverse[nodes]

    def diagonal(self) -> Floats:
        inverse = linalg.lapack.dtrtri(self._lower, lower=1)[0]
        inverse[self._roots] = 0
        return np.einsum("ij,ij->j", inverse, inverse)

    @cached_property
    def _inverse(self) -> Floats:
        upper = linalg.lapack.dpotri(self._lower, lower=1)[0].T
        upper[self._roots] = 0
        return upper + np.triu(upper, 1).T


class SparseGreen(Green):
    def __init__(self, graph: EdgeList, roots: Ints, fill: Fill) -> None:
        super().__init__(graph, roots)
        self._factor, self._entries = SparseFactor(fill, graph.n_nodes), fill.entries

    def times(self, currents: Floats) -> Floats:
        out, width = np.empty(currents.shape), currents.shape[1]

        def solve(firsts: range) -> None:
            substitute, panel = self._factor.operator(), new_panel(len(out))
            for first in firsts:
                panel[:, : width - first] = currents[:, first : first + LANES]
                substitute(panel, panel)
                out[:, first : first + LANES] = panel[:, : width - first]

        halves = range(0, width, 2 * LANES), range(LANES, width, 2 * LANES)
        parallel_map(solve, halves[: 1 + (width > LANES)], self._entries * width // LANES)
        return out

    def diagonal(self) -> Floats:
        return self._factor.selected_inverse(self.graph.u[:0], self.graph.v[:0])[0]

    def edge_resistances(self) -> Floats | None:
        """None if too many digits cancel."""
        diagonal, between = self._factor.selected_inverse(self.graph.u, self.graph.v)
        terms = diagonal[self.graph.u] + diagonal[self.graph.v]
        resistances = terms - 2 * between
        return resistances if (resistances * _MOST_CANCELLED > terms).all() else None


def sparse_green(
    graph: EdgeList, most_work: float = np.inf, roots: Ints | None = None
) -> SparseGreen | None:
    """None if it would take more multiplications than that or than a dense one, or lose digits."""
    n, roots = graph.n_nodes, _roots(graph) if roots is None else roots
    if n <= DENSE_INVERSE_NODES:
        if n <= _ALWAYS_DENSE or graph.n_edges > _DENSE_FROM * n:
            return None
        most_work = min(most_work, n**3 / _DENSE_SPEED)
    diagonal = graph.degrees.copy()
    diagonal[roots] = 0
    fill = Fill.of(GroundedMatrix(Laplacian(graph, PlainCoordinates(n)).rows, diagonal))
    with suppress(ArithmeticError), np.errstate(all="ignore"):
        if fill is not None and fill.work <= most_work:
            return found if (found := SparseGreen(graph, roots, fill)).is_tight() else None
    return None


def green(graph: EdgeList, strategy: Strategy = "auto", roots: Ints | None = None) -> Green:
    """By a sparse factor, a dense one or iteration: the first that is quick, small and accurate."""
    roots = _roots(graph) if roots is None else roots
    if strategy == "auto" and (found := sparse_green(graph, roots=roots)) is not None:
        return found
    with suppress(ArithmeticError), np.errstate(all="ignore"):
        is_small = strategy == "auto" and graph.n_nodes <= DENSE_INVERSE_NODES
        if is_small and (dense := _Dense(graph, roots)).is_tight():
            return dense
    return _Iterative(graph, roots, strategy)


def centred_energies(inverse: Green, masses: Floats) -> Floats:
    """Of a unit current into each node of a connected graph, which leaves as the masses lie."""
    shares = masses / masses.sum()
    potentials = inverse.times(shares[:, None])[:, 0]
    return np.maximum(inverse.diagonal() - 2 * potentials + shares @ potentials, 0)


def _roots(graph: EdgeList) -> Ints:
    return np.flatnonzero(Coordinates(graph).is_root)
