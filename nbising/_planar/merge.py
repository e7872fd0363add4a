"""The one operation on boundary states: put two together, fix some wires and sum over others.

Signs follow the exterior algebra of docs/method.md. Only magnetizations need them: every other
quantity is an absolute value.
"""

from __future__ import annotations

from .._jit import Array, inlined, step
from .._numerics.instructions import LANES, get
from .._numerics.scalars import Wide, times
from .arithmetic import add, clear, copy, largest, write
from .front import ENTRY_LIMIT, eliminate, rebalance
from .layout import SCALARS, Front, State, Workspace, state_at

NO_WIRE = 2**40  # beyond every wire's number
_DROPPED = -(2**30)
_SMALL = 48  # a front up to this size is cleared as one square


@step
def merge(work: Workspace, a: State, b: State, to: State, known_below: int, summed_from: int) -> State:
    """Write the state of both regions at the place of `to`, which may be that of `a` or `b`.

    Wires below `known_below` take the walls in `work.marks`. Wires from `summed_from` on are summed
    over if both ends are present, with a wall counting -1 where they are marked.
    """
    numbers, seats = work.numbers, work.seats
    rest, inner, parity = _seat(work, a, b, known_below, summed_from)
    front = _empty_front(work, rest, rest + inner)
    for k in range(1, inner):
        write(numbers, front.at + (rest + k) * (front.stride + 1) - 1, Wide(1.0 * get(seats, k).link, 0.0))
    for state, first in ((a, 0), (b, a.size)):
        _assemble(numbers, seats[first:], front, state)
    weight = times(times(a.weight, b.weight), eliminate(work, front, rest + inner))
    while _pack(numbers, front, to.at) > ENTRY_LIMIT and not work.control[0].stop:
        weight = times(weight, rebalance(work, front))
    for k in range(rest):
        work.codes[to.codes + k] = get(seats, k).code
    return state_at(to.at, to.codes, rest, Wide((1 - 2 * parity) * weight.mantissa, weight.exponent))


@inlined
def _code(codes: Array, state: State, k: int) -> int:
    return get(codes, state.codes + k) if k < state.size else NO_WIRE


@inlined
def _seat(work: Workspace, a: State, b: State, known_below: int, summed_from: int) -> tuple[int, int, int]:
    """Go through the ends of both states in order, and give each its variable: k if it stays, ~k if inner.

    Returns how many there are of each, and the parity of all the odd operators that pass each other.
    """
    codes, seats, marks = work.codes, work.seats, work.marks
    rest = inner = singles = walls = parity = i = j = 0
    left, right, before, last = _code(codes, a, 0), _code(codes, b, 0), -4, get(seats, 0)
    for _ in range(a.size + b.size):
        if left < right:
            code, seat, walls = left, get(seats, i), walls ^ (left & 1)
            i, left = i + 1, _code(codes, a, i + 1)
        else:
            code, seat, parity = right, get(seats, a.size + j), parity ^ (right & walls)
            j, right = j + 1, _code(codes, b, j + 1)
        wire, wall, seat.sign = code >> 2, code & 1, 1.0
        if wire < known_below:
            seat.place, get(seats, inner).link = ~inner if get(marks, wire) != wall else _DROPPED, 0
            inner += get(marks, wire) != wall
        elif wire != before >> 2 or wire < summed_from:
            seat.place, get(seats, rest).code = rest, code
            rest, parity = rest + 1, parity ^ (wall & singles)
        else:  # the end before was this wire's first, and does not stay after all
            rest, parity, twist = rest - 1, parity ^ (before & singles), 1 - 2 * get(marks, wire)
            last.place, get(seats, inner).link = ~inner, 0
            if before & 1 == wall:  # the ends agree: both change or neither, so they are linked
                inner += 1
                get(seats, inner).link = twist * (2 * wall - 1)
                parity ^= (1 - wall) & (1 - get(marks, wire))
            else:  # exactly one end must change, so both are one variable
                last.sign, seat.sign = (-1.0 * twist, 1.0) if wall else (1.0, 1.0 * twist)
                singles ^= 1
            seat.place, inner = ~inner, inner + 1
        before, last = code, seat
    return rest, inner, parity


@inlined
def _empty_front(work: Workspace, rest: int, size: int) -> Front:
    vectors = (size + LANES - 1) // LANES
    stride = LANES * (vectors | 1 if vectors > 2 else vectors)  # an odd count spreads a column over the cache
    at = work.number_areas.scratch + SCALARS
    if size <= _SMALL:
        clear(work.numbers, at, size * stride)
    for i in range(size if size > _SMALL else 0):
        clear(work.numbers, at + i * stride, i + 1)
    return Front(at, stride, at + (size + 3) // 4 * 4 * stride, rest, work.control)


@inlined
def _assemble(numbers: Array, seats: Array, front: Front, state: State) -> None:
    """Add a state's matrix to the front. The seats are first compacted to the ends that take part."""
    count, last, in_order = 0, -1, True
    for k in range(state.size):
        seat, to = get(seats, k), get(seats, count)
        taking_part, place = (seat.place != _DROPPED, seat.place if seat.place >= 0 else front.rest + ~seat.place)
        to.origin, to.sign, to.place = k, seat.sign, place
        count, last, in_order = count + taking_part, place, in_order & taking_part & (place > last)
    for i in range(1, count):
        row, sign = get(seats, i).place, get(seats, i).sign
        at, source = (
            front.at + row * front.stride,
            state.at + (get(seats, i).origin * (get(seats, i).origin - 1) >> 1),
        )
        if in_order:  # as always on the way up
            for k in range(i):
                add(numbers, at + get(seats, k).place, source + k, sign * get(seats, k).sign)
            continue
        for k in range(i):
            seat = get(seats, k)
            if seat.place < row:
                add(numbers, at + seat.place, source + seat.origin, sign * seat.sign)
            else:
                add(numbers, front.at + seat.place * front.stride + row, source + seat.origin, -sign * seat.sign)


@inlined
def _pack(numbers: Array, front: Front, to: int) -> int:
    """Store the variables that stay. Returns the size of the largest entry."""
    at = to
    for i in range(1, front.rest):
        copy(numbers, at, front.at + i * front.stride, i)
        at += i
    return largest(numbers, to, at - to)[1]
