"""The Laplacian product straight from the list of edges, which needs no set-up to speak of."""

import numpy as np

from .._graph.coordinates import Coordinates, LaplacianOperator
from .._graph.edge_list import EdgeList
from .._graph.loops.edges import currents_by_runs
from .._runtime.threads import BLOCK, MOST_CHUNKS, in_blocks, parallel_map
from .._runtime.types import Ints, Panel

# Each chunk needs its own copy of the result, which it repays only with enough edges for each node.
# Tuned: `python -m benchmarks --only solver`.
_FOR_TWO_CHUNKS = 2  # Each of two chunks needs so many.
_FOR_MORE_CHUNKS = 32  # Each of a larger number of chunks needs so many.


class EdgeProduct:
    """Multiplies by the Laplacian, edge by edge.

    It reads half the bytes of compressed rows, but splits into only a few tasks.
    """

    def __init__(self, graph: EdgeList, ends: tuple[Ints, Ints], rows: int) -> None:
        self._n_edges = m = graph.n_edges
        count = _count_chunks(m, rows)
        weights = graph.weights
        if count > 1 and graph.weight_range[0] == graph.weight_range[1]:
            weights = np.broadcast_to(
                weights[0], m
            )  # This spares two thirds of the memory traffic.

        def chunk_in_runs(at: int) -> tuple[np.ndarray, ...]:
            """Return a chunk's edges, grouped into runs that have the same first end."""
            chunk = slice(m * at // count, m * (at + 1) // count)
            u, v = (end[chunk] for end in ends)
            is_last = np.ones(len(u), bool)
            np.not_equal(u[1:], u[:-1], out=is_last[:-1])
            lasts = np.flatnonzero(is_last)
            return u[lasts], lasts.view(np.uint64), v, weights[chunk]

        self._chunks = parallel_map(chunk_in_runs, range(count), m // 8)

    def __call__(self, lifted: Panel, currents: Panel) -> None:
        if len(self._chunks) == 1:
            currents_by_runs(*self._chunks[0], lifted, currents)
            return
        parts = [currents, *(np.empty_like(currents) for _ in self._chunks[1:])]
        parallel_map(
            lambda at: currents_by_runs(*self._chunks[at], lifted, parts[at]),
            range(len(parts)),
            self._n_edges,
        )
        in_blocks(_add_to_first, *parts)


class EdgeLaplacian(LaplacianOperator):
    """A Laplacian in the given coordinates whose product runs over the list of edges."""

    def __init__(self, graph: EdgeList, coordinates: Coordinates) -> None:
        self.coordinates = coordinates
        self.cost = graph.n_edges
        self._product = EdgeProduct(graph, coordinates.ends(graph), len(coordinates.node_of_row))

    def multiply_lifted(self, lifted: Panel, currents: Panel) -> None:
        self._product(lifted, currents)


def _count_chunks(n_edges: int, rows: int) -> int:
    """Return the number of chunks that repay their copies of the result: one, or an even number."""
    affordable = min(n_edges // max(BLOCK, _FOR_MORE_CHUNKS * rows), MOST_CHUNKS)
    if affordable >= 2:
        return affordable // 2 * 2
    return 2 if n_edges > 2 * max(BLOCK, _FOR_TWO_CHUNKS * rows) else 1


def _add_to_first(first: Panel, *others: Panel) -> None:
    for other in others:
        first += other
