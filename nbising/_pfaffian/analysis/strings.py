"""Short strings that cut a surface open, and tie the copies of vertex 0 together.

Walls come from a spin configuration exactly when an even number of them cross every closed loop of wires, and
every path between two copies of the pinned vertex. The polygons see to the loops that bound a disc. What remains
is one string for each wire that is left over by a spanning tree of the vertices, with all copies as its root, and
a spanning tree of the polygons: 2 genus + copies of them. Breadth-first search and Kruskal's order make them the
shortest such system (Erickson and Whittlesey, "Greedy optimal homotopy and homology generators").
"""

from __future__ import annotations

from ..._graph.csr import Forest, adjacency, breadth_first, filled, find_leader, group, identity, table
from ..._jit import Array, helper
from .polygons import Polygons, holders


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
