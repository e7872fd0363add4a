"""States of at most four ends, which have closed forms: a polygon's, and the weight of one pattern."""

from __future__ import annotations

import math

import numpy as np

from .._jit import Array, Record, inlined, step
from .._numerics.instructions import get, put
from .._numerics.scalars import Wide
from .arithmetic import add_product, multiply, read, write
from .front import shake
from .layout import State, Workspace, state_at
from .mesh import SIDES
from .regions import Mesh

# The bits that breaking a side may cost a frustrated polygon before its weights leave the range.
_FLOAT_REACH, _DIGIT_REACH = 300.0, 1e9
# For each set of two ends, as bits, its place in a triangle; -1 for the other sets.
_ENTRY = np.full(16, -1, np.int8)
_ENTRY[[0b0011, 0b0101, 0b0110, 0b1001, 0b1010, 0b1100]] = range(6)


@inlined
def polygon_state(work: Workspace, mesh: Mesh, region: Record, to: State) -> State:
    """Each side carries half its coupling, so changing it from its better state costs exp(-|J|).

    The reference has a wall on every negative side; if those are odd in number, the weakest side gives way.
    """
    numbers, first, factors = work.numbers, SIDES * region.polygon, work.number_areas.scratch
    walls, odd, weakest, largest = 0, 0, 0, -math.inf
    for k in range(to.size):
        cost = _cost(work.costs, get(mesh.edge, get(mesh.ends, first + k) >> 1))
        write(numbers, factors + k, Wide(abs(cost.mantissa), cost.exponent))
        walls, odd = walls | (cost.mantissa < 0) << k, odd ^ (cost.mantissa < 0)
        size = cost.exponent + abs(cost.mantissa) * math.sqrt(2)  # ordered as the costs are
        weakest, largest = k if size > largest else weakest, size if size > largest else largest
    weight = Wide(1.0, 0.0)
    if odd:
        cost = _cost(work.costs, get(mesh.edge, get(mesh.ends, first + weakest) >> 1))
        walls, weight = walls ^ 1 << weakest, Wide(abs(cost.mantissa), cost.exponent)
        write(numbers, factors + weakest, Wide(1.0 / weight.mantissa, -weight.exponent))
        if -weight.exponent > (_FLOAT_REACH if numbers.ndim == 1 else _DIGIT_REACH):
            work.gauge[0].smallest = -math.inf
    _fill_polygon(work, mesh.ends, region, walls, to)
    if work.noise:
        shake(numbers, to.at, to.size * (to.size - 1) // 2, factors + SIDES, work.noise, region.polygon)
    return state_at(to.at, to.codes, to.size, weight)


@inlined
def _cost(costs: Array, edge: int) -> Wide:
    return Wide(get(costs, 2 * edge + 2), get(costs, 2 * edge + 3))


@inlined
def _fill_polygon(work: Workspace, ends: Array, region: Record, walls: int, to: State) -> None:
    """In order round the polygon an entry is the product of two factors, negated by each wall passed."""
    factors = work.number_areas.scratch
    for i in range(to.size):
        row, sign = region.ranks >> 2 * i & 3, -1
        put(work.codes, to.codes + row, 2 * get(ends, SIDES * region.polygon + i) + (walls >> i & 1))
        for k in range(i - 1, -1, -1):
            sign *= 1 - 2 * (walls >> (k + 1) & 1)
            column = region.ranks >> 2 * k & 3
            entry = to.at + get(_ENTRY, 1 << row | 1 << column)
            multiply(work.numbers, entry, factors + i, factors + k, sign if column < row else -sign)


@inlined
def reference(codes: Array, state: State) -> int:
    """The reference walls, as bits."""
    walls = 0
    for k in range(state.size):
        walls |= (codes[state.codes + k] & 1) << k
    return walls


@step
def _pfaffian(numbers: Array, at: int, scratch: int) -> Wide:
    write(numbers, scratch, Wide(0.0, 0.0))
    for k in range(3):
        add_product(numbers, scratch, at + k, at + 5 - k, 1 - 2 * (k & 1))
    return read(numbers, scratch)


@inlined
def amplitude(work: Workspace, state: State, changed: int) -> Wide:
    """The weight, up to sign, of the pattern that differs at the ends `changed`, over the reference's."""
    if _ENTRY[changed] >= 0:
        return read(work.numbers, state.at + _ENTRY[changed])
    if changed == 15:
        return _pfaffian(work.numbers, state.at, work.number_areas.scratch)
    return Wide(1.0 if changed == 0 else 0.0, 0.0)
