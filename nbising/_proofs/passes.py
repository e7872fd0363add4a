"""The passes of a cold proof, as tasks for the solver that has the piece."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._errors import PrecisionError
from .._interface import Demands, PieceSolver, Question, lone_task
from .._jit import Array
from .._numerics.scalars import Sum
from .._pfaffian import ladder, precision
from .._pfaffian.passes import correlations
from .._pfaffian.passes.needs import log_partition_needs, moment_needs, sample_needs
from .._pfaffian.pieces import EmbeddedPieces
from .._pfaffian.states.workspace import bytes_needed
from .._threads.workers import Workers

LONGEST_PASS = 12 * 3600e9  # nanoseconds; each pass is made twice, and warmer ones come first
_PASSES = {Question.LOG_Z: 1, Question.SAMPLES: 2, Question.MOMENTS: 1 + correlations.STEPS}  # in upward passes
_ALLOWANCE = 1e-9  # on log Z, should the ladder hand a pass to elimination


class Reading(NamedTuple):
    """The answers of one pass."""

    log_z: Sum  # with vertex 0 pinned
    bits: float  # roughly those that it needed
    spins: Array  # a sample, if one was asked for
    means: Array  # of the edges' products, if they were


class ColdPasses:
    """Exact inference on one of a solver's pieces, for any couplings."""

    def __init__(self, solver: PieceSolver, pieces: EmbeddedPieces, number: int, workers: Workers) -> None:
        self._solver = solver
        self._pieces = pieces
        self._number = number
        self._workers = workers
        self.description = pieces.describe(number)
        self._rng = np.random.default_rng(0)  # a proof takes the same course on every call

    def cost(self, question: Question, bits: float) -> float:
        """Roughly the nanoseconds of a pass with this many bits. It is infinite beyond the ceilings."""
        rung = ladder.first_rung_with(bits)
        if rung == len(precision.LADDER):
            return math.inf
        number_format = precision.LADDER[rung].number_format
        chosen = np.array([self._number])
        if question is Question.MOMENTS:
            needs = self._pieces.needs(moment_needs, chosen, 0)
        else:
            needs = self._pieces.needs(sample_needs if question is Question.SAMPLES else log_partition_needs, chosen)
        if bytes_needed(needs, number_format, 1) > ladder.MOST_BYTES:
            return math.inf
        return _PASSES[question] * float(self._pieces.costs(number_format)[self._number])

    def read(self, question: Question, couplings: Array, bits: float, label: str) -> Reading:
        """Make a pass, starting with this many bits. Raises `PrecisionError` if it turns out to need too many."""
        pieces = self._pieces
        number = self._number
        polygons = int(np.diff(pieces.meshes.shapes["polygons"])[number])
        tried = []

        def before_pass(rung_bits: int) -> None:
            if self.cost(question, rung_bits) > LONGEST_PASS:
                raise PrecisionError(f"a pass of {rung_bits} bits over {self.description} would take too long")
            tried.append(rung_bits)
            self._workers.restart(_PASSES[question] * polygons, f"{label}, pass {len(tried)}, {rung_bits} bits")

        tasks = lone_task(
            int(pieces.pieces[number]),
            couplings,
            int(pieces.sizes[number]),
            key=int(self._rng.integers(2**63)) if question is Question.SAMPLES else None,
            wants_moments=question is Question.MOMENTS,
            allowance=_ALLOWANCE,
        )
        self._solver.answer(question, tasks, self._workers, Demands(first_bits=bits, before_pass=before_pass))
        log_z = Sum(float(tasks.log_weights.high[0]), float(tasks.log_weights.low[0]))
        too_few = [each for each in tried if each < tried[-1]]
        if too_few:
            bits = (max(too_few) + tried[-1]) / 2
        return Reading(log_z, bits, tasks.spins, tasks.moments[: len(couplings)])
