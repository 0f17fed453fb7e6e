"""Finding the rows of an edge list that join the same two nodes, in linear time."""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.types import Floats, Ints


@kernel
def link_repeats(u: Ints, v: Ints, cursors: Ints, slots: Ints, seen: Ints, first: Ints) -> int:
    """Count the repeats, and set `first`, all -1, to the row that each repeats.

    Rows are bucketed by their smaller end. `cursors` starts as zeros and `seen` as -1.
    """
    for row in range(len(u)):
        cursors[np.uint32(min(u[row], v[row])) + np.uint32(1)] += 1
    for node in range(1, len(cursors)):
        cursors[node] += cursors[node - 1]
    for row in range(len(u)):
        low = np.uint32(min(u[row], v[row]))
        slots[np.uint32(cursors[low])] = np.int64(max(u[row], v[row])) << 32 | row
        cursors[low] += 1
    start, count = 0, 0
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


@kernel
def add_repeats(
    u: Ints, weights: Floats, first: Ints, origins: Ints, along: Floats, against: Floats
) -> None:
    """For each pair: its first row, and its weight in that row's direction and in the other.

    `first` becomes each row's pair. `against` starts as zeros.
    """
    count = 0
    for row in range(len(u)):
        if first[row] < 0:
            origins[count], along[count], first[row] = row, weights[row], count
            count += 1
            continue
        is_along, first[row] = u[row] == u[first[row]], first[first[row]]
        along[first[row]] += weights[row] if is_along else 0.0
        against[first[row]] += 0.0 if is_along else weights[row]
