"""Theorem 1 as loops over flat arrays: messages go up the tree, marginals and samples come down.

Each pass runs over a batch and returns True when it is finished. It returns False to leave the question
on the desk to Python (a large piece, or one that float64 may have got wrong), and resumes when called again.
A solver that a graph does not need is passed as None, and then is not compiled.
"""

from __future__ import annotations

from typing import NamedTuple

from .._elimination import passes as elimination
from .._elimination.buckets import Buckets
from .._elimination.tables import Tables
from .._jit import Array, Record, helper, inlined, lean_kernel
from .._numerics.scalars import Sum, Sums
from .._planar import correlations, sampling, upward
from .._planar.layout import KEPT, REUSED, Workspace
from .._planar.odd_moments import odd_moments
from .._planar.regions import Mesh, mesh_of
from .._planar.trust import passes_screen
from .messages import Desk, add_moments, choose_samples, condition_couplings, copy_spins, navel_weights, send_up
from .pieces import ELIMINATION, PFAFFIAN, Pieces

ALLOWANCE = 1e-10  # the error that elimination may put on a log weight
_IMPOSSIBLE = 1e-15  # a condition this improbable is lost in rounding


class Planar(NamedTuple):
    meshes: Mesh
    work: Workspace


class Narrow(NamedTuple):
    buckets: Buckets
    tables: Tables
    lows: Array  # zeros, as the low parts of the couplings


class Run(NamedTuple):
    """What every pass is handed."""

    pieces: Pieces
    desk: Desk
    control: Array
    slots: Array  # (members, slots) couplings, to which the messages are added
    totals: Array  # (members, 2) the messages' constants, as a Sum
    maximise: bool  # whether to take the largest weight in place of the sum


@inlined
def _move_on(pieces: Array, at: Record, steps: int) -> None:
    at.answered, at.condition = 0, (at.condition + 1) & (pieces[at.piece].conditions - 1)
    at.step += at.condition == 0
    if at.step == steps:
        at.member, at.step = at.member + 1, 0


@inlined
def _answer(values: Array, at: Record, value: Sum) -> None:
    values[at.condition, 0], values[at.condition, 1] = value
    at.answered = 1


@inlined
def _is_ferromagnet(slots: Array) -> bool:
    negative = False
    for coupling in slots:
        negative |= coupling < 0
    return not negative


@helper
def _planar_value(planar: Planar, index: int, couplings: Array, scheme: int) -> Sum:
    mesh = mesh_of(planar.meshes, index)
    upward.weigh_edges(planar.work, couplings)
    upward.upward(planar.work, mesh, 0, len(mesh.regions), scheme)
    return upward.log_partition(planar.work, mesh, couplings, scheme)


@lean_kernel
def ascend(run: Run, planar: Planar | None, narrow: Narrow | None, steps: int) -> bool:
    """Solve the last `steps` pieces, children first, and send their messages."""
    pieces, desk, at = run.pieces, run.desk, run.desk.cursor[0]
    while at.member < len(run.slots) and not run.control[0].stop:
        at.piece = p = len(pieces.pieces) - 2 - at.step
        piece, slots = pieces.pieces[p], run.slots[at.member]
        if at.step == 0 and at.condition == 0:
            at.rough = len(pieces.pieces) > 2 and _is_ferromagnet(slots)
        couplings = desk.couplings[: condition_couplings(pieces, p, at.condition, slots, desk.couplings)]
        if narrow is not None and piece.method == ELIMINATION:
            sums = Sums(couplings, narrow.lows[: len(couplings)])
            value = elimination.log_partition(narrow.buckets, narrow.tables, piece.index, sums, ALLOWANCE, run.maximise)
            _answer(desk.values, at, value)
        if planar is not None and piece.method == PFAFFIAN and not at.answered:
            _answer(desk.values, at, _planar_value(planar, piece.index, couplings, REUSED))
            at.answered = passes_screen(planar.work.gauge, at.draft == 1) or (at.rough == 1 and at.condition > 0)
        if not at.answered:
            return False
        if at.condition == piece.conditions - 1:
            rough = at.rough == 1 and piece.method != ELIMINATION
            send_up(pieces, p, desk.values, rough, slots, run.totals[at.member])
        _move_on(pieces.pieces, at, steps)
    return True


@helper
def _planar_moments(planar: Planar, index: int, couplings: Array, triples: Array | None, moments: Array) -> Sum:
    value = _planar_value(planar, index, couplings, KEPT)
    mesh, beyond_edges = mesh_of(planar.meshes, index), moments[len(couplings) :]
    if triples is not None:
        odd_moments(planar.work, mesh, triples, beyond_edges[: len(mesh.tree)], beyond_edges[len(mesh.tree) :])
    correlations.downward(planar.work, mesh, 0, len(mesh.regions), moments)
    return value


@lean_kernel
def descend_moments(
    run: Run, planar: Planar | None, narrow: Narrow | None, pairs: Array, odds: Array, triples: Array | None
) -> bool:
    """Average each piece's conditional moments over its navel. The root's log Z completes the totals."""
    pieces, desk, at = run.pieces, run.desk, run.desk.cursor[0]
    while at.member < len(run.slots) and not run.control[0].stop:
        at.piece = p = at.step
        piece, end, slots = pieces.pieces[p], pieces.pieces[p + 1], run.slots[at.member]
        even, odd = navel_weights(pieces, p, at.condition, pairs[at.member], odds[at.member])
        if even > _IMPOSSIBLE:
            couplings = desk.couplings[: condition_couplings(pieces, p, at.condition, slots, desk.couplings)]
            moments = desk.moments[: len(couplings) + end.vertices - piece.vertices + end.triples - piece.triples]
            at.odd = odd != 0
            if narrow is not None and piece.method == ELIMINATION:
                sums = Sums(couplings, narrow.lows[: len(couplings)])
                value = elimination.moments(narrow.buckets, narrow.tables, piece.index, sums, ALLOWANCE, moments)
                _answer(desk.values, at, value)
            if planar is not None and piece.method == PFAFFIAN and not at.answered:
                if triples is not None and at.odd:
                    own = triples[piece.triples : end.triples]
                    _answer(desk.values, at, _planar_moments(planar, piece.index, couplings, own, moments))
                else:
                    _answer(desk.values, at, _planar_moments(planar, piece.index, couplings, None, moments))
                at.answered = passes_screen(planar.work.gauge, at.draft == 1)
            if not at.answered:
                return False
            add_moments(pieces.pairs[piece.pairs : end.pairs], at.condition, even, moments, pairs[at.member])
            add_moments(pieces.odds[piece.odds : end.odds * at.odd], at.condition, odd, moments, odds[at.member])
            if p == 0:
                send_up(pieces, p, desk.values, False, slots, run.totals[at.member])
        _move_on(pieces.pieces, at, len(pieces.pieces) - 1)
    return True


@helper
def _planar_samples(planar: Planar, index: int, couplings: Array, keys: Array, desk: Desk) -> bool:
    _planar_value(planar, index, couplings, KEPT)
    sound = passes_screen(planar.work.gauge, False)
    if sound:
        sampling.draw(planar.work, mesh_of(planar.meshes, index), couplings, keys, desk.spins, desk.sound)
        passes_screen(planar.work.gauge, False)  # only to reset the gauge: samples have their own check
    for k in range(len(keys)):
        sound = sound and desk.sound[k]
    return sound


@lean_kernel
def descend_spins(run: Run, planar: Planar | None, narrow: Narrow | None, keys: Array, spins: Array) -> bool:
    """Draw each piece given its navel, for all samples at once. `spins` is (members, samples, n) and all +1."""
    pieces, desk, at = run.pieces, run.desk, run.desk.cursor[0]
    while at.member < len(run.slots) and not run.control[0].stop:
        at.piece = p = at.step
        piece, slots = pieces.pieces[p], run.slots[at.member]
        choose_samples(pieces, at, keys[at.member], spins[at.member], desk)
        if at.count:
            couplings = desk.couplings[: condition_couplings(pieces, p, at.condition, slots, desk.couplings)]
            chosen = desk.keys[: at.count]
            if narrow is not None and piece.method == ELIMINATION:
                buckets, tables, lows = narrow
                sums = Sums(couplings, lows[: len(couplings)])
                elimination.draw(buckets, tables, piece.index, sums, ALLOWANCE, chosen, desk.spins, run.maximise)
                at.answered = 1
            if planar is not None and piece.method == PFAFFIAN and not at.answered:
                at.answered = _planar_samples(planar, piece.index, couplings, chosen, desk)
            if not at.answered:
                return False
            copy_spins(pieces, at, desk, spins[at.member])
        _move_on(pieces.pieces, at, len(pieces.pieces) - 1)
    return True
