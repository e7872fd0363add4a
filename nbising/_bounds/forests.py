"""Kruskal's algorithm on an order that the caller gives."""

from __future__ import annotations

import numpy as np

from .._graph.csr import find_leader, identity
from .._jit import Array, kernel


@kernel
def first_forest(n: int, edges: Array, order: Array) -> Array:
    """The mask of the edges that close no cycle when taken in this order."""
    leader, taken = identity(n), np.zeros(len(edges), np.bool_)
    for e in order:
        u, v = find_leader(leader, edges[e, 0]), find_leader(leader, edges[e, 1])
        taken[e], leader[u] = u != v, v
    return taken


def heaviest_forest(n: int, edges: Array, weights: Array) -> Array:
    return first_forest(n, edges, np.argsort(-weights, kind="stable"))
