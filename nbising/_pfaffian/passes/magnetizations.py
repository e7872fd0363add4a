"""The mean of each spin, and of products of three, times the spin of a source vertex. The pinned vertex is +1.

Two spins differ if an odd number of walls cross a string of wires between them. Twisting the string's wires, so
that a wall there counts -1, turns Z into Z times the mean of their product. The string starts at the source and
grows as the tree of regions is descended, and only the states that it passes through are redone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._graph.csr import filled, group
from ..._jit import Array, Record, helper, inlined, step
from ..._numerics.scalars import Wide, ratio
from ..analysis.polygons import SIDES, neighbours_across
from ..analysis.regions import KEPT, REUSED, Analysis, second_child
from ..arithmetic import add, clear, multiply, read
from ..arithmetic.weights import weight_exponent, write_weight
from ..states.merge import NONE_KNOWN, join, merge
from ..states.workspace import TERM, State, Workspace, after, nothing, spare, state_at, stored
from .twists import apply_twist

TRIPLE_EDGE = 3  # the column of a triple that holds the edge between its last two vertices
NO_READER = -1

STEPS = 6  # that a polygon adds to the progress, next to 1 on the way up
_DEEPEST = 256  # a child has at most 11/12 of its parent's polygons, and (12/11)**256 is beyond any graph's
# A step down adds at most three wires for each polygon of a region, and usually far fewer. `_extend` checks.
_STRING_PER_POLYGON = 64
_LEAST_STRING = 4096
_UNSEEN = -1

# One region on the way down.
_LEVEL = np.dtype(
    [
        ("region", np.int64),
        ("polygon", np.int64),  # one of the region's, at which the string ends
        ("vertex", np.int64),  # the corner of that polygon at which it ends
        ("length", np.int64),  # of the string
        ("base", np.int64),  # the deepest earlier level whose outside that string has left as it was
        ("at", np.int64),  # the region's outside under that string, as a `State`
        ("codes", np.int64),
        ("size", np.int64),
    ]
)


# Choosing the polygons at which `magnetizations` reads each spin, so that it need not visit the others.


class Readers(NamedTuple):
    of_vertices: Array  # (vertices) the polygon that reads it
    of_triples: Array  # (triples) likewise, or NO_READER if the three lie on no polygon
    before: Array  # (polygons + 1) how many earlier polygons read anything
    edge_starts: Array  # the triples on edge e are by_edge[edge_starts[e] : edge_starts[e + 1]]
    by_edge: Array


@inlined
def place_of(row: Array, value: int) -> int:
    """Where a value stands among a polygon's corners or neighbours, or -1."""
    for k in range(SIDES):
        if row[k] == value:
            return k
    return -1


@helper
def choose_readers(analysis: Analysis, triples: Array) -> Readers:
    polygons = len(analysis.ends)
    edge_of_triple = filled(len(triples), 0)
    for t in range(len(triples)):
        edge_of_triple[t] = triples[t, TRIPLE_EDGE]
    edge_starts, by_edge = group(edge_of_triple, len(analysis.edge))
    before = filled(polygons + 1, 0)
    readers = Readers(
        filled(len(analysis.tree), NO_READER), filled(len(triples), NO_READER), before, edge_starts, by_edge
    )
    # A greedy cover: first the polygons with four unread corners, then those with three, and so on.
    for least in range(SIDES, 0, -1):
        for polygon in range(polygons):
            unread = 0
            for vertex in analysis.corners[polygon]:
                unread += vertex >= 0 and readers.of_vertices[vertex] == NO_READER
            if unread < least:
                continue
            before[polygon + 1] = 1
            for vertex in analysis.corners[polygon]:
                if vertex >= 0 and readers.of_vertices[vertex] == NO_READER:
                    readers.of_vertices[vertex] = polygon
    for polygon in range(polygons):
        for end in analysis.ends[polygon]:
            if end < 0 or analysis.edge[end >> 1] < 0:
                continue
            edge = analysis.edge[end >> 1]
            for t in by_edge[edge_starts[edge] : edge_starts[edge + 1]]:
                if readers.of_triples[t] == NO_READER and place_of(analysis.corners[polygon], triples[t, 0]) >= 0:
                    readers.of_triples[t] = polygon
                    before[polygon + 1] = 1
    for polygon in range(polygons):
        before[polygon + 1] += before[polygon]
    return readers


class _Walk(NamedTuple):
    levels: Array  # _LEVEL
    string: Array  # the wires that were twisted on the way down, in order
    across: Array  # (polygons, SIDES) neighbours
    seen: Array  # (polygons) the region towards which a search last reached it
    toward: Array  # (polygons) the side that leads there
    queue: Array  # (polygons)
    scheme: Array  # (regions) where `_twisted_state` left each state


@helper
def odd_moments(work: Workspace, analysis: Analysis, source: int, triples: Array, moments: Array) -> None:
    """Fill `moments` with the vertices' means and then the triples'. A triple is three vertices and an edge."""
    polygons = len(analysis.ends)
    walk = _Walk(
        np.empty(_DEEPEST, _LEVEL),
        np.empty(_STRING_PER_POLYGON * polygons + _LEAST_STRING, np.int32),
        neighbours_across(analysis.ends, 2 * len(analysis.edge)),
        filled(polygons, _UNSEEN),
        filled(polygons, 0),
        filled(polygons, 0),
        filled(len(analysis.regions), KEPT),
    )
    readers = choose_readers(analysis, triples)
    # A twisted weight may rightly vanish, and needs no relative accuracy, so its pivots are not counted.
    # The correlations' pass vouches for it instead: it makes the same outsides without twists, and always follows.
    diagnostics = work.diagnostics[0]
    smallest = diagnostics.smallest
    vanished = diagnostics.vanished
    clear(work.numbers, work.areas.totals, len(analysis.tree) + len(triples))
    for twist in range(1 << analysis.shapes[0].strings):
        apply_twist(work, analysis, twist)
        _walk_down(work, analysis, walk, readers, source, triples)
        _add_loose_triples(work, analysis, walk, readers, source, triples)
        work.control[0].done += (STEPS * polygons) >> analysis.shapes[0].strings
    diagnostics.smallest = smallest
    diagnostics.vanished = vanished
    whole = read(work.numbers, work.areas.whole)
    vertices = len(moments) - len(triples)  # the copies of vertex 0 come after these
    for k in range(len(moments)):
        total = k if k < vertices else k - vertices + len(analysis.tree)
        moments[k] = ratio(read(work.numbers, work.areas.totals + total), whole)


@step
def _walk_down(work: Workspace, analysis: Analysis, walk: _Walk, readers: Readers, source: int, triples: Array) -> None:
    """Visit the regions that hold a reader, in preorder. Leaves `work.twisted` as it was."""
    root = walk.levels[0]
    root.region = 0
    root.polygon = readers.of_vertices[source]
    root.vertex = source
    root.length = 0
    root.base = 0
    root.at = work.areas.path
    root.codes = work.code_areas.path
    root.size = 0
    write_weight(work.numbers, root.at, Wide(1.0, 0.0))
    for polygon in range(len(walk.seen)):
        walk.seen[polygon] = _UNSEEN
    depth = 0
    r = 1
    while r < len(analysis.regions) and not work.control[0].stop:
        region = analysis.regions[r]
        if readers.before[region.polygon + region.size] == readers.before[region.polygon]:
            r += 2 * region.size - 1  # past its whole subtree
            continue
        while not _holds(analysis.regions[walk.levels[depth].region], region.polygon):
            _retreat(work, walk, depth)
            depth -= 1
        depth += 1
        _descend(work, analysis, walk, depth, r)
        if region.size == 1:
            _read_polygon(work, analysis, walk.levels[depth], readers, triples)
        r += 1
    for level in range(depth, 0, -1):
        _retreat(work, walk, level)


@inlined
def _holds(region: Record, polygon: int) -> bool:
    return region.polygon <= polygon < region.polygon + region.size


@inlined
def _outside(level: Record) -> State:
    return state_at(level.at, level.codes, level.size)


@inlined
def _retreat(work: Workspace, walk: _Walk, depth: int) -> None:
    """Take back the part of the string that was added at this depth."""
    for k in range(walk.levels[depth - 1].length, walk.levels[depth].length):
        work.twisted[walk.string[k]] ^= 1


@step
def _descend(work: Workspace, analysis: Analysis, walk: _Walk, depth: int, r: int) -> None:
    """Lead the string to region r, within the smallest region that allows it, and find r's outside."""
    parent = walk.levels[depth - 1]
    level = walk.levels[depth]
    level.region = r
    level.polygon = parent.polygon
    level.vertex = parent.vertex
    level.length = parent.length
    top = depth - 1
    if not _holds(analysis.regions[r], level.polygon):
        while not _search(walk, analysis.regions, r, walk.levels[top].region, level.polygon):
            top = walk.levels[top].base  # the string has since changed the outsides of the levels between
        _extend(work, analysis, walk, level)
    level.base = top
    # The new wires all have an end in the region at `top`, so its outside still holds. Those below it are redone.
    outside = _outside(walk.levels[top])
    for d in range(top, depth):
        above = walk.levels[d].region
        sibling = above + 1
        if sibling == walk.levels[d + 1].region:
            sibling = second_child(analysis.regions, above)
        to = after(_outside(parent)) if d == depth - 1 else spare(work)
        outside = join(work, outside, _twisted_state(work, analysis, walk.scheme, sibling), to)
    level.at = outside.at
    level.codes = outside.codes
    level.size = outside.size


@step
def _search(walk: _Walk, regions: Array, goal: int, within: int, start: int) -> bool:
    """Whether a way leads from the polygon `start` to one region within another. Fills `walk.toward` if so."""
    found = 0
    for polygon in range(regions[goal].polygon, regions[goal].polygon + regions[goal].size):
        walk.queue[found] = polygon
        walk.seen[polygon] = goal
        found += 1
    done = 0
    while done < found and walk.seen[start] != goal:
        polygon = walk.queue[done]
        done += 1
        for other in walk.across[polygon]:
            if _holds(regions[within], other) and walk.seen[other] != goal:
                walk.seen[other] = goal
                walk.toward[other] = place_of(walk.across[other], polygon)
                walk.queue[found] = other
                found += 1
    if walk.seen[start] == goal:
        return True
    for k in range(found):
        walk.seen[walk.queue[k]] = _UNSEEN
    return False


@inlined
def _extend(work: Workspace, analysis: Analysis, walk: _Walk, level: Record) -> None:
    """Follow `walk.toward`. In each polygon, the string runs along the sides to a corner shared with the next."""
    while not _holds(analysis.regions[level.region], level.polygon):
        here = place_of(analysis.corners[level.polygon], level.vertex)
        side = walk.toward[level.polygon]
        for k in range(min(here, side), max(here, side)):
            if level.length == len(walk.string):
                raise MemoryError("the string to a spin outgrew its room")
            wire = analysis.ends[level.polygon, k] >> 1
            walk.string[level.length] = wire
            work.twisted[wire] ^= 1
            level.length += 1
        level.vertex = analysis.corners[level.polygon, side]
        level.polygon = walk.across[level.polygon, side]


@step
def _twisted_state(work: Workspace, analysis: Analysis, scheme: Array, top: int) -> State:
    """The state of a region under the current twists. Only the regions with a twisted wire inside are redone."""
    regions = analysis.regions
    for r in range(top + 2 * regions[top].size - 2, top - 1, -1):
        scheme[r] = KEPT
        if regions[r].size == 1:
            continue
        first = r + 1
        second = second_child(regions, r)
        has_changed = scheme[first] == REUSED or scheme[second] == REUSED
        for wire in range(regions[r].wire, regions[first].wire):
            has_changed |= work.twisted[wire] != 0
        if has_changed:
            a = stored(work, regions[first], scheme[first])
            b = stored(work, regions[second], scheme[second])
            merge(work, a, b, stored(work, regions[r], REUSED), NONE_KNOWN, len(analysis.strings))
            scheme[r] = REUSED
    return stored(work, regions[top], scheme[top])


@step
def _read_polygon(work: Workspace, analysis: Analysis, level: Record, readers: Readers, triples: Array) -> None:
    corners = analysis.corners[level.polygon]
    for k in range(analysis.regions[level.region].boundary):
        if readers.of_vertices[corners[k]] == level.polygon and place_of(corners, corners[k]) == k:
            _add_total(work, analysis, corners[k], _close(work, analysis, level, k, 0))
        edge = analysis.edge[analysis.ends[level.polygon, k] >> 1]
        if edge < 0:
            continue
        for t in readers.by_edge[readers.edge_starts[edge] : readers.edge_starts[edge + 1]]:
            if readers.of_triples[t] == level.polygon:
                closed = _close(work, analysis, level, place_of(corners, triples[t, 0]), 1 << k)
                _add_total(work, analysis, len(analysis.tree) + t, closed)


@step
def _close(work: Workspace, analysis: Analysis, level: Record, corner: int, sides: int) -> State:
    """Z times the mean of the spin at a corner, and of the spins at both ends of `sides`, which are bits."""
    inside = stored(work, analysis.regions[level.region], KEPT)
    here = place_of(analysis.corners[level.polygon], level.vertex)
    sides ^= ((1 << corner) - 1) ^ ((1 << here) - 1)  # the sides between the string's end and the corner
    _toggle_sides(work, analysis, level.polygon, sides)
    closed = join(work, _outside(level), inside, spare(work))
    _toggle_sides(work, analysis, level.polygon, sides)
    return closed


@inlined
def _toggle_sides(work: Workspace, analysis: Analysis, polygon: int, sides: int) -> None:
    k = 0
    while sides >> k:
        work.twisted[analysis.ends[polygon, k] >> 1] ^= (sides >> k) & 1
        k += 1


@step
def _add_total(work: Workspace, analysis: Analysis, total: int, closed: State) -> None:
    """Add a twisted sum to a total, over 2**(strings + the exponent of Z)."""
    numbers = work.numbers
    term = work.areas.scratch + TERM
    exponent = weight_exponent(numbers, closed.at) - weight_exponent(numbers, work.areas.whole)
    multiply(numbers, term, closed.at, work.areas.unit, 1.0, exponent - analysis.shapes[0].strings)
    add(numbers, work.areas.totals + total, term, 1.0)


@helper
def _add_loose_triples(
    work: Workspace, analysis: Analysis, walk: _Walk, readers: Readers, source: int, triples: Array
) -> None:
    """A triple that lies on no polygon takes a string of its own, along the spanning tree."""
    row_of = filled(len(analysis.tree), 0)
    for row in range(len(analysis.tree)):
        row_of[analysis.tree[row].vertex] = row
    wire_of = filled(len(analysis.edge), 0)
    for wire in range(len(analysis.edge)):
        if analysis.edge[wire] >= 0:
            wire_of[analysis.edge[wire]] = wire
    for t in range(len(triples)):
        if readers.of_triples[t] != NO_READER:
            continue
        wire = wire_of[triples[t, TRIPLE_EDGE]]
        _toggle_triple(work, analysis, row_of, source, triples[t, 0], wire)
        closed = join(work, _twisted_state(work, analysis, walk.scheme, 0), nothing(work), spare(work))
        _add_total(work, analysis, len(analysis.tree) + t, closed)
        _toggle_triple(work, analysis, row_of, source, triples[t, 0], wire)


@step
def _toggle_triple(work: Workspace, analysis: Analysis, row_of: Array, source: int, vertex: int, wire: int) -> None:
    """Twist a wire, and the way between two vertices. Where their ways to the root overlap, they cancel."""
    work.twisted[wire] ^= 1
    for row in (row_of[source], row_of[vertex]):
        while row:
            work.twisted[analysis.tree[row].wire] ^= 1
            row = row_of[analysis.tree[row].parent]
