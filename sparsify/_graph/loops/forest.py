"""Spanning forests and components, by union-find. `_graph.connectivity` says why not SciPy."""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.types import Floats, Ints

_OCTAVES = 2**11  # The exponents of float64.


@kernel
def find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def heaviest_first(keys: Floats) -> Ints:
    """Positions of the positive `keys`, descending to within a factor of two, in linear time."""
    order = np.empty(len(keys), np.int64)
    _sort_by_octave(keys.view(np.int64), np.zeros(_OCTAVES + 1, np.int64), order)
    return order


@kernel
def _sort_by_octave(bits: Ints, cursor: Ints, order: Ints) -> None:
    for value in bits:
        cursor[_OCTAVES - (value >> 52)] += 1
    for octave in range(_OCTAVES):
        cursor[octave + 1] += cursor[octave]
    for position in range(len(bits)):
        octave = _OCTAVES - 1 - (bits[position] >> 52)
        order[cursor[octave]] = position
        cursor[octave] += 1


@kernel
def grow_forest(u: Ints, v: Ints, candidates: Ints, leader: Ints, joining: Ints) -> int:
    """List and count the candidates that in turn join two sets of `leader`, and flatten it."""
    sets = 0
    for node in range(len(leader)):
        sets += leader[node] == node
    count = 0
    for edge in candidates:
        if count == sets - 1:
            break
        a, b = leader[np.uint32(u[np.uint64(edge)])], leader[np.uint32(v[np.uint64(edge)])]
        if a == b:
            continue
        a, b = find(leader, np.int64(u[edge])), find(leader, np.int64(v[edge]))
        if a != b:
            leader[max(a, b)] = min(a, b)
            joining[count] = edge
            count += 1
    for node in range(len(leader)):
        leader[node] = leader[leader[node]]  # Leaders are smaller, so already final.
    return count


@kernel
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
    """List and count the edges between components, down to `lightest`. Rows count from `first`."""
    heavy = count = np.uint64(0)
    for edge in range(len(u)):  # Two passes without a branch, which could not be predicted.
        rows[heavy] = edge
        heavy += np.uint64(weights[edge] >= lightest)
    for place in range(heavy):
        at = np.uint64(rows[place])
        rows[count], their_weights[count] = first + rows[place], weights[at]
        count += np.uint64(component[np.uint32(u[at])] != component[np.uint32(v[at])])
    return int(count)
