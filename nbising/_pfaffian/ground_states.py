"""Ground states of embedded pieces: by elimination where that is cheaper, by matching, and with strings by a proof."""

from __future__ import annotations

import math

import numpy as np

from .._elimination.solver import EliminationSolver
from .._interface.solver import PieceSolver, Unproven
from .._interface.tasks import Demands, Tasks, couplings_of
from .._jit import Array
from .._matching.planar import ground_spins
from .._proofs.bracket import Bracket, Piece
from .._proofs.prove import Proof
from .._threads.workers import Workers, abandonable
from .cold import PfaffianPasses
from .pieces import Rival, SurfacePieces
from .rivals import ask_rival

MATCHING_COST = 2e4  # nanoseconds per spin that an exact elimination may take before matching is preferred
PROOF_COST = 3e5  # and before a proof is, which takes a dozen matchings or more
_STEPS_WITH_KEY = 2  # on the bar, for each spin: as elimination counts them, once forwards and once back
_PASSES_PER_PROOF = 4  # a cold proof takes about as long as this many of its coldest pass


def find_ground_states(
    solver: PieceSolver, pieces: SurfacePieces, tasks: Tasks, workers: Workers, demands: Demands
) -> None:
    """`PieceSolver.ground_states`, one task after another."""
    for t, number in enumerate(tasks.records["piece"].tolist()):
        workers.check()
        mesh = int(pieces.mesh_numbers[number])
        first, end = pieces.embeddings.spans[mesh].tolist()
        following = pieces.embeddings.following[2 * first : 2 * end]
        piece = Piece(int(pieces.sizes[mesh]), pieces.graphs.edges_of(number), following, couplings_of(tasks, t).high)
        if pieces.strings[mesh]:
            rival = pieces.rival(mesh, thorough=True)
            spins = None
            if rival.cost >= PROOF_COST * piece.n:
                with workers.aside(piece.n * (_STEPS_WITH_KEY if len(tasks.keys) else 1)) as own:
                    spins = _prove(piece, rival, PfaffianPasses(solver, pieces, mesh, own), own, demands)
        else:
            rival = pieces.rival(mesh, thorough=False)
            spins = _match(piece, rival)
        if spins is None:
            ask_rival(rival, EliminationSolver.ground_states, tasks, t, workers, demands)
        else:
            _store(tasks, t, piece.edges, spins)


def _match(piece: Piece, rival: Rival) -> Array | None:
    """The ground state of a planar piece, or None if it is left to the rival."""
    cost = MATCHING_COST * piece.n
    if rival.cost < cost:
        return None
    return abandonable(lambda: ground_spins(piece.n, piece.edges, piece.following, piece.couplings), cost)


def _prove(piece: Piece, rival: Rival, passes: PfaffianPasses, workers: Workers, demands: Demands) -> Array | None:
    """A configuration that is proven within the tolerance, or None if the piece is left to the rival."""
    can_eliminate = math.isfinite(rival.cost)
    bracket = Bracket(piece, demands.tolerance)
    try:
        proof = Proof(bracket, workers)
        proof.by_matching()
    except ImportError:
        if can_eliminate:
            return None
        raise
    if not bracket.is_closed and demands.may_cool:
        proof.by_cooling(passes, rival.cost / _PASSES_PER_PROOF)
        if not bracket.is_closed and can_eliminate:
            return None
    if not bracket.is_closed:
        raise Unproven(passes.description, bracket.energy_gap)
    return bracket.spins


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
