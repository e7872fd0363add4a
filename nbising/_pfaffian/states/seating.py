"""The first step of a merge: give each end of the two states its variable in the front.

This is the table of docs/method.md, "Signs". The ends are taken in ascending order, and the operators of those
already taken are kept in the form  ± Γ(boundary walls) ∂_1 ∂_2 ... ∂_k,  with one ∂ for each fully summed variable.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import Record, inlined
from ..._numerics.instructions import get
from .state import WALL, WIRE_SHIFT, State
from .workspace import Workspace

# The roles of a seat.
BOUNDARY = 0
FULLY_SUMMED = 1
DROPPED = 2

NO_WIRE = 2**40  # beyond every wire's number
_NO_END = NO_WIRE << WIRE_SHIFT


class Seating(NamedTuple):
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
            end.seat = i
            walls_of_a ^= next_of_a & WALL
            i += 1
        else:
            end.code = next_of_b
            end.seat = a.size + j
            # A wall of b passes the later walls of a, which have the parity of the earlier ones: a is even.
            parity ^= next_of_b & walls_of_a
            j += 1
    return parity


@inlined
def _assign(seat: Record, role: int, number: int, sign: float) -> None:
    seat.role = role
    seat.number = number
    seat.sign = sign


@inlined
def seat_ends(work: Workspace, a: State, b: State, known_below: int, summed_from: int) -> Seating:
    """Fill `work.seats` and `work.variables`; `merge` explains the last two arguments."""
    count = a.size + b.size
    parity = _sort_ends(work, a, b)
    boundary = 0
    summed = 0
    k = 0
    while k < count:
        code = get(work.ends, k).code
        seat = get(work.seats, get(work.ends, k).seat)
        wire = code >> WIRE_SHIFT
        wall = code & WALL
        k += 1

        if wire < known_below:
            # Known ends come first. A known wall applies γ from the far left, past the ∂ so far.
            known_wall = get(work.walls, wire)
            parity ^= known_wall & summed
            if known_wall == wall:
                _assign(seat, DROPPED, 0, 1.0)  # γ γ = 1
            else:
                _assign(seat, FULLY_SUMMED, summed, 1.0)  # <0| γ = <0| ∂
                get(work.variables, summed).link = 0
                summed += 1
            continue

        has_both_ends = k < count and get(work.ends, k).code >> WIRE_SHIFT == wire
        if wire < summed_from or not has_both_ends:
            # The end stays. Its wall joins Γ, past the ∂ so far.
            _assign(seat, BOUNDARY, boundary, 1.0)
            get(work.variables, boundary).code = code
            parity ^= wall & summed
            boundary += 1
            continue

        # The wire is summed over, with ends x < y, and t = -1 if it is twisted.
        second_seat = get(work.seats, get(work.ends, k).seat)
        second_wall = get(work.ends, k).code & WALL
        k += 1
        is_twisted = get(work.twisted, wire)
        t = 1 - 2 * is_twisted
        get(work.variables, summed).link = 0
        if wall == second_wall:
            # Both change or neither, so they are two linked variables. The link is the entry M_yx = -M_xy.
            _assign(seat, FULLY_SUMMED, summed, 1.0)
            _assign(second_seat, FULLY_SUMMED, summed + 1, 1.0)
            if wall:  # walls 1, 1:  ∂_x ∂_y,  with M_xy -= t
                get(work.variables, summed + 1).link = t
            else:  # walls 0, 0:  -t ∂_x ∂_y,  with M_xy += t
                get(work.variables, summed + 1).link = -t
                parity ^= 1 - is_twisted
            summed += 2
        elif wall:  # walls 1, 0:  ∂_z,  with θ_x = θ_z and θ_y = t θ_z
            _assign(seat, FULLY_SUMMED, summed, 1.0)
            _assign(second_seat, FULLY_SUMMED, summed, 1.0 * t)
            summed += 1
        else:  # walls 0, 1:  ∂_z,  with θ_x = -t θ_z and θ_y = θ_z
            _assign(seat, FULLY_SUMMED, summed, -1.0 * t)
            _assign(second_seat, FULLY_SUMMED, summed, 1.0)
            summed += 1
    return Seating(boundary, summed, parity)
