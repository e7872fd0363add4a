"""Small dense matrices, which all lie in one array of numbers. Their rows are filled up with zeros to whole vectors.

The numbers have one float64 limb, or two: see `_numerics.vectors`. Scaling is by powers of two, which is exact in both.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._jit import Array, inlined, step
from .._numerics.instructions import get, put
from .._numerics.scalars import power_of_two, widen
from .._numerics.vectors import (
    LANES,
    exactly,
    load,
    load_one,
    negated,
    normalised,
    plus,
    plus_product,
    product,
    rounded,
    scaled,
    sizes,
    store,
    zeroed_below,
    zeros,
)

Numbers = tuple[Array, ...]

_ROWS_AT_ONCE = 4
_MAGNIFIED = 2.0**480  # a column's norm before it is squared, so that far smaller columns still have one
_MOST_MAGNIFYING = 2.0**1000


class Matrix(NamedTuple):
    """Entry (i, k) lies at `at + i * row_step + k * column_step`. Only a transposed one has a `column_step` above 1."""

    at: int
    row_step: int
    column_step: int


@inlined
def matrix_at(at: int, row_step: int) -> Matrix:
    return Matrix(at, row_step, 1)


@inlined
def transposed(matrix: Matrix) -> Matrix:
    return Matrix(matrix.at, matrix.column_step, matrix.row_step)


@inlined
def from_entry(matrix: Matrix, i: int, k: int) -> Matrix:
    """The part below and to the right of an entry."""
    return Matrix(place(matrix, i, k), matrix.row_step, matrix.column_step)


@inlined
def place(matrix: Matrix, i: int, k: int) -> int:
    return matrix.at + i * matrix.row_step + k * matrix.column_step


@inlined
def padded(columns: int) -> int:
    return (columns + LANES - 1) // LANES * LANES


@step
def copy(numbers: Numbers, to: Matrix, source: Matrix, rows: int, columns: int, factor: float) -> None:
    """to = factor source, for a power of two. Only the source may be transposed."""
    for i in range(rows):
        row = place(to, i, 0)
        store(numbers, row + padded(columns) - LANES, zeros(numbers))
        at = place(source, i, 0)
        for k in range(columns):
            store(numbers, row + k, scaled(load_one(numbers, at), factor))
            at += source.column_step


@step
def clear(numbers: Numbers, to: Matrix, rows: int, columns: int) -> None:
    for i in range(rows):
        for k in range(0, columns, LANES):
            store(numbers, to.at + i * to.row_step + k, zeros(numbers))


@step
def add_multiple(numbers: Numbers, to: Matrix, source: Matrix, rows: int, columns: int, factor: float) -> None:
    """to += factor source."""
    for i in range(rows):
        for k in range(0, columns, LANES):
            at = to.at + i * to.row_step + k
            term = load(numbers, source.at + i * source.row_step + k)
            store(numbers, at, normalised(plus_product(load(numbers, at), exactly(numbers, factor), term)))


@step
def add_product(numbers: Numbers, to: Matrix, a: Matrix, b: Matrix, rows: int, depth: int, columns: int) -> None:
    """to += a b. Only a may be transposed."""
    whole = rows - rows % _ROWS_AT_ONCE
    for k in range(0, columns, LANES):
        for i in range(0, whole, _ROWS_AT_ONCE):
            at = to.at + i * to.row_step + k
            first = load(numbers, at)
            second = load(numbers, at + to.row_step)
            third = load(numbers, at + 2 * to.row_step)
            fourth = load(numbers, at + 3 * to.row_step)
            for j in range(depth):
                row = load(numbers, b.at + j * b.row_step + k)
                factors = place(a, i, j)
                first = plus_product(first, load_one(numbers, factors), row)
                second = plus_product(second, load_one(numbers, factors + a.row_step), row)
                third = plus_product(third, load_one(numbers, factors + 2 * a.row_step), row)
                fourth = plus_product(fourth, load_one(numbers, factors + 3 * a.row_step), row)
            store(numbers, at, normalised(first))
            store(numbers, at + to.row_step, normalised(second))
            store(numbers, at + 2 * to.row_step, normalised(third))
            store(numbers, at + 3 * to.row_step, normalised(fourth))
        for i in range(whole, rows):
            at = to.at + i * to.row_step + k
            total = load(numbers, at)
            for j in range(depth):
                total = plus_product(total, load_one(numbers, place(a, i, j)), load(numbers, b.at + j * b.row_step + k))
            store(numbers, at, normalised(total))


@step
def multiply(numbers: Numbers, to: Matrix, a: Matrix, b: Matrix, rows: int, depth: int, columns: int) -> None:
    """to = a b. Only a may be transposed."""
    clear(numbers, to, rows, columns)
    add_product(numbers, to, a, b, rows, depth, columns)


@step
def inner_product(numbers: Numbers, a: Matrix, b: Matrix, rows: int, columns: int) -> float:
    total = exactly(numbers, 0.0)
    for i in range(rows):
        for k in range(columns):
            total = plus_product(total, load_one(numbers, place(a, i, k)), load_one(numbers, place(b, i, k)))
    return rounded(normalised(total))


@step
def largest_size(numbers: Numbers, matrix: Matrix, rows: int, columns: int) -> float:
    largest = 0.0
    for i in range(rows):
        for k in range(columns):
            largest = max(largest, abs(get(numbers[0], place(matrix, i, k))))
    return largest


@inlined
def near_reciprocal(size: float) -> float:
    """A power of two that brings a size between 1 and 2. It is zero if the size is, or nearly."""
    return power_of_two(-widen(size, 0.0).exponent) if size * _MOST_MAGNIFYING > 1 else 0.0


@step
def normalise(numbers: Numbers, matrix: Matrix, rows: int, columns: int) -> float:
    """Bring the largest entry near 1. Returns the factor."""
    factor = near_reciprocal(largest_size(numbers, matrix, rows, columns))
    for i in range(rows):
        for k in range(0, columns, LANES):
            at = matrix.at + i * matrix.row_step + k
            store(numbers, at, scaled(load(numbers, at), factor))
    return factor


class Factors(NamedTuple):
    """The places for a factorisation, all with the same row step."""

    rest: Matrix  # the matrix, and afterwards what the factors leave of it
    terms: Matrix  # for each entry of the rest, the sum of the sizes of its terms; in the first limb alone
    basis: Matrix  # the transpose of the left factor, whose columns are orthonormal
    weights: Matrix  # the right factor
    norms: int  # a row: the squares of the norms of the rest's columns, magnified; likewise


class Rank(NamedTuple):
    size: int  # 0 if the matrix is zero
    is_cut: bool  # whether anything was left
    norm: float  # of the largest column


@step
def factor(numbers: Numbers, factors: Factors, rows: int, columns: int, most: int, cancelled: float) -> Rank:
    """Gram-Schmidt on the largest column, for up to `most` steps.

    An SVD or a plain QR would spread the rounding of large entries over small ones, which a cold model multiplies by
    exp(beta J) later. Here each entry meets only its own terms, and one that has fallen to `cancelled` times their
    sizes is set to zero, as mere rounding.
    """
    rest = factors.rest
    plain = numbers[:1]
    magnifier = _MAGNIFIED
    for k in range(0, columns, LANES):
        norms = zeros(plain)
        for i in range(rows):
            entries = sizes(load(numbers, rest.at + i * rest.row_step + k))
            store(plain, factors.terms.at + i * rest.row_step + k, entries)
            entries = scaled(entries, magnifier)
            norms = plus_product(norms, entries, entries)
        store(plain, factors.norms + k, norms)

    first_norm = 0.0
    rank = 0
    while True:
        pivot = 0
        for k in range(1, columns):
            if get(numbers[0], factors.norms + k) > get(numbers[0], factors.norms + pivot):
                pivot = k
        norm = math.sqrt(get(numbers[0], factors.norms + pivot)) / magnifier
        if not norm * _MOST_MAGNIFYING > 1:
            return Rank(rank, False, first_norm)
        if rank == most:
            return Rank(rank, True, first_norm)
        first_norm = max(first_norm, norm)

        # The vector's norm is 1 only to 53 bits. For any limbs, 2 less its square is the reciprocal of its square.
        reciprocal = exactly(numbers, 2.0)
        for i in range(rows):
            entry = normalised(product(load_one(numbers, place(rest, i, pivot)), exactly(numbers, 1 / norm)))
            store(numbers, place(factors.basis, rank, i), entry)
            reciprocal = plus_product(reciprocal, negated(entry), entry)
        magnifier = min(_MAGNIFIED / norm, _MOST_MAGNIFYING)
        for k in range(0, columns, LANES):
            _project_out(numbers, factors, rank, rows, k, normalised(reciprocal), magnifier, cancelled)
        # In exact arithmetic, nothing is left of the pivot's column.
        for i in range(rows):
            store(numbers, place(rest, i, pivot), exactly(numbers, 0.0))
        put(numbers[0], factors.norms + pivot, 0.0)
        rank += 1


@inlined
def _project_out(
    numbers: Numbers,
    factors: Factors,
    rank: int,
    rows: int,
    k: int,
    reciprocal: Any,
    magnifier: float,
    cancelled: float,
) -> None:
    """Take the latest vector of the basis out of one vector of columns."""
    step = factors.rest.row_step
    basis = place(factors.basis, rank, 0)
    # Two sums, so that neither waits for the other's last addition. The rows are even in number.
    even = zeros(numbers)
    odd = zeros(numbers)
    at = factors.rest.at + k
    for i in range(0, rows, 2):
        even = plus_product(even, load_one(numbers, basis + i), load(numbers, at))
        odd = plus_product(odd, load_one(numbers, basis + i + 1), load(numbers, at + step))
        at += 2 * step
    weights = normalised(product(normalised(plus(even, odd)), reciprocal))
    store(numbers, place(factors.weights, rank, k), weights)

    plain = numbers[:1]
    norms = zeros(plain)
    at = factors.rest.at + k
    to_terms = factors.terms.at - factors.rest.at
    for i in range(rows):
        share = load_one(numbers, basis + i)
        terms = plus_product(load(plain, at + to_terms), sizes(share), sizes(weights))
        entries = normalised(plus_product(load(numbers, at), negated(share), weights))
        entries = zeroed_below(entries, scaled(terms, cancelled))
        store(plain, at + to_terms, terms)
        store(numbers, at, entries)
        magnified = scaled(sizes(entries), magnifier)
        norms = plus_product(norms, magnified, magnified)
        at += step
    store(plain, factors.norms + k, norms)
