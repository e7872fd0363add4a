"""Contraction, which is how spins are conditioned on (the paper's Lemma 1)."""

from __future__ import annotations

from .._jit import Array, kernel
from .csr import NONE, filled, group, table


@kernel
def simplify(n: int, edges: Array) -> tuple[Array, Array]:
    """Merge parallel edges and drop loops, as after renaming several vertices to one.

    Returns the simple edges, each with its smaller end first and sorted by that end, and the edge map:
    for each given edge the simple one that it became, or NONE for a loop.
    """
    smaller = filled(len(edges), 0)
    for e in range(len(edges)):
        smaller[e] = min(edges[e, 0], edges[e, 1])
    _, order = group(smaller, n)

    simple = table(len(edges), 2, 0)
    edge_map = filled(len(edges), NONE)
    latest = filled(n, NONE)  # the last simple edge whose larger end is this vertex
    count = 0
    for e in order:
        u = smaller[e]
        v = edges[e, 1] if edges[e, 0] == u else edges[e, 0]
        if u == v:
            continue
        # The edges of u come together, so if (u, v) was seen before, it is still the latest edge at v.
        if latest[v] == NONE or simple[latest[v], 0] != u:
            simple[count, 0] = u
            simple[count, 1] = v
            latest[v] = count
            count += 1
        edge_map[e] = latest[v]
    return simple[:count], edge_map
