"""Whether a closed walk can be a face, judged by its bridges.

A bridge is a chord of the walk, or a component of what the walk leaves of the graph. It has a leg
for each edge that joins it to the walk. A cycle can be a face if all its bridges fit on one side,
the outside (Tutte). Fixed corners show some legs to be outside, and a search from the others ends
in one of three ways.

- It meets the outside, which round a face takes few steps.
- It finds a whole bridge. If that one does not fit outside, it lies between the walk and the face.
- It goes on and on, as it does on the far side of a cycle round a handle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, helper, inlined, step
from ..csr import NONE, filled, find_leader
from .corners import Corners
from .walks import Walk, afford_visit, dart_after, overdue, take_detour

FACE, DETOUR, UNDECIDED = range(3)
_OUTSIDE = 0  # a leg without an edge, which leads all those known to be outside
_ON_WALK = -1  # in place of a leg


class Bridges(NamedTuple):
    """Legs are numbered from 1, in the order of the walk. Each has its own dart, so there are at most 2m."""

    darts: Array  # (2m + 1) the dart by which a leg leaves the walk
    positions: Array  # (2m + 1) where it does so
    leader: Array  # (2m + 1) a union-find forest of the legs, in which the earliest leg of a bridge is its root
    last: Array  # (2m + 1) for a root, the position of its bridge's last leg
    reached_from: Array  # (n) a leg of the vertex's bridge, or _ON_WALK
    in_fan: Array  # (2m) the last search in which the dart shared a fan with the walk


@helper
def new_bridges(n: int, darts: int) -> Bridges:
    return Bridges(
        np.empty(darts + 1, np.int32),
        np.empty(darts + 1, np.int32),
        np.empty(darts + 1, np.int32),
        np.empty(darts + 1, np.int32),
        filled(n, 0),
        filled(darts, 0),
    )


@step
def judge(corners: Corners, walk: Walk, bridges: Bridges) -> int:
    """FACE, UNDECIDED, or DETOUR after leading the walk through a bridge that lies between it and the face."""
    walk.state[0].search += 1
    legs = _list_legs(corners, walk, bridges)
    if legs == NONE:
        return UNDECIDED
    is_explored = _explore(corners, walk, bridges, legs)
    if overdue(walk.state[0]):
        return UNDECIDED
    if not _any_loose(bridges, legs):
        return FACE
    if not is_explored:
        return UNDECIDED
    _measure_spans(corners, bridges, legs)
    # A bridge that crosses the outside must be inside. Of two that only cross each other, either may be.
    for against_outside in (True, False):
        for leg in range(1, legs):
            if bridges.leader[leg] == leg and _is_crossed(corners, walk, bridges, leg, legs, against_outside):
                take_detour(corners, walk, bridges.darts[leg], bridges.positions[leg], bridges.last[leg])
                return DETOUR
            if overdue(walk.state[0]):
                return UNDECIDED
    return FACE


@inlined
def _list_legs(corners: Corners, walk: Walk, bridges: Bridges) -> int:
    """Returns one more than the number of legs, or NONE if the walk comes back to a vertex by an open corner."""
    state = walk.state[0]
    graph = corners.graph
    bridges.leader[_OUTSIDE] = _OUTSIDE
    legs = 1
    any_outside = False
    for position in range(state.length):
        back = walk.darts[position] ^ 1
        onward = dart_after(walk, position)
        v = corners.tails[back]
        is_fixed = corners.following[back] != NONE
        if walk.seen[v] == state.search:
            if is_fixed:
                continue
            return NONE
        walk.seen[v] = state.search
        bridges.reached_from[v] = _ON_WALK
        if not is_fixed:
            _mark_fan(corners.preceding, back, bridges.in_fan, state.search)
            _mark_fan(corners.following, onward, bridges.in_fan, state.search)
        state.work += graph.starts[v + 1] - graph.starts[v]
        for k in range(graph.starts[v], graph.starts[v + 1]):
            dart = graph.darts[k]
            if dart == back or dart == onward:  # noqa: SIM109, as Numba searches no mixed tuple
                continue
            bridges.darts[legs] = dart
            bridges.positions[legs] = position
            bridges.leader[legs] = legs
            if is_fixed or bridges.in_fan[dart] == state.search or walk.left_outside[dart] == state.attempt:
                bridges.leader[legs] = _OUTSIDE
                any_outside = True
            legs += 1
    if legs > 1 and not any_outside:  # the very first face, whose outside is ours to choose
        bridges.leader[1] = _OUTSIDE
        walk.left_outside[bridges.darts[1]] = state.attempt
    return legs


@inlined
def _mark_fan(neighbour: Array, dart: int, in_fan: Array, search: int) -> None:
    while dart != NONE:
        in_fan[dart] = search
        dart = neighbour[dart]


@inlined
def _explore(corners: Corners, walk: Walk, bridges: Bridges, legs: int) -> bool:
    """Unite the legs of each bridge, searching only from those not yet outside. Returns whether it missed nothing."""
    state = walk.state[0]
    graph = corners.graph
    found = 0
    for leg in range(1, legs):
        v = corners.tails[bridges.darts[leg] ^ 1]
        if walk.seen[v] != state.search:
            walk.seen[v] = state.search
            bridges.reached_from[v] = leg
            walk.queue[found] = v
            found += 1
        elif bridges.reached_from[v] != _ON_WALK:
            _unite(bridges.leader, leg, bridges.reached_from[v])
        else:
            _unite(bridges.leader, leg, _other_leg_of_chord(bridges, leg, legs))
            state.work += legs
            if overdue(state):
                return False
    done = 0
    missed_hub = False
    while done < found and not overdue(state):
        v = walk.queue[done]
        done += 1
        leg = find_leader(bridges.leader, bridges.reached_from[v])
        if leg == _OUTSIDE:
            continue
        if not afford_visit(state, graph, v):
            missed_hub = True
            continue
        for k in range(graph.starts[v], graph.starts[v + 1]):
            w = graph.heads[k]
            if walk.seen[w] != state.search:
                walk.seen[w] = state.search
                bridges.reached_from[w] = leg
                walk.queue[found] = w
                found += 1
            elif bridges.reached_from[w] != _ON_WALK and bridges.reached_from[w] != leg:
                _unite(bridges.leader, leg, bridges.reached_from[w])
    return done == found and not missed_hub


@step
def _other_leg_of_chord(bridges: Bridges, leg: int, legs: int) -> int:
    """A walk that passes a vertex twice seems to have chords with one leg. They count as outside."""
    for other in range(1, legs):
        if bridges.darts[other] == bridges.darts[leg] ^ 1:
            return other
    return _OUTSIDE


@inlined
def _unite(leader: Array, leg: int, other: int) -> None:
    leg = find_leader(leader, leg)
    other = find_leader(leader, other)
    leader[max(leg, other)] = min(leg, other)


@inlined
def _any_loose(bridges: Bridges, legs: int) -> bool:
    """Whether some bridge is not known to be outside."""
    for leg in range(1, legs):  # noqa: SIM110, as Numba compiles no generator
        if bridges.leader[leg] == leg:
            return True
    return False


@step
def _measure_spans(corners: Corners, bridges: Bridges, legs: int) -> None:
    """Point each leg straight at its root, and fill `last`."""
    for leg in range(1, legs):
        dart = bridges.darts[leg]
        # The known faces hang together edge to edge, so a bridge that borders one is on their side.
        if corners.following[dart] != NONE or corners.preceding[dart] != NONE:
            _unite(bridges.leader, leg, _OUTSIDE)
    for leg in range(1, legs):
        root = find_leader(bridges.leader, leg)
        bridges.leader[leg] = root
        bridges.last[root] = bridges.positions[leg]


@step
def _is_crossed(corners: Corners, walk: Walk, bridges: Bridges, root: int, legs: int, by_outside: bool) -> bool:
    """Whether something between a bridge's first and last legs cannot share a side with it."""
    first = bridges.positions[root]
    last = bridges.last[root]
    if by_outside and _borders_known_face(corners, walk, first, last):
        return True
    has_middle_leg = False
    has_twin = False  # another bridge with the same span and a middle leg
    for leg in range(root + 1, legs):
        walk.state[0].work += 1
        other = bridges.leader[leg]
        if bridges.positions[leg] == last:
            break
        if bridges.positions[leg] == first:
            continue
        if other == root:
            has_middle_leg = True
        elif other == _OUTSIDE:
            return True
        elif not by_outside:
            if bridges.positions[other] < first or bridges.last[other] > last:
                return True
            if bridges.positions[other] == first and bridges.last[other] == last:
                has_twin = True
    return has_middle_leg and has_twin


@step
def _borders_known_face(corners: Corners, walk: Walk, first: int, last: int) -> bool:
    """Whether the corner just outside the walk is fixed at either end of this stretch, leaving no room there."""
    if first == last:
        return False
    return corners.following[dart_after(walk, first)] != NONE or corners.preceding[walk.darts[last] ^ 1] != NONE
