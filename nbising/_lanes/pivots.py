"""Running a piece's steps on one vector of weights for each wire.

Summing over a wire with the last ends x < y and the weight w has the pivot p = link - w M_yx. With u = w row_y / p and
v = row_x, it adds u[i] v[k] - v[i] u[k] to the entry (i, k). The link is 1, unless it is part of the matrix already.
"""

from __future__ import annotations

from .._jit import Array, inlined, step
from .._numerics.instructions import get
from .._numerics.lanes import is_zero, load, minus_product, plus, plus_product, spread, store
from .._pfaffian.analysis.regions import triangle
from .fields import Modulus, product, quotient, reduced
from .program import Steps

NOISE_ROWS = 128

_PANEL = 8  # wires between two updates of a front; each adds two products to an entry
_PANEL_FROM = 16  # ends from which that is quicker than an update for each wire


@step
def run_steps(
    steps: Steps,
    rows: Array,
    weights: Array,
    pivots: Array,
    modulus: Modulus | None,
    noise: Array | None,
    control: Array,
) -> None:
    """Fill `pivots` for all but the cut wires. The constants must stand at the start of `rows`.

    `noise` has NOISE_ROWS rows, which are added in turn to the entries of each front.
    """
    entry = 0
    for merge in steps.merges:
        if control[0].stop:
            return
        for k in range(triangle(merge.size)):
            value = load(rows, get(steps.sources, entry + k))
            if noise is not None:
                value = plus(value, load(noise, (entry + k) & (NOISE_ROWS - 1)))
            store(rows, merge.at + k, value)
        entry += triangle(merge.size)
        eliminate(rows, merge.at, merge.size, merge.kept, weights, pivots, merge.wire, 1.0, modulus)


@inlined
def eliminate(
    rows: Array,
    at: int,
    size: int,
    kept: int,
    weights: Array,
    pivots: Array,
    first_wire: int,
    link: float,
    modulus: Modulus | None,
) -> int:
    """Sum over the ends from `kept` on, two at a time from the last. Returns how many ends are left.

    Without a link, it stops before a pivot that is zero in every lane.
    """
    top = size  # the wires whose ends lie from `size` to here have yet to update the rows before them
    while size > kept:
        if top > size:
            _update_two_rows(rows, at, size - 2, size, top, modulus)
        row_y = at + triangle(size - 1)
        entry = load(rows, row_y + size - 2)
        if link == 0 and is_zero(entry):
            _update_rows(rows, at, size - 2, size, top, modulus)
            return size
        size -= 2
        wire = first_wire + ((size - kept) >> 1)
        factor = load(weights, wire)
        pivot = reduced(rows, minus_product(spread(rows, link), factor, entry), modulus)
        store(pivots, wire, pivot)
        if modulus is None or not is_zero(entry):  # the first wire between two states spares a costly inverse
            factor = quotient(rows, factor, pivot, modulus)
        for k in range(size):
            store(rows, row_y + k, product(rows, load(rows, row_y + k), factor, modulus))

        if size < _PANEL_FROM or size == kept or top - size == 2 * _PANEL:
            _update_rows(rows, at, size, size, top, modulus)
            top = size
    return size


@inlined
def _update_rows(rows: Array, at: int, count: int, low: int, top: int, modulus: Modulus | None) -> None:
    """Apply the wires whose ends lie from `low` to `top` to the first rows."""
    if top - low == 2:
        _update_once(rows, at, count, low, modulus)
        return
    for i in range(0, count - 1, 2):
        _update_two_rows(rows, at, i, low, top, modulus)
    if count & 1:
        for k in range(count - 1):
            _update_entry(rows, at, count - 1, k, low, top, modulus)


@inlined
def _update_once(rows: Array, at: int, count: int, x: int, modulus: Modulus | None) -> None:
    v = at + triangle(x)
    u = v + x
    to = at
    for i in range(1, count):
        own_u = load(rows, u + i)
        own_v = load(rows, v + i)
        for k in range(i):
            total = plus_product(load(rows, to + k), own_u, load(rows, v + k))
            store(rows, to + k, reduced(rows, minus_product(total, own_v, load(rows, u + k)), modulus))
        to += i


@step
def _update_two_rows(rows: Array, at: int, i: int, low: int, top: int, modulus: Modulus | None) -> None:
    """Apply the wires whose ends lie from `low` to `top` to the rows i and i + 1, two columns at a time."""
    for k in range(0, i - 1, 2):
        _update_tile(rows, at, i, k, low, top, modulus)
    if i & 1:
        _update_entry(rows, at, i, i - 1, low, top, modulus)
        _update_entry(rows, at, i + 1, i - 1, low, top, modulus)
    _update_entry(rows, at, i + 1, i, low, top, modulus)


@inlined
def _update_entry(rows: Array, at: int, i: int, k: int, low: int, top: int, modulus: Modulus | None) -> None:
    to = at + triangle(i) + k
    total = load(rows, to)
    v = at + triangle(low)
    for x in range(low, top, 2):
        u = v + x
        total = plus_product(total, load(rows, u + i), load(rows, v + k))
        total = minus_product(total, load(rows, v + i), load(rows, u + k))
        v = u + x + 1
    store(rows, to, reduced(rows, total, modulus))


@inlined
def _update_tile(rows: Array, at: int, i: int, k: int, low: int, top: int, modulus: Modulus | None) -> None:
    """Two rows of two entries, which stay in registers while the whole panel passes."""
    upper = at + triangle(i) + k
    lower = upper + i
    first = load(rows, upper)
    second = load(rows, upper + 1)
    third = load(rows, lower)
    fourth = load(rows, lower + 1)
    v = at + triangle(low)
    for x in range(low, top, 2):
        u = v + x
        first = plus_product(first, load(rows, u + i), load(rows, v + k))
        second = plus_product(second, load(rows, u + i), load(rows, v + k + 1))
        third = plus_product(third, load(rows, u + i + 1), load(rows, v + k))
        fourth = plus_product(fourth, load(rows, u + i + 1), load(rows, v + k + 1))
        first = minus_product(first, load(rows, v + i), load(rows, u + k))
        second = minus_product(second, load(rows, v + i), load(rows, u + k + 1))
        third = minus_product(third, load(rows, v + i + 1), load(rows, u + k))
        fourth = minus_product(fourth, load(rows, v + i + 1), load(rows, u + k + 1))
        v = u + x + 1
    store(rows, upper, reduced(rows, first, modulus))
    store(rows, upper + 1, reduced(rows, second, modulus))
    store(rows, lower, reduced(rows, third, modulus))
    store(rows, lower + 1, reduced(rows, fourth, modulus))
