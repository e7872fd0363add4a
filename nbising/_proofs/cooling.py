"""Proofs from exact inference at low temperatures. With x the best configuration so far, there are two.

log Z        No configuration has a probability above 1, so none is more than -log P(x) / (2 beta) lighter than x.
Marginals    A configuration that is as light as x is at least as likely. So it takes the likelier product on each
             edge whose other product has a probability below P(x). Elimination searches the rest.

Of six Gaussian 40 x 40 tori, three were proven only in this way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import PrecisionError
from .._interface import PieceSolver, Question, Settings, lone_task
from .._jit import Array
from .._matching.spins import spins_breaking
from .._numerics.scalars import Sum
from .._pfaffian import ladder, precision
from .._pfaffian.passes import correlations
from .._pfaffian.passes.needs import log_partition_needs, moment_needs, sample_needs
from .._pfaffian.pieces import EmbeddedPieces
from .._pfaffian.states.workspace import bytes_needed
from .._threads.workers import Workers
from .bracket import Bracket, Remainder, clusters
from .search import Search

LONGEST_PASS = 12 * 3600e9  # nanoseconds; each pass is made twice, and warmer ones come first
_PASSES = {Question.LOG_Z: 1, Question.SAMPLES: 2, Question.MOMENTS: 1 + correlations.STEPS}  # in upward passes
_ALLOWANCE = 1e-9  # on log Z, should the ladder hand a pass to elimination

_MOST_SURPRISE = 15.0  # with which marginals prove anything
_AIMED_SURPRISE = 12.0
_SPARE = 1.05  # on the beta from which log Z would do
_LONGEST_STRIDE = 4.0  # the most by which one pass multiplies beta
_SHORTEST_STRIDE = 1.25
_GENERIC_FROM = 0.7  # a measured decay from which the couplings are taken to be generic

_FIRST_BETA = 2.0  # over the typical |J|
_LOG_Z_ERROR = 1e-7  # ten times what is promised,
_RELATIVE_LOG_Z_ERROR = 1e-12  # as is this share of Σ|beta J|
_RARE = 1e-7  # a probability up to which an edge's product counts as settled
_RARE_AT_MOST = 2e-7  # with the error of a marginal, which is promised to be below 1e-8
_STRONGEST = 1e12  # the largest |beta J| for which that promise holds
_RESULT_BITS = 40  # that must be left after a pass has cancelled


# The passes of a cold proof, as tasks for the solver that has the piece.


class PassResult(NamedTuple):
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

    def read(self, question: Question, couplings: Array, bits: float, label: str) -> PassResult:
        """Make a pass, starting with this many bits. Raises `PrecisionError` if it turns out to need too many."""
        pieces = self._pieces
        number = self._number
        polygons = int(np.diff(pieces.analyses.shapes["polygons"])[number])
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
        self._solver.answer(question, tasks, self._workers, Settings(first_bits=bits, before_pass=before_pass))
        log_z = Sum(float(tasks.log_weights.high[0]), float(tasks.log_weights.low[0]))
        too_few = [each for each in tried if each < tried[-1]]
        if too_few:
            bits = (max(too_few) + tried[-1]) / 2
        return PassResult(log_z, bits, tasks.spins, tasks.moments[: len(couplings)])


# The temperatures of a cold proof. A bad guess here costs time, but cannot make a proof wrong.
#
# Both proofs turn on the *surprise* of the best configuration x, which is -log P(x). It falls as beta rises: like
# 1 / beta for generic real couplings, and to a floor if the ground state is degenerate. Two passes show which.


class Chill(NamedTuple):
    """One pass, done or planned."""

    question: Question
    beta: float


class Observation(NamedTuple):
    beta: float
    surprise: float


def goals(observations: list[Observation], room: float) -> list[Chill]:
    """The passes that should end the proof, one for each kind of proof. `room` is that of the bracket."""
    beta, surprise = observations[-1]
    decay = _decay(observations)
    found = []
    if room > 0:
        # log Z gives a bound that lies surprise / (2 beta) below the weight of x.
        shortfall = surprise / (2 * beta * room)
        found.append(Chill(Question.LOG_Z, _SPARE * beta * shortfall ** (1 / (1 + decay))))
    if surprise <= _MOST_SURPRISE:
        found.append(Chill(Question.MOMENTS, beta))
    elif decay > 0:
        log_stride = math.log(surprise / _AIMED_SURPRISE) / decay
        if log_stride < math.log(2.0**64):  # far beyond any ceiling, but not beyond float64
            found.append(Chill(Question.MOMENTS, beta * math.exp(log_stride)))
    return found


def _decay(observations: list[Observation]) -> float:
    """The exponent in surprise ∝ beta**-decay, from 0 to 1."""
    if len(observations) == 1:
        return 1.0
    warm, cold = observations[-2:]
    decay = math.log(warm.surprise / cold.surprise) / math.log(cold.beta / warm.beta)
    if decay >= _GENERIC_FROM:
        return 1.0
    return max(decay, 0.0)


def next_towards(goal: Chill, beta: float) -> Chill:
    """The goal if it is near. Otherwise a sample on the way, which may find a better x, and shows the bits needed."""
    if goal.beta <= _LONGEST_STRIDE * beta:
        return goal._replace(beta=max(goal.beta, _SHORTEST_STRIDE * beta))
    # The last stride is the longest, so that the passes before it cost least.
    return Chill(Question.SAMPLES, min(_LONGEST_STRIDE * beta, max(goal.beta / (_LONGEST_STRIDE - 1), 2 * beta)))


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
        self._results: list[tuple[float, PassResult]] = []  # each with its beta, which rises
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
        return bool(self._results) and self._cheapest_goal(room) is not None

    def _make(self, chill: Chill) -> None:
        label = f"proof: {chill.question.value} at beta {chill.beta / self._bracket.unit:.3g}"
        result = self._passes.read(chill.question, chill.beta * self._piece.couplings, self._bits(chill.beta), label)
        self._results.append((chill.beta, result))
        if chill.question is Question.SAMPLES:
            self._search.descend(result.spins)
        elif chill.question is Question.MOMENTS:
            self._settle_by_marginals(chill.beta, result)
        self._bracket.bound(self._bracket.weight - self._surprise(chill.beta, result) / (2 * chill.beta))

    def _surprise(self, beta: float, result: PassResult) -> float:
        """An upper bound on -log P(x or one of its twins)."""
        terms = beta * self._piece.couplings * self._piece.products(self._bracket.spins)
        error = _LOG_Z_ERROR + _RELATIVE_LOG_Z_ERROR * abs(terms).sum()
        return math.fsum([*result.log_z, *(-terms).tolist(), -self._log_twins, error])

    def _settle_by_marginals(self, beta: float, result: PassResult) -> None:
        piece = self._piece
        is_settled = (1 - abs(result.means)) / 2 <= _RARE
        is_settled &= piece.couplings != 0  # twins agree on the other edges, so their probabilities add there
        likelier = np.where(is_settled, result.means, 0.0)
        spins = spins_breaking(piece.n, piece.edges, likelier, np.zeros(len(likelier), bool))
        if spins is None:
            return
        remainder = Remainder(piece, is_settled)
        if not remainder.is_narrow:
            return
        weight = self._bracket.offer(remainder.solve(spins, self._workers))
        if self._surprise(beta, result) < -math.log(_RARE_AT_MOST):
            self._bracket.bound(weight)

    def _cheapest_goal(self, room: float) -> Chill | None:
        observations = [Observation(beta, self._surprise(beta, result)) for beta, result in self._results]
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
        if self._results:
            warmer, result = self._results[-1]
            lost = max(lost, (result.bits - _RESULT_BITS) * beta / warmer)
        return _RESULT_BITS + lost
