"""Tiles of distances between points.

`|x|² + |y|² - 2 x·y` cancels for near points that lie far from the mean. So distances are summed
from differences: always, or wherever a subtraction has cost ten bits or more.
"""

import numpy as np

from ..._runtime.jit import kernel, summing_kernel
from ..._runtime.lanes import LANES, larger, load, store, zero
from ..._runtime.types import Floats, Ints
from .exponential import exponentiate

BLOCK_ROWS, BLOCK_COLUMNS = 4, LANES  # What `dense_distances` holds in registers.
PLAIN, EXPONENTIAL, ROUGH_EXPONENTIAL = range(3)  # How it finishes them.


@kernel
def _term(gap: Floats, is_squared: bool, nothing: Floats) -> Floats:
    return gap * gap if is_squared else larger(gap, nothing - gap)


@kernel
def dense_distances(
    rows: Floats, columns: Floats, is_squared: bool, factor: float, finish: int, out: Floats
) -> None:
    """`factor` times the squared Euclidean, or else the Manhattan, distances; or its exponential.

    `rows` holds a point a row. `columns[block, axis]` holds one coordinate of 8 points.
    """
    axes, nothing, width = rows.shape[1], zero(out), len(columns)
    for row in range(0, len(rows), BLOCK_ROWS):
        ra, rb, rc, rd = np.uint64(row), np.uint64(row + 1), np.uint64(row + 2), np.uint64(row + 3)
        for block in range(width):
            a, b, c, d = nothing, nothing, nothing, nothing
            for axis in range(axes):
                others, own = load(columns, block * axes + axis), np.uint64(axis)
                a += _term(rows[ra, own] - others, is_squared, nothing)
                b += _term(rows[rb, own] - others, is_squared, nothing)
                c += _term(rows[rc, own] - others, is_squared, nothing)
                d += _term(rows[rd, own] - others, is_squared, nothing)
            store(out, row * width + block, factor * a)
            store(out, (row + 1) * width + block, factor * b)
            store(out, (row + 2) * width + block, factor * c)
            store(out, (row + 3) * width + block, factor * d)
        if finish != PLAIN:  # While these rows are in the first cache.
            begin, end = row * width * LANES, (row + BLOCK_ROWS) * width * LANES
            exponentiate(out, begin, end, finish == ROUGH_EXPONENTIAL)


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
