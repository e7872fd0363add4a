"""The passes of a cold proof, as tasks for the solver that has the piece."""

from __future__ import annotations

import math

import numpy as np

from .._errors import PrecisionError
from .._interface.solver import PieceSolver
from .._interface.tasks import Demands, lone_task
from .._jit import Array
from .._numerics.scalars import Sum
from .._proofs import cooling
from .._proofs.cooling import ColdPasses, Reading
from .._proofs.schedule import Question
from .._threads.workers import Workers
from . import ladder, precision
from .passes import correlations
from .passes.needs import log_partition_needs, moment_needs, sample_needs
from .pieces import SurfacePieces
from .states.workspace import bytes_needed

_PASSES = {Question.NOTHING: 1, Question.SAMPLE: 2, Question.MEANS: 1 + correlations.STEPS}  # in upward passes
_ALLOWANCE = 1e-9  # on log Z, should the ladder hand a pass to elimination


class PfaffianPasses(ColdPasses):
    def __init__(self, solver: PieceSolver, pieces: SurfacePieces, mesh: int, workers: Workers) -> None:
        self._solver = solver
        self._pieces = pieces
        self._mesh = mesh
        self._workers = workers
        self.description = pieces.describe(mesh)
        self._rng = np.random.default_rng(0)  # a proof takes the same course on every call

    def cost(self, question: Question, bits: float) -> float:
        number = ladder.first_rung_with(bits)
        if number == len(precision.LADDER):
            return math.inf
        number_format = precision.LADDER[number].number_format
        chosen = np.array([self._mesh])
        if question is Question.MEANS:
            needs = self._pieces.needs(moment_needs, chosen, 0)
        else:
            needs = self._pieces.needs(sample_needs if question is Question.SAMPLE else log_partition_needs, chosen)
        if bytes_needed(needs, number_format, 1) > ladder.MOST_BYTES:
            return math.inf
        return _PASSES[question] * float(self._pieces.costs(number_format)[self._mesh])

    def read(self, question: Question, couplings: Array, bits: float, label: str) -> Reading:
        pieces = self._pieces
        mesh = self._mesh
        polygons = int(np.diff(pieces.meshes.shapes["polygons"])[mesh])
        tried = []

        def before_pass(rung_bits: int) -> None:
            if self.cost(question, rung_bits) > cooling.LONGEST_PASS:
                raise PrecisionError(f"a pass of {rung_bits} bits over {self.description} would take too long")
            tried.append(rung_bits)
            self._workers.restart(_PASSES[question] * polygons, f"{label}, pass {len(tried)}, {rung_bits} bits")

        tasks = lone_task(
            int(pieces.pieces[mesh]),
            couplings,
            int(pieces.sizes[mesh]),
            key=int(self._rng.integers(2**63)) if question is Question.SAMPLE else None,
            wants_moments=question is Question.MEANS,
            allowance=_ALLOWANCE,
        )
        demands = Demands(first_bits=bits, before_pass=before_pass)
        if question is Question.SAMPLE:
            self._solver.samples(tasks, self._workers, demands)
        elif question is Question.MEANS:
            self._solver.moments(tasks, self._workers, demands)
        else:
            self._solver.log_partitions(tasks, self._workers, demands)
        log_z = Sum(float(tasks.log_weights.high[0]), float(tasks.log_weights.low[0]))
        too_few = [each for each in tried if each < tried[-1]]
        if too_few:
            bits = (max(too_few) + tried[-1]) / 2
        return Reading(log_z, bits, tasks.spins, tasks.moments[: len(couplings)])
