"""Skew-symmetric LU of one front, with rook pivoting that may move the reference pattern.

An inner variable whose best partner is on the boundary pivots on that partner and flips its reference
wall. No pivot is ever delayed, and every entry stays bounded at any temperature.
"""

from __future__ import annotations

import math

from .._jit import Array, inlined, step
from .._numerics.instructions import bits_of
from .._numerics.scalars import Wide, times
from .._numerics.uniform import scramble, uniform
from .arithmetic import add_product, clear, copy, divide, largest, move, read, update_row, update_triangle, write
from .layout import NOTHING, OCTAVE, PANEL, SCALARS, Front, Workspace

THRESHOLD = 3 * OCTAVE  # a pivot is at least an eighth of the largest entry in its rows
ENTRY_LIMIT = 4 * OCTAVE  # a state with an entry above 16 moves to a better reference


@step
def shake(numbers: Array, at: int, count: int, scratch: int, noise: float, key: int) -> None:
    """Give each number its own relative error, so that cancellation shows even where it is exact."""
    key = scramble(key, int(noise))  # errors of the form noise / noise must differ between precisions
    for k in range(count):
        write(numbers, scratch, Wide(2.0 * uniform(key, k) - 1.0, noise))
        add_product(numbers, at + k, scratch, at + k, 1)


@inlined
def _fetch(numbers: Array, front: Front, live: int, pivots: int, i: int, to: int) -> None:
    """The current row i."""
    copy(numbers, to, front.at + i * front.stride, i + 1)
    for k in range(i + 1, live):
        move(numbers, to + k, front.at + k * front.stride + i, -1)
    if pivots:
        update_row(numbers, to, live, front, pivots, i)
    write(numbers, to + i, Wide(0.0, 0.0))


@inlined
def _rook(numbers: Array, front: Front, first: int, live: int, pivots: int, i: int) -> tuple[int, int, int]:
    """Find a pivot (i, j) and its size from row i, preferring a j from `first` on.

    The two rows are left in the panel's next rows.
    """
    u = front.panel + 2 * pivots * front.stride
    v = u + front.stride
    _fetch(numbers, front, live, pivots, i, u)
    outer, outer_size = largest(numbers, u, first)
    while True:
        j, size = largest(numbers, u + first, live - first)
        j += first
        if size < outer_size - THRESHOLD:
            j, size = outer, outer_size
        if size == NOTHING:
            return i, i, size
        _fetch(numbers, front, live, pivots, j, v)
        if j < first:
            return i, j, size
        outer, outer_size = largest(numbers, v, first)
        if size >= max(outer_size, largest(numbers, v + first, live - first)[1]) - THRESHOLD:
            return i, j, size
        copy(numbers, u, v, live)
        i = j


@inlined
def _pivot(work: Workspace, front: Front, live: int, pivots: int, i: int, j: int) -> Wide:
    """Turn the two rows of `_rook` into the panel's next update. A boundary variable gets a new row."""
    numbers, scratch = work.numbers, front.at - SCALARS
    u = front.panel + 2 * pivots * front.stride
    v = u + front.stride
    move(numbers, scratch, u + j, 1)
    pivot = read(numbers, scratch)
    write(numbers, u + j, Wide(0.0, 0.0))
    write(numbers, v + i, Wide(0.0, 0.0))
    if i < front.rest:
        write(numbers, u + i, Wide(1.0, 0.0))
    if j < front.rest:
        write(numbers, v + j, Wide(1.0, 0.0))
    divide(numbers, u, live, scratch)
    if work.noise:
        where = work.seats[front.rest - 1].code if front.rest else 0  # the same on any thread
        shake(numbers, u, live, scratch, work.noise, bits_of(pivot.mantissa) + 65536 * where + live)
    return pivot


@step
def _flip(numbers: Array, seats: Array, front: Front, live: int, pivots: int, j: int) -> int:
    """Flip the reference wall of j and forget its old row. Returns the parity of the walls after it."""
    clear(numbers, front.at + j * front.stride, j)
    for k in range(j + 1, live):
        write(numbers, front.at + k * front.stride + j, Wide(0.0, 0.0))
    for row in range(2 * pivots):
        write(numbers, front.panel + row * front.stride + j, Wide(0.0, 0.0))
    seats[j].code ^= 1
    parity = 0
    for k in range(j + 1, front.rest):
        parity ^= seats[k].code & 1
    return parity


@inlined
def _drop(numbers: Array, front: Front, live: int, pivots: int, i: int) -> int:
    """Give variable i's place to the last. Returns the parity of that exchange."""
    last = live - 1
    if i == last:
        return 0
    row = front.at + last * front.stride
    copy(numbers, front.at + i * front.stride, row, i)
    for k in range(i + 1, last):
        move(numbers, front.at + k * front.stride + i, row + k, -1)
    for k in range(2 * pivots):
        move(numbers, front.panel + k * front.stride + i, front.panel + k * front.stride + last, 1)
    return 1


@inlined
def eliminate(work: Workspace, front: Front, live: int) -> Wide:
    """Sum over the inner variables. Returns the signed product of the pivots."""
    numbers, rest = work.numbers, front.rest
    product, smallest, parity, pivots = Wide(1.0, 0.0), 0.0, 0, 0
    while live > rest and not front.control[0].stop:
        i, j, size = _rook(numbers, front, rest, live, pivots, live - 1)
        if size == NOTHING:  # the weight is zero, but the state must stay well formed
            _drop(numbers, front, live, pivots, i)
            product, smallest, live = Wide(0.0, 0.0), -math.inf, live - 1
            continue
        pivot = _pivot(work, front, live, pivots, i, j)
        product, smallest = times(product, pivot), min(smallest, pivot.exponent)
        if j < rest:
            parity ^= _flip(numbers, work.seats, front, live, pivots, j) ^ ((live - 1 - rest) & 1)
        pivots += 1
        parity ^= _drop(numbers, front, live, pivots, max(i, j))
        live -= 1
        if j >= rest:
            parity ^= _drop(numbers, front, live, pivots, min(i, j)) ^ (i < j)
            live -= 1
        if pivots == PANEL:
            update_triangle(numbers, live, front, pivots)
            pivots = 0
    if pivots:
        update_triangle(numbers, rest, front, pivots)
    work.gauge[0].smallest = min(work.gauge[0].smallest, smallest)
    return Wide(product.mantissa * (1 - 2 * parity), product.exponent)


@step
def rebalance(work: Workspace, front: Front) -> Wide:
    """Flip pairs of reference walls where an entry is too large. Returns the factor gained."""
    numbers, rest = work.numbers, front.rest
    product, parity, pivots = Wide(1.0, 0.0), 0, 0
    for row in range(1, rest):
        if largest(numbers, front.at + row * front.stride, row)[1] <= ENTRY_LIMIT:
            continue
        i, j, size = _rook(numbers, front, 0, rest, pivots, row)
        if size <= ENTRY_LIMIT:
            continue
        product = times(product, _pivot(work, front, rest, pivots, i, j))
        parity ^= _flip(numbers, work.seats, front, rest, pivots, i)
        parity ^= _flip(numbers, work.seats, front, rest, pivots, j)
        pivots += 1
        if pivots == PANEL:
            update_triangle(numbers, rest, front, pivots)
            pivots = 0
    update_triangle(numbers, rest, front, pivots)
    return Wide(product.mantissa * (1 - 2 * parity), product.exponent)
