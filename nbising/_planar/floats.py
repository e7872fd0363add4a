"""The operations of `arithmetic` on a flat float64 array. Rows may be overrun to a whole vector."""

from __future__ import annotations

from .._jit import Array, inlined, step
from .._numerics import blas
from .._numerics.instructions import LANES, get, larger_keys, largest_key, load, plus_product, put, store, zeros
from .._numerics.scalars import Wide, power_of_two, widen
from .layout import NOTHING, OCTAVE, Front

_INDEX_BITS = 46  # the bits above these give a float's logarithm in units of 1 / OCTAVE
_TINY = -960 * OCTAVE  # anything smaller counts as zero, so that no reciprocal overflows
BLAS_FROM = 192  # rows from which `dgemm` beats the four-row kernel
_BLAS_ROWS = 192


@inlined
def read(numbers: Array, at: int) -> Wide:
    return widen(get(numbers, at), 0.0)


@inlined
def write(numbers: Array, at: int, value: Wide) -> None:
    put(numbers, at, value.mantissa * power_of_two(value.exponent))


@inlined
def move(numbers: Array, to: int, source: int, sign: int) -> None:
    put(numbers, to, sign * get(numbers, source))


@inlined
def add(numbers: Array, to: int, source: int, sign: float) -> None:
    put(numbers, to, plus_product(get(numbers, to), sign, get(numbers, source)))


@inlined
def add_product(numbers: Array, to: int, a: int, b: int, sign: int) -> None:
    put(numbers, to, get(numbers, to) + sign * get(numbers, a) * get(numbers, b))


@inlined
def multiply(numbers: Array, to: int, a: int, b: int, sign: int) -> None:
    put(numbers, to, sign * get(numbers, a) * get(numbers, b))


@inlined
def clear(numbers: Array, at: int, count: int) -> None:
    for k in range(0, count, LANES):
        store(numbers, at + k, zeros())


@inlined
def copy(numbers: Array, to: int, source: int, count: int) -> None:
    for k in range(0, count, LANES):
        store(numbers, to + k, load(numbers, source + k))


@inlined
def largest(numbers: Array, at: int, count: int) -> tuple[int, int]:
    keys = zeros()
    for k in range(0, count, LANES):
        keys = larger_keys(keys, load(numbers, at + k), k, count, 2**63 - 2**_INDEX_BITS)
    key = largest_key(keys)
    size = (key >> _INDEX_BITS) - 1023 * OCTAVE
    return key & (2**_INDEX_BITS - 1), size if size > _TINY else NOTHING


@inlined
def divide(numbers: Array, at: int, count: int, divisor: int) -> None:
    factor = 1.0 / get(numbers, divisor)
    for k in range(0, count, LANES):
        store(numbers, at + k, plus_product(zeros(), factor, load(numbers, at + k)))


@inlined
def update_row(numbers: Array, to: int, count: int, front: Front, pivots: int, i: int) -> None:
    for k in range(0, count, LANES):
        gain, loss, u = load(numbers, to + k), zeros(), front.panel
        for _ in range(pivots):
            v = u + front.stride
            gain = plus_product(gain, get(numbers, v + i), load(numbers, u + k))
            loss = plus_product(loss, get(numbers, u + i), load(numbers, v + k))
            u = v + front.stride
        store(numbers, to + k, plus_product(gain, -1.0, loss))


@step
def update_triangle(numbers: Array, count: int, front: Front, pivots: int) -> None:
    if count >= BLAS_FROM:
        _update_by_blas(numbers, count, front, pivots)
        return
    for i in range(0, count, 4):
        for k in range(0, i + 3, LANES):
            _update_tile(numbers, front, pivots, i, k)


@inlined
def _update_tile(numbers: Array, front: Front, pivots: int, i: int, k: int) -> None:
    """Four rows of one vector, which stay in registers while the whole panel passes."""
    stride, to, row = front.stride, front.at + i * front.stride + k, front.panel
    a, b = load(numbers, to), load(numbers, to + stride)
    c, d = load(numbers, to + 2 * stride), load(numbers, to + 3 * stride)
    for _ in range(pivots):
        u, v = load(numbers, row + k), load(numbers, row + stride + k)
        at_u, at_v = row + i, row + stride + i
        a = plus_product(plus_product(a, get(numbers, at_v), u), -get(numbers, at_u), v)
        b = plus_product(plus_product(b, get(numbers, at_v + 1), u), -get(numbers, at_u + 1), v)
        c = plus_product(plus_product(c, get(numbers, at_v + 2), u), -get(numbers, at_u + 2), v)
        d = plus_product(plus_product(d, get(numbers, at_v + 3), u), -get(numbers, at_u + 3), v)
        row += 2 * stride
    store(numbers, to, a)
    store(numbers, to + stride, b)
    store(numbers, to + 2 * stride, c)
    store(numbers, to + 3 * stride, d)


@step
def _update_by_blas(numbers: Array, count: int, front: Front, pivots: int) -> None:
    """With the rows (v, -u) written below the panel's rows (u, v), the update is one product."""
    stride, depth = front.stride, 2 * pivots
    partner = front.panel + depth * stride
    for row in range(depth):
        to, source, sign = partner + row * stride, front.panel + (row ^ 1) * stride, 1.0 - 2 * (row & 1)
        for k in range(0, count, LANES):
            store(numbers, to + k, plus_product(zeros(), sign, load(numbers, source + k)))
    rows = min(_BLAS_ROWS, count // 64 * 8 + 24)
    for i in range(0, count, rows):
        end = min(i + rows, count)
        blas.add_product(numbers, front.at + i * stride, partner + i, front.panel, end - i, end, depth, stride)
