"""Handing out the distinct shots of a call in chunks of bounded size."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .._jit import Array
from .._threads.workers import progress_bar
from .blocks import Patterns
from .layout import Layout
from .shots import Shots

# A chunk's shots times the entries for each. It takes some tens of bytes for each entry while it is solved.
_ENTRIES_PER_THREAD = 2**17
_MOST_ENTRIES = 2**23  # also for an executor, whose size is unknown


class Request(NamedTuple):
    """The arguments that all of a decoder's methods share, checked."""

    layout: Layout
    shots: Shots
    workers: int | Executor
    progress: bool


class Chunk(NamedTuple):
    shots: Array  # their numbers in the call, ascending
    patterns: Patterns
    is_explained: Array  # (shots) whether the reference has the shot's syndrome


def for_each_chunk(request: Request, visit: Callable[[Chunk], None], label: str, classes: int = 1) -> None:
    """`classes` is the length of the longest table that `visit` keeps for each shot."""
    layout = request.layout
    shots = request.shots
    entries = _MOST_ENTRIES
    if not isinstance(request.workers, Executor):
        entries = min(entries, _ENTRIES_PER_THREAD * request.workers)
    cosets = max((1 << len(block.shifts) for block in layout.blocks), default=1)
    width = max(layout.detectors, layout.observables, shots.probabilities.shape[1], cosets, classes)
    step = max(1, entries // width)

    distinct = shots.distinct
    with progress_bar(request.progress, len(distinct), label) as bar:
        for start in range(0, len(distinct), step):
            numbers = distinct[start : start + step]
            syndromes = np.unpackbits(shots.syndromes[numbers], axis=1, count=layout.detectors, bitorder="little")
            references, is_explained = layout.references(syndromes)
            probabilities = shots.probabilities
            if len(probabilities) > 1:
                probabilities = probabilities[numbers]
            visit(Chunk(numbers, Patterns(references, probabilities), is_explained))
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
