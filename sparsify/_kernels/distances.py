"""Tiles of distances between points.

`|x|² + |y|² - 2 x·y` cancels for near points that lie far from the mean. So distances are summed
from differences: always, or wherever a subtraction has cost ten bits or more.
"""

import numpy as np

from .._utils.types import Floats, Ints
from .jit import kernel, summing_kernel
from .lanes import LANES, larger, load, store, zero

BLOCK_ROWS, BLOCK_COLUMNS = 4, 2 * LANES  # What `dense_distances` holds in registers.


@kernel
def _term(gap: Floats, is_squared: bool, nothing: Floats) -> Floats:
    return gap * gap if is_squared else larger(gap, nothing - gap)


@kernel
def dense_distances(
    rows: Floats, columns: Floats, is_squared: bool, factor: float, out: Floats
) -> None:
    """`factor` times the squared Euclidean, or else the Manhattan, distances.

    `rows` holds a point a row. `columns[block, axis]` holds one coordinate of 16 points.
    """
    axes, nothing = rows.shape[1], zero(out)
    width = out.shape[1] // LANES
    for block in range(len(columns)):
        for row in range(0, len(rows), BLOCK_ROWS):
            a0, a1, b0, b1 = nothing, nothing, nothing, nothing
            c0, c1, d0, d1 = nothing, nothing, nothing, nothing
            for axis in range(axes):
                at = 2 * (block * axes + axis)
                left, right = load(columns, at), load(columns, at + 1)
                a, b = rows[row, axis], rows[row + 1, axis]
                c, d = rows[row + 2, axis], rows[row + 3, axis]
                a0 += _term(a - left, is_squared, nothing)
                a1 += _term(a - right, is_squared, nothing)
                b0 += _term(b - left, is_squared, nothing)
                b1 += _term(b - right, is_squared, nothing)
                c0 += _term(c - left, is_squared, nothing)
                c1 += _term(c - right, is_squared, nothing)
                d0 += _term(d - left, is_squared, nothing)
                d1 += _term(d - right, is_squared, nothing)
            at = row * width + 2 * block
            for first, second in ((a0, a1), (b0, b1), (c0, c1), (d0, d1)):
                store(out, at, factor * first)
                store(out, at + 1, factor * second)
                at += width


@summing_kernel
def distances_from_gram(
    gram: Floats,
    norms: Floats,
    points: Floats,
    first_row: int,
    first_column: int,
    factor: float,
    out: Floats,
) -> None:
    """`gram` holds the inner products in square blocks, and `norms` the squared lengths."""
    side = gram.shape[2]
    for row in range(out.shape[0]):
        own, point = norms[first_row + row], points[first_row + row]
        for block in range(gram.shape[1]):
            products = gram[row // side, block, row % side]
            for column in range(block * side, min((block + 1) * side, out.shape[1])):
                both = own + norms[first_column + column]
                distance = both - 2 * products[column - block * side]
                if not 1024 * distance > both:
                    distance, other = 0.0, points[first_column + column]
                    for axis in range(len(point)):
                        distance += (point[axis] - other[axis]) ** 2
                out[row, column] = factor * distance


@kernel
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
    """The same for the sorted rows of a CSR matrix. `scattered` is one point's worth of zeros."""
    for row in range(out.shape[0]):
        start, stop = indptr[first_row + row], indptr[first_row + row + 1]
        own = 0.0
        for slot in range(start, stop):
            scattered[indices[slot]] = data[slot]
            own += data[slot] ** 2 if is_squared else abs(data[slot])
        for column in range(out.shape[1]):
            begin, end = indptr[first_column + column], indptr[first_column + column + 1]
            distance, covered = 0.0, 0.0
            for slot in range(begin, end):
                value = scattered[np.uint32(indices[slot])]
                distance += (value - data[slot]) ** 2 if is_squared else abs(value - data[slot])
                covered += value**2 if is_squared else abs(value)
            rest = own - covered
            if not 1024 * (distance + rest) > own:
                rest, other = 0.0, begin
                for slot in range(start, stop):
                    while other < end and indices[other] < indices[slot]:
                        other += 1
                    if other == end or indices[other] != indices[slot]:
                        rest += data[slot] ** 2 if is_squared else abs(data[slot])
            out[row, column] = distance + rest
        for slot in range(start, stop):
            scattered[indices[slot]] = 0.0


@kernel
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
