"""The questions that the compiled passes leave to Python: large or cold planar pieces, and their ground states."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._elimination import passes as elimination
from .._elimination import tables
from .._jit import Array
from .._matching.planar import ground_spins
from .._numerics.scalars import Sums
from .._planar.regions import mesh_of
from .._planar.solver import CheaperWay, PlanarSolver
from .._threads.workers import Workers, abandonable
from .messages import Desk
from .passes import ALLOWANCE
from .plan import Plan

_MATCHING_COST = 2e4  # nanoseconds per spin that an exact elimination may take before matching is preferred


class Question:
    """The piece and condition at the desk's cursor. Each method writes its answer to the desk."""

    def __init__(self, plan: Plan, desk: Desk, workers: Workers) -> None:
        self._plan, self._desk, self._workers, self._at = plan, desk, workers, desk.cursor[0]
        self._piece = int(self._at["piece"])
        self._edges = plan.pieces.edges[plan.rows("edges", self._piece)]
        self._n = len(plan.pieces.vertices[plan.rows("vertices", self._piece)])
        self._couplings = desk.couplings[: len(self._edges)]

    def _solver(self) -> PlanarSolver:
        mesh = mesh_of(self._plan.meshes, int(self._plan.pieces.pieces["index"][self._piece]))
        return PlanarSolver(mesh, self._couplings, self._workers, lambda: self._plan.alternative(self._piece, True)[1])

    def _eliminate(self, kernel: Any, *arguments: Any, thorough: bool = True) -> tuple[float, float]:
        buckets, cost = self._plan.alternative(self._piece, thorough)

        def run(workers: Workers) -> tuple[float, float]:
            room = tables.allocate_tables(tables.table_needs(buckets.schedules), workers.control, backwards=True)
            couplings = Sums(self._couplings, np.zeros(len(self._couplings)))
            return kernel(buckets, room, 0, couplings, ALLOWANCE, *arguments)

        return self._workers.run(run, cost)

    def log_partition(self) -> None:
        try:
            value = self._solver().log_partition(rough=self._at["rough"] and self._at["condition"] > 0)
        except CheaperWay:
            value = self._eliminate(elimination.log_partition, False)
        self._desk.values[self._at["condition"]] = value

    def moments(self) -> None:
        triples = self._plan.pieces.triples[self._plan.rows("triples", self._piece)]
        moments = self._desk.moments[: len(self._edges) + self._n + len(triples)]
        try:
            value, moments[:] = self._solver().moments(triples, bool(self._at["odd"]))
        except CheaperWay:
            value = self._eliminate(elimination.moments, moments)
        self._desk.values[self._at["condition"]] = value

    def samples(self) -> None:
        keys = self._desk.keys[: self._at["count"]]
        try:
            self._desk.spins[: len(keys), : self._n] = self._solver().sample(keys)
        except CheaperWay:
            self._eliminate(elimination.draw, keys, self._desk.spins, False)

    def ground_state(self) -> None:
        spins: Array = np.empty((1, self._n), np.int8)
        if self._plan.alternative(self._piece, False)[1] < _MATCHING_COST * self._n:
            self._eliminate(elimination.draw, np.zeros(1, np.int64), spins, True, thorough=False)
        else:
            rows = self._plan.rows("edges", self._piece)
            following = self._plan.following[2 * rows.start : 2 * rows.stop]
            spins[0] = abandonable(
                lambda: ground_spins(self._n, self._edges, following, self._couplings), _MATCHING_COST * self._n
            )
        self._desk.spins[:1, : self._n] = spins
        if self._piece:  # the root's weight is never asked for
            self._desk.values[self._at["condition"]] = (math.fsum(self._couplings * spins[0][self._edges].prod(1)), 0)
