"""Whole passes on one rung of precision, for many tasks in one kernel. `threaded` has the same for one large task.

Each kernel's `strings` is the most that any of its meshes has, or None if they are planar. A None spares compiling
what it stands for, which shortens a first run.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._interface import Tasks
from ..._jit import Array, lean_kernel, step
from ..._numerics.scalars import Sum, Sums
from ..analysis.mesh import Mesh, mesh_of
from ..analysis.storage import KEPT, REUSED
from ..precision import Standard
from ..states.workspace import Workspace
from .correlations import downward
from .magnetizations import odd_moments
from .samples import draw
from .twists import average, close_level, twists_at
from .upward import log_partition, take_root, upward, weigh_edges
from .verdict import begin_pass, end_pass


class Attempt(NamedTuple):
    """Some tasks, on one rung."""

    meshes: Mesh
    mesh_numbers: Array  # (pieces of the model) a piece's number in `meshes`
    tasks: Tasks
    evidence: Array  # (tasks) EVIDENCE
    standard: Standard


@step
def _partition_function(work: Workspace, mesh: Mesh, couplings: Sums, scheme: int, strings: int | None) -> Sum:
    weigh_edges(work, couplings)
    upward(work, mesh, 0, len(mesh.regions), scheme)
    if work.control[0].stop:
        # Some states were never written, and their codes would lead anywhere. A vanished pass is not continued.
        work.diagnostics[0].vanished += 1
        return Sum(0.0, 0.0)
    if strings is None:
        take_root(work, mesh, scheme)
    else:
        for level in range(mesh.shapes[0].strings):
            for twist in range(twists_at(level)):
                close_level(work, mesh, level, twist, scheme)
        average(work, mesh, scheme)
    return log_partition(work, couplings)


@lean_kernel
def attempt_log_partitions(work: Workspace, attempt: Attempt, chosen: Array, strings: int | None) -> None:
    tasks = attempt.tasks
    for t in chosen:
        if work.control[0].stop:
            return
        task = tasks.records[t]
        mesh = mesh_of(attempt.meshes, attempt.mesh_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        begin_pass(work, attempt.standard, attempt.evidence, t)
        log_z = _partition_function(work, mesh, couplings, REUSED, strings)
        is_believed = end_pass(work.diagnostics, attempt.standard, attempt.evidence, tasks, t, log_z, tasks.moments[:0])
        attempt.evidence[t].is_done = is_believed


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
        mesh = mesh_of(attempt.meshes, attempt.mesh_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        moments = fresh[: task.end_moment - task.first_moment]
        for k in range(len(moments)):
            moments[k] = 0.0
        begin_pass(work, attempt.standard, attempt.evidence, t)
        log_z = _partition_function(work, mesh, couplings, KEPT, strings)
        if work.diagnostics[0].vanished == 0:
            if triples is not None and task.wants_odd:
                own_triples = triples[task.first_triple : task.end_triple]
                odd_moments(work, mesh, task.source, own_triples, moments[len(couplings.high) :])
            for twist in range(1 << mesh.shapes[0].strings):
                downward(work, mesh, 0, len(mesh.regions), twist, moments)
        is_believed = end_pass(work.diagnostics, attempt.standard, attempt.evidence, tasks, t, log_z, moments)
        attempt.evidence[t].is_done = is_believed


@lean_kernel
def attempt_samples(work: Workspace, attempt: Attempt, chosen: Array, strings: int | None, is_sound: Array) -> None:
    """Draw from the states of each pass that is believed. `is_sound` has an entry for each key."""
    tasks = attempt.tasks
    for t in chosen:
        if work.control[0].stop:
            return
        task = tasks.records[t]
        mesh = mesh_of(attempt.meshes, attempt.mesh_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        begin_pass(work, attempt.standard, attempt.evidence, t)
        log_z = _partition_function(work, mesh, couplings, KEPT, strings)
        if not end_pass(work.diagnostics, attempt.standard, attempt.evidence, tasks, t, log_z, tasks.moments[:0]):
            continue
        keys = tasks.keys[task.first_key : task.end_key]
        own_sound = is_sound[task.first_key : task.end_key]
        draw(work, mesh, couplings, keys, tasks.spins[task.first_spin : task.end_spin], own_sound)
        is_done = True
        for k in range(len(keys)):
            is_done = is_done and own_sound[k]
        attempt.evidence[t].is_done = is_done
