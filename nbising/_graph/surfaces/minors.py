"""What the coarse minors of a graph prove about its genus, at a fraction of the cost of embedding it.

A simple graph of genus g with n >= 3 vertices has at most 3n - 6 + 6g edges, and contraction never
raises the genus. A lattice in three dimensions or a random regular graph may be sparse enough
itself, but its clusters have too many neighbours. So has an apex with neighbours everywhere.
"""

from __future__ import annotations

import numpy as np

from ..._jit import Array, kernel
from ..contraction import simplify
from ..csr import NONE, adjacency, filled
from ..embedding import embed

_CLUSTER = 8  # vertices that a cluster grows to, if it finds that many
_LARGE = 2000  # vertices from which a minor is worth testing first


def passes_euler_bound(n: int, edges: Array, most_genus: int, most_strings: int) -> bool:
    """False proves that the graph needs a higher genus or more strings."""
    while n > 3:
        spokes = np.count_nonzero(edges == 0)
        if len(edges) - spokes > 3 * (n - 1) - 6 + 6 * most_genus:
            return False
        # Each copy of the apex is a vertex more, so a string of either kind makes room for three edges.
        if len(edges) > 3 * n - 6 + 3 * most_strings:
            return False
        count, edges = _coarser(n, edges)
        if count == n:
            break
        n = count
    return True


def embed_in_plane(n: int, edges: Array) -> Array | None:
    """The rotation system of a simple graph if it is planar. A large torus fails on a small minor."""
    following = np.empty(edges.size, np.int32)
    if n >= _LARGE:
        count, minor = _coarser(*_coarser(n, edges))
        if not _embed(count, minor, following[: minor.size]):
            return None
    return following if _embed(n, edges, following) else None


def _coarser(n: int, edges: Array) -> tuple[int, Array]:
    count, cluster = _clusters(n, edges)
    return count, simplify(count, cluster.take(edges))[0]


@kernel
def _embed(n: int, edges: Array, following: Array) -> bool:
    return embed(n, edges, following)


@kernel
def _clusters(n: int, edges: Array) -> tuple[int, Array]:
    """Count and label small connected sets. Vertex 0 stays alone, and no other vertex that has a choice does."""
    graph = adjacency(n, edges)
    cluster = filled(n, NONE)
    members = filled(_CLUSTER, 0)
    cluster[0] = 0
    count = 1
    for seed in range(1, n):
        if cluster[seed] != NONE:
            continue
        cluster[seed] = count
        members[0] = seed
        size = 1
        done = 0
        beside = NONE
        while done < size < _CLUSTER:
            v = members[done]
            done += 1
            for w in graph.heads[graph.starts[v] : graph.starts[v + 1]]:
                if cluster[w] == NONE and size < _CLUSTER:
                    cluster[w] = count
                    members[size] = w
                    size += 1
                elif w != 0:
                    beside = cluster[w]
        if size == 1 and beside != NONE:
            cluster[seed] = beside
        else:
            count += 1
    return count, cluster
