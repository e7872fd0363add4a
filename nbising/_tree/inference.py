"""Running the passes on a batch of couplings: workspaces, hand-overs to Python, and the last checks."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._elimination import tables
from .._errors import PrecisionError
from .._jit import Array
from .._planar import layout
from .._threads.blas_limit import one_blas_thread
from .._threads.workers import Workers
from . import passes
from .handover import Question
from .messages import CURSOR, Desk
from .plan import NO_PLANAR_NEEDS, Plan

# Log weights carry rounding errors of up to this share of the largest coupling.
_ROUNDING = 2.0**-45
_MARGINAL_TOLERANCE = 1e-8
HARMLESS_COUPLING = _MARGINAL_TOLERANCE / _ROUNDING
_STRONGEST = 1e12  # beyond it, rounding could even swap two configurations that look far apart


class Moments(NamedTuple):
    log_partition: Array  # (members)
    pairs: Array  # (members, slots) mean products of two spins
    means: Array  # (members, n) mean spins; no columns unless they were asked for and there is an apex


class Inference:
    """One plan and one batch. `slots` is (members, slots), and receives the messages as they go up."""

    def __init__(self, plan: Plan, slots: Array, workers: Workers, strongest: Array | None, draft: bool) -> None:
        self._plan, self._slots, self._workers, self._draft = plan, slots, workers, draft
        self._strongest = strongest  # each member's largest |coupling| before any were added; None for no promise
        self._totals = np.zeros((len(slots), 2))
        self._maximise = False
        self._count = len(plan.pieces.pieces) - 1

    def log_partition(self) -> Array:
        self._ascend(self._count)
        return self._totals.sum(1)

    def moments(self, odd: bool) -> Moments:
        self._ascend(self._count - 1)
        return self._moments(odd and self._plan.apex >= 0)

    def samples(self, keys: Array) -> Array:
        """(members, samples, n) spins, each sample fixed by its key."""
        self._ascend(self._count - 1)
        if self._rounding().max() > _MARGINAL_TOLERANCE:
            self._moments(False)  # raises unless rounding cannot move them
        return self._spins(keys)

    def ground_states(self) -> Array:
        self._maximise = True
        self._ascend(self._count - 1)
        return self._spins(np.zeros((len(self._slots), 1), np.int64))[:, 0]

    def _ascend(self, steps: int) -> None:
        if steps:
            self._drive(passes.ascend, (steps,), Question.log_partition, samples=int(self._maximise), backwards=False)

    def _spins(self, keys: Array) -> Array:
        spins = np.ones((*keys.shape, self._plan.n), np.int8)
        self._drive(passes.descend_spins, (keys, spins), Question.samples, samples=keys.shape[1])
        return spins

    def _moments(self, odd: bool) -> Moments:
        pieces, members = self._plan.pieces, len(self._slots)
        pairs, odds = np.zeros(self._slots.shape), np.zeros((members, len(pieces.odds) * odd))
        arguments = pairs, odds, pieces.triples if odd else None
        self._drive(passes.descend_moments, arguments, Question.moments, twist=odd)
        # An error in a coupling moves a marginal by at most that error times their variances.
        rounding = self._rounding()
        if rounding.max() > _MARGINAL_TOLERANCE:
            doubt = rounding * (1 - pairs**2).max(1, initial=0)
            if doubt.max() > _MARGINAL_TOLERANCE or rounding.max() > _ROUNDING * _STRONGEST:
                raise PrecisionError(
                    f"couplings of |beta J| = {rounding.max() / _ROUNDING:.3g} are rounded too coarsely in float64 for "
                    "marginals or samples within 1e-8; pin spins with given=, use ground_state(), or lower beta"
                )
        return Moments(self._totals.sum(1), pairs.clip(-1, 1, pairs), odds[:, : self._plan.n].clip(-1, 1))

    def _rounding(self) -> Array:
        if self._strongest is None:
            return np.zeros(1)
        return _ROUNDING * np.maximum(self._strongest, abs(self._slots).max(1, initial=0))

    def _drive(
        self,
        kernel: Any,
        arguments: tuple[Any, ...],
        answer: Callable[[Question], None],
        *,
        samples: int = 0,
        backwards: bool = True,
        twist: bool = False,
    ) -> None:
        plan, desk = self._plan, _desk(self._plan, samples)
        desk.cursor["draft"] = self._draft
        needs = NO_PLANAR_NEEDS if self._maximise else plan.planar_needs
        work = needs.room and layout.allocate(needs.room, self._workers.control, keep=backwards, twist=twist)[0]
        room = plan.table_room and tables.allocate_tables(plan.table_room, self._workers.control, backwards=backwards)
        lows = np.zeros(len(desk.couplings))

        def resume(workers: Workers) -> bool:
            planar = work and passes.Planar(plan.meshes, work._replace(control=workers.control))
            narrow = room and plan.buckets and passes.Narrow(plan.buckets, room._replace(control=workers.control), lows)
            run = passes.Run(plan.pieces, desk, workers.control, self._slots, self._totals, self._maximise)
            return kernel(run, planar, narrow, *arguments)

        cost = plan.cost * len(self._slots) * (1 + samples) if work or room else 0
        with one_blas_thread() if needs.uses_blas else contextlib.nullcontext():
            while not self._workers.run(resume, cost):
                (Question.ground_state if self._maximise else answer)(Question(plan, desk, self._workers))
                desk.cursor["answered"] = 1


def _desk(plan: Plan, samples: int) -> Desk:
    n, m, triples = plan.largest
    rows = np.empty(samples, np.int64), np.empty(samples, np.int64), np.empty((samples, n), np.int8)
    return Desk(
        np.zeros(1, CURSOR), np.empty(m), np.zeros((4, 2)), np.zeros(m + n + triples), *rows, np.zeros(samples, bool)
    )
