"""A Numba value of eight float64 lanes: one row of a panel, and one cache line.

Numba does not keep a running row sum in vector registers by itself. LLVM lowers this explicit
vector to whatever the processor has (AVX-512, AVX2, NEON).

Numba's cache does not notice edits to this file: delete `__pycache__` here after changing it.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .._types import Panel

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE_INDEX = ir.IntType(32)


def new_panel(rows: int) -> Panel:
    """Zeros, aligned so that no row straddles two cache lines."""
    padded = np.zeros((rows + 1) * LANES)
    skip = -padded.ctypes.data // padded.itemsize % LANES
    return padded[skip : skip + rows * LANES].reshape(rows, LANES)


def as_panel(columns: np.ndarray) -> Panel:
    """A copy of up to eight columns, filled up with zero columns."""
    panel = new_panel(len(columns))
    panel[:, : columns.shape[1]] = columns
    return panel


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="SparsifyLanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_panel(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer()
    )


@intrinsic
def load(_: Any, panel: Any, row: Any) -> Any:
    """The `row`-th group of eight numbers. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=8)

    return (_lanes(panel, row), generate) if _is_panel(panel) else None


@intrinsic
def store(_: Any, panel: Any, row: Any, value: Any) -> Any:
    """Overwrite the `row`-th group of eight numbers. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return (types.void(panel, row, _lanes), generate) if _is_panel(panel) else None


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], _LANE_INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_LANE_INDEX, LANES)(None))

    return _lanes(types.float64), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, width = args[0], LANES
        while width > 1:
            width //= 2
            swap = ir.VectorType(_LANE_INDEX, LANES)([lane ^ width for lane in range(LANES)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, swap))
        return builder.extract_element(vector, _LANE_INDEX(0))

    return types.float64(_lanes), generate


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def infer(_: Any) -> Any:
        return lambda left, right: _lanes if left == right == _lanes else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
