"""The Green's function: the inverse of a Laplacian with some node of each component grounded.

Its entries are sums of positive terms, and both factors compute them without subtracting, so each
is accurate whatever the weights. Differences of entries are not: use `dipole_rows` and
`edge_resistances` for those.
"""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from .._graph.coordinates import Coordinates, Laplacian, PlainCoordinates
from .._graph.edge_list import EdgeList
from .._runtime.caching import cached_property
from .._runtime.countdown import TO_ESTIMATE, Countdown
from .._runtime.lanes import LANES, new_panel
from .._runtime.threads import parallel_map
from .._runtime.types import Floats, Ints
from .._solver.builder import Strategy
from .._solver.dense_green import DenseGreen
from .._solver.fill import WIDEST_RATIO, Fill
from .._solver.front.equations import Equations
from .._solver.front.right_hand_sides import Fixed
from .._solver.grounded import GroundedMatrix
from .._solver.sparse_factor import SparseFactor
from .._sparsifier.scores.exact import DENSE_INVERSE_NODES, GREEN_ACCURACY, SMALL_RANK

_ENTRIES_AT_ONCE = 2**22  # Rows are solved for in blocks of this many entries, which take 32 MB.
# To find the next three again, time `python -m benchmarks --only backend`.
_DENSE_SPEED = 10  # LAPACK does this many multiplications in the time of one of a sparse factor.
_DENSE_FROM = 12  # With more edges a node, a small graph is not worth ordering for a sparse factor.
_INVERSION_COST = 5  # A countdown expects selected inversion to take this many times the factoring.
# As the docstrings promise, a graph of up to this many nodes gets exact values, whatever the rtol.
EXACT_NODES = 1000


class Green(ABC):
    """The Green's function of a graph whose weights are in the middle of float64's range.

    A subclass gives the product with it. All else follows from that, unless it has a quicker way.
    """

    def __init__(self, graph: EdgeList, roots: Ints) -> None:
        self.graph = graph
        self._roots = roots

    @abstractmethod
    def times(self, currents: Floats) -> Floats:
        """Return the potentials for each column of currents, which leave at the roots."""

    def rows(self, nodes: Ints) -> Floats:
        """Return a row of potentials for a unit current into each of these nodes."""
        out = np.empty((len(nodes), self.graph.n_nodes))
        for block in self.blocks(len(nodes)):
            out[block] = self.times(self._units(nodes[block])).T
        return out

    def dipole_rows(self, sources: Ints, sinks: Ints) -> Floats:
        """Return each source's row less its sink's, to the full accuracy of that difference."""
        out = np.empty((len(sources), self.graph.n_nodes))
        for block in self.blocks(len(sources)):
            dipoles = self._units(sources[block]) - self._units(sinks[block])
            out[block] = self._iterative.times(dipoles).T
        return out

    def diagonal(self) -> Floats:
        """Return the resistance from each node to the ground."""
        nodes = np.arange(self.graph.n_nodes)
        out = np.empty(len(nodes))
        with Countdown("one solve for each node", TO_ESTIMATE, len(nodes)) as countdown:
            for block in self.blocks(len(nodes)):
                out[block] = self.rows(nodes[block])[:, block].diagonal()
                countdown.advance(len(out[block]))
        return out

    def blocks(self, count: int) -> list[slice]:
        """Divide `count` columns into blocks to solve for at once.

        The first few are narrow, so that a countdown learns its pace early.
        """
        widest = max(_ENTRIES_AT_ONCE // self.graph.n_nodes // LANES, 2) * LANES
        narrow = range(0, min(count, 6 * LANES), 2 * LANES)
        firsts = [*narrow, *range(6 * LANES, count, widest)]
        return [slice(first, stop) for first, stop in pairwise([*firsts, count])]

    @cached_property
    def _iterative(self) -> "Green":
        """The solver's coordinates keep a dipole's current from leaking across weak cuts."""
        return _Iterative(self.graph, self._roots, "auto")

    def _units(self, nodes: Ints) -> Floats:
        currents = np.zeros((self.graph.n_nodes, len(nodes)))
        currents[nodes, np.arange(len(nodes))] = 1
        return currents


class _Iterative(Green):
    """Takes one iterative solve for each column."""

    def __init__(self, graph: EdgeList, roots: Ints, strategy: Strategy) -> None:
        super().__init__(graph, roots)
        self._solver = Equations(graph, Fixed(roots)).solver(strategy)

    @property
    def _iterative(self) -> Green:
        return self

    def times(self, currents: Floats) -> Floats:
        return self._solver.solve(currents, GREEN_ACCURACY)


class _Dense(Green):
    """Takes the entries from a dense factor."""

    def __init__(self, graph: EdgeList, roots: Ints) -> None:
        super().__init__(graph, roots)
        self._dense = DenseGreen.by_elimination(graph, roots)

    def times(self, currents: Floats) -> Floats:
        return self._dense.times(currents)

    def rows(self, nodes: Ints) -> Floats:
        # The whole inverse takes about as long as solving for a quarter of its rows.
        if 4 * len(nodes) < self.graph.n_nodes:
            return super().rows(nodes)
        return self._dense.rows(nodes)

    def diagonal(self) -> Floats:
        return self._dense.diagonal()


class SparseGreen(Green):
    """Takes the entries from a sparse factor, which also gives the resistances of the edges."""

    def __init__(self, graph: EdgeList, roots: Ints, fill: Fill, matrix: GroundedMatrix) -> None:
        super().__init__(graph, roots)
        self._countdown = Countdown("the exact factor", TO_ESTIMATE, 1 + _INVERSION_COST)
        with self._countdown:
            self._factor = SparseFactor(fill, matrix, self._countdown.advance)
        self._entries = fill.entries

    def times(self, currents: Floats) -> Floats:
        out = np.empty(currents.shape)
        width = currents.shape[1]

        def solve(firsts: range) -> None:
            substitute = self._factor.operator()
            panel = new_panel(len(out))
            for first in firsts:
                panel[:, : width - first] = currents[:, first : first + LANES]
                substitute(panel, panel)
                out[:, first : first + LANES] = panel[:, : width - first]

        halves = [range(first, width, 2 * LANES) for first in (0, LANES) if first < width]
        parallel_map(solve, halves, self._entries * width // LANES)
        return out

    def dipole_rows(self, sources: Ints, sinks: Ints) -> Floats:
        out = np.empty((len(sources), self.graph.n_nodes))

        def solve(first: int) -> None:
            block = slice(first, first + LANES)
            potentials = self._factor.dipole_potentials(sources[block], sinks[block])
            out[block] = potentials.T[: len(out[block])]

        parallel_map(solve, range(0, len(out), LANES), self._entries * len(out) // LANES)
        return out

    def diagonal(self) -> Floats:
        return self._resistances(self.graph.take(slice(0)))[0]

    def edge_resistances(self) -> Floats:
        """Return the resistance between the ends of each of the graph's edges."""
        return self._resistances(self.graph)[1]

    def _resistances(self, edges: EdgeList) -> tuple[Floats, Floats]:
        """Return the diagonal and the resistances of these edges, by selected inversion."""

        def report(share: float) -> None:
            self._countdown.advance(_INVERSION_COST * share)

        with self._countdown:
            return self._factor.resistances(edges.u, edges.v, report)


def sparse_green(
    graph: EdgeList, most_work: float = np.inf, roots: Ints | None = None
) -> SparseGreen | None:
    """Factor the graph sparsely.

    Returns None if that takes over `most_work` multiplications, or longer than a dense factor.
    """
    n = graph.n_nodes
    roots = _roots(graph) if roots is None else roots
    if n <= DENSE_INVERSE_NODES:
        if n <= SMALL_RANK or graph.n_edges > _DENSE_FROM * n:
            return None
        most_work = min(most_work, n**3 / _DENSE_SPEED)
    diagonal = graph.degrees.copy()
    diagonal[roots] = 0
    matrix = GroundedMatrix(Laplacian(graph, PlainCoordinates(n)).rows, diagonal)
    fill = Fill.of(matrix)
    if fill is None or fill.work > most_work:
        return None
    return SparseGreen(graph, roots, fill, matrix)


def factored_green(
    graph: EdgeList, most_work: float = np.inf, roots: Ints | None = None
) -> Green | None:
    """Take the quicker of a sparse and a dense factor, or return None if neither fits."""
    roots = _roots(graph) if roots is None else roots
    sparse = sparse_green(graph, most_work, roots)
    if sparse is not None:
        return sparse
    is_in_range = graph.weights.min(initial=np.inf) >= graph.degrees.max() / WIDEST_RATIO
    if is_in_range and graph.n_nodes <= DENSE_INVERSE_NODES:
        return _Dense(graph, roots)
    return None


def green(graph: EdgeList, strategy: Strategy = "auto", roots: Ints | None = None) -> Green:
    """Take a factor if one fits and no strategy is asked for, and otherwise iterate."""
    roots = _roots(graph) if roots is None else roots
    if strategy == "auto":
        factored = factored_green(graph, roots=roots)
        if factored is not None:
            return factored
    return _Iterative(graph, roots, strategy)


def centred_energies(inverse: Green, masses: Floats) -> Floats:
    """Return the energy of a unit current into each node of a connected graph.

    The current leaves at all nodes, in proportion to their masses.
    """
    shares = masses / masses.sum()
    potentials = inverse.times(shares[:, None])[:, 0]
    return np.maximum(inverse.diagonal() - 2 * potentials + shares @ potentials, 0)


def _roots(graph: EdgeList) -> Ints:
    """Choose the node to ground in each component, as the solver does."""
    return np.flatnonzero(Coordinates(graph).is_root)
