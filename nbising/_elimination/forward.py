"""The forward pass: each bucket sums over its spin s and leaves a message over its scope x.

    weight(s, x) = s * field(x) + Σ over children (their message at (s, x) - its peak)
    message(x)   = log(exp weight(+1, x) + exp weight(-1, x))

Taking off the peaks keeps the numbers as small as the couplings nearby, and log Z is the sum of the peaks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._graph.csr import NONE
from .._jit import Array, Record, inlined, step, vectorised
from .._numerics.instructions import get, put
from .._numerics.scalars import Sum, Sums, decay, log_one_plus, plus
from .buckets import Buckets
from .tables import BLOCK, BLOCK_BITS, COUPLINGS, DOWN, FIELD, LOW, SPARE, UP, Tables, locate

_RULED_OUT = 1e4  # how far a held spin's other value lies below it; no log weight is so large as to absorb that


# The additions of the forward pass in high + low pairs, for log weights that float64 would round too coarsely.
#
# Only sums need the pairs. Once the larger of a spin's two log weights is taken out of both, what is left
# matters only where it is small, and float64 does the rest.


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


class Task(NamedTuple):
    """What stays the same throughout the passes over one piece."""

    first: int  # the piece's first bucket
    couplings: Sums  # on its edges
    paired: bool  # whether log weights are carried as high + low pairs
    maximise: bool  # whether the larger weight stands for the sum of the two
    held: int  # a vertex whose spin is fixed, or PINNED if there is no further one
    held_row: int  # UP or DOWN, for that spin


@inlined
def _load_couplings(products: Array, bucket: Record, couplings: Sums, block: Array) -> None:
    """Fill the block's COUPLINGS and FIELD from the bucket's edges, of which no two are parallel."""
    for bit in range(bucket.width):
        put(block, COUPLINGS + bit, 0.0)
        put(block, LOW + COUPLINGS + bit, 0.0)
    put(block, FIELD, 0.0)
    put(block, LOW + FIELD, 0.0)
    row = bucket.product
    while row != NONE:
        product = get(products, row)
        if product.moment < len(couplings.high):  # an edge, and not a triple
            at = FIELD
            if product.mask:
                at = COUPLINGS
                while product.mask >> (at - COUPLINGS) != 1:
                    at += 1
            put(block, at, get(couplings.high, product.moment))
            put(block, LOW + at, get(couplings.low, product.moment))
        row = product.next


@inlined
def _local_field(block: Array, width: int, start: int) -> None:
    """Set UP to the field on the bucket's spin at each index of the block, and DOWN to its negative."""
    field = get(block, FIELD)
    for bit in range(BLOCK_BITS, width):
        spin = 1 - 2 * (start >> bit & 1)
        field += spin * get(block, COUPLINGS + bit)
    put(block, UP, field)
    # Each further spin doubles the row: the first half has it at +1 and the second at -1.
    for bit in range(min(width, BLOCK_BITS)):
        coupling = get(block, COUPLINGS + bit)
        half = 1 << bit
        for k in range(half):
            put(block, UP + half + k, get(block, UP + k) - coupling)
            put(block, UP + k, get(block, UP + k) + coupling)
    for k in range(1 << min(width, BLOCK_BITS)):
        put(block, DOWN + k, -get(block, UP + k))


@inlined
def _hold(block: Array, count: int, row: int) -> None:
    """Leave the bucket's spin only the value of this row."""
    other = UP + DOWN - row
    for k in range(count):
        put(block, other + k, get(block, row + k) - _RULED_OUT)
        put(block, LOW + other + k, get(block, LOW + row + k))


@vectorised
def forward(plan: Buckets, tables: Tables, task: Task, begin: int, end: int, keep_odds: bool) -> Sum:
    """Compute the messages of the buckets from `begin` up to `end`, and return their share of log Z.

    If `keep_odds`, each one's weight(+1, x) - weight(-1, x) goes to `tables.odds`, one table after another.
    """
    block = tables.block
    places = tables.places
    messages = tables.messages.high
    control = tables.control[0]
    softness = 0.0 if task.maximise else 1.0
    total = Sum(0.0, 0.0)
    kept = 0
    for b in range(begin, end):
        if control.stop:
            break
        bucket = plan.buckets[b]
        count = 1 << min(bucket.width, BLOCK_BITS)
        peak = -math.inf
        _load_couplings(plan.products, bucket, task.couplings, block)
        for start in range(0, 1 << bucket.width, BLOCK):
            if task.paired:
                local_field(block, bucket.width, start)
            else:
                _local_field(block, bucket.width, start)

            c = bucket.child
            while c != NONE:
                child = plan.buckets[c]
                child_peak = get(tables.peaks, c - task.first)
                if_up = child.table
                if_down = child.table + child.half
                locate(places, child.mask, bucket.width, start)
                if task.paired:
                    add_message(block, UP, count, tables.messages, if_up, places, child_peak)
                    add_message(block, DOWN, count, tables.messages, if_down, places, child_peak)
                else:
                    for k in range(count):
                        at = get(places, k)
                        put(block, UP + k, get(block, UP + k) + (get(messages, if_up + at) - child_peak))
                        put(block, DOWN + k, get(block, DOWN + k) + (get(messages, if_down + at) - child_peak))
                c = child.sibling
            if bucket.vertex == task.held:
                _hold(block, count, task.held_row)

            # log(exp(a) + exp(b)) = max(a, b) + log(1 + exp(-|a - b|)), which cannot overflow.
            to = bucket.table + start
            if task.paired:
                take_out_larger(block, count)
            for k in range(count):
                up = get(block, UP + k)
                down = get(block, DOWN + k)
                larger = up if up > down else down
                put(messages, to + k, larger + softness * log_one_plus(decay(up - down)))
            if task.paired:
                put_back_larger(block, count, tables.messages, to)

            for k in range(count):
                entry = get(messages, to + k)
                peak = entry if entry > peak else peak
            if keep_odds:
                for k in range(count):
                    put(tables.odds, kept + k, get(block, UP + k) - get(block, DOWN + k))
                kept += count

        put(tables.peaks, b - task.first, peak)
        # A parent takes over all that the peak leaves of a message. A constant has no parent.
        remainder = 0.0
        if task.paired and bucket.width == 0:
            remainder = get(tables.messages.low, bucket.table)
        total = add(total.high, total.low, peak, remainder)
        control.done += 1
    return total
