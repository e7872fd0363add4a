"""Splitting a graph until every part is tiny, planar or without a separator of three (Theorem 3).

The graph is split into blocks, and those that are not tiny go on a stack. A part taken from the stack is
finished if it is planar. Otherwise it is swept for separators of two and, failing that, of three: what
a sweep yields is finished or stacked in turn, and a part in which nothing is found is finished as it is.

By Wagner's theorem, a K5-minor-free graph leaves no part of the last kind with more than 8 vertices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, helper, kernel, step
from .blocks import LARGEST_NAVEL, Split, split_blocks
from .csr import NONE, adjacency, breadth_first, filled, group, identity, inverse, table
from .dynamic import dynamic_graph, every_edge
from .embedding import embed
from .separators import HUB, split_at_separators

MOBIUS_LADDER = 8  # vertices of the one nonplanar part that a K5-minor-free graph needs
_NAVEL_EDGES = 3  # in the clique on a largest navel
_CUT_VERTEX = 1  # the size of the separators between blocks

_COUNTS = np.dtype([("finished", np.int64), ("stacked", np.int64)])


class _Agenda(NamedTuple):
    """Parts that are finished, and a stack of those still to be examined, all under the graph's own names."""

    finished: Split
    edges: Array  # the stacked parts' edges, with the cliques on their attachment sets
    starts: Array  # stacked part k has the rows starts[k]:starts[k + 1] of `edges`
    navels: Array  # (stack, LARGEST_NAVEL) each one's navel
    connectivity: Array  # (stack) it is known to have no separator of fewer vertices than this
    counts: Array  # (1) _COUNTS


class _Part(NamedTuple):
    """A part under examination, with its vertices numbered from 0."""

    edges: Array
    navel: Array  # (LARGEST_NAVEL) vertices, then NONE
    names: Array  # each vertex's name in the whole graph


@kernel
def split_graph(n: int, edges: Array) -> Split:
    """Split a simple graph. The parts come in no particular order."""
    # Every part is the home of some vertex, so there are at most n. Each cut adds a clique to both its sides.
    home = filled(n, 0)
    navels = table(n, LARGEST_NAVEL, NONE)
    most_edges = len(edges) + 2 * _NAVEL_EDGES * n
    # A stacked part is larger than the ladder, and shares only its navel with the parts above it in the tree.
    most_stacked = n // (MOBIUS_LADDER + 1 - LARGEST_NAVEL)
    counts = np.empty(1, _COUNTS)
    counts[0].finished = 0
    counts[0].stacked = 0
    agenda = _Agenda(
        finished=Split(home, navels),
        edges=table(most_edges, 2, 0),
        starts=filled(most_stacked + 1, 0),
        navels=table(most_stacked, LARGEST_NAVEL, NONE),
        connectivity=filled(most_stacked, 0),
        counts=counts,
    )
    _file_parts(agenda, split_blocks(n, edges), edges, identity(n), _CUT_VERTEX)
    scratch = filled(n, NONE)
    while counts[0].stacked > 0:
        _examine_top(agenda, scratch)
    # Read by field, since a record would outlive its array here.
    return Split(home, navels[: counts["finished"][0]])


@helper
def _examine_top(agenda: _Agenda, scratch: Array) -> None:
    """Take a part from the stack, and either split it or finish it."""
    agenda.counts[0].stacked -= 1
    top = agenda.counts[0].stacked
    part = _renumber(agenda.edges[agenda.starts[top] : agenda.starts[top + 1]], agenda.navels[top], scratch)
    n = len(part.names)
    if not embed(n, part.edges, filled(2 * len(part.edges), 0)):
        # Each cut takes at least one vertex and adds at most one clique. A sweep without cuts changes nothing.
        graph = dynamic_graph(n, part.edges, len(part.edges) + _NAVEL_EDGES * n)
        for size in range(agenda.connectivity[top], LARGEST_NAVEL + 1):
            split = split_at_separators(graph, part.navel, size)
            if len(split.navels) > 1:
                _file_parts(agenda, split, every_edge(graph), part.names, size)
                return
    _finish(agenda, identity(n), part.navel, part.names)


@helper
def _renumber(edges: Array, navel: Array, number: Array) -> _Part:
    """Number a part's vertices outwards from its navel. `number` is scratch that is all NONE before and after."""
    # First in the order of meeting, to have a graph that is small enough to search.
    met = filled(2 * len(edges), 0)
    own_edges = table(len(edges), 2, 0)
    n = 0
    for e in range(len(edges)):
        for end in range(2):
            v = edges[e, end]
            if number[v] == NONE:
                number[v] = n
                met[n] = v
                n += 1
            own_edges[e, end] = number[v]

    root = 0 if navel[0] == NONE else number[navel[0]]
    rank = inverse(breadth_first(adjacency(n, own_edges), root, HUB).order)
    for e in range(len(edges)):
        own_edges[e, 0] = rank[own_edges[e, 0]]
        own_edges[e, 1] = rank[own_edges[e, 1]]
    own_navel = filled(LARGEST_NAVEL, NONE)
    for k in range(LARGEST_NAVEL):
        if navel[k] != NONE:
            own_navel[k] = rank[number[navel[k]]]
    names = filled(n, 0)
    for k in range(n):
        names[rank[k]] = met[k]
        number[met[k]] = NONE
    return _Part(own_edges, own_navel, names)


@helper
def _file_parts(agenda: _Agenda, split: Split, edges: Array, names: Array, separator_size: int) -> None:
    """Finish the tiny parts of a split at separators of this size, and stack the others."""
    parts = len(split.navels)
    # An edge goes with the end that was cut off first, so a navel's own edges go with later parts.
    holder = filled(len(edges), 0)
    for e in range(len(edges)):
        holder[e] = min(split.home[edges[e, 0]], split.home[edges[e, 1]])
    edge_starts, edge_order = group(holder, parts)
    vertex_starts, vertex_order = group(split.home, parts)

    for p in range(parts):
        navel = split.navels[p]
        vertices = vertex_order[vertex_starts[p] : vertex_starts[p + 1]]
        # The last part is what a sweep left. It still has its navel's vertices and edges.
        is_remainder = p == parts - 1
        size = len(vertices)
        if not is_remainder:
            for k in range(LARGEST_NAVEL):
                if navel[k] != NONE:
                    size += 1
        if size <= MOBIUS_LADDER:
            _finish(agenda, vertices, navel, names)
            continue
        # What a sweep leaves has no separator of two; a part that it cut off may still have some.
        if separator_size == _CUT_VERTEX:
            connectivity = 2
        elif is_remainder:
            connectivity = 3
        else:
            connectivity = separator_size
        own = edge_order[edge_starts[p] : edge_starts[p + 1]]
        _stack(agenda, edges, own, navel, names, connectivity, not is_remainder)


@step
def _finish(agenda: _Agenda, vertices: Array, navel: Array, names: Array) -> None:
    """Record a part. It becomes the home of `vertices`, except those in its navel."""
    p = agenda.counts[0].finished
    agenda.counts[0].finished += 1
    for v in vertices:
        if v != navel[0] and v != navel[1] and v != navel[2]:
            agenda.finished.home[names[v]] = p
    for k in range(LARGEST_NAVEL):
        if navel[k] != NONE:
            agenda.finished.navels[p, k] = names[navel[k]]


@step
def _stack(
    agenda: _Agenda, edges: Array, own: Array, navel: Array, names: Array, connectivity: int, add_clique: bool
) -> None:
    """Stack the part that has the rows `own` of `edges`, and if asked a clique on its navel."""
    top = agenda.counts[0].stacked
    agenda.counts[0].stacked += 1
    agenda.connectivity[top] = connectivity
    row = agenda.starts[top]
    for e in own:
        agenda.edges[row, 0] = names[edges[e, 0]]
        agenda.edges[row, 1] = names[edges[e, 1]]
        row += 1
    for i in range(LARGEST_NAVEL):
        if navel[i] == NONE:
            agenda.navels[top, i] = NONE
            continue
        agenda.navels[top, i] = names[navel[i]]
        if add_clique:
            for k in range(i):
                agenda.edges[row, 0] = names[navel[i]]
                agenda.edges[row, 1] = names[navel[k]]
                row += 1
    agenda.starts[top + 1] = row
