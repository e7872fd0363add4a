"""Finding equal rows by hashing, which unlike sorting needs no copy of them."""

from __future__ import annotations

import numpy as np

from .._graph.checks import frozen
from .._graph.csr import NONE
from .._jit import Array, inlined, lean_kernel

_MULTIPLIER = 0x9E3779B97F4A7C15  # odd, and 2**64 over the golden ratio
_HALF_WORD = 32


def first_equal(rows: Array) -> Array:
    """For each row of a matrix, the number of the first row that has the same bytes."""
    first = np.zeros(len(rows), np.int64)
    if rows.size:
        # At most half of the slots fill up, so every search soon meets an empty one.
        slots = np.full(1 << (2 * len(rows)).bit_length(), NONE, np.int64)
        _look_up(frozen(np.ascontiguousarray(rows).view(np.uint8)), slots, first)
    return first


@lean_kernel
def _look_up(rows: Array, slots: Array, first: Array) -> None:
    last_slot = len(slots) - 1  # all ones, as the length is a power of two
    for row in range(len(rows)):
        slot = _hash(rows, row) & last_slot
        while slots[slot] != NONE and not _are_equal(rows, row, slots[slot]):
            slot = (slot + 1) & last_slot
        if slots[slot] == NONE:
            slots[slot] = row
        first[row] = slots[slot]


@inlined
def _hash(rows: Array, row: int) -> np.int64:
    state = np.uint64(1)
    for k in range(rows.shape[1]):
        state = (state ^ np.uint64(rows[row, k])) * np.uint64(_MULTIPLIER)
        state ^= state >> np.uint64(_HALF_WORD)  # a product alone never carries high bits down
    return np.int64(state)


@inlined
def _are_equal(rows: Array, row: int, other: int) -> bool:
    differences = 0
    for k in range(rows.shape[1]):
        differences |= rows[row, k] ^ rows[other, k]
    return differences == 0
