"""What an order costs, and the choice among orders."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._graph.csr import Adjacency, adjacency, breadth_first, filled, identity, inverse, table
from .._jit import Array, helper, step
from .orders import least_fill, sweep

_GOOD_ENOUGH = 200  # table entries per vertex below which a better order would not repay its search
_PROBE = 3000  # vertices in the first part of a large graph that is tried alone
_PROBE_SLACK = 5  # a part may be ordered worse than the whole


class Scopes(NamedTuple):
    """Step k sums over order[k] and leaves a table over the later steps members[starts[k]:starts[k + 1]]."""

    order: Array
    starts: Array
    members: Array  # descending
    parents: Array  # the step that takes the table, or len(order) if it is a constant
    entries: float  # in all tables; infinite if there is no order


@helper
def _scopes(graph: Adjacency, order: Array, cap: int) -> Scopes:
    n = len(order)
    rank, starts, members = inverse(order), filled(n + 1, 0), filled(n * min(cap, n) + 1, 0)
    child, sibling, seen, parents = filled(n, -1), filled(n, -1), filled(n, -1), filled(n, n)
    entries = 0.0 if n == len(graph.starts) - 1 else math.inf
    for k in range(n):
        starts[k + 1] = starts[k]
        for i in range(graph.starts[order[k]], graph.starts[order[k] + 1]):
            _include(starts, members, seen, k, rank[graph.heads[i]])
        earlier = child[k]
        while earlier >= 0:
            for i in range(starts[earlier], starts[earlier + 1]):
                _include(starts, members, seen, k, members[i])
            earlier = sibling[earlier]
        entries += 1 << (starts[k + 1] - starts[k])
        if starts[k + 1] > starts[k]:
            parents[k] = parent = members[starts[k + 1] - 1]
            sibling[k], child[parent] = child[parent], k
            # Tables over one scope are passed along, so that they need not all wait for their parent.
            if sibling[k] >= 0 and _same_scope(starts, members, sibling[k], k):
                parents[sibling[k]] = k
    return Scopes(order, starts, members, parents, entries)


@step
def _same_scope(starts: Array, members: Array, a: int, b: int) -> bool:
    same = starts[a + 1] - starts[a] == starts[b + 1] - starts[b]
    for i in range(starts[a + 1] - starts[a] if same else 0):
        same = same and members[starts[a] + i] == members[starts[b] + i]
    return same


@step
def _include(starts: Array, members: Array, seen: Array, k: int, member: int) -> None:
    if member <= k or seen[member] == k:
        return
    seen[member], i = k, starts[k + 1] + 0
    while i > starts[k] and members[i - 1] < member:
        members[i] = members[i - 1]
        i -= 1
    members[i] = member
    starts[k + 1] += 1


@helper
def _cheapest(n: int, edges: Array, cap: int, thorough: bool) -> Scopes:
    graph = adjacency(n, edges)
    start = breadth_first(graph, 0, n).order[-1] + 0 if n else 0
    best = _scopes(graph, sweep(graph, start, cap), cap)
    for attempt in range(4 + thorough):
        if best.entries <= _GOOD_ENOUGH * n:
            break
        # Every other start is the far end from the last; the rest are spread over the graph.
        start = breadth_first(graph, start if attempt % 2 == 0 else (start + n // 3) % n, n).order[-1] + 0
        order = least_fill(n, edges, cap) if attempt == 4 else sweep(graph, start, cap)
        rival = _scopes(graph, order, cap)
        if rival.entries < best.entries:
            best = rival
    return best


@helper
def _induced(edges: Array, rank: Array, size: int, shift: int) -> Array:
    """The edges among the vertices whose rank less `shift` is in range(size), under those numbers."""
    kept, count = table(len(edges), 2, 0), 0
    for e in range(len(edges)):
        kept[count, 0], kept[count, 1] = u, v = rank[edges[e, 0]] - shift, rank[edges[e, 1]] - shift
        count += min(u, v) >= 0 and max(u, v) < size
    return kept[:count]


@helper
def choose_scopes(n: int, edges: Array, cap: int, thorough: bool) -> Scopes:
    """The cheapest order found for the vertices from 1 on, which it numbers from 0.

    A part is never wider than the whole, so a large graph that is too wide is known from a small ball.
    """
    free, n, size = _induced(edges, identity(n), n - 1, 1), n - 1, _PROBE
    if thorough and 2 * size < n:
        rank = inverse(breadth_first(adjacency(n, free), n // 2, n).order)
        while 2 * size < n:
            part = _cheapest(size, _induced(free, rank, size, 0), cap + _PROBE_SLACK, thorough)
            if part.entries == math.inf:
                return part
            size *= 6
    return _cheapest(n, free, cap, thorough)
