"""Splitting a graph until every part is tiny, planar or without a separator of three (Theorem 3).

By Wagner's theorem, a K5-minor-free graph leaves no part of the third kind with more than 8 vertices.
"""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, helper, kernel, step
from .blocks import Split, split_blocks
from .csr import adjacency, breadth_first, filled, group, identity, inverse, table
from .dynamic import dynamic_graph
from .embedding import embed
from .separators import HUB, split_at_separators

MOBIUS_LADDER = 8  # vertices of the one nonplanar part that a K5-minor-free graph needs


class _Agenda(NamedTuple):
    """Parts that are finished, and a stack of those still to be examined."""

    result: Split
    edges: Array  # the stacked parts' edges, with their cliques
    starts: Array  # where each stacked part's edges start
    navels: Array
    connectivity: Array  # how connected each is known to be
    counts: Array  # finished parts, stacked parts


@kernel
def split_graph(n: int, edges: Array) -> Split:
    """Split a simple graph. The parts come in no particular order."""
    result, room = Split(filled(n, 0), table(n, 3, -1)), n // (MOBIUS_LADDER - 2) + 2
    stack = table(len(edges) + 6 * n, 2, 0)
    agenda = _Agenda(result, stack, filled(room, 0), table(room, 3, 0), filled(room, 0), filled(2, 0))
    local = filled(n, -1)
    _file_parts(agenda, split_blocks(n, edges), edges, identity(n), 1)
    while agenda.counts[1]:
        agenda.counts[1] -= 1
        _examine(agenda, agenda.counts[1], local)
    return Split(result.home, result.navels[: agenda.counts[0]])


@helper
def _examine(agenda: _Agenda, top: int, local: Array) -> None:
    navel = agenda.navels[top].copy()
    edges, names = _renumber(agenda.edges[agenda.starts[top] : agenda.starts[top + 1]], navel, local)
    n = len(names)
    if not embed(n, edges, filled(edges.size, 0)):
        graph = dynamic_graph(n, edges, len(edges) + 3 * n)
        for size in range(agenda.connectivity[top], 4):
            split = split_at_separators(graph, navel, size)
            if len(split.navels) > 1:
                _file_parts(agenda, split, graph.heads[: graph.darts[0]].reshape((-1, 2)), names, size)
                return
    whole = Split(filled(n, 0), navel.reshape((1, 3)))
    _file_parts(agenda, whole, edges[:0], names, 4)


@helper
def _renumber(edges: Array, navel: Array, local: Array) -> tuple[Array, Array]:
    """Number a part's vertices, those of `navel` too, outwards from the navel. Returns edges and old names."""
    names, renamed, n = filled(edges.size, 0), table(len(edges), 2, 0), 0
    for dart in range(edges.size):
        v = edges[dart >> 1, dart & 1]
        if local[v] < 0:
            local[v], names[n] = n, v
            n += 1
        renamed[dart >> 1, dart & 1] = local[v]
    order = breadth_first(adjacency(n, renamed), local[navel[0]] if navel[0] >= 0 else 0, HUB).order
    rank = inverse(order)
    for dart in range(edges.size):
        renamed[dart >> 1, dart & 1] = rank[renamed[dart >> 1, dart & 1]]
    for k in range(3):
        navel[k] = rank[local[navel[k]]] if navel[k] >= 0 else -1
    for k in range(n):
        order[k] = names[order[k]]
        local[order[k]] = -1
    return renamed, order


@helper
def _file_parts(agenda: _Agenda, split: Split, edges: Array, names: Array, connectivity: int) -> None:
    """Record the tiny parts of a split at separators of this size, and stack the others. Size 4 ends the search."""
    parts, last, swept = len(split.navels), split.navels[-1], connectivity > 1
    connectivity = max(connectivity, 2)
    holder = filled(len(edges), 0)  # an edge goes with the end that was cut off first
    for e in range(len(edges)):
        holder[e] = min(split.home[edges[e, 0]], split.home[edges[e, 1]])
    (edge_starts, edge_order), (starts, members) = group(holder, parts), group(split.home, parts)
    for p in range(parts):
        navel, own = split.navels[p], members[starts[p] : starts[p + 1]]
        size = len(own)
        for v in navel:
            size += v >= 0 and split.home[v] != p
        if size <= MOBIUS_LADDER or connectivity > 3:
            for v in own:
                if v != last[0] and v != last[1] and v != last[2]:
                    agenda.result.home[names[v]] = agenda.counts[0]
            _name_navel(navel, names, agenda.result.navels[agenda.counts[0]])
            agenda.counts[0] += 1
        else:
            clique = 0 if p == parts - 1 else 3  # the last part has its clique already
            _stack_part(agenda, edges, edge_order[edge_starts[p] : edge_starts[p + 1]], navel, clique, names)
            # What a sweep leaves has no separator of two; a part that it cut off may still have some.
            agenda.connectivity[agenda.counts[1] - 1] = 3 if swept and p == parts - 1 else connectivity


@step
def _name_navel(navel: Array, names: Array, named: Array) -> None:
    for k in range(3):
        named[k] = names[navel[k]] if navel[k] >= 0 else -1


@step
def _stack_part(agenda: _Agenda, edges: Array, own: Array, navel: Array, clique: int, names: Array) -> None:
    top = agenda.counts[1]
    named, row = agenda.navels[top], agenda.starts[top] + 0
    _name_navel(navel, names, named)
    for e in own:
        agenda.edges[row, 0], agenda.edges[row, 1] = names[edges[e, 0]], names[edges[e, 1]]
        row += 1
    for i in range(clique):
        for k in range(i if named[i] >= 0 else 0):
            agenda.edges[row, 0], agenda.edges[row, 1] = named[i], named[k]
            row += 1
    agenda.starts[top + 1] = row
    agenda.counts[1] += 1
