"""Quick cuts of a region: grow one side greedily and stop at the sparsest moment."""

from __future__ import annotations

from typing import NamedTuple

from ..._graph.csr import filled, table
from ..._jit import Array, helper, inlined, step
from .polygons import SIDES

BALANCE = 12  # each side keeps at least a twelfth of the region
NO_CUT = 1e9  # the sparsity before any cut is found
_QUEUES = 2 * SIDES + 1  # taking a polygon changes the cut by -SIDES to SIDES
_TAKEN = 100  # in place of a change
_PREFER_BALANCE = 0.01  # added to the wires cut, so that even empty cuts differ in sparsity


class Growth(NamedTuple):
    across: Array  # (polygons, SIDES) neighbours within the same region, else -1
    degree: Array  # (polygons) how many those are
    change: Array  # (polygons) what taking it would add to the cut, or _TAKEN; scratch between growths
    queues: Array  # (_QUEUES, polygons) candidates by their change; each enters a queue once at most
    oldest: Array  # (_QUEUES) where the live part of each queue starts
    ends: Array  # (_QUEUES) and where it ends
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
    change = filled(count, 0)
    order = filled(count, 0)
    return Growth(across, degree, change, table(_QUEUES, count, 0), filled(_QUEUES, 0), filled(_QUEUES, 0), order)


@inlined
def _reset(growth: Growth, region: Array) -> None:
    for polygon in region:
        growth.change[polygon] = growth.degree[polygon]
    for queue in range(_QUEUES):
        growth.oldest[queue] = 0
        growth.ends[queue] = 0


@step
def grow(growth: Growth, region: Array, seed: int, newest: bool) -> Cut:
    """Take the polygon that lengthens the cut least, again and again, and record the order.

    Breaking ties for the oldest candidate grows a round front. Breaking them for the newest follows
    a wall and then fills row by row, which finds the straight cut of a square lattice.
    """
    _reset(growth, region)
    best = Cut(NO_CUT, 1)
    wires = 0
    taken = 0
    lowest = _QUEUES  # every queue below this one is empty
    next_component = 0
    while taken < len(region):
        if taken == 0:
            polygon = seed
        elif lowest == _QUEUES:
            polygon = region[next_component]
            next_component += 1
        elif growth.oldest[lowest] == growth.ends[lowest]:
            lowest += 1
            continue
        elif newest:
            growth.ends[lowest] -= 1
            polygon = growth.queues[lowest, growth.ends[lowest]]
        else:
            polygon = growth.queues[lowest, growth.oldest[lowest]]
            growth.oldest[lowest] += 1
        if growth.change[polygon] == _TAKEN:
            continue
        wires += growth.change[polygon]
        growth.change[polygon] = _TAKEN
        growth.order[taken] = polygon
        taken += 1
        best = _sparser(best, wires, taken, len(region))
        for k in range(SIDES):
            other = growth.across[polygon, k]
            if other >= 0 and growth.change[other] != _TAKEN:
                growth.change[other] -= 2  # their wire would now leave the cut rather than join it
                queue = growth.change[other] + SIDES
                growth.queues[queue, growth.ends[queue]] = other
                growth.ends[queue] += 1
                lowest = min(lowest, queue)
    return best


@inlined
def _sparser(best: Cut, wires: int, size: int, count: int) -> Cut:
    pairs = size * (count - size)
    is_balanced = BALANCE * min(size, count - size) >= count
    if is_balanced and wires + _PREFER_BALANCE < best.sparsity * pairs:
        return Cut((wires + _PREFER_BALANCE) / pairs, size)
    return best


@step
def best_prefix(growth: Growth, region: Array) -> Cut:
    """The sparsest cut of an order that is already in `growth.order`."""
    _reset(growth, region)
    best = Cut(NO_CUT, 1)
    wires = 0
    for taken in range(len(region)):
        polygon = growth.order[taken]
        wires += growth.change[polygon]
        best = _sparser(best, wires, taken + 1, len(region))
        for k in range(SIDES):
            if growth.across[polygon, k] >= 0:
                growth.change[growth.across[polygon, k]] -= 2
    return best
