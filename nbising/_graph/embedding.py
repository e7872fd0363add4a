"""Planar embeddings from the C library inside `planarity`, called without Python in between.

The library trusts its input: a loop, a parallel edge or a vertex out of range can crash it. Every
caller passes edges that came out of `simplify` or are simple by construction.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import binding
from numba.core import types
from numba.extending import get_cython_function_address

from .._jit import Array, helper
from .csr import adjacency, breadth_first, filled, inverse


def _function(name: str, result: Any, *arguments: Any) -> Any:
    binding.add_symbol(f"nbising_{name}", get_cython_function_address("planarity.full.graphLib", name))
    return types.ExternalFunction(f"nbising_{name}", result(*arguments))


_HANDLE, _INT = types.intp, types.intc
_new = _function("gp_New", _HANDLE)
_free = _function("gp_Free", types.void, _HANDLE)
_reserve_edges = _function("gp_EnsureEdgeCapacity", _INT, _HANDLE, _INT)
_reserve_vertices = _function("gp_EnsureVertexCapacity", _INT, _HANDLE, _INT)
_add_edge = _function("gp_AddEdge", _INT, _HANDLE, _INT, _INT, _INT, _INT)
_embed = _function("gp_Embed", _INT, _HANDLE, _INT)
_next_record = _function("gp_GetNextEdge", _INT, _HANDLE, _INT)
_PLANAR_FLAG, _OK, _FAILED = 1, 1, 0


@helper
def embed(n: int, edges: Array, following: Array) -> bool:
    """Whether a simple graph is planar. If so, following[d] becomes the next dart round d's tail."""
    if len(edges) == 0 or len(edges) > max(3 * n - 6, 1):
        return len(edges) == 0
    handle = np.empty(1, np.intp)
    handle[0] = graph = _new()
    status = _FAILED
    if graph and _reserve_edges(graph, len(edges)) == _OK and _reserve_vertices(graph, n) == _OK:
        dart_of = _add_edges(graph, n, edges)
        status = _embed(graph, _PLANAR_FLAG)
        if status == _OK:
            _read_rotation(graph, dart_of, following)
    _free(handle.ctypes.data)
    if status == _FAILED:
        raise MemoryError("the planarity library ran out of memory")
    return status == _OK


@helper
def _add_edges(graph: int, n: int, edges: Array) -> Array:
    """Add edges in breadth-first order, as scattered labels are many times slower. Maps records to darts."""
    csr = adjacency(n, edges)
    order = breadth_first(csr, 0, n).order
    rank = inverse(order)
    dart_of = filled(2 * len(edges) + 2, -1)
    record = 2
    for v in order:
        for k in range(csr.starts[v], csr.starts[v + 1]):
            if rank[csr.heads[k]] > rank[v]:
                _add_edge(graph, rank[v] + 1, 0, rank[csr.heads[k]] + 1, 0)
                dart_of[record], dart_of[record + 1] = csr.darts[k] ^ 1, csr.darts[k]
                record += 2
    return dart_of


@helper
def _read_rotation(graph: int, dart_of: Array, following: Array) -> None:
    """The library's lists are open: close each by joining its last record to its first."""
    preceded = filled(len(dart_of), 0)
    for record in range(2, len(dart_of)):
        preceded[_next_record(graph, record)] = 1
    for first in range(2, len(dart_of)):
        record = 0 if preceded[first] else first
        while record:
            after = _next_record(graph, record)
            following[dart_of[record]] = dart_of[after if after else first]
            record = after
