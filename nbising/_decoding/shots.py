"""A call's shots and probabilities, checked. Each distinct shot is found, so that it is solved once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._graph.checks import numeric
from .._jit import Array
from .errors import check_probabilities
from .repeats import first_equal

_SLAB_ENTRIES = 2**22  # of the shots or results that are copied at once
_BYTE_BITS = 8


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
