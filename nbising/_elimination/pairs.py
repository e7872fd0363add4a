"""The additions of the forward pass in high + low pairs, for log weights that float64 would round too coarsely.

Only sums need the pairs. Once the larger of a spin's two log weights is taken out of both, what is left
matters only where it is small, and float64 does the rest.
"""

from __future__ import annotations

from .._jit import Array, inlined, step
from .._numerics.instructions import get, put
from .._numerics.scalars import Sum, Sums, plus
from .tables import BLOCK_BITS, COUPLINGS, DOWN, FIELD, LOW, SPARE, UP


@inlined
def add(high: float, low: float, other_high: float, other_low: float) -> Sum:
    """The sum of two pairs, to about 1e-32 of the larger. Its low part is below one rounding of its high part.

    Without that carry, the low part of a long sum would grow until its own rounding counted.
    """
    rough = plus(Sum(high, low + other_low), other_high)
    carried = rough.high + rough.low
    return Sum(carried, rough.low - (carried - rough.high))


@inlined
def _add_into(block: Array, to: int, source: int, high: float, low: float) -> None:
    """block[to] = block[source] + (high + low)."""
    total = add(get(block, source), get(block, LOW + source), high, low)
    put(block, to, total.high)
    put(block, LOW + to, total.low)


@step
def local_field(block: Array, width: int, start: int) -> None:
    """Set UP to the field on the bucket's spin at each index of the block, and DOWN to its negative."""
    put(block, UP, get(block, FIELD))
    put(block, LOW + UP, get(block, LOW + FIELD))
    for bit in range(BLOCK_BITS, width):
        spin = 1 - 2 * (start >> bit & 1)
        _add_into(block, UP, UP, spin * get(block, COUPLINGS + bit), spin * get(block, LOW + COUPLINGS + bit))
    count = 1
    for bit in range(min(width, BLOCK_BITS)):
        high = get(block, COUPLINGS + bit)
        low = get(block, LOW + COUPLINGS + bit)
        for k in range(count):
            _add_into(block, UP + count + k, UP + k, -high, -low)
            _add_into(block, UP + k, UP + k, high, low)
        count *= 2
    for k in range(count):
        put(block, DOWN + k, -get(block, UP + k))
        put(block, LOW + DOWN + k, -get(block, LOW + UP + k))


@step
def add_message(block: Array, row: int, count: int, messages: Sums, table: int, places: Array, peak: float) -> None:
    """Add the entries at `places` of the message at `table`, less its peak, to a row of the block."""
    for k in range(count):
        at = table + get(places, k)
        term = plus(Sum(get(messages.high, at), get(messages.low, at)), -peak)
        _add_into(block, row + k, row + k, term.high, term.low)


@step
def take_out_larger(block: Array, count: int) -> None:
    """Move the larger of UP and DOWN to SPARE. What is left of them is in their high parts alone."""
    for k in range(count):
        odds = (get(block, UP + k) - get(block, DOWN + k)) + (get(block, LOW + UP + k) - get(block, LOW + DOWN + k))
        larger = UP if odds >= 0 else DOWN
        put(block, SPARE + k, get(block, larger + k))
        put(block, LOW + SPARE + k, get(block, LOW + larger + k))
        put(block, UP + k, min(odds, 0.0))
        put(block, DOWN + k, min(-odds, 0.0))


@step
def put_back_larger(block: Array, count: int, messages: Sums, to: int) -> None:
    """Add SPARE to the float64 message that was computed without it, which makes the message a pair."""
    for k in range(count):
        total = add(get(block, SPARE + k), get(block, LOW + SPARE + k), get(messages.high, to + k), 0.0)
        put(messages.high, to + k, total.high)
        put(messages.low, to + k, total.low)
