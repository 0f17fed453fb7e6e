"""Asking for memory before a loop needs it.

A loop over the edges of a large graph looks up nodes all over an array, and would wait for each in
turn. But it knows from its list of indices which ones come next. A request changes no result.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CACHE_BYTES = 2**20  # An array of up to this size stays in the cache, in any order.
DISTANCE = 32  # A loop takes about so many turns in the time that one look-up waits for memory.


@intrinsic
def prefetch(_: Any, vector: Any, at: Any) -> Any:
    """Request this entry of a vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        _request(builder, builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t))
        return context.get_dummy_value()

    return types.void(vector, types.intp), generate


@intrinsic
def prefetch_ahead(_: Any, array: Any, indices: Any, at: Any) -> Any:
    """Request the row of `array` that a loop at `indices[at]` will soon come to."""
    return types.void(array, indices, types.intp), _generator(DISTANCE)


@intrinsic
def prefetch_behind(_: Any, array: Any, indices: Any, at: Any) -> Any:
    """Do the same for a loop that runs backwards."""
    return types.void(array, indices, types.intp), _generator(-DISTANCE)


def _generator(distance: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        indices = context.make_array(signature.args[1])(context, builder, args[1])
        at = args[2]
        row_bytes = builder.extract_value(array.strides, 0)
        n_bytes = builder.mul(row_bytes, builder.extract_value(array.shape, 0))
        with builder.if_then(builder.icmp_signed(">", n_bytes, at.type(CACHE_BYTES))):
            # Compared without its sign, a position before the start is beyond the end too.
            later = builder.add(at, at.type(distance))
            later = builder.select(builder.icmp_unsigned("<", later, indices.nitems), later, at)
            row = builder.load(builder.gep(indices.data, [later]))
            row = context.cast(builder, row, signature.args[1].dtype, types.intp)
            first_byte = builder.bitcast(array.data, cgutils.voidptr_t)
            _request(builder, builder.gep(first_byte, [builder.mul(row, row_bytes)]))
        return context.get_dummy_value()

    return generate


def _request(builder: Any, address: Any) -> None:
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    # The flags ask to read, into the nearest cache, data and not instructions.
    builder.call(prefetch, [address, flag(0), flag(3), flag(1)])
