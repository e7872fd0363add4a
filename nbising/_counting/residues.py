"""Whole numbers modulo primes, as int64 arrays whose last axis runs over the points."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._jit import Array, inlined, lean_kernel
from .._lanes.fields import PRIME_BITS, Modulus, modulo, reduced, times_power
from .._numerics.lanes import WIDTH, load, rows_of_lanes, spread, store

_PRIME_SPAN = 2**20  # below 2^PRIME_BITS, which holds 60,000 primes


@functools.cache
def all_primes() -> Array:
    """The largest first."""
    first = 2**PRIME_BITS - _PRIME_SPAN
    is_prime = np.ones(_PRIME_SPAN, bool)
    for factor in range(2, math.isqrt(2**PRIME_BITS) + 1):
        is_prime[-first % factor :: factor] = False
    return first + np.flatnonzero(is_prime)[::-1]


class Points:
    """Values of x in blocks of WIDTH, with a prime for each block. A point is lost if anything divides by zero."""

    def __init__(self, x: Array, primes: Array) -> None:
        self.x = x
        self.primes = primes
        self.is_lost = np.zeros(len(x), bool)
        self._moduli = primes.repeat(WIDTH)
        self._powers = {0: np.ones(len(x), np.int64), 1: x}

    def times(self, a: Array, b: Array | int) -> Array:
        return a * b % self._moduli

    def over(self, a: Array, b: Array) -> Array:
        self.is_lost |= b == 0
        return self.times(a, self._raised(b, self.primes - 2))

    def power(self, exponent: int) -> Array:
        """Of x, which is never zero."""
        if exponent not in self._powers:
            self._powers[exponent] = self._raised(self.x, exponent % (self.primes - 1))
        return self._powers[exponent]

    def from_lanes(self, lanes: Array) -> Array:
        """From (blocks, WIDTH) floats."""
        return lanes.ravel().astype(np.int64) % self._moduli

    def _raised(self, values: Array, exponents: Array) -> Array:
        lanes = rows_of_lanes(len(self.primes))
        lanes[:] = values.reshape(-1, WIDTH)
        _raise(lanes, exponents, self.primes)
        return self.from_lanes(lanes)


@lean_kernel
def _raise(lanes: Array, exponents: Array, primes: Array) -> None:
    for block in range(len(lanes)):
        modulus = modulo(primes[block])
        base = reduced(lanes, load(lanes, block), modulus)
        store(lanes, block, times_power(lanes, spread(lanes, 1.0), base, exponents[block], modulus))


@inlined
def take_block(rows: Array, at: int, values: Array, value_row: int, block: int, modulus: Modulus) -> None:
    """Copy one block of a row of (rows, points) residues to a row of lanes."""
    for lane in range(WIDTH):
        rows[at, lane] = values[value_row, WIDTH * block + lane]
    store(rows, at, reduced(rows, load(rows, at), modulus))
