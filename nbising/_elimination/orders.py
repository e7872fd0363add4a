"""Two ways to order the vertices. Each returns an empty order if a scope would be wider than `cap`."""

from __future__ import annotations

import heapq

from .._graph.csr import NONE, Adjacency, filled
from .._graph.dynamic import (
    REMOVED,
    DynamicGraph,
    adjacent,
    connect,
    dynamic_graph,
    first_dart,
    list_neighbours,
    next_dart,
    remove,
)
from .._jit import Array, helper, step

# A vertex's score is (the edges missing among its neighbours) * _MISSING + its degree, which breaks ties.
_MISSING = 64  # more than any cap
_TOO_WIDE = -1  # the score of a vertex whose degree is above the cap
_OUT_OF_ROOM = -1
_GROWTH = 3  # of the room for edges, each time that it runs out


@helper
def sweep(graph: Adjacency, start: int, cap: int) -> Array:
    """Move a frontier across the graph, each time through the vertex that widens it least. Suits lattices.

    The frontier is the vertices next to those already ordered, so it holds the scope of each.
    """
    n = len(graph.starts) - 1
    order = filled(n, 0)
    reached = filled(n, 0)  # whether a vertex is on the frontier or behind it
    ahead = filled(n, 0)  # its neighbours that are not
    for v in range(n):
        ahead[v] = graph.starts[v + 1] - graph.starts[v]
    frontier = filled(cap + 1, 0)  # oldest first; at most `cap` vertices, or the one that starts a component
    width = 0
    next_start = 0  # every vertex before it has been reached
    for k in range(n):
        if width == 0:
            while reached[start]:
                start = next_start
                next_start += 1
            _mark_reached(graph, reached, ahead, start)
            frontier[0] = start
            width = 1

        best = 0
        for i in range(1, width):
            if ahead[frontier[i]] < ahead[frontier[best]]:
                best = i
        v = frontier[best]
        order[k] = v

        # v leaves the frontier, and its neighbours ahead join it.
        width -= 1
        if width + ahead[v] > cap:
            return order[:0]
        for i in range(best, width):
            frontier[i] = frontier[i + 1]
        for i in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.heads[i]
            if not reached[w]:
                _mark_reached(graph, reached, ahead, w)
                frontier[width] = w
                width += 1
    return order


@step
def _mark_reached(graph: Adjacency, reached: Array, ahead: Array, v: int) -> None:
    reached[v] = True
    for i in range(graph.starts[v], graph.starts[v + 1]):
        ahead[graph.heads[i]] -= 1


@helper
def least_fill(n: int, edges: Array, cap: int) -> Array:
    """Always take the vertex whose neighbours lack the fewest edges among them. Suits networks.

    Taking a vertex fills in those edges, so its neighbours at that moment are its scope.
    """
    order = filled(n, 0)
    # The fill is not known in advance. As much again as the graph is a guess, and one clique must always fit.
    capacity = 2 * len(edges) + cap * cap
    while True:
        done = _fill_greedily(dynamic_graph(n, edges, capacity), capacity, cap, order)
        if done == n:
            return order
        if done != _OUT_OF_ROOM:
            return order[:0]
        capacity *= _GROWTH


@helper
def _fill_greedily(graph: DynamicGraph, capacity: int, cap: int, order: Array) -> int:
    """Returns how many vertices were ordered before all others were too wide, or _OUT_OF_ROOM."""
    n = len(order)
    scope = filled(cap, 0)  # only a vertex of degree up to `cap` has its neighbours listed
    scratch = filled(cap, 0)
    score = filled(n, _TOO_WIDE)
    # The heap holds score * n + vertex. A change of score adds an entry, and leaves the old one to be skipped.
    heap = [0]  # Numba needs an entry to tell the type
    heap.pop()
    for v in range(n):
        _rescore(graph, v, cap, scratch, score, heap)

    done = 0
    while heap:
        known_score, v = divmod(heapq.heappop(heap), n)
        if graph.degree[v] == REMOVED or known_score != score[v]:
            continue
        if graph.edge_count[0] + cap * (cap - 1) // 2 > capacity:
            return _OUT_OF_ROOM
        width = list_neighbours(graph, v, scope)
        remove(graph, v)
        order[done] = v
        done += 1
        for i in range(width):
            for k in range(i):
                if not adjacent(graph, scope[i], scope[k]):
                    _add_fill(graph, scope[i], scope[k], score, heap)
        for i in range(width):
            _rescore(graph, scope[i], cap, scratch, score, heap)
    return done


@helper
def _add_fill(graph: DynamicGraph, a: int, b: int, score: Array, heap: list[int]) -> None:
    """Join two vertices. Their common neighbours then lack one edge fewer."""
    if graph.degree[a] >= graph.degree[b]:
        a, b = b, a  # to walk the shorter list
    dart = first_dart(graph, a)
    while dart != NONE:
        v = graph.heads[dart]
        if score[v] >= _MISSING and adjacent(graph, v, b):
            score[v] -= _MISSING
            heapq.heappush(heap, score[v] * len(score) + v)
        dart = next_dart(graph, dart)
    connect(graph, a, b)


@helper
def _rescore(graph: DynamicGraph, v: int, cap: int, neighbours: Array, score: Array, heap: list[int]) -> None:
    """Work out v's score afresh, and queue it if it has changed."""
    if graph.degree[v] > cap:
        score[v] = _TOO_WIDE
        return
    degree = list_neighbours(graph, v, neighbours)
    missing = 0
    for i in range(degree):
        for k in range(i):
            if not adjacent(graph, neighbours[i], neighbours[k]):
                missing += 1
    fresh = missing * _MISSING + degree
    if fresh != score[v]:
        score[v] = fresh
        heapq.heappush(heap, fresh * len(score) + v)
