"""The signed weight of every pattern of a state with at most four ends."""

from __future__ import annotations

import numpy as np

from ..._jit import inlined, step
from ..._numerics.instructions import bit_parity, get, sign_of
from ..analysis.mesh import triangle
from ..analysis.polygons import SIDES
from ..arithmetic import add_product, clear, move, multiply, write
from ..arithmetic.weights import WEIGHT
from .polygon import ENTRY_COLUMNS, ENTRY_ROWS
from .state import WALL, State
from .workspace import PATTERNS, Workspace

_ENTRY_ENDS = ((1 << ENTRY_ROWS) | (1 << ENTRY_COLUMNS)).astype(np.int8)  # each entry's two ends, as bits
_ALL_ENDS = 0b1111


@inlined
def reference_walls(work: Workspace, state: State) -> int:
    """The reference pattern, as bits."""
    walls = 0
    for k in range(state.size):
        walls |= (get(work.codes, state.codes + k) & WALL) << k
    return walls


@inlined
def pattern_number(walls: int) -> int:
    """The first wall follows from the others, since they are even in number."""
    return walls >> 1


@inlined
def pattern_walls(number: int) -> int:
    return (number << 1) | bit_parity(number)


@step
def list_amplitudes(work: Workspace, state: State, to: int) -> None:
    """Write each pattern's weight, over the reference's, at `to + pattern_number(walls)`.

    The pattern that differs at the ends S has Γ γ_S Pf(M[S, S]), and each γ passes the reference walls after it.
    """
    numbers = work.numbers
    matrix = state.at + WEIGHT
    reference = reference_walls(work, state)
    odd_walls_after = (reference >> 1) ^ (reference >> 2) ^ (reference >> 3)
    clear(numbers, to, PATTERNS)
    write(numbers, to + pattern_number(reference), 1.0)
    for entry in range(triangle(state.size)):
        changed = get(_ENTRY_ENDS, entry)
        sign = -sign_of(bit_parity(changed & odd_walls_after))  # the Pfaffian is the entry above the diagonal
        move(numbers, to + pattern_number(reference ^ changed), matrix + entry, sign)
    if state.size == SIDES:
        # Pf = M10 M32 - M20 M31 + M21 M30.
        pfaffian = to + pattern_number(reference ^ _ALL_ENDS)
        sign = sign_of(bit_parity(odd_walls_after))
        multiply(numbers, pfaffian, matrix, matrix + 5, sign, 0.0)
        add_product(numbers, pfaffian, matrix + 1, matrix + 4, -sign)
        add_product(numbers, pfaffian, matrix + 2, matrix + 3, sign)
