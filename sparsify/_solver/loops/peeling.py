"""Exact elimination of trees and chains, from a list of edges and with no adjacency.

Each node keeps the number of its edges and the XOR of their positions. That names the last edge of
a leaf, and the way onward through a node of a chain.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import load, store
from ..._runtime.types import Floats, Ints, Mask, Panel

# The columns of the table of nodes.
COUNT = 0  # The number of the node's edges.
XOR = 1  # The XOR of their positions in the list of edges.


def node_table(nodes: int, edges: int) -> Ints:
    """Return a table of zeros, of the narrowest type that can number the edges.

    Its rows are visited at random, so a smaller table is quicker.
    """
    return np.zeros((nodes, 2), np.int32 if edges < 2**31 else np.int64)


@compiled
def peel_leaves(u: Ints, v: Ints, is_kept: Mask, nodes: Ints, order: Ints, edges: Ints) -> int:
    """Remove leaves until none is left. List them with their last edges, and count them.

    `nodes` starts as zeros, and ends as the table of what is left.
    """
    for edge in range(len(u)):
        a, b = np.uint32(u[edge]), np.uint32(v[edge])
        nodes[a, COUNT] += 1
        nodes[a, XOR] ^= edge
        nodes[b, COUNT] += 1
        nodes[b, XOR] ^= edge
    count = 0
    for first in range(len(nodes)):
        node = first
        while nodes[node, COUNT] == 1 and not is_kept[node]:
            edge = nodes[node, XOR]
            order[count] = node
            edges[count] = edge
            nodes[node, COUNT] = 0
            node = int(np.int64(u[edge] ^ v[edge])) ^ node
            count += 1
            nodes[node, COUNT] -= 1
            nodes[node, XOR] ^= edge
    return count


@compiled
def factor_trees_and_chains(
    u: Ints,
    v: Ints,
    weights: Floats,
    is_kept: Mask,
    nodes: Ints,
    leaves: int,
    order: Ints,
    edges: Ints,
    degrees: Floats,
    grounding: Floats,
    neighbours: Ints,
    multipliers: Floats,
) -> int:
    """Eliminate the `leaves` that `peel_leaves` listed, and then chains. Count the steps.

    Step i passes node `order[i]` on to two `neighbours`. `degrees + grounding` ends as the pivots
    of those nodes, and as the diagonal of the Schur complement at the others.
    """

    def eliminate(step: int, node: int, a: int, to_a: float, b: int, to_b: float) -> float:
        """Eliminate a node between a and b, and return the weight of the fill that joins them."""
        inverse = 1 / (to_a + to_b + grounding[node])
        order[step] = node
        degrees[node] = to_a + to_b
        nodes[node, COUNT] = 0
        neighbours[step, 0] = a
        multipliers[step, 0] = to_a * inverse
        neighbours[step, 1] = b
        multipliers[step, 1] = to_b * inverse
        grounding[a] += to_a * inverse * grounding[node]
        grounding[b] += to_b * inverse * grounding[node]
        return to_a * inverse * to_b

    def is_link(node: int) -> bool:
        return bool(nodes[node, COUNT] == 2 and not is_kept[node])

    for step in range(leaves):
        node = int(np.int64(order[step]))
        edge = edges[step]
        parent = int(np.int64(u[edge] ^ v[edge])) ^ node
        eliminate(step, node, parent, weights[edge], parent, 0.0)
        degrees[parent] -= weights[edge]

    # `links` is 2 for a link of a chain, 1 for a node that is eliminated or has no edges, and 0 for
    # the rest. It is settled now, so that a node whose count a loop lowers starts no chain.
    links = np.empty(len(nodes), np.uint8)
    for node in range(len(nodes)):
        links[node] = 2 if is_link(node) else nodes[node, COUNT] == 0  # The boolean is 0 or 1.
    steps = leaves
    for first in range(len(u)):
        # A chain begins with an edge that has a 2 at one end and a 0 at the other.
        if links[np.uint32(u[first])] + links[np.uint32(v[first])] != 2 or links[u[first]] == 1:
            continue
        node = int(np.int64(u[first] if links[u[first]] else v[first]))
        start = int(np.int64(u[first] ^ v[first])) ^ node
        edge = first
        fill = weights[first]
        while links[node]:
            edge = edge ^ nodes[node, XOR]
            links[node] = 1
            onward = int(np.int64(u[edge] ^ v[edge])) ^ node
            fill = eliminate(steps, node, start, fill, onward, weights[edge])
            node = onward
            steps += 1
        if node == start:  # The chain is a loop, so it leaves no edge.
            fill = 0.0
            nodes[node, COUNT] -= 2
        degrees[start] += fill - weights[first]
        degrees[node] += fill - weights[edge]
    for node in range(len(nodes)):
        # A negative degree, or any degree at a remaining node without edges, is round-off.
        if links[node] == 0 or is_kept[node] or degrees[node] < 0:
            degrees[node] = max(degrees[node], 0.0) if nodes[node, COUNT] else 0.0
    return steps


@compiled
def substitute_forward(order: Ints, neighbours: Ints, multipliers: Floats, x: Panel) -> None:
    """Pass each eliminated node's row of x on to its two neighbours, in place."""
    for step in range(len(order)):
        current = load(x, order[step])
        for side in range(2):
            other = neighbours[step, side]
            store(x, other, load(x, other) + multipliers[step, side] * current)


@compiled
def substitute_backward(order: Ints, neighbours: Ints, multipliers: Floats, x: Panel) -> None:
    """Add to each eliminated node its shares of its neighbours' rows, last node first."""
    for step in range(len(order) - 1, -1, -1):
        running = load(x, order[step])
        for side in range(2):
            running += multipliers[step, side] * load(x, neighbours[step, side])
        store(x, order[step], running)
