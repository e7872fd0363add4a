"""The edges on which all light joins agree with a given one, A. One matching can prove that of many edges at once.

Round the weights in favour of every other join: up on A, and down elsewhere. Favour the others further by a penalty
p on each edge of a set R, again added on A and taken off elsewhere. If A is then within D of the least, any join B has

    weight(B) - weight(A) >= unit (p |edges of R on which B and A differ| - D).

If p is well above D, the edges of R are *rigid*: every light join agrees with A on them. If not, the least join
shows edges to take out of R. In a spin glass those are the loops along which walls move for little or nothing.

A rigid cycle on which A contradicts itself proves that no configuration is light. Failing that, elimination
searches all the configurations that agree with A on the rigid edges.
"""

from __future__ import annotations

import math

import numpy as np

from .._jit import Array
from .._matching.blossom import BITS
from .._matching.spins import contradicted_cycle, spins_near
from .._threads.workers import Workers
from .bracket import Bracket, Remainder

_HEADROOM = 8  # weights are clipped this far above those of A
_WHOLE_UNIT = 2.0**-11  # fine enough for whole couplings, and it leaves PyMatching the bits to break their ties
_MATCHINGS_PER_ROOT_SPIN = 5  # a ±J torus takes about one
_NEARLY_RIGID = 0.005  # once a matching takes no larger a share out of R, a single cycle of R may well be rigid


class Rigidity:
    """Searches the configurations that are at most `margin` heavier than A, whose mask is `join`."""

    def __init__(self, bracket: Bracket, join: Array, margin: float, workers: Workers) -> None:
        self._bracket = bracket
        self._piece = bracket.piece
        self._join = join
        self._workers = workers
        self._weights, self._unit = _rounded_against(bracket, join)
        self._wanted = math.floor(margin / self._unit) + 1  # of p - D
        self._penalty = self._wanted
        self._may_be_rigid = self._weights > self._penalty  # so that penalised weights stay positive

    def run(self) -> None:
        """Narrow the bracket, unless too few edges turn out to be rigid."""
        piece = self._piece
        coupled = np.count_nonzero(piece.couplings)
        is_nearly_rigid = False
        has_looked = False
        for number in range(_MATCHINGS_PER_ROOT_SPIN * math.isqrt(piece.n)):
            tested = self._may_be_rigid.copy()
            candidates = np.count_nonzero(tested)
            on_tested = np.where(tested, piece.couplings, 0.0)
            cycle = contradicted_cycle(piece.n, piece.edges, on_tested, self._join, 0)
            remainder = Remainder(piece, tested) if cycle is None else None
            if remainder is not None and not remainder.is_narrow:
                return
            if is_nearly_rigid and remainder is None:
                tested[:] = False
                tested[cycle] = True
            elif is_nearly_rigid and not has_looked:
                # A light configuration may close the bracket long before R is proven.
                has_looked = True
                self._lightest_agreeing(on_tested, remainder)
                if self._bracket.is_closed:
                    return

            self._workers.restart(1, f"proof: {candidates / coupled:.1%} of edges may be rigid, matching {number + 1}")
            lightest_other = self._test(tested)
            if lightest_other is not None:
                self._bracket.bound(min(self._lightest_agreeing(on_tested, remainder), lightest_other))
                return
            if candidates - np.count_nonzero(self._may_be_rigid) <= _NEARLY_RIGID * coupled:
                is_nearly_rigid = True

    def _test(self, tested: Array) -> float | None:
        """A bound on the joins that differ from A on a tested edge, or None after learning why there is none yet."""
        piece = self._piece
        join = self._join
        penalised = self._weights + np.where(join, self._penalty, -self._penalty) * tested
        other = piece.least_join(np.sign(piece.couplings) * penalised, self._workers)
        shortfall = float(penalised[join].sum() - penalised[other.broken].sum()) + other.excess  # D; sums are exact
        if self._penalty - shortfall >= self._wanted:
            return piece.weight_of(join) + self._unit * (self._penalty - shortfall)
        differs = other.broken != join
        if not (differs & tested).any():
            # The other gains by the rounding alone. Leave room for that to double as R shrinks.
            self._penalty = self._wanted + 2 * math.ceil(shortfall)
        self._may_be_rigid &= ~differs & (self._weights > self._penalty)
        return None

    def _lightest_agreeing(self, on_tested: Array, remainder: Remainder | None) -> float:
        """The least weight of a configuration that agrees with A on R. A contradicted R has no remainder."""
        if remainder is None:
            return math.inf
        spins = spins_near(self._piece.n, self._piece.edges, on_tested, self._join, 0)
        return self._bracket.offer(remainder.solve(spins, self._workers))


def _rounded_against(bracket: Bracket, join: Array) -> tuple[Array, float]:
    """Whole weights, which PyMatching takes as they are even when a penalty nearly doubles them, and their unit."""
    strengths = abs(bracket.piece.couplings)
    limit = _HEADROOM * max(strengths[join].max(initial=0.0), bracket.piece.typical_strength())
    strengths = np.minimum(strengths, limit)  # which also only favours the other joins
    _, exponent = math.frexp(strengths.max())
    unit = math.ldexp(1.0, exponent - (BITS - 1))  # a power of two, so that dividing by it is exact
    if bracket.step:
        unit = max(unit, _WHOLE_UNIT)
    return np.where(join, np.ceil(strengths / unit), np.floor(strengths / unit)), unit
