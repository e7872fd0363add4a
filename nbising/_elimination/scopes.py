"""What an order costs, and the choice among orders.

The pinned vertex 0 is in no scope. Everything here works on the other, *free* vertices, and calls
vertex v of a piece v - 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._graph.csr import NONE, Adjacency, adjacency, breadth_first, filled, identity, inverse, table
from .._jit import Array, helper, step
from .orders import least_fill, sweep

FIRST_FREE = 1  # the piece's name for free vertex 0
GOOD_ENOUGH = 200  # table entries per free vertex below which a better order would not repay its search
PROBE = 3000  # vertices in the first part of a large graph that is tried alone
_PROBE_GROWTH = 6
_PROBE_SLACK = 5  # a part may be ordered worse than the whole
_FURTHER_SWEEPS = 4


class Scopes(NamedTuple):
    """Step k sums over order[k] and leaves a table over the later steps members[starts[k]:starts[k + 1]]."""

    order: Array  # (n) empty if no order was found
    starts: Array  # (n + 1)
    members: Array  # each scope in descending order, so that its earliest step is its last entry
    parents: Array  # (n) the step that takes the table, or n if it is a constant
    entries: float  # in all tables; infinite if there is no order


@helper
def quick_scopes(n: int, edges: Array, cap: int) -> Scopes:
    """The order that `choose_scopes` tries first, for a piece of n vertices."""
    graph = adjacency(n - 1, _free_edges(n, edges))
    return scopes_of(graph, sweep(graph, _far_end(graph, 0), cap), cap)


@helper
def choose_scopes(n: int, edges: Array, cap: int, thorough: bool) -> Scopes:
    """The cheapest order found for a piece of n vertices, with no scope wider than `cap`.

    Unless `thorough`, only sweeps are tried.
    """
    count = n - 1
    free = _free_edges(n, edges)
    if thorough and count > 2 * PROBE:
        # A part is never wider than the whole, so a large graph that is too wide is known from a small ball.
        rank = inverse(breadth_first(adjacency(count, free), count // 2, count).order)
        size = PROBE
        while count > 2 * size:
            ball = _cheapest(size, _induced(free, rank, 0, size), cap + _PROBE_SLACK, thorough)
            if ball.entries == math.inf:
                return ball
            size *= _PROBE_GROWTH
    return _cheapest(count, free, cap, thorough)


@helper
def _cheapest(n: int, edges: Array, cap: int, thorough: bool) -> Scopes:
    """Try sweeps from several starts and then least fill, until an order is good enough."""
    graph = adjacency(n, edges)
    start = _far_end(graph, 0)
    best = scopes_of(graph, sweep(graph, start, cap), cap)
    for attempt in range(_FURTHER_SWEEPS):
        if best.entries <= GOOD_ENOUGH * n:
            break
        # Every other start is the far end from the last; the rest are spread over the graph.
        if attempt % 2 == 1:
            start = (start + n // 3) % n
        start = _far_end(graph, start)
        alternative = scopes_of(graph, sweep(graph, start, cap), cap)
        if alternative.entries < best.entries:
            best = alternative
    if thorough and best.entries > GOOD_ENOUGH * n:
        alternative = scopes_of(graph, least_fill(n, edges, cap), cap)
        if alternative.entries < best.entries:
            best = alternative
    return best


@helper
def _far_end(graph: Adjacency, v: int) -> int:
    """The last vertex that a breadth-first search from v comes to."""
    n = len(graph.starts) - 1
    if n == 0:
        return NONE
    return breadth_first(graph, v, n).order[n - 1]


@helper
def _free_edges(n: int, edges: Array) -> Array:
    return _induced(edges, identity(n), FIRST_FREE, n)


@helper
def _induced(edges: Array, rank: Array, first: int, end: int) -> Array:
    """The edges among the vertices whose rank is in range(first, end), which are renamed to rank - first."""
    kept = table(len(edges), 2, 0)
    count = 0
    for e in range(len(edges)):
        u = rank[edges[e, 0]]
        v = rank[edges[e, 1]]
        if first <= u < end and first <= v < end:
            kept[count, 0] = u - first
            kept[count, 1] = v - first
            count += 1
    return kept[:count]


@helper
def scopes_of(graph: Adjacency, order: Array, cap: int) -> Scopes:
    """Symbolic elimination, in an order that is empty or is known to keep every scope within `cap`.

    A step's scope is its later neighbours and its children's scopes, less itself. Its parent in the
    elimination tree is the earliest step in that scope.
    """
    n = len(order)
    rank = inverse(order)
    starts = filled(n + 1, 0)
    members = filled(n * min(cap, n), 0)
    parents = filled(n, n)
    last_child = filled(n, NONE)  # in the elimination tree
    elder = filled(n, NONE)  # the previous child of the same step
    seen = filled(n, NONE)  # the latest step whose scope has this one
    entries = 0.0
    for k in range(n):
        starts[k + 1] = starts[k]
        for i in range(graph.starts[order[k]], graph.starts[order[k] + 1]):
            _include(starts, members, seen, k, rank[graph.heads[i]])
        child = last_child[k]
        while child != NONE:
            for i in range(starts[child], starts[child + 1]):
                _include(starts, members, seen, k, members[i])
            child = elder[child]

        width = starts[k + 1] - starts[k]
        entries += 1 << width
        if width > 0:
            parent = members[starts[k + 1] - 1]
            parents[k] = parent
            elder[k] = last_child[parent]
            last_child[parent] = k
            # Tables over one scope are passed along, so that they need not all wait for their parent.
            if elder[k] != NONE and _same_scope(starts, members, elder[k], k):
                parents[elder[k]] = k
    if n < len(graph.starts) - 1:
        entries = math.inf
    return Scopes(order, starts, members, parents, entries)


@step
def _include(starts: Array, members: Array, seen: Array, k: int, member: int) -> None:
    """Insert a step into the scope of step k, the last so far, unless it is no later than k or is there."""
    if member <= k or seen[member] == k:
        return
    seen[member] = k
    i = starts[k + 1]
    while i > starts[k] and members[i - 1] < member:
        members[i] = members[i - 1]
        i -= 1
    members[i] = member
    starts[k + 1] += 1


@step
def _same_scope(starts: Array, members: Array, a: int, b: int) -> bool:
    width = starts[a + 1] - starts[a]
    if starts[b + 1] - starts[b] != width:
        return False
    i = 0
    while i < width and members[starts[a] + i] == members[starts[b] + i]:
        i += 1
    return i == width
