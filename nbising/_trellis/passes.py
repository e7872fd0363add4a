"""The weights of the classes, and the errors' posteriors, for many shots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, lean_kernel, step
from .._numerics.lanes import ROW_BYTES, WIDTH, load, rows_of_lanes, store
from .._threads.workers import Workers
from .program import Trellis
from .tables import DOUBT, FLOOR, LOG_SCALE, NOTES, ShotLanes, advance, nothing, retreat, unit

_LEAST_EXPONENT = -1000  # of an entry, in plain numbers
_CHECKPOINT_BYTES = 2**23  # that are kept even where fewer would do


class Syndromes(NamedTuple):
    """Some shots, and which answers they want."""

    trellis: Trellis
    syndromes: Array  # (shots, detectors) uint8
    odds: Array  # (1, errors) or (shots, errors), at most 1
    wants_posteriors: bool


class Answers(NamedTuple):
    log_weights: Array  # (shots, classes) Σ Π odds, over the sets of errors with the syndrome and the class
    posteriors: Array  # (shots, errors); without columns if they were not wanted. They mean nothing if no set fits


class _Tables(NamedTuple):
    shots: ShotLanes
    rows: Array  # the backward table, and then the checkpoints of the forward one
    checkpoints: Array  # the step before which each stands
    posteriors: Array  # (errors) lanes


def checkpoint_count(trellis: Trellis) -> int:
    """Halving the steps again and again takes one for each halving."""
    least = len(trellis.steps).bit_length() + 1
    return min(max(least, _CHECKPOINT_BYTES // (ROW_BYTES << trellis.bits)), len(trellis.steps) + 1)


def bytes_needed(trellis: Trellis, wants_posteriors: bool) -> int:
    return (ROW_BYTES << trellis.bits) * (1 + checkpoint_count(trellis) * wants_posteriors)


def answer(batch: Syndromes, workers: Workers, at_home: bool = True) -> Answers:
    """In plain numbers, and then in logarithms for the shots that are doubtful."""
    answers, is_doubtful = _answer_in(batch, None, workers)
    if is_doubtful.any():
        odds = batch.odds[is_doubtful] if len(batch.odds) > 1 else batch.odds
        with np.errstate(divide="ignore"):
            doubtful = batch._replace(syndromes=batch.syndromes[is_doubtful], odds=np.log(odds))
        again, _ = _answer_in(doubtful, rows_of_lanes(2), workers)
        answers.log_weights[is_doubtful] = again.log_weights
        answers.posteriors[is_doubtful] = again.posteriors
    return answers


def _answer_in(batch: Syndromes, logs: Array | None, workers: Workers) -> tuple[Answers, Array]:
    trellis = batch.trellis
    count, detectors = batch.syndromes.shape
    shots = ShotLanes(rows_of_lanes(trellis.errors), rows_of_lanes(detectors), rows_of_lanes(NOTES), workers.control)
    rows = rows_of_lanes(bytes_needed(trellis, batch.wants_posteriors) // ROW_BYTES)
    work = _Tables(shots, rows, np.empty(checkpoint_count(trellis), np.int64), rows_of_lanes(trellis.errors))

    # Between two checks, a positive entry comes from an older one by no more errors than the table has bits.
    least_odds = np.where(batch.odds > 0, batch.odds, 1.0).min(1)
    floors = np.exp2(np.minimum(_LEAST_EXPONENT - trellis.bits * np.log2(least_odds), 1))
    answers = Answers(np.empty((count, trellis.classes)), np.empty((count, trellis.errors * batch.wants_posteriors)))
    is_doubtful = np.zeros(count, bool)
    inputs = _Given(np.ascontiguousarray(batch.syndromes), np.ascontiguousarray(batch.odds), floors)
    if logs is not None or floors.min() <= 1:
        _weigh_classes(trellis, inputs, work, answers.log_weights, is_doubtful, logs)
        if batch.wants_posteriors:
            _find_posteriors(trellis, inputs, work, answers.posteriors, is_doubtful, logs)
    workers.check()
    return answers, is_doubtful | (floors > 1)


class _Given(NamedTuple):
    syndromes: Array
    odds: Array
    floors: Array  # one for each row of `odds`


@step
def _take_shots(trellis: Trellis, inputs: _Given, first: int, work: _Tables, at: int, logs: Array | None) -> None:
    """Fill the lanes, the last with the last shot, and start a forward table at a row."""
    shots = work.shots
    for lane in range(WIDTH):
        shot = min(first + lane, len(inputs.syndromes) - 1)
        own = min(shot, len(inputs.odds) - 1)
        for detector in range(len(shots.syndromes)):
            shots.syndromes[detector, lane] = inputs.syndromes[shot, detector]
        if first == 0 or len(inputs.odds) > 1:
            for error in range(trellis.errors):
                shots.odds[error, lane] = inputs.odds[own, error]
        shots.notes[LOG_SCALE, lane] = 0.0
        shots.notes[FLOOR, lane] = inputs.floors[own]
        shots.notes[DOUBT, lane] = 0.0
    for i in range(trellis.classes):
        store(work.rows, at + i, nothing(work.rows, logs) if i else unit(work.rows, logs))


@lean_kernel
def _weigh_classes(
    trellis: Trellis, inputs: _Given, work: _Tables, log_weights: Array, is_doubtful: Array, logs: Array | None
) -> None:
    notes = work.shots.notes
    for first in range(0, len(inputs.syndromes), WIDTH):
        _take_shots(trellis, inputs, first, work, 0, logs)
        advance(trellis, work.shots, work.rows, 0, 0, len(trellis.steps), logs)
        if work.shots.control[0].stop:
            return
        for lane in range(min(WIDTH, len(inputs.syndromes) - first)):
            is_doubtful[first + lane] = notes[DOUBT, lane] != 0
            for i in range(trellis.classes):
                entry = np.log(work.rows[i, lane]) if logs is None else work.rows[i, lane]
                log_weights[first + lane, i] = entry + notes[LOG_SCALE, lane]


@lean_kernel
def _find_posteriors(
    trellis: Trellis, inputs: _Given, work: _Tables, posteriors: Array, is_doubtful: Array, logs: Array | None
) -> None:
    for first in range(0, len(inputs.syndromes), WIDTH):
        _take_shots(trellis, inputs, first, work, 1 << trellis.bits, logs)
        _go_back(trellis, work, logs)
        if work.shots.control[0].stop:
            return
        for lane in range(min(WIDTH, len(inputs.syndromes) - first)):
            is_doubtful[first + lane] |= work.shots.notes[DOUBT, lane] != 0
            for error in range(trellis.errors):
                posteriors[first + lane, error] = work.posteriors[error, lane]


@step
def _go_back(trellis: Trellis, work: _Tables, logs: Array | None) -> None:
    """Each step needs the forward table before it. That is found again from a stack of checkpoints.

    The next one goes half way to the step in hand, until there are enough left for all steps on the way.
    """
    rows = work.rows
    for i in range(trellis.classes):
        store(rows, i, unit(rows, logs))
    work.checkpoints[0] = 0
    top = 0
    k = len(trellis.steps) - 1
    while k >= 0 and not work.shots.control[0].stop:
        at = (top + 1) << trellis.bits
        start = work.checkpoints[top]
        if start == k:
            retreat(trellis, work.shots, rows, at, k, work.posteriors, logs)
            top -= 1
            k -= 1
            continue
        top += 1
        stride = 1 if k - start <= len(work.checkpoints) - top else (k - start + 1) // 2
        work.checkpoints[top] = start + stride
        for i in range(1 << trellis.steps[start].bits):
            store(rows, at + (1 << trellis.bits) + i, load(rows, at + i))
        advance(trellis, work.shots, rows, at + (1 << trellis.bits), start, start + stride, logs)
