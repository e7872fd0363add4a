"""The row operations at any precision, chosen at run time, and with a far wider exponent than float64's."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ..._jit import Array, Record, inlined, step, vectorised
from ..._numerics.instructions import bits_of, float_of, get, put
from ..._numerics.scalars import EXPONENT_BIAS, FRACTION_BITS, Wide, power_of_two, uniform, widen
from ..._numerics.vectors import INDEX_BITS
from .shapes import NOTHING, OCTAVE, Front

BITS = 24
RADIX = 2**BITS
MOST_DIGITS = 2048  # a column then holds a panel's 49 products of this many terms of 2**46
CARRIES = 3
ZERO = -(2**30)  # the exponent of zero, whose digits may be anything
RANGE = 2**28  # of the other exponents, so that the sum of two cannot be mistaken for one with ZERO

_FLOAT_DIGITS = 4  # hold a float64 wherever its leading bit falls
_RECIPROCAL_BITS = 48  # that the reciprocal of a rounded float64 is sure to have


# Numbers of many digits, and the columns in which their sums and products gather.
#
# A number is a row of int32: an exponent e, then signed digits d, worth the sum of d[k] RADIX**(e - k). Signed digits
# need no sign logic. Short ones let a whole inner product gather in 64-bit columns before a single pass of carries.
#
#     columns:  [ CARRIES for overflow | RADIX**top | RADIX**(top - 1) | ... | one guard digit ]


@intrinsic
def new_columns(_: Any) -> Any:
    """Room on the stack for the columns of one sum."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=MOST_DIGITS + CARRIES + 1)

    return types.CPointer(types.int64)(), emit


@inlined
def exponent_of(numbers: Array, at: int) -> int:
    return int(np.int64(get(numbers, at * numbers.shape[1])))


@inlined
def clear_columns(columns: Any, numbers: Array) -> None:
    for k in range(numbers.shape[1] + CARRIES):
        columns[k] = 0


@inlined
def gather(columns: Any, numbers: Array, at: int, top: int, factor: int) -> None:
    """Add factor * numbers[at] to a sum whose largest term has the exponent `top`."""
    width = numbers.shape[1]
    shift = top - exponent_of(numbers, at)
    for k in range(min(width - 1, width - shift)):
        columns[CARRIES + shift + k] += factor * get(numbers, at * width + 1 + k)


@inlined
def gather_product(columns: Any, numbers: Array, a: int, b: int, top: int, sign: int) -> None:
    """Add sign * numbers[a] * numbers[b]. What falls below the last column is skipped: in a cold model, most of it."""
    width = numbers.shape[1]
    shift = top - exponent_of(numbers, a) - exponent_of(numbers, b)
    for i in range(min(width - 1, width - shift)):
        digit = np.int32(sign * get(numbers, a * width + 1 + i))
        if digit:
            for k in range(min(width - 1, width - shift - i)):
                columns[CARRIES + shift + i + k] += digit * get(numbers, b * width + 1 + k)


@step
def store_columns(columns: Any, numbers: Array, to: int, top: int) -> None:
    """Carry, so that each digit lies within ± RADIX / 2; drop the leading zeros; and store."""
    width = numbers.shape[1]
    count = width + CARRIES
    lead = count
    carry = 0
    for k in range(count - 1, -1, -1):
        value = columns[k] + carry
        carry = (value + RADIX // 2) >> BITS
        columns[k] = value - (carry << BITS)
        if columns[k]:
            lead = k
    exponent = top + CARRIES - lead
    if lead == count or exponent < -RANGE:
        exponent = ZERO
    put(numbers, to * width, np.int32(exponent))
    for k in range(width - 1):
        digit = columns[lead + k] if lead + k < count else 0
        put(numbers, to * width + 1 + k, np.int32(digit))


@step
def read(numbers: Array, at: int) -> Wide:
    if exponent_of(numbers, at) == ZERO:
        return Wide(0.0, 0.0)
    value = 0.0
    for k in range(_FLOAT_DIGITS, 0, -1):
        value = value / RADIX + numbers[at, k]
    return widen(value, 1.0 * BITS * exponent_of(numbers, at))


@step
def _write_wide(numbers: Array, at: int, value: Wide) -> None:
    top = int(min(max(value.exponent // BITS, -2.0 * RANGE), 1.0 * RANGE))
    remainder = value.mantissa * power_of_two(min(value.exponent - BITS * top, 1.0 * BITS))
    columns = new_columns()
    clear_columns(columns, numbers)
    for k in range(_FLOAT_DIGITS):
        columns[CARRIES + k] = int(remainder)
        remainder = (remainder - int(remainder)) * RADIX
    store_columns(columns, numbers, at, top)


@inlined
def write(numbers: Array, at: int, value: float) -> None:
    if value == 0:
        numbers[at, 0] = ZERO
    else:
        _write_wide(numbers, at, widen(value, 0.0))


@step
def move(numbers: Array, to: int, source: int, sign: float) -> None:
    width = numbers.shape[1]
    numbers[to, 0] = numbers[source, 0]
    for k in range(1, width):
        put(numbers, to * width + k, np.int32(int(sign) * get(numbers, source * width + k)))


@step
def add(numbers: Array, to: int, source: int, sign: float) -> None:
    if exponent_of(numbers, to) == ZERO:
        move(numbers, to, source, sign)
    elif exponent_of(numbers, source) != ZERO:
        top = max(exponent_of(numbers, to), exponent_of(numbers, source))
        columns = new_columns()
        clear_columns(columns, numbers)
        gather(columns, numbers, to, top, 1)
        gather(columns, numbers, source, top, int(sign))
        store_columns(columns, numbers, to, top)


@vectorised
def _multiply(numbers: Array, to: int, a: int, b: int, sign: float, accumulate: bool) -> None:
    top = exponent_of(numbers, a) + exponent_of(numbers, b)
    if accumulate:
        top = max(top, exponent_of(numbers, to))
    if top < -RANGE - CARRIES:
        numbers[to, 0] = ZERO
        return
    columns = new_columns()
    clear_columns(columns, numbers)
    if accumulate:
        gather(columns, numbers, to, top, 1)
    gather_product(columns, numbers, a, b, top, int(sign))
    store_columns(columns, numbers, to, top)


@step
def multiply(numbers: Array, to: int, a: int, b: int, sign: float, exponent: float) -> None:
    _multiply(numbers, to, a, b, sign, False)
    top = exponent_of(numbers, to)
    if exponent == 0 or top == ZERO:
        return
    # 2**exponent is a shift by whole digits, times a factor below RADIX.
    exponent = min(max(exponent, -3.0 * BITS * RANGE), 1.0 * BITS * RANGE)
    whole_digits = int(exponent // BITS)
    columns = new_columns()
    clear_columns(columns, numbers)
    gather(columns, numbers, to, top, 1 << (int(exponent) - BITS * whole_digits))
    store_columns(columns, numbers, to, top + whole_digits)


@inlined
def add_product(numbers: Array, to: int, a: int, b: int, sign: float) -> None:
    _multiply(numbers, to, a, b, sign, True)


@inlined
def take_exponent(numbers: Array, at: int) -> float:
    exponent = exponent_of(numbers, at)
    if exponent == ZERO:
        return 0.0
    numbers[at, 0] = 0
    return 1.0 * BITS * exponent


@inlined
def recall(numbers: Array, at: int) -> float:
    return float_of((np.int64(numbers[at, 0]) << 32) | np.int64(np.uint32(numbers[at, 1])))


@inlined
def remember(numbers: Array, at: int, value: float) -> None:
    numbers[at, 0] = np.int32(bits_of(value) >> 32)
    numbers[at, 1] = np.int32(bits_of(value))


@inlined
def clear(numbers: Array, at: int, count: int) -> None:
    for k in range(at, at + count):
        numbers[k, 0] = ZERO


@vectorised
def copy(numbers: Array, to: int, source: int, count: int) -> None:
    width = numbers.shape[1]
    for k in range(count * width):
        put(numbers, to * width + k, get(numbers, source * width + k))


@step
def combine(numbers: Array, to: int, a: int, sign_a: float, b: int, sign_b: float, count: int) -> None:
    for k in range(count):
        move(numbers, to + k, a + k, sign_a)
        add(numbers, to + k, b + k, sign_b)


@step
def largest(numbers: Array, at: int, count: int) -> tuple[int, int]:
    index = 0
    best = NOTHING
    for k in range(count):
        exponent = exponent_of(numbers, at + k)
        if exponent != ZERO and (exponent + 1) * BITS * OCTAVE > best:
            lead = abs(numbers[at + k, 1] + numbers[at + k, 2] / RADIX)
            size = (bits_of(lead) >> INDEX_BITS) + (exponent * BITS - EXPONENT_BIAS) * OCTAVE
            if size > best:
                index = k
                best = size
    return index, best


@inlined
def exceeds(numbers: Array, at: int, count: int, limit: float) -> bool:
    _, size = largest(numbers, at, count)
    return size > (bits_of(limit) >> INDEX_BITS) - EXPONENT_BIAS * OCTAVE


@step
def divide(numbers: Array, at: int, count: int, divisor: int) -> None:
    reciprocal = divisor + 1
    error = divisor + 2
    rough = read(numbers, divisor)
    _write_wide(numbers, reciprocal, Wide(1.0 / rough.mantissa, -rough.exponent))
    correct_bits = _RECIPROCAL_BITS
    while correct_bits < BITS * (numbers.shape[1] - 1):
        # Newton's step r + r (1 - d r) squares the relative error.
        write(numbers, error, 1.0)
        _multiply(numbers, error, reciprocal, divisor, -1.0, True)
        _multiply(numbers, reciprocal, reciprocal, error, 1.0, True)
        correct_bits *= 2
    for k in range(at, at + count):
        _multiply(numbers, k, k, reciprocal, 1.0, False)


@inlined
def _octaves(numbers: Array, at: int) -> int:
    """log2 of a number's size, within one. That of zero is far below the range."""
    leading = abs(1.0 * get(numbers, at * numbers.shape[1] + 1))
    return BITS * exponent_of(numbers, at) + (bits_of(leading) >> FRACTION_BITS) - EXPONENT_BIAS + 1


@step
def perturb(
    numbers: Array, at: int, count: int, front: Front, pivots: int, i: int, noise: Record, scratch: int
) -> None:
    for k in range(count):
        # The largest term stands for them all, as the sum is rounded only once.
        top = _octaves(numbers, at + k)
        for row in range(2 * pivots):
            partner = front.panel + (row ^ 1) * front.stride + i
            top = max(top, _octaves(numbers, partner) + _octaves(numbers, front.panel + row * front.stride + k))
        if top > -BITS * RANGE:
            _write_wide(numbers, scratch, Wide(2.0 * uniform(noise.key, k) - 1.0, top + noise.exponent))
            add(numbers, at + k, scratch, 1.0)


@step
def update_once(numbers: Array, front: Front, count: int, u: int, v: int) -> None:
    for i in range(1, count):
        for k in range(i):
            to = front.at + i * front.stride + k
            _multiply(numbers, to, v + i, u + k, 1.0, True)
            _multiply(numbers, to, u + i, v + k, -1.0, True)


@vectorised
def update_row(numbers: Array, to: int, count: int, front: Front, pivots: int, i: int) -> None:
    columns = new_columns()
    for k in range(count):
        # Panel row 2p is u and row 2p + 1 is v, so each row meets its partner `row ^ 1`.
        top = ZERO
        for row in range(2 * pivots):
            partner = front.panel + (row ^ 1) * front.stride + i
            top = max(top, exponent_of(numbers, partner) + exponent_of(numbers, front.panel + row * front.stride + k))
        if top < max(exponent_of(numbers, to + k) - numbers.shape[1], -RANGE):
            continue  # the whole update falls below the entry's last digit
        top = max(top, exponent_of(numbers, to + k))
        clear_columns(columns, numbers)
        gather(columns, numbers, to + k, top, 1)
        for row in range(2 * pivots):
            partner = front.panel + (row ^ 1) * front.stride + i
            gather_product(columns, numbers, partner, front.panel + row * front.stride + k, top, 1 - 2 * (row & 1))
        store_columns(columns, numbers, to + k, top)


@step
def update_triangle(numbers: Array, front: Front, count: int, pivots: int, control: Array) -> None:
    for i in range(1, count):
        if control[0].stop:
            return
        update_row(numbers, front.at + i * front.stride, i, front, pivots, i)
