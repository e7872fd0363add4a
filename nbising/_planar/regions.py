"""The result of analysing planar pieces: flat arrays that numeric passes read and never change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import adjacency, breadth_first, filled
from .._jit import Array, Record, helper, inlined, kernel, step
from .._numerics.instructions import LANES
from .dissection import Dissection, dissect
from .mesh import SIDES, Polygons, cut_faces, neighbours_across, orient

REGION = np.dtype(
    [
        ("polygon", np.int32),  # its first
        ("size", np.int32),  # polygons in it
        ("boundary", np.int32),  # wires that leave it
        ("wire", np.int32),  # the first of the wires that its children share
        ("ranks", np.uint8),  # for a polygon, each side's rank by wire, in two bits each
        ("reads", np.uint8),  # for a polygon, the sides whose correlations it gives, as bits by ascending wire
        ("kept", np.int64),  # where its state lies if all states are kept
        ("reused", np.int64),  # where it lies if a parent may overwrite its children
        ("kept_codes", np.int64),
        ("reused_codes", np.int64),
    ],
    align=True,
)
# The room that the passes over a mesh need: for all states, for reused ones, and for one path of them.
ROOM = ("kept", "reused", "path", "kept_codes", "reused_codes", "path_codes", "widest")
# Running totals of the rows of `Mesh`, so that piece p has the rows from its entry to the next.
_ROWS = ("polygons", "regions", "wires", "vertices")
SHAPE = np.dtype([(name, np.int64) for name in ROOM + _ROWS], align=True)


class Mesh(NamedTuple):
    """One piece, or several end to end. Wires that are summed over later have smaller numbers."""

    ends: Array  # (polygons, SIDES) round each polygon: 2 wire for a first end, + 1 for a second; then -1
    corners: Array  # (polygons, SIDES) the vertex at which a side starts
    regions: Array  # REGION in preorder
    edge: Array  # (wires) the piece's edge, or -1 for a wire of zero coupling
    tree: Array  # (vertices, 3) a spanning tree from vertex 0 outwards: vertex, its parent, their wire
    shapes: Array  # (pieces + 1) SHAPE


@inlined
def extent(boundary: int) -> int:
    """Numbers that a state takes: a strict lower triangle, and room for a vector to overrun it."""
    return boundary * (boundary - 1) // 2 + LANES


@inlined
def second_child(regions: Array, r: int) -> int:
    return r + 2 * regions[r + 1].size


@kernel
def mesh_of(meshes: Mesh, p: int) -> Mesh:
    """Piece p alone."""
    low, high = meshes.shapes[p], meshes.shapes[p + 1]
    return Mesh(
        meshes.ends[low.polygons : high.polygons],
        meshes.corners[low.polygons : high.polygons],
        meshes.regions[low.regions : high.regions],
        meshes.edge[low.wires : high.wires],
        meshes.tree[low.vertices : high.vertices],
        meshes.shapes[p : p + 2],
    )


def build_meshes(sizes: Array, spans: Array, edges: Array, following: Array, long_cut: float) -> Mesh:
    """Analyse connected embedded pieces, of which piece p has the rows spans[p] of `edges`."""
    darts = 2 * int((spans[:, 1] - spans[:, 0]).sum())
    # Only the rows in use are ever touched, so these loose bounds cost no memory.
    ends, corners = np.empty((darts, SIDES), np.int32), np.empty((darts, SIDES), np.int32)
    tree, shapes = np.empty((sizes.sum(), 3), np.int32), np.zeros(len(sizes) + 1, SHAPE)
    meshes = Mesh(ends, corners, np.empty(2 * darts, REGION), np.empty(2 * darts, np.int32), tree, shapes)
    _fill_meshes(meshes, sizes, spans, edges, following, long_cut)
    polygons, regions, wires, _ = (shapes[-1][name] for name in _ROWS)
    return Mesh(ends[:polygons], corners[:polygons], meshes.regions[:regions], meshes.edge[:wires], tree, shapes)


@kernel
def _fill_meshes(meshes: Mesh, sizes: Array, spans: Array, edges: Array, following: Array, long_cut: float) -> None:
    for p in range(len(sizes)):
        own = edges[spans[p, 0] : spans[p, 1]]
        polygons = cut_faces(own, following[2 * spans[p, 0] : 2 * spans[p, 1]])
        dissection = dissect(polygons, sizes[p], long_cut)
        low, high = meshes.shapes[p], meshes.shapes[p + 1]
        high.polygons, high.regions = low.polygons + len(polygons.sides), low.regions + len(dissection.sizes)
        high.wires, high.vertices = low.wires + len(dissection.renamed), low.vertices + sizes[p]
        mesh = mesh_of(meshes, p)
        _fill_wires(mesh, own, polygons, dissection)
        _fill_regions(mesh, dissection)
        _share_out_edges(mesh)
        _place_states(mesh.regions, low)


@helper
def _fill_wires(mesh: Mesh, edges: Array, polygons: Polygons, dissection: Dissection) -> None:
    n, renamed = len(mesh.tree), dissection.renamed
    forest = breadth_first(adjacency(n, edges), 0, n)
    turned = orient(polygons, forest)
    for row in range(len(mesh.ends)):
        for k in range(SIDES):
            dart = polygons.sides[dissection.order[row], k]
            mesh.ends[row, k] = 2 * renamed[dart >> 1] + ((dart & 1) ^ turned[dart >> 1]) if dart >= 0 else -1
            mesh.corners[row, k] = polygons.tails[dart] if dart >= 0 else -1
    for wire in range(len(renamed)):
        mesh.edge[renamed[wire]] = wire if wire < len(edges) else -1
    for k in range(n):
        dart = max(forest.arrival[forest.order[k]], 0)
        mesh.tree[k, 0], mesh.tree[k, 1], mesh.tree[k, 2] = (forest.order[k], polygons.tails[dart], renamed[dart >> 1])


@step
def _fill_regions(mesh: Mesh, dissection: Dissection) -> None:
    polygon = len(mesh.ends)
    for r in range(len(mesh.regions) - 1, -1, -1):
        region = mesh.regions[r]
        region.size, region.wire, region.boundary = dissection.sizes[r], dissection.first_wire[r], 0
        if region.size == 1:
            polygon -= 1
            ends, region.ranks = mesh.ends[polygon], 0
            for k in range(SIDES):
                region.boundary += ends[k] >= 0
                for other in ends:
                    region.ranks += (0 <= other < ends[k]) << 2 * k
        else:
            both = mesh.regions[r + 1].boundary + mesh.regions[second_child(mesh.regions, r)].boundary
            region.boundary = both - 2 * (dissection.first_wire[r + 1] - region.wire)
        region.polygon = polygon


@helper
def _share_out_edges(mesh: Mesh) -> None:
    """Give each edge to one of its two polygons, so that about half of them need no outside."""
    across = neighbours_across(mesh.ends, 2 * len(mesh.edge))
    idle, taken = filled(len(across), 0), filled(len(mesh.edge), 0)
    for region in mesh.regions:
        region.reads, polygon = 0, region.polygon
        if region.size > 1:
            continue
        ends, idle[polygon] = mesh.ends[polygon], 1
        for k in range(region.boundary):
            if mesh.edge[ends[k] >> 1] >= 0 and idle[across[polygon, k]]:
                idle[polygon] = 0
        for k in range(0 if idle[polygon] else region.boundary):
            if mesh.edge[ends[k] >> 1] >= 0 and not taken[ends[k] >> 1]:
                taken[ends[k] >> 1] = 1
                region.reads |= 1 << (region.ranks >> 2 * k & 3)


@helper
def _place_states(regions: Array, shape: Record) -> None:
    """Lay out both storage schemes. Disjoint regions never overlap, so threads may share them."""
    need = np.empty((len(regions), 4), np.int64)  # numbers and codes when reused, and along one path
    for r in range(len(regions) - 1, -1, -1):
        boundary = regions[r].boundary
        need[r, 0] = need[r, 2] = extent(boundary)
        need[r, 1] = need[r, 3] = boundary
        regions[r].kept, regions[r].kept_codes = shape.kept, shape.kept_codes
        shape.kept += extent(boundary)
        shape.kept_codes += boundary
        if regions[r].size > 1:
            a, b = r + 1, second_child(regions, r)
            for k in range(2):
                need[r, k] = max(need[r, k], need[a, k] + need[b, k])
                need[r, k + 2] += max(need[a, k + 2], need[b, k + 2])
            first, second = regions[a].boundary, regions[b].boundary
            shape.widest = max(shape.widest, first + second + boundary - min(first, second, boundary))
    shape.reused, shape.reused_codes, shape.path, shape.path_codes = (need[0, 0], need[0, 1], need[0, 2], need[0, 3])
    regions[0].reused = regions[0].reused_codes = 0
    for r in range(len(regions)):
        if regions[r].size > 1:
            parent, first, second = regions[r], regions[r + 1], regions[second_child(regions, r)]
            first.reused, first.reused_codes = parent.reused, parent.reused_codes
            second.reused = parent.reused + need[r + 1, 0]
            second.reused_codes = parent.reused_codes + need[r + 1, 1]
