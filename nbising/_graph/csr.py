"""Compressed adjacency, and the linear passes that everything else is built from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, helper, kernel, step


class Adjacency(NamedTuple):
    starts: Array  # (n + 1) vertex v owns the entries starts[v]:starts[v + 1]
    darts: Array  # (2m) the dart that leaves the vertex
    heads: Array  # (2m) the vertex that it reaches


class Forest(NamedTuple):
    order: Array  # (n) vertices, each after its parent, tree by tree
    arrival: Array  # (n) the dart from a vertex's parent to it; -1 at a root


@helper
def filled(count: int, value: int) -> Array:
    """An int32 array of one value. Sharing it spares compiling NumPy's constructors again and again."""
    array = np.empty(count, np.int32)
    for k in range(count):
        array[k] = value
    return array


@helper
def table(rows: int, columns: int, value: int) -> Array:
    """The two-dimensional `filled`."""
    return filled(rows * columns, value).reshape((rows, columns))


@kernel
def group(keys: Array, count: int) -> tuple[Array, Array]:
    """A stable counting sort: order[starts[k]:starts[k + 1]] are the places of key k."""
    starts = filled(count + 2, 0)
    for key in keys:
        starts[key + 2] += 1
    for k in range(count):
        starts[k + 2] += starts[k + 1]
    order = filled(len(keys), 0)
    for place in range(len(keys)):
        order[starts[keys[place] + 1]] = place
        starts[keys[place] + 1] += 1
    return starts[: count + 1], order


@kernel
def adjacency(n: int, edges: Array) -> Adjacency:
    tails = edges.reshape(edges.size)
    starts, darts = group(tails, n)
    heads = filled(len(darts), 0)
    for k in range(len(darts)):
        heads[k] = tails[darts[k] ^ 1]
    return Adjacency(starts, darts, heads)


@kernel
def breadth_first(graph: Adjacency, root: int, busiest: int) -> Forest:
    """Search from `root`, then from each vertex missed. Vertices of degree above `busiest` are dead ends."""
    n = len(graph.starts) - 1
    order, arrival = filled(n, 0), filled(n, -2)
    found = done = missed = 0
    while done < n:
        if done == found:
            while arrival[root] != -2:
                root, missed = missed, missed + 1
            order[found], arrival[root] = root, -1
            found += 1
        v = order[done]
        done += 1
        if graph.starts[v + 1] - graph.starts[v] > busiest:
            continue
        for k in range(graph.starts[v], graph.starts[v + 1]):
            if arrival[graph.heads[k]] == -2:
                order[found], arrival[graph.heads[k]] = graph.heads[k], graph.darts[k]
                found += 1
    return Forest(order, arrival)


@helper
def identity(n: int) -> Array:
    numbers = filled(n, 0)
    for k in range(n):
        numbers[k] = k
    return numbers


@step
def find_leader(leader: Array, v: int) -> int:
    """The root of v in a union-find forest, halving the path to it."""
    while leader[v] != v:
        leader[v] = leader[leader[v]]
        v = leader[v]
    return v


@helper
def inverse(order: Array) -> Array:
    rank = filled(len(order), 0)
    for k in range(len(order)):
        rank[order[k]] = k
    return rank
