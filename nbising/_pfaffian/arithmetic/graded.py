"""The row operations in which graded numbers differ from `limbs`. `read` gives a number's first part, its mean."""

from __future__ import annotations

from ..._jit import Array, Record, inlined, step
from ..._numerics.grades import Graded
from ..._numerics.instructions import get, put
from ..._numerics.scalars import power_of_two, scramble, widen
from ..._numerics.vectors import (
    LANES,
    extended,
    load,
    load_one,
    negated,
    normalised,
    plus,
    plus_product,
    product,
    random_lanes,
    scaled,
    sizes,
    store,
)
from .shapes import UNDERFLOW_NOISE, Front


@inlined
def _exponent(numbers: Graded, at: int) -> float:
    """That of the largest part."""
    first = max(abs(get(numbers.one, at)), abs(get(numbers.g, at)))
    second = max(abs(get(numbers.h, at)), abs(get(numbers.gh, at)))
    return widen(max(first, second), 0.0).exponent


@inlined
def take_exponent(numbers: Graded, at: int) -> float:
    exponent = _exponent(numbers, at)
    store(numbers, at, scaled(load_one(numbers, at), power_of_two(-exponent)))
    return exponent


@step
def divide(numbers: Graded, at: int, count: int, divisor: int) -> None:
    """With x' for x under the other sign of h, x x' = y + z g. So 1 / x = x' (y - z g) / (y² - z²)."""
    scale = power_of_two(-_exponent(numbers, divisor))
    a = get(numbers.one, divisor) * scale
    b = get(numbers.g, divisor) * scale
    c = get(numbers.h, divisor) * scale
    d = get(numbers.gh, divisor) * scale
    y = (a * a + b * b) - (c * c + d * d)
    z = 2 * (a * b - c * d)
    factor = scale / ((y - z) * (y + z))
    put(numbers.one, divisor + 1, (a * y - b * z) * factor)
    put(numbers.g, divisor + 1, (b * y - a * z) * factor)
    put(numbers.h, divisor + 1, (d * z - c * y) * factor)
    put(numbers.gh, divisor + 1, (c * z - d * y) * factor)

    reciprocal = load_one(numbers, divisor + 1)
    for k in range(0, count, LANES):
        store(numbers, at + k, product(reciprocal, load(numbers, at + k)))


# One sum of graded numbers fills half of the registers, so these keep one where `limbs` keeps two.


@inlined
def update_row(numbers: Graded, to: int, count: int, front: Front, pivots: int, i: int) -> None:
    for k in range(0, count, LANES):
        total = load(numbers, to + k)
        u = front.panel
        for _ in range(pivots):
            v = u + front.stride
            total = plus_product(total, load_one(numbers, v + i), load(numbers, u + k))
            total = plus_product(total, negated(load_one(numbers, u + i)), load(numbers, v + k))
            u = v + front.stride
        store(numbers, to + k, normalised(total))


@step
def update_triangle(numbers: Graded, front: Front, count: int, pivots: int, control: Array) -> None:
    for i in range(1, count):
        if control[0].stop:
            return
        update_row(numbers, front.at + i * front.stride, i, front, pivots, i)


@inlined
def perturb_parts(
    numbers: Graded, at: int, count: int, front: Front, pivots: int, i: int, noise: Record, scratch: int
) -> None:
    """Each part's error is in proportion to its own terms."""
    share = power_of_two(noise.exponent)
    for k in range(0, count, LANES):
        terms = sizes(load(numbers, at + k))
        for row in range(2 * pivots):
            factor = sizes(load_one(numbers, front.panel + (row ^ 1) * front.stride + i))
            terms = plus_product(terms, factor, sizes(load(numbers, front.panel + row * front.stride + k)))
        errors = scaled(random_lanes(scramble(noise.key, k)), share)
        store(numbers, at + k, normalised(plus_product(load(numbers, at + k), terms, errors)))


@inlined
def perturb(
    numbers: Graded, at: int, count: int, front: Front, pivots: int, i: int, noise: Record, scratch: int
) -> None:
    perturb_parts(numbers, at, count, front, pivots, i, noise, scratch)
    for k in range(0, count, LANES):
        errors = extended(numbers, scaled(random_lanes(scramble(noise.key, k)), UNDERFLOW_NOISE))
        store(numbers, at + k, plus(load(numbers, at + k), errors))
