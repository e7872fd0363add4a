"""The steps of a trellis. The observables are the lowest bits of its table, and a detector opens as the highest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._elimination.orders import sweep
from .._graph.csr import Adjacency, breadth_first, filled
from .._jit import Array, kernel

if TYPE_CHECKING:
    from scipy.sparse import csc_array

OPEN = 0
APPLY = 1
CLOSE = 2

STEP = np.dtype(
    [
        ("kind", np.int32),
        ("bits", np.int32),  # of the table before it
        ("mask", np.int32),  # the bits that an error flips, or the one that closes
        ("number", np.int32),  # of the error or the detector
    ]
)

# Nanoseconds for one shot.
_ENTRY_COST = 0.08
_CACHED_BITS = 12  # a larger table takes twice that
_STEP_COST = 2.0

_WIDEST_SEARCH = 500  # beyond this, a greedy order is not worth finding even to name its width
_STARTS = 6  # of greedy orders


class Order(NamedTuple):
    detectors: Array  # as they close
    bits: int  # of the largest table
    cost: float  # roughly the nanoseconds for one shot


class Trellis(NamedTuple):
    steps: Array  # STEP
    bits: int  # of the largest table
    classes: int  # entries in the first table and in the last
    errors: int


def best_order(checks: csc_array, class_bits: int) -> Order:
    """The cheapest of several, for a connected (detectors, errors) matrix without empty rows or columns."""
    return min((_measured(checks, order, class_bits) for order in _orders(checks)), key=lambda order: order.cost)


def _orders(checks: csc_array) -> Iterator[Array]:
    """A circuit numbers its detectors in time, which is often the best order. Greedy ones suit any numbering."""
    count = checks.shape[0]
    yield np.arange(count)
    yield np.arange(count)[::-1]
    if np.diff(checks.indptr).max() > _WIDEST_SEARCH:
        return
    ones = checks.astype(np.int32)
    near = (ones @ ones.T).tocsr()
    near.setdiag(0)
    near.eliminate_zeros()
    near.sort_indices()
    heads = near.indices.astype(np.int32)
    graph = Adjacency(near.indptr.astype(np.int32), heads, heads)

    starts = [0, count - 1]
    while len(starts) < _STARTS:
        starts.append(int(breadth_first(graph, starts[-2], count).order[-1]))
    for start in dict.fromkeys(starts):
        order = _greedy(graph, start)
        if len(order):
            yield order
            yield np.argsort(_openings(checks, np.argsort(order)), kind="stable")[::-1]  # the same sweep, backwards


@kernel
def _greedy(graph: Adjacency, start: int) -> Array:
    return sweep(graph, start, _WIDEST_SEARCH)


def _first_closings(checks: csc_array, turns: Array) -> Array:
    """For each error, the turn at which the first of its detectors closes."""
    return np.minimum.reduceat(turns[checks.indices], checks.indptr[:-1])


def _openings(checks: csc_array, turns: Array) -> Array:
    """For each detector, the turn before which it must open."""
    openings = turns.copy()
    np.minimum.at(openings, checks.indices, _first_closings(checks, turns).repeat(np.diff(checks.indptr)))
    return openings


def _measured(checks: csc_array, order: Array, class_bits: int) -> Order:
    turns = np.argsort(order)
    bits = class_bits + np.bincount(_openings(checks, turns), minlength=len(order)).cumsum() - np.arange(len(order))
    entries = 2.0 ** (bits.clip(max=_WIDEST_SEARCH) + (bits > _CACHED_BITS))
    steps = 2 * len(order) + checks.shape[1]
    cost = _ENTRY_COST * (entries[_first_closings(checks, turns)].sum() + 2 * entries.sum()) + _STEP_COST * steps
    return Order(order, int(bits.max()), float(cost))


def trellis_of(checks: csc_array, shifts: Array, class_bits: int, order: Order) -> Trellis:
    """`shifts` are the lowest bits of each error's mask."""
    count, errors = checks.shape
    turns = np.argsort(order.detectors)
    # An event opens or closes a detector. Of those that open before one turn, the sooner to close go first.
    event_turns = np.concatenate([_openings(checks, turns), turns])
    is_closing = np.arange(2 * count) >= count
    events = np.lexsort((np.tile(turns, 2), is_closing, event_turns))
    bits = class_bits + np.append(0, np.where(is_closing[events], -1, 1).cumsum())  # before each event

    times = np.argsort(events)
    earliest = 1 + np.maximum.reduceat(times[checks.indices], checks.indptr[:-1])
    latest = np.minimum.reduceat(times[count + checks.indices], checks.indptr[:-1])
    error_times = _narrowest_times(bits, earliest, latest)

    # Each error goes before the event of its time.
    places = np.lexsort((np.arange(errors + 2 * count), np.concatenate([error_times, np.arange(2 * count)])))
    steps = np.empty(len(places), STEP)
    steps["kind"] = np.concatenate([np.full(errors, APPLY), np.where(is_closing[events], CLOSE, OPEN)])[places]
    steps["bits"] = np.concatenate([bits[error_times], bits[:-1]])[places]
    steps["number"] = np.concatenate([np.arange(errors), events % count])[places]
    steps["mask"] = np.concatenate([shifts, np.zeros(2 * count, np.int64)])[places]
    _add_detector_bits(steps, checks.indptr.astype(np.int64), checks.indices.astype(np.int64), order.bits)
    return Trellis(steps, order.bits, 1 << class_bits, errors)


@kernel
def _narrowest_times(bits: Array, earliest: Array, latest: Array) -> Array:
    """An error may be applied at any time when all its detectors are open."""
    times = filled(len(earliest), 0)
    for error in range(len(times)):
        times[error] = earliest[error]
        for time in range(earliest[error], latest[error] + 1):
            if bits[time] < bits[times[error]]:
                times[error] = time
    return times


@kernel
def _add_detector_bits(steps: Array, starts: Array, detectors: Array, widest: int) -> None:
    holders = filled(widest + 1, -1)  # the detector at each bit
    for step in steps:
        if step.kind == OPEN:
            holders[step.bits] = step.number
        for bit in range(step.bits):
            if step.kind == CLOSE and holders[bit] == step.number:
                step.mask = 1 << bit
            if step.kind == CLOSE and step.mask:
                holders[bit] = holders[bit + 1]
            if step.kind == APPLY:
                for k in range(starts[step.number], starts[step.number + 1]):
                    step.mask |= (holders[bit] == detectors[k]) << bit
