"""Exact fractions to and from the arrays of each arithmetic, by their documented layouts."""

from fractions import Fraction

import numpy as np

from nbising._pfaffian.states.workspace import NumberFormat

FORMATS = {
    "float64": NumberFormat(limbs=1, digits=0),
    "two limbs": NumberFormat(limbs=2, digits=0),
    "three limbs": NumberFormat(limbs=3, digits=0),
    "four limbs": NumberFormat(limbs=4, digits=0),
    "digits": NumberFormat(limbs=0, digits=13),
}
RADIX = 2**24
ZERO = -(2**30)


def new_numbers(count, number_format):
    if number_format.digits:
        numbers = np.zeros((count, 1 + number_format.digits), np.int32)
        numbers[:, 0] = ZERO
        return numbers
    return tuple(np.zeros(count) for _ in range(number_format.limbs))


def put(numbers, at, value):
    """Stores the nearest number, and returns it."""
    value = Fraction(value)
    if isinstance(numbers, tuple):
        for limb in numbers:
            limb[at] = float(value)
            value -= Fraction(limb[at])
    elif value == 0:
        numbers[at, 0] = ZERO
    else:
        exponent = (value.numerator.bit_length() - value.denominator.bit_length()) // 24 + 1
        while abs(value) < Fraction(RADIX) ** exponent * Fraction(3, 4):
            exponent -= 1
        numbers[at, 0] = exponent
        for k in range(1, numbers.shape[1]):
            unit = Fraction(RADIX) ** (exponent + 1 - k)
            numbers[at, k] = round(value / unit)
            value -= int(numbers[at, k]) * unit
    return get(numbers, at)


def get(numbers, at):
    if isinstance(numbers, tuple):
        return sum(Fraction(limb[at]) for limb in numbers)
    exponent, *digits = numbers[at].tolist()
    if exponent == ZERO:
        return Fraction(0)
    return sum(digit * Fraction(RADIX) ** (exponent - k) for k, digit in enumerate(digits))


def random_fraction(rng):
    """From -1 to 1, with more bits than any format under test."""
    return Fraction(int.from_bytes(rng.bytes(40), "little") - 2**319, 2**319)
