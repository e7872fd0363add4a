"""The way up: a piece is solved under each condition on its navel, and becomes couplings on that navel."""

from __future__ import annotations

from typing import NamedTuple

from .._interface import Tasks
from .._jit import Array, Record, inlined, lean_kernel, step
from .._numerics.instructions import get, put
from .._numerics.scalars import LN2, LN2_REST, Sum, Sums, plus_sum
from .pieces import Pieces
from .terms import sign_under

# In a ferromagnet nothing outweighs an aligned navel, so a condition this much lighter never matters.
_NEGLIGIBLE = -80.0


class Members(NamedTuple):
    """The couplings of a batch. Any number of terms may meet in a slot, so all are carried as high + low."""

    slots: Sums  # (members, slots) to which the messages are added as they go up
    totals: Sums  # (members) the constant in log Z so far
    allowances: Array  # (members) the rounding error that may fall on a log weight, for each vertex of a piece
    is_ferromagnet: Array  # (members)


@step
def pose(pieces: Pieces, members: Members, tasks: Tasks, t: int, p: int, member: int, condition: int) -> None:
    """Make task t, with its couplings but with no moments or keys yet. Its rows follow those of the task before."""
    piece = pieces.records[p]
    end = pieces.records[p + 1]
    task = tasks.records[t]
    task.piece = p
    task.member = member
    task.condition = condition
    task.first_coupling = tasks.records[t - 1].end_coupling if t else 0
    task.end_coupling = task.first_coupling + end.edges - piece.edges
    task.first_triple = piece.triples
    task.end_triple = end.triples
    task.allowance = members.allowances[member] * (end.vertices - piece.vertices)
    task.may_be_rough = False
    task.is_rough = False
    # Lemma 1: the navel's signs go into the couplings, and the edges that its contraction makes parallel add.
    high = tasks.couplings.high[task.first_coupling : task.end_coupling]
    low = tasks.couplings.low[task.first_coupling : task.end_coupling]
    for e in range(len(high)):
        put(high, e, 0.0)
        put(low, e, 0.0)
    first_slot = member * members.slots.high.shape[1]
    for k in range(piece.even_terms, end.even_terms):
        term = get(pieces.even_terms, k)
        sign = sign_under(term.mask, condition)
        slot = first_slot + term.target
        coupling = Sum(sign * get(members.slots.high, slot), sign * get(members.slots.low, slot))
        if get(high, term.moment):
            coupling = plus_sum(coupling, Sum(get(high, term.moment), get(low, term.moment)))
        put(high, term.moment, coupling.high)
        put(low, term.moment, coupling.low)


@lean_kernel
def pose_upward(pieces: Pieces, members: Members, chosen: Array, first: int, end: int, tasks: Tasks) -> int:
    """Make a task for each condition of the chosen pieces, for the members first:end. Returns their number."""
    count = 0
    for member in range(first, end):
        for p in chosen:
            for condition in range(pieces.records[p].conditions):
                pose(pieces, members, tasks, count, p, member, condition)
                tasks.records[count].may_be_rough = condition > 0 and members.is_ferromagnet[member]
                count += 1
    return count


@inlined
def _add_to(sums: Sums, at: int, term: Sum, factor: float) -> None:
    """Add a term, times ± a power of two, at a flat index."""
    total = plus_sum(Sum(get(sums.high, at), get(sums.low, at)), Sum(factor * term.high, factor * term.low))
    put(sums.high, at, total.high)
    put(sums.low, at, total.low)


@inlined
def _excess(tasks: Tasks, task: Record, t: int) -> Sum:
    """A task's log Z less that of the same piece under condition 0."""
    values = tasks.log_weights
    aligned = t - task.condition
    excess = plus_sum(Sum(values.high[t], values.low[t]), Sum(-values.high[aligned], -values.low[aligned]))
    if not task.is_rough:
        return excess
    if excess.high > _NEGLIGIBLE:
        return Sum(min(excess.high, 0.0), 0.0)
    return Sum(_NEGLIGIBLE, 0.0)  # also for a NaN


@lean_kernel
def send_up(pieces: Pieces, members: Members, tasks: Tasks, count: int) -> None:
    """Write each piece's conditional log Z as a constant and couplings on its navel: the paper's A, B, C and D.

    That is a Walsh transform: the coupling for a mask is the mean over the conditions of log Z times its sign.
    """
    for t in range(count):
        task = tasks.records[t]
        piece = pieces.records[task.piece]
        if task.condition == 0:
            _add_to(members.totals, task.member, Sum(tasks.log_weights.high[t], tasks.log_weights.low[t]), 1.0)
            if piece.is_free:
                _add_to(members.totals, task.member, Sum(LN2, LN2_REST), 1.0)
            continue
        excess = _excess(tasks, task, t)
        share = 1.0 / piece.conditions
        _add_to(members.totals, task.member, excess, share)
        for mask in range(1, piece.conditions):
            slot = task.member * members.slots.high.shape[1] + pieces.navel_slots[task.piece, mask]
            _add_to(members.slots, slot, excess, sign_under(mask, task.condition) * share)
