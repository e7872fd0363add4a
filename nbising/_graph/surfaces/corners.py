"""A rotation system in the making.

The corners fixed so far string the darts of a vertex into fans. A dart with no fixed corner on
either side is a fan by itself. The last fan of a vertex closes on itself, and no earlier one may.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import Array, helper, inlined
from ..csr import NONE, Adjacency, adjacency, filled, identity


class Corners(NamedTuple):
    graph: Adjacency
    tails: Array  # (2m) each dart's tail
    following: Array  # (2m) the next dart round the tail; NONE after the last of a fan
    preceding: Array  # (2m) the inverse; NONE before the first of a fan
    other_end: Array  # (2m) for the first dart of a fan its last, and for the last its first
    fans: Array  # (n) how many each vertex has; 0 once its rotation is complete


@helper
def open_corners(n: int, edges: Array) -> Corners:
    """Fix only the corners that leave no choice, in a graph whose degrees are at least two."""
    graph = adjacency(n, edges)
    darts = edges.size
    corners = Corners(
        graph, edges.reshape(darts), filled(darts, NONE), filled(darts, NONE), identity(darts), filled(n, 0)
    )
    for v in range(n):
        corners.fans[v] = graph.starts[v + 1] - graph.starts[v]
        if corners.fans[v] == 2:
            _close_vertex(corners, graph.darts[graph.starts[v]])
    return corners


@inlined
def may_fix(corners: Corners, last: int, first: int) -> bool:
    """Whether these two darts of one vertex end and begin different fans."""
    return corners.following[last] == NONE and corners.preceding[first] == NONE and corners.other_end[last] != first


@inlined
def fix(corners: Corners, last: int, first: int) -> None:
    """Let `first` follow `last`, as `may_fix` allows. Afterwards the vertex has no fan or at least three."""
    start = corners.other_end[last]
    _join(corners, last, first)
    if corners.fans[corners.tails[last]] == 2:
        _close_vertex(corners, start)


@inlined
def first_of_other_fan(corners: Corners, first: int) -> int:
    """The first dart of some other fan at the same vertex."""
    graph = corners.graph
    v = corners.tails[first]
    for k in range(graph.starts[v], graph.starts[v + 1]):
        dart = graph.darts[k]
        if dart != first and corners.preceding[dart] == NONE:
            return dart
    return NONE


@inlined
def _close_vertex(corners: Corners, first: int) -> None:
    """Two fans, of which one begins with `first`, have only one cyclic order."""
    _join(corners, corners.other_end[first], first_of_other_fan(corners, first))
    _join(corners, corners.other_end[first], first)


@inlined
def _join(corners: Corners, last: int, first: int) -> None:
    start = corners.other_end[last]
    end = corners.other_end[first]
    corners.following[last] = first
    corners.preceding[first] = last
    corners.other_end[start] = end
    corners.other_end[end] = start
    corners.fans[corners.tails[last]] -= 1
