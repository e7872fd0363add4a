"""Cuts of a region. A quick one grows one side greedily, and stops at the sparsest moment."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._graph.csr import Forest, adjacency, breadth_first, filled, find_leader, identity, table, unfilled
from ..._jit import Array, helper, inlined, step, vectorised
from ..._numerics.instructions import get, put
from .polygons import SIDES, Polygons

BALANCE = 12  # each side keeps at least a twelfth of the region
NO_CUT = 1e9  # the sparsity before any cut is found
_QUEUES = 2 * SIDES + 1  # taking a polygon changes the cut by -SIDES to SIDES
_TAKEN = 100  # in place of a change
_PREFER_BALANCE = 0.01  # added to the wires cut, so that even empty cuts differ in sparsity

_NO_DEAD_ENDS = 2 * SIDES  # above any polygon's degree, even with loops


class Growth(NamedTuple):
    across: Array  # (polygons, SIDES) neighbours within the same region, else -1
    degree: Array  # (polygons) how many those are
    change: Array  # (polygons) what taking it would add to the cut, or _TAKEN; scratch between growths
    queues: Array  # (_QUEUES * polygons) candidates by their change; each enters a queue once at most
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
    return Growth(across, degree, change, unfilled(_QUEUES * count), filled(_QUEUES, 0), filled(_QUEUES, 0), order)


@inlined
def _reset(growth: Growth, region: Array) -> None:
    for polygon in region:
        put(growth.change, polygon, get(growth.degree, polygon))
    for queue in range(_QUEUES):
        put(growth.oldest, queue, 0)
        put(growth.ends, queue, 0)


@vectorised
def grow(growth: Growth, region: Array, seed: int, newest: bool, count: int) -> Cut:
    """Take the polygon that lengthens the cut least, `count` times, and record the order.

    Breaking ties for the oldest candidate grows a round front. Breaking them for the newest follows
    a wall and then fills row by row, which finds the straight cut of a square lattice.
    """
    _reset(growth, region)
    room = len(growth.change)  # of each queue
    best = Cut(NO_CUT, 1)
    wires = 0
    taken = 0
    lowest = _QUEUES  # every queue below this one is empty
    next_component = 0
    while taken < count:
        if taken == 0:
            polygon = seed
        elif lowest == _QUEUES:
            polygon = get(region, next_component)
            next_component += 1
        elif get(growth.oldest, lowest) == get(growth.ends, lowest):
            lowest += 1
            continue
        elif newest:
            place = get(growth.ends, lowest) - 1
            put(growth.ends, lowest, place)
            polygon = get(growth.queues, lowest * room + place)
        else:
            place = get(growth.oldest, lowest)
            put(growth.oldest, lowest, place + 1)
            polygon = get(growth.queues, lowest * room + place)
        if get(growth.change, polygon) == _TAKEN:
            continue
        wires += get(growth.change, polygon)
        put(growth.change, polygon, _TAKEN)
        put(growth.order, taken, polygon)
        taken += 1
        best = _sparser(best, wires, taken, len(region))
        for k in range(SIDES):
            other = get(growth.across, SIDES * polygon + k)
            if other >= 0 and get(growth.change, other) != _TAKEN:
                change = get(growth.change, other) - 2  # their wire would now leave the cut rather than join it
                put(growth.change, other, change)
                queue = change + SIDES
                place = get(growth.ends, queue)
                put(growth.queues, queue * room + place, other)
                put(growth.ends, queue, place + 1)
                lowest = min(lowest, queue)
    return best


@inlined
def list_untaken(growth: Growth, region: Array, taken: int) -> None:
    """Complete the order of a growth that stopped early.

    The region is listed as an earlier growth swept over it, so the last polygon is again a corner.
    """
    for polygon in region:
        if get(growth.change, polygon) != _TAKEN:
            put(growth.order, taken, polygon)
            taken += 1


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


# The cut of O(sqrt n) wires that every region has, after Lipton and Tarjan.
#
# Two short breadth-first levels enclose a band of O(sqrt n) levels round the middle polygon. If the
# band is small, one of those levels is a balanced cut. If not, a fundamental cycle of a shallow tree
# over the band's corners splits it. The polygons are listed so that either cut is a prefix.


class _Links(NamedTuple):
    """The wires among some polygons."""

    pairs: Array  # (links, 2) the polygons on either side, as places in their list
    darts: Array  # (links) the wire's dart in the first of them


@helper
def order_by_cycle(growth: Growth, polygons: Polygons, region: Array, names: Array) -> None:
    """Fill `growth.order`. `names` has a -1 for every vertex, and is left so."""
    links = _links(growth, polygons, region)
    levels = breadth_first(adjacency(len(region), links.pairs), 0, _NO_DEAD_ENDS)
    first, end = _band(levels, links.pairs)
    for k in range(len(region)):
        growth.order[k] = region[levels.order[k]]
    if 2 * (end - first) < len(region):
        return
    # The new order is: inside the cycle, the rest of the band, the levels before it, the levels after it.
    band = filled(end - first, 0)
    for k in range(len(band)):
        band[k] = growth.order[first + k]
    inside_first = _inside_cycle(len(band), _cotree(polygons, band, _links(growth, polygons, band), names))
    for k in range(len(band)):
        growth.order[k] = band[inside_first[k]]
    for k in range(first):
        growth.order[len(band) + k] = region[levels.order[k]]


@helper
def _links(growth: Growth, polygons: Polygons, members: Array) -> _Links:
    place = growth.change
    for k in range(len(members)):
        place[members[k]] = k
    most = SIDES * len(members) // 2
    pairs = table(most, 2, 0)
    darts = filled(most, 0)
    count = 0
    for k in range(len(members)):
        for side in range(SIDES):
            other = growth.across[members[k], side]
            # The place of a polygon that is no member is stale, and fails the last test.
            if other >= 0 and k < place[other] < len(members) and members[place[other]] == other:
                pairs[count, 0] = k
                pairs[count, 1] = place[other]
                darts[count] = polygons.sides[members[k], side]
                count += 1
    return _Links(pairs[:count], darts[:count])


@helper
def _band(levels: Forest, pairs: Array) -> tuple[int, int]:
    """The span of `levels.order` between the nearest levels of at most sqrt(n) round the middle."""
    count = len(levels.order)
    level = filled(count, 0)
    starts = filled(count + 1, count)
    deepest = -1
    for k in range(count):
        polygon = levels.order[k]
        dart = levels.arrival[polygon]
        if dart < 0:
            level[polygon] = deepest + 1  # another component starts a new level
        else:
            level[polygon] = level[pairs[dart >> 1, dart & 1]] + 1
        if level[polygon] > deepest:
            deepest += 1
            starts[deepest] = k
    middle = level[levels.order[count // 2]]
    low = middle
    while low > 0 and starts[low + 1] - starts[low] > math.sqrt(count):
        low -= 1
    high = middle
    while high < deepest and starts[high + 1] - starts[high] > math.sqrt(count):
        high += 1
    return starts[low], starts[high + 1]


@helper
def _cotree(polygons: Polygons, band: Array, links: _Links, names: Array) -> Array:
    """The links that a breadth-first tree of the corners leaves: a spanning forest of the band.

    Removing one of them cuts the band along a cycle of that tree, which is short because the band is shallow.
    """
    corners = filled(SIDES * len(band), 0)
    count = 0
    for polygon in band:
        for side in range(SIDES):
            dart = polygons.sides[polygon, side]
            if dart >= 0 and names[polygons.tails[dart]] < 0:
                corners[count] = polygons.tails[dart]
                names[corners[count]] = count
                count += 1
    leader = _join_rim(polygons, band, links, names, count)
    edges = table(len(links.darts), 2, 0)
    for e in range(len(edges)):
        for end in range(2):
            edges[e, end] = find_leader(leader, names[polygons.tails[links.darts[e] ^ end]])
    for k in range(count):
        names[corners[k]] = -1
    for dart in breadth_first(adjacency(count, edges), 0, edges.size).arrival:
        if dart >= 0:
            links.pairs[dart >> 1, 1] = links.pairs[dart >> 1, 0]  # as a loop, the link joins nothing
    return links.pairs


@helper
def _join_rim(polygons: Polygons, band: Array, links: _Links, names: Array, corners: int) -> Array:
    """Unite the two corners of each side on the band's rim, where a cut costs nothing. Returns their leaders."""
    is_link = table(len(band), SIDES, 0)
    for e in range(len(links.darts)):
        for end in range(2):
            place = links.pairs[e, end]
            for side in range(SIDES):
                if polygons.sides[band[place], side] == links.darts[e] ^ end:
                    is_link[place, side] = 1
    leader = identity(corners)
    for place in range(len(band)):
        for side in range(SIDES):
            dart = polygons.sides[band[place], side]
            if dart >= 0 and not is_link[place, side]:
                tail = find_leader(leader, names[polygons.tails[dart]])
                leader[tail] = find_leader(leader, names[polygons.tails[dart ^ 1]])
    return leader


@helper
def _inside_cycle(count: int, cotree: Array) -> Array:
    """The band tree by tree, but first the largest subtree that holds at most half of it."""
    forest = breadth_first(adjacency(count, cotree), 0, _NO_DEAD_ENDS)
    parent = filled(count, -1)
    size = filled(count, 1)
    top = -1
    for k in range(count - 1, -1, -1):
        polygon = forest.order[k]
        dart = forest.arrival[polygon]
        if dart >= 0:
            parent[polygon] = cotree[dart >> 1, dart & 1]
            size[parent[polygon]] += size[polygon]
        if 2 * size[polygon] <= count and (top < 0 or size[polygon] > size[top]):
            top = polygon
    is_inside = filled(count, 0)
    order = filled(count, 0)
    inside = 0
    outside = 0
    for polygon in forest.order:
        if polygon == top or (parent[polygon] >= 0 and is_inside[parent[polygon]] == 1):
            is_inside[polygon] = 1
            order[inside] = polygon
            inside += 1
        else:
            order[size[top] + outside] = polygon
            outside += 1
    return order
