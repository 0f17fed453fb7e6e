"""Compressed rows of a symmetric graph, and the Laplacian product on them."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import compiled, frozen
from ..._runtime.lanes import load, store, zero
from ..._runtime.prefetch import DISTANCE, prefetch, prefetch_ahead
from ..._runtime.threads import in_blocks, in_chunks, parallel_map
from ..._runtime.types import Floats, Ints, Mask, Panel
from .edges import count_neighbours


class Adjacency(NamedTuple):
    """Node i's neighbours stand from `indptr[i]` up to `indptr[i + 1]`, in the edges' order."""

    indptr: Ints
    indices: Ints
    weights: Floats


def build_adjacency(n: int, u: Ints, v: Ints, weights: Floats) -> Adjacency:
    """Sort the edges into rows. Each chunk of the edges fills its own stretch of every row."""
    u, v, weights = map(frozen, (u, v, weights))

    def count_chunk(chunk: slice) -> tuple[slice, Ints]:
        return chunk, count_neighbours(u[chunk], v[chunk], np.zeros(n, np.uint64))

    chunks, counts = zip(*in_chunks(count_chunk, len(u), scratch=n), strict=True)
    rows = Adjacency(
        np.zeros(n + 1, np.uint64), np.empty(2 * len(u), np.int32), np.empty(2 * len(u))
    )
    np.cumsum(sum(counts[1:], counts[0]), out=rows.indptr[1:])
    if len(chunks) > 2:
        # Otherwise the first chunk would wait for every page of memory by itself.
        in_blocks(_touch_pages, rows.indices, rows.weights)

    def fill_chunk(job: tuple[slice, Ints]) -> None:
        chunk, cursors = job
        _fill_rows(u[chunk], v[chunk], weights[chunk], cursors, rows.indices, rows.weights)

    starts = accumulate(counts[:-1], initial=rows.indptr[:-1].copy())
    parallel_map(fill_chunk, list(zip(chunks, starts, strict=True)), len(u))
    return rows


def _touch_pages(*arrays: np.ndarray) -> None:
    """Write to every page of these empty arrays, so that the system maps them now."""
    for array in arrays:
        array[::512] = 0


@compiled
def _fill_rows(
    u: Ints, v: Ints, edge_weights: Floats, cursors: Ints, indices: Ints, weights: Floats
) -> None:
    """Write each edge into the rows of both its ends, and advance their `cursors`."""
    one = np.uint64(1)
    for edge in range(len(u)):
        prefetch_ahead(cursors, v, edge)
        prefetch_ahead(cursors, u, edge)
        # Halfway to an edge, its cursor has arrived and tells where the edge will be written.
        later = min(edge + DISTANCE // 2, len(u) - 1)
        prefetch(indices, cursors[np.uint32(v[later])])
        prefetch(weights, cursors[np.uint32(v[later])])
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        at_a, at_b = cursors[a], cursors[b]
        weight = edge_weights[edge]
        indices[at_a] = b
        weights[at_a] = weight
        indices[at_b] = a
        weights[at_b] = weight
        cursors[a] = at_a + one
        cursors[b] = at_b + one


@compiled
def laplacian_rows(
    indptr: Ints, indices: Ints, weights: Floats, x: Panel, out: Panel, first: int, stop: int
) -> None:
    """Compute rows first..stop of L x.

    They are summed from differences, since `D x - A x` would round a weak cut away.
    """
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for node in range(np.uint64(first), np.uint64(stop)):
        own = load(x, node)
        a, b, c, d = zero(x), zero(x), zero(x), zero(x)  # Four sums hide each other's latency.
        slot, end = indptr[node], indptr[node + one]
        while slot + three < end:
            prefetch_ahead(x, indices, slot)
            prefetch_ahead(x, indices, slot + one)
            prefetch_ahead(x, indices, slot + two)
            prefetch_ahead(x, indices, slot + three)
            a += weights[slot] * (own - load(x, indices[slot]))
            b += weights[slot + one] * (own - load(x, indices[slot + one]))
            c += weights[slot + two] * (own - load(x, indices[slot + two]))
            d += weights[slot + three] * (own - load(x, indices[slot + three]))
            slot += four
        for rest in range(slot, end):
            prefetch_ahead(x, indices, rest)
            a += weights[rest] * (own - load(x, indices[rest]))
        store(out, node, (a + b) + (c + d))


def breadth_first(rows: Adjacency, sources: Ints, widest: int = 2**31) -> Ints:
    """Return the `sources` in breadth-first order, searching from each unreached one in turn.

    The search passes through no other nodes, and stops short if more than `widest` are waiting.

    `scipy.sparse.csgraph.breadth_first_order` takes one source a call, and cannot leave nodes out.
    """
    is_open = np.zeros(len(rows.indptr) - 1, bool)
    is_open[sources] = True
    queue = np.empty(len(sources), np.int32)
    sources = np.ascontiguousarray(sources, np.int32)
    count = _queue_breadth_first(rows.indptr, rows.indices, sources, widest, is_open, queue)
    return queue[:count]


@compiled
def _queue_breadth_first(
    indptr: Ints, indices: Ints, sources: Ints, widest: int, is_open: Mask, queue: Ints
) -> int:
    """Fill `queue` with the open nodes as they are reached, and return how many to keep."""
    count = 0
    for source in sources:
        if not is_open[source]:
            continue
        queue[count] = source
        is_open[source] = False
        visited = count
        count += 1
        while visited < count < len(queue):
            for slot in range(indptr[queue[visited]], indptr[queue[visited] + 1]):
                other = np.uint32(indices[slot])
                if is_open[other]:
                    queue[count] = other
                    is_open[other] = False
                    count += 1
            visited += 1
            if count - visited > widest:
                return visited
    return count
