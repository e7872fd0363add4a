"""Splitting a k-connected graph at separators of k = 2 or 3 vertices.

Every vertex starts as a sink. One by one they stop being sinks and seek k + 1 disjoint paths to those
left. The last vertex to go on one side of a separator must fail, so a sweep that cuts nothing proves
that no separator exists, provided that the k sinks kept to the end cannot be separated themselves.

Both sides of a cut gain a clique on the separator. For k = 3 both must have two vertices of their own:
then each is still a minor of the whole, and Wagner's theorem applies to what remains.
"""

from __future__ import annotations

from typing import NamedTuple

from .._jit import Array, helper, inlined, step
from .._numerics.uniform import scramble
from .blocks import Split
from .csr import filled, group, table
from .dynamic import REMOVED, DynamicGraph, adjacent, connect, first_dart, list_neighbours, next_dart, remove
from .fans import EXHAUSTED, STUCK, Fan, empty_fan, forget_after, is_reached, reach, search, spread

HUB = 32  # vertices of larger degree stay sinks longest, so that searches do not run through them
_NEARBY = 96  # nodes that a search may reach before its vertex is put off
_UNLIMITED = 2**40


class _Sweep(NamedTuple):
    graph: DynamicGraph
    fan: Fan
    split: Split
    counts: Array  # parts cut off, and vertices left
    anchors: Array  # (3) the sinks kept to the end: a path, or a triangle
    cut: Array  # (4) the separator in hand
    size: int  # k


@helper
def split_at_separators(graph: DynamicGraph, navel: Array, size: int) -> Split:
    """Cut off parts away from the navel. What remains is the last part. Neighbours should have near numbers."""
    n = len(graph.degree)
    split, counts = Split(filled(n, -1), table(n, 3, -1)), filled(2, 0)
    counts[1] = n
    sweep = _Sweep(graph, empty_fan(n), split, counts, _anchors(graph, navel), filled(4, 0), size)
    # From the far end inwards, sinks are usually near. Where they are not, a random order keeps them so.
    for v in range(n - 1, -1, -1):
        if graph.degree[v] <= HUB:
            _visit(sweep, v, _NEARBY)
    keys = filled(n, 0)
    for v in range(n):
        keys[v] = n + graph.degree[v] if graph.degree[v] > HUB else scramble(n, v) % n
    for v in group(keys, 2 * n)[1]:
        _visit(sweep, v, _UNLIMITED)
    if size == 3:
        _part_anchors(sweep)
    for v in range(n):
        split.home[v] = counts[0] if split.home[v] < 0 else split.home[v]
    for k in range(3):
        split.navels[counts[0], k] = navel[k]
    return Split(split.home, split.navels[: counts[0] + 1])


@helper
def _anchors(graph: DynamicGraph, navel: Array) -> Array:
    """Continue the navel to a path of three, preferring a triangle and then high degrees."""
    anchors = navel.copy()
    for k in range(3):
        best = -1
        for v in range(len(graph.degree) if navel[k] < 0 else 0):
            if k == 0 or (v != anchors[0] and adjacent(graph, v, anchors[k - 1])):
                merit = graph.degree[v] + len(graph.degree) * (k == 2 and adjacent(graph, v, anchors[0]))
                if merit > best:
                    best, anchors[k] = merit, v
    return anchors


@inlined
def _is_anchor(sweep: _Sweep, v: int) -> bool:
    return v == sweep.anchors[0] or v == sweep.anchors[1] or (sweep.size == 3 and v == sweep.anchors[2])


@step
def _visit(sweep: _Sweep, v: int, budget: int) -> None:
    if not sweep.fan.sink[v] or sweep.graph.degree[v] == REMOVED or _is_anchor(sweep, v):
        return
    sweep.fan.sink[v] = 0
    if not _cut_chain(sweep, v, budget):
        sweep.fan.sink[v] = 1
    elif sweep.size == 3 and sweep.graph.degree[v] == 3:
        _cut_single(sweep, v)


@step
def _part_anchors(sweep: _Sweep) -> None:
    """A separator through the middle anchor may lie between the other two."""
    graph, near, far = sweep.graph, sweep.anchors[0], sweep.anchors[2]
    if adjacent(graph, near, far):
        return
    for v in range(len(graph.degree)):
        sweep.fan.sink[v] = adjacent(graph, near, v)
    _cut_chain(sweep, far, _UNLIMITED)


@step
def _cut_chain(sweep: _Sweep, source: int, budget: int) -> bool:
    """Cut off the source's side, then push the separator towards the sinks, cutting wherever it holds.

    One flow serves the whole chain of nested cuts. Returns False if the budget ran out before any cut.
    """
    graph, fan = sweep.graph, sweep.fan
    paths = spread(graph, fan, source, sweep.size + 1, budget)
    if paths != sweep.size:
        return paths != EXHAUSTED
    taken = _trace_cut(sweep, 0)  # nodes of the search that are accounted for
    cut_to, pending = 0, _exits(fan, 0)
    while sweep.counts[1] - pending - sweep.size >= sweep.size - 1:
        if pending >= sweep.size - 1 or cut_to:
            _cut_off(sweep, cut_to)
            cut_to, pending, budget = taken, 0, _UNLIMITED
        outcome = _push(sweep, pending, budget)
        if outcome != STUCK:
            return outcome != EXHAUSTED
        pending += _exits(fan, taken)
        taken = _trace_cut(sweep, taken)
    return True


@step
def _exits(fan: Fan, first: int) -> int:
    count = 0
    for k in range(first, fan.counts[0].queued):
        count += fan.queue[k] & 1
    return count


@step
def _trace_cut(sweep: _Sweep, first: int) -> int:
    """Update the separator with the nodes reached from `first` on. A vertex ~v is known not to yield."""
    fan, cut, count = sweep.fan, sweep.cut, 0
    for k in range(sweep.size if first else 0):
        if cut[k] < 0 or not is_reached(fan, 2 * cut[k] + 1):
            cut[count] = cut[k]
            count += 1
    for node in fan.queue[first : fan.counts[0].queued]:
        if not is_reached(fan, node | 1):
            cut[count] = ~(node >> 1) if fan.sink[node >> 1] else node >> 1
            count += 1
    return fan.counts[0].queued


@step
def _push(sweep: _Sweep, pending: int, budget: int) -> int:
    """Search on through a vertex of the separator. Returns STUCK if that meets another separator."""
    fan, cut, degree = sweep.fan, sweep.cut, sweep.graph.degree
    while True:
        best, queued = -1, fan.counts[0].queued
        for k in range(sweep.size):
            if cut[k] >= 0 and (best < 0 or degree[cut[k]] < degree[cut[best]]):
                best = k
        if best < 0:
            return 0
        reach(fan, 2 * cut[best] + 1, 2 * cut[best])
        outcome = search(sweep.graph, fan, budget)
        beyond = sweep.counts[1] - pending - _exits(fan, queued) - sweep.size
        if outcome == EXHAUSTED or (outcome == STUCK and beyond >= sweep.size - 1):
            return outcome
        forget_after(fan, queued)
        cut[best] = ~cut[best]


@step
def _cut_off(sweep: _Sweep, first: int) -> None:
    for node in sweep.fan.queue[first : sweep.fan.counts[0].queued]:
        if node & 1:
            _take(sweep, node >> 1)
    _close_part(sweep)


@step
def _take(sweep: _Sweep, v: int) -> None:
    remove(sweep.graph, v)
    sweep.split.home[v] = sweep.counts[0]
    sweep.counts[1] -= 1


@step
def _close_part(sweep: _Sweep) -> None:
    navel = sweep.split.navels[sweep.counts[0]]
    for i in range(sweep.size):
        navel[i] = max(sweep.cut[i], ~sweep.cut[i])
        for k in range(i):
            connect(sweep.graph, navel[i], navel[k])
    sweep.counts[0] += 1


@step
def _cut_single(sweep: _Sweep, v: int) -> None:
    """Cut off a vertex of degree three if that adds no edge, or if a twin makes a proper side with it."""
    graph, cut = sweep.graph, sweep.cut
    list_neighbours(graph, v, cut)
    quietest, allowed = cut[0], True
    for k in range(3):
        quietest = cut[k] if graph.degree[cut[k]] < graph.degree[quietest] else quietest
        allowed = allowed and adjacent(graph, cut[k], cut[(k + 1) % 3])
    dart = first_dart(graph, quietest)
    while dart >= 0 and not allowed:
        w = graph.heads[dart]
        allowed = w != v and graph.degree[w] == 3
        for k in range(3):
            allowed = allowed and adjacent(graph, w, cut[k])
        dart = next_dart(graph, dart)
    if allowed and sweep.counts[1] > 6:
        _take(sweep, v)
        _close_part(sweep)
