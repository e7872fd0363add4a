"""Whole passes on one rung of precision, for many tasks in one kernel. `threaded` has the same for one large task.

Each kernel's `strings` is the most that any of its analyses has, or None if they are planar. A None spares compiling
what it stands for, which shortens a first run.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._interface import Tasks
from ..._jit import Array, lean_kernel, step
from ..._numerics.scalars import LN2, Sum, Sums
from ..analysis.regions import KEPT, REUSED, Analysis, analysis_of
from ..precision import Criteria, judge, leeway
from ..states.workspace import Workspace
from .correlations import downward
from .magnetizations import odd_moments
from .samples import draw
from .twists import average, close_level, twists_at
from .upward import log_partition, take_root, upward, weigh_edges

# The beginning and the end of any pass: setting its noise, and keeping its answers if they are the best yet.


@step
def begin_pass(work: Workspace, criteria: Criteria) -> None:
    """Prepare one thread's workspace for a task."""
    for wire in range(len(work.twisted)):
        work.twisted[wire] = 0
    noise = work.noise[0]
    noise.exponent = criteria.noise
    noise.salt = criteria.salt
    noise.twist = 0
    noise.is_graded = False
    diagnostics = work.diagnostics[0]
    diagnostics.smallest = 0.0
    diagnostics.cancelled = 0.0
    diagnostics.drift = 0.0
    diagnostics.vanished = 0


@step
def end_pass(
    diagnostics: Array, criteria: Criteria, history: Array, tasks: Tasks, t: int, log_z: Sum, moments: Array
) -> bool:
    """Judge a pass by its log Z and its moments, of which there may be none. Returns whether it is believed."""
    task = tasks.records[t]
    own = history[t]
    stored = tasks.moments[task.first_moment : task.first_moment + len(moments)]
    found = diagnostics[0]
    # The weights are compared, and not log Z, in which a huge Σ|J| would round any difference away.
    gap = math.inf
    if own.mantissa and found.mantissa:
        gap = abs(np.log(abs(found.mantissa / own.mantissa)) + LN2 * (found.exponent - own.exponent))
    gap /= leeway(criteria, task)
    total = log_z.high
    for k in range(len(moments)):
        gap = max(gap, abs(moments[k] - stored[k]))
        total += moments[k]
    was_believed = own.is_believed
    is_believed = judge(criteria, own, found, gap, math.isfinite(total))
    if not (was_believed or criteria.only_tests):
        own.mantissa = found.mantissa
        own.exponent = found.exponent
        tasks.log_weights.high[t] = log_z.high
        tasks.log_weights.low[t] = log_z.low
        for k in range(len(moments)):
            stored[k] = moments[k]
    if task.may_be_rough and not is_believed:
        task.is_rough = True
        is_believed = True
    own.is_believed = was_believed or is_believed
    return is_believed


class Attempt(NamedTuple):
    """Some tasks, on one rung."""

    analyses: Analysis
    analysis_numbers: Array  # (pieces of the model) a piece's number in `analyses`
    tasks: Tasks
    history: Array  # (tasks) HISTORY
    criteria: Criteria


@step
def _partition_function(work: Workspace, analysis: Analysis, couplings: Sums, scheme: int, strings: int | None) -> Sum:
    weigh_edges(work, couplings)
    upward(work, analysis, 0, len(analysis.regions), scheme)
    if work.control[0].stop:
        # Some states were never written, and their codes would lead anywhere. A vanished pass is not continued.
        work.diagnostics[0].vanished += 1
        return Sum(0.0, 0.0)
    if strings is None:
        take_root(work, analysis, scheme)
    else:
        for level in range(analysis.shapes[0].strings):
            for twist in range(twists_at(level)):
                close_level(work, analysis, level, twist, scheme)
        average(work, analysis, scheme)
    return log_partition(work, couplings)


@lean_kernel
def attempt_log_partitions(work: Workspace, attempt: Attempt, chosen: Array, strings: int | None) -> None:
    tasks = attempt.tasks
    for t in chosen:
        if work.control[0].stop:
            return
        task = tasks.records[t]
        analysis = analysis_of(attempt.analyses, attempt.analysis_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        begin_pass(work, attempt.criteria)
        log_z = _partition_function(work, analysis, couplings, REUSED, strings)
        is_believed = end_pass(work.diagnostics, attempt.criteria, attempt.history, tasks, t, log_z, tasks.moments[:0])
        attempt.history[t].is_done = is_believed


@lean_kernel
def attempt_moments(
    work: Workspace, attempt: Attempt, chosen: Array, strings: int | None, triples: Array | None, fresh: Array
) -> None:
    """`triples` is None if no task wants odd moments, which then are not compiled. `fresh` is room for any task's."""
    tasks = attempt.tasks
    for t in chosen:
        if work.control[0].stop:
            return
        task = tasks.records[t]
        analysis = analysis_of(attempt.analyses, attempt.analysis_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        moments = fresh[: task.end_moment - task.first_moment]
        for k in range(len(moments)):
            moments[k] = 0.0
        begin_pass(work, attempt.criteria)
        log_z = _partition_function(work, analysis, couplings, KEPT, strings)
        if work.diagnostics[0].vanished == 0:
            if triples is not None and task.wants_odd:
                own_triples = triples[task.first_triple : task.end_triple]
                odd_moments(work, analysis, task.source, own_triples, moments[len(couplings.high) :])
            for twist in range(1 << analysis.shapes[0].strings):
                downward(work, analysis, 0, len(analysis.regions), twist, moments)
        is_believed = end_pass(work.diagnostics, attempt.criteria, attempt.history, tasks, t, log_z, moments)
        attempt.history[t].is_done = is_believed


@lean_kernel
def attempt_samples(work: Workspace, attempt: Attempt, chosen: Array, strings: int | None, is_sound: Array) -> None:
    """Draw from the states of each pass that is believed. `is_sound` has an entry for each key."""
    tasks = attempt.tasks
    for t in chosen:
        if work.control[0].stop:
            return
        task = tasks.records[t]
        analysis = analysis_of(attempt.analyses, attempt.analysis_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        begin_pass(work, attempt.criteria)
        log_z = _partition_function(work, analysis, couplings, KEPT, strings)
        if not end_pass(work.diagnostics, attempt.criteria, attempt.history, tasks, t, log_z, tasks.moments[:0]):
            continue
        keys = tasks.keys[task.first_key : task.end_key]
        own_sound = is_sound[task.first_key : task.end_key]
        draw(work, analysis, couplings, keys, tasks.spins[task.first_spin : task.end_spin], own_sound)
        is_done = True
        for k in range(len(keys)):
            is_done = is_done and own_sound[k]
        attempt.history[t].is_done = is_done
