"""The row operations on numbers of one to four float64 limbs, which have 53 to 212 bits and vectorise."""

from __future__ import annotations

from ..._jit import Array, Record, inlined, step
from ..._numerics.instructions import get, put
from ..._numerics.scalars import EXPONENT_BIAS, Wide, power_of_two, scramble, widen
from ..._numerics.vectors import (
    INDEX_BITS,
    LANES,
    exactly,
    extended,
    lanes_above,
    larger_keys,
    largest_key,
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
    zeros,
)
from .shapes import NOTHING, OCTAVE, UNDERFLOW_NOISE, Front

Limbs = tuple[Array, ...]

_TINY = -960 * OCTAVE  # anything smaller counts as zero, so that no reciprocal overflows
_NEAR_ONE = 2.0**30  # a mantissa within this factor of 1 can take any pivot without underflow


@inlined
def read(numbers: Limbs, at: int) -> Wide:
    return widen(get(numbers[0], at), 0.0)


@inlined
def write(numbers: Limbs, at: int, value: float) -> None:
    store(numbers, at, exactly(numbers, value))


@inlined
def move(numbers: Limbs, to: int, source: int, sign: float) -> None:
    store(numbers, to, scaled(load_one(numbers, source), sign))


@inlined
def add(numbers: Limbs, to: int, source: int, sign: float) -> None:
    term = scaled(load_one(numbers, source), sign)
    store(numbers, to, normalised(plus(load_one(numbers, to), term)))


@inlined
def multiply(numbers: Limbs, to: int, a: int, b: int, sign: float, exponent: float) -> None:
    both = normalised(product(scaled(load_one(numbers, a), sign), load_one(numbers, b)))
    if exponent:
        both = scaled(both, power_of_two(exponent))
    store(numbers, to, both)


@inlined
def add_product(numbers: Limbs, to: int, a: int, b: int, sign: float) -> None:
    factor = scaled(load_one(numbers, a), sign)
    store(numbers, to, normalised(plus_product(load_one(numbers, to), factor, load_one(numbers, b))))


@inlined
def take_exponent(numbers: Limbs, at: int) -> float:
    if 1 / _NEAR_ONE < abs(get(numbers[0], at)) < _NEAR_ONE:
        return 0.0
    exponent = widen(get(numbers[0], at), 0.0).exponent
    store(numbers, at, scaled(load_one(numbers, at), power_of_two(-exponent)))
    return exponent


@inlined
def recall(numbers: Limbs, at: int) -> float:
    return get(numbers[0], at)


@inlined
def remember(numbers: Limbs, at: int, value: float) -> None:
    put(numbers[0], at, value)


@inlined
def clear(numbers: Limbs, at: int, count: int) -> None:
    k = 0
    while k < count:
        store(numbers, at + k, zeros(numbers))
        k += LANES


@inlined
def copy(numbers: Limbs, to: int, source: int, count: int) -> None:
    k = 0
    while k < count:
        store(numbers, to + k, load(numbers, source + k))
        k += LANES


@inlined
def combine(numbers: Limbs, to: int, a: int, sign_a: float, b: int, sign_b: float, count: int) -> None:
    k = 0
    while k < count:
        total = plus(scaled(load(numbers, a + k), sign_a), scaled(load(numbers, b + k), sign_b))
        store(numbers, to + k, normalised(total))
        k += LANES


@inlined
def largest(numbers: Limbs, at: int, count: int) -> tuple[int, int]:
    keys = zeros(numbers)
    k = 0
    while k < count:
        keys = larger_keys(keys, load(numbers, at + k), k, count)
        k += LANES
    key = largest_key(keys)
    # Above its index, a key has a float's exponent and six bits of its fraction: nearly OCTAVE log2|x|.
    size = (key >> INDEX_BITS) - EXPONENT_BIAS * OCTAVE
    if size <= _TINY:
        size = NOTHING
    return key & (2**INDEX_BITS - 1), size


@inlined
def exceeds(numbers: Limbs, at: int, count: int, limit: float) -> bool:
    above = 0
    k = 0
    while k + LANES < count:
        above |= lanes_above(load(numbers, at + k), limit)
        k += LANES
    in_row = (1 << (count - k)) - 1
    return (above | (lanes_above(load(numbers, at + k), limit) & in_row)) != 0


@inlined
def divide(numbers: Limbs, at: int, count: int, divisor: int) -> None:
    reciprocal = exactly(numbers, 1.0 / get(numbers[0], divisor))
    correct_limbs = 1
    while correct_limbs < len(numbers):
        # Newton's step r + r (1 - d r) squares the relative error.
        error = normalised(plus_product(exactly(numbers, 1.0), negated(reciprocal), load_one(numbers, divisor)))
        reciprocal = normalised(plus_product(reciprocal, reciprocal, error))
        correct_limbs *= 2
    k = 0
    while k < count:
        store(numbers, at + k, normalised(product(reciprocal, load(numbers, at + k))))
        k += LANES


@inlined
def perturb(
    numbers: Limbs, at: int, count: int, front: Front, pivots: int, i: int, noise: Record, scratch: int
) -> None:
    share = power_of_two(noise.exponent)
    key = noise.key
    for k in range(0, count, LANES):
        row = load(numbers, at + k)
        gain = sizes(row)
        loss = sizes(zeros(numbers))
        u = front.panel
        for _ in range(pivots):
            v = u + front.stride
            gain = plus_product(gain, sizes(load_one(numbers, v + i)), sizes(load(numbers, u + k)))
            loss = plus_product(loss, sizes(load_one(numbers, u + i)), sizes(load(numbers, v + k)))
            u = v + front.stride
        chances = random_lanes(scramble(key, k))
        errors = plus_product(scaled(chances, UNDERFLOW_NOISE), plus(gain, loss), scaled(chances, share))
        store(numbers, at + k, normalised(plus(row, extended(numbers, errors))))


@inlined
def update_once(numbers: Limbs, front: Front, count: int, u: int, v: int) -> None:
    k = 0
    while k + 1 < count:
        # One vector of columns stays in registers while the rows below it pass.
        columns_u = load(numbers, u + k)
        columns_v = negated(load(numbers, v + k))
        to = front.at + (k + 1) * front.stride + k
        for i in range(k + 1, count):
            row = plus_product(load(numbers, to), load_one(numbers, v + i), columns_u)
            row = plus_product(row, load_one(numbers, u + i), columns_v)
            store(numbers, to, normalised(row))
            to += front.stride
        k += LANES


@inlined
def update_row(numbers: Limbs, to: int, count: int, front: Front, pivots: int, i: int) -> None:
    k = 0
    while k < count:
        # Two sums, so that neither waits for the other's last addition.
        gain = load(numbers, to + k)
        loss = zeros(numbers)
        u = front.panel
        for _ in range(pivots):
            v = u + front.stride
            gain = plus_product(gain, load_one(numbers, v + i), load(numbers, u + k))
            loss = plus_product(loss, load_one(numbers, u + i), load(numbers, v + k))
            u = v + front.stride
        store(numbers, to + k, normalised(plus(gain, negated(loss))))
        k += LANES


@step
def update_triangle(numbers: Limbs, front: Front, count: int, pivots: int, control: Array) -> None:
    for i in range(1, count):
        if control[0].stop:
            return
        update_row(numbers, front.at + i * front.stride, i, front, pivots, i)
