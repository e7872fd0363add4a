"""Where the numbers of a planar pass lie: states, fronts and each thread's workspace."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, inlined
from .._numerics.instructions import LANES, get, put
from .._numerics.scalars import Wide
from .regions import ROOM, extent

PANEL = 24  # pivots between two updates of a front
OCTAVE = 64  # a size is log2|x| in units of 1 / OCTAVE
NOTHING = -(2**60)  # the size of zero
SCALARS = 16  # places for single numbers at the start of a thread's scratch
KEPT, REUSED = 0, 1  # the two storage schemes of `regions.REGION`

# Scratch for one merge. A row is a wire end in one column and a variable of the front in another.
SEAT = np.dtype(
    [
        ("code", np.int32),  # of the result's ends
        ("origin", np.int32),  # which end of its state this is, once those that take no part are gone
        ("place", np.int32),  # the variable that an end becomes
        ("link", np.int32),  # the entry that ties an inner variable to the one before it
        ("sign", np.float64),  # the factor with which an end enters its variable
    ],
    align=True,
)
# What a pass has noticed about its own accuracy.
GAUGE = np.dtype(
    [
        ("smallest", np.float64),  # log2 of the smallest pivot
        ("drift", np.float64),  # the worst error in a total probability that should be one
        ("padding", "S112"),  # no two threads write to one cache line
    ],
    align=True,
)


class State(NamedTuple):
    """A region's partition function for every pattern of walls on its boundary.

    A code is 2 end + that end's wall in the reference pattern. The pattern that differs from the
    reference at the ends S has the weight |weight * Pf(matrix[S, S])|.
    """

    at: int  # the matrix's strict lower triangle, row by row
    codes: int  # where its codes start; they ascend
    size: int
    weight: Wide


class Front(NamedTuple):
    """The lower triangle of a skew-symmetric matrix, less the updates that wait in its panel."""

    at: int
    stride: int
    panel: int  # rows u, v for each waiting pivot; entry (i, k) lacks v[i] u[k] - u[i] v[k]
    rest: int  # the first variables stay; the others are inner, and are summed over
    control: Array


class Areas(NamedTuple):
    """Where the parts of an array start. Kept states come first, at zero."""

    reused: int
    path: int  # one state for each depth of the tree of regions
    spare: int  # this thread's passing states
    scratch: int  # this thread's scalars, front and panel


class Workspace(NamedTuple):
    numbers: Array  # shared by the threads of a pass; see `arithmetic`
    codes: Array  # shared
    weights: Array  # shared; (2 schemes, regions, 2) each state's Wide
    costs: Array  # shared; (1 + edges, 2) exp(-|J|) as a Wide with the sign of J, first for J = 0
    seats: Array  # SEAT
    marks: Array  # (wires) a known wall, or a twist of a wire that is summed over
    gauge: Array  # (1) GAUGE
    control: Array  # (1) workers.CONTROL
    number_areas: Areas
    code_areas: Areas
    noise: float  # log2 of the relative noise that tests this pass, or 0 for none


@inlined
def state_at(at: int, codes: int, size: int, weight: Wide) -> State:
    return State(at, codes, size, weight)


@inlined
def nothing() -> State:
    """The state of no region at all."""
    return State(0, 0, 0, Wide(1.0, 0.0))


@inlined
def spare(work: Workspace) -> State:
    """The place for this thread's first passing state."""
    return state_at(work.number_areas.spare, work.code_areas.spare, 0, Wide(1.0, 0.0))


@inlined
def after(state: State) -> State:
    """The place just beyond a state."""
    return state_at(state.at + extent(state.size), state.codes + state.size, 0, state.weight)


@inlined
def stored(work: Workspace, regions: Array, r: int, scheme: int) -> State:
    region, at = get(regions, r), 2 * (scheme * work.weights.shape[1] + r)
    weight = Wide(get(work.weights, at), get(work.weights, at + 1))
    if scheme == KEPT:
        return state_at(region.kept, region.kept_codes, region.boundary, weight)
    at, codes = work.number_areas.reused + region.reused, work.code_areas.reused + region.reused_codes
    return state_at(at, codes, region.boundary, weight)


@inlined
def store_weight(work: Workspace, r: int, scheme: int, weight: Wide) -> None:
    at = 2 * (scheme * work.weights.shape[1] + r)
    put(work.weights, at, weight.mantissa)
    put(work.weights, at + 1, weight.exponent)


class Room(NamedTuple):
    """The largest needs among some meshes; see `regions.SHAPE`."""

    numbers: tuple[int, int, int]  # kept, reused, path
    codes: tuple[int, int, int]
    widest: int
    regions: int
    wires: int


def room_for(shapes: Array, chosen: Array) -> Room:
    kept, reused, path, *codes, widest = (int(shapes[name][chosen].max()) for name in ROOM)
    regions, wires = (int(np.diff(shapes[name])[chosen].max()) for name in ("regions", "wires"))
    return Room((kept, reused, path), (codes[0], codes[1], codes[2]), widest, regions, wires)


def _areas(
    sizes: tuple[int, int, int], used: tuple[bool, bool, bool], spare: int, scratch: int, threads: int
) -> tuple[list[Areas], int]:
    kept, reused, path, spare, scratch = (
        -(-size // LANES) * LANES for size in (*(size * use for size, use in zip(sizes, used)), spare, scratch)
    )
    starts = [kept + reused + path + k * (spare + scratch) for k in range(threads + 1)]
    return [Areas(kept, kept + reused, at, at + spare) for at in starts[:-1]], starts[-1]


def allocate(
    room: Room,
    control: Array,
    *,
    keep: bool,
    twist: bool = False,
    threads: int = 1,
    digits: int = 0,
    noise: float = 0.0,
) -> list[Workspace]:
    """A workspace for each thread, in float64 if `digits` is 0."""
    used, widest = (keep, twist or not keep, twist), room.widest + 2 * LANES
    passing = keep * (widest**2 + 64 * LANES)
    number_areas, count = _areas(room.numbers, used, passing, SCALARS + widest * (widest + 4 * PANEL), threads)
    code_areas, code_count = _areas(room.codes, used, 4 * widest + 256, 0, threads)
    numbers: Array
    if digits:
        numbers = np.empty((count, digits + 1), np.int32)
    else:
        numbers = np.empty(count + LANES)
        numbers = numbers[-numbers.ctypes.data // 8 % LANES :][:count]  # vectors then lie in one cache line
    codes, weights, costs = (
        np.empty(code_count, np.int32),
        np.empty((2, room.regions, 2)),
        np.empty((1 + room.wires, 2)),
    )
    works = []
    for own_numbers, own_codes in zip(number_areas, code_areas):
        seats, marks, gauge = np.empty(widest, SEAT), np.zeros(room.wires, np.int8), np.zeros(1, GAUGE)
        works.append(
            Workspace(numbers, codes, weights, costs, seats, marks, gauge, control, own_numbers, own_codes, noise)
        )
    return works
