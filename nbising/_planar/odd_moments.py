"""Magnetizations, and products of three spins, with vertex 0 pinned.

A spin is -1 if an odd number of walls cross a string of edges from vertex 0 to it. Twisting the
string's wires, so that a wall there counts -1, turns Z into Z times the spin's mean. The string
grows as the tree of regions is descended, and only the states that it passes through are redone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import filled, group, inverse
from .._jit import Array, Record, helper, inlined, kernel, step
from .._numerics.scalars import Wide, ratio
from .layout import KEPT, REUSED, State, Workspace, after, spare, state_at, store_weight, stored
from .merge import merge
from .mesh import SIDES, neighbours_across
from .regions import Mesh, second_child

_DEEPEST = 256  # above the depth of any dissection with `growth.BALANCE`
_UNKNOWN = 2.0
# One region on the way down: its outside, twisted by a string that ends at a corner of one of its polygons.
_LEVEL = np.dtype(
    [(name, np.int64) for name in ("region", "polygon", "vertex", "length", "at", "codes", "size")]
    + [("mantissa", np.float64), ("exponent", np.float64)]
)


class _Walk(NamedTuple):
    across: Array  # (polygons, SIDES) neighbours
    seen: Array  # (polygons) the search that last reached it
    toward: Array  # (polygons) the side that leads towards that search's goal
    queue: Array  # (polygons)
    string: Array  # the twisted wires, in order
    scheme: Array  # (regions) where `_twisted` left each state
    levels: Array  # _LEVEL


@kernel
def odd_moments(work: Workspace, mesh: Mesh, triples: Array, means: Array, products: Array) -> None:
    """Fill each vertex's mean and each triple's. A triple is three vertices and the last two's edge."""
    count, regions, smallest = len(mesh.ends), mesh.regions, work.gauge[0].smallest
    across, string = neighbours_across(mesh.ends, 2 * len(mesh.edge)), np.empty(64 * count + 4096, np.int32)
    levels = np.empty(_DEEPEST, _LEVEL)
    walk = _Walk(across, filled(count, -1), filled(count, 0), filled(count, 0), string, filled(2 * count, 0), levels)
    by_edge = group(triples[:, 3].copy(), len(mesh.edge))
    means.fill(_UNKNOWN)
    products.fill(_UNKNOWN)
    _start(work, mesh, levels[0])
    depth = 0
    for r in range(1, len(regions)):
        if work.control[0].stop:
            return
        while r >= levels[depth].region + 2 * regions[levels[depth].region].size - 1:
            depth = _retreat(work.marks, walk, depth)
        depth += 1
        _descend(work, mesh, walk, depth, r)
        if regions[r].size == 1:
            _read_polygon(work, mesh, levels[depth], triples, by_edge, means, products)
            work.control[0].done += 6
    while depth:
        depth = _retreat(work.marks, walk, depth)
    _loose_triples(work, mesh, walk, triples, products)
    work.gauge[0].smallest = smallest  # a twisted weight may rightly vanish, and needs no relative accuracy


@step
def _start(work: Workspace, mesh: Mesh, level: Record) -> None:
    level.region = level.vertex = level.length = level.size = level.polygon = 0
    level.at, level.codes, level.mantissa, level.exponent = (work.number_areas.path, work.code_areas.path, 1.0, 0.0)
    while _corner(mesh.corners[level.polygon], 0) < 0:
        level.polygon += 1


@inlined
def _outside(level: Record) -> State:
    return state_at(level.at, level.codes, level.size, Wide(level.mantissa, level.exponent))


@step
def _retreat(marks: Array, walk: _Walk, depth: int) -> int:
    for k in range(walk.levels[depth - 1].length, walk.levels[depth].length):
        marks[walk.string[k]] ^= 1
    return depth - 1


@inlined
def _corner(corners: Array, vertex: int) -> int:
    for k in range(SIDES):
        if corners[k] == vertex:
            return k
    return -1


@step
def _descend(work: Workspace, mesh: Mesh, walk: _Walk, depth: int, r: int) -> None:
    """Lead the string to region r, within the smallest region that allows it, and find r's outside."""
    level, parent, top = walk.levels[depth], walk.levels[depth - 1], depth - 1
    level.region, level.polygon, level.vertex, level.length = r, parent.polygon, parent.vertex, parent.length
    if not _holds(mesh.regions[r], level.polygon):
        while not _search(walk, mesh.regions[r], mesh.regions[walk.levels[top].region], level.polygon, r):
            top -= 1
        _extend(work.marks, mesh, walk, level)
    state = _outside(walk.levels[top])
    for d in range(top, depth):
        above, child = walk.levels[d].region, walk.levels[d + 1].region
        sibling = second_child(mesh.regions, above) if child == above + 1 else above + 1
        to = after(_outside(parent)) if d == depth - 1 else spare(work)
        state = merge(work, state, _twisted(work, mesh.regions, walk.scheme, sibling), to, 0, 0)
    level.at, level.codes, level.size = state.at, state.codes, state.size
    level.mantissa, level.exponent = state.weight


@inlined
def _holds(region: Record, polygon: int) -> bool:
    return region.polygon <= polygon < region.polygon + region.size


@step
def _search(walk: _Walk, goal: Record, within: Record, start: int, stamp: int) -> bool:
    """Search outwards from the goal's polygons until `start` is reached."""
    found, done = goal.size + 0, 0
    for k in range(found):
        walk.queue[k], walk.seen[goal.polygon + k] = goal.polygon + k, stamp
    while done < found and walk.seen[start] != stamp:
        polygon = walk.queue[done]
        done += 1
        for other in walk.across[polygon]:
            if _holds(within, other) and walk.seen[other] != stamp:
                walk.seen[other], walk.toward[other] = stamp, _corner(walk.across[other], polygon)
                walk.queue[found] = other
                found += 1
    if walk.seen[start] == stamp:
        return True
    for k in range(found):
        walk.seen[walk.queue[k]] = -1
    return False


@step
def _extend(marks: Array, mesh: Mesh, walk: _Walk, level: Record) -> None:
    while not _holds(mesh.regions[level.region], level.polygon):
        corners, side = mesh.corners[level.polygon], walk.toward[level.polygon]
        here = _corner(corners, level.vertex)
        for k in range(min(here, side), max(here, side)):
            if level.length == len(walk.string):
                raise MemoryError("the string to a spin outgrew its room")
            walk.string[level.length] = wire = mesh.ends[level.polygon, k] >> 1
            marks[wire] ^= 1
            level.length += 1
        level.vertex, level.polygon = corners[side], walk.across[level.polygon, side]


@step
def _twisted(work: Workspace, regions: Array, scheme: Array, top: int) -> State:
    """The state of a region under the current twists."""
    for r in range(top + 2 * regions[top].size - 2, top - 1, -1):
        scheme[r] = KEPT
        if regions[r].size == 1:
            continue
        a, b = r + 1, second_child(regions, r)
        changed = scheme[a] == REUSED or scheme[b] == REUSED
        for wire in range(regions[r].wire, regions[a].wire):
            changed |= work.marks[wire] != 0
        if changed:
            first, second = stored(work, regions, a, scheme[a]), stored(work, regions, b, scheme[b])
            state = merge(work, first, second, stored(work, regions, r, REUSED), 0, 0)
            store_weight(work, r, REUSED, state.weight)
            scheme[r] = REUSED
    return stored(work, regions, top, scheme[top])


@step
def _read_polygon(
    work: Workspace,
    mesh: Mesh,
    level: Record,
    triples: Array,
    by_edge: tuple[Array, Array],
    means: Array,
    products: Array,
) -> None:
    corners, ends = mesh.corners[level.polygon], mesh.ends[level.polygon]
    for k in range(mesh.regions[level.region].boundary):
        if means[corners[k]] == _UNKNOWN:
            means[corners[k]] = _closed(work, mesh, level, k, 0)
        edge = mesh.edge[ends[k] >> 1]
        for t in by_edge[1][by_edge[0][edge] : by_edge[0][edge + 1]] if edge >= 0 else by_edge[1][:0]:
            if _corner(corners, triples[t, 0]) >= 0:
                products[t] = _closed(work, mesh, level, _corner(corners, triples[t, 0]), 1 << k)


@step
def _closed(work: Workspace, mesh: Mesh, level: Record, corner: int, sides: int) -> float:
    """The mean of the spin at a corner, times the spins at both ends of `sides`, which are bits."""
    ends, inside = mesh.ends[level.polygon], stored(work, mesh.regions, level.region, KEPT)
    sides ^= (1 << corner) - 1 ^ (1 << _corner(mesh.corners[level.polygon], level.vertex)) - 1
    for k in range(inside.size):
        work.marks[ends[k] >> 1] ^= sides >> k & 1
    weight = merge(work, _outside(level), inside, spare(work), 0, 0).weight
    for k in range(inside.size):
        work.marks[ends[k] >> 1] ^= sides >> k & 1
    return ratio(weight, stored(work, mesh.regions, 0, KEPT).weight)


@helper
def _loose_triples(work: Workspace, mesh: Mesh, walk: _Walk, triples: Array, products: Array) -> None:
    """A triple that is not a face takes a string of its own, along the spanning tree."""
    row_of, wire_of = inverse(mesh.tree[:, 0].copy()), filled(len(mesh.edge) + 1, 0)
    for wire in range(len(mesh.edge)):
        wire_of[mesh.edge[wire]] = wire
    for t in range(len(triples)):
        if products[t] == _UNKNOWN:
            work.marks[wire_of[triples[t, 3]]] = 1
            row = row_of[triples[t, 0]]
            while row:
                work.marks[mesh.tree[row, 2]] ^= 1
                row = row_of[mesh.tree[row, 1]]
            weight = _twisted(work, mesh.regions, walk.scheme, 0).weight
            products[t] = ratio(weight, stored(work, mesh.regions, 0, KEPT).weight)
            work.marks.fill(0)
