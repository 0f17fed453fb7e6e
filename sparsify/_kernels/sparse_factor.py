"""The size of a sparse Cholesky factor, and the entries of the inverse where it has entries."""

import numpy as np

from .._utils.types import Floats, Ints
from .jit import kernel, summing_kernel


@kernel
def count_columns(indptr: Ints, indices: Ints, most: int, counts: Ints) -> bool:
    """Of the factor below its diagonal, by the row subtrees. False if they exceed `most` in all."""
    n, entries = len(counts), 0
    parent, seen_by = np.full(n, -1), np.full(n, -1)
    for row in range(n):
        seen_by[row] = row
        for slot in range(indptr[row], indptr[row + 1]):
            column = np.int64(indices[slot])
            while column < row and seen_by[column] != row:
                seen_by[column], entries = row, entries + 1
                counts[column] += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
        if entries > most:
            return False
    return True


@summing_kernel
def invert_selected(
    inverse_pivots: Floats,
    indptr: Ints,
    rows: Ints,
    multipliers: Floats,
    entries: Floats,
    diagonal: Floats,
    front: Floats,
    begin: int,
    end: int,
) -> None:
    """Takahashi's recurrence, for the columns from `end` down to `begin`. All terms are positive.

    `front` holds the inverse among a column's rows, last row first, as a lower triangle. Within a
    supernode, the next column only adds a row to it.
    """
    place, size = np.full(len(diagonal), -1), -1
    shares, sums = np.empty(len(front)), np.empty(len(front))
    for column in range(end - 1, begin - 1, -1):
        first, stop = np.int64(indptr[column]), np.int64(indptr[column + 1])
        count = stop - first
        is_held = count == size and rows[first] == column + 1
        for at in range(count - 1 if is_held else 0):
            is_held &= rows[first + 1 + at] == rows[stop + at]
        for at in range(0 if is_held else count):
            node = rows[stop - 1 - at]
            for other in range(at):
                front[at, other] = 0
            for slot in range(indptr[node], indptr[node + 1]):
                if place[rows[slot]] >= 0:
                    front[at, place[rows[slot]]] = entries[slot]
            front[at, at], place[node] = diagonal[node], at
        for at in range(count):
            shares[at], sums[at], place[rows[first + at]] = multipliers[stop - 1 - at], 0.0, -1
        for at in range(np.uint64(count)):
            own, total = shares[at], shares[at] * front[at, at]
            for other in range(at):
                total += shares[other] * front[at, other]
                sums[other] += own * front[at, other]
            sums[at] += total
        total = inverse_pivots[column]
        for at in range(count):
            entries[stop - 1 - at] = front[count, at] = sums[at]
            total += shares[at] * sums[at]
        diagonal[column] = front[count, count] = total
        size = int(count) + 1
