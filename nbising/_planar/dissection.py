"""Nested dissection of the polygons.

Every cut is balanced and has O(sqrt n) wires, and a polygon has at most four neighbours, so the
merges cost O(N^1.5) in all (Gilbert and Tarjan, "The analysis of a nested dissection algorithm").
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._graph.csr import filled, identity
from .._jit import Array, helper, inlined, step
from .cycle_cut import order_by_cycle
from .growth import Cut, Growth, best_prefix, grow, prepare_growth
from .mesh import SIDES, Polygons, neighbours_across

_ONE_TRY = 6  # regions up to this size take the first growth
_SURELY_FINE = 64  # regions up to this size need no guarantee
_SHORT_CUT = (0.76, 1.05, 0.0)  # lengths that end the search: those that halve a domino and a square
LONG_CUT = 1.5  # the length beyond which the guaranteed cut is tried


class Dissection(NamedTuple):
    """A binary tree in preorder: the first child of region r is r + 1, and r + 2 sizes[r + 1] the second."""

    order: Array  # (polygons) each region is a run of this
    sizes: Array  # (regions) polygons in the region
    first_wire: Array  # (regions + 1) the children of region r share the wires from here to the next
    renamed: Array  # (wires) a wire's number in that scheme


@helper
def dissect(polygons: Polygons, n: int, long_cut: float) -> Dissection:
    count = len(polygons.sides)
    growth = prepare_growth(neighbours_across(polygons.sides, len(polygons.tails)))
    wires = len(polygons.tails) // 2
    tree = Dissection(identity(count), filled(2 * count - 1, count), filled(2 * count, 0), filled(wires, 0))
    grow(growth, tree.order, 0, False)
    tree.order[0], tree.order[growth.order[-1]] = growth.order[-1], 0  # start from a far corner
    best, names, start = filled(count, 0), filled(n, -1), 0
    for r in range(len(tree.sizes)):
        size = tree.sizes[r]
        tree.first_wire[r + 1] = tree.first_wire[r]
        if size == 1:
            start += 1
            continue
        region = tree.order[start : start + size]
        cut = _grown_cut(growth, region, best)
        if size > _SURELY_FINE and _length(cut, size) > long_cut:
            order_by_cycle(growth, polygons, region, names)
            cut = _keep_better(cut, best_prefix(growth, region), growth.order, best, size)
        tree.first_wire[r + 1] = _separate(growth, polygons.sides, region, best, cut.size, tree, r)
        tree.sizes[r + 1], tree.sizes[r + 2 * cut.size] = cut.size, size - cut.size
    return tree


@step
def _keep_better(cut: Cut, rival: Cut, order: Array, best: Array, size: int) -> Cut:
    if rival.sparsity >= cut.sparsity:
        return cut
    for k in range(size):
        best[k] = order[k]
    return rival


@step
def _grown_cut(growth: Growth, region: Array, best: Array) -> Cut:
    """The best of up to three growths, each starting where the one before ended."""
    cut, seed, size = Cut(1e18, 1), region[0], len(region)
    for attempt in range(3):
        cut = _keep_better(cut, grow(growth, region, seed, attempt == 1), growth.order, best, size)
        seed = growth.order[size - 1]
        if size <= _ONE_TRY or _length(cut, size) <= _SHORT_CUT[attempt]:
            break
    return cut


@inlined
def _length(cut: Cut, size: int) -> float:
    """The wires per sqrt(polygons) of an even cut as sparse as this one. A square lattice has 1."""
    return cut.sparsity * size * math.sqrt(size) / 4


@step
def _separate(growth: Growth, sides: Array, region: Array, best: Array, size: int, tree: Dissection, r: int) -> int:
    """Put the first `size` of `best` first in the region, and number and sever the wires to the rest."""
    beyond, wire = growth.change, tree.first_wire[r] + 0
    for k in range(len(region)):
        # The second side is reversed, so that it too starts from a far corner.
        region[k] = best[k] if k < size else best[len(region) - 1 + size - k]
        beyond[region[k]] = k >= size
    for polygon in region:
        for k in range(SIDES):
            other = growth.across[polygon, k]
            if other >= 0 and beyond[other] != beyond[polygon]:
                growth.across[polygon, k] = -1
                growth.degree[polygon] -= 1
                if beyond[other]:
                    tree.renamed[sides[polygon, k] >> 1] = wire
                    wire += 1
    return wire
