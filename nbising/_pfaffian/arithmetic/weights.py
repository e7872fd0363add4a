"""Weights: numbers in the working precision with an exponent of any size. Each takes two places.

A product of pivots leaves the range of float64 at once. Its mantissa needs the working precision too, because
the mean of the twisted sums may cancel.
"""

from __future__ import annotations

from ..._jit import inlined
from ..._numerics.scalars import Wide
from . import move, multiply, read, recall, remember, take_exponent, write
from .shapes import Numbers

WEIGHT = 2  # places: the mantissa, which is zero or within some 30 bits of 1, and then the exponent


@inlined
def weight_exponent(numbers: Numbers, at: int) -> float:
    return recall(numbers, at + 1)


@inlined
def read_weight(numbers: Numbers, at: int) -> Wide:
    """The weight, rounded to 53 bits."""
    mantissa = read(numbers, at)
    return Wide(mantissa.mantissa, mantissa.exponent + weight_exponent(numbers, at))


@inlined
def write_weight(numbers: Numbers, at: int, value: Wide) -> None:
    write(numbers, at, value.mantissa)
    remember(numbers, at + 1, value.exponent)


@inlined
def move_weight(numbers: Numbers, to: int, source: int, sign: float) -> None:
    move(numbers, to, source, sign)
    remember(numbers, to + 1, weight_exponent(numbers, source))


@inlined
def scale_weight(numbers: Numbers, to: int, source: int, factor: int, exponent: float) -> None:
    """to = source * factor * 2**exponent, where `factor` is the place of a plain number."""
    exponent += weight_exponent(numbers, source)
    multiply(numbers, to, source, factor, 1.0, 0.0)
    remember(numbers, to + 1, exponent + take_exponent(numbers, to))
