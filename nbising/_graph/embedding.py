"""Planar embeddings from the C library inside `planarity`, called without Python in between.

The library trusts its input: a loop, a parallel edge or a vertex out of range can crash it. Every
caller passes edges that came out of `simplify` or are simple by construction.

It counts vertices from 1. It keeps an edge as two records, which are its darts, and lists at each vertex
the records that leave it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import binding
from numba.core import types
from numba.extending import get_cython_function_address

from .._jit import Array, helper, kernel, step
from .._numerics.instructions import get, put
from .csr import NONE, Adjacency, adjacency, breadth_first, filled, inverse, unfilled


def _function(name: str, result: Any, *arguments: Any) -> Any:
    """One of the library's functions, under a symbol that cached kernels find again in another process."""
    binding.add_symbol(f"nbising_{name}", get_cython_function_address("planarity.full.graphLib", name))
    return types.ExternalFunction(f"nbising_{name}", result(*arguments))


_HANDLE = types.intp
_INT = types.intc
_new = _function("gp_New", _HANDLE)
_free = _function("gp_Free", types.void, _HANDLE)
_reserve_edges = _function("gp_EnsureEdgeCapacity", _INT, _HANDLE, _INT)
_reserve_vertices = _function("gp_EnsureVertexCapacity", _INT, _HANDLE, _INT)
_add_edge = _function("gp_AddEdge", _INT, _HANDLE, _INT, _INT, _INT, _INT)
_embed = _function("gp_Embed", _INT, _HANDLE, _INT)
_next_record = _function("gp_GetNextEdge", _INT, _HANDLE, _INT)

_PLANAR_EMBEDDING = 1  # what `_embed` is asked for
_OK = 1
_FAILED = 0  # a third status says that the graph is not planar
_FIRST_VERTEX = 1
_FIRST_RECORD = 2
_NO_RECORD = 0
_AT_FRONT = 0  # where in a vertex's list a new record goes


@kernel
def embed_all(sizes: Array, spans: Array, edges: Array, following: Array) -> Array:
    """`embed` for graphs that lie end to end. Graph p has the rows from spans[p, 0] up to spans[p, 1] of `edges`."""
    is_planar = np.empty(len(sizes), np.bool_)
    for p in range(len(sizes)):
        first = spans[p, 0]
        end = spans[p, 1]
        is_planar[p] = embed(sizes[p], edges[first:end], following[2 * first : 2 * end])
    return is_planar


@helper
def embed(n: int, edges: Array, following: Array) -> bool:
    """Whether a simple graph is planar. If so, following[d] becomes the next dart round d's tail."""
    if len(edges) == 0:
        return True
    if n >= 3 and len(edges) > 3 * n - 6:  # more than Euler's formula allows
        return False
    graph = _new()
    status = _FAILED
    if graph and _reserve_edges(graph, len(edges)) == _OK and _reserve_vertices(graph, n) == _OK:
        dart_of = _add_edges(graph, n, edges)
        status = _embed(graph, _PLANAR_EMBEDDING)
        if status == _OK:
            _read_rotation(graph, dart_of, following)
    _release(graph, np.empty(1, np.intp))
    if status == _FAILED:
        raise MemoryError("the planarity library ran out of memory")
    return status == _OK


@step
def _release(graph: int, handle: Array) -> None:
    """`_free` takes the address of the pointer. As an argument, `handle` is not itself freed before that is read."""
    handle[0] = graph
    _free(handle.ctypes.data)


@helper
def _add_edges(graph: int, n: int, edges: Array) -> Array:
    """Add edges in the order of `_winding_order`. Returns each record's dart."""
    csr = adjacency(n, edges)
    order = _winding_order(csr)
    rank = inverse(order)
    dart_of = filled(_FIRST_RECORD + 2 * len(edges), NONE)
    record = _FIRST_RECORD
    for earlier in range(n):
        v = order[earlier]
        for k in range(csr.starts[v], csr.starts[v + 1]):
            later = rank[csr.heads[k]]
            if later > earlier:
                _add_edge(graph, _FIRST_VERTEX + earlier, _AT_FRONT, _FIRST_VERTEX + later, _AT_FRONT)
                # The library takes the next two records, of which the first leaves the second vertex.
                dart_of[record] = csr.darts[k] ^ 1
                dart_of[record + 1] = csr.darts[k]
                record += 2
    return dart_of


@helper
def _winding_order(csr: Adjacency) -> Array:
    """A depth-first order that keeps as near its start as it can, and so winds along the breadth-first levels.

    The library searches depth first. With these labels it reads its memory in sequence, and its back edges are short.
    Scattered labels are many times slower, and breadth-first ones up to twice.
    """
    n = len(csr.starts) - 1
    by_distance = breadth_first(csr, 0, n).order
    # List each vertex's neighbours with the nearest first. Those still to try are from untried[v] to the list's end.
    neighbours = unfilled(len(csr.heads))
    untried = unfilled(n)
    for v in range(n):
        untried[v] = csr.starts[v + 1]
    for place in range(n - 1, -1, -1):
        v = by_distance[place]
        for k in range(csr.starts[v], csr.starts[v + 1]):
            w = get(csr.heads, k)
            put(untried, w, get(untried, w) - 1)
            put(neighbours, get(untried, w), v)

    order = unfilled(n)
    parent = filled(n, NONE)  # a root is its own
    found = 0
    for root in by_distance:
        if parent[root] != NONE:
            continue
        parent[root] = root
        order[found] = root
        found += 1
        v = root
        while found < n:
            k = get(untried, v)
            if k < get(csr.starts, v + 1):
                put(untried, v, k + 1)
                w = get(neighbours, k)
                if get(parent, w) == NONE:
                    put(parent, w, v)
                    put(order, found, w)
                    found += 1
                    v = w
            elif v == root:
                break
            else:
                v = get(parent, v)
    return order


@helper
def _read_rotation(graph: int, dart_of: Array, following: Array) -> None:
    """The library's lists are open: close each by joining its last record to its first."""
    previous = filled(len(dart_of), _NO_RECORD)
    for record in range(_FIRST_RECORD, len(dart_of)):
        previous[_next_record(graph, record)] = record
    for first in range(_FIRST_RECORD, len(dart_of)):
        if previous[first] != _NO_RECORD:
            continue
        record = first
        after = _next_record(graph, record)
        while after != _NO_RECORD:
            following[dart_of[record]] = dart_of[after]
            record = after
            after = _next_record(graph, record)
        following[dart_of[record]] = dart_of[first]
