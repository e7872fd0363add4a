"""Moments on the way down: a piece's are the mean of its conditional ones over the distribution of its navel."""

from __future__ import annotations

from typing import NamedTuple

from .._interface import Tasks
from .._jit import Array, lean_kernel, step
from .messages import Members, pose
from .pieces import Pieces
from .rooting import ROOT
from .terms import sign_under

_IMPOSSIBLE = 1e-15  # a condition this improbable is lost in rounding


class Moments(NamedTuple):
    even: Array  # (members, slots) the mean product of a slot's two spins
    odd: Array  # (members, odd moments) see `odd_terms`; no columns if they are not wanted
    sources: Array  # (members) the vertex of the root whose spin multiplies the odd moments


@step
def _navel_weights(pieces: Pieces, moments: Moments, p: int, member: int, condition: int) -> tuple[float, float]:
    """The mean of [the navel meets the condition], and of that times the pinned spin.

    The bracket is the mean over all masks of the mask's product of spins times its sign under the condition.
    """
    piece = pieces.records[p]
    wants_odd = moments.odd.shape[1] > 0
    if p == ROOT:
        return 1.0, 1.0 if wants_odd else 0.0  # the root's solver multiplies by the source itself
    even = 1.0
    for mask in range(1, piece.conditions):
        even += sign_under(mask, condition) * moments.even[member, pieces.navel_slots[p, mask]]
    odd = 0.0
    if wants_odd and not piece.is_free:
        for mask in range(piece.conditions):
            odd += sign_under(mask, condition) * moments.odd[member, pieces.navel_odds[p, mask]]
    return even / piece.conditions, odd / piece.conditions


@lean_kernel
def pose_moments(
    pieces: Pieces, members: Members, moments: Moments, chosen: Array, first: int, end: int, tasks: Tasks
) -> int:
    """Make a task for each possible condition of the chosen pieces, for the members first:end. Returns their number."""
    count = 0
    for member in range(first, end):
        for p in chosen:
            piece = pieces.records[p]
            following = pieces.records[p + 1]
            for condition in range(piece.conditions):
                even_weight, odd_weight = _navel_weights(pieces, moments, p, member, condition)
                if even_weight <= _IMPOSSIBLE:
                    continue
                pose(pieces, members, tasks, count, p, member, condition)
                task = tasks.records[count]
                task.even_weight = even_weight
                task.odd_weight = odd_weight
                task.wants_odd = odd_weight != 0
                task.source = moments.sources[member] if p == ROOT else 0
                task.first_moment = tasks.records[count - 1].end_moment if count else 0
                task.end_moment = task.first_moment + following.edges - piece.edges
                task.end_moment += following.vertices - piece.vertices + following.triples - piece.triples
                count += 1
    return count


@lean_kernel
def add_moments(pieces: Pieces, moments: Moments, tasks: Tasks, count: int) -> None:
    for t in range(count):
        task = tasks.records[t]
        piece = pieces.records[task.piece]
        following = pieces.records[task.piece + 1]
        for term in pieces.even_terms[piece.even_terms : following.even_terms]:
            mean = tasks.moments[task.first_moment + term.moment]
            moments.even[task.member, term.target] += task.even_weight * sign_under(term.mask, task.condition) * mean
        if not task.wants_odd:
            continue
        for term in pieces.odd_terms[piece.odd_terms : following.odd_terms]:
            mean = tasks.moments[task.first_moment + term.moment]
            moments.odd[task.member, term.target] += task.odd_weight * sign_under(term.mask, task.condition) * mean
