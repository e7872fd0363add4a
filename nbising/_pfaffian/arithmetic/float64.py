"""The one row operation in which plain float64 can do better than `limbs`: the update of a whole front."""

from __future__ import annotations

from ..._jit import Array, inlined, step
from ..._numerics import blas
from ..._numerics.vectors import LANES, load, load_one, negated, plus_product, scaled, store
from .limbs import Limbs
from .shapes import Front

BLAS_FROM = 768  # rows from which `dgemm` beats the tiles
TILE_ROWS = 4
_MOST_BLAS_ROWS = 192


@step
def update_triangle(numbers: Limbs, front: Front, count: int, pivots: int, control: Array) -> None:
    if count >= BLAS_FROM:
        _update_by_blas(numbers, front, count, pivots)
        return
    for i in range(0, count, TILE_ROWS):
        for k in range(0, i + TILE_ROWS - 1, LANES):
            _update_tile(numbers, front, pivots, i, k)


@inlined
def _update_tile(numbers: Limbs, front: Front, pivots: int, i: int, k: int) -> None:
    """Four rows of one vector, which stay in registers while the whole panel passes."""
    stride = front.stride
    to = front.at + i * stride + k
    first = load(numbers, to)
    second = load(numbers, to + stride)
    third = load(numbers, to + 2 * stride)
    fourth = load(numbers, to + 3 * stride)
    u = front.panel
    for _ in range(pivots):
        v = u + stride
        columns = load(numbers, u + k)
        first = plus_product(first, load_one(numbers, v + i), columns)
        second = plus_product(second, load_one(numbers, v + i + 1), columns)
        third = plus_product(third, load_one(numbers, v + i + 2), columns)
        fourth = plus_product(fourth, load_one(numbers, v + i + 3), columns)
        columns = negated(load(numbers, v + k))
        first = plus_product(first, load_one(numbers, u + i), columns)
        second = plus_product(second, load_one(numbers, u + i + 1), columns)
        third = plus_product(third, load_one(numbers, u + i + 2), columns)
        fourth = plus_product(fourth, load_one(numbers, u + i + 3), columns)
        u = v + stride
    store(numbers, to, first)
    store(numbers, to + stride, second)
    store(numbers, to + 2 * stride, third)
    store(numbers, to + 3 * stride, fourth)


@inlined
def _update_by_blas(numbers: Limbs, front: Front, count: int, pivots: int) -> None:
    """With the rows (v, -u) written below the panel's rows (u, v), the update is one product."""
    stride = front.stride
    depth = 2 * pivots
    partner = front.panel + depth * stride
    for row in range(depth):
        source = front.panel + (row ^ 1) * stride
        sign = 1.0 - 2 * (row & 1)
        for k in range(0, count, LANES):
            store(numbers, partner + row * stride + k, scaled(load(numbers, source + k), sign))
    # Each block of rows runs on to its last diagonal entry. An eighth of the front keeps that waste small.
    block = min(_MOST_BLAS_ROWS, (count // 64 + 3) * LANES)
    for i in range(0, count, block):
        end = min(i + block, count)
        blas.add_product(numbers[0], front.at + i * stride, partner + i, front.panel, end - i, end, depth, stride)
