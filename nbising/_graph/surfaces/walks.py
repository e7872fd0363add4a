"""Candidates for a face: a chain of darts joined by fixed corners, closed by a shortest path.

Position i of a walk is the head of its dart i, where the walk turns from that dart to the next.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, Record, helper, inlined, step
from ..csr import filled
from .corners import Corners, may_fix
from .rotations import NONE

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
    banned: Array  # (2m) the last attempt in which the dart was found not to lie on the face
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
def dart_after(walk: Walk, position: int) -> int:
    """The dart by which the closed walk leaves this position."""
    if position + 1 == walk.state[0].length:
        return walk.darts[0]
    return walk.darts[position + 1]


@step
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
        if dart == NONE or dart == first or overdue(state):
            return dart == first


@step
def close_chain(corners: Corners, walk: Walk, simple: bool) -> bool:
    """Complete the walk by a shortest path that keeps to the fixed corners and avoids banned darts.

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
            if walk.banned[corners.following[back]] != state.attempt:
                walk.queue[found] = corners.following[back]
                found += 1
        elif done == 0 or walk.seen[v] != state.search:
            walk.seen[v] = state.search
            state.work += graph.starts[v + 1] - graph.starts[v]
            for k in range(graph.starts[v], graph.starts[v + 1]):
                dart = graph.darts[k]
                if dart != first and may_fix(corners, back, dart) and walk.banned[dart] != state.attempt:
                    walk.queue[found] = dart
                    found += 1
        for place in range(fresh, found):
            walk.parents[place] = done
            back = walk.queue[place] ^ 1
            if corners.tails[back] == goal and may_fix(corners, back, first):
                _append_path(walk, place)
                return True
        done += 1
    return False


@step
def _append_path(walk: Walk, end: int) -> None:
    """Add the darts that lead from the chain, at place 0 of the queue, to place `end`."""
    state = walk.state[0]
    state.length = state.chain
    place = end
    while place != 0:
        state.length += 1
        place = walk.parents[place]
    place = end
    for position in range(state.length - 1, state.chain - 1, -1):
        walk.darts[position] = walk.queue[place]
        place = walk.parents[place]
