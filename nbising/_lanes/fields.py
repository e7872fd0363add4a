"""Arithmetic on lanes of real numbers, or of whole numbers modulo a prime. A `modulus` of None stands for the first.

A residue is a float64 within half its prime of zero. With primes below 2^25, a residue and MOST_PRODUCTS products of
two still add up exactly.
"""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, inlined
from .._numerics.lanes import Lanes, minus_product, nearest, over, spread, times

PRIME_BITS = 25
MOST_PRODUCTS = 30


class Modulus(NamedTuple):
    """One prime for all lanes."""

    prime: float
    reciprocal: float


@inlined
def modulo(prime: int) -> Modulus:
    return Modulus(float(prime), 1.0 / prime)


@inlined
def reduced(rows: Array, value: Lanes, modulus: Modulus | None) -> Lanes:
    """`rows` is any array of such lanes."""
    if modulus is None:
        return value
    return minus_product(value, nearest(times(value, spread(rows, modulus.reciprocal))), spread(rows, modulus.prime))


@inlined
def product(rows: Array, a: Lanes, b: Lanes, modulus: Modulus | None) -> Lanes:
    return reduced(rows, times(a, b), modulus)


@inlined
def times_power(rows: Array, factor: Lanes, base: Lanes, exponent: int, modulus: Modulus) -> Lanes:
    while exponent:
        if exponent & 1:
            factor = product(rows, factor, base, modulus)
        base = product(rows, base, base, modulus)
        exponent >>= 1
    return factor


@inlined
def quotient(rows: Array, a: Lanes, b: Lanes, modulus: Modulus | None) -> Lanes:
    """Modulo a prime, 1 / b is b^(p - 2) (Fermat), and a quotient by zero is zero."""
    if modulus is None:
        return over(a, b)
    return times_power(rows, a, b, int(modulus.prime) - 2, modulus)
