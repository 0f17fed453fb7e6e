"""The tree of anchors behind `_solver.coordinates`. A root is its own anchor."""

import numpy as np

from ..._runtime.jit import compiled, compiled_inline
from ..._runtime.lanes import load, store, zero
from ..._runtime.types import Floats, Ints, Panel
from .forest import find


@compiled
def choose_anchors(
    u: Ints,
    v: Ints,
    weights: Floats,
    volume: Floats,
    limit: float,
    leader: Ints,
    next_loose: Ints,
    last_loose: Ints,
    anchor: Ints,
) -> None:
    """Merge clusters along a forest, heaviest edge first. `volume` starts as the degrees.

    The lighter cluster of a merge anchors its loose nodes at its leader if its volume exceeds
    `limit` times the joining edge. Nodes still loose at the end anchor at their root.
    `anchor` starts as -1. `leader`, `next_loose` and `last_loose` are scratch space: the last two
    keep the loose nodes of each cluster in a linked list that begins at its leader.
    """
    n = len(volume)
    for node in range(n):
        leader[node] = node
        last_loose[node] = node
        next_loose[node] = -1
    for edge in range(len(u)):
        heavy, light = find(leader, np.int64(u[edge])), find(leader, np.int64(v[edge]))
        if volume[heavy] < volume[light]:
            heavy, light = light, heavy
        if volume[light] > limit * weights[edge]:
            node = next_loose[light]
            while node >= 0:
                anchor[node] = light
                node = next_loose[node]
            next_loose[light] = -1
            last_loose[light] = light
        next_loose[last_loose[heavy]] = light
        last_loose[heavy] = last_loose[light]
        leader[light] = heavy
        volume[heavy] += volume[light]
    for node in range(n):
        if anchor[node] < 0:
            anchor[node] = find(leader, node)


@compiled
def trace_edges(
    u: Ints, v: Ints, weights: Floats, anchor: Ints, depth: Ints, grounding: Floats
) -> tuple[Ints, Ints, Ints]:
    """Climb from both ends of each edge to their common anchor.

    Returns that anchor's depth, and on each side the last node before it (-1 if none).
    The edge joins those two, and adds its weight to the `grounding` of every other node passed.
    """
    meeting = np.empty(len(u), np.int32)
    top_u, top_v = np.empty(len(u), np.int32), np.empty(len(u), np.int32)
    for edge in range(len(u)):
        a, b = np.int64(u[edge]), np.int64(v[edge])
        top_u[edge], top_v[edge] = -1, -1
        while a != b and depth[a] + depth[b] > 0:
            if depth[a] >= depth[b]:
                if top_u[edge] >= 0:
                    grounding[top_u[edge]] += weights[edge]
                top_u[edge] = a
                a = anchor[a]
            else:
                if top_v[edge] >= 0:
                    grounding[top_v[edge]] += weights[edge]
                top_v[edge] = b
                b = anchor[b]
        # If only one end has climbed, its last node has no other to be joined to.
        top = max(top_u[edge], top_v[edge])
        if min(top_u[edge], top_v[edge]) < 0 <= top:
            grounding[top] += weights[edge]
        meeting[edge] = depth[a]
    return meeting, top_u, top_v


@compiled
def lift(order: Ints, anchor: Ints, offsets: Ints, x: Panel, out: Panel) -> None:
    """Row `offsets[i] + d` becomes the potential of node i over its anchor at depth d."""
    for node in order:
        depth = offsets[node + 1] - offsets[node] - 1
        for level in range(depth):
            above = load(out, offsets[anchor[node]] + level)
            store(out, offsets[node] + level, load(x, node) + above)
        store(out, offsets[node] + depth, zero(x))


@compiled
def lower(order: Ints, anchor: Ints, offsets: Ints, lifted: Panel, out: Panel) -> None:
    """Apply the transpose of `lift`. This overwrites `lifted`."""
    for position in range(len(order) - 1, -1, -1):
        node = order[position]
        running = zero(lifted)
        for level in range(offsets[node + 1] - offsets[node] - 1):
            value = load(lifted, offsets[node] + level)
            above = offsets[anchor[node]] + level
            store(lifted, above, load(lifted, above) + value)
            running += value
        store(out, node, running)


@compiled
def subtract_from_parents(parent: Ints, x: Panel, out: Panel) -> None:
    """Set `out` to each node's x less that of its children. A parent of -1 is none."""
    for node in range(len(x)):
        store(out, node, load(x, node))
    for node in range(len(x)):
        if parent[node] >= 0:
            store(out, parent[node], load(out, parent[node]) - load(x, node))


@compiled
def subtract_parents(parent: Ints, x: Panel, out: Panel) -> None:
    """Set `out` to each node's x less its parent's: the transpose of `subtract_from_parents`."""
    for node in range(len(x)):
        above = load(x, parent[node]) if parent[node] >= 0 else zero(x)
        store(out, node, load(x, node) - above)


@compiled_inline
def rows_of_drop(indptr: Ints, anchors: Ints, u: int, v: int) -> tuple[np.int64, np.int64]:
    """Return the two rows of a panel whose difference is the drop from u to v.

    The first n rows hold plain potentials. Row n + k holds a node's potential over `anchors[k]`,
    where `indptr` gives each node its anchors below the root, outermost first.
    """
    near = np.int64(u)
    far = np.int64(v)
    n = len(indptr) - 1
    a, b = indptr[u], indptr[v]
    while a < indptr[u + 1] and b < indptr[v + 1] and anchors[a] == anchors[b]:
        near = n + a
        far = n + b
        a += 1
        b += 1
    return near, far
