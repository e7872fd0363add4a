"""The operations of `arithmetic` at any precision, chosen at run time.

A number is a row of int32: an exponent e, then signed digits d, worth the sum of d[k] RADIX**(e - k).
Signed digits need no sign logic, and short ones let a whole inner product gather in 64-bit columns
before a single pass of carries. In a cold model most terms fall below the last column and are skipped.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .._jit import Array, inlined, step, vectorised
from .._numerics.instructions import bits_of, get, put
from .._numerics.scalars import Wide, power_of_two, widen
from .layout import NOTHING, OCTAVE, Front

BITS = 24
RADIX = 2**BITS
MOST_DIGITS = 2048  # a column then holds a panel's 49 products of this many terms of 2**46
_CARRIES = 3  # columns above the largest term
_ZERO = -(2**30)  # the exponent of zero
_RANGE = 2**28  # of the other exponents


@intrinsic
def _columns(_: Any) -> Any:
    """Room on the stack for the columns of one sum."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=MOST_DIGITS + _CARRIES + 1)

    return types.CPointer(types.int64)(), emit


@inlined
def _exponent(numbers: Array, at: int) -> int:
    return get(numbers, at * numbers.shape[1]) + 0


@inlined
def _begin(columns: Any, numbers: Array, at: int, top: int, sign: int) -> None:
    """Start a sum whose largest term has exponent `top` with sign * numbers[at]."""
    width = numbers.shape[1]
    for k in range(width + _CARRIES):
        columns[k] = 0
    if sign:
        _gather(columns, numbers, at, top, sign)


@inlined
def _gather(columns: Any, numbers: Array, at: int, top: int, sign: int) -> None:
    width, shift = numbers.shape[1], top - _exponent(numbers, at)
    for k in range(min(width - 1, width - shift)):
        columns[_CARRIES + shift + k] += sign * get(numbers, at * width + 1 + k)


@inlined
def _gather_product(columns: Any, numbers: Array, a: int, b: int, top: int, sign: int) -> None:
    width, shift = numbers.shape[1], top - _exponent(numbers, a) - _exponent(numbers, b)
    for i in range(min(width - 1, width - shift)):
        digit = np.int32(sign * get(numbers, a * width + 1 + i))
        if digit:
            for k in range(min(width - 1, width - shift - i)):
                columns[_CARRIES + shift + i + k] += digit * get(numbers, b * width + 1 + k)


@step
def _finish(columns: Any, numbers: Array, to: int, top: int) -> None:
    """Carry, drop leading zeros and store."""
    width = numbers.shape[1]
    count = lead = width + _CARRIES
    carry = 0
    for k in range(count - 1, -1, -1):
        value = columns[k] + carry
        carry = (value + RADIX // 2) >> BITS
        columns[k] = value - (carry << BITS)
        lead = k if columns[k] else lead
    exponent = top + _CARRIES - lead
    put(numbers, to * width, np.int32(_ZERO if lead == count or exponent < -_RANGE else exponent))
    for k in range(width - 1):
        put(numbers, to * width + 1 + k, np.int32(columns[lead + k] if lead + k < count else 0))


@step
def read(numbers: Array, at: int) -> Wide:
    if _exponent(numbers, at) == _ZERO:
        return Wide(0.0, 0.0)
    value = 0.0
    for k in range(4, 0, -1):
        value = value / RADIX + numbers[at, k]
    return widen(value, 1.0 * BITS * _exponent(numbers, at))


@step
def write(numbers: Array, at: int, value: Wide) -> None:
    top = int(min(max(value.exponent // BITS, -2.0 * _RANGE), 1.0 * _RANGE))
    rest = value.mantissa * power_of_two(min(value.exponent - BITS * top, 1.0 * BITS))
    columns = _columns()
    _begin(columns, numbers, at, top, 0)
    for k in range(4):
        columns[_CARRIES + k] = int(rest)
        rest = (rest - int(rest)) * RADIX
    _finish(columns, numbers, at, top)


@step
def move(numbers: Array, to: int, source: int, sign: int) -> None:
    width = numbers.shape[1]
    put(numbers, to * width, np.int32(_exponent(numbers, source) if sign else _ZERO))
    for k in range(1, width):
        put(numbers, to * width + k, np.int32(sign * get(numbers, source * width + k)))


@step
def add(numbers: Array, to: int, source: int, sign: float) -> None:
    if _exponent(numbers, to) == _ZERO:
        move(numbers, to, source, int(sign))
    elif _exponent(numbers, source) != _ZERO:
        columns, top = _columns(), max(_exponent(numbers, to), _exponent(numbers, source))
        _begin(columns, numbers, to, top, 1)
        _gather(columns, numbers, source, top, int(sign))
        _finish(columns, numbers, to, top)


@vectorised
def _multiply(numbers: Array, to: int, a: int, b: int, sign: int, keep: int) -> None:
    """numbers[to] = keep * numbers[to] + sign * a * b, where keep is 0 or 1."""
    top = max(_exponent(numbers, a) + _exponent(numbers, b), _exponent(numbers, to) if keep else _ZERO)
    if top < -_RANGE - _CARRIES:
        clear(numbers, to, 1)
        return
    columns = _columns()
    _begin(columns, numbers, to, top, keep)
    _gather_product(columns, numbers, a, b, top, sign)
    _finish(columns, numbers, to, top)


@inlined
def add_product(numbers: Array, to: int, a: int, b: int, sign: int) -> None:
    _multiply(numbers, to, a, b, sign, 1)


@inlined
def multiply(numbers: Array, to: int, a: int, b: int, sign: int) -> None:
    _multiply(numbers, to, a, b, sign, 0)


@inlined
def clear(numbers: Array, at: int, count: int) -> None:
    for k in range(at, at + count):
        numbers[k, 0] = _ZERO


@step
def copy(numbers: Array, to: int, source: int, count: int) -> None:
    width = numbers.shape[1]
    for k in range(count * width):
        put(numbers, to * width + k, get(numbers, source * width + k))


@step
def largest(numbers: Array, at: int, count: int) -> tuple[int, int]:
    place, best = 0, NOTHING
    for k in range(count):
        exponent = _exponent(numbers, at + k)
        if exponent != _ZERO and (exponent + 1) * BITS * OCTAVE > best:
            lead = abs(numbers[at + k, 1] + numbers[at + k, 2] / RADIX)
            size = (bits_of(lead) >> 46) + (exponent * BITS - 1023) * OCTAVE
            if size > best:
                place, best = k, size
    return place, best


@step
def divide(numbers: Array, at: int, count: int, divisor: int) -> None:
    """Newton's iteration doubles the reciprocal's correct bits, starting from those of float64."""
    reciprocal, error, rough = divisor + 1, divisor + 2, read(numbers, divisor)
    write(numbers, reciprocal, Wide(1.0 / rough.mantissa, -rough.exponent))
    correct = 48
    while correct < BITS * (numbers.shape[1] - 1):
        write(numbers, error, Wide(1.0, 0.0))
        _multiply(numbers, error, reciprocal, divisor, -1, 1)
        _multiply(numbers, reciprocal, reciprocal, error, 1, 1)
        correct *= 2
    for k in range(at, at + count):
        _multiply(numbers, k, k, reciprocal, 1, 0)


@vectorised
def update_row(numbers: Array, to: int, count: int, front: Front, pivots: int, i: int) -> None:
    columns, stride = _columns(), front.stride
    for k in range(count):
        top = _ZERO
        for row in range(2 * pivots):
            a, b = front.panel + (row ^ 1) * stride + i, front.panel + row * stride + k
            top = max(top, _exponent(numbers, a) + _exponent(numbers, b))
        if top < max(_exponent(numbers, to + k) - numbers.shape[1], -_RANGE):
            continue
        top = max(top, _exponent(numbers, to + k))
        _begin(columns, numbers, to + k, top, 1)
        for row in range(2 * pivots):
            a, b = front.panel + (row ^ 1) * stride + i, front.panel + row * stride + k
            _gather_product(columns, numbers, a, b, top, 1 - 2 * (row & 1))
        _finish(columns, numbers, to + k, top)


@step
def update_triangle(numbers: Array, count: int, front: Front, pivots: int) -> None:
    for i in range(count):
        if not front.control[0].stop:
            update_row(numbers, front.at + i * front.stride, i, front, pivots, i)
