"""Vectors that hold one number of each of several problems, which all take the same steps.

An array of them has a row for each vector, of one cache line: 8 float64 or 16 float32. LLVM splits a row into whatever
registers the processor has. In `vectors`, by contrast, a vector holds neighbouring numbers of one problem.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from .._jit import Array
from .instructions import address, call

ROW_BYTES = 64
WIDTH = 8  # in float64

Lanes = Any  # a vector, in compiled code

_SHORT = ir.IntType(32)


def rows_of_lanes(rows: int, dtype: Any = np.float64) -> Array:
    """An array whose rows lie in one cache line each. It is not cleared."""
    roomy = np.empty((rows + 1) * ROW_BYTES, np.uint8)
    skip = -roomy.ctypes.data % ROW_BYTES
    return roomy[skip : skip + rows * ROW_BYTES].view(dtype).reshape(rows, ROW_BYTES // np.dtype(dtype).itemsize)


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        self.count = 8 * ROW_BYTES // element.bitwidth
        super().__init__(name=f"Lanes{element.bitwidth}")

    @property
    def machine_type(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.element.bitwidth == 64 else ir.FloatType(), self.count)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.machine_type)


def _row_pointer(context: Any, builder: Any, array: Any, args: Any) -> Any:
    kind = _Vector(array.dtype)
    first = address(context, builder, array, args[0], builder.mul(args[1], args[1].type(kind.count)), kind.count)
    return builder.bitcast(first, kind.machine_type.as_pointer())


def _named(builder: Any, kind: _Vector, function: str, operands: Any) -> Any:
    return call(builder, f"llvm.{function}.v{kind.count}f{kind.element.bitwidth}", kind.machine_type, operands)


def _operation(emit_one: Callable[[Any, Any], Any], *operands: _Vector) -> Any:
    return operands[0](*operands), lambda context, builder, signature, args: emit_one(builder, args)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, array, args), align=4)

    return _Vector(array.dtype)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, array, args), align=4)

    return types.void(array, types.int64, _Vector(array.dtype)), emit


@intrinsic
def spread(_: Any, array: Any, number: Any) -> Any:
    """A number in every lane of a vector like this array's."""
    kind = _Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = kind.machine_type(ir.Undefined)
        first = builder.insert_element(empty, context.cast(builder, args[1], types.float64, kind.element), _SHORT(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(_SHORT, kind.count)([0] * kind.count))

    return kind(array, types.float64), emit


@intrinsic
def plus(_: Any, a: Any, b: Any) -> Any:
    return _operation(lambda builder, args: builder.fadd(*args), a, b)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    return _operation(lambda builder, args: builder.fmul(*args), a, b)


@intrinsic
def over(_: Any, a: Any, b: Any) -> Any:
    return _operation(lambda builder, args: builder.fdiv(*args), a, b)


@intrinsic
def plus_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    return _operation(lambda builder, args: _named(builder, total, "fmuladd", [args[1], args[2], args[0]]), total, a, b)


@intrinsic
def minus_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, args: Any) -> Any:
        return _named(builder, total, "fmuladd", [builder.fneg(args[1]), args[2], args[0]])

    return _operation(emit, total, a, b)


@intrinsic
def nearest(_: Any, value: Any) -> Any:
    """The nearest whole numbers."""
    return _operation(lambda builder, args: _named(builder, value, "rint", args), value)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    return _operation(lambda builder, args: builder.select(builder.fcmp_ordered(">", *args), *args), a, b)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _operation(lambda builder, args: builder.select(builder.fcmp_ordered("<", *args), *args), a, b)


@intrinsic
def where_positive(_: Any, test: Any, a: Any, b: Any) -> Any:
    """a in the lanes where `test` is above zero, and b in the others."""

    def emit(builder: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[0].type(None)), args[1], args[2])

    return _operation(emit, test, a, b)


@intrinsic
def is_zero(_: Any, value: Any) -> Any:
    """Whether every lane is."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        others = builder.bitcast(builder.fcmp_unordered("!=", args[0], args[0].type(None)), ir.IntType(value.count))
        return builder.icmp_unsigned("==", others, others.type(0))

    return types.boolean(value), emit
