"""Compressed rows of a symmetric graph, and the Laplacian product on them."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import frozen, kernel
from ..._runtime.lanes import load, store, zero
from ..._runtime.threads import in_blocks, in_chunks, parallel_map
from ..._runtime.types import Floats, Ints, Mask, Panel
from .edges import count_neighbours


class Adjacency(NamedTuple):
    """Node i's neighbours stand from `indptr[i]` up to `indptr[i + 1]`, in the edges' order."""

    indptr: Ints
    indices: Ints
    weights: Floats


def build_adjacency(n: int, u: Ints, v: Ints, weights: Floats) -> Adjacency:
    u, v, weights = map(frozen, (u, v, weights))

    def count(chunk: slice) -> tuple[slice, Ints]:
        return chunk, count_neighbours(u[chunk], v[chunk], np.zeros(n, np.uint64))

    # Each chunk of the edges fills its own stretch of every row.
    counts = in_chunks(count, len(u), scratch=n)
    rows = Adjacency(
        np.zeros(n + 1, np.uint64), np.empty(2 * len(u), np.int32), np.empty(2 * len(u))
    )
    np.cumsum(sum((each for _, each in counts[1:]), counts[0][1]), out=rows.indptr[1:])
    if len(counts) > 2:  # Or else the first chunk would wait for every page by itself.
        in_blocks(_touch_pages, *rows[1:])
    cursors = accumulate((each for _, each in counts[:-1]), initial=rows.indptr[:-1].copy())
    parallel_map(
        lambda job: _fill_rows(u[job[0]], v[job[0]], weights[job[0]], job[1], *rows[1:]),
        [(chunk, cursor) for (chunk, _), cursor in zip(counts, cursors, strict=True)],
        len(u),
    )
    return rows


def _touch_pages(*arrays: np.ndarray) -> None:
    for array in arrays:
        array[::512] = 0


@kernel
def _fill_rows(
    u: Ints, v: Ints, edge_weights: Floats, cursors: Ints, indices: Ints, weights: Floats
) -> None:
    one = np.uint64(1)
    for edge in range(len(u)):
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        at_a, at_b = cursors[a], cursors[b]
        indices[at_a], weights[at_a] = b, edge_weights[edge]
        indices[at_b], weights[at_b] = a, edge_weights[edge]
        cursors[a], cursors[b] = at_a + one, at_b + one


@kernel
def laplacian_rows(
    indptr: Ints, indices: Ints, weights: Floats, x: Panel, out: Panel, first: int, stop: int
) -> None:
    """Rows first..stop of L x, from differences: `D x - A x` would round a weak cut away."""
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for node in range(np.uint64(first), np.uint64(stop)):
        own = load(x, node)
        a, b, c, d = zero(x), zero(x), zero(x), zero(x)  # Four sums hide each other's latency.
        slot, end = indptr[node], indptr[node + one]
        while slot + three < end:
            a += weights[slot] * (own - load(x, indices[slot]))
            b += weights[slot + one] * (own - load(x, indices[slot + one]))
            c += weights[slot + two] * (own - load(x, indices[slot + two]))
            d += weights[slot + three] * (own - load(x, indices[slot + three]))
            slot += four
        for rest in range(slot, end):
            a += weights[rest] * (own - load(x, indices[rest]))
        store(out, node, (a + b) + (c + d))


def breadth_first(rows: Adjacency, sources: Ints, widest: int = 2**31) -> Ints:
    """The nodes among `sources`, searched from each unreached one in turn.

    It stops short if more than `widest` nodes are waiting.

    `scipy.sparse.csgraph.breadth_first_order` takes one source a call, and cannot leave nodes out.
    """
    is_open = np.zeros(len(rows.indptr) - 1, bool)
    is_open[sources] = True
    queue, sources = np.empty(len(sources), np.int32), np.ascontiguousarray(sources, np.int32)
    return queue[: _search(rows.indptr, rows.indices, sources, widest, is_open, queue)]


@kernel
def _search(
    indptr: Ints, indices: Ints, sources: Ints, widest: int, is_open: Mask, queue: Ints
) -> int:
    count = 0
    for source in sources:
        if not is_open[source]:
            continue
        queue[count], is_open[source] = source, False
        visited, count = count, count + 1
        while visited < count < len(queue):
            for slot in range(indptr[queue[visited]], indptr[queue[visited] + 1]):
                other = np.uint32(indices[slot])
                if is_open[other]:
                    queue[count], is_open[other] = other, False
                    count += 1
            visited += 1
            if count - visited > widest:
                return visited
    return count
