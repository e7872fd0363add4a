"""The steps of a trellis on one table, with a shot in each lane.

Plain numbers are rescaled as they go, but one class may be 1e-400 of another. Before any entry could underflow, its
lane is therefore marked as doubtful, and is done again in logarithms, some fifty times more slowly. A function's `logs`
is None for plain numbers. Otherwise it is two rows of scratch.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._jit import Array, inlined, step, vectorised
from .._numerics.instructions import get
from .._numerics.lanes import (
    WIDTH,
    Lanes,
    larger,
    load,
    plus,
    plus_product,
    smaller,
    spread,
    store,
    times,
    where_positive,
)
from .._numerics.scalars import decay, log_one_plus
from .program import APPLY, CLOSE, OPEN, Trellis

# The rows of `ShotLanes.notes`.
LOG_SCALE = 0  # of the factor that was taken out of the table
FLOOR = 1  # the smallest entry from which no step before the next check can underflow
DOUBT = 2  # 1 once an entry was below that
FIRST_SPARE = 3
SECOND_SPARE = 4
NOTES = 5

_CHECK_EVERY = 256  # steps; each doubles an entry at most
_RESCALE_BEYOND = 2.0**64
_LEAST_OVERLAP = 2.0**-900  # of the two tables; products that underflow are then far too small to matter


class ShotLanes(NamedTuple):
    """All have a lane for each shot."""

    odds: Array  # (errors) at most 1, or their logarithms
    syndromes: Array  # (detectors) 0 or 1
    notes: Array  # (NOTES)
    control: Array  # (1) CONTROL


@inlined
def nothing(rows: Array, logs: Array | None) -> Lanes:
    if logs is None:
        return spread(rows, 0.0)
    return spread(rows, -math.inf)


@inlined
def unit(rows: Array, logs: Array | None) -> Lanes:
    if logs is None:
        return spread(rows, 1.0)
    return spread(rows, 0.0)


@inlined
def with_product(total: Lanes, a: Lanes, b: Lanes, logs: Array | None) -> Lanes:
    """total + a b."""
    if logs is None:
        return plus_product(total, a, b)
    store(logs, 0, total)
    store(logs, 1, plus(a, b))
    _add_logarithms(logs)
    return load(logs, 0)


@vectorised
def _add_logarithms(logs: Array) -> None:
    for lane in range(WIDTH):
        logs[0, lane] = max(logs[0, lane], logs[1, lane]) + log_one_plus(decay(logs[0, lane] - logs[1, lane]))


@step
def advance(trellis: Trellis, shots: ShotLanes, rows: Array, at: int, first: int, end: int, logs: Array | None) -> None:
    """Take the table that starts at a row through the steps first:end."""
    steps = trellis.steps
    k = first
    while k < end and not shots.control[0].stop:
        own = steps[k]
        size = 1 << own.bits
        k += 1
        if own.kind == OPEN:
            for i in range(size, 2 * size):
                store(rows, at + i, nothing(rows, logs))
        elif own.kind == CLOSE:
            has_fired = load(shots.syndromes, own.number)
            for half in range(size // 2):
                i = at + half + (half & -own.mask)  # with a zero put in at that bit
                store(rows, at + half, where_positive(has_fired, load(rows, i + own.mask), load(rows, i)))
            size //= 2
        elif k < end and k % _CHECK_EVERY and steps[k].kind == APPLY and steps[k].mask != own.mask:
            other = steps[k]
            _apply_two(
                rows, at, size, own.mask, other.mask, load(shots.odds, own.number), load(shots.odds, other.number), logs
            )
            k += 1
        else:
            _apply_one(rows, at, size, own.mask, load(shots.odds, own.number), logs)
        if own.kind == CLOSE or (own.kind == APPLY and k % _CHECK_EVERY == 0):
            check_range(shots, rows, at, size, logs)


@inlined
def _apply_one(rows: Array, at: int, size: int, mask: int, odds: Lanes, logs: Array | None) -> None:
    skipped = mask & -mask
    i = 0
    while i < size:
        a = load(rows, at + i)
        b = load(rows, at + (i ^ mask))
        store(rows, at + i, with_product(a, odds, b, logs))
        store(rows, at + (i ^ mask), with_product(b, odds, a, logs))
        i = ((i | skipped) + 1) & ~skipped


@inlined
def _apply_two(
    rows: Array, at: int, size: int, mask: int, other: int, odds: Lanes, other_odds: Lanes, logs: Array | None
) -> None:
    """Four entries stay in registers for both errors. Of each such four, just one has zeros at the skipped bits."""
    skipped = mask & -mask
    rest = other ^ mask if other & skipped else other
    skipped |= rest & -rest
    i = 0
    while i < size:
        a = load(rows, at + i)
        b = load(rows, at + (i ^ mask))
        c = load(rows, at + (i ^ other))
        d = load(rows, at + (i ^ mask ^ other))
        a, b = with_product(a, odds, b, logs), with_product(b, odds, a, logs)
        c, d = with_product(c, odds, d, logs), with_product(d, odds, c, logs)
        store(rows, at + i, with_product(a, other_odds, c, logs))
        store(rows, at + (i ^ mask), with_product(b, other_odds, d, logs))
        store(rows, at + (i ^ other), with_product(c, other_odds, a, logs))
        store(rows, at + (i ^ mask ^ other), with_product(d, other_odds, b, logs))
        i = ((i | skipped) + 1) & ~skipped


@step
def check_range(shots: ShotLanes, rows: Array, at: int, size: int, logs: Array | None) -> None:
    """Keep the largest entry of each lane near 1, and doubt a lane whose smallest is too small."""
    notes = shots.notes
    largest = nothing(rows, logs)
    smallest = spread(rows, math.inf)
    for i in range(at, at + size):
        largest = larger(load(rows, i), largest)
        smallest = smaller(where_positive(load(rows, i), load(rows, i), spread(rows, math.inf)), smallest)
    store(notes, FIRST_SPARE, largest)
    store(notes, SECOND_SPARE, smallest)

    needs_scaling = False
    for lane in range(WIDTH):
        top = notes[FIRST_SPARE, lane]
        if logs is None:
            is_far = top > 0 and not 1 / _RESCALE_BEYOND < top < _RESCALE_BEYOND
            factor = 1 / top if is_far else 1.0
            if not notes[SECOND_SPARE, lane] * factor >= notes[FLOOR, lane]:
                notes[DOUBT, lane] = 1.0
            if is_far:
                notes[LOG_SCALE, lane] -= math.log(factor)
        else:
            is_far = top > -math.inf
            factor = -top if is_far else 0.0
            notes[LOG_SCALE, lane] -= factor
        notes[FIRST_SPARE, lane] = factor
        needs_scaling |= is_far
    if needs_scaling:
        factors = load(notes, FIRST_SPARE)
        for i in range(at, at + size):
            store(rows, i, times(load(rows, i), factors) if logs is None else plus(load(rows, i), factors))


@step
def retreat(
    trellis: Trellis, shots: ShotLanes, rows: Array, forward: int, k: int, posteriors: Array, logs: Array | None
) -> None:
    """Take the backward table, which starts at row 0, to before step k. The forward one is there already.

    The weight of the syndrome is Σ f[i] b[i] without the step's error, and o Σ f[i] b[i ^ e] with it.
    """
    own = trellis.steps[k]
    size = 1 << own.bits
    if own.kind == CLOSE:
        has_fired = load(shots.syndromes, own.number)
        for half in range(size // 2 - 1, -1, -1):
            i = half + (half & -own.mask)
            entry = load(rows, half)
            store(rows, i + own.mask, where_positive(has_fired, entry, nothing(rows, logs)))
            store(rows, i, where_positive(has_fired, nothing(rows, logs), entry))
    elif own.kind == APPLY:
        without = nothing(rows, logs)
        flipped = nothing(rows, logs)
        for i in range(size):
            without = with_product(without, load(rows, forward + i), load(rows, i), logs)
            flipped = with_product(flipped, load(rows, forward + i), load(rows, i ^ own.mask), logs)
        store(shots.notes, FIRST_SPARE, without)
        store(shots.notes, SECOND_SPARE, flipped)
        _note_posteriors(shots, own.number, posteriors, logs)
        _apply_one(rows, 0, size, own.mask, load(shots.odds, own.number), logs)
    if own.kind != APPLY or k % _CHECK_EVERY == 0:
        check_range(shots, rows, 0, size, logs)


@inlined
def _note_posteriors(shots: ShotLanes, error: int, posteriors: Array, logs: Array | None) -> None:
    notes = shots.notes
    for lane in range(WIDTH):
        without = notes[FIRST_SPARE, lane]
        odds = get(shots.odds, WIDTH * error + lane)
        if logs is None:
            happened = odds * notes[SECOND_SPARE, lane]
            posteriors[error, lane] = happened / (without + happened)
            if not _LEAST_OVERLAP < without + happened < math.inf:
                notes[DOUBT, lane] = 1.0
        else:
            posteriors[error, lane] = 1 / (1 + math.exp(without - odds - notes[SECOND_SPARE, lane]))
