"""Scans of the bytes of a table."""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.loops.hashing import scramble
from ..._runtime.types import Ints


@kernel
def has_padded_integers(befores: Ints, leads: Ints, afters: Ints) -> bool:
    """Does a field begin with a plus sign, or with a zero and then a digit or a letter?

    The arguments are the same bytes, each shifted one further.
    """
    found = False
    for at in range(np.uint64(len(afters))):
        before, lead, after = befores[at], leads[at], afters[at]
        is_start = (before < 43) | (before == 44) | (before == 59) | (before == 124)
        continues = (after >= 48) & (after != 59) & (after != 124)
        found |= is_start & ((lead == 43) | ((lead == 48) & continues))
    return found


@kernel
def hash_texts(offsets: Ints, data: Ints, hashes: Ints) -> None:
    """Of the bytes between each offset and the next, taken eight at a time."""
    for row in range(len(hashes)):
        first, end = offsets[row], offsets[row + 1]
        state = np.uint64(end - first)
        for start in range(first, end, 8):
            word = np.uint64(0)
            for at in range(start, min(start + 8, end)):
                word = word << np.uint64(8) | np.uint64(data[np.uint32(at)])
            state = scramble(state, word)
        hashes[row] = state
