"""Taking a batch of tasks up the ladder of precisions, until each is done or is cheaper for another method."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._errors import PrecisionError
from .._interface import Question, Settings, Tasks, couplings_of
from .._jit import Array
from .._threads.workers import Workers
from . import precision
from .arithmetic.digits import BITS, RANGE
from .passes import batch, correlations, magnetizations
from .passes.batch import Attempt
from .passes.graded import MOST_GRADED_STRINGS, attempt_graded
from .passes.needs import log_partition_needs, moment_needs, sample_needs
from .passes.threaded import ThreadedPass
from .pieces import EmbeddedPieces
from .precision import HISTORY, Rung
from .states.workspace import Needs, Workspace, allocate_workspaces, bytes_needed

MOST_BYTES = 2**34  # that a pass in raised precision may take
SHARED_FROM = 3e6  # nanoseconds from which one pass is worth sharing among threads
_SHARES_PER_THREAD = 4
_USUAL_PIECES = 1000  # whose errors together stay far within the promise; more of them must each err less


logger = logging.getLogger("nbising.precision")


class Pass(NamedTuple):
    """One kind of pass, in all its forms."""

    needs: Callable[[Array], Needs]  # for some analyses
    for_batch: Callable[[Workspace, Attempt, Array], None]
    for_one: Callable[[ThreadedPass], None]
    passes: float  # its cost, in upward passes
    graded: Callable[[Workspace, Attempt, Array], None] | None = None  # in the place of `for_batch`


def pass_for(pieces: EmbeddedPieces, question: Question, tasks: Tasks) -> Pass:
    strings = pieces.most_strings
    records = tasks.records
    if question is Question.LOG_Z:
        return Pass(
            needs=lambda chosen: pieces.needs(log_partition_needs, chosen),
            for_batch=lambda work, attempt, chosen: batch.attempt_log_partitions(work, attempt, chosen, strings),
            for_one=ThreadedPass.log_partition,
            passes=1,
            graded=lambda work, attempt, chosen: attempt_graded(work, attempt, chosen, None),
        )
    if question is Question.MOMENTS:
        triples = pieces.graphs.triples if records["wants_odd"].any() else None
        longest = int((records["end_moment"] - records["first_moment"]).max())

        def graded(work: Workspace, attempt: Attempt, chosen: Array) -> None:
            attempt_graded(work, attempt, chosen, np.empty(longest))

        return Pass(
            needs=lambda chosen: pieces.needs(moment_needs, chosen, pieces.most_triples),
            for_batch=lambda work, attempt, chosen: batch.attempt_moments(
                work, attempt, chosen, strings, triples, np.empty(longest)
            ),
            for_one=lambda threaded: threaded.moments(triples),
            passes=1 + correlations.STEPS + (0 if triples is None else magnetizations.STEPS),
            graded=graded if triples is None else None,
        )
    if question is Question.SAMPLES:
        is_sound = np.zeros(len(tasks.keys), bool)
        return Pass(
            needs=lambda chosen: pieces.needs(sample_needs, chosen),
            for_batch=lambda work, attempt, chosen: batch.attempt_samples(work, attempt, chosen, strings, is_sound),
            for_one=lambda threaded: threaded.samples(is_sound),
            passes=1 + records["end_key"][-1] / len(records),
        )
    raise NotImplementedError(f"the Pfaffian has no pass for a {question.value}")


def first_rung_with(bits: float) -> int:
    """The lowest rung that has this many bits, or the ladder's length."""
    for number, rung in enumerate(precision.LADDER):
        if rung.bits >= bits:
            return number
    return len(precision.LADDER)


def _remedy(rung: Rung) -> str:
    if rung.number_format.is_wide:
        return "widening the exponents"
    if rung.number_format.is_graded:
        return "sorting the walls by how they wind"
    return f"trying {rung.bits}"


class Climb:
    """One batch of tasks. Each rung is one kernel call for all the tasks that stand on it, or one for each thread."""

    def __init__(
        self,
        pieces: EmbeddedPieces,
        question: Question,
        tasks: Tasks,
        workers: Workers,
        settings: Settings,
        gives_way: Callable[[int, float], bool],
    ) -> None:
        """`gives_way` is told a piece's number and the cost of its next pass, and says if another method takes it."""
        self._pieces = pieces
        self._tasks = tasks
        self._kind = pass_for(pieces, question, tasks)
        self._gives_way = gives_way
        self._workers = workers
        self._settings = settings
        self._history = np.zeros(len(tasks.records), HISTORY)
        self._number_of_task = pieces.numbers[tasks.records["piece"]]

    def run(self, is_done: Array) -> Array:
        """Answer the tasks that are not done. Returns those that are left to another method."""
        history = self._history
        history["is_done"] = is_done
        (chosen,) = (~is_done).nonzero()
        left = chosen[:0]
        number = first_rung_with(self._settings.first_bits)
        while True:
            self._attempt(precision.LADDER[number], chosen)
            if np.count_nonzero(history["is_done"]) == len(history):
                return left
            failed = chosen[~history["is_done"][chosen]]
            has_few_strings = self._pieces.strings[self._number_of_task[failed]] <= MOST_GRADED_STRINGS
            can_grade = has_few_strings & (self._kind.graded is not None)
            history["rung"][failed] = precision.next_rungs(number, history[failed], can_grade)
            cheaper = self._review(precision.LADDER[number], failed)
            history["is_done"][cheaper] = True
            left = np.concatenate([left, cheaper])
            waiting = np.flatnonzero(~history["is_done"])
            if not len(waiting):
                return left
            number = history["rung"][waiting].min()
            chosen = waiting[history["rung"][waiting] == number]

    def _attempt(self, rung: Rung, chosen: Array) -> None:
        if self._settings.before_pass is not None:
            self._settings.before_pass(rung.bits)
        pieces = self._pieces
        strictness = len(pieces.sizes) / _USUAL_PIECES
        criteria = precision.criteria_for(rung, draft=self._settings.draft, strictness=strictness)
        attempt = Attempt(pieces.analyses, pieces.numbers, self._tasks, self._history, criteria)
        costs = pieces.costs(rung.number_format)[self._number_of_task[chosen]]
        threads = self._workers.count
        if threads > 1 and costs.max() >= SHARED_FROM and not rung.number_format.is_graded:
            # A task that is more than a thread's fair share is itself shared out.
            is_large = costs >= max(SHARED_FROM, costs.sum() / (2 * threads))
            for t, cost in zip(chosen[is_large].tolist(), costs[is_large].tolist()):
                self._attempt_one(rung, attempt, t, cost)
            chosen = chosen[~is_large]
            costs = costs[~is_large]
        if len(chosen):
            self._attempt_many(rung, attempt, chosen, sum(costs.tolist()) * self._kind.passes)

    def _attempt_one(self, rung: Rung, attempt: Attempt, t: int, cost: float) -> None:
        needs = self._kind.needs(self._number_of_task[t : t + 1])
        works = allocate_workspaces(needs, rung.number_format, [self._workers.control] * self._workers.count)
        self._kind.for_one(ThreadedPass(works, self._workers, attempt, t, cost))

    def _attempt_many(self, rung: Rung, attempt: Attempt, chosen: Array, cost: float) -> None:
        kernel = self._kind.graded if rung.number_format.is_graded else self._kind.for_batch
        assert kernel is not None

        def run_share(worker: Workers, share: Array) -> None:
            needs = self._kind.needs(self._number_of_task[share])
            (work,) = allocate_workspaces(needs, rung.number_format, [worker.control])
            kernel(work, attempt, share)

        shares = [chosen]
        if self._workers.count > 1 and len(chosen) > 1 and cost >= SHARED_FROM:
            shares = np.array_split(chosen, min(len(chosen), _SHARES_PER_THREAD * self._workers.count))
        self._workers.map(run_share, shares, cost)

    def _review(self, reached: Rung, failed: Array) -> Array:
        """Check and log the next rung of each failed task. Returns those that give way to another method."""
        history = self._history
        ladder = precision.LADDER
        cheaper = [failed[:0]]
        steps = self._number_of_task[failed] * (len(ladder) + 1) + history["rung"][failed]
        for step in np.unique(steps).tolist():
            number, rung_number = divmod(step, len(ladder) + 1)
            group = failed[steps == step]
            if rung_number < len(ladder) and ladder[rung_number].is_twin:
                smallest = history["smallest"][group].min()
                logger.debug("smallest pivot 2**%.0f: testing %d bits with other noise", smallest, reached.bits)
                continue
            # Which samples failed depends on their keys, so once some are drawn another method would bias them.
            undrawn = group[~history["is_believed"][group]]
            rung = ladder[min(rung_number, len(ladder) - 1)]
            is_in_reach = rung_number < len(ladder) and self._is_in_reach(reached, rung, number, group)
            cost = self._pieces.costs(rung.number_format)[number] if is_in_reach else np.inf
            if len(undrawn) and self._gives_way(number, cost):
                self._log(reached, number, "eliminating")
                cheaper.append(undrawn)
                if len(undrawn) == len(group):
                    continue
            if not is_in_reach:
                raise self._beyond_reach(reached, number)
            self._log(reached, number, _remedy(rung))
        return np.concatenate(cheaper)

    def _is_in_reach(self, reached: Rung, rung: Rung, number: int, group: Array) -> bool:
        if bytes_needed(self._kind.needs(np.array([number])), rung.number_format, 1) > MOST_BYTES:
            return False
        if reached.number_format.digits:
            # More digits have no wider a range, so a weight that may lie beyond it will vanish again.
            for t in group[self._history["has_vanished"][group]].tolist():
                if 2 * np.abs(couplings_of(self._tasks, t).high).sum() / np.log(2) > BITS * RANGE:
                    return False
        return True

    def _log(self, reached: Rung, number: int, remedy: Any) -> None:
        logger.info("%d bits are not enough for %s: %s", reached.bits, self._pieces.describe(number), remedy)

    def _beyond_reach(self, reached: Rung, number: int) -> PrecisionError:
        return PrecisionError(
            f"cancellation in {self._pieces.describe(number)} exceeds {reached.bits} bits, and more are beyond the "
            "ceilings on memory, digits or range; a model this cold is in its ground state, so use ground_state(), "
            "or lower beta"
        )
