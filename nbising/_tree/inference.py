"""Theorem 1 for a batch of couplings: messages go up the stages, and moments or spins come down.

Each stage takes three steps. A kernel poses its tasks, its solver answers them, and a kernel takes the answers in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._interface import Question, Settings, TaskRoom, Tasks, allocate_tasks
from .._jit import Array
from .._numerics.scalars import Sums
from .._threads.workers import Workers
from . import fused
from .plan import Plan, Stage
from .tasks import Draws, Members, Moments, add_moments, copy_spins, pose_moments, pose_spins, pose_upward, send_up


def tolerance_shares(plan: Plan) -> int:
    """How many times the tolerance of one task can add to the energy of the whole ground state.

    An inner piece can lose it twice: its message may lead its parent to the wrong condition, and its configuration
    under that condition may fall short as well. The root sends no message.
    """
    root, *inner = plan.stages
    shares = 1 if root.solver.takes_tolerance else 0
    return shares + sum(2 * len(stage.pieces) for stage in inner if stage.solver.takes_tolerance)


class Inference:
    """One plan and one batch, for one query: the passes add their messages to `members`."""

    def __init__(self, plan: Plan, members: Members, workers: Workers, settings: Settings) -> None:
        self._plan = plan
        self._members = members
        self._workers = workers
        self._settings = settings
        self._count = len(members.allowances)

    def log_partition(self) -> Sums:
        for stage in reversed(self._plan.stages):
            self._ascend(stage, maximise=False)
        return self._members.totals

    def moments(self, *, odd: bool, sources: Array | None = None) -> tuple[Sums, Moments]:
        """log Z and the moments. Odd ones are taken against the pinned vertex, or against `Plan.source_numbers`."""
        plan = self._plan
        moments = Moments(
            even=np.zeros(self._members.slots.high.shape),
            odd=np.zeros((self._count, len(plan.pieces.odd_terms) if odd else 0)),
            sources=np.zeros(self._count, np.int64) if sources is None else sources,
        )
        self._ascend_to_root(maximise=False)
        for stage in plan.stages:
            self._descend_moments(stage, moments)
        return self._members.totals, moments

    def samples(self, keys: Array) -> Array:
        """(members, samples, n) spins, each sample fixed by its key."""
        return self._spins(keys, maximise=False)

    def ground_states(self) -> Array:
        """(members, n) spins of the largest weight."""
        return self._spins(np.zeros((self._count, 1), np.int64), maximise=True)[:, 0]

    def _spins(self, keys: Array, *, maximise: bool) -> Array:
        draws = Draws(keys, np.ones((*keys.shape, self._plan.n), np.int8))
        self._ascend_to_root(maximise=maximise)
        for stage in self._plan.stages:
            self._descend_spins(stage, draws, maximise=maximise)
        return draws.spins

    def _ascend_to_root(self, *, maximise: bool) -> None:
        """The root has no one to send a message to, and finds its own log Z on the way down."""
        for stage in reversed(self._plan.stages[1:]):
            self._ascend(stage, maximise=maximise)

    def _ascend(self, stage: Stage, *, maximise: bool) -> None:
        pieces = self._plan.pieces
        tasks = self._allocate(stage)
        if stage.is_fused:
            self._run_fused(fused.ascend, stage, tasks, maximise, backwards=False, passes=1)
            return
        count = pose_upward(pieces, self._members, stage.pieces, 0, self._count, tasks)
        self._ask(stage, Question.GROUND_STATE if maximise else Question.LOG_Z, tasks, count)
        send_up(pieces, self._members, tasks, count)

    def _descend_moments(self, stage: Stage, moments: Moments) -> None:
        pieces = self._plan.pieces
        tasks = self._allocate(stage, moments=True)
        if stage.is_fused:
            self._run_fused(fused.descend_moments, stage, tasks, moments, backwards=True, passes=4)
            return
        count = pose_moments(pieces, self._members, moments, stage.pieces, 0, self._count, tasks)
        self._ask(stage, Question.MOMENTS, tasks, count)
        add_moments(pieces, moments, tasks, count)
        if stage is self._plan.stages[0]:
            send_up(pieces, self._members, tasks, count)

    def _descend_spins(self, stage: Stage, draws: Draws, *, maximise: bool) -> None:
        pieces = self._plan.pieces
        samples = draws.keys.shape[1]
        tasks = self._allocate(stage, samples=samples)
        if stage.is_fused:
            self._run_fused(fused.descend_spins, stage, tasks, draws, maximise, backwards=True, passes=1 + samples)
            return
        count = pose_spins(pieces, self._members, draws, stage.pieces, 0, self._count, tasks)
        self._ask(stage, Question.GROUND_STATE if maximise else Question.SAMPLES, tasks, count)
        copy_spins(pieces, draws, tasks, count)

    def _ask(self, stage: Stage, question: Question, tasks: Tasks, count: int) -> None:
        if count < len(tasks.records):
            tasks = tasks._replace(records=tasks.records[:count])
        stage.solver.answer(question, tasks, self._workers, self._settings)

    def _allocate(self, stage: Stage, *, moments: bool = False, samples: int = 0) -> Tasks:
        members = 1 if stage.is_fused else self._count
        room = stage.room
        return allocate_tasks(
            TaskRoom(
                tasks=members * room.tasks,
                couplings=members * room.couplings,
                moments=members * room.moments if moments else 0,
                keys=members * room.keys * samples,
                spins=members * room.spins * samples,
            )
        )

    def _run_fused(
        self, kernel: Callable[..., None], stage: Stage, tasks: Tasks, *extras: Any, backwards: bool, passes: int
    ) -> None:
        def run(worker: Workers) -> None:
            state = fused.state_of(stage.solver, worker.control, backwards=backwards)
            kernel(state, self._plan.pieces, self._members, stage.pieces, tasks, *extras)

        self._workers.run(run, stage.cost * self._count * passes)
