"""From an embedding to polygons of at most four sides with a Kasteleyn orientation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._graph.csr import Forest, filled, table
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


@step
def _add_face(polygons: Polygons, counts: Record, walk: Array, length: int) -> None:
    """Cut a face into a fan of quadrilaterals, whose dual is a path that offers no short cuts."""
    side = 0
    for k in range(length):
        if side == SIDES - 1 and k < length - 1:
            # Close this polygon with a chord back to the face's first corner, and open the next with its twin.
            chord = _add_chord(polygons, counts, polygons.tails[walk[k]], polygons.tails[walk[0]])
            polygons.sides[counts.polygons, side] = chord
            counts.polygons += 1
            polygons.sides[counts.polygons, 0] = chord ^ 1
            side = 1
        polygons.sides[counts.polygons, side] = walk[k]
        side += 1
    counts.polygons += 1


@helper
def cut_faces(edges: Array, following: Array) -> Polygons:
    """The polygons of a connected embedded graph. No polygon holds both ends of a wire."""
    darts = len(following)
    # Each dart gives rise to one polygon at most, and to one chord at most, which has two darts.
    polygons = Polygons(table(darts, SIDES, -1), filled(3 * darts, 0))
    counts_array = np.empty(1, _COUNTS)
    counts = counts_array[0]
    counts.polygons = 0
    counts.darts = darts
    for dart in range(darts):
        polygons.tails[dart] = edges[dart >> 1, dart & 1]
    face = filled(darts, -1)  # named by its first dart
    walk = filled(darts, 0)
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
                counts.polygons += 1
            dart = following[dart ^ 1]
            length += 1
        if length:
            _add_face(polygons, counts, walk, length)
    return Polygons(polygons.sides[: counts_array[0].polygons], polygons.tails[: counts_array[0].darts])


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
