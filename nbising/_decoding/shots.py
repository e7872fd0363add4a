"""A call's shots and probabilities, checked. Equal ones are found by hashing, so that each is solved once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._graph.checks import frozen, numeric
from .._graph.csr import NONE
from .._jit import Array, inlined, lean_kernel
from .errors import check_probabilities

_MULTIPLIER = 0x9E3779B97F4A7C15  # odd, and 2**64 over the golden ratio
_HALF_WORD = 32

_SLAB_ENTRIES = 2**22  # of the shots or results that are copied at once
_BYTE_BITS = 8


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


class Shots(NamedTuple):
    syndromes: Array  # (shots, bytes) little-endian bits
    probabilities: Array  # (1, errors) or (shots, errors)
    first: Array  # (shots) the first shot with the same syndrome and probabilities

    @property
    def distinct(self) -> Array:
        """The shots that repeat no earlier one, in order."""
        return np.flatnonzero(self.first == np.arange(len(self.first)))

    def fill_repeats(self, results: Array) -> None:
        """Copy the rows of the distinct shots to their repeats."""
        for rows in _slabs(results):
            results[rows] = results[self.first[rows]]


def checked_shots(shots: Any, is_packed: bool, detectors: int, probabilities: Any, errors: int) -> Shots:
    syndromes = _syndromes(shots, is_packed, detectors)
    rows = _probability_rows(probabilities, len(syndromes), errors)
    first = first_equal(syndromes)
    if len(rows) > 1:
        first = first_equal(np.column_stack([first, first_equal(rows)]))
    return Shots(syndromes, rows, first)


def _slabs(rows: Array) -> list[slice]:
    step = max(1, _SLAB_ENTRIES * len(rows) // max(rows.size, 1))
    return [slice(start, start + step) for start in range(0, len(rows), step)]


def _syndromes(shots: Any, is_packed: bool, detectors: int) -> Array:
    array = numeric(shots, "shots")
    packed_width = (detectors + _BYTE_BITS - 1) // _BYTE_BITS
    width = packed_width if is_packed else detectors
    if array.shape == (0,):
        return np.empty((0, packed_width), np.uint8)
    if array.ndim != 2 or array.shape[1] != width:
        message = f"shots must have shape (shots, {width}) for {detectors} detectors, but has shape {array.shape}"
        if array.shape == (width,):
            message += "; for one shot, pass [shot]"
        elif array.shape[1:] == (packed_width,):
            message += "; if they are packed, pass bit_packed_shots=True"
        raise ValueError(message)
    if is_packed:
        _check_packed(array, detectors)
        return array

    syndromes = np.empty((len(array), packed_width), np.uint8)
    for rows in _slabs(array):
        bits = array[rows].astype(bool, copy=False)
        if array.dtype != bool and (bits != array[rows]).any():
            row, column = np.argwhere(bits != array[rows])[0]
            shot = rows.start + row
            raise ValueError(f"shots[{shot}, {column}] is {array[shot, column]}, but must be 0 or 1")
        syndromes[rows] = np.packbits(bits, axis=1, bitorder="little")
    return syndromes


def _check_packed(array: Array, detectors: int) -> None:
    if array.dtype != np.uint8:
        raise TypeError(f"bit-packed shots must have the type uint8, not {array.dtype}")
    used_bits = detectors % _BYTE_BITS  # of the last byte
    if used_bits:
        overfull = np.flatnonzero(array[:, -1] >> used_bits)
        if len(overfull):
            raise ValueError(
                f"shots[{overfull[0]}] has a bit set beyond its {detectors} detectors; pack bits little-endian"
            )


def _probability_rows(probabilities: Any, shots: int, errors: int) -> Array:
    array = numeric(probabilities, "probabilities").astype(float, copy=False)
    if array.shape not in ((), (errors,), (1, errors), (shots, errors)):
        raise ValueError(
            f"probabilities must be a scalar or have shape ({errors},) or ({shots}, {errors}), with one entry for each "
            f"merged error as in decoder.probabilities, but has shape {array.shape}"
        )
    check_probabilities(array)
    if array.ndim < 2:
        return np.full((1, errors), array)
    return array
