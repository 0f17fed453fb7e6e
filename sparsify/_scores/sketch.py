"""Effective resistances from random probes (Spielman and Srivastava), with less variance.

For a unit current b = e_u - e_v, let x = L^+ b be its potentials and x0 = D^-1 b a first guess:

    R(u, v) = (2 b'x0 - x0'L x0) + (x - x0)'L(x - x0)

The *local* first term is 1/d_u + 1/d_v - 2 w_uv / (d_u d_v), and exact. Only the *remainder* is
sketched, and in a well-connected graph it is a small part of R.
"""

from functools import partial

import numpy as np

from .._incidence import Incidence
from .._kernels.edges import SIGNS, add_random_currents, add_squared_distances, make_local
from .._kernels.lanes import LANES, new_panel
from .._kernels.panels import ratio
from .._kernels.threads import parallel_map, parallel_ranges
from .._solver.system import MultigridSystem, System
from .._types import Floats, Ints, Panel
from .rows import PROJECTION_ERROR

PROBES_PER_BATCH = 2 * LANES
_GAUSSIAN_EDGES = 2**16


class Sketch:
    """Sums over probes of a system, for the node pairs that are the edges of `queries`.

    `accuracy` bounds the relative error that the solves add to the square root of a resistance.
    """

    def __init__(self, system: MultigridSystem, queries: Incidence, accuracy: float) -> None:
        self._system, self._queries, self._accuracy = system, queries, accuracy
        self._ends = system.coordinates.ends(queries)
        self._inverse = ratio(1, system.graph._degrees)
        self.probes = 0
        self._remainder_sums = np.zeros(queries.n_edges)

    def add_batch(self, rng: np.random.Generator) -> None:
        points = remainder_points(self._system, self._accuracy, rng)
        add = partial(add_squared_distances, *self._ends, points, self._remainder_sums)
        parallel_ranges(add, self._queries.n_edges, self._queries.n_edges)
        self.probes += PROBES_PER_BATCH

    def remainder(self, edges: slice = slice(None)) -> Floats:
        """Its variance is at most 2 / probes times its square."""
        return self._remainder_sums[edges] / self.probes

    def local(self, joined: Ints | slice, weights: Floats) -> Floats:
        """The queries `joined` are edges of the system, with these weights."""
        local = np.zeros(self._queries.n_edges)
        local[joined] = weights
        make_local(self._queries.u, self._queries.v, self._inverse, local)
        return local


def remainder_points(system: MultigridSystem, accuracy: float, rng: np.random.Generator) -> Floats:
    """Lifted rows whose squared distances, over the probes of one batch, are the remainders."""
    coordinates, m = system.coordinates, system.graph.n_edges
    inverse = ratio(1, system.graph._degrees)[:, None]

    def solve_probes(signs: bytes) -> Panel:
        currents = random_currents(system, signs)
        guess = coordinates.sum_by_node(currents) * inverse
        solution = system.solve(
            coordinates.lower(currents), lambda _, energy: float(energy().mean()) <= accuracy**2
        )
        return coordinates.lift(solution) - guess[coordinates.node_of_row]

    panels = parallel_map(solve_probes, [rng.bytes(m) for _ in range(PROBES_PER_BATCH // LANES)], m)
    points = new_panel(len(panels[0]) * len(panels)).reshape(-1, PROBES_PER_BATCH)
    return np.concatenate(panels, axis=1, out=points)


def random_currents(system: System, signs: bytes) -> Panel:
    """Lifted: each edge carries the root of its weight, in the directions of its byte's bits."""
    currents, rows = new_panel(len(system.coordinates.node_of_row)), np.frombuffer(signs, np.uint8)
    add_random_currents(*system.laplacian.ends, system.graph.weights, rows, SIGNS, currents)
    return currents


def gaussian_resistances(
    system: MultigridSystem, queries: Incidence, probes: int, rng: np.random.Generator
) -> Floats:
    """The textbook sketch: noisier than `Sketch`, but with a known, chi-squared, distribution."""
    coordinates, graph = system.coordinates, system.graph
    ends, sums = coordinates.ends(queries), np.zeros(queries.n_edges)
    for first in range(0, probes, LANES):
        currents = new_panel(len(coordinates.node_of_row))
        for start in range(0, graph.n_edges, _GAUSSIAN_EDGES):
            u, v, weights = (
                each[start : start + _GAUSSIAN_EDGES]
                for each in (*system.laplacian.ends, graph.weights)
            )
            draws = rng.standard_normal((len(u), LANES))
            draws[:, probes - first :] = 0
            add_random_currents(u, v, weights, np.arange(len(u)), draws, currents)
        solution = system.solve(
            coordinates.lower(currents),
            lambda _, energy: float(energy().max()) <= PROJECTION_ERROR**2,
        )
        add = partial(add_squared_distances, *ends, coordinates.lift(solution), sums)
        parallel_ranges(add, queries.n_edges, queries.n_edges)
    return sums / probes
