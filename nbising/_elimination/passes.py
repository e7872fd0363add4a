"""log Z, moments and samples of one piece, in memory that grows with the logarithm of its length."""

from __future__ import annotations

from .._jit import Array, inlined, lean_kernel, step
from .._numerics.scalars import Sum, plus
from .._numerics.uniform import uniform
from .buckets import Buckets
from .tables import Tables, backward, chance_up, forward


@step
def _advance(
    plan: Buckets, tables: Tables, p: int, couplings: Array, low: int, high: int, keep: bool, maximise: bool
) -> None:
    first = plan.schedules[p].buckets
    for b in range(low, high):
        if tables.control[0].stop:
            return
        odds = plan.buckets[b].before - plan.buckets[low].before if keep else -1
        forward(plan, tables, b, first, couplings, odds, maximise)
        tables.control[0].done += 1


@inlined
def _total(plan: Buckets, tables: Tables, p: int) -> Sum:
    total = Sum(0.0, 0.0)
    for k in range(plan.schedules[p + 1].buckets - plan.schedules[p].buckets):
        total = plus(total, tables.peaks[k])
    return total


@lean_kernel
def log_partition(plan: Buckets, tables: Tables, p: int, couplings: Array, maximise: bool) -> Sum:
    """log Z of piece p, or its largest log weight."""
    _advance(plan, tables, p, couplings, plan.schedules[p].buckets, plan.schedules[p + 1].buckets, False, maximise)
    return _total(plan, tables, p)


@step
def _last_stretch(
    plan: Buckets, tables: Tables, p: int, couplings: Array, high: int, depth: int, maximise: bool
) -> tuple[int, int]:
    """Compute the odds of as many buckets before `high` as fit, halving the way from the latest snapshot.

    Returns the first of those buckets, and how many snapshots lie before it.
    """
    buckets, messages, room = plan.buckets, tables.messages, plan.schedules[p].room
    low = tables.starts[depth] if depth else plan.schedules[p].buckets
    end = buckets[high - 1].before + (1 << buckets[high - 1].width)
    for k in range(room if depth else 0):
        messages[k] = tables.snapshots[depth - 1, k]
    while end - buckets[low].before > len(tables.odds):
        middle = low + 1
        while middle < high - 1 and 2 * buckets[middle].before < buckets[low].before + end:
            middle += 1
        _advance(plan, tables, p, couplings, low, middle, False, maximise)
        for k in range(room):
            tables.snapshots[depth, k] = messages[k]
        low, depth = middle, depth + 1
        tables.starts[depth] = low
    _advance(plan, tables, p, couplings, low, high, True, maximise)
    return low, depth - 1


@lean_kernel
def moments(plan: Buckets, tables: Tables, p: int, couplings: Array, result: Array) -> Sum:
    """Fill `result` with the means of the edges, the vertices and the triples. Returns log Z."""
    for k in range(len(result)):
        result[k] = k == len(couplings)
    high, depth = plan.schedules[p + 1].buckets, 0
    while high > plan.schedules[p].buckets and not tables.control[0].stop:
        low, depth = _last_stretch(plan, tables, p, couplings, high, depth, False)
        for b in range(high - 1, low - 1, -1):
            if not tables.control[0].stop:
                backward(plan, tables, b, plan.buckets[b].before - plan.buckets[low].before, result, len(couplings))
                tables.control[0].done += 3
        high = low
    return _total(plan, tables, p)


@lean_kernel
def draw(plan: Buckets, tables: Tables, p: int, couplings: Array, keys: Array, spins: Array, maximise: bool) -> None:
    """Fill a row of `spins` for each key with a sample, or with a configuration of the largest weight."""
    high, depth = plan.schedules[p + 1].buckets, 0
    for k in range(len(keys)):
        spins[k, 0] = 1
    while high > plan.schedules[p].buckets and not tables.control[0].stop:
        low, depth = _last_stretch(plan, tables, p, couplings, high, depth, maximise)
        for k in range(len(keys)):
            if tables.control[0].stop:
                return
            for b in range(high - 1, low - 1, -1):
                bucket = plan.buckets[b]
                at = bucket.before - plan.buckets[low].before
                for bit in range(bucket.width):
                    at += (spins[k, plan.scopes[bucket.scope + bit]] < 0) << bit
                up = tables.odds[at] >= 0 if maximise else uniform(keys[k], bucket.vertex) < chance_up(tables.odds[at])
                spins[k, bucket.vertex] = 2 * up - 1
            tables.control[0].done += high - low
        high = low
