"""Exact samples: draw the walls on the cut wires, then those that two children share given the ones round them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Array, helper, inlined, lean_kernel, step
from ..._numerics.instructions import bit_parity, sign_of
from ..._numerics.scalars import Sum, Sums, Wide, plus, plus_log, ratio, times, uniform
from ..._numerics.vectors import LANES
from ..analysis.regions import KEPT, Analysis, second_child
from ..arithmetic import add_product, clear, multiply, read
from ..arithmetic.weights import WEIGHT, read_weight, weight_exponent
from ..states.merge import NO_WIRE, merge
from ..states.polygon import list_amplitudes, pattern_number, reference_walls
from ..states.workspace import (
    FACTOR,
    OUTSIDE,
    TOTALS,
    WIRE_SHIFT,
    Room,
    State,
    Workspace,
    after,
    nothing,
    spare,
    state_at,
    stored,
)
from .twists import apply_twist, closed_state, open_wires, twists_at

DEEPEST = 32  # halvings of a run of int32 wires
_FEW = 2  # wires whose ends have a closed form
_CHOICES = 1 << _FEW

# A run of wires that waits for its first half to be drawn: the `State` for twist 0, and the wire after its last.
WAITING = np.dtype([("at", np.int64), ("codes", np.int64), ("size", np.int64), ("end", np.int64)])

TOLERANCE = 1e-8  # on the logarithm of a sample's probability


# Drawing the walls on a run of wires from states that hold just their ends.
#
# The first half is drawn with the second summed over, then the second given the first, and so on down to one or two
# wires. That costs about as much as one merge. Under strings there is a state for each twist, and the weight of a
# choice is the signed sum over them.


class Run(NamedTuple):
    """Wires to draw. Each twist has a stack of states in `spare`, one stride after the twist before."""

    first: int
    end: int
    twists: int
    stride: int
    code_stride: int


@lean_kernel
def halving_room(ends: int) -> Room:
    """One twist's stack. The triangles shrink fourfold, less a little for rounding up, so they fit in a square."""
    return Room(ends * ends + DEEPEST * (WEIGHT + 2 * LANES), 2 * ends + DEEPEST * LANES)


@inlined
def run_of(first: int, end: int, twists: int) -> Run:
    room = halving_room(2 * (end - first))
    return Run(first, end, twists, room.numbers, room.codes)


@inlined
def under_twist(run: Run, state: State, twist: int) -> State:
    """The counterpart of a state of twist 0."""
    return state_at(state.at + twist * run.stride, state.codes + twist * run.code_stride, state.size)


@inlined
def _reduce(
    work: Workspace, analysis: Analysis, run: Run, state: State, to: State, first: int, summed_from: int
) -> State:
    """Under each twist, fix the wires before `first` and sum over those from `summed_from` on."""
    size = 0
    for twist in range(run.twists):
        if run.twists > 1:
            apply_twist(work, analysis, twist)
        own = under_twist(run, state, twist)
        size = merge(work, own, nothing(work), under_twist(run, to, twist), first, summed_from).size
    return state_at(to.at, to.codes, size)


@step
def draw_run(work: Workspace, analysis: Analysis, run: Run, key: int, waiting: Array) -> Wide:
    """Fill `work.walls` for a run whose states stand first on their stacks. Returns the choice's probability."""
    first = run.first
    end = run.end
    state = state_at(spare(work).at, spare(work).codes, 2 * (end - first))
    chance = Wide(1.0, 0.0)
    depth = 0
    while True:
        while end - first > _FEW:
            entry = waiting[depth]
            entry.at = state.at
            entry.codes = state.codes
            entry.size = state.size
            entry.end = end
            depth += 1
            pairs = (end - first + 1) // _FEW
            end = first + _FEW * ((pairs + 1) // 2)
            state = _reduce(work, analysis, run, state, after(state), first, end)
        chance = times(chance, _draw_few(work, analysis, run, state, first, uniform(key, first)))
        if depth == 0:
            return chance
        depth -= 1
        entry = waiting[depth]
        first = end
        end = entry.end
        state = state_at(entry.at, entry.codes, entry.size)
        state = _reduce(work, analysis, run, state, state, first, NO_WIRE)


@inlined
def _crossed(analysis: Analysis, wire: int, wall: int) -> int:
    """The strings that a wall on this wire crosses."""
    if wall and wire < len(analysis.strings):
        return analysis.strings[wire]
    return 0


@step
def _add_up_choices(work: Workspace, analysis: Analysis, run: Run, state: State, wire: int) -> None:
    """Write to `TOTALS` a weight for each choice of walls on the one or two wires of a state, up to a factor."""
    numbers = work.numbers
    scratch = work.areas.scratch
    crossed_before = 0
    if run.twists > 1:
        for earlier in range(wire):
            crossed_before ^= _crossed(analysis, earlier, work.walls[earlier])
    top = -math.inf
    for twist in range(run.twists):
        top = max(top, weight_exponent(numbers, under_twist(run, state, twist).at))
    clear(numbers, scratch + TOTALS, _CHOICES)
    for twist in range(run.twists):
        own = under_twist(run, state, twist)
        if bit_parity(reference_walls(work, own)):
            continue  # only a state whose weight has vanished can be odd
        multiply(numbers, scratch + FACTOR, own.at, work.areas.unit, 1.0, weight_exponent(numbers, own.at) - top)
        list_amplitudes(work, own, scratch + OUTSIDE)
        for choice in range(1 << (state.size // 2)):
            first_wall = choice & 1
            second_wall = choice >> 1
            walls = 0b0011 * first_wall + 0b1100 * second_wall  # a wall is on both ends of its wire
            crossed = crossed_before ^ _crossed(analysis, wire, first_wall) ^ _crossed(analysis, wire + 1, second_wall)
            sign = sign_of(bit_parity(twist & crossed))
            amplitude = scratch + OUTSIDE + pattern_number(walls)
            add_product(numbers, scratch + TOTALS + choice, scratch + FACTOR, amplitude, sign)


@step
def _draw_few(work: Workspace, analysis: Analysis, run: Run, state: State, wire: int, point: float) -> Wide:
    """Draw one or two wires by a point from [0, 1). Returns the choice's probability."""
    _add_up_choices(work, analysis, run, state, wire)
    totals = work.areas.scratch + TOTALS
    top = -math.inf
    for k in range(_CHOICES):
        weight = read(work.numbers, totals + k)
        if weight.mantissa:
            top = max(top, weight.exponent)
    scale = Wide(1.0, top)
    total = 0.0
    for k in range(_CHOICES):
        total += abs(ratio(read(work.numbers, totals + k), scale))
    choice = 0
    passed = 0.0
    for k in range(_CHOICES - 1):
        passed += abs(ratio(read(work.numbers, totals + k), scale))
        choice += passed <= point * total
    for k in range(state.size // 2):
        work.walls[wire + k] = (choice >> k) & 1
    chosen = read(work.numbers, totals + choice)
    return Wide(chosen.mantissa / total, chosen.exponent - top)


@helper
def draw(work: Workspace, analysis: Analysis, couplings: Sums, keys: Array, spins: Array, is_sound: Array) -> None:
    """Draw a row of the flat `spins` for each key that is not sound yet: drawn with Boltzmann's probability.

    A key fixes the sample in exact arithmetic, so redoing an unsound one in more bits adds no bias.
    """
    waiting = np.empty(DEEPEST, WAITING)
    n = len(spins) // len(keys)
    for k in range(len(keys)):
        if is_sound[k]:
            continue
        # Z times the product of the conditional probabilities is the sample's weight.
        weight = read_weight(work.numbers, work.areas.whole)
        for level in range(analysis.shapes[0].strings - 1, -1, -1):
            weight = times(weight, _draw_level(work, analysis, level, keys[k], waiting))
        for r in range(len(analysis.regions)):
            if work.control[0].stop:
                return
            if analysis.regions[r].size > 1:
                weight = times(weight, _draw_shared(work, analysis, r, keys[k], waiting))
        is_sound[k] = abs(_log_excess(analysis, couplings, work.walls, weight)) <= TOLERANCE
        _spread_spins(analysis, work.walls, spins[k * n : (k + 1) * n])
        work.control[0].done += len(analysis.ends)


@step
def _draw_level(work: Workspace, analysis: Analysis, level: int, key: int, waiting: Array) -> Wide:
    """Draw the wires that a level closes. The higher strings are drawn whole by now, so they need no twists."""
    run = run_of(open_wires(analysis, level), open_wires(analysis, level - 1), twists_at(level))
    for twist in range(run.twists):
        state = closed_state(work, analysis, level - 1, twist, KEPT)
        merge(work, state, nothing(work), under_twist(run, spare(work), twist), run.first, NO_WIRE)
    return draw_run(work, analysis, run, key, waiting)


@inlined
def _draw_shared(work: Workspace, analysis: Analysis, r: int, key: int, waiting: Array) -> Wide:
    """Draw the wires that the children of a region share."""
    a = stored(work, analysis.regions[r + 1], KEPT)
    b = stored(work, analysis.regions[second_child(analysis.regions, r)], KEPT)
    run = run_of(analysis.regions[r].wire, analysis.regions[r + 1].wire, 1)
    if run.end - run.first > 1:
        merge(work, a, b, spare(work), run.first, NO_WIRE)
        return draw_run(work, analysis, run, key, waiting)
    if run.end - run.first == 1:
        # The walls round the first child are even in number, and this wire is its last end.
        wall = 0
        for k in range(a.size - 1):
            wall ^= work.walls[work.codes[a.codes + k] >> WIRE_SHIFT]
        work.walls[run.first] = wall
    return Wide(1.0, 0.0)


@step
def _log_excess(analysis: Analysis, couplings: Sums, walls: Array, weight: Wide) -> float:
    """log of the weight that the draws imply, over the one that the couplings give: exp(-2|J|) for each broken edge."""
    total = plus_log(Sum(0.0, 0.0), weight)
    for wire in range(len(analysis.edge)):
        edge = analysis.edge[wire]
        if edge >= 0 and walls[wire] != (couplings.high[edge] < 0):
            factor = 2.0 if walls[wire] else -2.0
            total = plus(Sum(total.high, total.low + factor * couplings.low[edge]), factor * couplings.high[edge])
    return total.high + total.low


@step
def _spread_spins(analysis: Analysis, walls: Array, spins: Array) -> None:
    """Spins change across walls. The vertices beyond `spins` are copies of vertex 0."""
    spins[0] = 1
    for row in analysis.tree[1:]:
        if row.vertex < len(spins):
            parent = spins[row.parent] if row.parent < len(spins) else 1
            spins[row.vertex] = -parent if walls[row.wire] else parent
