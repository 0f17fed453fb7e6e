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
from ..._runtime.threads import parallel_map, parallel_ranges
from ..._runtime.types import Floats, Ints, Panel
from ..._solver.approximation import Accept, Approximation
from ..._solver.system import RoughSystem, System
from .tall_matrix import PROJECTION_ERROR

PROBES_PER_BATCH = 2 * LANES
_GAUSSIAN_EDGES = 2**16
# Tuned: `python -m benchmarks --only sizes`, against the time in `--only performance`.
_HIDDEN_ENERGY = 0.05  # That the error of a solve may have on one edge of the spanning tree.
_EARLY_LOOK = 4  # That energy is computed again once it may be within this factor of its limit.
_LARGE_PANEL = 50_000  # Rows, from which the two panels of a batch are solved in turn,
_EDGES_THAT_OUTWEIGH = 12  # unless each row has so many edges.


def add_local_parts(graph: EdgeList, queries: EdgeList, out: Floats) -> Floats:
    """The weights of the queries are those that their pairs have in the graph, if only zero."""
    inverse = ratio(1, graph.degrees)
    return queries.map_edges(lambda u, v, w, part: add_local(u, v, w, inverse, part), out)


def add_distances(ends: tuple[Ints, Ints], points: Floats, sums: Floats) -> None:
    """Add the squared distance between the points at the ends of each edge."""
    work = len(sums) * points.shape[1] // LANES
    parallel_ranges(partial(add_squared_distances, *ends, points, sums), len(sums), work)


def for_all_pairs(accuracy: float) -> Accept:
    """Bounds the relative error that the solves add to the square root of any resistance."""
    return lambda found: float(found.error_energy().mean()) <= accuracy**2


def for_sampling() -> Accept:
    """For one solve. Accepts once no single cut of the spanning tree hides a large error.

    That bounds the error of a bridge's score, and otherwise nothing, in half the iterations.
    """
    last_rho = next_look = math.inf

    def accept(found: Approximation) -> bool:
        nonlocal last_rho, next_look
        if (rho := float(found.rho.mean())) > next_look and rho < last_rho:
            return False
        hidden = float(found.error_energy(worst_edge=True).mean())
        # It falls about as rho does, and costs half an iteration to compute.
        last_rho = rho
        next_look = rho * _EARLY_LOOK * _HIDDEN_ENERGY / max(hidden, _HIDDEN_ENERGY)
        return hidden <= _HIDDEN_ENERGY

    return accept


def remainder_points(
    system: RoughSystem, accept: Callable[[], Accept], rng: np.random.Generator
) -> Floats:
    """Lifted rows whose squared distances, over the probes of one batch, are the remainders."""
    coordinates, m = system.coordinates, system.graph.n_edges
    inverse, rows = ratio(1, system.graph.degrees)[:, None], len(coordinates.node_of_row)
    points = new_panel(rows * PROBES_PER_BATCH // LANES).reshape(rows, -1, LANES)
    streams = rng.spawn(points.shape[1])

    def solve_probes(at: int) -> None:
        currents = random_currents(system, streams[at])
        totals = coordinates.sum_by_node(currents)
        solution = system.solve(coordinates.lower(currents), accept())
        totals *= inverse
        guess = totals if coordinates.is_flat else totals[coordinates.node_of_row]
        np.subtract(coordinates.lift(solution), guess, out=points[:, at])

    # One panel at a time takes half the memory, which counts unless the edges take far more.
    in_turn = rows >= _LARGE_PANEL and m < _EDGES_THAT_OUTWEIGH * rows
    parallel_map(solve_probes, range(len(streams)), 0 if in_turn else m)
    return points.reshape(rows, PROBES_PER_BATCH)


def random_currents(system: System, rng: np.random.Generator) -> Panel:
    """Lifted: each edge carries the root of its weight, in a random direction in each lane."""
    currents = new_panel(len(system.coordinates.node_of_row))
    rows = rng.bit_generator.random_raw(system.graph.n_edges // 8 + 1).view(np.uint8)
    add_random_currents(*system.ends, system.graph.weights, rows, SIGNS, currents)
    return currents


def gaussian_resistances(
    system: RoughSystem, queries: EdgeList, probes: int, rng: np.random.Generator
) -> Floats:
    """The textbook sketch: noisier than ours, but with a known, chi-squared, distribution."""
    coordinates, graph = system.coordinates, system.graph
    ends, sums = coordinates.ends(queries), np.zeros(queries.n_edges)
    for first in range(0, probes, LANES):
        currents = new_panel(len(coordinates.node_of_row))
        for start in range(0, graph.n_edges, _GAUSSIAN_EDGES):
            u, v, weights = (
                each[start : start + _GAUSSIAN_EDGES] for each in (*system.ends, graph.weights)
            )
            draws = rng.standard_normal((len(u), LANES))
            draws[:, probes - first :] = 0
            add_random_currents(u, v, weights, np.arange(len(u)), draws, currents)
        solution = system.solve(
            coordinates.lower(currents),
            lambda found: float(found.error_energy().max()) <= PROJECTION_ERROR**2,
        )
        add_distances(ends, coordinates.lift(solution), sums)
    return sums / probes
