"""Scalars that outlast float64: sums with their rounding error, and products with a wide exponent."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._jit import Array, inlined
from .instructions import bits_of, float_of, fused, plus_product, polynomial

LN2 = math.log(2)
LN2_REST = 2.3190468138462996e-17  # ln 2 less its nearest float64
_ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which then stands in the lowest bits
_exp_series = polynomial([1 / math.factorial(k) for k in range(14)])  # for |x| up to ln(2) / 2
_atanh_series = polynomial([2 / k for k in range(1, 34, 2)])  # in z * z, for z up to 1 / 3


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
    high = total.high + term
    part = high - total.high
    return Sum(high, total.low + ((total.high - (high - part)) + (term - part)))


@inlined
def difference(a: Sum, b: Sum) -> float:
    return (a.high - b.high) + (a.low - b.low)


@inlined
def power_of_two(exponent: float) -> float:
    """2**exponent; zero below the range of float64, and held at 2**1000 above it."""
    exponent = exponent if exponent > -1023.0 else -1023.0
    return float_of((bits_of((exponent if exponent < 1000.0 else 1000.0) + _ROUNDER) + 1023) << 52)


@inlined
def widen(value: float, exponent: float) -> Wide:
    """value * 2**exponent with a mantissa of size 1 to 2, or zero."""
    bits = bits_of(value)
    field = (bits >> 52) & 2047
    if field == 0:
        return Wide(0.0, 0.0)
    return Wide(float_of(bits + ((1023 - field) << 52)), exponent + (field - 1023))


@inlined
def times(a: Wide, b: Wide) -> Wide:
    return widen(a.mantissa * b.mantissa, a.exponent + b.exponent)


@inlined
def ratio(a: Wide, b: Wide) -> float:
    return a.mantissa / b.mantissa * power_of_two(a.exponent - b.exponent)


@inlined
def wide_exp(x: float) -> Wide:
    """exp(x), with a mantissa from sqrt(1/2) to sqrt(2). Only the exponent counts once it passes 2**53."""
    exponent = np.rint(x * (1 / LN2))
    rest = fused(-exponent, LN2, x) - exponent * LN2_REST
    return Wide(_exp_series(rest if abs(rest) < 1.0 else 0.0), exponent)


@inlined
def plus_log(total: Sum, value: Wide) -> Sum:
    """total + log|value|."""
    whole = value.exponent * LN2
    rest = fused(value.exponent, LN2, -whole) + value.exponent * LN2_REST
    return plus(plus(total, whole), rest + np.log(abs(value.mantissa)))


@inlined
def decay(x: float) -> float:
    """exp(-|x|) to an absolute 1e-16. Unlike a library call, it vectorises."""
    x = -abs(x) if abs(x) < 80.0 else -80.0
    shifted = plus_product(_ROUNDER, x, 1 / LN2)
    return _exp_series(plus_product(x, _ROUNDER - shifted, LN2)) * float_of((bits_of(shifted) + 1023) << 52)


@inlined
def log_one_plus(x: float) -> float:
    """log(1 + x) for x from 0 to 1, as 2 atanh(x / (2 + x)). Unlike a library call, it vectorises."""
    z = x / (2.0 + x)
    return z * _atanh_series(z * z)
