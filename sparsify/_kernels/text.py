"""A scan of the bytes of a table."""

import numpy as np

from .._types import Ints
from .jit import kernel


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
