"""The state of a single polygon, which has a closed form.

Each side carries half its coupling, so changing it from its better state costs the factor f = exp(-|J|). With
g = ±f, negated once for each reference wall up to and including its side, the entry for a side i and an earlier side
k is -g_i g_k. Every Pfaffian of such a matrix is a plain product of its factors, as it should be.
"""

from __future__ import annotations

import math

import numpy as np

from ..._jit import Array, Record, inlined, step
from ..._numerics.instructions import bit_parity, get, put, running_parity, sign_of
from ..._numerics.scalars import Wide
from ..analysis.polygons import SIDES
from ..analysis.regions import Analysis, triangle
from ..arithmetic import add_product, clear, move, multiply, recall, remember, write
from ..arithmetic.weights import WEIGHT, write_weight
from .noise import add_noise, seed_noise
from .workspace import INSIDE, PATTERNS, WALL, State, Workspace

# The row and the column of each entry in a triangle of four.
ENTRY_ROWS = np.array([1, 2, 2, 3, 3, 3], np.int8)
ENTRY_COLUMNS = np.array([0, 0, 1, 0, 1, 2], np.int8)

_ENTRY_ENDS = ((1 << ENTRY_ROWS) | (1 << ENTRY_COLUMNS)).astype(np.int8)  # each entry's two ends, as bits
_ALL_ENDS = 0b1111


@inlined
def _cost(costs: Array, analysis: Analysis, side: int) -> Record:
    """The COST of a side, which is given as a flat index into `analysis.ends`."""
    return get(costs, 1 + get(analysis.edge, get(analysis.ends, side) >> 1))


@inlined
def polygon_state(work: Workspace, analysis: Analysis, region: Record, to: State) -> None:
    """The reference has a wall on every negative side; if those are odd in number, the weakest side gives way."""
    numbers = work.numbers
    first_side = SIDES * region.polygon
    negative = 0
    weakest = 0
    least_strength = math.inf
    for k in range(to.size):
        cost = _cost(work.costs, analysis, first_side + k)
        negative |= (cost.factor < 0) << k
        weakest = k if cost.strength < least_strength else weakest
        least_strength = cost.strength if cost.strength < least_strength else least_strength
    broken = bit_parity(negative) << weakest
    walls = negative ^ broken

    mantissas = work.areas.scratch + INSIDE
    exponents = mantissas + SIDES
    weight = Wide(1.0, 0.0)
    odd_walls = running_parity(walls)
    for k in range(to.size):
        cost = _cost(work.costs, analysis, first_side + k)
        factor = Wide(abs(cost.factor), cost.exponent)
        if (broken >> k) & 1:
            # The reference pays for this side, and changing it gains that back.
            weight = factor
            factor = Wide(1.0 / factor.mantissa, -factor.exponent)
        wall = (walls >> k) & 1
        rank = (region.ranks >> (2 * k)) & 3
        write(numbers, mantissas + rank, sign_of(odd_walls >> k) * factor.mantissa)
        remember(numbers, exponents + rank, factor.exponent)
        put(work.codes, to.codes + rank, 2 * get(analysis.ends, first_side + k) + wall)
    write_weight(numbers, to.at, weight)

    # Exponents are added before they are applied, so no entry overflows: the reference is the best pattern.
    for entry in range(triangle(to.size)):
        row = get(ENTRY_ROWS, entry)
        column = get(ENTRY_COLUMNS, entry)
        exponent = recall(numbers, exponents + row) + recall(numbers, exponents + column)
        sign = -sign_of(region.inversions >> entry)
        multiply(numbers, to.at + WEIGHT + entry, mantissas + row, mantissas + column, sign, exponent)
    seed_noise(work, -1 - region.polygon)
    add_noise(work, to.at + WEIGHT, triangle(to.size))


# The signed weight of every pattern of a state with at most four ends.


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
