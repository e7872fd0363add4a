"""The temperatures of a cold proof. A bad guess here costs time, but cannot make a proof wrong.

Both proofs turn on the *surprise* of the best configuration x, which is -log P(x). It falls as beta rises: like
1 / beta for generic real couplings, and to a floor if the ground state is degenerate. Two passes show which.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._interface import Question

_MOST_SURPRISE = 15.0  # with which marginals prove anything
_AIMED_SURPRISE = 12.0
_SPARE = 1.05  # on the beta from which log Z would do
_LONGEST_STRIDE = 4.0  # the most by which one pass multiplies beta
_SHORTEST_STRIDE = 1.25
_GENERIC_FROM = 0.7  # a measured decay from which the couplings are taken to be generic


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
