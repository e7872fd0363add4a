"""Compressed adjacency, and the linear passes that everything else is built from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, helper, kernel, step, vectorised
from .._numerics.instructions import get, put

NONE = -1  # in place of a vertex, a dart or any other index
_UNSEEN = -2


class Adjacency(NamedTuple):
    """The darts of a graph, grouped by the vertex that they leave."""

    starts: Array  # (n + 1) vertex v owns the entries starts[v]:starts[v + 1]
    darts: Array  # (2m) the dart that leaves the vertex
    heads: Array  # (2m) the vertex that it reaches


class Forest(NamedTuple):
    """A rooted spanning forest."""

    order: Array  # (n) vertices, each after its parent, tree by tree
    arrival: Array  # (n) the dart from a vertex's parent to it; NONE at a root


@helper
def unfilled(count: int) -> Array:
    """An int32 array, of which the pages that stay unused cost nothing.

    Sharing it spares compiling NumPy's constructors again and again.
    """
    return np.empty(count, np.int32)


@helper
def filled(count: int, value: int) -> Array:
    """An int32 array of one value."""
    array = unfilled(count)
    _fill(array, count, value)
    return array


@helper
def table(rows: int, columns: int, value: int) -> Array:
    """The two-dimensional `filled`."""
    array = np.empty((rows, columns), np.int32)
    _fill(array, rows * columns, value)
    return array


@vectorised
def _fill(array: Array, count: int, value: int) -> None:
    for k in range(count):
        put(array, k, value)


@helper
def identity(n: int) -> Array:
    """The numbers from 0 up to n."""
    numbers = filled(n, 0)
    for k in range(n):
        numbers[k] = k
    return numbers


@helper
def inverse(order: Array) -> Array:
    """The inverse of a permutation: rank[order[k]] = k."""
    rank = filled(len(order), 0)
    for k in range(len(order)):
        rank[order[k]] = k
    return rank


@kernel
def group(keys: Array, count: int) -> tuple[Array, Array]:
    """A stable counting sort of keys below `count`: order[starts[k]:starts[k + 1]] are the places of key k."""
    starts = filled(count + 1, 0)
    if count == 1:  # as for a graph in one piece, where each step below would wait for the one before
        starts[1] = len(keys)
        return starts, identity(len(keys))
    for place in range(len(keys)):
        put(starts, keys[place], get(starts, keys[place]) + 1)
    for key in range(count):
        starts[key + 1] += starts[key]
    # Now starts[key] is where that group ends. Filling the group from its back moves it to where it starts.
    order = filled(len(keys), 0)
    for place in range(len(keys) - 1, -1, -1):
        key = keys[place]
        start = get(starts, key) - 1
        put(starts, key, start)
        put(order, start, place)
    return starts, order


@kernel
def adjacency(n: int, edges: Array) -> Adjacency:
    """Each vertex's darts, in increasing order. Loops and parallel edges are allowed."""
    tails = filled(2 * len(edges), 0)
    for e in range(len(edges)):
        tails[2 * e] = edges[e, 0]
        tails[2 * e + 1] = edges[e, 1]
    starts, darts = group(tails, n)
    heads = filled(len(darts), 0)
    for k in range(len(darts)):
        heads[k] = tails[darts[k] ^ 1]
    return Adjacency(starts, darts, heads)


@kernel
def breadth_first(graph: Adjacency, root: int, busiest: int) -> Forest:
    """Search from `root`, then from each vertex missed. Vertices of degree above `busiest` are dead ends."""
    n = len(graph.starts) - 1
    order = filled(n, 0)
    arrival = filled(n, _UNSEEN)
    found = 0  # the queue is order[done:found]
    next_root = 0  # every vertex before it has been found
    for done in range(n):
        if done == found:
            while arrival[root] != _UNSEEN:
                root = next_root
                next_root += 1
            arrival[root] = NONE
            order[found] = root
            found += 1
        v = order[done]
        first = graph.starts[v]
        end = graph.starts[v + 1]
        if end - first > busiest:
            continue
        for k in range(first, end):
            w = get(graph.heads, k)
            if get(arrival, w) == _UNSEEN:
                put(arrival, w, get(graph.darts, k))
                put(order, found, w)
                found += 1
    return Forest(order, arrival)


@step
def find_leader(leader: Array, v: int) -> int:
    """The root of v in a union-find forest, halving the path to it."""
    while leader[v] != v:
        leader[v] = leader[leader[v]]
        v = leader[v]
    return v
