"""Decisions, joint probabilities and marginals, for the distinct shots of a call in chunks of bounded size."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .._errors import IntractableError
from .._jit import Array
from .._model.calls import check_size
from .._numerics.lanes import WIDTH
from .._threads.workers import progress_bar
from .blocks import Patterns
from .classes import Group, as_bits, chosen_sums, convolved, coordinates, shares, subset_sums
from .layout import Layout
from .shots import Shots

# A chunk's shots times the entries for each. It takes some tens of bytes for each entry while it is solved.
_ENTRIES_PER_THREAD = 2**17
_MOST_ENTRIES = 2**23
_EXECUTOR_THREADS = 64  # a guess
_LONGEST_CHUNK = 1e9  # nanoseconds, so that the progress bar moves

MOST_CLASS_BITS = 24  # a shot's table of classes then takes 128 MiB, and a few are alive at once
_FLOAT_BYTES = 8

# A block's rough shares are each within the promise on log Z, which is 1e-8 + 1e-13 Σ|J|, and float64's probabilities
# have |J| < 373. So a lead is off by 2e-8 for each block and 8e-11 for each error at most: under a tenth of these.
_LEAD_PER_BLOCK = 1e-6
_LEAD_PER_ERROR = 1e-9


class DecoderCall(NamedTuple):
    """The arguments that all of a decoder's methods share, checked."""

    layout: Layout
    shots: Shots
    workers: int | Executor
    progress: bool


class Chunk(NamedTuple):
    shots: Array  # their numbers in the call, ascending
    patterns: Patterns
    is_explained: Array  # (shots) whether the reference has the shot's syndrome


def for_each_chunk(call: DecoderCall, visit: Callable[[Chunk], None], label: str, classes: int = 1) -> None:
    """`classes` is the length of the longest table that `visit` keeps for each shot."""
    layout = call.layout
    shots = call.shots
    threads = _EXECUTOR_THREADS if isinstance(call.workers, Executor) else call.workers
    entries = min(_MOST_ENTRIES, _ENTRIES_PER_THREAD * threads)
    cosets = max((1 << len(block.shifts) for block in layout.parts), default=1)
    width = max(layout.detectors, layout.observables, shots.probabilities.shape[1], cosets, classes)
    step = max(1, min(entries // width, int(threads * _LONGEST_CHUNK / (layout.cost + 1))))
    if layout.has_trellis:
        step = WIDTH * max(step // WIDTH, threads if WIDTH * threads * width <= _MOST_ENTRIES else 1)

    distinct = shots.distinct
    with progress_bar(call.progress, len(distinct), label) as bar:
        for start in range(0, len(distinct), step):
            numbers = distinct[start : start + step]
            syndromes = np.unpackbits(shots.syndromes[numbers], axis=1, count=layout.detectors, bitorder="little")
            probabilities = shots.probabilities
            if len(probabilities) > 1:
                probabilities = probabilities[numbers]
            visit(Chunk(numbers, *layout.patterns(syndromes, probabilities)))
            if bar is not None:
                bar.update(len(numbers))


def check_possible(chunk: Chunk, log_weights: Array) -> None:
    """`log_weights` is minus infinity for the shots that the probabilities rule out."""
    is_possible = chunk.is_explained & (log_weights > -np.inf)
    if not is_possible.all():
        raise ValueError(
            f"shots[{chunk.shots[is_possible.argmin()]}] is impossible: no errors that can happen set off just its "
            "detectors (log_joint gives minus infinity for such shots)"
        )


def decisions(call: DecoderCall, *, with_weights: bool) -> tuple[Array, Array]:
    """The (shots, observables) likeliest classes, and their weights, which mean nothing unless they are asked for."""
    layout = call.layout
    rank = max((len(group.basis) for group in layout.groups), default=0)
    if rank > MOST_CLASS_BITS:
        raise IntractableError(
            f"the errors tie observables together into 2**{rank} classes that must be compared, but the limit is "
            f"2**{MOST_CLASS_BITS}; keep fewer observables"
        )
    count = len(call.shots.first)
    check_size(count * layout.observables, (count,))
    predictions = np.zeros((count, layout.observables), np.uint8)
    weights = np.zeros(count)
    bases = [as_bits(group.basis, layout.observables) for group in layout.groups]

    def decide(chunk: Chunk) -> None:
        flips = layout.flips(chunk.patterns.references)
        log_weights = np.zeros(len(chunk.shots))
        for group, basis in zip(layout.groups, bases):
            if with_weights:
                table = _table(layout, group, chunk.patterns, call.workers, is_rough=False)
            else:
                table = _decisive_table(layout, group, chunk.patterns, call.workers)
            flips ^= chosen_sums(table.argmax(1), basis)
            log_weights += table.max(1)
        check_possible(chunk, log_weights)
        predictions[chunk.shots] = flips
        if with_weights:
            probabilities = chunk.patterns.probabilities
            log_quiet = np.log1p(-np.where(probabilities < 1, probabilities, 0.0)).sum(1)
            weights[chunk.shots] = log_quiet - log_weights

    for_each_chunk(call, decide, "decode_batch", 1 << rank)
    call.shots.fill_repeats(predictions)
    call.shots.fill_repeats(weights)
    return predictions, weights


def _table(layout: Layout, group: Group, patterns: Patterns, workers: int | Executor, *, is_rough: bool) -> Array:
    """The log weight of each shift that a group can make, numbered by its coordinates."""
    blocks = [layout.parts[number] for number in group.blocks]
    shifts = (subset_sums([coordinates(shift, group.basis) for shift in block.shifts]) for block in blocks)
    log_weights = ((block.rough_log_weights if is_rough else block.log_weights)(patterns, workers) for block in blocks)
    return convolved(zip(shifts, log_weights), len(patterns.references), 1 << len(group.basis))


def _decisive_table(layout: Layout, group: Group, patterns: Patterns, workers: int | Executor) -> Array:
    """A table whose largest entries are in the right places: rough, but exact wherever the lead is narrow."""
    table = _table(layout, group, patterns, workers, is_rough=True)
    if all(not layout.parts[number].is_rough for number in group.blocks):
        return table  # only bridged blocks give up any accuracy
    runner_up, best = np.partition(shares(table), -2, axis=1)[:, -2:].T
    safe_lead = _LEAD_PER_BLOCK * len(group.blocks) + _LEAD_PER_ERROR * patterns.references.shape[1]
    close = np.flatnonzero(best - runner_up < safe_lead)
    if len(close):
        table[close] = _table(layout, group, patterns.of_shots(close), workers, is_rough=False)
    return table


def log_joint(call: DecoderCall) -> Array:
    layout = call.layout
    if layout.observables > MOST_CLASS_BITS:
        raise ValueError(
            f"log_joint would have 2**{layout.observables} columns, but the limit is 2**{MOST_CLASS_BITS}; keep fewer "
            "observables, or use decode_batch"
        )
    classes = 1 << layout.observables
    count = len(call.shots.first)
    check_size(count * classes * _FLOAT_BYTES, (count,), "split the batch or keep fewer observables")
    results = np.zeros((count, classes))

    def weigh(chunk: Chunk) -> None:
        patterns = chunk.patterns
        blocks = ((subset_sums(block.shifts), block.log_weights(patterns, call.workers)) for block in layout.parts)
        by_shift = convolved(blocks, len(chunk.shots), classes)
        by_shift[~chunk.is_explained] = -np.inf
        reference_classes = layout.flips(patterns.references) @ (1 << np.arange(layout.observables))
        results[chunk.shots] = np.take_along_axis(by_shift, reference_classes[:, None] ^ np.arange(classes), axis=1)

    for_each_chunk(call, weigh, "log_joint", classes)
    call.shots.fill_repeats(results)
    return results


def error_marginals(call: DecoderCall) -> Array:
    count = len(call.shots.first)
    errors = call.shots.probabilities.shape[1]
    check_size(count * errors * _FLOAT_BYTES, (count,))
    results = np.zeros((count, errors))

    def keep(chunk: Chunk) -> None:
        _, results[chunk.shots] = posteriors(call, chunk)

    for_each_chunk(call, keep, "error_marginals")
    call.shots.fill_repeats(results)
    return results


def posteriors(call: DecoderCall, chunk: Chunk) -> tuple[Array, Array]:
    """The log probability of each syndrome, and the (shots, errors) probabilities of the errors given it."""
    log_totals = np.zeros(len(chunk.shots))
    means = np.empty(chunk.patterns.references.shape)
    for block in call.layout.parts:
        log_total, means[:, block.errors] = block.marginals(chunk.patterns, call.workers)
        log_totals += log_total
    check_possible(chunk, log_totals)
    return log_totals, means.clip(0, 1)
