"""A Numba value of eight float64 lanes: one row of a panel, and one cache line.

Numba does not keep a running row sum in vector registers by itself. LLVM lowers this explicit
vector to whatever the processor has (AVX-512, AVX2, NEON).

A *narrow* panel is a plain vector, whose rows are plain numbers. A loop that takes its zeros and
coefficients from `zero` and `lanes_for` serves both kinds, and is compiled for each on first use.
A wide panel may also be stored in float32, to halve its traffic. It is computed with in float64,
unless its rows are read by `load_singles`.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .types import Floats, Panel

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_LANE_INDEX = ir.IntType(32)


def new_panel(rows: int, narrow: bool = False, dtype: Any = np.float64) -> Panel:
    """Zeros, aligned so that no row straddles two cache lines."""
    if narrow:
        return np.zeros(rows)
    padded = np.zeros((rows + 1) * LANES, dtype)
    skip = -padded.ctypes.data // padded.itemsize % LANES
    return padded[skip : skip + rows * LANES].reshape(rows, LANES)


def panel_like(panel: Panel, rows: int | None = None) -> Panel:
    return new_panel(len(panel) if rows is None else rows, panel.ndim == 1)


def staggered_panels(panel: Panel, count: int) -> list[Panel]:
    """Zeros like `panel`, whose rows of one number do not compete for one set of the cache."""
    shift = 136 // panel[:1].size if len(panel) else 0  # A good quarter of a page.
    return [panel_like(panel, len(panel) + shift * at)[shift * at :] for at in range(count)]


def columns_of(panel: Panel) -> Floats:
    """A view with two dimensions."""
    return panel[:, None] if panel.ndim == 1 else panel


def as_panel(columns: np.ndarray, narrow: bool = False) -> Panel:
    """A copy of up to eight columns, filled up with zero columns."""
    panel = new_panel(len(columns), narrow)
    columns_of(panel)[:, : columns.shape[1]] = columns
    return panel


class _Lanes(types.Type):
    def __init__(self, number: Any) -> None:
        super().__init__(name=f"SparsifyLanes({number})")
        self.number = number


_lanes = _Lanes(types.float64)
_single_lanes = _Lanes(types.float32)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR if numba_type == _lanes else _SINGLES)


def _is_panel(array: Any) -> bool:
    is_dense = isinstance(array, types.Array) and array.layout == "C"
    return is_dense and (array.dtype == types.float64 or _is_single(array))


def _is_single(panel: Any) -> bool:
    return panel.dtype == types.float32 and panel.ndim == 2


def _row_type(panel: Any) -> Any:
    return types.float64 if panel.ndim == 1 else _lanes


def _pointer(context: Any, builder: Any, kind: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    stored = _SINGLES if _is_single(array_type) else context.get_value_type(kind)
    return builder.gep(builder.bitcast(data, stored.as_pointer()), [row])


def _spread(builder: Any, value: Any) -> Any:
    """A vector as it is, and a number in every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _LANE_INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE_INDEX, LANES)(None))


@intrinsic
def load(_: Any, panel: Any, row: Any) -> Any:
    """The `row`-th group of eight numbers, or of one. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load(_pointer(context, builder, _row_type(panel), panel, *args), align=4)
        return builder.fpext(value, _VECTOR) if _is_single(panel) else value

    return (_row_type(panel)(panel, types.intp), generate) if _is_panel(panel) else None


@intrinsic
def load_singles(_: Any, panel: Any, row: Any) -> Any:
    """A row of a float32 panel, to compute with in float32. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, _single_lanes, panel, *args), align=4)

    fits = _is_panel(panel) and _is_single(panel)
    return (_single_lanes(panel, types.intp), generate) if fits else None


@intrinsic
def widened(_: Any, value: Any) -> Any:
    """Lanes of float32, in float64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fpext(args[0], _VECTOR)

    return _lanes(_single_lanes), generate


@intrinsic
def load_from(_: Any, vector: Any, start: Any) -> Any:
    """The eight numbers of a vector from any position on. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _pointer(context, builder, types.float64, vector, *args)
        return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=8)

    return (_lanes(vector, types.intp), generate) if _is_panel(vector) else None


@intrinsic
def lanes_for(_: Any, panel: Any, coefficients: Any) -> Any:
    """The coefficients, one for each lane, as a row of that kind of panel."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, first = _row_type(panel), _LANE_INDEX(0)
        return builder.load(_pointer(context, builder, kind, coefficients, args[1], first), align=8)

    return (_row_type(panel)(panel, coefficients), generate) if _is_panel(coefficients) else None


@intrinsic
def store(_: Any, panel: Any, row: Any, value: Any) -> Any:
    """Overwrite the `row`-th group of as many numbers as `value` has. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stored = builder.fptrunc(args[2], _SINGLES) if _is_single(panel) else args[2]
        builder.store(stored, _pointer(context, builder, value, panel, *args[:2]), align=4)
        return context.get_dummy_value()

    fits = _is_panel(panel) and value in (_lanes, _row_type(panel))
    return (types.void(panel, types.intp, value), generate) if fits else None


@intrinsic
def zero(_: Any, panel: Any) -> Any:
    """A row of zeros for that kind of panel."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_value_type(_row_type(panel))(None)

    return _row_type(panel)(panel), generate


@intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    """Lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return left(left, left), generate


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
    operands = [(left, kind) for kind in (_lanes, _single_lanes) for left in (kind, kind.number)]

    @type_callable(operation)
    def infer(_: Any) -> Any:
        return lambda left, right: right if (left, right) in operands else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = (_spread(builder, value) for value in args)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    for pair in operands:
        lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
