"""Splitting a k-connected graph at separators of k = 2 or 3 vertices.

Every vertex starts as a sink. One by one they stop being sinks and seek k + 1 disjoint paths to those
left. The last vertex to go on one side of a separator must fail, so a sweep that cuts nothing proves
that no separator exists, provided that the k sinks kept to the end, the anchors, cannot be separated
themselves.

Both sides of a cut gain a clique on the separator. A cut is *proper* if both have k - 1 vertices of their
own: then each is still a minor of the whole, and Wagner's theorem applies to what remains.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, helper, inlined, step
from .._numerics.scalars import scramble
from .blocks import LARGEST_NAVEL, Split
from .csr import NONE, filled, group, table
from .dynamic import REMOVED, DynamicGraph, adjacent, connect, first_dart, list_neighbours, next_dart, remove
from .fans import (
    OVER_BUDGET,
    STUCK,
    Fan,
    empty_fan,
    entrance_of,
    exit_of,
    find_paths,
    forget_after,
    is_exit,
    is_reached,
    reach,
    search,
    vertex_of,
)

HUB = 32  # vertices of larger degree stay sinks longest, so that searches do not run through them
_NEARBY = 96  # nodes that a search may reach before its vertex is put off
_UNLIMITED = 2**40
_NO_FURTHER_CUT = -3  # an outcome beside the search's STUCK and OVER_BUDGET
_FEWEST_WITH_TWINS = 7  # two twins, their three neighbours, and a proper side beyond

_COUNTS = np.dtype(
    [
        ("parts", np.int64),  # cut off so far
        ("left", np.int64),  # vertices still in the graph
    ]
)


class _Sweep(NamedTuple):
    graph: DynamicGraph  # what is left, with a clique on each separator so far
    fan: Fan
    split: Split  # the parts cut off so far
    counts: Array  # (1) _COUNTS
    anchors: Array  # (3) a path or a triangle, of which the first k stay sinks
    cut: Array  # (3) the separator in hand, which has one vertex on each of the fan's k paths
    firm: Array  # (3) whether each of them is known to lie in every further cut of the chain
    size: int  # k


@helper
def split_at_separators(graph: DynamicGraph, navel: Array, size: int) -> Split:
    """Cut off parts away from the navel, which is a clique of at most `size` vertices followed by NONE.

    What remains in `graph` is the last part, and is the home of the navel. The graph must have room for 3n
    more edges. The search is quickest if the vertices are numbered outwards from the navel.
    """
    n = len(graph.degree)
    home = filled(n, NONE)
    navels = table(n, LARGEST_NAVEL, NONE)  # every part is the home of some vertex
    counts = np.empty(1, _COUNTS)
    counts[0].parts = 0
    counts[0].left = n
    anchors = _choose_anchors(graph, navel)
    cut = filled(LARGEST_NAVEL, NONE)
    firm = filled(LARGEST_NAVEL, 0)
    sweep = _Sweep(graph, empty_fan(n), Split(home, navels), counts, anchors, cut, firm, size)

    # From the far end inwards, sinks are usually near.
    for v in range(n - 1, -1, -1):
        if graph.degree[v] <= HUB:
            _visit(sweep, v, _NEARBY)
    # Where they were not, a random order keeps those that are left evenly spread. Hubs go last, by degree.
    keys = filled(n, 0)
    for v in range(n):
        if graph.degree[v] > HUB:
            keys[v] = n + graph.degree[v]
        else:
            keys[v] = scramble(n, v) % n
    _, order = group(keys, 2 * n)
    for v in order:
        _visit(sweep, v, _UNLIMITED)
    if size == 3:
        _separate_anchors(sweep)

    # Read by field, since a record would outlive its array here.
    last = counts["parts"][0]
    for v in range(n):
        if home[v] == NONE:
            home[v] = last
    for k in range(LARGEST_NAVEL):
        navels[last, k] = navel[k]
    return Split(home, navels[: last + 1])


@helper
def _choose_anchors(graph: DynamicGraph, navel: Array) -> Array:
    """Continue the navel to a path of three, preferring a triangle and then high degrees."""
    n = len(graph.degree)
    anchors = filled(LARGEST_NAVEL, NONE)
    for k in range(LARGEST_NAVEL):
        if navel[k] != NONE:
            anchors[k] = navel[k]
            continue
        best_merit = -1
        for v in range(n):
            if k > 0 and (v == anchors[0] or not adjacent(graph, v, anchors[k - 1])):
                continue
            merit = graph.degree[v]
            if k == 2 and adjacent(graph, v, anchors[0]):
                merit += n  # more than any degree
            if merit > best_merit:
                best_merit = merit
                anchors[k] = v
    return anchors


@step
def _visit(sweep: _Sweep, v: int, budget: int) -> None:
    """Let v stop being a sink, and cut where it then lacks a path. Over budget, it stays a sink for later."""
    if not sweep.fan.sink[v] or sweep.graph.degree[v] == REMOVED:
        return
    for k in range(sweep.size):
        if v == sweep.anchors[k]:
            return
    sweep.fan.sink[v] = False
    if not _cut_chain(sweep, v, budget):
        sweep.fan.sink[v] = True
    elif sweep.size == 3 and sweep.graph.degree[v] == 3:
        _cut_single(sweep, v)


@step
def _separate_anchors(sweep: _Sweep) -> None:
    """Unless the anchors are a triangle, a separator through the middle one may lie between the other two."""
    graph = sweep.graph
    near = sweep.anchors[0]
    far = sweep.anchors[2]
    if adjacent(graph, near, far):
        return
    # Disjoint paths from one to the other are a fan to the other's neighbours.
    for v in range(len(graph.degree)):
        sweep.fan.sink[v] = adjacent(graph, near, v)
    _cut_chain(sweep, far, _UNLIMITED)


@step
def _cut_chain(sweep: _Sweep, source: int, budget: int) -> bool:
    """Cut off the source's side, then push the separator towards the sinks, cutting wherever it holds.

    One flow serves the whole chain of nested cuts: each push extends the same stuck search, so that the
    fan's queue lists the parts one after another. Returns False if the budget ran out before any cut.
    """
    paths = find_paths(sweep.graph, sweep.fan, source, sweep.size + 1, budget)
    if paths == OVER_BUDGET:
        return False
    if paths != sweep.size:
        return True

    searched = sweep.fan.counts[0]
    proper = sweep.size - 1  # vertices that a side of a proper cut needs
    part_start = 0  # the nodes before this place in the queue belong to parts already cut off
    traced = 0  # and those before this one are accounted for in `inside` and in the separator
    inside = 0  # vertices on the source's side that are still in the graph
    while True:
        inside += _count_exits(sweep.fan, traced)
        _trace_cut(sweep, traced)
        traced = searched.queued
        beyond = sweep.counts[0].left - inside - sweep.size
        if beyond < proper:
            return True
        # Once a part is gone it counts towards the source's side, so every later cut is proper there.
        if inside >= proper or part_start > 0:
            _cut_off(sweep, part_start)
            part_start = traced
            inside = 0
            budget = _UNLIMITED
        outcome = _push(sweep, beyond, budget)
        if outcome != STUCK:
            return outcome == _NO_FURTHER_CUT


@step
def _count_exits(fan: Fan, first: int) -> int:
    """How many vertices the nodes from `first` on in the queue have added to the source's side."""
    count = 0
    for k in range(first, fan.counts[0].queued):
        if is_exit(fan.queue[k]):
            count += 1
    return count


@step
def _trace_cut(sweep: _Sweep, first: int) -> None:
    """Bring the separator up to date with a stuck search, of which it knows the nodes before `first`."""
    fan = sweep.fan
    count = 0
    if first > 0:
        for k in range(sweep.size):
            if sweep.firm[k] or not is_reached(fan, exit_of(sweep.cut[k])):
                sweep.cut[count] = sweep.cut[k]
                sweep.firm[count] = sweep.firm[k]
                count += 1
    # Each path crosses the cut once, so this brings the count back to k.
    for k in range(first, fan.counts[0].queued):
        v = vertex_of(fan.queue[k])
        if not is_reached(fan, exit_of(v)):
            sweep.cut[count] = v
            sweep.firm[count] = fan.sink[v]  # its path ends here
            count += 1


@step
def _push(sweep: _Sweep, beyond: int, budget: int) -> int:
    """Search on through a vertex of the separator, which has `beyond` vertices on the side of the sinks.

    Returns STUCK if that meets another separator with a proper side beyond it. Otherwise returns
    _NO_FURTHER_CUT or OVER_BUDGET.
    """
    fan = sweep.fan
    cut = sweep.cut
    degree = sweep.graph.degree
    queued = fan.counts[0].queued
    while True:
        # The smallest degree is the cheapest to try. A hub that the whole chain shares is tried only at its end.
        best = NONE
        for k in range(sweep.size):
            if not sweep.firm[k] and (best == NONE or degree[cut[k]] < degree[cut[best]]):
                best = k
        if best == NONE:
            return _NO_FURTHER_CUT
        reach(fan, exit_of(cut[best]), entrance_of(cut[best]))
        outcome = search(sweep.graph, fan, budget)
        if outcome == OVER_BUDGET:
            return OVER_BUDGET
        if outcome == STUCK and beyond - _count_exits(fan, queued) >= sweep.size - 1:
            return STUCK
        # Any later search through this vertex would reach at least as far, and fail too.
        forget_after(fan, queued)
        sweep.firm[best] = True


@step
def _cut_off(sweep: _Sweep, first: int) -> None:
    """Make a part of the vertices whose exits stand in the queue from `first` on."""
    fan = sweep.fan
    for k in range(first, fan.counts[0].queued):
        if is_exit(fan.queue[k]):
            _move_to_part(sweep, vertex_of(fan.queue[k]))
    _close_part(sweep)


@inlined
def _move_to_part(sweep: _Sweep, v: int) -> None:
    counts = sweep.counts[0]
    remove(sweep.graph, v)
    sweep.split.home[v] = counts.parts
    counts.left -= 1


@step
def _close_part(sweep: _Sweep) -> None:
    """The separator becomes the part's navel, and a clique in what is left."""
    counts = sweep.counts[0]
    for i in range(sweep.size):
        sweep.split.navels[counts.parts, i] = sweep.cut[i]
        for k in range(i):
            connect(sweep.graph, sweep.cut[i], sweep.cut[k])
    counts.parts += 1


@step
def _cut_single(sweep: _Sweep, v: int) -> None:
    """Cut off a vertex of degree three if that adds no edge, or if a twin makes a proper side with it.

    A twin has the same three neighbours. The two are not adjacent, so no search would find them together.
    """
    if sweep.counts[0].left < _FEWEST_WITH_TWINS:
        return
    graph = sweep.graph
    cut = sweep.cut
    list_neighbours(graph, v, cut)
    allowed = True
    quietest = cut[0]
    for k in range(3):
        allowed = allowed and adjacent(graph, cut[k], cut[(k + 1) % 3])
        if graph.degree[cut[k]] < graph.degree[quietest]:
            quietest = cut[k]
    # A twin is next to all three, so it is enough to look round the one of least degree.
    dart = first_dart(graph, quietest)
    while dart != NONE and not allowed:
        w = graph.heads[dart]
        allowed = w != v and graph.degree[w] == 3
        for k in range(3):
            allowed = allowed and adjacent(graph, w, cut[k])
        dart = next_dart(graph, dart)
    if allowed:
        _move_to_part(sweep, v)
        _close_part(sweep)
