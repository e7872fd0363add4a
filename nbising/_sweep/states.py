"""The matrix product state, and one gate's work on it.

A site is two matrices, one for each value of its spin. All sites are isometries but one, the *centre*, and only there
does cutting the bond lose least. So each gate takes the centre in, and leaves it on the side of the next gate.

Sites lie in *cells*, and are never changed. A state that keeps its old cells can therefore go back gate by gate.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._jit import Array, inlined, step
from .._numerics.scalars import Sum, plus, plus_sum
from .._numerics.vectors import LANES
from .gates import NEW, Program, shift_tail
from .matrices import (
    Factors,
    Matrix,
    Numbers,
    add_multiple,
    clear,
    copy,
    factor,
    from_entry,
    largest_size,
    matrix_at,
    multiply,
    near_reciprocal,
    padded,
    transposed,
)
from .weights import VALUES, Weights, weigh_gate

CELL = np.dtype([("rows", np.int32), ("columns", np.int32), ("spin", np.int32)])
TALLY = np.dtype(
    [
        ("width", np.int64),  # sites
        ("free", np.int64),  # cells on the stack of free ones
        ("log_scale", np.float64),  # of the factor that was taken out of the state; minus infinity if it has vanished
        ("log_scale_low", np.float64),  # its rounding errors
        ("is_cut", np.int64),  # whether the bond has ever been too small
    ]
)

# Squares, which are matrices of up to bond x bond, at the start of the numbers.
OLD_BLOCKS = 0  # for each value of a gate's old sites, their product
NEW_BLOCKS = OLD_BLOCKS + VALUES
SPARE = NEW_BLOCKS + VALUES  # two, for the passes
_FACTORING = SPARE + 2  # four matrices of twice the size each way, and the norms
_FACTOR_SQUARES = 6  # for each
_SCRATCH = _FACTORING + 4 * _FACTOR_SQUARES + 2


class Effort(NamedTuple):
    bond: int
    limbs: int = 1  # of float64 in each number
    roundings: float = 100.0  # an entry that has cancelled to this many counts as zero


class Arena(NamedTuple):
    """The numbers of a pass."""

    numbers: Numbers
    table: Array  # (VALUES, VALUES) the weights of the gate in hand
    bond: int
    cancelled: float  # an entry this small beside the terms that made it counts as zero
    control: Array  # (1) CONTROL


class ProductState(NamedTuple):
    sites: Array  # (widest) the cell of each site
    cells: Array  # CELL
    free: Array  # a stack of cells
    tally: Array  # (1) TALLY
    first_square: int  # of its cells, which take two each


def square_size(bond: int) -> int:
    return bond * -(-bond // LANES) * LANES


def allocate(effort: Effort, squares: int, control: Array) -> Arena:
    """Room for the scratch, and for this many squares after it. Pages that stay unused cost no memory."""
    numbers = []
    for _ in range(effort.limbs):
        roomy = np.empty((_SCRATCH + squares) * square_size(effort.bond) + LANES)
        numbers.append(roomy[-roomy.ctypes.data // roomy.itemsize % LANES :])  # vectors then lie in one cache line
    cancelled = effort.roundings * 2.0 ** (-53 * effort.limbs)
    return Arena(tuple(numbers), np.empty((VALUES, VALUES)), effort.bond, cancelled, control)


def first_state(arena: Arena, program: Program, cells: int, first_square: int = 0) -> ProductState:
    """The dummy alone, at +1. `first_square` counts from the end of the scratch."""
    state = ProductState(
        sites=np.zeros(program.widest + 1, np.int32),
        cells=np.zeros(cells, CELL),
        free=np.arange(cells - 1, -1, -1, dtype=np.int32),
        tally=np.zeros(1, TALLY),
        first_square=_SCRATCH + first_square,
    )
    state.tally["width"] = 1
    state.tally["free"] = cells - 1
    state.cells[0] = (1, 1, program.ports["spin"][0, 0])
    limbs = cell_numbers(arena, state)
    for limb in limbs:
        limb[0] = 0.0
    limbs[0][0, 0] = 1.0
    return state


def cell_numbers(arena: Arena, state: ProductState) -> list[Array]:
    """For each limb, a view with a row for each cell."""
    size = square_size(arena.bond)
    own = slice(state.first_square * size, (state.first_square + 2 * len(state.cells)) * size)
    return [limb[own].reshape(-1, 2 * size) for limb in arena.numbers]


def after_scratch(squares: int) -> int:
    return _SCRATCH + squares


@inlined
def square(arena: Arena, number: int) -> Matrix:
    return matrix_at(number * arena.bond * padded(arena.bond), padded(arena.bond))


@inlined
def site_matrix(arena: Arena, state: ProductState, cell: int, value: int) -> Matrix:
    return square(arena, state.first_square + 2 * cell + value)


class Span(NamedTuple):
    """The size of the product of some neighbouring sites."""

    rows: int
    columns: int


@step
def contract(arena: Arena, state: ProductState, first: int, count: int, blocks: int) -> Span:
    """Write the product of one or two sites, for each of their values, to the squares from `blocks` on."""
    left = state.sites[first]
    right = state.sites[first + count - 1]
    span = Span(np.int64(state.cells[left].rows), np.int64(state.cells[right].columns))  # type: ignore[arg-type]
    for value in range(1 << count):
        to = square(arena, blocks + value)
        a = site_matrix(arena, state, left, value & 1)
        if count == 1:
            copy(arena.numbers, to, a, span.rows, span.columns, 1.0)
        else:
            b = site_matrix(arena, state, right, value >> 1)
            multiply(arena.numbers, to, a, b, span.rows, state.cells[left].columns, span.columns)
    return span


@step
def apply_gate(
    arena: Arena, state: ProductState, program: Program, weights: Weights, g: int, is_backward: bool, keeps_cells: bool
) -> None:
    """Apply a gate, or backwards its transpose."""
    gate = program.gates[g]
    taken = gate.after if is_backward else gate.before
    left = gate.before if is_backward else gate.after
    log_factor = weigh_gate(program, g, weights, arena.table)
    span = contract(arena, state, gate.first, taken, OLD_BLOCKS)
    for new in range(1 << left):
        block = square(arena, NEW_BLOCKS + new)
        clear(arena.numbers, block, span.rows, span.columns)
        for old in range(1 << taken):
            weight = arena.table[new, old] if is_backward else arena.table[old, new]
            if weight:
                add_multiple(arena.numbers, block, square(arena, OLD_BLOCKS + old), span.rows, span.columns, weight)

    _renew_cells(state, gate.first, taken, left, keeps_cells)
    for k in range(left):
        state.cells[state.sites[gate.first + k]].spin = program.ports[g, k if is_backward else NEW + k].spin
    if left == 1:
        scale = _store_one(arena, state, gate.first, span)
    else:
        following = min(max(g - 1 if is_backward else g + 1, 0), len(program.gates) - 1)
        scale = _store_two(arena, state, gate.first, span, program.gates[following].first > gate.first)

    tally = state.tally[0]
    if scale > 0 and tally.log_scale > -math.inf:
        total = plus_sum(Sum(tally.log_scale, tally.log_scale_low), plus(log_factor, -math.log(scale)))
        tally.log_scale = total.high
        tally.log_scale_low = total.low
    else:
        tally.log_scale = -math.inf
    arena.control[0].done += arena.bond * arena.bond


@step
def _renew_cells(state: ProductState, first: int, taken: int, left: int, keeps_cells: bool) -> None:
    tally = state.tally[0]
    if not keeps_cells:
        for k in range(taken):
            state.free[tally.free] = state.sites[first + k]
            tally.free += 1
    shift_tail(state.sites, first + taken, tally.width, left - taken)
    tally.width += left - taken
    for k in range(left):
        tally.free -= 1
        state.sites[first + k] = state.free[tally.free]


@step
def _store_one(arena: Arena, state: ProductState, site: int, span: Span) -> float:
    """The new blocks are the site. Returns the factor by which it scales them."""
    cell = state.sites[site]
    state.cells[cell].rows = span.rows
    state.cells[cell].columns = span.columns
    norm = 0.0
    for value in range(2):
        norm = max(norm, largest_size(arena.numbers, square(arena, NEW_BLOCKS + value), span.rows, span.columns))
    scale = near_reciprocal(norm)
    for value in range(2):
        to = site_matrix(arena, state, cell, value)
        copy(arena.numbers, to, square(arena, NEW_BLOCKS + value), span.rows, span.columns, scale)
    return scale


@step
def _store_two(arena: Arena, state: ProductState, first: int, span: Span, centre_goes_right: bool) -> float:
    """Factor the new blocks into an isometry and the centre. Returns the factor by which it scales them.

    The rows of the matrix that is factored belong to the isometry. If that is on the right, all is transposed.
    """
    numbers = arena.numbers
    factors = _factors(arena)
    height = span.rows if centre_goes_right else span.columns
    width = span.columns if centre_goes_right else span.rows
    for own in range(2):
        for centre in range(2):
            block = square(arena, NEW_BLOCKS + own + 2 * centre)
            if not centre_goes_right:
                block = transposed(square(arena, NEW_BLOCKS + centre + 2 * own))
            copy(numbers, from_entry(factors.rest, own * height, centre * padded(width)), block, height, width, 1.0)

    most = min(arena.bond, 2 * height, 2 * width)
    rank = factor(numbers, factors, 2 * height, 2 * padded(width), most, arena.cancelled)
    state.tally[0].is_cut |= rank.is_cut and most < 2 * min(height, width)
    size = max(rank.size, 1)
    if rank.size == 0:  # the state has vanished, but must stay well formed
        clear(numbers, factors.weights, 1, 2 * padded(width))
        clear(numbers, factors.basis, 1, 2 * height)
    scale = near_reciprocal(rank.norm)

    left = state.sites[first]
    right = state.sites[first + 1]
    state.cells[left].rows = span.rows
    state.cells[left].columns = size
    state.cells[right].rows = size
    state.cells[right].columns = span.columns
    for value in range(2):
        isometry = from_entry(factors.basis, 0, value * height)
        weights = from_entry(factors.weights, 0, value * padded(width))
        if centre_goes_right:
            copy(numbers, site_matrix(arena, state, left, value), transposed(isometry), height, size, 1.0)
            copy(numbers, site_matrix(arena, state, right, value), weights, size, width, scale)
        else:
            copy(numbers, site_matrix(arena, state, left, value), transposed(weights), width, size, scale)
            copy(numbers, site_matrix(arena, state, right, value), isometry, size, height, 1.0)
    return scale


@inlined
def _factors(arena: Arena) -> Factors:
    row_step = 2 * padded(arena.bond) + LANES  # an odd number of vectors spreads a column over the cache
    return Factors(
        matrix_at(square(arena, _FACTORING).at, row_step),
        matrix_at(square(arena, _FACTORING + _FACTOR_SQUARES).at, row_step),
        matrix_at(square(arena, _FACTORING + 2 * _FACTOR_SQUARES).at, row_step),
        matrix_at(square(arena, _FACTORING + 3 * _FACTOR_SQUARES).at, row_step),
        square(arena, _FACTORING + 4 * _FACTOR_SQUARES).at,
    )
