"""The one operation on boundary states: put two together, fix some wires and sum over others.

Signs follow the exterior algebra of docs/method.md. Twisted sums need them, and so do magnetizations.
"""

from __future__ import annotations

from ..._jit import Record, inlined, step
from ..._numerics.instructions import get, put, sign_of
from ..._numerics.uniform import scramble
from ..._numerics.vectors import LANES
from ..analysis.mesh import triangle
from ..arithmetic import add, clear, copy, exceeds, write
from ..arithmetic.float64 import TILE_ROWS
from ..arithmetic.shapes import Front
from ..arithmetic.weights import WEIGHT, move_weight, scale_weight, weight_exponent
from .front import ENTRY_LIMIT, eliminate, rebalance
from .noise import add_term_noise, seed_noise
from .seating import DROPPED, FULLY_SUMMED, seat_ends
from .state import State, state_at
from .workspace import FRONT, PRODUCT, Workspace

NONE_KNOWN = 0  # for `known_below`
ALL_SUMMED = 0  # for `summed_from`
_CLEARED_WHOLE = 24  # a front up to this size is cleared as one square, which is quicker than row by row


@step
def merge(work: Workspace, a: State, b: State, to: State, known_below: int, summed_from: int) -> State:
    """Write the state of both regions at the place of `to`, which may be that of `a` or `b`.

    Wires below `known_below` take the walls in `work.walls`. Wires from `summed_from` on are summed
    over if both their ends are present, with a wall counting -1 where `work.twisted` says so.
    """
    seating = seat_ends(work, a, b, known_below, summed_from)
    live = seating.boundary + seating.fully_summed
    front = open_front(work, a, b, seating.boundary, live)
    for k in range(1, seating.fully_summed):
        variable = seating.boundary + k
        write(work.numbers, front.at + variable * front.stride + variable - 1, 1.0 * get(work.variables, k).link)
    _assemble(work, front, a, 0)
    _assemble(work, front, b, a.size)
    if a.size + b.size:
        # The first and the last end tell this merge from the others of a pass.
        seed_noise(work, scramble(get(work.ends, 0).code, get(work.ends, a.size + b.size - 1).code) + live)
    if work.noise[0].exponent:
        _add_assembly_noise(work, front, a, 0)
        _add_assembly_noise(work, front, b, a.size)
    parity = seating.parity ^ eliminate(work, front, live)
    close_front(work, front, to, parity)
    return state_at(to.at, to.codes, seating.boundary)


@inlined
def join(work: Workspace, a: State, b: State, to: State) -> State:
    """The usual merge, which knows no wire and sums over all that it can."""
    return merge(work, a, b, to, NONE_KNOWN, ALL_SUMMED)


@inlined
def open_front(work: Workspace, a: State, b: State, boundary: int, size: int) -> Front:
    """A front of zeros, with the product of both weights in `PRODUCT`."""
    numbers = work.numbers
    scale_weight(numbers, work.areas.scratch + PRODUCT, a.at, b.at, weight_exponent(numbers, b.at))
    vectors = (size + LANES - 1) // LANES
    if vectors > 2:
        vectors |= 1  # an odd count spreads a column over the cache
    stride = LANES * vectors
    at = work.areas.scratch + FRONT
    if size <= _CLEARED_WHOLE:
        clear(numbers, at, size * stride)
    else:
        for i in range(size):
            clear(numbers, at + i * stride, i + 1)
    tiles = (size + TILE_ROWS - 1) // TILE_ROWS
    return Front(at, stride, at + tiles * TILE_ROWS * stride, boundary)


@inlined
def close_front(work: Workspace, front: Front, to: State, parity: int) -> None:
    """Store the boundary variables as a state, under a reference that keeps its entries small."""
    numbers = work.numbers
    while True:
        at = to.at + WEIGHT
        for i in range(1, front.boundary):
            copy(numbers, at, front.at + i * front.stride, i)
            at += i
        if work.control[0].stop or not exceeds(numbers, to.at + WEIGHT, triangle(front.boundary), ENTRY_LIMIT):
            break
        parity ^= rebalance(work, front)
    move_weight(numbers, to.at, work.areas.scratch + PRODUCT, sign_of(parity))
    for k in range(front.boundary):
        put(work.codes, to.codes + k, get(work.variables, k).code)


@inlined
def _variable_of(seat: Record, front: Front) -> int:
    return seat.number + (front.boundary if seat.role == FULLY_SUMMED else 0)


@inlined
def _assemble(work: Workspace, front: Front, state: State, first_seat: int) -> None:
    """Add a state's matrix to the front: entry (i, k) goes to its ends' variables, with their signs."""
    numbers = work.numbers
    count = 0
    highest = -1
    for end in range(state.size):
        seat = get(work.seats, first_seat + end)
        if seat.role == DROPPED:
            continue
        variable = _variable_of(seat, front)
        source = state.at + WEIGHT + triangle(end)
        row = front.at + variable * front.stride
        if variable > highest:
            # All earlier ends have lower variables, as always on the way up.
            highest = variable
            for k in range(count):
                earlier = get(work.members, k)
                add(numbers, row + earlier.variable, source + earlier.end, seat.sign * earlier.sign)
        else:
            for k in range(count):
                earlier = get(work.members, k)
                sign = seat.sign * earlier.sign
                if earlier.variable < variable:
                    add(numbers, row + earlier.variable, source + earlier.end, sign)
                elif earlier.variable > variable:
                    add(numbers, front.at + earlier.variable * front.stride + variable, source + earlier.end, -sign)
        member = get(work.members, count)
        member.end = end
        member.variable = variable
        member.sign = seat.sign
        count += 1


@step
def _add_assembly_noise(work: Workspace, front: Front, state: State, first_seat: int) -> None:
    """Only in the rows of fully summed variables can an entry of a state meet another one, or a link."""
    for end in range(state.size):
        seat = get(work.seats, first_seat + end)
        if seat.role != FULLY_SUMMED:
            continue
        variable = _variable_of(seat, front)
        for other_end in range(state.size):
            other = get(work.seats, first_seat + other_end)
            column = _variable_of(other, front)
            if other.role != DROPPED and column < variable:
                term = state.at + WEIGHT + triangle(max(end, other_end)) + min(end, other_end)
                add_term_noise(work, front.at + variable * front.stride + column, term)
