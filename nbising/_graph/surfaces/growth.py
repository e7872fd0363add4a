"""Embedding a 2-connected graph by growing a patch of faces, the surest face first.

Each dart on the rim of the patch waits for its face. An attempt closes the dart's chain by a
shortest path and has `judge` examine it, all within an allowance of work. If that is too little,
the dart moves to the next level, where the allowance is twice as large. The lowest level is always
served first. So a cycle round a handle, whose sides meet only far away, gets no hearing while any
true face is cheaper to confirm, and by then the corners that it would need are mostly taken.

In the plane this is exact. Steps that run for every face are inlined here and in the modules below,
since passing them the records would take a third of the time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, helper, inlined, kernel, step
from ..csr import NONE, filled
from .bridges import DETOUR, FACE, Bridges, judge, new_bridges
from .corners import Corners, first_of_other_fan, fix, may_fix, open_corners
from .rotations import genus_of
from .walks import Walk, close_chain, dart_after, new_walk, overdue, trace_chain

_UNSEEN, _WAITING, _COVERED, _IN_FACE = range(4)  # a covered dart is in the chain of another that waits
_SWEEPS = 4  # the highest allowance is at least this many times the number of darts
# Lattices take 11 to 20 units of work for each dart, and tori diluted almost to their threshold up to 170.
_EARNED = 200  # work paid for by each dart that finds its face
_CREDIT = 12  # unpaid work that may pile up, for each dart of the graph
_LEAST_CREDIT = 200_000

_MOST_WORK = 1_500_000  # after which no growth is begun
_LEAST_WORK = 50_000  # before which patience does not run out
_PATIENCE = (30, 8, 3, 2)  # fruitless growths to sit through if the best genus is too high by 1, 2, 3 or more
# The first allowance is enough for a lattice's face. A small graph starts lower, or all its cycles would tie.
_ALLOWANCE = 256
_LEAST_ALLOWANCE = 16
_EDGES_PER_ALLOWANCE = 8


class Patch(NamedTuple):
    following: Array  # (2m) a rotation system, if `complete`
    complete: bool
    work: int  # darts looked at


class _Queues(NamedTuple):
    """One linked queue of darts for each level. A dart is in at most one."""

    first: Array  # (levels) NONE if the queue is empty
    last: Array  # (levels)
    behind: Array  # (2m) the next dart in the same queue
    status: Array  # (2m)


@kernel
def grow_faces(n: int, edges: Array, least_allowance: int) -> Patch:
    """Start from dart 0, and give up when the work outruns the faces found, so that it is at most linear."""
    corners = open_corners(n, edges)
    walk = new_walk(n, edges.size)
    bridges = new_bridges(n, edges.size)
    guessing_level = 1
    while least_allowance << (guessing_level - 1) < _SWEEPS * edges.size:
        guessing_level += 1
    queues = _new_agenda(guessing_level + 1, edges.size)
    _push(queues, 0, 0)
    state = walk.state[0]
    credit = _LEAST_CREDIT + _CREDIT * edges.size
    paid = 0
    level = 0
    while level <= guessing_level and state.work - paid <= credit:
        dart = _pop(queues, level)
        if dart == NONE:
            level += 1
            continue
        state.attempt += 1
        state.deadline = state.work + (least_allowance << level)
        if trace_chain(corners, walk, dart):
            _record_face(queues, walk.darts[: state.chain])
            paid = min(state.work, paid + _EARNED * state.chain)
            level = 0
        elif _find_face(corners, walk, bridges):
            _fix_corners(corners, walk)
            _push_front(queues, level, dart)
        elif level == guessing_level:
            _guess(corners, walk)
            _push_front(queues, level, dart)
        else:
            _cover(queues, walk.darts[: state.chain])
            _push(queues, level + 1, dart)
    # Read by field, since a record would outlive its array here.
    return Patch(corners.following, level > guessing_level, walk.state["work"][0])


@inlined
def _find_face(corners: Corners, walk: Walk, bridges: Bridges) -> bool:
    """Each detour leaves more of the graph outside, so the walk draws closer to the face."""
    if overdue(walk.state[0]) or not close_chain(corners, walk, True):
        return False
    # Bridges that are loose at one corner only cross nothing. This spares the faces round a hub its whole degree.
    if walk.state[0].length == walk.state[0].chain:
        return True
    verdict = judge(corners, walk, bridges)
    while verdict == DETOUR:
        verdict = judge(corners, walk, bridges)
    return verdict == FACE


@step
def _guess(corners: Corners, walk: Walk) -> None:
    """Fix at least one corner: those of the shortest walk if there is one, whatever its bridges."""
    state = walk.state[0]
    state.deadline = state.work + _SWEEPS * len(corners.tails)
    if close_chain(corners, walk, False):
        _fix_corners(corners, walk)
    else:
        back = walk.darts[state.chain - 1] ^ 1
        fix(corners, back, first_of_other_fan(corners, corners.other_end[back]))


@inlined
def _fix_corners(corners: Corners, walk: Walk) -> None:
    """Where the walk passes a vertex twice, its first corner there may rule out the second."""
    for position in range(walk.state[0].chain - 1, walk.state[0].length):
        back = walk.darts[position] ^ 1
        onward = dart_after(walk, position)
        if may_fix(corners, back, onward):
            fix(corners, back, onward)


@inlined
def _record_face(queues: _Queues, darts: Array) -> None:
    for dart in darts:
        queues.status[dart] = _IN_FACE
    for dart in darts:
        if queues.status[dart ^ 1] == _UNSEEN:
            _push(queues, 0, dart ^ 1)


@step
def _cover(queues: _Queues, chain: Array) -> None:
    """One dart waits for its whole chain."""
    for dart in chain:
        if queues.status[dart] == _WAITING:
            queues.status[dart] = _COVERED


@helper
def _new_agenda(levels: int, darts: int) -> _Queues:
    return _Queues(filled(levels, NONE), filled(levels, NONE), filled(darts, NONE), filled(darts, _UNSEEN))


@inlined
def _push(queues: _Queues, level: int, dart: int) -> None:
    queues.status[dart] = _WAITING
    queues.behind[dart] = NONE
    if queues.first[level] == NONE:
        queues.first[level] = dart
    else:
        queues.behind[queues.last[level]] = dart
    queues.last[level] = dart


@inlined
def _push_front(queues: _Queues, level: int, dart: int) -> None:
    queues.behind[dart] = queues.first[level]
    if queues.first[level] == NONE:
        queues.last[level] = dart
    queues.first[level] = dart


@inlined
def _pop(queues: _Queues, level: int) -> int:
    """The next dart that still waits, or NONE."""
    while queues.first[level] != NONE:
        dart = queues.first[level]
        queues.first[level] = queues.behind[dart]
        if queues.status[dart] == _WAITING:
            return dart
    return NONE


# The best of several growths.
#
# Where a cycle round a handle is as easy to confirm as a face, as on a 3x3 torus, a growth may take
# the wrong one. Such graphs are small, so there is time to start again from other darts.


def embed_with_handles(n: int, edges: Array, most_genus: int) -> Array | None:
    """A rotation system of low genus for a 2-connected nonplanar graph, or None if none is within `most_genus`."""
    allowance = min(_ALLOWANCE, max(_LEAST_ALLOWANCE, len(edges) // _EDGES_PER_ALLOWANCE))
    rng = np.random.default_rng(0)
    best = None
    lowest = len(edges) + most_genus  # above any genus, and any that is wanted
    fruitless = 0
    work = 0
    while most_genus >= 1 and work <= _MOST_WORK:
        excess = min(lowest - most_genus, len(_PATIENCE))
        if fruitless >= _PATIENCE[excess - 1] and work >= _LEAST_WORK:
            break
        order = rng.permutation(len(edges)) if work else None
        growth = grow_faces(n, edges if order is None else edges[order], allowance)
        work += growth.work
        genus = genus_of(n, growth.following) if growth.complete else lowest
        if genus >= lowest:
            fruitless += 1
            continue
        lowest = genus
        fruitless = 0
        if genus <= most_genus:
            best = growth.following if order is None else _unshuffled(growth.following, order)
            most_genus = genus - 1
    return best


def _unshuffled(following: Array, order: Array) -> Array:
    """From the rotation system of `edges[order]`, that of `edges`."""
    dart_of = np.column_stack([2 * order, 2 * order + 1]).ravel()
    restored = np.empty_like(following)
    restored[dart_of] = dart_of[following]
    return restored
