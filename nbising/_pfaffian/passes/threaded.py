"""Whole passes for one large task, with threads that share its subtrees, twists and samples.

The steps are those of `batch`, in the same order within each subtree, so the results are the same to the bit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._interface import couplings_of
from ..._jit import Array, lean_kernel
from ..._numerics.scalars import Sum
from ..._threads.workers import Workers
from ..analysis.regions import KEPT, REUSED, analysis_for_python
from ..states.workspace import Workspace
from . import batch, correlations, magnetizations, samples, twists
from . import upward as way_up
from .batch import Attempt

_SUBTREES_PER_THREAD = 8  # enough to even out their different sizes
_SHARES_PER_THREAD = 4  # of the samples
_NO_MOMENTS = np.empty(0)

Span = tuple[int, int]  # of regions


def _entry(inner: Callable[..., Any]) -> Callable[..., Any]:
    """A door from Python to a step. The steps have none of their own, as `batch` would then compile them all."""

    @lean_kernel
    def entry(*arguments: Any) -> Any:
        return inner(*arguments)

    return entry


begin_pass = _entry(batch.begin_pass)
weigh_edges = _entry(way_up.weigh_edges)
upward = _entry(way_up.upward)
take_root = _entry(way_up.take_root)
close_level = _entry(twists.close_level)
average = _entry(twists.average)
log_partition = _entry(way_up.log_partition)
downward = _entry(correlations.downward)
odd_moments = _entry(magnetizations.odd_moments)
draw = _entry(samples.draw)
end_pass = _entry(batch.end_pass)


class ThreadedPass:
    """Task t of an attempt. There is a workspace for each thread, and `cost` guesses one upward pass's nanoseconds."""

    def __init__(self, works: list[Workspace], workers: Workers, attempt: Attempt, t: int, cost: float) -> None:
        self._works = works
        self._workers = workers
        self._attempt = attempt
        self._t = t
        self._cost = cost
        self._task = attempt.tasks.records[t]
        self._analysis = analysis_for_python(attempt.analyses, int(attempt.analysis_numbers[self._task["piece"]]))
        self._strings = int(self._analysis.shapes[0]["strings"])
        self._couplings = couplings_of(attempt.tasks, t)
        self._stages = _stages(self._analysis.regions["size"], workers.count)

    def log_partition(self) -> None:
        log_z = self._partition_function(REUSED)
        self._attempt.history["is_done"][self._t] = self._is_believed(log_z, _NO_MOMENTS)

    def moments(self, triples: Array | None) -> None:
        task = self._task
        analysis = self._analysis
        moments = np.zeros(task["end_moment"] - task["first_moment"])
        log_z = self._partition_function(KEPT)
        has_vanished = any(work.diagnostics["vanished"][0] for work in self._works)
        if triples is not None and task["wants_odd"] and not has_vanished:
            own_triples = triples[task["first_triple"] : task["end_triple"]]
            odd = moments[len(self._couplings.high) :]
            self._each(
                lambda work, source: odd_moments(work, analysis, source, own_triples, odd), [int(task["source"])]
            )
        if not has_vanished:
            for twist in range(1 << self._strings):
                for spans in self._stages:
                    steps = [(first, end, twist) for first, end in spans]
                    self._each(lambda work, step: downward(work, analysis, step[0], step[1], step[2], moments), steps)
        self._attempt.history["is_done"][self._t] = self._is_believed(log_z, moments)

    def samples(self, is_sound: Array) -> None:
        if not self._is_believed(self._partition_function(KEPT), _NO_MOMENTS):
            return
        task = self._task
        keys = self._attempt.tasks.keys[task["first_key"] : task["end_key"]]
        spins = self._attempt.tasks.spins[task["first_spin"] : task["end_spin"]].reshape(len(keys), -1)
        own_sound = is_sound[task["first_key"] : task["end_key"]]

        def draw_rows(work: Workspace, rows: slice) -> None:
            draw(work, self._analysis, self._couplings, keys[rows], spins[rows].ravel(), own_sound[rows])

        size = -(-len(keys) // (_SHARES_PER_THREAD * self._workers.count))
        self._each(draw_rows, [slice(k, k + size) for k in range(0, len(keys), size)])
        self._attempt.history["is_done"][self._t] = own_sound.all()

    def _each(self, step: Callable[[Workspace, Any], None], items: Sequence[Any]) -> None:
        def run(worker: Workers, item: Any) -> None:
            step(self._works[worker.thread_index]._replace(control=worker.control), item)

        self._workers.map(run, items, self._cost)

    def _partition_function(self, scheme: int) -> Sum:
        analysis = self._analysis
        for work in self._works:
            begin_pass(work, self._attempt.criteria)
        weigh_edges(self._works[0], self._couplings)
        for spans in reversed(self._stages):
            self._each(lambda work, span: upward(work, analysis, span[0], span[1], scheme), spans)
        for level in range(self._strings):
            states = [(level, twist) for twist in range(2 << level)]
            self._each(lambda work, state: close_level(work, analysis, state[0], state[1], scheme), states)
        find_whole = average if self._strings else take_root
        find_whole(self._works[0], analysis, scheme)
        return log_partition(self._works[0], self._couplings)

    def _is_believed(self, log_z: Sum, moments: Array) -> bool:
        threads = np.concatenate([work.diagnostics for work in self._works])
        worst = self._works[0].diagnostics.copy()
        worst["smallest"] = threads["smallest"].min()
        worst["drift"] = threads["drift"].max()
        worst["vanished"] = threads["vanished"].sum()
        attempt = self._attempt
        return end_pass(worst, attempt.criteria, attempt.history, attempt.tasks, self._t, log_z, moments)


def _stages(sizes: Array, threads: int) -> list[list[Span]]:
    """Spans of regions from the root down: single regions level by level, then whole subtrees, the largest first.

    The spans of one stage do not depend on each other.
    """
    grain = sizes[0] // (_SUBTREES_PER_THREAD * threads) + 1
    stages = []
    subtrees = []
    level = [0]
    while level:
        subtrees += [(r, r + 2 * int(sizes[r]) - 1) for r in level if sizes[r] <= grain]
        tops = [r for r in level if sizes[r] > grain]
        if tops:
            stages.append([(r, r + 1) for r in tops])
        level = [child for r in tops for child in (r + 1, r + 2 * int(sizes[r + 1]))]
    subtrees.sort(key=lambda span: span[0] - span[1])
    return [*stages, subtrees]
