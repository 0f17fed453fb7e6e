"""Passes over weighted cliques, one for each column of a CSC matrix, that never list their pairs.

Within a column, the members i and j are joined with weight `values[i] * values[j]`. The members
stand in descending order of value, and the first is called the hub.
"""

import math

import numpy as np

from ..._graph.loops.anchors import rows_of_drop
from ..._runtime.jit import compiled
from ..._runtime.lanes import load, store, zero
from ..._runtime.loops.hashing import scramble, uniform
from ..._runtime.types import Floats, Ints, Panel


@compiled
def add_clique_currents(
    indptr: Ints,
    members: Ints,
    values: Floats,
    scale: float,
    anchor_indptr: Ints,
    anchors: Ints,
    x: Panel,
    out: Panel,
) -> None:
    """out += L x, from the drops to each hub, which no member's heavier edges can swamp."""
    for column in range(len(indptr) - 1):
        first, stop = indptr[column], indptr[column + 1]
        hub = members[first]
        total = values[first]
        moment = zero(x)
        if anchor_indptr[hub] == anchor_indptr[hub + 1]:
            # The hub has no anchors, so the steps below need only plain differences.
            at_hub = load(x, hub)
            inflow = zero(x)
            for slot in range(np.uint64(first + 1), np.uint64(stop)):
                total += values[slot]
                moment += values[slot] * (load(x, members[slot]) - at_hub)
            mean = 1 / total * moment
            for slot in range(np.uint64(first + 1), np.uint64(stop)):
                current = scale * total * values[slot] * (load(x, members[slot]) - at_hub - mean)
                store(out, members[slot], load(out, members[slot]) + current)
                inflow += current
            store(out, hub, load(out, hub) - inflow)
            continue
        for slot in range(first + 1, stop):
            near, far = rows_of_drop(anchor_indptr, anchors, members[slot], hub)
            total += values[slot]
            moment += values[slot] * (load(x, near) - load(x, far))
        mean = 1 / total * moment
        for slot in range(first + 1, stop):
            near, far = rows_of_drop(anchor_indptr, anchors, members[slot], hub)
            current = scale * total * values[slot] * (load(x, near) - load(x, far) - mean)
            store(out, near, load(out, near) + current)
            store(out, far, load(out, far) - current)


@compiled
def draw_pairs(
    indptr: Ints,
    values: Floats,
    parts: Floats,
    link: int,
    scale: float,
    rate: float,
    floor: float,
    seed: np.uint64,
    pairs: Ints,
    coins: Floats,
) -> tuple[int, int]:
    """List the pairs of links whose coin is below `rate * min(w (part + part) + floor, 1)`.

    A pair belongs to its link with the larger part, which skips down the column by geometric jumps
    (Miller and Hagberg, 2011). Starts at `link`, and stops while a whole column still fits in.
    Returns the count and the next link.
    """
    count = 0
    column = 0
    while link < indptr[-1]:
        while indptr[column + 1] <= link:
            column += 1
        other, stop = indptr[column], indptr[column + 1]
        if count + stop - other > len(coins):
            break
        stream = scramble(seed, link)
        draws = 0
        own = scale * values[link]
        while other < stop:
            bound = min(rate * min(own * values[other] * 2 * parts[link] + floor, 1.0), 1.0)
            if bound < 1:
                jump = math.log(uniform(stream, draws)) / math.log1p(-bound)
                if not jump < stop - other:
                    break
                other += int(jump)
            if parts[other] < parts[link] or (parts[other] == parts[link] and other < link):
                coin = bound * uniform(stream, draws + 1)
                if coin < rate * (own * values[other] * (parts[link] + parts[other]) + floor):
                    pairs[0, count] = link
                    pairs[1, count] = other
                    coins[count] = coin
                    count += 1
            other += 1
            draws += 2
        link += 1
    return count, link


@compiled
def count_later_neighbours(
    indptr: Ints, members: Ints, row_indptr: Ints, columns: Ints, first: int, stop: int, seen: Ints
) -> int:
    """Count the distinct pairs whose smaller node is in this range. `seen` starts at -1."""
    count = 0
    for node in range(first, stop):
        for column in columns[row_indptr[node] : row_indptr[node + 1]]:
            for other in members[indptr[column] : indptr[column + 1]]:
                # Adding a boolean keeps this loop free of branches.
                count += (other > node) & (seen[np.uint32(other)] != node)
                seen[np.uint32(other)] = node
    return count
