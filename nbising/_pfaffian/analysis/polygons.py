"""From an embedding to polygons of at most four sides with a Kasteleyn orientation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._graph.csr import Forest, adjacency, breadth_first, filled, find_leader, group, identity, table, unfilled
from ..._jit import Array, Record, helper, inlined, step

SIDES = 4
_COUNTS = np.dtype([("polygons", np.int64), ("darts", np.int64)])


class Polygons(NamedTuple):
    """The graph's own edges are the first wires. The others are chords of zero coupling."""

    sides: Array  # (polygons, SIDES) darts in order round the polygon, then -1
    tails: Array  # (2 wires) the vertex that a dart leaves


@inlined
def _add_chord(polygons: Polygons, counts: Record, tail: int, head: int) -> int:
    """A new wire of zero coupling. Returns its dart from `tail`."""
    dart = counts.darts
    polygons.tails[dart] = tail
    polygons.tails[dart + 1] = head
    counts.darts += 2
    return dart


@inlined
def _close_polygon(polygons: Polygons, counts: Record, sides: int) -> None:
    for side in range(sides, SIDES):
        polygons.sides[counts.polygons, side] = -1
    counts.polygons += 1


@step
def _add_face(polygons: Polygons, counts: Record, walk: Array, length: int) -> None:
    """Cut a face into a fan of quadrilaterals, whose dual is a path that offers no short cuts."""
    side = 0
    for k in range(length):
        if side == SIDES - 1 and k < length - 1:
            # Close this polygon with a chord back to the face's first corner, and open the next with its twin.
            chord = _add_chord(polygons, counts, polygons.tails[walk[k]], polygons.tails[walk[0]])
            polygons.sides[counts.polygons, side] = chord
            _close_polygon(polygons, counts, SIDES)
            polygons.sides[counts.polygons, 0] = chord ^ 1
            side = 1
        polygons.sides[counts.polygons, side] = walk[k]
        side += 1
    _close_polygon(polygons, counts, side)


@helper
def cut_faces(edges: Array, following: Array) -> Polygons:
    """The polygons of a connected embedded graph. No polygon holds both ends of a wire."""
    darts = len(following)
    # Each dart gives rise to one polygon at most, and to one chord at most, which has two darts.
    polygons = Polygons(np.empty((darts, SIDES), np.int32), unfilled(3 * darts))
    counts_array = np.empty(1, _COUNTS)
    counts = counts_array[0]
    counts.polygons = 0
    counts.darts = darts
    for dart in range(darts):
        polygons.tails[dart] = edges[dart >> 1, dart & 1]
    face = filled(darts, -1)  # named by its first dart
    walk = unfilled(darts)
    for start in range(darts):
        dart = start
        length = 0
        while face[dart] < 0:
            face[dart] = start
            walk[length] = dart
            if face[dart ^ 1] == start:
                # The face meets itself here, as at a bridge. Double the edge, with a two-sided polygon between.
                chord = _add_chord(polygons, counts, polygons.tails[dart], polygons.tails[dart ^ 1])
                walk[length] = chord
                polygons.sides[counts.polygons, 0] = dart
                polygons.sides[counts.polygons, 1] = chord ^ 1
                _close_polygon(polygons, counts, 2)
            dart = following[dart ^ 1]
            length += 1
        if length:
            _add_face(polygons, counts, walk, length)
    # Read by field, since a record would outlive its array here.
    return Polygons(polygons.sides[: counts_array["polygons"][0]], polygons.tails[: counts_array["darts"][0]])


@helper
def orient(polygons: Polygons, tree: Forest) -> Array:
    """For each wire, whether its odd dart is its first end.

    A wall round one vertex counts positively if the polygons that start there and the second ends that leave it
    are odd in number. Turning a tree edge changes that parity at both its ends, so going from the leaves inwards
    settles every vertex but the root, which Euler's formula settles.
    """
    parity = filled(len(tree.order), 0)
    turned = filled(len(polygons.tails) // 2, 0)
    for polygon in range(len(polygons.sides)):
        parity[polygons.tails[polygons.sides[polygon, 0]]] ^= 1
    for wire in range(len(turned)):
        parity[polygons.tails[2 * wire + 1]] ^= 1
    for k in range(len(tree.order) - 1, 0, -1):
        vertex = tree.order[k]
        if parity[vertex] == 0:
            from_parent = tree.arrival[vertex]
            turned[from_parent >> 1] = 1
            parity[polygons.tails[from_parent]] ^= 1
    return turned


@helper
def holders(sides: Array, darts: int) -> Array:
    """The polygon that has each dart as a side. `sides` holds darts, or wire ends, which also pair up by `^ 1`."""
    holder = filled(darts, 0)
    for polygon in range(len(sides)):
        for k in range(SIDES):
            if sides[polygon, k] >= 0:
                holder[sides[polygon, k]] = polygon
    return holder


@helper
def neighbours_across(sides: Array, darts: int) -> Array:
    """The polygon beyond each side, or -1 where there is no side."""
    holder = holders(sides, darts)
    across = table(len(sides), SIDES, -1)
    for polygon in range(len(sides)):
        for k in range(SIDES):
            if sides[polygon, k] >= 0:
                across[polygon, k] = holder[sides[polygon, k] ^ 1]
    return across


# Short strings that cut a surface open, and tie the copies of vertex 0 together.
#
# Walls come from a spin configuration exactly when an even number of them cross every closed loop of wires, and
# every path between two copies of the pinned vertex. The polygons see to the loops that bound a disc. What remains
# is one string for each wire that is left over by a spanning tree of the vertices, with all copies as its root, and
# a spanning tree of the polygons: 2 genus + copies of them. Breadth-first search and Kruskal's order make them the
# shortest such system (Erickson and Whittlesey, "Greedy optimal homotopy and homology generators").


@helper
def find_strings(polygons: Polygons, n: int, copies: int) -> Array:
    """For each wire, the strings that run along it, as bits. The last `copies` vertices stand for vertex 0.

    The longest string has bit 0. It is closed first, and so in the fewest twists.
    """
    wires = len(polygons.tails) // 2
    ends = table(wires, 2, 0)
    for dart in range(2 * wires):
        if polygons.tails[dart] < n - copies:
            ends[dart >> 1, dart & 1] = polygons.tails[dart]
    tree = breadth_first(adjacency(n - copies, ends), 0, 2 * wires)
    holder = holders(polygons.sides, 2 * wires)
    leader = identity(len(polygons.sides))
    strings = filled(wires, 0)
    bit = 1
    for wire in _longest_loops_first(tree, ends):
        one_side = find_leader(leader, holder[2 * wire])
        other_side = find_leader(leader, holder[2 * wire + 1])
        if one_side != other_side:
            leader[one_side] = other_side
            continue
        # The string runs from the root to one end, along the wire and back. A shared stem cancels.
        strings[wire] ^= bit
        for end in range(2):
            dart = tree.arrival[ends[wire, end]]
            while dart >= 0:
                strings[dart >> 1] ^= bit
                dart = tree.arrival[ends[dart >> 1, dart & 1]]
        bit *= 2
    return strings


@helper
def _longest_loops_first(tree: Forest, ends: Array) -> Array:
    """The wires outside the tree, by the length of the loop that each closes through the root."""
    n = len(tree.order)
    depth = filled(n, 0)
    in_tree = 2 * n  # a key beyond those of all other wires
    keys = filled(len(ends), 0)
    for vertex in tree.order[1:]:
        dart = tree.arrival[vertex]
        depth[vertex] = depth[ends[dart >> 1, dart & 1]] + 1
        keys[dart >> 1] = in_tree
    for wire in range(len(ends)):
        if keys[wire] != in_tree:
            keys[wire] = in_tree - 1 - depth[ends[wire, 0]] - depth[ends[wire, 1]]
    starts, order = group(keys, in_tree + 1)
    return order[: starts[in_tree]]
