"""Quick cuts of a region: grow one side greedily and stop at the sparsest moment."""

from __future__ import annotations

from typing import NamedTuple

from .._graph.csr import filled, table
from .._jit import Array, helper, inlined, step
from .mesh import SIDES

_CHANGES = 2 * SIDES + 1  # taking a polygon changes the cut by -SIDES to SIDES
_TAKEN = 100
BALANCE = 12  # each side keeps at least a twelfth of the region


class Growth(NamedTuple):
    across: Array  # (polygons, SIDES) neighbours within the same region, else -1
    degree: Array  # (polygons) how many those are
    change: Array  # (polygons) what taking it would add to the cut, or _TAKEN
    queues: Array  # (_CHANGES, polygons) candidates by their change
    spans: Array  # (_CHANGES, 2) the live part of each queue
    order: Array  # (polygons) the order of the latest growth


class Cut(NamedTuple):
    sparsity: float  # wires cut, over the product of the sides' sizes
    size: int  # polygons on the first side


@helper
def prepare_growth(across: Array) -> Growth:
    count = len(across)
    degree = filled(count, 0)
    for polygon in range(count):
        for k in range(SIDES):
            degree[polygon] += across[polygon, k] >= 0
    queues, spans = table(_CHANGES, count, 0), table(_CHANGES, 2, 0)
    return Growth(across, degree, filled(count, 0), queues, spans, filled(count, 0))


@step
def _reset(growth: Growth, region: Array) -> None:
    for polygon in region:
        growth.change[polygon] = growth.degree[polygon]
    for queue in range(_CHANGES):
        growth.spans[queue, 0] = growth.spans[queue, 1] = 0


@step
def grow(growth: Growth, region: Array, seed: int, newest: bool) -> Cut:
    """Take the polygon that lengthens the cut least, again and again, and record the order.

    Breaking ties for the oldest candidate grows a round front. Breaking them for the newest follows
    a wall and then fills row by row, which finds the straight cut of a square lattice.
    """
    _reset(growth, region)
    change, queues, spans = growth.change, growth.queues, growth.spans
    count, best, wires, lowest, unseen, taken = len(region), Cut(1e9, 1), 0, _CHANGES, 0, 0
    while taken < count:
        if lowest == _CHANGES:  # the start, or another component
            polygon = region[unseen] if taken else seed
            unseen += taken > 0
        elif spans[lowest, 0] == spans[lowest, 1]:
            lowest += 1
            continue
        elif newest:
            spans[lowest, 1] -= 1
            polygon = queues[lowest, spans[lowest, 1]]
        else:
            polygon = queues[lowest, spans[lowest, 0]]
            spans[lowest, 0] += 1
        if change[polygon] == _TAKEN:
            continue
        wires += change[polygon]
        change[polygon], growth.order[taken] = _TAKEN, polygon
        taken += 1
        best = sparser(best, wires, taken, count)
        for k in range(SIDES):
            other = growth.across[polygon, k]
            if other >= 0 and change[other] != _TAKEN:
                change[other] -= 2
                queue = change[other] + SIDES
                queues[queue, spans[queue, 1]] = other
                spans[queue, 1] += 1
                lowest = min(lowest, queue)
    return best


@inlined
def sparser(best: Cut, wires: int, size: int, count: int) -> Cut:
    pairs = size * (count - size)
    if BALANCE * min(size, count - size) >= count and wires + 0.01 < best.sparsity * pairs:
        return Cut((wires + 0.01) / pairs, size)  # the offset prefers balance among empty cuts
    return best


@step
def best_prefix(growth: Growth, region: Array) -> Cut:
    """The sparsest cut of an order that is already in `growth.order`."""
    _reset(growth, region)
    best, wires = Cut(1e9, 1), 0
    for taken in range(len(region)):
        polygon = growth.order[taken]
        wires += growth.change[polygon]
        best = sparser(best, wires, taken + 1, len(region))
        for k in range(SIDES):
            if growth.across[polygon, k] >= 0:
                growth.change[growth.across[polygon, k]] -= 2
    return best
