"""The order in which the passes visit the pieces.

Most solvers are called from Python, with all the tasks of a stage at once. Those pieces must not depend on each
other, so each lies in a later stage than its ancestors. Small pieces come in chains too long for that. They are
solved one after another inside one kernel (`fused`), so a stage of them may hold parents and children alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._interface import PieceSolver, TaskRoom
from .._jit import Array, kernel
from .fused import can_be_fused
from .pieces import Cutting
from .rooting import ROOT


class Stage(NamedTuple):
    solver: PieceSolver
    pieces: Array  # parents before children
    is_fused: bool
    cost: float  # roughly the nanoseconds of one log Z
    room: TaskRoom  # for one member with one sample; if fused, for any one piece


def plan_stages(cutting: Cutting, solvers: list[PieceSolver], solver_numbers: Array, costs: Array) -> list[Stage]:
    """The stages from the root down. The root has the first to itself, since some passes leave it out."""
    is_fused = np.array([can_be_fused(solver) for solver in solvers])
    groups = [np.array([ROOT])]
    if len(solver_numbers) > 1:
        depths = _unfused_ancestors(cutting.parents, is_fused[solver_numbers])
        # Within a depth, the fused pieces come first: they may be ancestors of the others, but not descendants.
        keys = (2 * depths + ~is_fused[solver_numbers]) * len(solvers) + solver_numbers
        order = np.argsort(keys[1:], kind="stable") + 1
        groups += np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return [_stage(cutting, pieces, solvers[solver_numbers[pieces[0]]], costs) for pieces in groups]


@kernel
def _unfused_ancestors(parents: Array, is_fused: Array) -> Array:
    counts = np.empty(len(parents), np.int64)
    for p in range(len(parents)):
        counts[p] = 0
        if parents[p] >= 0:
            counts[p] = counts[parents[p]] + (0 if is_fused[parents[p]] else 1)
    return counts


def _stage(cutting: Cutting, pieces: Array, solver: PieceSolver, costs: Array) -> Stage:
    graphs = cutting.graphs
    conditions = cutting.pieces.records["conditions"][pieces].astype(np.int64)
    vertices = graphs.sizes[pieces]
    edges = graphs.edge_starts[pieces + 1] - graphs.edge_starts[pieces]
    triples = graphs.triple_starts[pieces + 1] - graphs.triple_starts[pieces]
    is_fused = can_be_fused(solver)
    together = np.max if is_fused else np.sum
    room = TaskRoom(
        tasks=int(together(conditions)),
        couplings=int(together(conditions * edges)),
        moments=int(together(conditions * (edges + vertices + triples))),
        keys=1 if is_fused else len(pieces),  # a sample meets one condition of each piece
        spins=int(together(vertices)),
    )
    return Stage(solver, pieces, is_fused, float(costs[pieces] @ conditions), room)
