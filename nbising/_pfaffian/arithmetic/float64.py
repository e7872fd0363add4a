"""The one row operation in which plain float64 can do better than `limbs`: the update of a whole front."""

from __future__ import annotations

from ..._jit import Array, inlined, step
from ..._numerics.instructions import prefetch
from ..._numerics.vectors import LANES, load, load_one, negated, plus_product, store
from .limbs import Limbs
from .shapes import Front

TILE_ROWS = 6  # which with their operands fill the sixteen registers of AVX2
_STRIP = 30 * LANES  # columns whose part of the panel stays in cache while all the rows below pass


@step
def update_triangle(numbers: Limbs, front: Front, count: int, pivots: int, control: Array) -> None:
    """As quick as BLAS, which would cost a dependency to keep on one thread."""
    for first in range(0, count, _STRIP):
        for i in range(first, count, TILE_ROWS):
            for k in range(first, min(first + _STRIP, i + TILE_ROWS - 1, count), LANES):
                for row in range(i + TILE_ROWS, i + 2 * TILE_ROWS):
                    prefetch(numbers[0], front.at + row * front.stride + k)
                _update_tile(numbers, front, pivots, i, k)


@inlined
def _update_tile(numbers: Limbs, front: Front, pivots: int, i: int, k: int) -> None:
    """Six rows of one vector, which stay in registers while the whole panel passes."""
    stride = front.stride
    to = front.at + i * stride + k
    first = load(numbers, to)
    second = load(numbers, to + stride)
    third = load(numbers, to + 2 * stride)
    fourth = load(numbers, to + 3 * stride)
    fifth = load(numbers, to + 4 * stride)
    sixth = load(numbers, to + 5 * stride)
    u = front.panel
    for _ in range(pivots):
        v = u + stride
        columns = load(numbers, u + k)
        first = plus_product(first, load_one(numbers, v + i), columns)
        second = plus_product(second, load_one(numbers, v + i + 1), columns)
        third = plus_product(third, load_one(numbers, v + i + 2), columns)
        fourth = plus_product(fourth, load_one(numbers, v + i + 3), columns)
        fifth = plus_product(fifth, load_one(numbers, v + i + 4), columns)
        sixth = plus_product(sixth, load_one(numbers, v + i + 5), columns)
        columns = negated(load(numbers, v + k))
        first = plus_product(first, load_one(numbers, u + i), columns)
        second = plus_product(second, load_one(numbers, u + i + 1), columns)
        third = plus_product(third, load_one(numbers, u + i + 2), columns)
        fourth = plus_product(fourth, load_one(numbers, u + i + 3), columns)
        fifth = plus_product(fifth, load_one(numbers, u + i + 4), columns)
        sixth = plus_product(sixth, load_one(numbers, u + i + 5), columns)
        u = v + stride
    store(numbers, to, first)
    store(numbers, to + stride, second)
    store(numbers, to + 2 * stride, third)
    store(numbers, to + 3 * stride, fourth)
    store(numbers, to + 4 * stride, fifth)
    store(numbers, to + 5 * stride, sixth)
