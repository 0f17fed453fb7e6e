"""Checking a CSR matrix and extracting its edges, reading memory in order."""

import numpy as np

from .._types import Floats, Ints
from .hashing import scramble
from .jit import kernel

_INFINITY_BITS = np.uint64(0x7FF0000000000000)


@kernel
def is_clean(indptr: Ints, indices: Ints, bits: Ints, sign_bit: np.uint64) -> bool:
    """Is the matrix sorted, exactly symmetric, positive and finite? `bits` views its data.

    Entries off the diagonal are first flipped by `sign_bit`.

    Looking up each entry's mirror image would miss the cache. Instead the two triangles' 64-bit
    hashes must add up to the same number.
    """
    n = len(indptr) - 1
    faults, balance = 0, np.uint64(0)
    for row in range(n):
        columns, values = (
            indices[indptr[row] : indptr[row + 1]],
            bits[indptr[row] : indptr[row + 1]],
        )
        for slot in range(len(columns) - 1):
            faults += columns[slot] >= columns[slot + 1]
        for slot in range(len(columns)):
            column = int(np.int64(columns[slot]))
            value = values[slot] ^ (sign_bit if column != row else np.uint64(0))
            faults += (column < 0) | (column >= n) | (value == 0) | (value >= _INFINITY_BITS)
            digest = scramble(value, min(row, column) << 32 | max(row, column))
            balance += digest * np.uint64(np.int64(column > row) - np.int64(column < row))
    return faults == 0 and balance == 0


@kernel
def split_upper(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    sign: float,
    u: Ints,
    v: Ints,
    weights: Floats,
    diagonal: Floats,
) -> int:
    """Fill in the upper triangle and the diagonal of a clean matrix, and count the edges."""
    count = 0
    for row in range(len(diagonal)):
        first, stop = indptr[row + 1], indptr[row + 1]
        while first > indptr[row] and indices[first - 1] > row:
            first -= 1
        if first > indptr[row] and indices[first - 1] == row:
            diagonal[row] = data[first - 1]
        for slot in range(np.uint64(first), np.uint64(min(stop, first + len(u) - count))):
            position = np.uint64(count)
            u[position], v[position], weights[position] = row, indices[slot], sign * data[slot]
            count += 1
    return count


@kernel
def imbalance(u: Ints, v: Ints, bits: Ints, node_hashes: Ints) -> np.uint64:
    """The sum of the hashes of the edges with u < v, less that of their mirror images."""
    balance = np.uint64(0)
    for edge in range(len(u)):
        low, high = np.uint32(min(u[edge], v[edge])), np.uint32(max(u[edge], v[edge]))
        digest = scramble(scramble(node_hashes[low], node_hashes[high]), bits[edge])
        balance += digest if u[edge] < v[edge] else np.uint64(0) - digest
    return balance
