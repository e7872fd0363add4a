"""The memory that a pass borrows, and how a block of one table finds its entries in another."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._jit import Array, inlined
from .._numerics.instructions import get, put
from .._numerics.scalars import Sums
from .buckets import WIDEST

# A table is worked through in blocks that stay in the first-level cache. The lowest bits of an index run
# within a block, and the others are those of the block's start.
BLOCK_BITS = 9
BLOCK = 1 << BLOCK_BITS

# Where the rows of `Tables.block` begin.
UP = 0  # the block's entries with the bucket's spin at +1
DOWN = BLOCK  # and at -1
SPARE = 2 * BLOCK
COUPLINGS = 3 * BLOCK  # the bucket's coupling to each spin of its scope
FIELD = COUPLINGS + WIDEST  # and to the pinned spin
LOW = FIELD + 1  # the low part of block[k] is block[LOW + k]

ODDS_BUDGET = 2**26  # entries kept for going backwards; beyond them, stretches are computed again


class Tables(NamedTuple):
    """Room for a pass over any one of some pieces. No pass reads what an earlier one left."""

    messages: Sums  # (room) log weights, at `BUCKET.table`; only a pass in pairs touches the low parts
    peaks: Array  # (buckets) each message's largest entry, which its parent takes off
    block: Array  # (2 * LOW) the rows above
    places: Array  # (BLOCK) where a block's entries lie in a child's table
    beliefs: Array  # (room) probabilities, at the same places as the messages
    odds: Array  # log odds of each bucket's spin given its scope, for one stretch of buckets
    snapshots: Sums  # (depth * room) the messages as they stood at the starts of later stretches
    snapshot_starts: Array  # (depth) the first buckets of those stretches
    other_moments: Array  # a second set, for a pass with a source
    control: Array


class TableNeeds(NamedTuple):
    """The largest needs among some pieces; see `buckets.SCHEDULE`."""

    messages: int
    entries: int
    width: int
    buckets: int
    products: int


_NO_FLOATS = np.empty(0)
_NO_SNAPSHOTS = Sums(_NO_FLOATS, _NO_FLOATS)
_NO_STARTS = np.empty(0, np.int64)


def table_needs(schedules: Array, is_wanted: Array) -> TableNeeds:
    def largest(values: Array) -> int:
        return int(values[is_wanted].max(initial=0))

    return TableNeeds(
        messages=largest(schedules["room"][:-1]),
        entries=largest(schedules["entries"][:-1]),
        width=largest(schedules["width"][:-1]),
        buckets=largest(np.diff(schedules["buckets"])),
        products=largest(np.diff(schedules["products"])),
    )


def allocate_tables(needs: TableNeeds, control: Array, *, backwards: bool) -> Tables:
    """Room for `log_partition`, and if `backwards` for `moments` and `draw`. Untouched pages cost nothing."""
    room = needs.messages
    beliefs = _NO_FLOATS
    odds = _NO_FLOATS
    snapshots = _NO_SNAPSHOTS
    snapshot_starts = _NO_STARTS
    other_moments = _NO_FLOATS
    if backwards:
        beliefs = np.empty(room)
        other_moments = np.empty(needs.products + needs.buckets + 1)
        # A stretch is at least one bucket, so the widest must fit whatever the budget.
        odds = np.empty(min(needs.entries, max(ODDS_BUDGET, 1 << needs.width)))
        if len(odds) < needs.entries:
            # Each snapshot at least halves the entries that lie ahead, or leaves a single bucket.
            depth = math.ceil(math.log2(needs.entries / len(odds)))
            snapshots = Sums(np.empty(depth * room), np.empty(depth * room))
            snapshot_starts = np.empty(depth, np.int64)
    messages = Sums(np.empty(room), np.empty(room))
    peaks = np.empty(needs.buckets)
    block = np.empty(2 * LOW)
    places = np.empty(BLOCK, np.int64)
    return Tables(messages, peaks, block, places, beliefs, odds, snapshots, snapshot_starts, other_moments, control)


@inlined
def locate(places: Array, mask: int, width: int, start: int) -> None:
    """Set places[k] to the bits of start + k that `mask` picks, packed together: the index in a child's table."""
    first = 0
    stride = 1  # the value in the child's index of the next bit that is picked
    for bit in range(width):
        if mask >> bit & 1:
            first += stride * (start >> bit & 1)
            stride *= 2
    put(places, 0, first)
    # Each bit doubles the list: the indices that have it lie a fixed way beyond those that lack it.
    stride = 1
    for bit in range(min(width, BLOCK_BITS)):
        shift = stride * (mask >> bit & 1)
        stride += shift
        known = 1 << bit
        for k in range(known):
            put(places, known + k, get(places, k) + shift)
