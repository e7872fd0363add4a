"""Splitting at cut vertices: Hopcroft and Tarjan's biconnected components, without recursion."""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, helper
from .csr import adjacency, filled, table


class Split(NamedTuple):
    """Parts cut off one after another, each along a navel that lies in later parts."""

    home: Array  # (n) the part in which a vertex was cut off
    navels: Array  # (parts, 3) vertices, then -1


@helper
def split_blocks(n: int, edges: Array) -> Split:
    graph = adjacency(n, edges)
    home, navels, parts = filled(n, -1), table(n, 3, -1), 0
    entered, lowest, cursor = filled(n, -1), filled(n, 0), graph.starts.copy()
    path, waiting, clock = filled(n, 0), filled(n, 0), 0
    for root in range(n):
        if entered[root] >= 0:
            continue
        path[0], depth, top, entered[root], clock = root, 0, 0, clock, clock + 1
        while depth >= 0:
            v = path[depth]
            if cursor[v] < graph.starts[v + 1]:
                w = graph.heads[cursor[v]]
                cursor[v] += 1
                if entered[w] < 0:
                    entered[w] = lowest[w] = clock
                    path[depth + 1] = waiting[top] = w
                    depth, top, clock = depth + 1, top + 1, clock + 1
                lowest[v] = min(lowest[v], entered[w])
                continue
            depth -= 1
            if depth >= 0 and lowest[v] >= entered[path[depth]]:
                while home[v] < 0:
                    top -= 1
                    home[waiting[top]] = parts
                navels[parts, 0], parts = path[depth], parts + 1
            elif depth >= 0:
                lowest[path[depth]] = min(lowest[path[depth]], lowest[v])
        parts += graph.starts[root] == graph.starts[root + 1]
        home[root], navels[parts - 1, 0] = parts - 1, -1  # the root joins its last block
    return Split(home, navels[:parts])
