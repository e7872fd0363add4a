"""Scalars for kernels: sums with their rounding error, products with a wide exponent, and random numbers."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit import Array, inlined
from .instructions import bits_of, float_of, fused, plus_product, polynomial

LN2 = math.log(2)
LN2_REST = 2.3190468138462996e-17  # ln 2 less its nearest float64
FRACTION_BITS = 52  # of a float64, below its exponent field
EXPONENT_BIAS = 1023
EXPONENT_FIELD = 2047
_LARGEST_POWER = 1000.0  # leaves room for a few more factors of two
_ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which then stands in the lowest bits
_DECAYED = 80.0  # exp(-80) is far below any rounding of 1
_exp_series = polynomial([1 / math.factorial(k) for k in range(14)])  # for |x| up to ln(2) / 2
_atanh_series = polynomial([2 / k for k in range(1, 34, 2)])  # in z * z, for z up to 1 / 3

# The constants of SplitMix64 (Steele, Lea and Flood; Stafford's thirteenth mixer).
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


class Sum(NamedTuple):
    """The number high + low, where low collects the rounding errors of high."""

    high: float
    low: float


class Sums(NamedTuple):
    """An array of `Sum`, as two arrays of one shape."""

    high: Array
    low: Array


class Wide(NamedTuple):
    """The number mantissa * 2**exponent. The exponent is a whole number of any size."""

    mantissa: float
    exponent: float


@inlined
def plus(total: Sum, term: float) -> Sum:
    """total + term. Knuth's two-sum finds exactly what `high` loses."""
    high = total.high + term
    part = high - total.high
    lost = (total.high - (high - part)) + (term - part)
    return Sum(high, total.low + lost)


@inlined
def plus_sum(a: Sum, b: Sum) -> Sum:
    """a + b, with `high` rounded from the whole. So k terms in a row err by k 2**-105 of the largest partial sum."""
    loose = plus(Sum(a.high, a.low + b.low), b.high)
    return plus(Sum(loose.high, 0.0), loose.low)


@inlined
def exact_product(a: float, b: float) -> Sum:
    high = a * b
    return Sum(high, fused(a, b, -high))


@inlined
def difference(a: Sum, b: Sum) -> float:
    return (a.high - b.high) + (a.low - b.low)


@inlined
def power_of_two(exponent: float) -> float:
    """2**exponent; zero below the range of float64, and held at 2**1000 above it."""
    exponent = exponent if exponent > -EXPONENT_BIAS else -1.0 * EXPONENT_BIAS
    exponent = exponent if exponent < _LARGEST_POWER else _LARGEST_POWER
    return float_of((bits_of(exponent + _ROUNDER) + EXPONENT_BIAS) << FRACTION_BITS)


@inlined
def widen(value: float, exponent: float) -> Wide:
    """value * 2**exponent with a mantissa of size 1 to 2, or zero."""
    bits = bits_of(value)
    field = (bits >> FRACTION_BITS) & EXPONENT_FIELD
    if field == 0:
        return Wide(0.0, 0.0)
    own_exponent = field - EXPONENT_BIAS
    return Wide(float_of(bits - (own_exponent << FRACTION_BITS)), exponent + own_exponent)


@inlined
def times(a: Wide, b: Wide) -> Wide:
    return widen(a.mantissa * b.mantissa, a.exponent + b.exponent)


@inlined
def ratio(a: Wide, b: Wide) -> float:
    return a.mantissa / b.mantissa * power_of_two(a.exponent - b.exponent)


@inlined
def wide_exp(high: float, low: float) -> Wide:
    """exp(high + low), with a mantissa near sqrt(1/2) to sqrt(2). Only the exponent counts once it nears 2**53."""
    exponent = np.rint(high * (1 / LN2))
    # The fused product cancels exactly, so the remainder keeps its accuracy however large `high` is.
    remainder = fused(-exponent, LN2, high) + (low - exponent * LN2_REST)
    remainder = remainder if abs(remainder) < 1.0 else 0.0
    return Wide(_exp_series(remainder), exponent)


@inlined
def plus_log(total: Sum, value: Wide) -> Sum:
    """total + log|value|."""
    whole = exact_product(value.exponent, LN2)
    small = whole.low + value.exponent * LN2_REST
    return plus(plus(plus(total, whole.high), small), np.log(abs(value.mantissa)))


@inlined
def decay(x: float) -> float:
    """exp(-|x|) to an absolute 1e-16. Unlike a library call, it vectorises."""
    x = -abs(x) if abs(x) < _DECAYED else -_DECAYED
    # x = k ln 2 + remainder, where the whole number k stands in the lowest bits of `shifted`.
    shifted = plus_product(_ROUNDER, x, 1 / LN2)
    remainder = plus_product(x, _ROUNDER - shifted, LN2)
    return _exp_series(remainder) * float_of((bits_of(shifted) + EXPONENT_BIAS) << FRACTION_BITS)


@inlined
def log_one_plus(x: float) -> float:
    """log(1 + x) for x from 0 to 1, as 2 atanh(x / (2 + x)). Unlike a library call, it vectorises."""
    z = x / (2.0 + x)
    return z * _atanh_series(z * z)


# Counter-based random numbers: a draw depends on its key and its place, not on the order of work.


@inlined
def _mix(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def scramble(key: int, counter: int) -> Any:
    """64 random bits, which also serve as the key of a further stream."""
    return np.int64(_mix(np.uint64(key) ^ _mix((np.uint64(counter) + np.uint64(1)) * _GOLDEN)))


@inlined
def uniform(key: int, counter: int) -> float:
    """A number from [0, 1)."""
    return (scramble(key, counter) & (2**53 - 1)) * 2.0**-53
