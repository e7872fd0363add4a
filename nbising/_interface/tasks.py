"""A batch of questions for a solver, with room for the answers. Kernels on both sides read the same flat arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._jit import Array
from .._numerics.scalars import Sums

# One piece with one set of couplings. Weights are exp(Σ J x_u x_v), with x = +1 at vertex 0.
TASK = np.dtype(
    [
        ("piece", np.int64),
        # Its rows of the arrays in `Tasks`.
        ("first_coupling", np.int64),
        ("end_coupling", np.int64),
        ("first_moment", np.int64),  # the means of its edges, then of its vertices, then of its triples
        ("end_moment", np.int64),
        ("first_key", np.int64),
        ("end_key", np.int64),
        ("first_spin", np.int64),  # one row of its vertices for each key
        ("end_spin", np.int64),
        ("first_triple", np.int64),  # into `PieceGraphs.triples`
        ("end_triple", np.int64),
        # What is asked. A solver may always give more.
        ("allowance", np.float64),  # the rounding error that may fall on a log weight
        ("source", np.int64),  # odd moments are multiplied by this vertex's spin; see `PieceSolver.takes_sources`
        ("wants_odd", np.bool_),  # the means of the vertices and the triples, besides those of the edges
        ("may_be_rough", np.bool_),  # Z need only be right next to that of the same piece as a ferromagnet
        ("is_rough", np.bool_),  # set by a solver that made use of that
        # The tree's own notes.
        ("member", np.int64),  # of the batch
        ("condition", np.int64),  # on the navel
        ("even_weight", np.float64),  # with which the moments count
        ("odd_weight", np.float64),
    ],
    align=True,
)


class Tasks(NamedTuple):
    records: Array  # TASK
    couplings: Sums  # on the pieces' edges
    log_weights: Sums  # (tasks) an answer: log Z, or the largest log weight
    moments: Array  # an answer
    keys: Array  # one for each sample, which it fixes
    sample_numbers: Array  # the tree's note of which sample each key belongs to
    spins: Array  # int8; an answer


class TaskRoom(NamedTuple):
    """The lengths of the arrays in `Tasks`."""

    tasks: int
    couplings: int
    moments: int = 0
    keys: int = 0
    spins: int = 0


class Demands(NamedTuple):
    """What a call asks of all its tasks."""

    draft: bool = False  # whether a few correct digits are enough, as for steering an optimiser
    tolerance: float = 0.0  # how far above the least energy the ground state of each task may lie
    may_cool: bool = True  # whether its proof may make passes at low temperatures, or must do with matching
    first_bits: float = 0.0  # a guess at the precision needed, below which none is tried
    before_pass: Callable[[int], None] | None = None  # is told the bits of each pass, and may refuse it by raising


def allocate_tasks(room: TaskRoom) -> Tasks:
    return Tasks(
        np.zeros(room.tasks, TASK),
        Sums(np.empty(room.couplings), np.empty(room.couplings)),
        Sums(np.empty(room.tasks), np.empty(room.tasks)),
        np.zeros(room.moments),
        np.empty(room.keys, np.int64),
        np.empty(room.keys, np.int64),
        np.empty(room.spins, np.int8),
    )


def lone_task(
    piece: int, couplings: Array, n: int, *, key: int | None = None, wants_moments: bool = False, allowance: float = 0.0
) -> Tasks:
    """One task that is not of the tree, on a piece of n vertices. With a key, it asks for a configuration."""
    keys = 0 if key is None else 1
    room = TaskRoom(1, len(couplings), moments=len(couplings) + n if wants_moments else 0, keys=keys, spins=keys * n)
    tasks = allocate_tasks(room)
    task = tasks.records[0]
    task["piece"] = piece
    task["end_coupling"] = room.couplings
    task["end_moment"] = room.moments
    task["end_key"] = room.keys
    task["end_spin"] = room.spins
    task["allowance"] = allowance
    tasks.couplings.high[:] = couplings
    tasks.couplings.low[:] = 0.0
    if key is not None:
        tasks.keys[0] = key
    return tasks


def couplings_of(tasks: Tasks, t: int) -> Sums:
    """A view of one task's couplings, for Python."""
    task = tasks.records[t]
    rows = slice(task["first_coupling"], task["end_coupling"])
    return Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
