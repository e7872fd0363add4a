"""From an embedding to polygons of at most four sides with a Kasteleyn orientation."""

from __future__ import annotations

from typing import NamedTuple

from .._graph.csr import Forest, filled, table
from .._jit import Array, helper, step

SIDES = 4


class Polygons(NamedTuple):
    sides: Array  # (polygons, SIDES) darts in order round the polygon, then -1
    tails: Array  # (2 wires) the vertex that a dart leaves; the first darts are the graph's own
    counts: Array  # (2) polygons and darts so far


@step
def _add_wire(polygons: Polygons, tail: int, head: int) -> int:
    """A new edge of zero coupling. Returns its dart from `tail`."""
    dart = polygons.counts[1]
    polygons.tails[dart], polygons.tails[dart + 1] = tail, head
    polygons.counts[1] += 2
    return dart


@step
def _add_face(polygons: Polygons, walk: Array, length: int) -> None:
    """Cut a face into a fan of quadrilaterals, whose dual is a path that offers no short cuts."""
    row, side = polygons.counts[0], 0
    for k in range(length):
        if side == SIDES - 1 and k < length - 1:
            chord = _add_wire(polygons, polygons.tails[walk[k]], polygons.tails[walk[0]])
            polygons.sides[row, side], polygons.sides[row + 1, 0] = chord, chord ^ 1
            row, side = row + 1, 1
        polygons.sides[row, side] = walk[k]
        side += 1
    polygons.counts[0] = row + 1


@helper
def cut_faces(edges: Array, following: Array) -> Polygons:
    """The polygons of a connected embedded graph. No polygon holds both ends of a wire."""
    darts = len(following)
    polygons = Polygons(table(darts, SIDES, -1), filled(3 * darts, 0), filled(2, 0))
    polygons.counts[1] = darts
    for dart in range(darts):
        polygons.tails[dart] = edges[dart >> 1, dart & 1]
    face, walk, pair = filled(darts, -1), filled(darts, 0), filled(2, 0)
    for start in range(darts):
        dart, length = start, 0
        while face[dart] < 0:
            face[dart], walk[length] = start, dart
            if face[dart ^ 1] == start:  # a bridge: double it, with a two-sided face between
                walk[length] = _add_wire(polygons, polygons.tails[dart], polygons.tails[dart ^ 1])
                pair[0], pair[1] = dart, walk[length] ^ 1
                _add_face(polygons, pair, 2)
            dart, length = following[dart ^ 1], length + 1
        if length:
            _add_face(polygons, walk, length)
    counts = polygons.counts
    return Polygons(polygons.sides[: counts[0]], polygons.tails[: counts[1]], counts)


@helper
def orient(polygons: Polygons, tree: Forest) -> Array:
    """For each wire, whether its odd dart is its first end.

    A wall round one vertex counts positively if the polygons that start there and the second ends
    that leave it are odd in number. Turning tree edges from the leaves inwards settles every vertex,
    and Euler's formula the root.
    """
    odd, turned = filled(len(tree.order), 0), filled(len(polygons.tails) // 2, 0)
    for row in range(len(polygons.sides)):
        odd[polygons.tails[polygons.sides[row, 0]]] ^= 1
    for wire in range(len(turned)):
        odd[polygons.tails[2 * wire + 1]] ^= 1
    for k in range(len(tree.order) - 1, 0, -1):
        if not odd[tree.order[k]]:
            dart = tree.arrival[tree.order[k]]
            turned[dart >> 1] = 1
            odd[polygons.tails[dart]] ^= 1
    return turned


@helper
def neighbours_across(sides: Array, darts: int) -> Array:
    """The polygon beyond each side, or -1 where there is no side. `sides` holds darts or wire ends."""
    holder, across = filled(darts, 0), table(len(sides), SIDES, -1)
    for row in range(len(sides)):
        for k in range(SIDES):
            if sides[row, k] >= 0:
                holder[sides[row, k]] = row
    for row in range(len(sides)):
        for k in range(SIDES):
            if sides[row, k] >= 0:
                across[row, k] = holder[sides[row, k] ^ 1]
    return across
