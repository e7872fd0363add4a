"""Contraction, which is how spins are conditioned on (the paper's Lemma 1)."""

from __future__ import annotations

from .._jit import Array, kernel
from .csr import filled, group, table


@kernel
def simplify(n: int, edges: Array) -> tuple[Array, Array]:
    """Merge parallel edges and drop loops, as after renaming several vertices to one.

    Returns the simple edges, each with its smaller end first and sorted by that end, and for each
    given edge the simple one that it edge_map, or -1 for a loop.
    """
    lower = filled(len(edges), 0)
    for e in range(len(edges)):
        lower[e] = min(edges[e, 0], edges[e, 1])
    simple, edge_map = table(len(edges), 2, 0), filled(len(edges), -1)
    latest = filled(n, -1)  # the last simple edge whose larger end is this vertex
    count = 0
    for e in group(lower, n)[1]:
        u, v = lower[e], max(edges[e, 0], edges[e, 1])
        if u == v:
            continue
        if latest[v] < 0 or simple[latest[v], 0] != u:
            simple[count, 0], simple[count, 1], latest[v] = u, v, count
            count += 1
        edge_map[e] = latest[v]
    return simple[:count], edge_map
