"""Decisions, joint probabilities and marginals."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np

from .._errors import IntractableError
from .._jit import Array
from .._model.calls import check_size
from .blocks import Block, Patterns
from .chunks import Chunk, Request, check_possible, for_each_chunk
from .classes import Group, as_bits, chosen_sums, convolved, coordinates, shares, subset_sums
from .layout import Layout

MOST_CLASS_BITS = 24  # a shot's table of classes then takes 128 MiB, and a few are alive at once
_FLOAT_BYTES = 8

# A block's rough shares are each within the promise on log Z, which is 1e-8 + 1e-13 Σ|J|, and float64's probabilities
# have |J| < 373. So a lead is off by 2e-8 for each block and 8e-11 for each error at most: under a tenth of these.
_LEAD_PER_BLOCK = 1e-6
_LEAD_PER_ERROR = 1e-9


def decisions(request: Request, *, with_weights: bool) -> tuple[Array, Array]:
    """The (shots, observables) likeliest classes, and their weights, which mean nothing unless they are asked for."""
    layout = request.layout
    rank = max((len(group.basis) for group in layout.groups), default=0)
    if rank > MOST_CLASS_BITS:
        raise IntractableError(
            f"the errors tie observables together into 2**{rank} classes that must be compared, but the limit is "
            f"2**{MOST_CLASS_BITS}; keep fewer observables"
        )
    count = len(request.shots.first)
    check_size(count * layout.observables, (count,))
    predictions = np.zeros((count, layout.observables), np.uint8)
    weights = np.zeros(count)
    bases = [as_bits(group.basis, layout.observables) for group in layout.groups]

    def decide(chunk: Chunk) -> None:
        flips = layout.flips(chunk.patterns.references)
        log_weights = np.zeros(len(chunk.shots))
        for group, basis in zip(layout.groups, bases):
            if with_weights:
                table = _table(layout, group, chunk.patterns, request.workers, is_rough=False)
            else:
                table = _decisive_table(layout, group, chunk.patterns, request.workers)
            flips ^= chosen_sums(table.argmax(1), basis)
            log_weights += table.max(1)
        check_possible(chunk, log_weights)
        predictions[chunk.shots] = flips
        if with_weights:
            probabilities = chunk.patterns.probabilities
            log_quiet = np.log1p(-np.where(probabilities < 1, probabilities, 0.0)).sum(1)
            weights[chunk.shots] = log_quiet - log_weights

    for_each_chunk(request, decide, "decode_batch", 1 << rank)
    request.shots.fill_repeats(predictions)
    request.shots.fill_repeats(weights)
    return predictions, weights


def _table(layout: Layout, group: Group, patterns: Patterns, workers: int | Executor, *, is_rough: bool) -> Array:
    """The log weight of each shift that a group can make, numbered by its coordinates."""
    weigh = Block.rough_log_weights if is_rough else Block.log_weights
    blocks = [layout.blocks[number] for number in group.blocks]
    shifts = (subset_sums([coordinates(shift, group.basis) for shift in block.shifts]) for block in blocks)
    log_weights = (weigh(block, patterns, workers) for block in blocks)
    return convolved(zip(shifts, log_weights), len(patterns.references), 1 << len(group.basis))


def _decisive_table(layout: Layout, group: Group, patterns: Patterns, workers: int | Executor) -> Array:
    """A table whose largest entries are in the right places: rough, but exact wherever the lead is narrow."""
    table = _table(layout, group, patterns, workers, is_rough=True)
    if all(layout.blocks[number].bridged is None for number in group.blocks):
        return table  # only bridged blocks give up any accuracy
    runner_up, best = np.partition(shares(table), -2, axis=1)[:, -2:].T
    safe_lead = _LEAD_PER_BLOCK * len(group.blocks) + _LEAD_PER_ERROR * patterns.references.shape[1]
    close = np.flatnonzero(best - runner_up < safe_lead)
    if len(close):
        table[close] = _table(layout, group, patterns.of_shots(close), workers, is_rough=False)
    return table


def log_joint(request: Request) -> Array:
    layout = request.layout
    if layout.observables > MOST_CLASS_BITS:
        raise ValueError(
            f"log_joint would have 2**{layout.observables} columns, but the limit is 2**{MOST_CLASS_BITS}; keep fewer "
            "observables, or use decode_batch"
        )
    classes = 1 << layout.observables
    count = len(request.shots.first)
    check_size(count * classes * _FLOAT_BYTES, (count,), "split the batch or keep fewer observables")
    results = np.zeros((count, classes))

    def weigh(chunk: Chunk) -> None:
        patterns = chunk.patterns
        blocks = ((subset_sums(block.shifts), block.log_weights(patterns, request.workers)) for block in layout.blocks)
        by_shift = convolved(blocks, len(chunk.shots), classes)
        by_shift[~chunk.is_explained] = -np.inf
        reference_classes = layout.flips(patterns.references) @ (1 << np.arange(layout.observables))
        results[chunk.shots] = np.take_along_axis(by_shift, reference_classes[:, None] ^ np.arange(classes), axis=1)

    for_each_chunk(request, weigh, "log_joint", classes)
    request.shots.fill_repeats(results)
    return results


def error_marginals(request: Request) -> Array:
    count = len(request.shots.first)
    errors = request.shots.probabilities.shape[1]
    check_size(count * errors * _FLOAT_BYTES, (count,))
    results = np.zeros((count, errors))

    def keep(chunk: Chunk) -> None:
        _, results[chunk.shots] = posteriors(request, chunk)

    for_each_chunk(request, keep, "error_marginals")
    request.shots.fill_repeats(results)
    return results


def posteriors(request: Request, chunk: Chunk) -> tuple[Array, Array]:
    """The log probability of each syndrome, and the (shots, errors) probabilities of the errors given it."""
    log_totals = np.zeros(len(chunk.shots))
    means = np.empty(chunk.patterns.references.shape)
    for block in request.layout.blocks:
        log_total, means[:, block.errors] = block.marginals(chunk.patterns, request.workers)
        log_totals += log_total
    check_possible(chunk, log_totals)
    return log_totals, means.clip(0, 1)
