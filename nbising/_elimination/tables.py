"""One bucket's work, forwards and backwards, in blocks that stay in the first-level cache."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._jit import Array, Record, inlined, vectorised
from .._numerics.instructions import get, put
from .._numerics.scalars import decay, log_one_plus
from .buckets import WIDEST, Buckets

BLOCK_BITS = 9
BLOCK = 1 << BLOCK_BITS
UP, DOWN, FOLD = (0, BLOCK, 2 * BLOCK)  # parts of `Tables.block`: for either value of the bucket's spin, and spare
FIELDS = 3 * BLOCK  # then the bucket's coupling to each spin of its scope
ODDS_BUDGET = 2**26  # entries kept for going backwards; beyond them, stretches are computed again


class Tables(NamedTuple):
    messages: Array  # log weights, at `BUCKET.table`
    beliefs: Array  # probabilities, at the same places
    odds: Array  # log odds of each bucket's spin given its scope, for one stretch of buckets
    snapshots: Array  # (depth, room) the messages at the starts of later stretches
    starts: Array  # (depth + 1) those starts
    peaks: Array  # each bucket's largest entry, which its parent takes off
    block: Array
    places: Array  # (BLOCK) where a block's entries lie in a child's table
    control: Array


class TableNeeds(NamedTuple):
    """The largest needs among some pieces; see `buckets.SCHEDULE`."""

    messages: int
    entries: int
    width: int
    buckets: int


def table_needs(schedules: Array) -> TableNeeds:
    columns = schedules["room"], schedules["entries"], schedules["width"], np.diff(schedules["buckets"])
    return TableNeeds(*(int(column.max()) for column in columns))


def allocate_tables(needs: TableNeeds, control: Array, *, backwards: bool) -> Tables:
    """Pages that a pass never touches cost nothing."""
    room, entries, width, buckets = needs
    odds = min(entries, max(ODDS_BUDGET, 1 << width)) if backwards else 0
    depth = math.ceil(math.log2(entries / odds)) if odds else 0
    return Tables(
        np.empty(room),
        np.empty(room * backwards),
        np.empty(odds),
        np.empty((depth, room)),
        np.zeros(depth + 1, np.int64),
        np.empty(buckets),
        np.empty(FIELDS + WIDEST),
        np.empty(BLOCK, np.int64),
        control,
    )


@inlined
def _locate(index: Array, mask: int, width: int, start: int) -> None:
    """Gather the bits of `mask` from each index of the block at `start`."""
    weight, index[0] = 1, 0
    for bit in range(width):
        gain = weight * (mask >> bit & 1)
        weight += gain
        if bit >= BLOCK_BITS:
            index[0] += gain * (start >> bit & 1)
    weight = 1
    for bit in range(min(width, BLOCK_BITS)):
        gain = weight * (mask >> bit & 1)
        weight += gain
        for k in range(1 << bit):
            put(index, (1 << bit) + k, get(index, k) + gain)


@inlined
def _local_field(block: Array, width: int, start: int, field: float) -> None:
    """The field on the bucket's spin for each index of the block, with either sign."""
    for bit in range(BLOCK_BITS, width):
        field += block[FIELDS + bit] * (1 - 2 * (start >> bit & 1))
    block[UP] = field
    for bit in range(min(width, BLOCK_BITS)):
        coupling = block[FIELDS + bit]
        for k in range(1 << bit):
            put(block, UP + (1 << bit) + k, get(block, UP + k) - coupling)
            put(block, UP + k, get(block, UP + k) + coupling)
    for k in range(1 << min(width, BLOCK_BITS)):
        put(block, DOWN + k, -get(block, UP + k))


@inlined
def _couplings(products: Array, bucket: Record, couplings: Array, block: Array) -> float:
    """Spread the bucket's edges over its scope. Returns the coupling to the pinned vertex."""
    for bit in range(bucket.width):
        block[FIELDS + bit] = 0.0
    field, row = 0.0, bucket.product
    while row >= 0:
        product, bit = products[row], 0
        if product.moment < len(couplings) and product.mask:
            while product.mask >> bit != 1:
                bit += 1
            block[FIELDS + bit] = couplings[product.moment]
        elif product.moment < len(couplings):
            field = couplings[product.moment]
        row = product.next
    return field


@vectorised
def forward(plan: Buckets, tables: Tables, b: int, first: int, couplings: Array, odds: int, maximise: bool) -> None:
    """Sum or maximise over the spin of bucket b, in a piece that starts at `first`. Keeps odds if odds >= 0."""
    bucket, block, index, messages = plan.buckets[b], tables.block, tables.places, tables.messages
    field, peak = _couplings(plan.products, bucket, couplings, block), -math.inf
    count = 1 << min(bucket.width, BLOCK_BITS)
    for start in range(0, 1 << bucket.width, BLOCK):
        _local_field(block, bucket.width, start, field)
        c = bucket.child
        while c >= 0:
            child, level = plan.buckets[c], tables.peaks[c - first]
            _locate(index, child.mask, bucket.width, start)
            up, down = child.table, child.table + child.half
            for k in range(count):
                put(block, UP + k, get(block, UP + k) + (get(messages, up + get(index, k)) - level))
                put(block, DOWN + k, get(block, DOWN + k) + (get(messages, down + get(index, k)) - level))
            c = child.sibling
        to, softness = bucket.table + start, 1.0 - maximise
        for k in range(count):
            plus, minus = get(block, UP + k), get(block, DOWN + k)
            larger = plus if plus > minus else minus
            put(messages, to + k, larger + softness * log_one_plus(decay(plus - minus)))
        for k in range(count):
            peak = get(messages, to + k) if get(messages, to + k) > peak else peak
        for k in range(count if odds >= 0 else 0):
            put(tables.odds, odds + start + k, get(block, UP + k) - get(block, DOWN + k))
    tables.peaks[b - first] = peak


@inlined
def chance_up(odds: float) -> float:
    rare = decay(odds)
    return (1.0 if odds >= 0 else rare) / (1.0 + rare)


@vectorised
def _signed_sum(block: Array, width: int, start: int, mask: int) -> float:
    """The block's sum of the bucket's spin times the spins of `mask`, by folding it in halves."""
    bits, sign = min(width, BLOCK_BITS), 1.0
    for k in range(1 << bits):
        put(block, FOLD + k, get(block, UP + k) - get(block, DOWN + k))
    for bit in range(bits - 1, -1, -1):
        factor = 1.0 - 2 * (mask >> bit & 1)
        for k in range(1 << bit):
            put(block, FOLD + k, get(block, FOLD + k) + factor * get(block, FOLD + (1 << bit) + k))
    for bit in range(bits, width):
        sign *= 1 - 2 * ((start & mask) >> bit & 1)
    return sign * block[FOLD]


@vectorised
def backward(plan: Buckets, tables: Tables, b: int, odds: int, moments: Array, means: int) -> None:
    """Extend the belief over bucket b's scope to its spin, add up its moments and hand it to its children."""
    bucket, block, index, beliefs = plan.buckets[b], tables.block, tables.places, tables.beliefs
    count = 1 << min(bucket.width, BLOCK_BITS)
    if bucket.width == 0:
        beliefs[bucket.table] = 1.0
    for start in range(0, 1 << bucket.width, BLOCK):
        for k in range(count):
            belief = get(beliefs, bucket.table + start + k)
            up = belief * chance_up(get(tables.odds, odds + start + k))
            put(block, UP + k, up)
            put(block, DOWN + k, belief - up)
        moments[means + bucket.vertex] += _signed_sum(block, bucket.width, start, 0)
        row = bucket.product
        while row >= 0:
            moments[plan.products[row].moment] += _signed_sum(block, bucket.width, start, plan.products[row].mask)
            row = plan.products[row].next
        c = bucket.child
        while c >= 0:
            child = plan.buckets[c]
            for k in range(0 if start else 1 << child.width):
                put(beliefs, child.table + k, 0.0)
            _locate(index, child.mask, bucket.width, start)
            for half, at in ((UP, child.table), (DOWN, child.table + child.half)):
                for k in range(count):
                    put(beliefs, at + get(index, k), get(beliefs, at + get(index, k)) + get(block, half + k))
            c = child.sibling
