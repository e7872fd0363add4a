"""Spanning forests, by Kruskal's algorithm."""

from __future__ import annotations

import numpy as np

from .._graph.csr import find_leader, identity
from .._jit import Array, kernel


def heaviest_forest(n: int, edges: Array, weights: Array) -> Array:
    """The mask of a spanning forest of the largest weight. Of equal edges, the first is preferred."""
    return _first_forest(n, edges, np.argsort(-weights, kind="stable"))


@kernel
def _first_forest(n: int, edges: Array, order: Array) -> Array:
    """The mask of the edges that close no cycle when taken in this order."""
    leader = identity(n)
    taken = np.zeros(len(edges), np.bool_)
    for e in order:
        u = find_leader(leader, edges[e, 0])
        v = find_leader(leader, edges[e, 1])
        if u != v:
            taken[e] = True
            leader[u] = v
    return taken
