"""Scans of the bytes of a table."""

import numpy as np

from ..._runtime.jit import compiled
from ..._runtime.loops.hashing import scramble
from ..._runtime.types import Ints

_PLUS_BYTE = ord("+")  # Blanks, line ends and quotes all come before it in ASCII.
_COMMA_BYTE = ord(",")
_ZERO_BYTE = ord("0")
_SEMICOLON_BYTE = ord(";")
_BAR_BYTE = ord("|")


@compiled
def has_padded_integers(befores: Ints, leads: Ints, afters: Ints) -> bool:
    """Does a field begin with a plus sign, or with a zero and then a digit or a letter?

    The arguments are the same bytes, each shifted one further.
    """
    is_padded = False
    for at in range(np.uint64(len(afters))):
        before, lead, after = befores[at], leads[at], afters[at]
        # Bitwise operators keep this loop free of branches.
        is_delimiter = (before == _COMMA_BYTE) | (before == _SEMICOLON_BYTE) | (before == _BAR_BYTE)
        is_start = (before < _PLUS_BYTE) | is_delimiter
        continues = (after >= _ZERO_BYTE) & (after != _SEMICOLON_BYTE) & (after != _BAR_BYTE)
        is_padded |= is_start & ((lead == _PLUS_BYTE) | ((lead == _ZERO_BYTE) & continues))
    return is_padded


@compiled
def hash_texts(offsets: Ints, data: Ints, hashes: Ints) -> None:
    """Hash the bytes between each offset and the next, taking them eight at a time."""
    for row in range(len(hashes)):
        first, end = offsets[row], offsets[row + 1]
        state = np.uint64(end - first)
        for start in range(first, end, 8):
            word = np.uint64(0)
            for at in range(start, min(start + 8, end)):
                word = word << np.uint64(8) | np.uint64(data[np.uint32(at)])
            state = scramble(state, word)
        hashes[row] = state
