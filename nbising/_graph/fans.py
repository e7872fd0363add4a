"""Disjoint paths from one vertex to a set of sinks, by augmenting paths that stay as local as they can.

A vertex is two nodes, its entrance and its exit, with room for one path between them. An edge leads from
either end's exit to the other's entrance, and a path stops at the entrance of a sink. A search for one
more path may also run backwards along the paths already laid, which reroutes them.

When the search is stuck, every path leaves the nodes that it reached exactly once (Menger's theorem). The
vertices of which only the entrance was reached are then a smallest cut, with one vertex on each path, and
those whose exits were reached are the source's side of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, helper, inlined, step
from .csr import NONE, filled
from .dynamic import DynamicGraph, first_dart, next_dart

MOST_PATHS = 4

# How a search ends if it meets no free sink.
STUCK = -1
OVER_BUDGET = -2

_COUNTS = np.dtype(
    [
        ("queued", np.int64),  # nodes in `queue`
        ("expanded", np.int64),  # those of them that the search has gone on from
        ("laid", np.int64),  # vertices in `laid`
    ]
)


class Fan(NamedTuple):
    """The paths from one source, and the search for another. Clearing it costs only what was touched."""

    sink: Array  # (n) whether a path may end here
    before: Array  # (n) the previous vertex on the path through this one, or NONE
    laid: Array  # (MOST_PATHS * n) the vertices whose `before` was set, each at most once for each path
    came_from: Array  # (2n) the node from which the search reached this one, or NONE
    queue: Array  # (2n) the nodes reached, in order
    counts: Array  # (1) _COUNTS


@helper
def empty_fan(n: int) -> Fan:
    """A fan without paths, in which every vertex is a sink."""
    counts = np.empty(1, _COUNTS)
    counts[0].queued = 0
    counts[0].expanded = 0
    counts[0].laid = 0
    return Fan(
        sink=filled(n, 1),
        before=filled(n, NONE),
        laid=filled(MOST_PATHS * n, 0),
        came_from=filled(2 * n, NONE),
        queue=filled(2 * n, 0),
        counts=counts,
    )


@inlined
def entrance_of(v: int) -> int:
    return 2 * v


@inlined
def exit_of(v: int) -> int:
    return 2 * v + 1


@inlined
def vertex_of(node: int) -> int:
    return node >> 1


@inlined
def is_exit(node: int) -> bool:
    return node & 1 == 1


@inlined
def is_reached(fan: Fan, node: int) -> bool:
    return fan.came_from[node] != NONE


@inlined
def reach(fan: Fan, node: int, origin: int) -> None:
    """Queue a node, unless the search has been there."""
    if fan.came_from[node] == NONE:
        counts = fan.counts[0]
        fan.came_from[node] = origin
        fan.queue[counts.queued] = node
        counts.queued += 1


@inlined
def forget_after(fan: Fan, queued: int) -> None:
    """Undo the search back to when it had reached and expanded this many nodes."""
    counts = fan.counts[0]
    for k in range(queued, counts.queued):
        fan.came_from[fan.queue[k]] = NONE
    counts.queued = queued
    counts.expanded = queued


@inlined
def search(graph: DynamicGraph, fan: Fan, budget: int) -> int:
    """Go on breadth first until a sink is met at which no path ends, and return its entrance.

    Returns STUCK if there is none to meet, or OVER_BUDGET once more than `budget` nodes are reached.
    """
    counts = fan.counts[0]
    while counts.expanded < counts.queued:
        if counts.queued > budget:
            return OVER_BUDGET
        node = fan.queue[counts.expanded]
        counts.expanded += 1
        v = vertex_of(node)
        on_path = fan.before[v] != NONE
        if not is_exit(node):
            # A free vertex can be crossed. At one that is taken, the only way on is back along its path.
            onward = fan.before[v] if on_path else v
            reach(fan, exit_of(onward), node)
            continue
        if on_path:
            reach(fan, entrance_of(v), node)  # backwards through v, which would free it
        dart = first_dart(graph, v)
        while dart != NONE:
            w = graph.heads[dart]
            reach(fan, entrance_of(w), node)
            if fan.sink[w] and fan.before[w] == NONE:
                return entrance_of(w)
            dart = next_dart(graph, dart)
    return STUCK


@inlined
def _lay(fan: Fan, v: int, before: int) -> None:
    counts = fan.counts[0]
    fan.before[v] = before
    fan.laid[counts.laid] = v
    counts.laid += 1


@step
def find_paths(graph: DynamicGraph, fan: Fan, source: int, wanted: int, budget: int) -> int:
    """Seek up to MOST_PATHS paths from a vertex that is no sink, in place of any earlier ones.

    Returns how many were found, or OVER_BUDGET. If they are fewer than `wanted`, the search is left stuck.
    """
    counts = fan.counts[0]
    for k in range(counts.laid):
        fan.before[fan.laid[k]] = NONE
    counts.laid = 0

    # Most paths are single edges, and need no search.
    found = 0
    dart = first_dart(graph, source)
    while dart != NONE and found < wanted:
        if fan.sink[graph.heads[dart]]:
            _lay(fan, graph.heads[dart], source)
            found += 1
        dart = next_dart(graph, dart)

    while found < wanted:
        forget_after(fan, 0)
        reach(fan, entrance_of(source), entrance_of(source))
        node = search(graph, fan, budget)
        if node == STUCK:
            return found
        if node == OVER_BUDGET:
            return OVER_BUDGET
        # Augment. The way in which the search came to each entrance is now the way of that vertex's path.
        while node != exit_of(source):
            origin = fan.came_from[node]
            if not is_exit(node):
                v = vertex_of(node)
                is_freed = origin == exit_of(v)
                _lay(fan, v, NONE if is_freed else vertex_of(origin))
            node = origin
        found += 1
    return found
