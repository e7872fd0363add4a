"""Drawing the walls on a run of wires from states that hold just their ends.

The first half is drawn with the second summed over, then the second given the first, and so on down to one or two
wires. That costs about as much as one merge. Under strings there is a state for each twist, and the weight of a
choice is the signed sum over them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Array, inlined, lean_kernel, step
from ..._numerics.instructions import bit_parity, sign_of
from ..._numerics.scalars import Wide, ratio, times
from ..._numerics.uniform import uniform
from ..._numerics.vectors import LANES
from ..analysis.mesh import Mesh
from ..arithmetic import add_product, clear, multiply, read
from ..arithmetic.weights import WEIGHT, weight_exponent
from ..states.amplitudes import list_amplitudes, pattern_number, reference_walls
from ..states.merge import merge
from ..states.seating import NO_WIRE
from ..states.state import State, after, nothing, spare, state_at
from ..states.workspace import FACTOR, OUTSIDE, TOTALS, Room, Workspace
from .twists import apply_twist

DEEPEST = 32  # halvings of a run of int32 wires
_FEW = 2  # wires whose ends have a closed form
_CHOICES = 1 << _FEW

# A run of wires that waits for its first half to be drawn: the `State` for twist 0, and the wire after its last.
WAITING = np.dtype([("at", np.int64), ("codes", np.int64), ("size", np.int64), ("end", np.int64)])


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
def _reduce(work: Workspace, mesh: Mesh, run: Run, state: State, to: State, first: int, summed_from: int) -> State:
    """Under each twist, fix the wires before `first` and sum over those from `summed_from` on."""
    size = 0
    for twist in range(run.twists):
        if run.twists > 1:
            apply_twist(work, mesh, twist)
        own = under_twist(run, state, twist)
        size = merge(work, own, nothing(work), under_twist(run, to, twist), first, summed_from).size
    return state_at(to.at, to.codes, size)


@step
def draw_run(work: Workspace, mesh: Mesh, run: Run, key: int, waiting: Array) -> Wide:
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
            state = _reduce(work, mesh, run, state, after(state), first, end)
        chance = times(chance, _draw_few(work, mesh, run, state, first, uniform(key, first)))
        if depth == 0:
            return chance
        depth -= 1
        entry = waiting[depth]
        first = end
        end = entry.end
        state = state_at(entry.at, entry.codes, entry.size)
        state = _reduce(work, mesh, run, state, state, first, NO_WIRE)


@inlined
def _crossed(mesh: Mesh, wire: int, wall: int) -> int:
    """The strings that a wall on this wire crosses."""
    if wall and wire < len(mesh.strings):
        return mesh.strings[wire]
    return 0


@step
def _add_up_choices(work: Workspace, mesh: Mesh, run: Run, state: State, wire: int) -> None:
    """Write to `TOTALS` a weight for each choice of walls on the one or two wires of a state, up to a factor."""
    numbers = work.numbers
    scratch = work.areas.scratch
    crossed_before = 0
    if run.twists > 1:
        for earlier in range(wire):
            crossed_before ^= _crossed(mesh, earlier, work.walls[earlier])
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
            crossed = crossed_before ^ _crossed(mesh, wire, first_wall) ^ _crossed(mesh, wire + 1, second_wall)
            sign = sign_of(bit_parity(twist & crossed))
            amplitude = scratch + OUTSIDE + pattern_number(walls)
            add_product(numbers, scratch + TOTALS + choice, scratch + FACTOR, amplitude, sign)


@step
def _draw_few(work: Workspace, mesh: Mesh, run: Run, state: State, wire: int, point: float) -> Wide:
    """Draw one or two wires by a point from [0, 1). Returns the choice's probability."""
    _add_up_choices(work, mesh, run, state, wire)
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
