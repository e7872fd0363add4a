"""The quick way through a small merge on the way up, where bookkeeping would cost far more than arithmetic.

Analysis has already sorted the ends (`REGION.from_second`): the boundary comes first, then the two ends of each
shared wire. The wires are summed over one at a time, from the last, while all other ends count as boundary. So
nothing is searched for or moved. The rules are those of `merge` and `front`, without twists.
This makes a batch of 16 x 16 grids 1.7 times faster.
"""

from __future__ import annotations

from ..._jit import Record, inlined
from ..._numerics.instructions import bit_parity, get, lowest_bit, running_parity, sign_of
from ..arithmetic import add, clear, combine, copy, exceeds, largest, move, read, update_once, write
from ..arithmetic.shapes import NOTHING, OCTAVE, Front
from ..arithmetic.weights import WEIGHT
from .front import ENTRY_LIMIT, divide_by_pivot
from .merge import close_front, open_front
from .noise import add_row_noise, add_triangle_noise, seed_noise
from .workspace import PIVOT, WALL, State, Workspace

_NO_PARTNER = -1
_HARMLESS_EXPONENT = -1  # an entry below 2**-1 cannot cancel half of a link


@inlined
def try_small_merge(work: Workspace, region: Record, a: State, b: State, to: State) -> bool:
    """Merge a region's children. Returns False, with all states as they were, if that needs real pivoting."""
    count = a.size + b.size
    front = open_front(work, a, b, to.size, count)
    walls_of_a = _scatter(work, front, a, ((1 << count) - 1) ^ region.from_second)
    walls_of_b = _scatter(work, front, b, region.from_second)
    walls = walls_of_a | walls_of_b
    parity = bit_parity(walls_of_b & running_parity(walls_of_a))  # of sorting Γ_a Γ_b
    seed_noise(work, region.wire)
    x = count - 2
    while x >= to.size:
        wall_x = (walls >> x) & 1
        wall_y = (walls >> (x + 1)) & 1
        walls &= (1 << x) - 1
        if wall_x == wall_y:
            # The first wire joins two states, so its pivot is exactly 1 and its rows are within the limit.
            if x < count - 2 and not _has_good_pivot(work, front, x, wall_x):
                return False
            _sum_linked(work, front, x, wall_x)
            parity ^= 1 - wall_x
        else:
            j = _sum_single(work, front, x, wall_x)
            if j == _NO_PARTNER:
                return False
            get(work.variables, j).code ^= WALL
            walls ^= 1 << j
            parity ^= bit_parity(walls >> (j + 1))  # γ_j passes the walls after it
        x -= 2
    close_front(work, front, to, parity)
    return True


@inlined
def _scatter(work: Workspace, front: Front, state: State, variables: int) -> int:
    """Put a state's ends on the variables that are given as bits. Returns its reference walls, likewise."""
    source = state.at + WEIGHT
    walls = 0
    earlier = 0
    for end in range(state.size):
        variable = lowest_bit(variables)
        variables &= variables - 1
        code = get(work.codes, state.codes + end)
        get(work.variables, variable).code = code
        walls |= (code & WALL) << variable
        row = front.at + variable * front.stride
        columns = earlier
        while columns:
            move(work.numbers, row + lowest_bit(columns), source, 1.0)
            columns &= columns - 1
            source += 1
        earlier |= 1 << variable
    return walls


@inlined
def _with_panel(front: Front, rows: int) -> Front:
    """The same front, with two adjacent rows in the place of its panel."""
    return Front(front.at, front.stride, rows, front.boundary)


@inlined
def _has_good_pivot(work: Workspace, front: Front, x: int, wall: int) -> bool:
    """Whether the pivot is above 1/2, and the two rows are as small as in any state.

    Usually M_yx adds to the link, as both are weights. But a wire that closes a ring round ends that are still open
    takes a sign from their walls, and then its pivot can cancel entirely.
    """
    numbers = work.numbers
    row_x = front.at + x * front.stride
    row_y = row_x + front.stride
    entry = read(numbers, row_y + x)
    if entry.mantissa * sign_of(wall) > 0 and entry.exponent >= _HARMLESS_EXPONENT:
        return False
    return not (exceeds(numbers, row_x, x, ENTRY_LIMIT) | exceeds(numbers, row_y, x, ENTRY_LIMIT))


@inlined
def _sum_linked(work: Workspace, front: Front, x: int, wall: int) -> None:
    """Sum over the last wire, whose ends x and y = x + 1 agree. The pivot is M_yx plus their link."""
    numbers = work.numbers
    row_x = front.at + x * front.stride
    row_y = row_x + front.stride
    write(numbers, work.areas.scratch + PIVOT, -sign_of(wall))
    add(numbers, work.areas.scratch + PIVOT, row_y + x, 1.0)
    divide_by_pivot(work, row_y, x)
    update_once(numbers, front, x, row_y, row_x)
    add_triangle_noise(work, _with_panel(front, row_x), x, 1)  # sizes do not depend on which row is u


@inlined
def _sum_single(work: Workspace, front: Front, x: int, wall_x: int) -> int:
    """Sum over the last wire, whose ends disagree. They become one variable z. Returns the end that it flips."""
    numbers = work.numbers
    row_x = front.at + x * front.stride
    row_y = row_x + front.stride
    u = front.panel
    v = u + front.stride
    combine(numbers, u, row_x, -sign_of(wall_x), row_y, 1.0, x)
    if work.noise[0].exponent:
        # With ones in their spent column x, the two rows are a panel whose terms are those of this sum.
        write(numbers, row_x + x, 1.0)
        write(numbers, row_y + x, 1.0)
        add_row_noise(work, u, x, _with_panel(front, row_x), 1, x)
    j, size = largest(numbers, u, x)
    if size == NOTHING:
        return _NO_PARTNER
    diagnostics = work.diagnostics[0]
    diagnostics.smallest = min(diagnostics.smallest, size / OCTAVE)
    # Move row j to v. With v[j] = 1 and u[j] = 0, the update then writes the new row j in its place.
    row_j = front.at + j * front.stride
    copy(numbers, v, row_j, j)
    clear(numbers, row_j, j)
    for k in range(j + 1, x):
        entry = front.at + k * front.stride + j
        move(numbers, v + k, entry, -1.0)
        write(numbers, entry, 0.0)
    write(numbers, v + j, 1.0)
    move(numbers, work.areas.scratch + PIVOT, u + j, 1.0)
    write(numbers, u + j, 0.0)
    divide_by_pivot(work, u, x)
    update_once(numbers, front, x, u, v)
    add_triangle_noise(work, front, x, 1)
    return j
