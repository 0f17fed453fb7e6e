"""Passes over a tile: a dense block of weights, in which zero is no edge.

Booleans serve as numbers on purpose, to keep the inner loops free of branches.
"""

import numpy as np

from ..._graph.loops.anchors import rows_of_drop
from ..._runtime.jit import compiled, compiled_reordering_sums
from ..._runtime.lanes import load, store, zero
from ..._runtime.loops.hashing import uniform
from ..._runtime.types import Floats, Ints, Mask, Panel


@compiled_reordering_sums
def take_census(
    tile: Floats, row_degrees: Floats, column_degrees: Floats
) -> tuple[int, np.uint64, np.uint64]:
    """Add to the degrees. Return the number of edges, and the lightest and heaviest weight.

    The weights are returned as bits, which are ordered like the numbers, with NaN and negative ones
    above infinity.
    """
    one = np.uint64(1)
    count = 0
    below_lightest = ~np.uint64(0)
    heaviest = np.uint64(0)
    for row in range(tile.shape[0]):
        weights = tile[row]
        degree = 0.0
        for column in range(len(weights)):
            degree += weights[column]
            column_degrees[column] += weights[column]
        row_degrees[row] += degree
        bits = weights.view(np.uint64)
        for column in range(len(bits)):
            count += bits[column] != 0
            below_lightest = min(below_lightest, bits[column] - one)  # Zero wraps round.
            heaviest = max(heaviest, bits[column])
    return count, below_lightest + one, heaviest


@compiled
def mark_candidates(
    tile: Floats,
    distances: Floats,
    row_parts: Floats,
    column_parts: Floats,
    scale: float,
    rate: float,
    floor: float,
    seed: np.uint64,
    first_key: int,
    n_nodes: int,
    marks: Mask,
) -> None:
    """Mark the edges whose coin is below `rate * min(w (parts + distance) + floor, 1)`."""
    for row in range(tile.shape[0]):
        weights = tile[row]
        spans = distances[row]
        marked = marks[row]
        own = row_parts[row]
        key = first_key + row * n_nodes
        for column in range(len(weights)):
            score = scale * weights[column] * (own + column_parts[column] + spans[column]) + floor
            chance = rate * (score if score < 1 else 1.0)
            marked[column] = (uniform(seed, key + column) < chance) & (weights[column] > 0)


@compiled
def coins_of(seed: np.uint64, keys: Ints, out: Floats) -> Floats:
    """Fill `out` with the uniform coin of each key, and return it."""
    for at in range(len(keys)):
        out[at] = uniform(seed, keys[at])
    return out


@compiled
def add_tile_currents(
    tile: Floats,
    first_row: int,
    first_column: int,
    indptr: Ints,
    anchors: Ints,
    x: Panel,
    out: Panel,
) -> None:
    """out += L x, from differences. The anchors are those of `rows_of_drop`."""
    row = 0
    while row < tile.shape[0]:
        node = first_row + row
        # Four rows without anchors go together, and share each load of a column.
        if row + 4 <= tile.shape[0] and indptr[node] == indptr[node + 4]:
            xa, xb, xc, xd = load(x, node), load(x, node + 1), load(x, node + 2), load(x, node + 3)
            a, b, c, d = zero(x), zero(x), zero(x), zero(x)
            ta, tb, tc, td = tile[row], tile[row + 1], tile[row + 2], tile[row + 3]
            for column in range(tile.shape[1]):
                other = load(x, first_column + column)
                ga, gb, gc, gd = xa - other, xb - other, xc - other, xd - other
                wa, wb, wc, wd = ta[column], tb[column], tc[column], td[column]
                a, b, c, d = a + wa * ga, b + wb * gb, c + wc * gc, d + wd * gd
                own = load(out, first_column + column)
                store(out, first_column + column, own - wa * ga - wb * gb - wc * gc - wd * gd)
            for outflow in (a, b, c, d):
                store(out, first_row + row, load(out, first_row + row) + outflow)
                row += 1
            continue
        for column in range(tile.shape[1]):
            near, far = rows_of_drop(indptr, anchors, node, first_column + column)
            current = tile[row, column] * (load(x, near) - load(x, far))
            store(out, near, load(out, near) + current)
            store(out, far, load(out, far) - current)
        row += 1


@compiled_reordering_sums
def add_plain_currents(
    tile: Floats, row_x: Floats, x: Floats, row_out: Floats, out: Floats
) -> None:
    """Add the currents of one vector without anchors, vectorised along the tile's rows."""
    for row in range(tile.shape[0]):
        weights = tile[row]
        own = row_x[row]
        outflow = 0.0
        for column in range(len(weights)):
            current = weights[column] * (own - x[column])
            outflow += current
            out[column] -= current
        row_out[row] += outflow


@compiled
def average_with_mirror(tile: Floats, mirror: Floats, tolerance: float) -> bool:
    """Make `tile` its mean with the transpose of `mirror`.

    Return whether both were finite, non-negative and equal to within the relative `tolerance`.
    """
    agree = True
    for row in range(tile.shape[0]):
        for column in range(tile.shape[1]):
            a, b = tile[row, column], mirror[column, row]
            high = max(a, b)
            gap = abs(a - b)
            agree &= gap <= tolerance * high < np.inf and min(a, b) >= 0
            tile[row, column] = high - gap / 2 + 0.0  # The sum turns -0.0 into 0.0.
    return agree
