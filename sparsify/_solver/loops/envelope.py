"""Cholesky's method on `diagonal - adjacency`, with each row stored from its first entry on.

The matrix is (I - M) diag(1 / inverse_pivots) (I - M)'. Row i of M ends just before column i and
stands in `multipliers[offsets[i]:offsets[i + 1]]`. Row i is node `order[i]`, and `permutation` is
the inverse of `order`. A node with a zero on the diagonal is grounded, and has no row.

LAPACK would round differently on different numbers of threads, and knows bands of one width only.
"""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES, load, store, zero
from ..._runtime.types import Floats, Ints, Panel


@compiled
def row_lengths(indptr: Ints, indices: Ints, order: Ints, permutation: Ints, out: Ints) -> Ints:
    """Write to `out` how far before the diagonal each row starts, and return `out`.

    Grounded nodes must come after every row in `permutation`.
    """
    for row in range(len(order)):
        first = np.int32(row)
        for slot in range(indptr[order[row]], indptr[order[row] + 1]):
            first = min(first, permutation[np.uint32(indices[slot])])
        out[row] = row - first
    return out


@compiled
def _substitute_row(multipliers: Floats, end: int, row: int, length: int, x: Panel) -> None:
    """Add to x[row] the `length` rows before it, times the multipliers before `end`."""
    # Four separate sums hide each other's latency.
    a = load(x, row)
    b, c, d = zero(x), zero(x), zero(x)
    shift = end - row
    column = row - length
    while column + 4 <= row:
        a += multipliers[np.uint64(shift + column)] * load(x, column)
        b += multipliers[np.uint64(shift + column + 1)] * load(x, column + 1)
        c += multipliers[np.uint64(shift + column + 2)] * load(x, column + 2)
        d += multipliers[np.uint64(shift + column + 3)] * load(x, column + 3)
        column += 4
    a = (a + b) + (c + d)
    for rest in range(column, row):
        a += multipliers[np.uint64(shift + rest)] * load(x, rest)
    store(x, row, a)


@compiled
def factor(
    indptr: Ints,
    indices: Ints,
    weights: Floats,
    diagonal: Floats,
    order: Ints,
    permutation: Ints,
    offsets: Ints,
    multipliers: Floats,
    inverse_pivots: Floats,
    smallest_pivot: float,
    block: Panel,
    first: int,
    last: int,
) -> None:
    """Factor the rows from `first` to before `last`, eight at a time.

    The eight rows are worked on in the lanes of `block`, which starts and ends as zeros. A pivot is
    at least `smallest_pivot` times its diagonal entry.
    """
    for top in range(first, last, LANES):
        stop = min(top + LANES, last)
        left = top  # This becomes the first column in which any of these rows has an entry.
        for row in range(top, stop):
            left = min(left, row - (offsets[row + 1] - offsets[row]))
            for slot in range(indptr[order[row]], indptr[order[row] + 1]):
                column = permutation[np.uint32(indices[slot])]
                # Multiplying by a boolean drops the upper triangle without a branch.
                block[np.uint32(min(column, row)), row - top] += weights[slot] * (column < row)
        for row in range(left, stop):
            end = offsets[row + 1]
            length = min(end - offsets[row], row - left)
            if row >= top:
                for column in range(np.uint64(row - length), np.uint64(row)):
                    multiplier = block[column, row - top] * inverse_pivots[column]
                    multipliers[np.uint64(end - row) + column] = multiplier
            _substitute_row(multipliers, end, row, length, block)
            if row >= top:
                diagonal_entry = diagonal[order[row]]
                pivot = max(diagonal_entry - block[row, row - top], smallest_pivot * diagonal_entry)
                inverse_pivots[row] = 1 / pivot
        for row in range(left, stop):
            store(block, row, zero(block))


@compiled
def substitute(
    order: Ints,
    offsets: Ints,
    multipliers: Floats,
    inverse_pivots: Floats,
    work: Panel,
    b: Panel,
    x: Panel,
) -> None:
    """Solve for x with the factor. Grounded nodes get zero, and `work` is scratch space."""
    for row in range(len(order)):
        store(work, row, load(b, order[row]))
        _substitute_row(multipliers, offsets[row + 1], row, offsets[row + 1] - offsets[row], work)
    for row in range(len(order)):
        store(work, row, inverse_pivots[row] * load(work, row))
    for node in range(len(x)):
        store(x, node, zero(work))
    for row in range(len(order) - 1, -1, -1):
        value = load(work, row)
        shift = offsets[row + 1] - row
        store(x, order[row], value)
        for column in range(offsets[row] - shift, row):
            gain = multipliers[np.uint64(shift + column)] * value
            store(work, column, load(work, column) + gain)
