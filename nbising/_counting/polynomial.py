"""The polynomial of one model: where it must be evaluated, and how its coefficients come back."""

from __future__ import annotations

import math

import numpy as np

from .._cuts.gauges import has_gauge
from .._errors import PrecisionError
from .._jit import Array, inlined, lean_kernel, vectorised
from .._lanes.fields import PRIME_BITS
from .._numerics.instructions import get, put
from .._numerics.lanes import WIDTH
from .._threads.workers import Workers
from .residues import Points, all_primes

_SPARE_POINTS = 7  # besides four times as many as are expected to be lost
_PAIR_COST = 1.0  # nanoseconds of interpolation, for each pair of coefficients and each prime


class Polynomial:
    """Σ x^k = x^lowest P(x^step), for whole couplings on a simple graph of n spins, of which one may be pinned."""

    def __init__(self, n: int, edges: Array, couplings: Array, is_pinned: bool, divisions: int) -> None:
        """Each of an evaluation's `divisions` loses its point with a chance of one in the prime."""
        self.divisor = int(np.gcd.reduce(couplings, initial=0)) or 1
        self.couplings = couplings // self.divisor
        self.free_spins = n - is_pinned
        self.total = int(self.couplings.sum())

        # Flipping a spin changes k by the sum of its couplings, modulo 2.
        odd_degrees = np.bincount(edges[self.couplings % 2 == 1].ravel(), minlength=n)
        self.step = 1 if (odd_degrees % 2).any() else 2
        self.lowest = -(-int(self.couplings[self.couplings < 0].sum()) // self.step) * self.step
        self.terms = (int(self.couplings[self.couplings > 0].sum()) - self.lowest) // self.step + 1
        # If some configuration has a wall on every edge, multiplying by it turns k into total - k. So P is its own
        # mirror image, and one evaluation gives it at y and at 1 / y.
        self.is_symmetric = has_gauge(n, edges, -np.abs(couplings).astype(float))

        needed = self.terms // 2 + 1 if self.is_symmetric else self.terms
        lost = needed * divisions / 2**PRIME_BITS
        self.blocks = math.ceil((needed + 4 * lost + (_SPARE_POINTS if divisions else 0)) / WIDTH)  # for each prime
        self.prime_count = math.ceil((self.free_spins + 1) / (PRIME_BITS - 0.05))
        self.interpolation_cost = _PAIR_COST * self.terms**2  # for each prime

    def points(self, first: int, end: int) -> Points:
        """Some of all the blocks, which run through one prime after another."""
        primes, blocks = np.divmod(np.arange(first, end), self.blocks)
        return Points(2 + (WIDTH * blocks[:, None] + np.arange(WIDTH)).ravel(), all_primes()[primes])

    def residues(self, prime_number: int, values: Array, workers: Workers) -> Array:
        """P's coefficients modulo one prime, from Σ x^k at its points. A value of -1 was lost."""
        points = self.points(prime_number * self.blocks, (prime_number + 1) * self.blocks)
        is_known = values >= 0
        y = points.power(self.step)
        values = points.times(values, points.power(-self.lowest))
        if self.is_symmetric:
            y = np.concatenate([y, points.power(-self.step)])
            values = np.concatenate([values, points.times(values, points.power(-self.step * (self.terms - 1)))])
            is_known = np.tile(is_known, 2)
        y, places = np.unique(y[is_known], return_index=True)
        if len(y) < self.terms:
            raise _failed("too many of its points were lost to zero pivots")
        return _interpolate(y[: self.terms], values[is_known][places[: self.terms]], int(points.primes[0]), workers)

    def counts(self, residues: list[Array]) -> Array:
        """The coefficients as Python's integers, by the Chinese remainder theorem, and checked."""
        counts = np.zeros(self.terms, object)
        modulus = 1
        for prime, own in zip(all_primes().tolist()[: len(residues)], residues):
            counts += modulus * ((own.astype(object) - counts % prime) * pow(modulus, -1, prime) % prime)
            modulus *= prime
        counts[2 * counts > modulus] -= modulus

        if counts.min() < 0 or counts.sum() != 2**self.free_spins:
            raise _failed(f"its counts do not add up to 2**{self.free_spins}")
        # Products of different edges' spins are uncorrelated when every configuration counts alike.
        if counts @ self.depths().astype(object) ** 2 != sum(j * j for j in self.couplings.tolist()) << self.free_spins:
            raise _failed("its counts do not give the variance of the energy")
        return counts

    def depths(self) -> Array:
        """Σ J x_u x_v for each coefficient, in units of `divisor`. They fall."""
        return self.total - 2 * (self.lowest + self.step * np.arange(self.terms, dtype=np.int64))


def _failed(cause: str) -> PrecisionError:
    return PrecisionError(f"the density of states failed its own check, since {cause}; please report this model")


def _interpolate(y: Array, values: Array, prime: int, workers: Workers) -> Array:
    """Lagrange's form. With M = Π (z - y_i) and w_i = P(y_i) / M'(y_i), P is M times Σ w_i / (z - y_i)."""
    count = len(y)
    points = Points(np.resize(y, -(-count // WIDTH) * WIDTH), np.full(-(-count // WIDTH), prime))
    nodes = np.where(2 * y > prime, y - prime, y).astype(float)
    master = np.zeros(count + 1)  # from the highest power down
    slopes = np.zeros(len(points.x))
    _expand(nodes, prime, master, np.zeros(count + 1), slopes, workers.control)
    workers.check()
    weights = points.over(np.resize(values, len(points.x)), points.from_lanes(slopes))[:count]
    weights = np.where(2 * weights > prime, weights - prime, weights).astype(float)
    coefficients = np.zeros(count)
    _combine(nodes, prime, master, weights, coefficients, workers.control)
    workers.check()
    return coefficients[::-1].astype(np.int64) % prime


@inlined
def _residue(value: float, prime: int) -> float:
    return value - prime * np.rint(value * (1 / prime))


@lean_kernel
def _expand(nodes: Array, prime: int, master: Array, spare: Array, slopes: Array, control: Array) -> None:
    """M's coefficients, and M' at each node by Horner's rule."""
    count = len(nodes)
    master[0] = 1.0
    for k in range(count):
        if control[0].stop:
            return
        _copy(spare, master, k + 1)
        _add_multiple(master[1:], spare, k + 1, -nodes[k], prime)
    for k in range(count):
        if control[0].stop:
            return
        _horner_step(slopes, nodes, _residue(master[k] * (count - k), prime), prime)


@lean_kernel
def _combine(nodes: Array, prime: int, master: Array, weights: Array, coefficients: Array, control: Array) -> None:
    """Σ w_i / (z - y_i) = Σ_k z^(-k-1) Σ_i w_i y_i^k, so each power sum adds a shifted copy of M."""
    count = len(nodes)
    for k in range(count):
        if control[0].stop:
            return
        _add_multiple(coefficients[k:], master, count - k, _residue(1.0 * _whole_sum(weights), prime), prime)
        _horner_step(weights, nodes, 0.0, prime)


@vectorised
def _copy(to: Array, source: Array, count: int) -> None:
    for k in range(count):
        put(to, k, get(source, k))


@vectorised
def _add_multiple(to: Array, source: Array, count: int, factor: float, prime: int) -> None:
    for k in range(count):
        put(to, k, _residue(get(to, k) + factor * get(source, k), prime))


@vectorised
def _horner_step(values: Array, nodes: Array, term: float, prime: int) -> None:
    for k in range(len(nodes)):
        put(values, k, _residue(get(values, k) * get(nodes, k) + term, prime))


@vectorised
def _whole_sum(values: Array) -> int:
    """In integers, which may be added in any order."""
    total = 0
    for k in range(len(values)):
        total += np.int32(get(values, k))  # type: ignore[assignment]
    return total
