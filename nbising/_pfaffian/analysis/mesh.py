"""The result of analysis: flat arrays that numeric passes read and never change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, inlined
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
        # Running totals of the rows of `Mesh`, so that piece p has the rows from its entry to the next.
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


class Mesh(NamedTuple):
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
def mesh_of(meshes: Mesh, p: int) -> Mesh:
    """Piece p alone. The views hold no references, so only a function that does not allocate may ask for them."""
    low = meshes.shapes[p]
    high = meshes.shapes[p + 1]
    return Mesh(
        meshes.ends[low.polygons : high.polygons],
        meshes.corners[low.polygons : high.polygons],
        meshes.regions[low.regions : high.regions],
        meshes.edge[low.wires : high.wires],
        meshes.tree[low.vertices : high.vertices],
        meshes.strings[low.cut_wires : high.cut_wires],
        meshes.shapes[p : p + 2],
    )


def mesh_for_python(meshes: Mesh, p: int) -> Mesh:
    """`mesh_of`, with views that hold their references."""
    rows = {name: slice(*meshes.shapes[name][p : p + 2].tolist()) for name in _ROWS}
    return Mesh(
        meshes.ends[rows["polygons"]],
        meshes.corners[rows["polygons"]],
        meshes.regions[rows["regions"]],
        meshes.edge[rows["wires"]],
        meshes.tree[rows["vertices"]],
        meshes.strings[rows["cut_wires"]],
        meshes.shapes[p : p + 2],
    )
