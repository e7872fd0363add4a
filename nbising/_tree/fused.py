"""The three steps of a stage (pose, solve, take in) for one piece after another, inside one kernel.

This is the only file of the tree that names a solver. It exists for speed: a path of 100,000 small pieces has as
many levels, and a call from Python for each would cost far more than eliminating it.
"""

from __future__ import annotations

from .._elimination.solver import EliminationSolver, Eliminator, solve_log_weights, solve_moments, solve_spins
from .._interface import PieceSolver, Tasks, unknown_requests
from .._jit import Array, lean_kernel
from .pieces import Pieces
from .rooting import ROOT
from .tasks import Draws, Members, Moments, add_moments, copy_spins, pose_moments, pose_spins, pose_upward, send_up


def can_be_fused(solver: PieceSolver) -> bool:
    """The kernels here go round `PieceSolver.answer` and its check, so their solver must honour every request."""
    return isinstance(solver, EliminationSolver) and not unknown_requests(solver.honours)


def state_of(solver: PieceSolver, control: Array, *, backwards: bool) -> Eliminator:
    """The first argument of the kernels below."""
    assert isinstance(solver, EliminationSolver)
    return solver.eliminator(control, backwards=backwards)


@lean_kernel
def ascend(state: Eliminator, pieces: Pieces, members: Members, chosen: Array, tasks: Tasks, maximise: bool) -> None:
    for member in range(len(members.allowances)):
        for k in range(len(chosen) - 1, -1, -1):
            if state.tables.control[0].stop:
                return
            count = pose_upward(pieces, members, chosen[k : k + 1], member, member + 1, tasks)
            solve_log_weights(state, tasks, count, maximise)
            send_up(pieces, members, tasks, count)


@lean_kernel
def descend_moments(
    state: Eliminator, pieces: Pieces, members: Members, chosen: Array, tasks: Tasks, moments: Moments
) -> None:
    for member in range(len(members.allowances)):
        for k in range(len(chosen)):
            if state.tables.control[0].stop:
                return
            count = pose_moments(pieces, members, moments, chosen[k : k + 1], member, member + 1, tasks)
            solve_moments(state, tasks, count)
            add_moments(pieces, moments, tasks, count)
            if chosen[k] == ROOT:
                send_up(pieces, members, tasks, count)


@lean_kernel
def descend_spins(
    state: Eliminator, pieces: Pieces, members: Members, chosen: Array, tasks: Tasks, draws: Draws, maximise: bool
) -> None:
    for member in range(len(members.allowances)):
        for k in range(len(chosen)):
            if state.tables.control[0].stop:
                return
            count = pose_spins(pieces, members, draws, chosen[k : k + 1], member, member + 1, tasks)
            solve_spins(state, tasks, count, maximise)
            copy_spins(pieces, draws, tasks, count)
