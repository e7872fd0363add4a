"""Machine instructions that Numba does not expose: bit casts, fused products and unchecked indexing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_INT = ir.IntType(64)
_FLOAT = ir.DoubleType()


def call(builder: Any, name: str, result: Any, arguments: Any) -> Any:
    """Emit a call to an external function or an LLVM intrinsic."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int = 1) -> Any:
    """Emit the address of `count` elements, checked like any index under NUMBA_BOUNDSCHECK."""
    if kind.layout != "C":
        raise TypeError("only a contiguous array can be addressed as flat memory")
    view = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, _INT(count - 1))):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
    return builder.gep(view.data, [index], inbounds=True)


@intrinsic
def bits_of(_: Any, value: Any) -> Any:
    """The bit pattern of a float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], _INT)

    return types.int64(types.float64), emit


@intrinsic
def float_of(_: Any, bits: Any) -> Any:
    """The float64 with this bit pattern."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], _FLOAT)

    return types.float64(types.int64), emit


@intrinsic
def bit_parity(_: Any, bits: Any) -> Any:
    """1 if an odd number of bits are set, or else 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(builder.ctpop(args[0]), _INT(1))

    return types.int64(types.int64), emit


@intrinsic
def running_parity(_: Any, bits: Any) -> Any:
    """Bit k of the result is the parity of the bits up to k."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = args[0]
        for shift in (1, 2, 4, 8, 16, 32):
            result = builder.xor(result, builder.shl(result, _INT(shift)))
        return result

    return types.int64(types.int64), emit


@intrinsic
def sign_of(_: Any, bits: Any) -> Any:
    """-1.0 if the lowest bit is set, or else 1.0, with no branch to mispredict and no conversion to wait for."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = builder.bitcast(_FLOAT(1.0), _INT)
        return builder.bitcast(builder.or_(one, builder.shl(args[0], _INT(63))), _FLOAT)

    return types.float64(types.int64), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set. There must be one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c with a single rounding, on every processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return types.float64(types.float64, types.float64, types.float64), emit


@intrinsic
def plus_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a * b, fused where that is quick."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "llvm.fmuladd.f64", _FLOAT, [args[1], args[2], args[0]])

    return types.float64(types.float64, types.float64, types.float64), emit


def polynomial(coefficients: Sequence[float]) -> Any:
    """The function x -> Σ coefficients[k] x**k as straight-line code, by Estrin's scheme."""

    @intrinsic
    def evaluate(_: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            terms = [_FLOAT(coefficient) for coefficient in coefficients]
            power = args[0]
            # Each round turns a polynomial in `power` into one of half the degree in its square.
            while len(terms) > 1:
                pairs = zip(terms[::2], terms[1::2])
                paired = [call(builder, "llvm.fmuladd.f64", _FLOAT, [odd, power, even]) for even, odd in pairs]
                terms = paired + terms[2 * len(paired) :]
                power = builder.fmul(power, power)
            return terms[0]

        return types.float64(types.float64), emit

    return evaluate


@intrinsic
def get(_: Any, array: Any, index: Any) -> Any:
    """array[index] of a contiguous array, without the test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.unpack_value(builder, array.dtype, address(context, builder, array, *args))

    return array.dtype(array, types.int64), emit


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value in a contiguous array, without the test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, array, args[0], args[1]))

    return types.void(array, types.int64, array.dtype), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for array[index] to be brought into the cache, since it will soon be written."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(address(context, builder, array, *args), ir.IntType(8).as_pointer())
        for_writing, keep_nearby, is_data = map(ir.IntType(32), (1, 3, 1))
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, for_writing, keep_nearby, is_data])

    return types.void(array, types.int64), emit
