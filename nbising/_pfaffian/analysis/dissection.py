"""Nested dissection of the polygons.

Every cut is balanced and has O(sqrt n) wires, and a polygon has at most four neighbours, so the
merges cost O(N^1.5) in all (Gilbert and Tarjan, "The analysis of a nested dissection algorithm").
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._graph.csr import filled, group, identity
from ..._jit import Array, helper, inlined, step, vectorised
from ..._numerics.instructions import get, put
from .cuts import NO_CUT, Cut, Growth, best_prefix, grow, list_untaken, order_by_cycle, prepare_growth
from .polygons import SIDES, Polygons, neighbours_across

LONG_CUT = 1.5  # the length beyond which the guaranteed cut is tried
_ONE_TRY = 6  # regions up to this size take the first growth
_SURELY_FINE = 64  # regions up to this size need no guarantee

# Lengths of cuts, as in `_length`.
_DOMINO_CUT = 0.76  # just above that which halves a domino
_SQUARE_CUT = 1.05  # and a square
_LENGTHWISE_CUT = 1.25  # well below that which splits a domino the long way
_SHORT_CUT = (_DOMINO_CUT, _SQUARE_CUT, _LENGTHWISE_CUT, 0.0)  # what ends the search after each growth
_ROW_BY_ROW = 1  # the growth that follows a wall
_FROM_THE_CUT = 3  # and the one that starts where the best cut so far ends

# Rims, as in `_rim`. Only a compact patch of quadrilaterals has one as short as these.
_SQUARE_RIM = 4.05
_DOMINO_RIM = 4.5


class Dissection(NamedTuple):
    """A binary tree in preorder: the first child of region r is r + 1, and r + 2 sizes[r + 1] the second."""

    order: Array  # (polygons) each region is a run of this
    sizes: Array  # (regions) polygons in the region
    first_wire: Array  # (regions + 1) the children of region r share the wires from here to the next
    renamed: Array  # (wires) a wire's number in that scheme; the wires of strings come before all others


@helper
def dissect(polygons: Polygons, n: int, strings: Array | None, long_cut: float, mends: bool | None) -> Dissection:
    """Dissect what remains when the wires of `strings` are cut. A None spares compiling what it stands for.

    If `mends` is None, a cut that is too long ends the dissection, which then has no regions.
    """
    count = len(polygons.sides)
    wires = len(polygons.tails) // 2
    tree = Dissection(identity(count), filled(2 * count - 1, count), filled(2 * count, 0), filled(wires, 0))
    across = neighbours_across(polygons.sides, 2 * wires)
    if strings is not None:
        tree.first_wire[0] = _cut_open(polygons, strings, across, tree.renamed)
    growth = prepare_growth(across)
    # Each region is listed as a growth swept over it, from a far corner at which its own first growth begins.
    grow(growth, tree.order, 0, False, count)
    for k in range(count):
        tree.order[k] = growth.order[count - 1 - k]
    if not _cut_regions(polygons, growth, tree, filled(count, 0), filled(n, -1), long_cut, mends):
        return Dissection(tree.order, tree.sizes[:0], tree.first_wire, tree.renamed)
    return tree


@step
def _cut_regions(
    polygons: Polygons,
    growth: Growth,
    tree: Dissection,
    best_order: Array,
    names: Array,
    long_cut: float,
    mends: bool | None,
) -> bool:
    """Fill the tree from its root. Returns False if it gave up. `best_order` and `names` are scratch."""
    start = 0
    for r in range(len(tree.sizes)):
        size = tree.sizes[r]
        tree.first_wire[r + 1] = tree.first_wire[r]
        if size == 1:
            start += 1
            continue
        region = tree.order[start : start + size]
        cut = _grown_cut(growth, region, best_order)
        if size > _SURELY_FINE and _length(cut, size) > long_cut:
            if mends is None:
                return False
            order_by_cycle(growth, polygons, region, names)
            cut = _keep_better(cut, best_prefix(growth, region), growth.order, best_order, size)
        _separate(growth, polygons.sides, region, best_order, cut.size, tree, r)
        tree.sizes[r + 1] = cut.size
        tree.sizes[r + 2 * cut.size] = size - cut.size
    return True


@helper
def _cut_open(polygons: Polygons, strings: Array, across: Array, renamed: Array) -> int:
    """Sever the wires of the strings, and number them by descending set of strings. Returns how many they are."""
    for polygon in range(len(across)):
        for k in range(SIDES):
            if across[polygon, k] >= 0 and strings[polygons.sides[polygon, k] >> 1]:
                across[polygon, k] = -1
    highest = 0
    for bits in strings:
        highest = max(highest, bits)
    starts, ascending = group(strings, highest + 1)
    cut_wires = len(strings) - starts[1]
    for k in range(cut_wires):
        renamed[ascending[len(strings) - 1 - k]] = k
    return cut_wires


@inlined
def _keep_better(cut: Cut, other: Cut, other_order: Array, best_order: Array, size: int) -> Cut:
    if other.sparsity >= cut.sparsity:
        return cut
    for k in range(size):
        put(best_order, k, get(other_order, k))
    return other


@inlined
def _grown_cut(growth: Growth, region: Array, best_order: Array) -> Cut:
    """The best of up to four growths. Its order is left in `best_order`."""
    size = len(region)
    cut = Cut(2 * NO_CUT, 1)
    if size == 2:  # as about half of the regions to cut are, with nothing to choose
        best_order[0] = region[0]
        best_order[1] = region[1]
        return cut
    if size > _ONE_TRY:
        straight = _straight_cut(growth, region)
        if straight.sparsity < NO_CUT:
            return _keep_better(cut, straight, growth.order, best_order, size)
    seed = region[0]
    for attempt in range(len(_SHORT_CUT)):
        if attempt == _FROM_THE_CUT:
            # A step in a long wall draws every growth from a corner along that wall. Their cut ends on a short one.
            seed = best_order[cut.size - 1]
        grown = grow(growth, region, seed, attempt == _ROW_BY_ROW, size)
        cut = _keep_better(cut, grown, growth.order, best_order, size)
        if size <= _ONE_TRY or _length(cut, size) <= _SHORT_CUT[attempt]:
            break
        seed = growth.order[size - 1]
    return cut


@inlined
def _straight_cut(growth: Growth, region: Array) -> Cut:
    """The cut of a square or a domino of a square lattice, or else NO_CUT.

    The rim tells which growth will find it, and that need only go half way: a third of the work of the search.
    """
    rim = _rim(growth, region)
    half = (len(region) + 1) // 2
    # A square is grown row by row, and a domino with a round front.
    # A domino passes for a square where it lies along the outer face, which is no part of its rim.
    for is_square in (True, False):
        if rim <= (_SQUARE_RIM if is_square else _DOMINO_RIM):
            cut = grow(growth, region, region[0], is_square, half)
            if _length(cut, len(region)) <= (_SQUARE_CUT if is_square else _DOMINO_CUT):
                list_untaken(growth, region, half)
                return cut
    return Cut(NO_CUT, 1)


@inlined
def _rim(growth: Growth, region: Array) -> float:
    """The sides without a neighbour, per sqrt(polygons). A square has 4, and a domino 4.24."""
    sides = SIDES * len(region)
    for polygon in region:
        sides -= get(growth.degree, polygon)
    return sides / math.sqrt(len(region))


@inlined
def _length(cut: Cut, size: int) -> float:
    """The wires per sqrt(polygons) of an even cut as sparse as this one. A square lattice has 1."""
    return cut.sparsity * size * math.sqrt(size) / 4


@vectorised
def _separate(growth: Growth, sides: Array, region: Array, order: Array, size: int, tree: Dissection, r: int) -> None:
    """Put the first `size` of `order` first in the region, and number and sever the wires to the others."""
    is_second = growth.change
    for k in range(size):
        put(region, k, get(order, k))
        put(is_second, get(order, k), 0)
    for k in range(size, len(region)):
        # The second side is reversed, so that it too starts from a far corner.
        put(region, len(region) - 1 + size - k, get(order, k))
        put(is_second, get(order, k), 1)
    for polygon in region[:size]:
        for k in range(SIDES):
            other = get(growth.across, SIDES * polygon + k)
            if other >= 0 and get(is_second, other):
                _sever(growth, polygon, k)
                tree.renamed[sides[polygon, k] >> 1] = tree.first_wire[r + 1]
                tree.first_wire[r + 1] += 1


@inlined
def _sever(growth: Growth, polygon: int, side: int) -> None:
    """Neither polygon of a wire has the other as a neighbour there any more."""
    other = get(growth.across, SIDES * polygon + side)
    put(growth.across, SIDES * polygon + side, -1)
    put(growth.degree, polygon, get(growth.degree, polygon) - 1)
    put(growth.degree, other, get(growth.degree, other) - 1)
    for k in range(SIDES):
        beyond = get(growth.across, SIDES * other + k)
        put(growth.across, SIDES * other + k, -1 if beyond == polygon else beyond)
