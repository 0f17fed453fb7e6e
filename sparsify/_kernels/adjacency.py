"""Compressed rows of a symmetric graph, and the Laplacian product on them."""

from typing import NamedTuple

import numpy as np

from .._types import Floats, Ints, Panel
from .jit import frozen, kernel
from .lanes import load, splat, store


class Adjacency(NamedTuple):
    """Row i lists smaller neighbours from `starts[i]`, then larger ones from `middles[i]`."""

    starts: Ints
    middles: Ints
    neighbours: Ints
    weights: Floats


def build_adjacency(n: int, u: Ints, v: Ints, weights: Floats) -> Adjacency:
    rows = Adjacency(
        np.zeros(n + 1, np.uint64),
        np.zeros(n, np.uint64),
        np.empty(2 * len(u), np.int32),
        np.empty(2 * len(u)),
    )
    _fill_rows(*map(frozen, (u, v, weights)), *rows, np.empty(n, np.uint64), np.empty(n, np.uint64))
    return rows


@kernel
def _fill_rows(
    u: Ints,
    v: Ints,
    edge_weights: Floats,
    starts: Ints,
    middles: Ints,
    neighbours: Ints,
    weights: Floats,
    next_smaller: Ints,
    next_larger: Ints,
) -> None:
    one = np.uint64(1)
    for edge in range(len(u)):
        middles[max(u[edge], v[edge])] += one
        starts[min(u[edge], v[edge]) + 1] += one
    for node in range(len(middles)):
        middles[node] += starts[node]
        starts[node + 1] += middles[node]
        next_smaller[node], next_larger[node] = starts[node], middles[node]
    for edge in range(len(u)):
        low, high = min(u[edge], v[edge]), max(u[edge], v[edge])
        neighbours[next_larger[low]], weights[next_larger[low]] = high, edge_weights[edge]
        neighbours[next_smaller[high]], weights[next_smaller[high]] = low, edge_weights[edge]
        next_larger[low] += one
        next_smaller[high] += one


@kernel
def laplacian_rows(
    starts: Ints, neighbours: Ints, weights: Floats, x: Panel, out: Panel, first: int, stop: int
) -> None:
    """Rows first..stop of L x, from differences: `D x - A x` would round a weak cut away."""
    one = np.uint64(1)
    for node in range(first, stop):
        own = load(x, node)
        even, odd = splat(0.0), splat(0.0)  # Two sums hide the latency of each other.
        slot, end = starts[node], starts[node + 1]
        while slot + one < end:
            even += splat(weights[slot]) * (own - load(x, neighbours[slot]))
            odd += splat(weights[slot + one]) * (own - load(x, neighbours[slot + one]))
            slot += one + one
        if slot < end:
            even += splat(weights[slot]) * (own - load(x, neighbours[slot]))
        store(out, node, even + odd)


@kernel
def breadth_first_places(starts: Ints, neighbours: Ints, places: Ints) -> Ints:
    """Replace each -1 in `places` by that node's position in a breadth-first order."""
    queue = np.empty(len(places), np.int32)
    count = 0
    for source in range(len(places)):
        if places[source] >= 0:
            continue
        visited = count
        queue[count], places[source] = source, count
        count += 1
        while visited < count:
            for slot in range(starts[queue[visited]], starts[queue[visited] + 1]):
                if places[neighbours[slot]] < 0:
                    queue[count], places[neighbours[slot]] = neighbours[slot], count
                    count += 1
            visited += 1
    return places
