"""Merging nodes into clusters, for `descent/backbone.py`.

A node's edges are `incident[indptr[node] : indptr[node + 1]]`. The other end of such an
edge is `u[edge] + v[edge] - node`.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints


class HostCosts(NamedTuple):
    """How a node picks the cluster to join. Tuned: `python -m benchmarks --only small`."""

    detour: float = 2.0  # An edge this much longer than the shortest may be a weak cut.
    new_host: float = 1.2  # A new host costs this much more, as stars are shallower than pairs.
    load_power: int = 2  # A host costs more as this power of its load over its capacity.
    cost_power: int = 10  # An edge's weight counts only as this root of its cost.


@compiled
def choose_hosts(
    costs: HostCosts,
    guests: Ints,
    most: int,
    indptr: Ints,
    incident: Ints,
    u: Ints,
    v: Ints,
    weights: Floats,
    lengths: Floats,
    shortest: Floats,
    volumes: Floats,
    capacities: Floats,
    loads: Floats,
    host: Ints,
    link: Ints,
) -> None:
    """Let `guests` in turn join a near neighbour with room, until `most` have. No host is a guest.

    `host` starts as the identity, and `link`, the joining edge, as -1. A host's link becomes -2.
    """
    for guest in guests:
        if most == 0:
            break
        if link[guest] != -1:
            continue
        best = -1.0
        for edge in incident[indptr[guest] : indptr[guest + 1]]:
            other = u[edge] + v[edge] - guest
            if link[other] < 0 and lengths[edge] <= costs.detour * shortest[guest]:
                crowding = 1 + (loads[other] / capacities[other]) ** costs.load_power
                cost = lengths[edge] / shortest[guest] * crowding
                cost *= costs.new_host if link[other] == -1 else 1.0
                merit = weights[edge] / volumes[guest] / cost**costs.cost_power
                if merit > best:
                    best = merit
                    host[guest] = other
                    link[guest] = edge
        if link[guest] >= 0:
            link[host[guest]] = -2
            loads[host[guest]] += volumes[guest]
            most -= 1


@compiled
def list_incident(u: Ints, v: Ints, indptr: Ints, incident: Ints) -> None:
    """List the edges at each node, by a counting sort.

    `indptr` starts as zeros, with two more entries than there are nodes. The last is scratch.
    """
    for edge in range(len(u)):
        indptr[u[edge] + 2] += 1
        indptr[v[edge] + 2] += 1
    for node in range(2, len(indptr)):
        indptr[node] += indptr[node - 1]
    for edge in range(len(u)):
        for end in (u[edge], v[edge]):
            incident[indptr[end + 1]] = edge
            indptr[end + 1] += 1


@compiled
def find_shortest(u: Ints, v: Ints, lengths: Floats, shortest: Floats) -> Floats:
    """Lower each node's entry of `shortest` to the length of its shortest edge."""
    for edge in range(len(u)):
        for end in (u[edge], v[edge]):
            shortest[end] = min(shortest[end], lengths[edge])
    return shortest


@compiled
def merge_parallel(
    indptr: Ints,
    incident: Ints,
    u: Ints,
    v: Ints,
    weights: Floats,
    lengths: Floats,
    slot_of: Ints,
    kept: Ints,
    sums: Floats,
) -> int:
    """Keep the shortest edge between each two nodes, with the sum of the weights; count them.

    `slot_of` is scratch space that starts at -1.
    """
    count = 0
    for node in range(len(slot_of)):
        first = count
        for edge in incident[indptr[node] : indptr[node + 1]]:
            other = u[edge] + v[edge] - node
            if other <= node:
                continue
            if slot_of[other] < first:
                slot_of[other] = count
                kept[count] = edge
                sums[count] = 0.0
                count += 1
            slot = slot_of[other]
            sums[slot] += weights[edge]
            if lengths[edge] < lengths[kept[slot]]:
                kept[slot] = edge
    return count


@compiled
def sum_beyond(
    roots: Ints, indptr: Ints, incident: Ints, u: Ints, v: Ints, values: Floats, out: Floats
) -> Floats:
    """Sum, for each edge of a forest, the `values` on its side away from the root.

    The nodes are listed breadth first, and then added to their parents in reverse. This overwrites
    `values`.
    """
    order = np.empty(len(values), np.int64)
    upward = np.empty(len(values), np.int64)
    count = 0
    for root in roots:
        order[count] = root
        upward[count] = -1
        count += 1
    for position in range(len(values)):
        node = order[position]
        for edge in incident[indptr[node] : indptr[node + 1]]:
            if edge != upward[position]:
                order[count] = u[edge] + v[edge] - node
                upward[count] = edge
                count += 1
    for position in range(len(values) - 1, len(roots) - 1, -1):
        node = order[position]
        edge = upward[position]
        out[edge] = values[node]
        values[u[edge] + v[edge] - node] += values[node]
    return out
