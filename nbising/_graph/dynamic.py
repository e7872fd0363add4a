"""A simple graph that loses vertices and gains edges, for separator searches and elimination orders.

Each vertex has a linked list of its darts, and a hash table tells whether two vertices are adjacent.
Removing a vertex only marks it: the darts that reach it are unlinked when a walk next passes them.
"""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, helper, inlined, step
from .._numerics.scalars import scramble
from .csr import NONE, filled, table

REMOVED = -1


class DynamicGraph(NamedTuple):
    """Edge e is the darts 2e, from its smaller end to its larger, and 2e + 1."""

    degree: Array  # (n) live neighbours, or REMOVED
    first: Array  # (n) the first dart of a vertex's list, or NONE
    after: Array  # (2 capacity) the next dart in the same list, or NONE
    heads: Array  # (2 capacity) the vertex that a dart reaches
    lookup: Array  # (a power of two) an open hash table of the even darts; NONE in a free slot
    edge_count: Array  # (1) how many edges were ever added


@helper
def dynamic_graph(n: int, edges: Array, capacity: int) -> DynamicGraph:
    """A copy of a simple graph with room for `capacity` edges in all. Removing a vertex frees no room."""
    # A third of the slots, and at least one, always stay free, so that a probe ends soon.
    slots = 1
    while 2 * slots < 3 * capacity:
        slots *= 2
    graph = DynamicGraph(
        degree=filled(n, 0),
        first=filled(n, NONE),
        after=filled(2 * capacity, NONE),
        heads=filled(2 * capacity, NONE),
        lookup=filled(slots, NONE),
        edge_count=filled(1, 0),
    )
    for e in range(len(edges)):
        connect(graph, edges[e, 0], edges[e, 1])
    return graph


@helper
def every_edge(graph: DynamicGraph) -> Array:
    """All edges that were ever added, those of removed vertices too."""
    edges = table(graph.edge_count[0], 2, 0)
    for e in range(len(edges)):
        edges[e, 0] = graph.heads[2 * e]
        edges[e, 1] = graph.heads[2 * e + 1]
    return edges


@inlined
def _slot(graph: DynamicGraph, u: int, v: int) -> int:
    """Where the edge stands in the hash table, or the free slot where it would."""
    smaller = min(u, v)
    larger = max(u, v)
    mask = len(graph.lookup) - 1
    slot = scramble(smaller, larger) & mask
    while graph.lookup[slot] != NONE:
        dart = graph.lookup[slot]
        if graph.heads[dart] == larger and graph.heads[dart ^ 1] == smaller:
            break
        slot = (slot + 1) & mask
    return slot


@inlined
def adjacent(graph: DynamicGraph, u: int, v: int) -> bool:
    """Whether the edge was ever added, even if one of its ends has since been removed."""
    return graph.lookup[_slot(graph, u, v)] != NONE


@step
def connect(graph: DynamicGraph, u: int, v: int) -> None:
    """Add the edge unless it is there. The caller answers for the capacity."""
    slot = _slot(graph, u, v)
    if graph.lookup[slot] != NONE:
        return
    even = 2 * graph.edge_count[0]
    graph.edge_count[0] += 1
    graph.lookup[slot] = even
    graph.heads[even] = max(u, v)
    graph.heads[even + 1] = min(u, v)
    for dart in range(even, even + 2):
        tail = graph.heads[dart ^ 1]
        graph.after[dart] = graph.first[tail]
        graph.first[tail] = dart
        graph.degree[tail] += 1


@inlined
def _skip_removed(graph: DynamicGraph, dart: int) -> int:
    while dart != NONE and graph.degree[graph.heads[dart]] == REMOVED:
        dart = graph.after[dart]
    return dart


@inlined
def first_dart(graph: DynamicGraph, v: int) -> int:
    """The first dart from v to a live neighbour, or NONE."""
    dart = _skip_removed(graph, graph.first[v])
    graph.first[v] = dart
    return dart


@inlined
def next_dart(graph: DynamicGraph, dart: int) -> int:
    """The next dart from the same vertex to a live neighbour, or NONE."""
    later = _skip_removed(graph, graph.after[dart])
    graph.after[dart] = later
    return later


@step
def list_neighbours(graph: DynamicGraph, v: int, found: Array) -> int:
    """Write v's live neighbours to `found`, which must have room for its degree. Returns their number."""
    count = 0
    dart = first_dart(graph, v)
    while dart != NONE:
        found[count] = graph.heads[dart]
        count += 1
        dart = next_dart(graph, dart)
    return count


@step
def remove(graph: DynamicGraph, v: int) -> None:
    """Remove a live vertex."""
    dart = first_dart(graph, v)
    while dart != NONE:
        graph.degree[graph.heads[dart]] -= 1
        dart = next_dart(graph, dart)
    graph.degree[v] = REMOVED
