"""The one operation on boundary states: put two together, fix some wires and sum over others.

Signs follow the exterior algebra of docs/method.md. Twisted sums need them, and so do magnetizations.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import Record, inlined, step
from ..._numerics.instructions import get, put, sign_of
from ..._numerics.scalars import scramble
from ..._numerics.vectors import LANES
from ..analysis.regions import triangle
from ..arithmetic import add, clear, copy, exceeds, write
from ..arithmetic.float64 import TILE_ROWS
from ..arithmetic.shapes import Front
from ..arithmetic.weights import WEIGHT, move_weight, scale_weight, weight_exponent
from .front import ENTRY_LIMIT, eliminate, rebalance
from .noise import add_term_noise, seed_noise
from .workspace import FRONT, PRODUCT, WALL, WIRE_SHIFT, State, Workspace, state_at

# The roles of a target.
BOUNDARY = 0
FULLY_SUMMED = 1
DROPPED = 2

NO_WIRE = 2**40  # beyond every wire's number
_NO_END = NO_WIRE << WIRE_SHIFT

NONE_KNOWN = 0  # for `known_below`
ALL_SUMMED = 0  # for `summed_from`
_CLEARED_WHOLE = 24  # a front up to this size is cleared as one square, which is quicker than row by row


# The first step of a merge: give each end of the two states its variable in the front.
#
# This is the table of docs/method.md, "Signs". The ends are taken in ascending order, and the operators of those
# already taken are kept in the form  ± Γ(boundary walls) ∂_1 ∂_2 ... ∂_k,  with one ∂ for each fully summed variable.


class Variables(NamedTuple):
    boundary: int  # variables that stay
    fully_summed: int
    parity: int  # of all the odd operators that passed each other


@inlined
def _sort_ends(work: Workspace, a: State, b: State) -> int:
    """Fill `work.ends`. Returns the parity of bringing Γ_a Γ_b into ascending order."""
    i = 0
    j = 0
    walls_of_a = 0
    parity = 0
    for k in range(a.size + b.size):
        next_of_a = get(work.codes, a.codes + i) if i < a.size else _NO_END
        next_of_b = get(work.codes, b.codes + j) if j < b.size else _NO_END
        end = get(work.ends, k)
        if next_of_a < next_of_b:
            end.code = next_of_a
            end.target = i
            walls_of_a ^= next_of_a & WALL
            i += 1
        else:
            end.code = next_of_b
            end.target = a.size + j
            # A wall of b passes the later walls of a, which have the parity of the earlier ones: a is even.
            parity ^= next_of_b & walls_of_a
            j += 1
    return parity


@inlined
def _assign(target: Record, role: int, number: int, sign: float) -> None:
    target.role = role
    target.number = number
    target.sign = sign


@inlined
def assign_variables(work: Workspace, a: State, b: State, known_below: int, summed_from: int) -> Variables:
    """Fill `work.targets` and `work.variables`; `merge` explains the last two arguments."""
    count = a.size + b.size
    parity = _sort_ends(work, a, b)
    boundary = 0
    summed = 0
    k = 0
    while k < count:
        code = get(work.ends, k).code
        target = get(work.targets, get(work.ends, k).target)
        wire = code >> WIRE_SHIFT
        wall = code & WALL
        k += 1

        if wire < known_below:
            # Known ends come first. A known wall applies γ from the far left, past the ∂ so far.
            known_wall = get(work.walls, wire)
            parity ^= known_wall & summed
            if known_wall == wall:
                _assign(target, DROPPED, 0, 1.0)  # γ γ = 1
            else:
                _assign(target, FULLY_SUMMED, summed, 1.0)  # <0| γ = <0| ∂
                get(work.variables, summed).link = 0
                summed += 1
            continue

        has_both_ends = k < count and get(work.ends, k).code >> WIRE_SHIFT == wire
        if wire < summed_from or not has_both_ends:
            # The end stays. Its wall joins Γ, past the ∂ so far.
            _assign(target, BOUNDARY, boundary, 1.0)
            get(work.variables, boundary).code = code
            parity ^= wall & summed
            boundary += 1
            continue

        # The wire is summed over, with ends x < y, and t = -1 if it is twisted.
        second_target = get(work.targets, get(work.ends, k).target)
        second_wall = get(work.ends, k).code & WALL
        k += 1
        is_twisted = get(work.twisted, wire)
        t = 1 - 2 * is_twisted
        get(work.variables, summed).link = 0
        if wall == second_wall:
            # Both change or neither, so they are two linked variables. The link is the entry M_yx = -M_xy.
            _assign(target, FULLY_SUMMED, summed, 1.0)
            _assign(second_target, FULLY_SUMMED, summed + 1, 1.0)
            if wall:  # walls 1, 1:  ∂_x ∂_y,  with M_xy -= t
                get(work.variables, summed + 1).link = t
            else:  # walls 0, 0:  -t ∂_x ∂_y,  with M_xy += t
                get(work.variables, summed + 1).link = -t
                parity ^= 1 - is_twisted
            summed += 2
        elif wall:  # walls 1, 0:  ∂_z,  with θ_x = θ_z and θ_y = t θ_z
            _assign(target, FULLY_SUMMED, summed, 1.0)
            _assign(second_target, FULLY_SUMMED, summed, 1.0 * t)
            summed += 1
        else:  # walls 0, 1:  ∂_z,  with θ_x = -t θ_z and θ_y = θ_z
            _assign(target, FULLY_SUMMED, summed, -1.0 * t)
            _assign(second_target, FULLY_SUMMED, summed, 1.0)
            summed += 1
    return Variables(boundary, summed, parity)


@step
def merge(work: Workspace, a: State, b: State, to: State, known_below: int, summed_from: int) -> State:
    """Write the state of both regions at the place of `to`, which may be that of `a` or `b`.

    Wires below `known_below` take the walls in `work.walls`. Wires from `summed_from` on are summed
    over if both their ends are present, with a wall counting -1 where `work.twisted` says so.
    """
    variables = assign_variables(work, a, b, known_below, summed_from)
    live = variables.boundary + variables.fully_summed
    front = open_front(work, a, b, variables.boundary, live)
    for k in range(1, variables.fully_summed):
        variable = variables.boundary + k
        write(work.numbers, front.at + variable * front.stride + variable - 1, 1.0 * get(work.variables, k).link)
    _assemble(work, front, a, 0)
    _assemble(work, front, b, a.size)
    if a.size + b.size:
        # The first and the last end tell this merge from the others of a pass.
        seed_noise(work, scramble(get(work.ends, 0).code, get(work.ends, a.size + b.size - 1).code) + live)
    if work.noise[0].exponent:
        _add_assembly_noise(work, front, a, 0)
        _add_assembly_noise(work, front, b, a.size)
    parity = variables.parity ^ eliminate(work, front, live)
    close_front(work, front, to, parity)
    return state_at(to.at, to.codes, variables.boundary)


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
def _variable_of(target: Record, front: Front) -> int:
    return target.number + (front.boundary if target.role == FULLY_SUMMED else 0)


@inlined
def _assemble(work: Workspace, front: Front, state: State, first_target: int) -> None:
    """Add a state's matrix to the front: entry (i, k) goes to its ends' variables, with their signs."""
    numbers = work.numbers
    count = 0
    highest = -1
    for end in range(state.size):
        target = get(work.targets, first_target + end)
        if target.role == DROPPED:
            continue
        variable = _variable_of(target, front)
        source = state.at + WEIGHT + triangle(end)
        row = front.at + variable * front.stride
        if variable > highest:
            # All earlier ends have lower variables, as always on the way up.
            highest = variable
            for k in range(count):
                earlier = get(work.members, k)
                add(numbers, row + earlier.variable, source + earlier.end, target.sign * earlier.sign)
        else:
            for k in range(count):
                earlier = get(work.members, k)
                sign = target.sign * earlier.sign
                if earlier.variable < variable:
                    add(numbers, row + earlier.variable, source + earlier.end, sign)
                elif earlier.variable > variable:
                    add(numbers, front.at + earlier.variable * front.stride + variable, source + earlier.end, -sign)
        member = get(work.members, count)
        member.end = end
        member.variable = variable
        member.sign = target.sign
        count += 1


@step
def _add_assembly_noise(work: Workspace, front: Front, state: State, first_target: int) -> None:
    """Only in the rows of fully summed variables can an entry of a state meet another one, or a link."""
    for end in range(state.size):
        target = get(work.targets, first_target + end)
        if target.role != FULLY_SUMMED:
            continue
        variable = _variable_of(target, front)
        for other_end in range(state.size):
            other = get(work.targets, first_target + other_end)
            column = _variable_of(other, front)
            if other.role != DROPPED and column < variable:
                term = state.at + WEIGHT + triangle(max(end, other_end)) + min(end, other_end)
                add_term_noise(work, front.at + variable * front.stride + column, term)
