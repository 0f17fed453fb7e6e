"""Effective resistances to solver accuracy, from the inverse's columns, eight at a time.

With A the grounded Laplacian and q a unit current between two nodes, their resistance q' A^-1 q is
the sum over coordinates j of (q' e_j)(q' A^-1 e_j). So each column of the inverse adds its term to
all queries at once, and is then no longer needed.
"""

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import add_drop_products
from ..._runtime.countdown import TO_ESTIMATE, Countdown
from ..._runtime.lanes import LANES, as_panel, new_panel
from ..._runtime.threads import parallel_map, thread_count
from ..._runtime.types import Floats, Ints, Panel
from ..._solver.approximation import within_energy
from ..._solver.dense_green import DenseGreen
from ..._solver.system import System

# Up to this many nodes, a dense inverse beats one iterative solve for each node, and takes 400 MB.
# To find this and the next again, time `effective_resistances` with `rtol=0`.
DENSE_INVERSE_NODES = 5000
# Up to this rank exact scores cost about as little as a sketch. They avoid LAPACK, whose
# rounding depends on the number of threads, because they go on to decide which edges are kept.
SMALL_RANK = 160
# An iterative solve for a column of the inverse has this relative accuracy. A smaller one would
# come too close to round-off to be reached on large graphs.
GREEN_ACCURACY = 1e-11


def exact_resistances(system: System, queries: EdgeList) -> Floats:
    """Return the resistance between the ends of each query, which the system must join."""
    coordinates = system.coordinates
    free = np.flatnonzero(~coordinates.is_root)
    blocks = [free[first : first + LANES] for first in range(0, len(free), LANES)]
    dense = None
    if SMALL_RANK < len(free) <= DENSE_INVERSE_NODES:
        dense = DenseGreen.in_coordinates(system.operator)
        dense.invert()  # It is done now, or each thread would do it.

    def lifted_pair(block: Ints) -> tuple[Panel, Panel]:
        """Return the unit vectors of these coordinates, and their columns of the inverse."""
        units = new_panel(coordinates.n_nodes)
        units[block, np.arange(len(block))] = 1
        if dense is None:
            columns = system.solve(units, within_energy(GREEN_ACCURACY))
        else:
            columns = as_panel(dense.rows(block).T)
        return coordinates.lift(units), coordinates.lift(columns)

    ends = coordinates.ends(queries)
    resistances = np.zeros(queries.n_edges)
    with Countdown("one solve for each node", TO_ESTIMATE, len(blocks)) as countdown:
        for first in range(0, len(blocks), thread_count()):
            batch = blocks[first : first + thread_count()]
            for pair in parallel_map(lifted_pair, batch, system.graph.n_edges):
                add_drop_products(*ends, *pair, resistances)
            countdown.advance(len(batch))
    return resistances
