"""The exponential in plain arithmetic on vectors, for any processor.

NumPy's is three times slower without AVX-512.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..._runtime.jit import kernel
from ..._runtime.lanes import LANES
from ..._runtime.types import Floats

ROUGH_ERROR = 1e-5  # Relative: a bound for six terms of Taylor's series, within ln 2 / 2.
_HEADROOM = 100  # Binary orders that are held back to the end, so that subnormals round once.
_ROUNDER = 1.5 * 2.0**52 + 1023 + _HEADROOM  # Adding it leaves a float's exponent in the last bits.
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # The first has 32 bits.


def _in_place(width: int, terms: int) -> Any:
    """An intrinsic for `width` numbers of an array, from a given place on."""
    floats, ints = (ir.VectorType(kind, width) for kind in (ir.DoubleType(), ir.IntType(64)))
    series = [floats([2.0**-_HEADROOM / math.factorial(k)] * width) for k in range(terms)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def constant(value: float) -> Any:
            return floats([value] * width)

        def fma(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        place = builder.bitcast(builder.gep(data, [args[1]]), floats.as_pointer())
        x, least = builder.load(place, align=8), constant(-750.0)
        x = builder.select(builder.fcmp_ordered("<", x, least), least, x)
        shifted = fma(x, constant(1 / math.log(2)), constant(_ROUNDER))
        whole = builder.fsub(shifted, constant(_ROUNDER))
        rest = fma(whole, constant(-_LOG2_LOW), fma(whole, constant(-_LOG2_HIGH), x))
        square, even, odd = builder.fmul(rest, rest), series[-2], series[-1]
        for power in range(terms - 4, -1, -2):
            even, odd = fma(even, square, series[power]), fma(odd, square, series[power + 1])
        bits = builder.shl(builder.bitcast(shifted, ints), ints([52] * width))
        builder.store(builder.fmul(fma(odd, rest, even), builder.bitcast(bits, floats)), place, 8)
        return context.get_dummy_value()

    def typed(_: Any, values: Any, place: Any) -> Any:
        return (types.void(values, types.intp), generate) if values.layout == "C" else None

    return intrinsic(typed)


_single, _group, _rough_group = _in_place(1, 14), _in_place(LANES, 14), _in_place(LANES, 6)


@kernel
def exponentiate(values: Floats, begin: int, end: int, is_rough: bool) -> None:
    """This stretch of a flat array, in place, to about two ulps. Exponents must be below 600."""
    whole = end - (end - begin) % LANES
    for at in range(begin, whole if is_rough else begin, LANES):
        _rough_group(values, at)
    for at in range(begin, begin if is_rough else whole, LANES):
        _group(values, at)
    for at in range(whole, end):
        _single(values, at)
