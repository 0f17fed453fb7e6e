"""Spanning forests and components, by union-find.

`_graph.connectivity` says why SciPy's routines are not used.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Ints

_OCTAVES = 2**11  # The number of exponents that a float64 can have.


@compiled
def find(leader: Ints, node: int) -> int:
    """Return the root of the node's set, and halve the path to it on the way."""
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def heaviest_first(keys: Floats) -> Ints:
    """Return the positions of the `keys`, in descending order to within a factor of two.

    Their signs are ignored, and NaN comes first. This takes linear time.
    """
    order = np.empty(len(keys), np.int64)
    _sort_by_octave(keys.view(np.int64), np.zeros(_OCTAVES + 1, np.int64), order)
    return order


@compiled
def _sort_by_octave(bits: Ints, cursor: Ints, order: Ints) -> None:
    """Order floats, given as their `bits`, by a counting sort on their exponents, largest first."""
    for value in bits:
        cursor[_OCTAVES - ((value >> 52) & (_OCTAVES - 1))] += 1
    for octave in range(_OCTAVES):
        cursor[octave + 1] += cursor[octave]
    for position in range(len(bits)):
        octave = _OCTAVES - 1 - ((bits[position] >> 52) & (_OCTAVES - 1))
        order[cursor[octave]] = position
        cursor[octave] += 1


@compiled
def grow_forest(u: Ints, v: Ints, candidates: Ints, leader: Ints, joining: Ints) -> int:
    """Take the candidate edges in turn, and list in `joining` those that join two sets.

    Returns their number. Afterwards `leader` points from each node straight to its root.
    """
    sets = 0
    for node in range(len(leader)):
        sets += leader[node] == node
    count = 0
    for edge in candidates:
        if count == sets - 1:
            break
        # Ends with the same leader are in one set, which spares the search for their roots.
        a, b = leader[np.uint32(u[np.uint64(edge)])], leader[np.uint32(v[np.uint64(edge)])]
        if a == b:
            continue
        a, b = find(leader, np.int64(u[edge])), find(leader, np.int64(v[edge]))
        if a != b:
            leader[max(a, b)] = min(a, b)
            joining[count] = edge
            count += 1
    for node in range(len(leader)):
        # A leader's index is no larger than its node's, so its own entry is already final.
        leader[node] = leader[leader[node]]
    return count


@compiled
def list_crossing(
    u: Ints,
    v: Ints,
    weights: Floats,
    component: Ints,
    lightest: float,
    first: int,
    rows: Ints,
    their_weights: Floats,
) -> int:
    """List the edges between components that weigh at least `lightest`, and return their number.

    `rows` gets their positions plus `first`, and `their_weights` their weights.
    """
    # Both passes write every edge and count by a boolean, since a branch could not be predicted.
    heavy = np.uint64(0)
    for edge in range(len(u)):
        rows[heavy] = edge
        heavy += np.uint64(weights[edge] >= lightest)
    count = np.uint64(0)
    for place in range(heavy):
        at = np.uint64(rows[place])
        rows[count] = first + rows[place]
        their_weights[count] = weights[at]
        count += np.uint64(component[np.uint32(u[at])] != component[np.uint32(v[at])])
    return int(count)
