"""log Z, moments and samples of one piece, in memory that grows with the logarithm of its length.

`allowance` is the absolute error that a call may put on any log weight. If plain float64 might exceed it,
log weights are carried as high + low pairs. Each bucket then adds a few 1e-16, and 1e-32 of the log weights
that meet in it, however small the allowance.
"""

from __future__ import annotations

from .._jit import Array, inlined, lean_kernel, step
from .._numerics.scalars import Sum, Sums, decay, difference, log_one_plus, plus, uniform
from .backward import backward, chance_up
from .buckets import PINNED, Buckets, plain_error
from .forward import Task, add, forward
from .tables import DOWN, UP, Tables

_KEEP_ODDS = True
_DROP_ODDS = False
_BACKWARD_WORK = 3  # a bucket's progress going backwards, in units of its progress going forwards


@inlined
def _task(buckets: Buckets, p: int, couplings: Sums, allowance: float, maximise: bool, held: int, row: int) -> Task:
    paired = plain_error(buckets.schedules, buckets.products, p, couplings) > allowance
    return Task(buckets.schedules[p].buckets, couplings, paired, maximise, held, row)


@lean_kernel
def log_partition(buckets: Buckets, tables: Tables, p: int, couplings: Sums, allowance: float, maximise: bool) -> Sum:
    """log Z of piece p, or its largest log weight."""
    task = _task(buckets, p, couplings, allowance, maximise, PINNED, UP)
    return forward(buckets, tables, task, task.first, buckets.schedules[p + 1].buckets, _DROP_ODDS)


@lean_kernel
def moments(
    buckets: Buckets, tables: Tables, p: int, couplings: Sums, allowance: float, source: int, result: Array
) -> Sum:
    """Fill `result` with the means of the edges, then of the vertices, then of the triples. Returns log Z.

    Those of the vertices and the triples are of their products with the spin of `source`.
    """
    if_up = _held_moments(buckets, tables, p, _task(buckets, p, couplings, allowance, False, source, UP), result)
    if source == PINNED:
        return if_up
    other = tables.other_moments[: len(result)]
    if_down = _held_moments(buckets, tables, p, _task(buckets, p, couplings, allowance, False, source, DOWN), other)

    # <x_s f> = P(up) <f | up> - P(down) <f | down>, and <f> is the same with a plus.
    odds = difference(if_up, if_down)
    up = chance_up(odds)
    down = chance_up(-odds)
    for k in range(len(result)):
        sign = 1.0 if k < len(couplings.high) else -1.0
        result[k] = up * result[k] + sign * down * other[k]
    return plus(if_up if odds >= 0 else if_down, log_one_plus(decay(odds)))


@step
def _held_moments(buckets: Buckets, tables: Tables, p: int, task: Task, result: Array) -> Sum:
    """The plain means and log Z, given the task's held spin."""
    means = len(task.couplings.high)
    for k in range(len(result)):
        result[k] = 0.0
    result[means + PINNED] = 1.0

    first = task.first
    end = buckets.schedules[p + 1].buckets
    control = tables.control[0]
    total = Sum(0.0, 0.0)
    depth = 0
    while end > first and not control.stop:
        begin, depth = _last_stretch(buckets, tables, p, task, end, depth)
        share = forward(buckets, tables, task, begin, end, _KEEP_ODDS)
        total = add(total.high, total.low, share.high, share.low)
        for b in range(end - 1, begin - 1, -1):
            if control.stop:
                break
            odds = buckets.buckets[b].before - buckets.buckets[begin].before
            backward(buckets, tables, b, odds, result, means)
            control.done += _BACKWARD_WORK
        end = begin
    return total


@lean_kernel
def draw(
    buckets: Buckets,
    tables: Tables,
    p: int,
    couplings: Sums,
    allowance: float,
    keys: Array,
    spins: Array,
    maximise: bool,
) -> Sum:
    """Fill a row of `spins` for each key with a sample, or one of the largest weight. Returns `log_partition`."""
    for k in range(len(keys)):
        spins[k, PINNED] = 1
    task = _task(buckets, p, couplings, allowance, maximise, PINNED, UP)
    first = task.first
    end = buckets.schedules[p + 1].buckets
    total = Sum(0.0, 0.0)
    control = tables.control[0]
    depth = 0
    while end > first and not control.stop:
        begin, depth = _last_stretch(buckets, tables, p, task, end, depth)
        share = forward(buckets, tables, task, begin, end, _KEEP_ODDS)
        total = add(total.high, total.low, share.high, share.low)
        for k in range(len(keys)):
            if control.stop:
                return total
            # A bucket's scope holds only vertices of later buckets, whose spins are drawn by now.
            for b in range(end - 1, begin - 1, -1):
                bucket = buckets.buckets[b]
                at = bucket.before - buckets.buckets[begin].before
                for bit in range(bucket.width):
                    is_down = spins[k, buckets.scopes[bucket.scope + bit]] < 0
                    at += is_down << bit
                if maximise:
                    is_up = tables.odds[at] >= 0
                else:
                    is_up = uniform(keys[k], bucket.vertex) < chance_up(tables.odds[at])
                spins[k, bucket.vertex] = 1 if is_up else -1
            control.done += end - begin
        end = begin
    return total


@step
def _last_stretch(buckets: Buckets, tables: Tables, p: int, task: Task, end: int, depth: int) -> tuple[int, int]:
    """Bring the messages to the start of a stretch that stops at `end` and whose odds fit in `tables.odds`.

    It starts from the latest of `depth` snapshots, and halves the way until the rest fits, leaving a snapshot
    at each halt. Returns the stretch's first bucket, and how many snapshots lie before it.
    """
    rows = buckets.buckets
    room = buckets.schedules[p].room
    begin = task.first
    if depth > 0:
        latest = depth - 1
        begin = tables.snapshot_starts[latest]
        _copy(tables.snapshots, latest * room, tables.messages, 0, room, task.paired)
    entries_end = rows[end - 1].before + (1 << rows[end - 1].width)
    while entries_end - rows[begin].before > len(tables.odds):
        middle = begin + 1
        while middle < end - 1 and 2 * rows[middle].before < rows[begin].before + entries_end:
            middle += 1
        forward(buckets, tables, task, begin, middle, _DROP_ODDS)
        _copy(tables.messages, 0, tables.snapshots, depth * room, room, task.paired)
        tables.snapshot_starts[depth] = middle
        depth += 1
        begin = middle
    # The latest snapshot is the one at `begin`, which no earlier stretch can use.
    return begin, depth - 1


@inlined
def _copy(source: Sums, source_start: int, target: Sums, target_start: int, count: int, paired: bool) -> None:
    for k in range(count):
        target.high[target_start + k] = source.high[source_start + k]
        if paired:
            target.low[target_start + k] = source.low[source_start + k]
