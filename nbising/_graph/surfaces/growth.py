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

from ..._jit import Array, helper, inlined, kernel, step
from ..csr import NONE, filled
from .bridges import DETOUR, FACE, Bridges, judge, new_bridges
from .corners import Corners, first_of_other_fan, fix, may_fix, open_corners
from .walks import Walk, close_chain, dart_after, new_walk, overdue, trace_chain

_UNSEEN, _WAITING, _COVERED, _IN_FACE = range(4)  # a covered dart is in the chain of another that waits
_SWEEPS = 4  # the highest allowance is at least this many times the number of darts
# Lattices take 11 to 20 units of work for each dart, and tori diluted almost to their threshold up to 170.
_EARNED = 200  # work paid for by each dart that finds its face
_CREDIT = 12  # unpaid work that may pile up, for each dart of the graph
_LEAST_CREDIT = 200_000


class Growth(NamedTuple):
    following: Array  # (2m) a rotation system, if `complete`
    complete: bool
    work: int  # darts looked at


class _Agenda(NamedTuple):
    """One linked queue of darts for each level. A dart is in at most one."""

    first: Array  # (levels) NONE if the queue is empty
    last: Array  # (levels)
    behind: Array  # (2m) the next dart in the same queue
    status: Array  # (2m)


@kernel
def grow_faces(n: int, edges: Array, least_allowance: int) -> Growth:
    """Start from dart 0, and give up when the work outruns the faces found, so that it is at most linear."""
    corners = open_corners(n, edges)
    walk = new_walk(n, edges.size)
    bridges = new_bridges(n, edges.size)
    guessing_level = 1
    while least_allowance << (guessing_level - 1) < _SWEEPS * edges.size:
        guessing_level += 1
    agenda = _new_agenda(guessing_level + 1, edges.size)
    _push(agenda, 0, 0)
    state = walk.state[0]
    credit = _LEAST_CREDIT + _CREDIT * edges.size
    paid = 0
    level = 0
    while level <= guessing_level and state.work - paid <= credit:
        dart = _pop(agenda, level)
        if dart == NONE:
            level += 1
            continue
        state.attempt += 1
        state.deadline = state.work + (least_allowance << level)
        if trace_chain(corners, walk, dart):
            _record_face(agenda, walk.darts[: state.chain])
            paid = min(state.work, paid + _EARNED * state.chain)
            level = 0
        elif _find_face(corners, walk, bridges):
            _fix_corners(corners, walk)
            _push_front(agenda, level, dart)
        elif level == guessing_level:
            _guess(corners, walk)
            _push_front(agenda, level, dart)
        else:
            _cover(agenda, walk.darts[: state.chain])
            _push(agenda, level + 1, dart)
    return Growth(corners.following, level > guessing_level, state.work)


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
def _record_face(agenda: _Agenda, darts: Array) -> None:
    for dart in darts:
        agenda.status[dart] = _IN_FACE
    for dart in darts:
        if agenda.status[dart ^ 1] == _UNSEEN:
            _push(agenda, 0, dart ^ 1)


@step
def _cover(agenda: _Agenda, chain: Array) -> None:
    """One dart waits for its whole chain."""
    for dart in chain:
        if agenda.status[dart] == _WAITING:
            agenda.status[dart] = _COVERED


@helper
def _new_agenda(levels: int, darts: int) -> _Agenda:
    return _Agenda(filled(levels, NONE), filled(levels, NONE), filled(darts, NONE), filled(darts, _UNSEEN))


@inlined
def _push(agenda: _Agenda, level: int, dart: int) -> None:
    agenda.status[dart] = _WAITING
    agenda.behind[dart] = NONE
    if agenda.first[level] == NONE:
        agenda.first[level] = dart
    else:
        agenda.behind[agenda.last[level]] = dart
    agenda.last[level] = dart


@inlined
def _push_front(agenda: _Agenda, level: int, dart: int) -> None:
    agenda.behind[dart] = agenda.first[level]
    if agenda.first[level] == NONE:
        agenda.last[level] = dart
    agenda.first[level] = dart


@inlined
def _pop(agenda: _Agenda, level: int) -> int:
    """The next dart that still waits, or NONE."""
    while agenda.first[level] != NONE:
        dart = agenda.first[level]
        agenda.first[level] = agenda.behind[dart]
        if agenda.status[dart] == _WAITING:
            return dart
    return NONE
