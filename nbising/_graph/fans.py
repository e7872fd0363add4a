"""Disjoint paths from one vertex to a set of sinks, by augmenting paths that stay as local as they can.

A vertex v is two nodes, its entrance 2v and its exit 2v + 1, with room for one path between them. When
no further path exists, the exits reached are one side of a smallest cut, and the vertices of which
only the entrance was reached are the cut itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, helper, inlined, step
from .csr import filled
from .dynamic import DynamicGraph, first_dart, next_dart

STUCK, EXHAUSTED = -1, -2
_UNSEEN = -1
_COUNTS = np.dtype([("queued", np.int64), ("expanded", np.int64), ("used", np.int64)])


class Fan(NamedTuple):
    sink: Array  # (n) whether a path may end here
    before: Array  # (n) the previous vertex on the path through this one, or -1
    used: Array  # the vertices whose `before` was set
    came_from: Array  # (2n) the node from which the search reached this one, or _UNSEEN
    queue: Array  # (2n) the nodes reached
    counts: Array  # (1) _COUNTS


@helper
def empty_fan(n: int) -> Fan:
    counts = np.zeros(1, _COUNTS)
    return Fan(filled(n, 1), filled(n, -1), filled(4 * n, 0), filled(2 * n, _UNSEEN), filled(2 * n, 0), counts)


@inlined
def reach(fan: Fan, node: int, origin: int) -> None:
    if fan.came_from[node] == _UNSEEN:
        fan.came_from[node], fan.queue[fan.counts[0].queued] = origin, node
        fan.counts[0].queued += 1


@inlined
def is_reached(fan: Fan, node: int) -> bool:
    return fan.came_from[node] != _UNSEEN


@inlined
def forget_after(fan: Fan, queued: int) -> None:
    """Undo the search back to when it had reached this many nodes."""
    for k in range(queued, fan.counts[0].queued):
        fan.came_from[fan.queue[k]] = _UNSEEN
    fan.counts[0].queued = fan.counts[0].expanded = queued


@inlined
def search(graph: DynamicGraph, fan: Fan, budget: int) -> int:
    """Go on until a free sink is met and return its entrance; or else STUCK, or EXHAUSTED past the budget."""
    counts = fan.counts[0]
    while counts.expanded < counts.queued:
        if counts.queued > budget:
            return EXHAUSTED
        node = fan.queue[counts.expanded]
        counts.expanded += 1
        v = node >> 1
        if not node & 1:
            reach(fan, 2 * (fan.before[v] if fan.before[v] >= 0 else v) + 1, node)
            continue
        if fan.before[v] >= 0:
            reach(fan, node - 1, node)
        dart = first_dart(graph, v)
        while dart >= 0:
            w = graph.heads[dart]
            reach(fan, 2 * w, node)
            if fan.sink[w] and fan.before[w] < 0:
                return 2 * w
            dart = next_dart(graph, dart)
    return STUCK


@inlined
def _lay(fan: Fan, v: int, before: int) -> None:
    fan.before[v], fan.used[fan.counts[0].used] = before, v
    fan.counts[0].used += 1


@step
def spread(graph: DynamicGraph, fan: Fan, source: int, paths: int, budget: int) -> int:
    """Seek this many paths from a vertex that is no sink. Returns how many there are, or EXHAUSTED."""
    for k in range(fan.counts[0].used):
        fan.before[fan.used[k]] = -1
    fan.counts[0].used, found, dart = 0, 0, first_dart(graph, source)
    while dart >= 0 and found < paths:
        if fan.sink[graph.heads[dart]]:
            _lay(fan, graph.heads[dart], source)
            found += 1
        dart = next_dart(graph, dart)
    while found < paths:
        forget_after(fan, 0)
        reach(fan, 2 * source, 2 * source)
        node = search(graph, fan, budget)
        if node < 0:
            return found if node == STUCK else EXHAUSTED
        while node != 2 * source + 1:
            origin = fan.came_from[node] + 0
            if not node & 1:
                _lay(fan, node >> 1, origin >> 1 if origin != node + 1 else -1)
            node = origin
        found += 1
    return found
