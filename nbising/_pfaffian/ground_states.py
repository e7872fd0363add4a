"""Ground states of embedded pieces, by elimination where that is cheap and otherwise by matching."""

from __future__ import annotations

import math

import numpy as np

from .._elimination.solver import EliminationSolver
from .._errors import IntractableError
from .._interface.solver import PieceSolver
from .._interface.tasks import Demands, Tasks, couplings_of
from .._jit import Array
from .._matching.planar import ground_spins
from .._threads.workers import Workers, abandonable
from .pieces import SurfacePieces
from .rivals import ask_rival

MATCHING_COST = 2e4  # nanoseconds per spin that an exact elimination may take before matching is preferred


def find_ground_states(
    solver: PieceSolver, pieces: SurfacePieces, tasks: Tasks, workers: Workers, demands: Demands
) -> None:
    """`PieceSolver.ground_states`, one task after another."""
    for t, piece in enumerate(tasks.records["piece"].tolist()):
        workers.check()
        mesh = int(pieces.mesh_numbers[piece])
        n = int(pieces.sizes[mesh])
        if pieces.strings[mesh]:
            rival = pieces.rival(mesh, thorough=True, max_width=25)
            if not math.isfinite(rival.cost):
                raise IntractableError(f"ground states of {pieces.describe(mesh)} are out of reach")
            ask_rival(rival, EliminationSolver.ground_states, tasks, t, workers, demands)
            continue
        rival = pieces.rival(mesh, thorough=False)
        if rival.cost < MATCHING_COST * n:
            ask_rival(rival, EliminationSolver.ground_states, tasks, t, workers, demands)
        else:
            _store(tasks, t, pieces.graphs.edges_of(piece), _match(pieces, mesh, couplings_of(tasks, t).high))


def _match(pieces: SurfacePieces, mesh: int, couplings: Array) -> Array:
    embeddings = pieces.embeddings
    first, end = embeddings.spans[mesh].tolist()
    n = int(embeddings.sizes[mesh])
    edges = embeddings.edges[first:end]
    following = embeddings.following[2 * first : 2 * end]
    return abandonable(lambda: ground_spins(n, edges, following, couplings), MATCHING_COST * n)


def _store(tasks: Tasks, t: int, edges: Array, spins: Array) -> None:
    """Give task t this configuration, or its log weight if it has no key."""
    task = tasks.records[t]
    if task["end_key"] > task["first_key"]:
        tasks.spins[task["first_spin"] : task["end_spin"]] = spins
        return
    couplings = couplings_of(tasks, t)
    products = spins[edges].prod(1)
    terms = np.concatenate([couplings.high * products, couplings.low * products]).tolist()
    tasks.log_weights.high[t] = math.fsum(terms)
    tasks.log_weights.low[t] = math.fsum([*terms, -tasks.log_weights.high[t]])
