"""Two ways to order the vertices. Each returns an empty order once it passes the width `cap`."""

from __future__ import annotations

import heapq

from .._graph.csr import Adjacency, filled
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

_AHEAD, _FRONTIER, _DONE = 0, 1, 2
_MISSING = 64  # a score counts missing edges in this unit, and breaks ties by degree


@helper
def sweep(graph: Adjacency, start: int, cap: int) -> Array:
    """Move a frontier across the graph, each time through the vertex that widens it least. Suits lattices."""
    n = len(graph.starts) - 1
    order, place, frontier = filled(n, 0), filled(n, _AHEAD), filled(cap + 2, 0)
    ahead = filled(n, 0)  # neighbours that the frontier has not reached
    for v in range(n):
        ahead[v] = graph.starts[v + 1] - graph.starts[v]
    width = missed = 0
    for k in range(n):
        if width == 0:
            while place[start] != _AHEAD:
                start, missed = missed, missed + 1
            width = _reach(graph, place, ahead, frontier, width, start)
        best = 0
        for i in range(1, width):
            best = i if ahead[frontier[i]] < ahead[frontier[best]] else best
        order[k] = v = frontier[best]
        place[v], width = _DONE, width - 1
        if width + ahead[v] > cap:
            return order[:0]
        for i in range(best, width):
            frontier[i] = frontier[i + 1]
        for i in range(graph.starts[v], graph.starts[v + 1]):
            if place[graph.heads[i]] == _AHEAD:
                width = _reach(graph, place, ahead, frontier, width, graph.heads[i])
    return order


@step
def _reach(graph: Adjacency, place: Array, ahead: Array, frontier: Array, width: int, v: int) -> int:
    place[v], frontier[width] = _FRONTIER, v
    for i in range(graph.starts[v], graph.starts[v + 1]):
        ahead[graph.heads[i]] -= 1
    return width + 1


@helper
def least_fill(n: int, edges: Array, cap: int) -> Array:
    """Always take the vertex whose neighbours lack the fewest edges among them. Suits networks."""
    capacity, order = 2 * len(edges) + cap * cap, filled(n, 0)
    while True:
        done = _fill_greedily(dynamic_graph(n, edges, capacity), cap, order)
        if done >= 0:
            return order[: n if done == n else 0]
        capacity *= 3


@helper
def _fill_greedily(graph: DynamicGraph, cap: int, order: Array) -> int:
    """Returns how many vertices were ordered, or -1 if the graph needs more room."""
    n = len(order)
    near, scratch, score = filled(cap + 1, 0), filled(cap + 1, 0), filled(n, -1)
    heap, done = [0][:0], 0
    for v in range(n):
        _rescore(graph, v, cap, scratch, score, heap)
    while heap:
        known, v = divmod(heapq.heappop(heap), n)
        if graph.degree[v] == REMOVED or known != score[v]:
            continue
        if graph.darts[0] + cap * cap > len(graph.heads):
            return -1
        count = list_neighbours(graph, v, near)
        remove(graph, v)
        order[done] = v
        done += 1
        for i in range(count):
            for k in range(i):
                if not adjacent(graph, near[i], near[k]):
                    _add_fill(graph, near[i], near[k], score, heap)
        for i in range(count):
            _rescore(graph, near[i], cap, scratch, score, heap)
    return done


@helper
def _add_fill(graph: DynamicGraph, a: int, b: int, score: Array, heap: list[int]) -> None:
    """Join two vertices. Their common neighbours then lack one edge fewer."""
    a, b = (a, b) if graph.degree[a] < graph.degree[b] else (b, a)
    dart = first_dart(graph, a)
    while dart >= 0:
        v, dart = graph.heads[dart], next_dart(graph, dart)
        if score[v] >= _MISSING and adjacent(graph, v, b):
            score[v] -= _MISSING
            heapq.heappush(heap, score[v] * len(score) + v)
    connect(graph, a, b)


@helper
def _rescore(graph: DynamicGraph, v: int, cap: int, near: Array, score: Array, heap: list[int]) -> None:
    if graph.degree[v] > cap:
        score[v] = -1
        return
    count, missing = list_neighbours(graph, v, near), 0
    for i in range(count):
        for k in range(i):
            missing += not adjacent(graph, near[i], near[k])
    if score[v] != missing * _MISSING + count:
        score[v] = missing * _MISSING + count
        heapq.heappush(heap, score[v] * len(score) + v)
