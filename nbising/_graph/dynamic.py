"""A simple graph that loses vertices and gains edges, for separator searches and elimination orders."""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, helper, inlined, step
from .._numerics.uniform import scramble
from .csr import filled

REMOVED = -1


class DynamicGraph(NamedTuple):
    degree: Array  # (n) live neighbours, or REMOVED
    first: Array  # (n) the first dart of a vertex's list, or -1
    after: Array  # (2 capacity) the next dart in the same list, or -1
    heads: Array  # (2 capacity) the vertex that a dart reaches
    lookup: Array  # an open hash table of the darts that run from a smaller vertex to a larger
    darts: Array  # (1) how many darts were ever added


@helper
def dynamic_graph(n: int, edges: Array, capacity: int) -> DynamicGraph:
    """A copy of a simple graph with room for `capacity` edges in all."""
    slots = 4
    while 2 * slots < 3 * capacity:
        slots *= 2
    after, heads = filled(2 * capacity, -1), filled(2 * capacity, -1)
    graph = DynamicGraph(filled(n, 0), filled(n, -1), after, heads, filled(slots, -1), filled(1, 0))
    for e in range(len(edges)):
        connect(graph, edges[e, 0], edges[e, 1])
    return graph


@inlined
def _slot(graph: DynamicGraph, u: int, v: int) -> int:
    """Where the edge stands in the table, or the free slot where it would."""
    u, v = min(u, v), max(u, v)
    mask = len(graph.lookup) - 1
    slot = scramble(u, v) & mask
    while graph.lookup[slot] >= 0:
        dart = graph.lookup[slot]
        if graph.heads[dart] == v and graph.heads[dart ^ 1] == u:
            break
        slot = (slot + 1) & mask
    return slot


@inlined
def adjacent(graph: DynamicGraph, u: int, v: int) -> bool:
    return graph.lookup[_slot(graph, u, v)] >= 0


@step
def connect(graph: DynamicGraph, u: int, v: int) -> None:
    """Add the edge unless it is there."""
    slot = _slot(graph, u, v)
    if graph.lookup[slot] >= 0:
        return
    graph.lookup[slot] = graph.darts[0]
    for tail, head in ((min(u, v), max(u, v)), (max(u, v), min(u, v))):
        dart = graph.darts[0]
        graph.heads[dart], graph.after[dart] = head, graph.first[tail]
        graph.first[tail] = dart
        graph.degree[tail] += 1
        graph.darts[0] += 1


@inlined
def _skip_removed(graph: DynamicGraph, dart: int) -> int:
    while dart >= 0 and graph.degree[graph.heads[dart]] == REMOVED:
        dart = graph.after[dart]
    return dart


@inlined
def first_dart(graph: DynamicGraph, v: int) -> int:
    """The first dart to a live neighbour, or -1. Dead darts are unlinked as they are passed."""
    graph.first[v] = dart = _skip_removed(graph, graph.first[v])
    return dart


@inlined
def next_dart(graph: DynamicGraph, dart: int) -> int:
    graph.after[dart] = later = _skip_removed(graph, graph.after[dart])
    return later


@step
def list_neighbours(graph: DynamicGraph, v: int, found: Array) -> int:
    dart, count = first_dart(graph, v), 0
    while dart >= 0:
        found[count] = graph.heads[dart]
        dart, count = next_dart(graph, dart), count + 1
    return count


@step
def remove(graph: DynamicGraph, v: int) -> None:
    dart = first_dart(graph, v)
    while dart >= 0:
        graph.degree[graph.heads[dart]] -= 1
        dart = next_dart(graph, dart)
    graph.degree[v] = REMOVED
