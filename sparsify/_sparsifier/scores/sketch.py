"""Effective resistances from random probes (Spielman and Srivastava), with less variance.

For a unit current b = e_u - e_v, let x = L^+ b be its potentials and x0 = D^-1 b a first guess:

    R(u, v) = (2 b'x0 - x0'L x0) + (x - x0)'L(x - x0)

The *local* first term is 1/d_u + 1/d_v - 2 w_uv / (d_u d_v), and exact. Only the *remainder* is
sketched, and in a well-connected graph it is a small part of R.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import SIGNS, add_local, add_random_currents, add_squared_distances
from ..._runtime.lanes import LANES, new_panel
from ..._runtime.loops.panels import ratio
from ..._runtime.threads import BLOCK, parallel_map, parallel_ranges
from ..._runtime.types import Floats, Ints, Panel
from ..._solver.approximation import Accept, Approximation
from ..._solver.system import System
from .tall_matrix import PROJECTION_ERROR

# Two panels are enough to sample by, and let two threads solve side by side. To find this and the
# next again, compare the edges in `python -m benchmarks --only sizes` with the time in
# `--only performance`.
PROBES_PER_BATCH = 2 * LANES
_HIDDEN_ENERGY = 0.05  # A solve's error may have at most this energy across one cut.
# A cut of the tree counts with this share of its weight, since it may run through a narrower cut.
# To find it again, compare the scores at a bottleneck of ten edges with the exact ones.
_SHARE_OF_A_CUT = 0.01
# With this many edges a row, a second solve adds little to the peak memory. To find it again, see
# the memory in `python -m benchmarks --only unformed`.
_EDGES_THAT_OUTWEIGH = 12


def add_local_parts(graph: EdgeList, queries: EdgeList, out: Floats) -> Floats:
    """Add the local part of each query's resistance to `out`.

    A query's weight must be the one that its pair has in the graph, which may be zero.
    """
    inverse = ratio(1, graph.degrees)
    return queries.map_edges(lambda u, v, w, part: add_local(u, v, w, inverse, part), out)


def add_distances(ends: tuple[Ints, Ints], points: Floats, sums: Floats) -> None:
    """Add the squared distance between the points at the ends of each edge."""
    work = len(sums) * points.shape[1] // LANES
    parallel_ranges(partial(add_squared_distances, *ends, points, sums), len(sums), work)


def for_all_pairs(accuracy: float) -> Accept:
    """Return a test that bounds the relative error a solve adds to the root of any resistance."""
    return lambda solution: float(solution.error_energy().mean()) <= accuracy**2


def for_sampling(system: System, currents: Panel) -> Accept:
    """Return a test, for these random currents, that no cut of the tree hides a large error.

    That bounds the error of a bridge's score, and otherwise nothing, in only a few iterations.
    """
    hidden_energy = system.norms.worst_cut_test(currents, _SHARE_OF_A_CUT)
    last_rho = math.inf
    next_look = math.inf

    def accept(solution: Approximation) -> bool:
        nonlocal last_rho, next_look
        # The hidden energy costs half an iteration to compute, and falls about as rho does. So it
        # is not computed while rho is falling but still too large.
        rho = float(solution.rho.mean())
        if next_look < rho < last_rho:
            return False
        hidden = float(hidden_energy(solution.residual).mean())
        last_rho = rho
        next_look = rho * _HIDDEN_ENERGY / max(hidden, _HIDDEN_ENERGY)
        return hidden <= _HIDDEN_ENERGY

    return accept


def remainder_points(
    system: System, accept: Callable[[System, Panel], Accept], rng: np.random.Generator
) -> Floats:
    """Solve for one batch of probes, and return a point for each lifted row.

    The squared distance between two points, divided by the number of probes, estimates a remainder.
    """
    coordinates = system.coordinates
    n_edges = system.graph.n_edges
    n_rows = len(coordinates.node_of_row)
    inverse_degrees = ratio(1, system.graph.degrees)[:, None]
    points = new_panel(n_rows * PROBES_PER_BATCH // LANES).reshape(n_rows, -1, LANES)
    streams = rng.spawn(points.shape[1])

    def solve_panel(index: int) -> None:
        currents = random_currents(system, streams[index])
        first_guess = coordinates.sum_by_node(currents)
        currents = coordinates.lower(currents)
        solution = system.solve(currents, accept(system, currents))
        first_guess *= inverse_degrees
        if not coordinates.is_flat:
            first_guess = first_guess[coordinates.node_of_row]
        np.subtract(coordinates.lift(solution), first_guess, out=points[:, index])

    # A large solve keeps the threads busy by itself. One at a time then takes half the memory,
    # which counts unless the edges take far more.
    in_turn = n_rows >= BLOCK and n_edges < _EDGES_THAT_OUTWEIGH * n_rows
    parallel_map(solve_panel, range(len(streams)), 0 if in_turn else n_edges)
    return points.reshape(n_rows, PROBES_PER_BATCH)


def random_currents(system: System, rng: np.random.Generator) -> Panel:
    """Return lifted currents in which each edge carries the root of its weight.

    The direction is random in each lane.
    """
    currents = new_panel(len(system.coordinates.node_of_row))
    # One random byte for each edge picks its row of signs.
    sign_rows = rng.bit_generator.random_raw(system.graph.n_edges // 8 + 1).view(np.uint8)
    add_random_currents(*system.ends, system.graph.weights, sign_rows, SIGNS, currents)
    return currents


def gaussian_resistances(
    system: System, queries: EdgeList, probes: int, rng: np.random.Generator
) -> Floats:
    """Return the textbook sketch, which is noisier than ours but has a known, chi-squared, law."""
    coordinates = system.coordinates
    ends = coordinates.ends(queries)
    sums = np.zeros(queries.n_edges)

    def accept(solution: Approximation) -> bool:
        return float(solution.error_energy().max()) <= PROJECTION_ERROR**2

    for first in range(0, probes, LANES):
        currents = _gaussian_currents(system, probes - first, rng)
        solution = system.solve(coordinates.lower(currents), accept)
        add_distances(ends, coordinates.lift(solution), sums)
    return sums / probes


def _gaussian_currents(system: System, n_lanes: int, rng: np.random.Generator) -> Panel:
    """Return lifted currents with a Gaussian factor on each edge, and none beyond `n_lanes`."""
    currents = new_panel(len(system.coordinates.node_of_row))
    u, v = system.ends
    for start in range(0, system.graph.n_edges, BLOCK):
        chunk = slice(start, start + BLOCK)
        weights = system.graph.weights[chunk]
        draws = rng.standard_normal((len(weights), LANES))
        draws[:, n_lanes:] = 0
        add_random_currents(u[chunk], v[chunk], weights, np.arange(len(weights)), draws, currents)
    return currents
