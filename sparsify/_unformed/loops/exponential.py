"""The exponential in plain arithmetic on vectors, for any processor.

The argument is split as x = k ln 2 + r, with k whole and |r| at most ln 2 / 2. Then exp(x) is 2^k,
which is written straight into a float's exponent, times Taylor's series for exp(r).

NumPy's is three times slower without AVX-512.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..._runtime.jit import compiled
from ..._runtime.lanes import LANES
from ..._runtime.types import Floats

ROUGH_ERROR = 1e-5  # Relative: a bound for six terms of Taylor's series, within ln 2 / 2.
_HEADROOM = 100  # Binary orders that are held back to the end, so that subnormals round once.
_ROUNDER = 1.5 * 2.0**52 + 1023 + _HEADROOM  # Adding it leaves a float's exponent in the last bits.
_LOG2_HIGH = 0.6931471803691238  # These are the first 32 bits of ln 2.
_LOG2_LOW = 1.9082149292705877e-10  # This is the rest of ln 2.


def _exp_intrinsic(width: int, terms: int) -> Any:
    """Build an intrinsic that exponentiates `width` numbers of an array in place.

    It takes the array and the first place, and sums an even number of `terms` of the series.
    """
    floats = ir.VectorType(ir.DoubleType(), width)
    ints = ir.VectorType(ir.IntType(64), width)
    series = [floats([2.0**-_HEADROOM / math.factorial(k)] * width) for k in range(terms)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def constant(value: float) -> Any:
            return floats([value] * width)

        def fma(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        place = builder.bitcast(builder.gep(data, [args[1]]), floats.as_pointer())
        x = builder.load(place, align=8)
        least = constant(-750.0)
        x = builder.select(builder.fcmp_ordered("<", x, least), least, x)
        shifted = fma(x, constant(1 / math.log(2)), constant(_ROUNDER))
        whole = builder.fsub(shifted, constant(_ROUNDER))
        rest = fma(whole, constant(-_LOG2_LOW), fma(whole, constant(-_LOG2_HIGH), x))
        # Horner's rule runs on the even and the odd powers separately.
        square = builder.fmul(rest, rest)
        even = series[-2]
        odd = series[-1]
        for power in range(terms - 4, -1, -2):
            even = fma(even, square, series[power])
            odd = fma(odd, square, series[power + 1])
        bits = builder.shl(builder.bitcast(shifted, ints), ints([52] * width))
        builder.store(builder.fmul(fma(odd, rest, even), builder.bitcast(bits, floats)), place, 8)
        return context.get_dummy_value()

    def typed(_: Any, values: Any, place: Any) -> Any:
        return (types.void(values, types.intp), generate) if values.layout == "C" else None

    return intrinsic(typed)


_exp_single = _exp_intrinsic(1, 14)
_exp_lanes = _exp_intrinsic(LANES, 14)
_rough_exp_lanes = _exp_intrinsic(LANES, 6)


@compiled
def exponentiate(values: Floats, begin: int, end: int, is_rough: bool) -> None:
    """Exponentiate this stretch of a flat array in place. Exponents must be below 600.

    The error is about two ulps, or at most `ROUGH_ERROR` if `is_rough`.
    """
    whole = end - (end - begin) % LANES
    if is_rough:
        for at in range(begin, whole, LANES):
            _rough_exp_lanes(values, at)
    else:
        for at in range(begin, whole, LANES):
            _exp_lanes(values, at)
    for at in range(whole, end):
        _exp_single(values, at)
