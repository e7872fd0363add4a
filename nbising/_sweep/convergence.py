"""Raising the bond until log Z can be believed. docs/estimates.md has the calibration.

The error is the spread of five values: sweeps from all four sides, and one at half the bond. Either test alone has
agreed on a wrong value: the four sides on symmetric models, and two bonds on cold ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._threads.workers import Workers
from .gates import Program
from .mirrors import lost_image
from .passes import Means, Sweep, bytes_needed, marginals, sweep, sweep_cost
from .states import Effort
from .weights import Tilts, Weights

MOST_BYTES = 2**33  # for one member
_FIRST_BOND = 4
_ROUNDING = 2.0**-49  # of each term and of each gate's norm, in any sweep
_COLD = 2.5  # the mean |beta J| from which rounding has been seen to matter
_COLDEST = 60.0  # the largest median |beta J| that can converge
_MARGINAL_LEEWAY = 10  # times the tolerance; the order is chosen for the way forwards
_SAME_PHASES = 0.02  # the most that a mean may differ between sweeps that keep them
_PATIENCE = 32  # the least bond at which doubling may be given up
_SMALL_BOND_CAUTION = 5  # below that, doubling may gain so little that two bonds share most of their error
_WORTH_DOUBLING = 0.25  # the most that two doublings must leave of the error


class Side(NamedTuple):
    """Each differs from the others, so that no two sweeps of a symmetric model round and cut alike."""

    entering_share: float
    roundings: float  # see `Effort`
    checks_tilt: bool = False


# One side sets nothing to zero. A term that rounding has absorbed would otherwise vanish from all of them alike.
_SIDES = (Side(0.5, 100.0), Side(0.47, 0.0), Side(0.53, 10.0), Side(0.44, 1000.0, checks_tilt=True))


def _for_side(number: int, tilts: Tilts, effort: Effort) -> tuple[Weights, Effort]:
    side = _SIDES[number]
    weights = tilts.for_check if side.checks_tilt else tilts.usual
    return weights._replace(entering_share=side.entering_share), effort._replace(roundings=side.roundings)


class Outcome(NamedTuple):
    log_z: float  # NaN if every sweep vanished
    error: float
    effort: Effort
    sides: list[int]  # first the one whose sweep lies nearest to `log_z`


def log_z_and_means(
    programs: list[Program], tilts: Tilts, tolerance: float, max_bond: int, workers: Workers
) -> tuple[Outcome, Means]:
    """The means rest on a backward sweep too. If no side's is good, the estimate does not count as converged."""
    outcome = _converge(programs, tilts, tolerance, max_bond, workers)
    first, *others = outcome.sides
    attempts = [(first, outcome.effort), *((side, outcome.effort) for side in others[:1])]
    if outcome.effort.limbs == 1:
        attempts.append((first, outcome.effort._replace(limbs=2)))
    tried = []
    for side, effort in attempts:
        means = marginals(programs[side], *_for_side(side, tilts, effort), outcome.log_z, workers)
        tried.append((means, side, effort))
        if means.drift <= _MARGINAL_LEEWAY * tolerance or outcome.error > tolerance:
            break
    means, side, effort = min(tried, key=lambda attempt: attempt[0].drift)
    error = max(outcome.error, means.drift / _MARGINAL_LEEWAY)
    if _is_beyond_range(tilts.usual):
        error = math.inf
    if error <= tolerance and tilts.mirrors is not None:
        error = max(error, lost_image(tilts.mirrors, means.magnetizations))
    if error <= tolerance:
        crosswise = (side + 2) % len(programs)
        error = max(error, _lost_phase(means, programs[crosswise], *_for_side(crosswise, tilts, effort), workers))
    return outcome._replace(error=error), means


def _is_beyond_range(weights: Weights) -> bool:
    """Whether a few broken edges underflow. All sweeps can then lose the same ground state, without any cut."""
    strengths = np.abs(weights.couplings[weights.couplings != 0])
    return bool(len(strengths) and np.median(strengths) > _COLDEST)


def _lost_phase(means: Means, program: Program, weights: Weights, effort: Effort, workers: Workers) -> float:
    """Zero if a crosswise sweep finds the same phases, and otherwise a guess at the error of log Z.

    Where a reflection maps one ordered phase to another, each sweep may keep just one of them. All then agree on a
    log Z that is too low, but not on the means. A small bond mostly suffices to see that they do.
    """
    for bond in sorted({min(effort.bond, max(effort.bond // 4, _FIRST_BOND)), effort.bond}):
        other = marginals(program, weights, effort._replace(bond=bond), 0.0, workers)
        changes = np.append(other.correlations - means.correlations, other.magnetizations - means.magnetizations)
        largest = float(np.abs(changes).max(initial=0))
        if largest <= _SAME_PHASES:
            return 0.0
    return largest if math.isfinite(largest) else math.inf


def _converge(programs: list[Program], tilts: Tilts, tolerance: float, max_bond: int, workers: Workers) -> Outcome:
    """In float64, and once more in two limbs if the model is cold enough for rounding to be the obstacle."""
    outcome = _raise_bond(programs, tilts, tolerance, Effort(max_bond), workers)
    weights = tilts.usual
    is_cold = np.abs(weights.couplings).sum() >= _COLD * max(int(np.count_nonzero(weights.couplings)), 1)
    if outcome.error > max(tolerance, 2 * _floor(programs, weights)) and is_cold:
        finer = _raise_bond(programs, tilts, tolerance, Effort(max_bond, limbs=2), workers)
        if finer.error < outcome.error:
            return finer
    return outcome


def _floor(programs: list[Program], weights: Weights) -> float:
    size = sum(float(np.abs(terms).sum()) for terms in (weights.couplings, weights.messages, weights.beliefs))
    return _ROUNDING * (size + len(programs[0].gates))


def _efforts(programs: list[Program], most: Effort) -> list[Effort]:
    """Each bond is twice the one before, or nearly, and they stop where memory would not do."""
    bonds = [most.bond]
    while bonds[0] > _FIRST_BOND or (len(bonds) == 1 and bonds[0] > 1):
        bonds.insert(0, bonds[0] // 2)
    first, *others = (most._replace(bond=bond) for bond in bonds)
    return [first, *(effort for effort in others if max(bytes_needed(each, effort) for each in programs) <= MOST_BYTES)]


def _raise_bond(programs: list[Program], tilts: Tilts, tolerance: float, most: Effort, workers: Workers) -> Outcome:
    def sweeps(sides: range, effort: Effort) -> list[Sweep]:
        def run(worker: Workers, side: int) -> Sweep:
            return sweep(programs[side], *_for_side(side, tilts, effort), worker)

        return workers.map(run, sides, sweep_cost(programs[0], effort) * len(sides))

    floor = _floor(programs, tilts.usual)
    efforts = _efforts(programs, most)
    earlier = -math.inf  # the first side's log Z at the bond before
    errors: list[float] = []  # as far as they were found at each bond
    for effort in efforts:
        (first,) = sweeps(range(1), effort)
        errors.append(_spread([first.log_z, earlier]))
        # The other sides are no use while the first alone shows that the bond is too small.
        is_last = effort == efforts[-1]
        is_dear = effort.limbs > 1 and 2 * effort.bond >= most.bond  # two limbs cost about as much as twice the bond
        may_give_up = effort.bond >= _PATIENCE and (is_dear or _has_stalled(errors))
        if is_last or may_give_up or errors[-1] <= max(tolerance, floor) or not first.is_cut:
            found = [first, *sweeps(range(1, len(programs)), effort)]
            values = [each.log_z for each in found]
            is_cut = any(each.is_cut for each in found)  # if not, a larger bond would give the same
            spread = _spread([*values, earlier] if is_cut else values)
            if is_cut and effort.bond < _PATIENCE:
                spread *= _SMALL_BOND_CAUTION
            errors[-1] = spread + floor
            if is_last or not is_cut or spread <= max(tolerance - floor, floor):
                break
            if may_give_up and _spread(values) > max(tolerance, floor):
                break  # if the sides agree, only the bond before was too small
        earlier = first.log_z

    finite = [value for value in values if value > -math.inf]
    log_z = float(np.median(finite)) if finite else math.nan
    nearest = np.argsort(np.abs(np.array(values) - log_z)).tolist()
    return Outcome(log_z, errors[-1], effort, nearest)


def _spread(values: list[float]) -> float:
    if min(values) == -math.inf:
        return math.inf
    return max(values) - min(values)


def _has_stalled(errors: list[float]) -> bool:
    """Cold glasses have a floor of rounding that no bond lowers, and graphs with many crossings are too far off."""
    return len(errors) >= 4 and not errors[-1] < _WORTH_DOUBLING * max(errors[-3:-1])
