"""Tiles of distances between points.

`|x|² + |y|² - 2 x·y` cancels for near points that lie far from the mean. So distances are summed
from differences: always, or wherever a subtraction has cost ten bits or more.
"""

import numpy as np

from ..._runtime.jit import compiled, compiled_reordering_sums
from ..._runtime.lanes import LANES, larger, load, store, zero
from ..._runtime.types import Floats, Ints
from .exponential import exponentiate

BLOCK_ROWS = 4  # `dense_distances` holds so many rows in registers at once.
BLOCK_COLUMNS = LANES  # It holds so many columns of each.
PLAIN = 0  # With this `finish`, it leaves the scaled distances as they are.
EXPONENTIAL = 1  # With this one, it takes their exponential.
ROUGH_EXPONENTIAL = 2  # With this one, it takes their exponential to within `ROUGH_ERROR`.


@compiled
def _axis_distance(gap: Floats, is_squared: bool, zeros: Floats) -> Floats:
    """Return the square, or else the absolute value, of the gap in each lane."""
    return gap * gap if is_squared else larger(gap, zeros - gap)


@compiled
def dense_distances(
    rows: Floats, columns: Floats, is_squared: bool, factor: float, finish: int, out: Floats
) -> None:
    """Set `out` to `factor` times the distances, or to the exponential of that.

    Distances are squared Euclidean, or else Manhattan. `rows` holds one point in each row.
    `columns[block, axis]` holds one coordinate of 8 points.
    """
    axes = rows.shape[1]
    zeros = zero(out)
    width = len(columns)
    for row in range(0, len(rows), BLOCK_ROWS):
        ra, rb, rc, rd = np.uint64(row), np.uint64(row + 1), np.uint64(row + 2), np.uint64(row + 3)
        for block in range(width):
            a, b, c, d = zeros, zeros, zeros, zeros
            for axis in range(axes):
                others = load(columns, block * axes + axis)
                own = np.uint64(axis)
                a += _axis_distance(rows[ra, own] - others, is_squared, zeros)
                b += _axis_distance(rows[rb, own] - others, is_squared, zeros)
                c += _axis_distance(rows[rc, own] - others, is_squared, zeros)
                d += _axis_distance(rows[rd, own] - others, is_squared, zeros)
            store(out, row * width + block, factor * a)
            store(out, (row + 1) * width + block, factor * b)
            store(out, (row + 2) * width + block, factor * c)
            store(out, (row + 3) * width + block, factor * d)
        if finish != PLAIN:  # These rows are still in the first-level cache.
            begin, end = row * width * LANES, (row + BLOCK_ROWS) * width * LANES
            exponentiate(out, begin, end, finish == ROUGH_EXPONENTIAL)


@compiled_reordering_sums
def distances_from_gram(
    gram: Floats,
    norms: Floats,
    points: Floats,
    first_row: int,
    first_column: int,
    factor: float,
    out: Floats,
) -> None:
    """Set `out` to `factor` times the squared distances, found from inner products.

    `gram` holds the inner products in square blocks, and `norms` the squared lengths.
    """
    side = gram.shape[2]
    for row in range(out.shape[0]):
        own = norms[first_row + row]
        point = points[first_row + row]
        for block in range(gram.shape[1]):
            products = gram[row // side, block, row % side]
            for column in range(block * side, min((block + 1) * side, out.shape[1])):
                both = own + norms[first_column + column]
                distance = both - 2 * products[column - block * side]
                # If ten bits or more have cancelled, sum the differences instead.
                if not 1024 * distance > both:
                    distance = 0.0
                    other = points[first_column + column]
                    for axis in range(len(point)):
                        distance += (point[axis] - other[axis]) ** 2
                out[row, column] = factor * distance


@compiled
def sparse_distances(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    first_row: int,
    first_column: int,
    is_squared: bool,
    scattered: Floats,
    out: Floats,
) -> None:
    """Set `out` to the squared Euclidean or Manhattan distances between sorted CSR rows.

    `scattered` is scratch space that holds a zero for each coordinate.
    """
    for row in range(out.shape[0]):
        start, stop = indptr[first_row + row], indptr[first_row + row + 1]
        own = 0.0
        for slot in range(start, stop):
            scattered[indices[slot]] = data[slot]
            own += data[slot] ** 2 if is_squared else abs(data[slot])
        for column in range(out.shape[1]):
            begin, end = indptr[first_column + column], indptr[first_column + column + 1]
            distance = 0.0
            covered = 0.0
            for slot in range(begin, end):
                value = scattered[np.uint32(indices[slot])]
                distance += (value - data[slot]) ** 2 if is_squared else abs(value - data[slot])
                covered += value**2 if is_squared else abs(value)
            # The rest comes from the coordinates that only the row's point has. If the subtraction
            # cancels, they are summed directly.
            rest = own - covered
            if not 1024 * (distance + rest) > own:
                rest = 0.0
                other = begin
                for slot in range(start, stop):
                    while other < end and indices[other] < indices[slot]:
                        other += 1
                    if other == end or indices[other] != indices[slot]:
                        rest += data[slot] ** 2 if is_squared else abs(data[slot])
            out[row, column] = distance + rest
        for slot in range(start, stop):
            scattered[indices[slot]] = 0.0


@compiled
def note_nearest(distances: Floats, nearest: Floats, nearest_distinct: Floats) -> None:
    """Keep each row's smallest distances, ascending, and its smallest positive one."""
    last = nearest.shape[1] - 1
    for row in range(distances.shape[0]):
        reach = max(nearest[row, last], nearest_distinct[row])
        for column in range(distances.shape[1]):
            distance = distances[row, column]
            if distance < reach:
                if 0 < distance < nearest_distinct[row]:
                    nearest_distinct[row] = distance
                place = last
                if distance < nearest[row, last]:
                    while place > 0 and nearest[row, place - 1] > distance:
                        nearest[row, place] = nearest[row, place - 1]
                        place -= 1
                    nearest[row, place] = distance
                reach = max(nearest[row, last], nearest_distinct[row])
