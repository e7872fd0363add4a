"""The result of analysis: flat arrays that numeric passes read and never change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, Record, helper, inlined
from ..._numerics.instructions import get
from ..._numerics.vectors import LANES
from ..arithmetic.weights import WEIGHT

SMALL_FRONT = 48  # the children of a small merge have at most this many ends together

REGION = np.dtype(
    [
        ("polygon", np.int32),  # its first
        ("size", np.int32),  # polygons in it
        ("boundary", np.int32),  # wire ends that are open in its state
        ("wire", np.int32),  # the first of the wires that its children share
        ("ranks", np.uint8),  # for a polygon, each side's rank by wire, in two bits each
        ("inversions", np.uint8),  # for a polygon, the entries of its triangle that run against the sides' order
        ("reads", np.uint8),  # for a polygon, the sides whose correlations it gives, as bits by rank
        ("from_second", np.int64),  # for a small merge, which of the children's ends, ascending, are the second's
        ("kept", np.int64),  # where its state lies if all states are kept
        ("reused", np.int64),  # where it lies if a parent may overwrite its children
        ("kept_codes", np.int64),  # the same for its codes
        ("reused_codes", np.int64),
    ],
    align=True,
)
VERTEX = np.dtype([("vertex", np.int32), ("parent", np.int32), ("wire", np.int32)])
SHAPE = np.dtype(
    [
        # Running totals of the rows of `Analysis`, so that piece p has the rows from its entry to the next.
        ("polygons", np.int64),
        ("regions", np.int64),
        ("wires", np.int64),
        ("vertices", np.int64),
        ("cut_wires", np.int64),
        # The piece's own.
        ("strings", np.int64),
        ("kept", np.int64),  # numbers in all states
        ("reused", np.int64),  # numbers if parents overwrite their children
        ("path", np.int64),  # numbers in the states on one way down the tree
        ("kept_codes", np.int64),  # the same three for codes
        ("reused_codes", np.int64),
        ("path_codes", np.int64),
        ("widest", np.int64),  # variables in the largest front of any pass
        ("flops", np.float64),  # of the updates on the way up
    ],
    align=True,
)
_ROWS = ("polygons", "regions", "wires", "vertices", "cut_wires")

KEPT = 0
REUSED = 1

_ROOM = np.dtype([("reused", np.int64), ("reused_codes", np.int64), ("path", np.int64), ("path_codes", np.int64)])


class Analysis(NamedTuple):
    """One piece, or several end to end. Wires that are summed over later have smaller numbers."""

    ends: Array  # (polygons, SIDES) round each polygon: 2 wire for a first end, + 1 for a second; then -1
    corners: Array  # (polygons, SIDES) the vertex at which a side starts
    regions: Array  # REGION in preorder
    edge: Array  # (wires) the piece's edge, or -1 for a chord
    tree: Array  # (vertices) VERTEX: a spanning tree from vertex 0 outwards, with the copies of vertex 0
    strings: Array  # (cut wires) the strings along each of the first wires, as bits; descending
    shapes: Array  # (pieces + 1) SHAPE


@inlined
def triangle(size: int) -> int:
    """The entries in a strict lower triangle."""
    return (size * (size - 1)) >> 1


@inlined
def extent(size: int) -> int:
    """Numbers that a state takes: its weight, its triangle, and room for a vector to overrun that."""
    return WEIGHT + triangle(size) + LANES


@inlined
def second_child(regions: Array, r: int) -> int:
    return r + 2 * get(regions, r + 1).size


@inlined
def analysis_of(analyses: Analysis, p: int) -> Analysis:
    """Piece p alone. The views hold no references, so only a function that does not allocate may ask for them."""
    low = analyses.shapes[p]
    high = analyses.shapes[p + 1]
    return Analysis(
        analyses.ends[low.polygons : high.polygons],
        analyses.corners[low.polygons : high.polygons],
        analyses.regions[low.regions : high.regions],
        analyses.edge[low.wires : high.wires],
        analyses.tree[low.vertices : high.vertices],
        analyses.strings[low.cut_wires : high.cut_wires],
        analyses.shapes[p : p + 2],
    )


def analysis_for_python(analyses: Analysis, p: int) -> Analysis:
    """`analysis_of`, with views that hold their references."""
    rows = {name: slice(*analyses.shapes[name][p : p + 2].tolist()) for name in _ROWS}
    return Analysis(
        analyses.ends[rows["polygons"]],
        analyses.corners[rows["polygons"]],
        analyses.regions[rows["regions"]],
        analyses.edge[rows["wires"]],
        analyses.tree[rows["vertices"]],
        analyses.strings[rows["cut_wires"]],
        analyses.shapes[p : p + 2],
    )


# Where the regions' states lie, in two schemes. In both, disjoint regions never overlap, so threads may share them.
#
# KEPT     Every state has a place of its own, for the passes that come down again.
# REUSED   A region's room is its children's rooms end to end, and its state overwrites theirs.


@helper
def place_states(regions: Array, shape: Record) -> None:
    """Fill in the regions' places, and the piece's needs in `shape`."""
    rooms = np.empty(len(regions), _ROOM)  # a stack, for the finished regions that wait for their parents
    top = 0
    for r in range(len(regions) - 1, -1, -1):
        region = regions[r]
        region.kept = shape.kept
        region.kept_codes = shape.kept_codes
        shape.kept += extent(region.boundary)
        shape.kept_codes += region.boundary
        # Until the last loop, these two count from the start of the parent's room.
        region.reused = 0
        region.reused_codes = 0
        if region.size == 1:
            room = rooms[top]
            room.reused = extent(region.boundary)
            room.reused_codes = region.boundary
            room.path = extent(region.boundary)
            room.path_codes = region.boundary
            top += 1
            continue
        top -= 1
        first = rooms[top]
        second = rooms[top - 1]
        second_region = regions[second_child(regions, r)]
        second_region.reused = first.reused
        second_region.reused_codes = first.reused_codes
        room = second  # whose place on the stack the parent takes
        room.reused = max(extent(region.boundary), first.reused + second.reused)
        room.reused_codes = max(region.boundary, first.reused_codes + second.reused_codes)
        room.path = extent(region.boundary) + max(first.path, second.path)
        room.path_codes = region.boundary + max(first.path_codes, second.path_codes)
        # A merge in any direction takes two of the three states that meet at a region.
        first_size = regions[r + 1].boundary
        second_size = second_region.boundary
        smallest = min(first_size, second_size, region.boundary)
        shape.widest = max(shape.widest, first_size + second_size + region.boundary - smallest)
        front = 1.0 * (first_size + second_size)
        left = 1.0 * region.boundary
        shape.flops += (front * front * front - left * left * left) / 3
    # Read by field, since a record would outlive its array here.
    shape.reused = rooms["reused"][0]
    shape.reused_codes = rooms["reused_codes"][0]
    shape.path = rooms["path"][0]
    shape.path_codes = rooms["path_codes"][0]
    for r in range(len(regions)):
        parent = regions[r]
        if parent.size > 1:
            for child in (r + 1, second_child(regions, r)):
                regions[child].reused += parent.reused
                regions[child].reused_codes += parent.reused_codes
