"""Checking a CSR matrix and extracting its edges, reading memory in order."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.loops.hashing import scramble
from ..._runtime.types import Floats, Ints

_INFINITY_BITS = np.uint64(0x7FF0000000000000)


@compiled
def inspect_rows(
    indptr: Ints, indices: Ints, bits: Ints, ignored_bit: np.uint64, first: int, stop: int
) -> tuple[int, np.uint64]:
    """Return the number of these rows' entries above the diagonal, and a hash of the rows.

    The number is -1 unless the entries are sorted, positive and finite. `bits` views the data. To
    allow negative entries, pass the sign as the `ignored_bit`. Looking up each entry's mirror image
    would miss the cache. Instead the hashes of a symmetric matrix's rows add up to zero.
    """
    n = len(indptr) - 1
    faults = 0
    above = 0
    balance = np.uint64(0)
    # Booleans serve as numbers on purpose, to keep the inner loops free of branches.
    for row in range(first, stop):
        columns = indices[indptr[row] : indptr[row + 1]]
        values = bits[indptr[row] : indptr[row + 1]]
        for slot in range(len(columns) - 1):
            faults += columns[slot] >= columns[slot + 1]
        for slot in range(len(columns)):
            column = int(np.int64(columns[slot]))
            value = values[slot] & ~ignored_bit
            faults += (column < 0) | (column >= n) | (value == 0) | (value >= _INFINITY_BITS)
            digest = scramble(values[slot], min(row, column) << 32 | max(row, column))
            balance += digest * np.uint64(np.int64(column > row) - np.int64(column < row))
            above += column > row
    return (-1 if faults else above), balance


@compiled
def split_upper(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    sign: float,
    first_row: int,
    u: Ints,
    v: Ints,
    weights: Floats,
    diagonal: Floats,
) -> None:
    """Fill in the upper triangle and the diagonal of inspected rows, from `first_row` on."""
    count = np.uint64(0)
    for row in range(first_row, first_row + len(diagonal)):
        first, stop = indptr[row + 1], indptr[row + 1]
        while first > indptr[row] and indices[first - 1] > row:
            first -= 1
        if first > indptr[row] and indices[first - 1] == row:
            diagonal[row - first_row] = data[first - 1]
        for slot in range(np.uint64(first), np.uint64(stop)):
            u[count] = row
            v[count] = indices[slot]
            weights[count] = sign * data[slot]
            count += np.uint64(1)


@compiled
def imbalance(u: Ints, v: Ints, bits: Ints, node_hashes: Ints) -> np.uint64:
    """Return the sum of the hashes of the edges with u < v, less that of the other edges.

    An edge and its mirror image have the same hash, so they cancel.
    """
    balance = np.uint64(0)
    for edge in range(len(u)):
        low, high = np.uint32(min(u[edge], v[edge])), np.uint32(max(u[edge], v[edge]))
        digest = scramble(scramble(node_hashes[low], node_hashes[high]), bits[edge])
        balance += digest if u[edge] < v[edge] else np.uint64(0) - digest
    return balance
