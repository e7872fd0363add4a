"""When to believe a pass, and what to try next. docs/method.md has the table, and docs/accuracy.md the evidence.

A pass is believed if it agrees closely with the pass before, which made other errors. So each precision is tried
twice, with different noise, before the next is. Large pivots spare float64 its second pass, and they spare a higher
precision its own if the one before was roughly right. If just the mean of the twisted sums has cancelled, graded
float64 is tried before more bits are.

Believing float64 on its pivots saves a factor of 3.5, and on its twin's word 2. Skipping rungs saves up to 1.6.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._jit import Array, Record, inlined
from .arithmetic.digits import MOST_DIGITS
from .states.workspace import NumberFormat

# log2 of the smallest pivot with which float64 needs no second look. Errors reach about 2**-53 over its square.
SAFE_PIVOT = -11.0
DRIFT = 1e-9  # of the total probability on a polygon
MOST_CANCELLED = 900.0  # bits, where the parts of a graded number share the range of float64
_DRAFT_PIVOT = -45.0  # for results that only steer an optimiser
_DRAFT_DRIFT = 1e-6

_FLOAT_NOISE = -44.0  # 512 roundings
_CLEAR_OF_NOISE = 6.0  # a pivot this many bits above the noise cannot have been made by it
_LIMB_BITS = {2: 102, 3: 154, 4: 205}  # that are left above the noise, which must not be rounded away
_DIGIT_NOISE_MARGIN = 8
_FEWEST_DIGITS = 7

# How closely two passes must agree.
_FLOAT_AGREEMENT = 3e-10  # float64 and its noisy twin, which errs hundreds of times more
_CLOSE_AGREEMENT = 2e-11  # where the errors of both may be a ratio of noise to noise, which no precision shrinks
_TWIN_AGREEMENT = 1e-12  # two passes of one precision, neither better than the other
_FINEST_AGREEMENT = 1e-14  # above the rounding of the results themselves
_WIRES_PER_AGREEMENT = 200  # in float64; beyond these, the noise in log Z adds up like a random walk
_ALLOWANCES = 2  # the largest gap in log Z, in units of `TASK.allowance`, which is a tenth of the promise
_SAME_WEIGHT = 1e-9  # for more samples, once log Z is settled

_ROUGHLY_RIGHT = 1e-3  # a gap up to this shows that the earlier pass lacked only a few bits
_USUAL_LOSS = 0.5  # bits that cancellation costs at least, as a share of the smallest pivot's
_LONGEST_JUMP = 3  # times the bits
_GRADED_FROM = 30  # cancelled bits; with fewer, one pass in two limbs mostly does
_GRADED_PIVOT = -30.0  # below this, float64 is likely to fail in the disc too
_RESULT_BITS = 40  # that must be left after the mean of the twisted sums has cancelled

# What is known about one task, from its latest pass.
HISTORY = np.dtype(
    [
        ("rung", np.int64),  # of the ladder: where its next pass stands
        ("smallest", np.float64),  # as in `DIAGNOSTICS`
        ("cancelled", np.float64),
        ("mantissa", np.float64),  # as in `DIAGNOSTICS`, of the pass whose answers are stored
        ("exponent", np.float64),
        ("gap", np.float64),  # from the pass before; infinite if either broke down
        ("has_vanished", np.bool_),
        ("can_be_confirmed", np.bool_),  # whether the stored answers passed their own checks
        ("is_believed", np.bool_),
        ("is_done", np.bool_),  # and every sample is sound
    ],
    align=True,
)


class Criteria(NamedTuple):
    """How one rung's pass is made and judged. Kernels read it."""

    noise: float  # log2 of the relative noise, or 0 for none
    salt: int
    safe_pivot: float
    drift: float
    agreement: float
    close_agreement: float  # in its place if a pivot may be noise
    only_tests: bool  # whether the pass before is the better one, whose answers stand


class Rung(NamedTuple):
    number_format: NumberFormat
    bits: int  # those left above the noise
    is_twin: bool  # whether the rung before has the same precision
    criteria: Criteria


def _twin_rungs(number_format: NumberFormat, bits: int) -> list[Rung]:
    # Small pivots can compound, so only half of the bits beyond float64 count towards a safe one.
    safe_pivot = SAFE_PIVOT - (bits - 53) / 2
    first = Criteria(-1.0 * bits, 0, safe_pivot, DRIFT, _CLOSE_AGREEMENT, _CLOSE_AGREEMENT, False)
    twin = first._replace(safe_pivot=math.inf, agreement=_TWIN_AGREEMENT, close_agreement=_TWIN_AGREEMENT)
    return [Rung(number_format, bits, False, first), Rung(number_format, bits, True, twin)]


def _ladder() -> list[Rung]:
    float64 = NumberFormat(limbs=1, digits=0)
    plain = Criteria(0.0, 0, SAFE_PIVOT, DRIFT, 0.0, 0.0, False)
    test = Criteria(_FLOAT_NOISE, 0, math.inf, DRIFT, _FLOAT_AGREEMENT, _CLOSE_AGREEMENT, True)
    rungs = [Rung(float64, 53, False, plain), Rung(float64, 53, True, test)]
    graded = float64._replace(is_graded=True)  # no pivot shows whether its small parts are right
    for number_format in (graded, graded._replace(is_wide=True)):
        rungs.append(Rung(number_format, 53, False, plain._replace(safe_pivot=math.inf)))
        rungs.append(Rung(number_format, 53, True, test))
    for limbs, bits in _LIMB_BITS.items():
        rungs += _twin_rungs(NumberFormat(limbs=limbs, digits=0), bits)
    # The first digits have fewer bits than the last limbs. They are for entries beyond the range of float64.
    counts = [_FEWEST_DIGITS]
    while counts[-1] < MOST_DIGITS:
        counts.append(min(counts[-1] * 7 // 5, MOST_DIGITS))
    for count in counts:
        number_format = NumberFormat(limbs=0, digits=count)
        rungs += _twin_rungs(number_format, number_format.bits - _DIGIT_NOISE_MARGIN)
    return [rung._replace(criteria=rung.criteria._replace(salt=number)) for number, rung in enumerate(rungs)]


LADDER = _ladder()


def criteria_for(rung: Rung, *, draft: bool, strictness: float) -> Criteria:
    """The rung's criteria, for a call that accepts drafts or that must err `strictness` times less than usual."""
    criteria = rung.criteria
    if draft and not criteria.noise:
        return criteria._replace(safe_pivot=_DRAFT_PIVOT, drift=_DRAFT_DRIFT)
    if strictness <= 1:
        return criteria
    return criteria._replace(
        safe_pivot=criteria.safe_pivot + math.log2(strictness),
        agreement=max(criteria.agreement / strictness, _FINEST_AGREEMENT),
        close_agreement=max(criteria.close_agreement / strictness, _FINEST_AGREEMENT),
    )


@inlined
def leeway(criteria: Criteria, task: Record) -> float:
    """By how many times two log Z may differ more than two moments.

    A tie can lead the plain pass through a cancellation that its twin avoids. The gap is then the whole error, so it
    must stay within what the task can bear.
    """
    if not criteria.only_tests:
        return 1.0
    for_size = math.sqrt((task.end_coupling - task.first_coupling) / _WIRES_PER_AGREEMENT)
    return max(min(for_size, _ALLOWANCES * task.allowance / _FLOAT_AGREEMENT), 1.0)


@inlined
def judge(criteria: Criteria, history: Record, diagnostics: Record, gap: float, is_finite: bool) -> bool:
    """Whether a pass is believed, given its largest gap from the stored answers. Brings the history up to date."""
    is_whole = is_finite and diagnostics.vanished == 0
    is_sound = is_whole and diagnostics.drift <= criteria.drift
    smallest = diagnostics.smallest - diagnostics.cancelled  # the mean magnifies the errors of all that came before
    if not (is_whole and (history.can_be_confirmed or history.is_believed)):
        gap = math.inf

    agreement = criteria.agreement
    if min(smallest, history.smallest) < criteria.noise + _CLEAR_OF_NOISE:
        agreement = criteria.close_agreement
    agrees = gap <= agreement

    if history.is_believed:
        is_believed = is_sound and gap <= _SAME_WEIGHT
    elif criteria.only_tests:
        is_believed = agrees
    else:
        is_safe = smallest >= criteria.safe_pivot
        if criteria.noise != 0:
            # Above float64, small pivots can compound beyond any share of the bits. That would have left the pass
            # before far off.
            is_safe = is_safe and gap <= _ROUGHLY_RIGHT
        is_believed = is_sound and (is_safe or agrees)
        history.can_be_confirmed = is_sound
    history.smallest = diagnostics.smallest
    history.cancelled = diagnostics.cancelled
    history.gap = gap
    history.has_vanished = not is_whole
    return is_believed


def next_rungs(number: int, history: Array, can_grade: Array) -> Array:
    """Where tasks go that are not done after this rung. Past the ladder's end, it is the ladder's length.

    The choice costs time if it is bad, but never accuracy. It depends on a task's own passes alone, so a result is
    the same in any batch.
    """
    rung = LADDER[number]
    is_limbs = rung.number_format.limbs > 0
    # Plain float64 can cancel to an exact zero. With noise, a zero shows that the range was too small.
    needs_range = history["has_vanished"] & (rung.criteria.noise != 0) & (rung.bits > 53) & is_limbs
    # A small pivot alone, as behind a forced wall, need not be cancellation. Two passes that differ widely show it.
    is_far_off = np.isfinite(history["gap"]) & (history["gap"] > _ROUGHLY_RIGHT)
    expected = np.where(is_far_off, -_USUAL_LOSS * history["smallest"], 0.0)
    expected = np.maximum(expected, history["cancelled"] + _RESULT_BITS)
    longest = math.inf if rung.number_format.is_graded else _LONGEST_JUMP * rung.bits  # it has measured what cancels
    least_bits = np.where(needs_range, rung.bits, np.clip(expected, rung.bits + 1, longest))
    following = np.full(len(history), len(LADDER))
    for candidate in range(len(LADDER) - 1, number, -1):
        if LADDER[candidate].is_twin:
            continue
        if LADDER[candidate].number_format.is_wide:
            if rung.number_format.is_graded:
                following[history["cancelled"] >= MOST_CANCELLED] = candidate
        elif LADDER[candidate].number_format.is_graded:
            is_promising = (history["cancelled"] > _GRADED_FROM) & (history["smallest"] > _GRADED_PIVOT)
            following[can_grade & is_promising] = candidate
        else:
            has_range = LADDER[candidate].number_format.digits > 0
            following[(LADDER[candidate].bits >= least_bits) & (has_range | ~needs_range)] = candidate
    if not rung.is_twin:
        is_hopeless = (history["cancelled"] + _RESULT_BITS > rung.bits + 10) & (not rung.number_format.is_graded)
        following[history["can_be_confirmed"] & ~is_hopeless] = number + 1
    return following
