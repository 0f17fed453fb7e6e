"""Single passes over a list of edges. Unsigned indices spare Numba its check for negative ones."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES, load, store, total, zero
from ..._runtime.prefetch import prefetch_ahead
from ..._runtime.types import Floats, Ints, Panel
from .anchors import rows_of_drop

# Row i holds the bits of i as signs, so one random byte gives a sign for each lane.
SIGNS = 1.0 - 2.0 * ((np.arange(2**LANES)[:, None] >> np.arange(LANES)) & 1)


@compiled
def weighted_degrees(u: Ints, v: Ints, weights: Floats, out: Floats) -> Floats:
    """Add each edge's weight to `out` at both its ends, and return `out`."""
    running = 0.0  # Edges mostly come in runs from one node, and a sum in memory is slow.
    for edge in range(len(u)):
        prefetch_ahead(out, v, edge)
        running += weights[edge]
        out[np.uint32(v[edge])] += weights[edge]
        if edge + 1 == len(u) or u[edge + 1] != u[edge]:
            out[np.uint32(u[edge])] += running
            running = 0.0
    return out


@compiled
def count_neighbours(u: Ints, v: Ints, out: Ints) -> Ints:
    """Add the number of each node's edges to `out`, and return `out`."""
    one = np.uint64(1)
    running = np.uint64(0)
    for edge in range(len(u)):
        prefetch_ahead(out, v, edge)
        running += one
        out[np.uint32(v[edge])] += one
        if edge + 1 == len(u) or u[edge + 1] != u[edge]:
            out[np.uint32(u[edge])] += running
            running = np.uint64(0)
    return out


@compiled
def sum_over_neighbours(u: Ints, v: Ints, weights: Floats, values: Floats, out: Floats) -> Floats:
    """Add A times `values` to `out`, where A is the adjacency matrix."""
    running = 0.0
    for edge in range(len(u)):
        prefetch_ahead(values, v, edge)
        prefetch_ahead(out, v, edge)
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        running += weights[edge] * values[b]
        out[b] += weights[edge] * values[a]
        if edge + 1 == len(u) or u[edge + 1] != u[edge]:
            out[a] += running
            running = 0.0
    return out


@compiled
def gather(values: Ints, indices: Ints, out: Ints) -> None:
    for at in range(len(indices)):
        out[at] = values[np.uint32(indices[at])]


@compiled
def add_random_currents(
    u: Ints, v: Ints, weights: Floats, random_bytes: Ints, signs: Panel, out: Panel
) -> None:
    """Add B' S to `out`, for the weighted incidence matrix B and a matrix S of random signs."""
    for edge in range(len(u)):
        prefetch_ahead(out, v, edge)
        prefetch_ahead(out, u, edge)
        current = np.sqrt(weights[edge]) * load(signs, random_bytes[edge])
        store(out, u[edge], load(out, u[edge]) + current)
        store(out, v[edge], load(out, v[edge]) - current)


@compiled
def add_edge_currents(
    u: Ints, v: Ints, weights: Floats, indptr: Ints, anchors: Ints, x: Panel, out: Panel
) -> None:
    """Add L x to `out`. The anchors are those of `rows_of_drop`."""
    for edge in range(len(u)):
        near, far = rows_of_drop(indptr, anchors, u[edge], v[edge])
        current = weights[edge] * (load(x, near) - load(x, far))
        store(out, near, load(out, near) + current)
        store(out, far, load(out, far) - current)


@compiled
def currents_by_runs(
    firsts: Ints, lasts: Ints, v: Ints, weights: Floats, x: Panel, out: Panel
) -> None:
    """Set `out` to L x. Run i of the edges leaves `firsts[i]`, and ends with edge `lasts[i]`."""
    for node in range(len(out)):
        store(out, node, zero(x))
    edge = np.uint64(0)
    one = np.uint64(1)
    for run in range(len(firsts)):
        own = load(x, firsts[run])
        even = zero(x)
        odd = zero(x)
        last = lasts[run]
        while edge < last:
            a, b = np.uint32(v[edge]), np.uint32(v[edge + one])
            to_a = weights[edge] * (own - load(x, a))
            to_b = weights[edge + one] * (own - load(x, b))
            store(out, a, load(out, a) - to_a)
            store(out, b, load(out, b) - to_b)
            even += to_a
            odd += to_b
            edge = edge + one + one
        if edge == last:
            a = np.uint32(v[edge])
            to_a = weights[edge] * (own - load(x, a))
            store(out, a, load(out, a) - to_a)
            even += to_a
            edge += one
        store(out, firsts[run], load(out, firsts[run]) + (even + odd))


@compiled
def add_squared_distances(
    u: Ints, v: Ints, points: Floats, out: Floats, first: int, stop: int
) -> None:
    """Add the squared distance between the ends of each edge; rows are whole panels wide."""
    panels = points.shape[1] // LANES
    last_panel = points[:, points.shape[1] - LANES :]
    for edge in range(np.uint64(first), np.uint64(stop)):
        prefetch_ahead(points, v, edge)
        prefetch_ahead(last_panel, v, edge)
        running = zero(points)
        for panel in range(panels):
            gap = load(points, u[edge] * panels + panel) - load(points, v[edge] * panels + panel)
            running += gap * gap
        out[edge] += total(running)


@compiled
def add_drop_products(u: Ints, v: Ints, left: Panel, right: Panel, out: Floats) -> None:
    """Add the inner product of the drops of `left` and of `right` along each edge."""
    for edge in range(len(u)):
        a, b = u[edge], v[edge]
        out[edge] += total((load(left, a) - load(left, b)) * (load(right, a) - load(right, b)))


@compiled
def add_local(u: Ints, v: Ints, weights: Floats, inverse: Floats, out: Floats) -> None:
    """Add 1/d_u + 1/d_v - 2w/(d_u d_v) to `out` for each edge, where `inverse` is 1/d."""
    for edge in range(len(u)):
        a, b = inverse[np.uint32(u[edge])], inverse[np.uint32(v[edge])]
        out[edge] += a + b - 2 * (weights[edge] * a) * b


@compiled
def mark_crossing(u: Ints, v: Ints, component: Ints, values: Floats) -> None:
    """Set the value of each edge between two components to infinity."""
    for edge in range(len(u)):
        if component[u[edge]] != component[v[edge]]:
            values[edge] = np.inf


@compiled
def clip_scores(u: Ints, v: Ints, weights: Floats, degrees: Floats, scores: Floats) -> None:
    """Clip to w / min(d_u, d_v) <= score <= 1, which holds for every edge of a graph."""
    for edge in range(len(u)):
        least = weights[edge] / min(degrees[np.uint32(u[edge])], degrees[np.uint32(v[edge])])
        scores[edge] = min(max(scores[edge], least), 1.0)


@compiled
def add_flows(u: Ints, v: Ints, weights: Floats, x: Panel, currents: Panel, sums: Panel) -> None:
    """Add to each edge's current that of the potentials x, and sum the results at its ends."""
    for edge in range(len(u)):
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        current = load(currents, edge) + weights[edge] * (load(x, a) - load(x, b))
        store(currents, edge, current)
        store(sums, a, load(sums, a) + current)
        store(sums, b, load(sums, b) - current)


@compiled
def sum_flows(u: Ints, v: Ints, currents: Panel, sums: Panel) -> None:
    """Add to each node what flows out of it, for currents that run from u to v."""
    for edge in range(len(u)):
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        store(sums, a, load(sums, a) + load(currents, edge))
        store(sums, b, load(sums, b) - load(currents, edge))


@compiled
def list_rows_of_drops(
    u: Ints, v: Ints, indptr: Ints, anchors: Ints, near: Ints, far: Ints
) -> None:
    """Write the `rows_of_drop` of each edge to `near` and `far`."""
    for edge in range(len(u)):
        near[edge], far[edge] = rows_of_drop(indptr, anchors, u[edge], v[edge])
