"""Numbers of many digits, and the columns in which their sums and products gather.

A number is a row of int32: an exponent e, then signed digits d, worth the sum of d[k] RADIX**(e - k). Signed digits
need no sign logic. Short ones let a whole inner product gather in 64-bit columns before a single pass of carries.

    columns:  [ CARRIES for overflow | RADIX**top | RADIX**(top - 1) | ... | one guard digit ]
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ..._jit import Array, inlined, step
from ..._numerics.instructions import get, put

BITS = 24
RADIX = 2**BITS
MOST_DIGITS = 2048  # a column then holds a panel's 49 products of this many terms of 2**46
CARRIES = 3
ZERO = -(2**30)  # the exponent of zero, whose digits may be anything
RANGE = 2**28  # of the other exponents, so that the sum of two cannot be mistaken for one with ZERO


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
