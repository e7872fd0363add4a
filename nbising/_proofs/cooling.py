"""Proofs from exact inference at low temperatures. With x the best configuration so far, there are two.

log Z        No configuration has a probability above 1, so none is more than -log P(x) / (2 beta) lighter than x.
Marginals    A configuration that is as light as x is at least as likely. So it takes the likelier product on each
             edge whose other product has a probability below P(x). Elimination searches the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._interface import Question
from .._matching.spins import spins_breaking
from .._threads.workers import Workers
from .bracket import Bracket
from .passes import LONGEST_PASS, ColdPasses, Reading
from .remainder import Remainder, clusters
from .schedule import Chill, Observation, goals, next_towards
from .search import Search

_FIRST_BETA = 2.0  # over the typical |J|
_LOG_Z_ERROR = 1e-7  # ten times what is promised,
_RELATIVE_LOG_Z_ERROR = 1e-12  # as is this share of Σ|beta J|
_RARE = 1e-7  # a probability up to which an edge's product counts as settled
_RARE_AT_MOST = 2e-7  # with the error of a marginal, which is promised to be below 1e-8
_STRONGEST = 1e12  # the largest |beta J| for which that promise holds
_RESULT_BITS = 40  # that must be left after a pass has cancelled


class Cooling:
    """Closes a bracket, unless that needs a pass that costs more than `budget` nanoseconds."""

    def __init__(self, bracket: Bracket, search: Search, passes: ColdPasses, budget: float, workers: Workers) -> None:
        self._bracket = bracket
        # No configuration that is as light as x breaks a coupling above its weight, so clipping those keeps the least.
        limit = 2 * bracket.weight
        self._piece = bracket.piece._replace(couplings=bracket.piece.couplings.clip(-limit, limit))
        self._search = search
        self._passes = passes
        self._budget = min(budget, LONGEST_PASS)
        self._workers = workers
        self._readings: list[tuple[float, Reading]] = []  # each with its beta, which rises
        # Each part that no coupling ties to vertex 0 can be flipped, so a configuration has equally likely twins.
        parts, _ = clusters(self._piece, self._piece.couplings != 0)
        self._log_twins = (parts - 1) * math.log(2)

    def run(self, least_room: float) -> Iterator[None]:
        """Yield after each pass. With less room in the bracket than `least_room`, only marginals are tried."""
        bracket = self._bracket
        room = bracket.room if bracket.room >= least_room else 0.0
        chill: Chill | None = Chill(Question.SAMPLES, _FIRST_BETA / self._piece.typical_strength())
        while chill is not None and not bracket.is_closed and self._cost(chill) <= self._budget:
            self._make(chill)
            yield
            chill = self._plan(chill, room)

    def could_close(self, room: float) -> bool:
        """Whether the passes so far suggest that a bracket with this much room can be closed within the budget."""
        return bool(self._readings) and self._cheapest_goal(room) is not None

    def _make(self, chill: Chill) -> None:
        label = f"proof: {chill.question.value} at beta {chill.beta / self._bracket.unit:.3g}"
        reading = self._passes.read(chill.question, chill.beta * self._piece.couplings, self._bits(chill.beta), label)
        self._readings.append((chill.beta, reading))
        if chill.question is Question.SAMPLES:
            self._search.descend(reading.spins)
        elif chill.question is Question.MOMENTS:
            self._settle_by_marginals(chill.beta, reading)
        self._bracket.bound(self._bracket.weight - self._surprise(chill.beta, reading) / (2 * chill.beta))

    def _surprise(self, beta: float, reading: Reading) -> float:
        """An upper bound on -log P(x or one of its twins)."""
        terms = beta * self._piece.couplings * self._piece.products(self._bracket.spins)
        error = _LOG_Z_ERROR + _RELATIVE_LOG_Z_ERROR * abs(terms).sum()
        return math.fsum([*reading.log_z, *(-terms).tolist(), -self._log_twins, error])

    def _settle_by_marginals(self, beta: float, reading: Reading) -> None:
        piece = self._piece
        is_settled = (1 - abs(reading.means)) / 2 <= _RARE
        is_settled &= piece.couplings != 0  # twins agree on the other edges, so their probabilities add there
        likelier = np.where(is_settled, reading.means, 0.0)
        spins = spins_breaking(piece.n, piece.edges, likelier, np.zeros(len(likelier), bool))
        if spins is None:
            return
        remainder = Remainder(piece, is_settled)
        if not remainder.is_narrow:
            return
        weight = self._bracket.offer(remainder.solve(spins, self._workers))
        if self._surprise(beta, reading) < -math.log(_RARE_AT_MOST):
            self._bracket.bound(weight)

    def _cheapest_goal(self, room: float) -> Chill | None:
        observations = [Observation(beta, self._surprise(beta, reading)) for beta, reading in self._readings]
        in_reach = [goal for goal in goals(observations, room) if self._cost(goal) <= self._budget]
        return min(in_reach, key=self._cost, default=None)

    def _plan(self, done: Chill, room: float) -> Chill | None:
        """The next pass, or None if no proof is in sight."""
        goal = self._cheapest_goal(room)
        if goal is None:
            if done.question is Question.SAMPLES:
                return None
            goal = Chill(Question.SAMPLES, done.beta)  # the surprise also stays high if x is not the best
        chill = next_towards(goal, done.beta)
        if chill.question is done.question is Question.LOG_Z:
            return chill._replace(question=Question.SAMPLES)  # a second miss in a row suggests that x is not the best
        return chill

    def _cost(self, chill: Chill) -> float:
        if chill.beta * abs(self._piece.couplings).max() > _STRONGEST:
            return math.inf
        return self._passes.cost(chill.question, self._bits(chill.beta))

    def _bits(self, beta: float) -> float:
        """A guess at the bits that a pass needs. What it loses grows in proportion to beta."""
        # The mean of the twisted sums cancels the joins that are lighter than any configuration.
        lost = 2 * beta * (self._bracket.weight - self._search.join_weight) / math.log(2)
        if self._readings:
            warmer, reading = self._readings[-1]
            lost = max(lost, (reading.bits - _RESULT_BITS) * beta / warmer)
        return _RESULT_BITS + lost
