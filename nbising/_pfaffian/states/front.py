"""Skew-symmetric LU of one front, with rook pivoting that may move the reference pattern.

A fully summed variable whose best partner is on the boundary pivots on that partner and flips its reference
wall. No pivot is ever delayed, and every entry stays bounded at any temperature.

Each pivot p = M_ij multiplies the weight in `PRODUCT`, and replaces

    ∂_j ∂_i   by  p            if both are fully summed,
    ∂_i       by  p γ_j        if j is on the boundary,
    1         by  p γ_i γ_j    if both are.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import inlined, step
from ..._numerics.instructions import get
from ..arithmetic import clear, copy, divide, largest, move, remember, update_row, update_triangle, write
from ..arithmetic.shapes import NOTHING, OCTAVE, PANEL, Front, Numbers
from ..arithmetic.weights import scale_weight, weight_exponent
from .noise import add_row_noise, add_triangle_noise
from .workspace import PIVOT, PRODUCT, WALL, Workspace

THRESHOLD = 3 * OCTAVE  # a pivot is at least an eighth of the largest entry in its rows
ENTRY_LIMIT = 17.0  # a state with a larger entry moves to a better reference
_ENTRY_SIZE = 4 * OCTAVE  # just below that limit's size, so that `rebalance` always finds what exceeded it
VANISHED = 2.0**40  # a zero pivot counts as 2**-VANISHED, which leaves the product of the others readable


class _Pivot(NamedTuple):
    i: int
    j: int
    size: int


@inlined
def _panel_row(front: Front, pivots: int) -> int:
    """Where the next pivot's row u goes. Its row v follows one stride later."""
    return front.panel + 2 * pivots * front.stride


@inlined
def _fetch(work: Workspace, front: Front, live: int, pivots: int, i: int, to: int) -> None:
    """Write out row i as it would be after the waiting updates."""
    numbers = work.numbers
    copy(numbers, to, front.at + i * front.stride, i + 1)
    for k in range(i + 1, live):
        move(numbers, to + k, front.at + k * front.stride + i, -1.0)
    if pivots:
        update_row(numbers, to, live, front, pivots, i)
    add_row_noise(work, to, live, front, pivots, i)
    write(numbers, to + i, 0.0)


@inlined
def _rook(work: Workspace, front: Front, preferred: int, live: int, pivots: int, i: int) -> _Pivot:
    """Find a pivot from row i, preferring a column from `preferred` on. Its rows are left in the panel."""
    numbers = work.numbers
    u = _panel_row(front, pivots)
    v = u + front.stride
    _fetch(work, front, live, pivots, i, u)
    other, other_size = largest(numbers, u, preferred)
    while True:
        j, size = largest(numbers, u + preferred, live - preferred)
        j += preferred
        if size < other_size - THRESHOLD:
            j = other
            size = other_size
        if size == NOTHING:
            return _Pivot(i, i, size)
        _fetch(work, front, live, pivots, j, v)
        if j < preferred:
            return _Pivot(i, j, size)
        other, other_size = largest(numbers, v, preferred)
        _, preferred_size = largest(numbers, v + preferred, live - preferred)
        if size >= max(other_size, preferred_size) - THRESHOLD:
            return _Pivot(i, j, size)
        # Row j has a far larger entry, so go on from there. The sizes only rise, so this ends.
        copy(numbers, u, v, live)
        i = j


@inlined
def divide_by_pivot(work: Workspace, u: int, count: int) -> None:
    """Turn a row into multipliers, and multiply the weight, by the number in `PIVOT`."""
    scratch = work.areas.scratch
    scale_weight(work.numbers, scratch + PRODUCT, scratch + PRODUCT, scratch + PIVOT, 0.0)
    divide(work.numbers, u, count, scratch + PIVOT)


@inlined
def _queue_update(work: Workspace, front: Front, live: int, pivots: int, pivot: _Pivot) -> None:
    """Turn the two rows of `_rook` into the panel's next update, the Schur complement of the pivot."""
    numbers = work.numbers
    u = _panel_row(front, pivots)
    v = u + front.stride
    move(numbers, work.areas.scratch + PIVOT, u + pivot.j, 1.0)
    write(numbers, u + pivot.j, 0.0)
    write(numbers, v + pivot.i, 0.0)
    # A 1 on its own place makes the update write a boundary variable's new row, once `_flip` has cleared the old.
    if pivot.i < front.boundary:
        write(numbers, u + pivot.i, 1.0)
    if pivot.j < front.boundary:
        write(numbers, v + pivot.j, 1.0)
    divide_by_pivot(work, u, live)


@inlined
def _apply_panel(work: Workspace, front: Front, count: int, pivots: int) -> None:
    """Bring the first rows up to date."""
    update_triangle(work.numbers, front, count, pivots, work.control)
    add_triangle_noise(work, front, count, pivots)


@inlined
def _flip(work: Workspace, front: Front, live: int, pivots: int, j: int) -> int:
    """Flip the reference wall of j and clear its row. Returns the parity of the walls that γ_j passes to join Γ."""
    numbers = work.numbers
    clear(numbers, front.at + j * front.stride, j)
    for k in range(j + 1, live):
        write(numbers, front.at + k * front.stride + j, 0.0)
    for row in range(2 * pivots):
        write(numbers, front.panel + row * front.stride + j, 0.0)
    get(work.variables, j).code ^= WALL
    parity = 0
    for k in range(j + 1, front.boundary):
        parity ^= get(work.variables, k).code & WALL
    return parity


@inlined
def _drop(numbers: Numbers, front: Front, live: int, pivots: int, i: int) -> int:
    """Give variable i's place to the last. Returns the parity of exchanging their ∂."""
    last = live - 1
    if i == last:
        return 0
    row = front.at + last * front.stride
    copy(numbers, front.at + i * front.stride, row, i)
    for k in range(i + 1, last):
        move(numbers, front.at + k * front.stride + i, row + k, -1.0)
    for k in range(2 * pivots):
        move(numbers, front.panel + k * front.stride + i, front.panel + k * front.stride + last, 1.0)
    return 1


@inlined
def eliminate(work: Workspace, front: Front, live: int) -> int:
    """Sum over the fully summed variables, of `live` in all. Returns the parity of the operators' exchanges."""
    numbers = work.numbers
    diagnostics = work.diagnostics[0]
    parity = 0
    pivots = 0
    while live > front.boundary and not work.control[0].stop:
        pivot = _rook(work, front, front.boundary, live, pivots, live - 1)
        if pivot.size == NOTHING:
            # The last row is zero, and so is the weight. The state must stay well formed all the same.
            product = work.areas.scratch + PRODUCT
            remember(numbers, product + 1, weight_exponent(numbers, product) - VANISHED)
            diagnostics.vanished += 1
            live -= 1
            continue
        diagnostics.smallest = min(diagnostics.smallest, pivot.size / OCTAVE)
        _queue_update(work, front, live, pivots, pivot)
        if pivot.j < front.boundary:
            # γ_j takes the place of the last ∂, and passes all the others on its way to Γ.
            parity ^= _flip(work, front, live, pivots, pivot.j) ^ ((live - 1 - front.boundary) & 1)
        pivots += 1
        parity ^= _drop(numbers, front, live, pivots, max(pivot.i, pivot.j))
        live -= 1
        if pivot.j >= front.boundary:
            # The two ∂ now stand last, in ascending order, where the pivot wants ∂_j ∂_i.
            parity ^= _drop(numbers, front, live, pivots, min(pivot.i, pivot.j)) ^ (pivot.i < pivot.j)
            live -= 1
        if pivots == PANEL:
            _apply_panel(work, front, live, pivots)
            pivots = 0
    if pivots:
        _apply_panel(work, front, front.boundary, pivots)
    return parity


@step
def rebalance(work: Workspace, front: Front) -> int:
    """Flip pairs of reference walls where an entry is too large. Returns the parity of the operators' exchanges."""
    numbers = work.numbers
    live = front.boundary
    parity = 0
    pivots = 0
    for row in range(1, live):
        _, size = largest(numbers, front.at + row * front.stride, row)
        if size <= _ENTRY_SIZE:
            continue
        pivot = _rook(work, front, 0, live, pivots, row)
        if pivot.size <= _ENTRY_SIZE:
            continue  # the waiting updates have cured it
        _queue_update(work, front, live, pivots, pivot)
        parity ^= _flip(work, front, live, pivots, pivot.i)
        parity ^= _flip(work, front, live, pivots, pivot.j)
        pivots += 1
        if pivots == PANEL:
            _apply_panel(work, front, live, pivots)
            pivots = 0
    _apply_panel(work, front, live, pivots)
    return parity
