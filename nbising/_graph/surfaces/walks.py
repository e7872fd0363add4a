"""Candidates for a face: a chain of darts joined by fixed corners, closed by a shortest path.

Position i of a walk is the head of its dart i, where the walk turns from that dart to the next.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, Record, helper, inlined, step
from ..csr import NONE, Adjacency, filled
from .corners import Corners, may_fix

_HUB = 32  # a degree up to which a vertex is always visited
STATE = np.dtype(
    [
        ("chain", np.int64),  # darts of the chain, which come first in the walk
        ("length", np.int64),  # darts of the whole walk
        ("work", np.int64),  # darts looked at since the growth began
        ("deadline", np.int64),  # the value of `work` at which the present attempt is given up
        ("attempt", np.int64),  # counts the chains taken up
        ("search", np.int64),  # counts the searches through the graph
    ],
    align=True,
)


class Walk(NamedTuple):
    """A walk and its workspace. No dart is twice in a walk or a queue, which bounds their lengths."""

    state: Array  # (1) STATE
    darts: Array  # (2m) the chain, then the path
    left_outside: Array  # (2m) the last attempt in which the dart was put on the far side of the walk from the face
    seen: Array  # (n) the last search that reached the vertex
    queue: Array  # (2m) darts or vertices that a search has reached
    parents: Array  # (2m) for each place in the queue, the place from which it was reached


@helper
def new_walk(n: int, darts: int) -> Walk:
    return Walk(
        np.zeros(1, STATE),
        np.empty(darts, np.int32),
        filled(darts, 0),
        filled(n, 0),
        np.empty(darts, np.int32),
        np.empty(darts, np.int32),
    )


@inlined
def overdue(state: Record) -> bool:
    return state.work > state.deadline


@inlined
def afford_visit(state: Record, graph: Adjacency, v: int) -> bool:
    """Count the work of looking at a vertex's darts, if it can be done in time. So searches go round a hub."""
    degree = graph.starts[v + 1] - graph.starts[v]
    if degree > _HUB and state.work + degree > state.deadline:
        return False
    state.work += degree
    return True


@inlined
def dart_after(walk: Walk, position: int) -> int:
    """The dart by which the closed walk leaves this position."""
    if position + 1 == walk.state[0].length:
        return walk.darts[0]
    return walk.darts[position + 1]


@inlined
def trace_chain(corners: Corners, walk: Walk, dart: int) -> bool:
    """Begin the walk with the chain through a dart, or a part of it if overdue. Returns whether it is a whole face."""
    state = walk.state[0]
    first = dart
    while corners.preceding[first] != NONE and not overdue(state):
        first = corners.preceding[first] ^ 1
        state.work += 1
        if first == dart:
            break
    state.chain = 0
    dart = first
    while True:
        walk.darts[state.chain] = dart
        state.chain += 1
        state.work += 1
        dart = corners.following[dart ^ 1]
        if dart == first:
            return True
        if dart == NONE or overdue(state):
            return False


@step
def close_chain(corners: Corners, walk: Walk, simple: bool) -> bool:
    """Complete the walk by a shortest path that keeps to the fixed corners.

    If `simple`, the path takes no open corner at a vertex of the chain. Returns whether one was found in time.
    """
    state = walk.state[0]
    graph = corners.graph
    first = walk.darts[0]
    goal = corners.tails[first]
    state.search += 1
    if simple:
        for position in range(state.chain):
            walk.seen[corners.tails[walk.darts[position]]] = state.search
    walk.queue[0] = walk.darts[state.chain - 1]
    if corners.tails[walk.queue[0] ^ 1] == goal and may_fix(corners, walk.queue[0] ^ 1, first):
        state.length = state.chain
        return True
    found = 1
    done = 0
    # A dart is reached through its one fixed corner, or at the one visit to its tail, and so only once.
    while done < found and not overdue(state):
        back = walk.queue[done] ^ 1
        v = corners.tails[back]
        fresh = found
        state.work += 1
        if corners.following[back] != NONE:
            walk.queue[found] = corners.following[back]
            found += 1
        elif (done == 0 or walk.seen[v] != state.search) and afford_visit(state, graph, v):
            walk.seen[v] = state.search
            for k in range(graph.starts[v], graph.starts[v + 1]):
                dart = graph.darts[k]
                if dart != first and may_fix(corners, back, dart):
                    walk.queue[found] = dart
                    found += 1
        for place in range(fresh, found):
            walk.parents[place] = done
            back = walk.queue[place] ^ 1
            if corners.tails[back] == goal and may_fix(corners, back, first):
                _append_path(walk, state.chain, place)
                return True
        done += 1
    return False


@step
def take_detour(corners: Corners, walk: Walk, dart: int, first: int, last: int) -> None:
    """Replace the walk between two positions by a shortest path through the bridge that `dart` enters at the first."""
    state = walk.state[0]
    graph = corners.graph
    state.search += 1
    for position in range(state.length):
        walk.seen[corners.tails[walk.darts[position]]] = state.search
    walk.left_outside[walk.darts[first + 1]] = state.attempt
    goal = corners.tails[walk.darts[last] ^ 1]
    walk.queue[1] = dart
    walk.parents[1] = 0
    found = 2
    end = 1
    while corners.tails[walk.queue[end] ^ 1] != goal:  # the bridge is connected and has a leg there
        v = corners.tails[walk.queue[end] ^ 1]
        if walk.seen[v] != state.search:
            walk.seen[v] = state.search
            state.work += graph.starts[v + 1] - graph.starts[v]
            for k in range(graph.starts[v], graph.starts[v + 1]):
                walk.queue[found] = graph.darts[k]
                walk.parents[found] = end
                found += 1
        end += 1
    # The rest of the walk goes on from the detour, in places that the search no longer needs.
    for position in range(last + 1, state.length):
        walk.queue[end + 1] = walk.darts[position]
        walk.parents[end + 1] = end
        end += 1
    _append_path(walk, first + 1, end)


@inlined
def _append_path(walk: Walk, kept: int, end: int) -> None:
    """Keep the walk's first darts, for the last of which place 0 of the queue stands, and go on to place `end`."""
    state = walk.state[0]
    state.length = kept
    place = end
    while place != 0:
        state.length += 1
        place = walk.parents[place]
    place = end
    for position in range(state.length - 1, kept - 1, -1):
        walk.darts[position] = walk.queue[place]
        place = walk.parents[place]
