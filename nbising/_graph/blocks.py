"""Splitting at cut vertices: Hopcroft and Tarjan's biconnected components, without recursion."""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, helper
from .csr import NONE, adjacency, filled, table

LARGEST_NAVEL = 3


class Split(NamedTuple):
    """Parts cut off one after another, each along a navel that lies in later parts.

    A part consists of the vertices whose home it is, and of its navel.
    """

    home: Array  # (n) the part in which a vertex was cut off
    navels: Array  # (parts, LARGEST_NAVEL) vertices, then NONE


@helper
def split_blocks(n: int, edges: Array) -> Split:
    """The blocks and the isolated vertices. Each navel is a cut vertex, but a component's last block has none."""
    graph = adjacency(n, edges)
    home = filled(n, NONE)
    navels = table(n, LARGEST_NAVEL, NONE)  # every part is the home of some vertex
    parts = 0

    entered = filled(n, NONE)  # when the depth-first search came to a vertex
    lowest = filled(n, 0)  # the earliest `entered` that an edge from its subtree reaches
    scanned = filled(n, 0)  # how many of its darts the search has tried
    parent = filled(n, NONE)
    waiting = filled(n, 0)  # a stack of the vertices entered that have no home yet, apart from the root
    top = 0
    clock = 0
    for root in range(n):
        if entered[root] != NONE:
            continue
        entered[root] = clock
        clock += 1
        v = root
        while True:
            k = graph.starts[v] + scanned[v]
            if k < graph.starts[v + 1]:
                scanned[v] += 1
                w = graph.heads[k]
                if entered[w] == NONE:
                    entered[w] = clock
                    lowest[w] = clock
                    clock += 1
                    waiting[top] = w
                    top += 1
                    parent[w] = v
                    v = w
                else:
                    lowest[v] = min(lowest[v], entered[w])
                continue
            if v == root:
                break
            above = parent[v]
            if lowest[v] >= entered[above]:
                # No edge from v's subtree passes its parent, so what waits from v on is a block with it.
                while home[v] == NONE:
                    top -= 1
                    home[waiting[top]] = parts
                navels[parts, 0] = above
                parts += 1
            else:
                lowest[above] = min(lowest[above], lowest[v])
            v = above

        # The root joins the last block that hung on it, or is a part by itself if it has no neighbour.
        if clock == entered[root] + 1:
            parts += 1
        home[root] = parts - 1
        navels[parts - 1, 0] = NONE
    return Split(home, navels[:parts])
