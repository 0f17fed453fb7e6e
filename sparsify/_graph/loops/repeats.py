"""Finding the rows of an edge list that join the same two nodes, in linear time."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints


@compiled
def link_repeats(u: Ints, v: Ints, cursors: Ints, slots: Ints, seen: Ints, first: Ints) -> int:
    """Set `first` to the earliest row that each row repeats, and return the number of repeats.

    Rows are bucketed by their smaller end, so two rows of a bucket join the same nodes if their
    larger ends agree. `cursors` starts as zeros, and `seen` and `first` as -1.
    """
    for row in range(len(u)):
        cursors[np.uint32(min(u[row], v[row])) + np.uint32(1)] += 1
    for node in range(1, len(cursors)):
        cursors[node] += cursors[node - 1]
    for row in range(len(u)):
        low = np.uint32(min(u[row], v[row]))
        # A slot holds the larger end in its upper 32 bits, and the row in its lower 32.
        slots[np.uint32(cursors[low])] = np.int64(max(u[row], v[row])) << 32 | row
        cursors[low] += 1
    start = 0
    count = 0
    for node in range(len(seen)):
        for slot in range(start, cursors[node]):
            high = np.uint32(slots[slot] >> 32)
            if seen[high] >= start:
                first[np.uint32(slots[slot])] = np.uint32(slots[seen[high]])
                count += 1
            else:
                seen[high] = slot
        start = cursors[node]
    return count


@compiled
def add_repeats(
    u: Ints, weights: Floats, first: Ints, origins: Ints, along: Floats, against: Floats
) -> None:
    """Add up the rows of each pair of nodes, given the `first` that `link_repeats` has set.

    For each pair, `origins` gets its first row, `along` its weight in that row's direction, and
    `against`, which starts as zeros, its weight in the other. `first` becomes each row's pair.
    """
    count = 0
    for row in range(len(u)):
        if first[row] < 0:
            origins[count] = row
            along[count] = weights[row]
            first[row] = count
            count += 1
            continue
        origin = first[row]
        is_along = u[row] == u[origin]
        pair = first[origin]
        first[row] = pair
        along[pair] += weights[row] if is_along else 0.0
        against[pair] += 0.0 if is_along else weights[row]
