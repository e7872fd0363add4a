"""Posing a stage's tasks, and taking in their answers, for each of the three passes.

On the way up, a piece is solved under each condition on its navel, and becomes couplings on that navel.
"""

from __future__ import annotations

from typing import NamedTuple

from .._interface import Tasks
from .._jit import Array, Record, inlined, lean_kernel, step
from .._numerics.instructions import get, put
from .._numerics.scalars import LN2, LN2_REST, Sum, Sums, plus_sum, scramble
from .pieces import Pieces, sign_under
from .rooting import ROOT

# In a ferromagnet nothing outweighs an aligned navel, so a condition this much lighter never matters.
_NEGLIGIBLE = -80.0

_IMPOSSIBLE = 1e-15  # a condition this improbable is lost in rounding

_NAVEL_STREAM = -2  # the counter of a free navel's random bit; solvers count from 0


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


# Moments on the way down: a piece's are the mean of its conditional ones over the distribution of its navel.


class Moments(NamedTuple):
    even: Array  # (members, slots) the mean product of a slot's two spins
    odd: Array  # (members, odd moments) see `pieces.odd_terms`; no columns if they are not wanted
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


# Configurations on the way down: each piece is drawn given its navel, for all samples at once.


class Draws(NamedTuple):
    keys: Array  # (members, samples) each fixes one sample
    spins: Array  # (members, samples, n) int8, all +1 at first


@inlined
def _condition(pieces: Pieces, p: int, spins: Array) -> int:
    """The condition that a sample's navel meets."""
    navel = pieces.navel_odds[p]
    condition = 0
    for bit in range(pieces.records[p].conditions // 2):
        condition |= (spins[navel[bit + 1]] != spins[navel[0]]) << bit
    return condition


@lean_kernel
def pose_spins(
    pieces: Pieces, members: Members, draws: Draws, chosen: Array, first: int, end: int, tasks: Tasks
) -> int:
    """Make a task for each condition that some sample meets, for the members first:end. Returns their number."""
    count = 0
    keys = 0
    spins = 0
    for member in range(first, end):
        for p in chosen:
            piece = pieces.records[p]
            for condition in range(piece.conditions):
                first_key = keys
                for k in range(draws.keys.shape[1]):
                    key = scramble(draws.keys[member, k], p)
                    if piece.is_free:
                        draws.spins[member, k, pieces.navel_odds[p, 0]] = 1 - 2 * (scramble(key, _NAVEL_STREAM) & 1)
                    if _condition(pieces, p, draws.spins[member, k]) == condition:
                        tasks.keys[keys] = key
                        tasks.sample_numbers[keys] = k
                        keys += 1
                if keys == first_key:
                    continue
                pose(pieces, members, tasks, count, p, member, condition)
                task = tasks.records[count]
                task.first_key = first_key
                task.end_key = keys
                task.first_spin = spins
                spins += (keys - first_key) * (pieces.records[p + 1].vertices - piece.vertices)
                task.end_spin = spins
                count += 1
    return count


@lean_kernel
def copy_spins(pieces: Pieces, draws: Draws, tasks: Tasks, count: int) -> None:
    """A solver's spins are relative to the pinned vertex."""
    for t in range(count):
        task = tasks.records[t]
        vertices = pieces.vertices[pieces.records[task.piece].vertices : pieces.records[task.piece + 1].vertices]
        drawn = task.first_spin
        for k in tasks.sample_numbers[task.first_key : task.end_key]:
            row = draws.spins[task.member, k]
            for v in range(1, len(vertices)):
                row[vertices[v]] = tasks.spins[drawn + v] * row[vertices[0]]
            drawn += len(vertices)
