"""The exponential in plain arithmetic, which the compiler vectorises on any processor.

NumPy's is three times slower without AVX-512.
"""

import math

import numpy as np

from .._utils.types import Floats
from .jit import fusing_kernel

_ROUNDER = 1.5 * 2.0**52  # Adding it leaves a whole number in the last bits.
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # The first has 32 bits.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))  # Exact to 4e-18 within ln 2 / 2.
_HEADROOM = 100  # Binary orders that are held back to the end, so that subnormals round once.


@fusing_kernel
def exponentiate(values: Floats) -> None:
    """In place, within about an ulp, for a vector that is not positive."""
    c = _TAYLOR
    for at in range(len(values)):
        x = max(values[at], -750.0)
        shifted = x * 1.4426950408889634 + _ROUNDER
        whole = shifted - _ROUNDER
        r = x - whole * _LOG2_HIGH - whole * _LOG2_LOW
        s = r * r
        even = c[2] + s * (c[4] + s * (c[6] + s * (c[8] + s * (c[10] + s * c[12]))))
        odd = c[3] + s * (c[5] + s * (c[7] + s * (c[9] + s * (c[11] + s * c[13]))))
        bits = (np.float64(shifted).view(np.int64) + (1023 + _HEADROOM)) << 52
        values[at] = (
            (1 + (r + s * (even + r * odd))) * np.int64(bits).view(np.float64) * 2.0**-_HEADROOM
        )
