"""The cut of O(sqrt n) wires that every region has, after Lipton and Tarjan.

Two short breadth-first levels enclose a band of O(sqrt n) levels round the middle polygon. If the
band is small, one of those levels is a balanced cut. If not, a fundamental cycle of a shallow tree
over the band's corners splits it. The polygons are listed so that either cut is a prefix.
"""

from __future__ import annotations

from .._graph.csr import Forest, adjacency, breadth_first, filled, find_leader, table
from .._jit import Array, helper, step
from .growth import Growth
from .mesh import SIDES, Polygons


@helper
def order_by_cycle(growth: Growth, polygons: Polygons, region: Array, names: Array) -> None:
    """Fill `growth.order`. `names` has a -1 for every vertex, and is left so."""
    links, darts = _links(growth, polygons, region)
    levels = breadth_first(adjacency(len(region), links), 0, 2 * SIDES)
    first, end = _band(levels, links)
    for k in range(len(region)):
        growth.order[k] = region[levels.order[k]]
    if 2 * (end - first) < len(region):
        return
    band = growth.order[first:end].copy()
    links, darts = _links(growth, polygons, band)
    inside = _inside_cycle(len(band), _cotree(polygons, band, links, darts, names))
    for k in range(first):
        growth.order[len(band) + k] = region[levels.order[k]]
    for k in range(len(band)):
        growth.order[k] = band[inside[k]]


@helper
def _links(growth: Growth, polygons: Polygons, members: Array) -> tuple[Array, Array]:
    """The wires between members, as pairs of places in `members`, and a dart of each."""
    place = growth.change
    for k in range(len(members)):
        place[members[k]] = k
    links, darts, count = table(2 * len(members), 2, 0), filled(2 * len(members), 0), 0
    for k in range(len(members)):
        for side in range(SIDES):
            other = growth.across[members[k], side]
            if other >= 0 and k < place[other] < len(members) and members[place[other]] == other:
                links[count, 0], links[count, 1] = k, place[other]
                darts[count] = polygons.sides[members[k], side]
                count += 1
    return links[:count], darts[:count]


@helper
def _band(levels: Forest, links: Array) -> tuple[int, int]:
    """The span of `levels.order` between the nearest levels of at most sqrt(n) round the middle."""
    count = len(levels.order)
    level, starts, deepest = filled(count, 0), filled(count + 1, count), -1
    for k in range(count):
        dart = levels.arrival[levels.order[k]]
        level[levels.order[k]] = deepest + 1 if dart < 0 else level[links[dart >> 1, dart & 1]] + 1
        if level[levels.order[k]] > deepest:
            deepest += 1
            starts[deepest] = k
    low = high = level[levels.order[count // 2]]
    while low > 0 and (starts[low + 1] - starts[low]) ** 2 > count:
        low -= 1
    while high < deepest and (starts[high + 1] - starts[high]) ** 2 > count:
        high += 1
    return starts[low], starts[high + 1]


@helper
def _cotree(polygons: Polygons, band: Array, links: Array, darts: Array, names: Array) -> Array:
    """The links that a breadth-first tree of the corners leaves: a spanning forest of the band."""
    corners, count = filled(SIDES * len(band), 0), 0
    leader, linked = filled(len(corners), 0), filled(len(corners), 0)
    for polygon in band:
        for dart in polygons.sides[polygon]:
            if dart >= 0 and names[polygons.tails[dart]] < 0:
                corners[count], leader[count], names[polygons.tails[dart]] = (polygons.tails[dart], count, count)
                count += 1
    _join_rim(polygons, band, links, darts, names, leader, linked)
    edges = table(len(darts), 2, 0)
    for e in range(len(darts)):
        for end in range(2):
            edges[e, end] = find_leader(leader, names[polygons.tails[darts[e] ^ end]])
    for k in range(count):
        names[corners[k]] = -1
    for dart in breadth_first(adjacency(count, edges), 0, edges.size).arrival:
        if dart >= 0:
            links[dart >> 1, 1] = links[dart >> 1, 0]  # a loop joins nothing
    return links


@step
def _join_rim(
    polygons: Polygons, band: Array, links: Array, darts: Array, names: Array, leader: Array, linked: Array
) -> None:
    """Unite the two corners of each side on the band's rim, where a cut costs nothing."""
    for e in range(len(links)):
        for end in range(2):
            for side in range(SIDES):
                if polygons.sides[band[links[e, end]], side] == darts[e] ^ end:
                    linked[SIDES * links[e, end] + side] = 1
    for k in range(SIDES * len(band)):
        dart = polygons.sides[band[k // SIDES], k % SIDES]
        if dart >= 0 and not linked[k]:
            leader[find_leader(leader, names[polygons.tails[dart]])] = find_leader(
                leader, names[polygons.tails[dart ^ 1]]
            )


@helper
def _inside_cycle(count: int, cotree: Array) -> Array:
    """The band tree by tree, but first the largest subtree that holds at most half of it."""
    forest = breadth_first(adjacency(count, cotree), 0, 2 * SIDES)
    parent, size, top = filled(count, -1), filled(count, 1), -1
    for k in range(count - 1, -1, -1):
        v = forest.order[k]
        if forest.arrival[v] >= 0:
            parent[v] = cotree[forest.arrival[v] >> 1, forest.arrival[v] & 1]
            size[parent[v]] += size[v]
        if 2 * size[v] <= count and (top < 0 or size[v] > size[top]):
            top = v
    inside, order, front, back = filled(count, 0), filled(count, 0), 0, size[top] + 0
    for v in forest.order:
        inside[v] = v == top or (parent[v] >= 0 and inside[parent[v]] == 1)
        order[front if inside[v] else back] = v
        front, back = front + inside[v], back + 1 - inside[v]
    return order
