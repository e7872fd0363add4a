"""Building the analyses of embedded pieces."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from ..._graph.csr import adjacency, breadth_first, filled, unfilled
from ..._jit import Array, Record, helper, inlined, kernel, step, vectorised
from ..._numerics.instructions import get, put
from . import dissection
from .dissection import Dissection, dissect
from .polygons import SIDES, Polygons, cut_faces, find_strings, orient
from .regions import REGION, SHAPE, SMALL_FRONT, VERTEX, Analysis, analysis_of, place_states, second_child, triangle

_has_met_long_cut = threading.Event()

# What has become of an edge, in `_share_out_edges`.
_UNCLAIMED = 0
_LEFT = 1  # by one of its polygons to the other
_TAKEN = 2


class Embeddings(NamedTuple):
    """Connected graphs, each embedded in an orientable surface."""

    sizes: Array  # (pieces) vertices, with the copies of vertex 0, which come last
    copies: Array | None  # (pieces) how many copies those are; None if every piece is planar as it stands
    spans: Array  # (pieces, 2) the first row of a piece in `edges`, and the row after its last
    edges: Array  # (edges, 2)
    following: Array  # (2 edges) the next dart round a dart's tail, counted from the piece's first


def build_analyses(embeddings: Embeddings) -> Analysis:
    """The analyses of all the pieces, end to end."""
    darts = 2 * int(np.diff(embeddings.spans).sum())
    # A dart gives rise to one polygon and one chord at most. Rows that stay unused cost no memory.
    roomy = Analysis(
        ends=np.empty((darts, SIDES), np.int32),
        corners=np.empty((darts, SIDES), np.int32),
        regions=np.empty(2 * darts, REGION),
        edge=np.empty(2 * darts, np.int32),
        tree=np.empty(embeddings.sizes.sum(), VERTEX),
        strings=np.empty(2 * darts, np.int32),
        shapes=np.zeros(len(embeddings.sizes) + 1, SHAPE),
    )
    arguments = (roomy, embeddings.sizes, embeddings.copies, embeddings.spans, embeddings.edges, embeddings.following)
    # Square grids need no guaranteed cut, so it is compiled only once some graph has. The analyses are the same.
    if _has_met_long_cut.is_set() or not _fill_analyses(*arguments, dissection.LONG_CUT, None):
        _has_met_long_cut.set()
        roomy.shapes[:] = 0
        _fill_analyses(*arguments, dissection.LONG_CUT, True)
    totals = roomy.shapes[-1]
    return roomy._replace(
        ends=roomy.ends[: totals["polygons"]],
        corners=roomy.corners[: totals["polygons"]],
        regions=roomy.regions[: totals["regions"]],
        edge=roomy.edge[: totals["wires"]],
        strings=roomy.strings[: totals["cut_wires"]],
    )


@kernel
def _fill_analyses(
    analyses: Analysis,
    sizes: Array,
    copies: Array | None,
    spans: Array,
    edges: Array,
    following: Array,
    long_cut: float,
    mends: bool | None,
) -> bool:
    """Returns False if it gave up at a long cut; see `dissect`."""
    for p in range(len(sizes)):
        own_edges = edges[spans[p, 0] : spans[p, 1]]
        polygons = cut_faces(own_edges, following[2 * spans[p, 0] : 2 * spans[p, 1]])
        shape = analyses.shapes[p]
        if copies is None:
            tree = dissect(polygons, sizes[p], None, long_cut, mends)
        else:
            strings = find_strings(polygons, sizes[p], copies[p])
            tree = dissect(polygons, sizes[p], strings, long_cut, mends)
            _store_strings(analyses.strings[shape.cut_wires :], shape, strings, tree.renamed)
        if len(tree.sizes) == 0:
            return False
        totals = analyses.shapes[p + 1]
        totals.polygons = shape.polygons + len(polygons.sides)
        totals.regions = shape.regions + len(tree.sizes)
        totals.wires = shape.wires + len(tree.renamed)
        totals.vertices = shape.vertices + sizes[p]
        totals.cut_wires = shape.cut_wires + tree.first_wire[0]
        _fill_analysis(analyses, p, own_edges, polygons, tree)
    return True


@inlined
def _fill_analysis(analyses: Analysis, p: int, edges: Array, polygons: Polygons, tree: Dissection) -> None:
    analysis = analysis_of(analyses, p)
    _fill_wires(analysis, edges, polygons, tree)
    _fill_regions(analysis, tree)
    _share_out_edges(analysis)
    place_states(analysis.regions, analysis.shapes[0])


@step
def _store_strings(stored: Array, shape: Record, strings: Array, renamed: Array) -> None:
    for wire in range(len(strings)):
        if strings[wire]:
            stored[renamed[wire]] = strings[wire]
        while strings[wire] >> shape.strings:
            shape.strings += 1


@helper
def _fill_wires(analysis: Analysis, edges: Array, polygons: Polygons, tree: Dissection) -> None:
    n = len(analysis.tree)
    forest = breadth_first(adjacency(n, edges), 0, 2 * len(edges))
    turned = orient(polygons, forest)
    for polygon in range(len(analysis.ends)):
        for k in range(SIDES):
            dart = polygons.sides[tree.order[polygon], k]
            if dart < 0:
                analysis.ends[polygon, k] = -1
                analysis.corners[polygon, k] = -1
            else:
                is_second_end = (dart & 1) ^ turned[dart >> 1]
                analysis.ends[polygon, k] = 2 * tree.renamed[dart >> 1] + is_second_end
                analysis.corners[polygon, k] = polygons.tails[dart]
    for wire in range(len(tree.renamed)):
        analysis.edge[tree.renamed[wire]] = wire if wire < len(edges) else -1
    for k in range(n):
        row = analysis.tree[k]
        row.vertex = forest.order[k]
        dart = max(forest.arrival[row.vertex], 0)  # the root's parent and wire are never read
        row.parent = polygons.tails[dart]
        row.wire = tree.renamed[dart >> 1]


@helper
def _fill_regions(analysis: Analysis, tree: Dissection) -> None:
    """Children before parents. The open ends of the finished regions wait on a stack, each region's ascending."""
    stack = unfilled(2 * len(analysis.edge))  # an end is on it once at most
    merged = unfilled(len(stack))
    top = 0
    polygon = len(analysis.ends)
    for r in range(len(analysis.regions) - 1, -1, -1):
        region = analysis.regions[r]
        region.size = tree.sizes[r]
        region.wire = tree.first_wire[r]
        if region.size == 1:
            polygon -= 1
            _rank_sides(region, analysis.ends[polygon], stack[top:])
        else:
            first = analysis.regions[r + 1].boundary
            second = analysis.regions[second_child(analysis.regions, r)].boundary
            top -= first + second
            region.from_second = _interleave(stack[top:], second, first + second, merged)
            # The shared wires have the largest numbers, so dropping the last ends closes them.
            region.boundary = first + second - 2 * (tree.first_wire[r + 1] - region.wire)
        region.polygon = polygon
        top += region.boundary


@vectorised
def _rank_sides(region: Record, ends: Array, ascending: Array) -> None:
    sides = 0
    ranks = 0
    inversions = 0
    for k in range(SIDES):
        end = get(ends, k)
        if end < 0:
            break
        rank = 0
        for other in range(SIDES):
            rank += (get(ends, other) >= 0) & (get(ends, other) < end)
        sides += 1
        ranks |= rank << (2 * k)
        put(ascending, rank, end)
        for earlier in range(k):
            earlier_rank = (ranks >> (2 * earlier)) & 3
            if earlier_rank > rank:
                inversions |= 1 << (triangle(earlier_rank) + rank)
    region.boundary = sides
    region.ranks = ranks
    region.inversions = inversions


@step
def _interleave(ends: Array, middle: int, count: int, merged: Array) -> int:
    """Sort two ascending runs: the second child's ends, then from `middle` the first's. Returns `from_second`."""
    second = 0
    first = middle
    from_second = 0
    for k in range(count):
        if first == count or (second < middle and ends[second] < ends[first]):
            merged[k] = ends[second]
            second += 1
            if k < SMALL_FRONT:
                from_second |= 1 << k
        else:
            merged[k] = ends[first]
            first += 1
    for k in range(count):
        ends[k] = merged[k]
    return from_second


@helper
def _share_out_edges(analysis: Analysis) -> None:
    """Give each edge to one of its two polygons, so that about half of them need no outside."""
    claims = filled(len(analysis.edge), _TAKEN)  # so a chord, which has no correlation, is never asked for
    for wire in range(len(claims)):
        if analysis.edge[wire] >= 0:
            claims[wire] = _UNCLAIMED
    for region in analysis.regions:
        region.reads = 0
        if region.size > 1:
            continue
        first_side = SIDES * region.polygon
        # A polygon may leave its edges to its neighbours unless one of them has done the same.
        must_read = False
        for k in range(region.boundary):
            wire = get(analysis.ends, first_side + k) >> 1
            if get(claims, wire) == _LEFT:
                must_read = True
        for k in range(region.boundary):
            wire = get(analysis.ends, first_side + k) >> 1
            if get(claims, wire) == _TAKEN:
                continue
            if must_read:
                put(claims, wire, _TAKEN)
                rank = (region.ranks >> (2 * k)) & 3
                region.reads |= 1 << rank
            else:
                put(claims, wire, _LEFT)
