"""Which method answers which query on which piece, and why. No other file chooses between two methods.

A ground state first goes to a minimum cut wherever it can (`takes_cut`), unless the model is tiny. `estimate` and
`weighted_samples` always sweep, and nothing else ever does. All else goes to the tree.

Analysis gives each piece to one solver (`assign`):

    planar, from PFAFFIAN_FROM vertices    embedded
    on a surface, with few strings         embedded, if that is cheaper than elimination
    any other, within `max_width`          eliminated

Elimination answers every question itself. An embedded piece (`EmbeddedSolver`) goes on to:

    log Z of a large batch     vector lanes, if the piece is planar and small; what they doubt goes on as below
    log Z, planar and frozen   a ground state and two warmer passes, if the couplings are whole and the piece is wide
    log Z, moments, samples    the Pfaffian; elimination as soon as that is cheaper than more bits
    a ground state, planar     matching; elimination if the piece is narrow
    one with strings           a proof; elimination if the piece is narrow, or the proof would cost more

`density_of_states` keeps each piece with its solver's analysis, and runs that modulo primes (`_counting.tree`).

A decoder gives each patch of errors to a trellis or to the Ising models of its faces (`takes_trellis`).

Costs are rough nanoseconds. A bad guess loses time, but never accuracy.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ._cuts.gauges import has_gauge
from ._elimination.buckets import WIDEST
from ._elimination.solver import EliminationSolver
from ._graph.embedding import embed_all
from ._graph.splitting import MOBIUS_LADDER
from ._graph.surfaces import SurfaceEmbedding, embed_on_surface
from ._interface import (
    PieceGraphs,
    PieceSolver,
    Question,
    Settings,
    Tasks,
    Unproven,
    couplings_of,
    lone_task,
    set_apart,
    store_ground_state,
)
from ._jit import Array
from ._lanes.batches import STRONGEST, STRONGEST_USUAL, answer_warm, even_subgraphs
from ._matching.spins import ground_spins
from ._numerics.scalars import Sum
from ._pfaffian.ladder import Climb
from ._pfaffian.pieces import FLOAT64, EmbeddedPieces, in_the_plane, on_surfaces, pass_cost
from ._proofs.bracket import Piece
from ._proofs.cold_limit import FROZEN_FROM, frozen_log_z
from ._proofs.cooling import ColdPasses
from ._proofs.prove import proven_spins
from ._threads.once import Once
from ._threads.workers import Workers, abandonable

TINY = 12  # vertices of a piece that is eliminated whatever `max_width` says
PFAFFIAN_FROM = 65  # vertices from which a planar piece is quicker by Pfaffian than by elimination
MOST_STRINGS = 12  # each doubles the Pfaffian's cost
LARGE_FROM = 6000  # vertices from which one piece is worth threads

LANES_FROM = 64  # members of a call from which vector lanes repay their own analysis
LANES_UP_TO = 2500  # vertices; beyond them a job holds too few members to fill the lanes
COLD_LIMIT_FROM = 300  # vertices from which a matching and its passes beat elimination
CUT_FROM = 100  # edges
FEW_EDGES_WIDTH = 20  # more than fewer edges ever need: a clique of them has 14 vertices
CUT_APART_FROM = 200  # spins of a component that is worth cutting although another of its model is frustrated

LEAST_FACE_COST = 200.0  # of a shot, for each face of a graph of errors
COLD_FACTOR = 1.5  # the Pfaffian repeats some passes when noise is low, and a trellis never does

HAND_OVER_WIDTH = 24  # the widest elimination that may take over an embedded piece, unless `max_width` is more
HAND_OVER_MARGIN = 2  # a rung is rarely the last, so elimination may cost this much more than the next
MATCHING_COST = 2e4  # for each spin
PROOF_COST = 3e5  # for each spin; a proof takes a dozen matchings or more
_MOST_SPACING = 4  # of the levels of whole couplings, over the weakest
_PASSES_PER_PROOF = 4  # a cold proof takes about as long as this many of its coldest pass
_STEPS_WITH_KEY = 2  # on the bar, for each spin: as elimination counts them, once forwards and once back

NO_SOLVER = -1


class Planarity(NamedTuple):
    is_planar: Array  # (pieces) whether it is known to be; the smallest are not tested
    following: Array  # (2 edges) the rotation systems of those that are


class Assignment(NamedTuple):
    solvers: list[PieceSolver]
    solver_numbers: Array  # (pieces) into `solvers`, or NO_SOLVER
    costs: Array  # (pieces) of one log Z
    kinds: Array  # (pieces) what `Decomposition` calls it
    width: int  # the largest among the narrow ones


def may_take_cut(edges: int, max_width: int) -> bool:
    """Whether to look for frustration at all. On a few edges, that takes half as long as eliminating them."""
    return edges >= CUT_FROM or max_width < FEW_EDGES_WIDTH


def takes_cut(sizes: Array) -> Array:
    """Which spins of each member get their ground state from a minimum cut, which beats any other method.

    `sizes` are those of their components, and negative for a frustrated one. Cutting only a part of a model makes a
    new analysis of the rest, so small components stay with that.
    """
    is_whole = (sizes > 0).all(1, keepdims=True)
    return is_whole | (sizes >= CUT_APART_FROM)


def may_beat_trellis(cycles: int, trellis_cost: float) -> bool:
    """Whether a patch of errors is worth embedding, which takes far longer than ordering it for a trellis."""
    return not trellis_cost < LEAST_FACE_COST * cycles


def takes_trellis(trellis_cost: float, pfaffian_cost: float) -> bool:
    """The costs are for one shot, and infinite for a method that cannot take the patch."""
    return trellis_cost < COLD_FACTOR * pfaffian_cost


def planarity_of(graphs: PieceGraphs) -> Planarity:
    planarity = Planarity(np.zeros(len(graphs.sizes), bool), np.empty(graphs.edges.size, np.int32))
    tested = np.flatnonzero(graphs.full_sizes > MOBIUS_LADDER)
    if len(tested):
        spans = graphs.edge_spans(tested)
        planarity.is_planar[tested] = embed_all(graphs.sizes[tested], spans, graphs.edges, planarity.following)
    return planarity


def assign(graphs: PieceGraphs, planarity: Planarity, max_width: int) -> Assignment:
    """Give each piece to its cheapest solver, if it has one."""
    count = len(graphs.sizes)
    is_planar = planarity.is_planar
    is_tiny = graphs.full_sizes <= TINY
    kinds = np.where(is_planar, "planar", np.where(is_tiny, "small", "narrow")).astype(object)
    costs = np.full(count, np.inf)
    solvers: list[PieceSolver] = []
    solver_numbers = np.full(count, NO_SOLVER)

    def give(pieces: Array, solver: PieceSolver) -> None:
        solver_numbers[pieces] = len(solvers)
        solvers.append(solver)

    planar = np.flatnonzero(is_planar & (graphs.sizes >= PFAFFIAN_FROM))
    if len(planar):
        costs[planar] = pass_cost(graphs.sizes[planar], np.zeros(len(planar), int))
        give(planar, EmbeddedSolver(in_the_plane(graphs, planar, planarity.following), HAND_OVER_WIDTH))
    others = np.flatnonzero(solver_numbers == NO_SOLVER)
    if not len(others):
        return Assignment(solvers, solver_numbers, costs, kinds, width=0)

    # What elimination costs is known first, since that limits the search for a surface.
    elimination = EliminationSolver(graphs, others, np.where(is_tiny | is_planar, WIDEST, max_width)[others])
    costs[elimination.pieces] = elimination.costs
    surfaces = _cheaper_surfaces(graphs, np.flatnonzero(kinds == "narrow"), costs)
    if surfaces:
        embedded = on_surfaces(graphs, surfaces)
        costs[embedded.pieces] = pass_cost(embedded.sizes, embedded.strings)
        kinds[embedded.pieces] = [_kind_of(surface) for surface in surfaces.values()]
        give(embedded.pieces, EmbeddedSolver(embedded, max(HAND_OVER_WIDTH, max_width)))
    is_kept = solver_numbers[elimination.pieces] == NO_SOLVER
    if is_kept.any():
        elimination.keep_only(is_kept)
        give(elimination.pieces[is_kept], elimination)
    width = int(elimination.widths[kinds[elimination.pieces] == "narrow"].max(initial=0))
    return Assignment(solvers, solver_numbers, costs, kinds, width)


def _cheaper_surfaces(graphs: PieceGraphs, pieces: Array, costs: Array) -> dict[int, SurfaceEmbedding]:
    """The pieces that lie on a surface with so few strings that the Pfaffian beats their cost so far."""
    found = {}
    with_one_string = pass_cost(graphs.sizes[pieces], np.ones(len(pieces), int))
    for piece in pieces[with_one_string < costs[pieces]].tolist():
        by_strings = pass_cost(graphs.sizes[piece], np.arange(1, MOST_STRINGS + 1))
        most_strings = int(np.count_nonzero(by_strings < costs[piece]))
        surface = embed_on_surface(int(graphs.sizes[piece]), graphs.edges_of(piece), most_strings)
        if surface is not None:
            found[piece] = surface
    return found


def _kind_of(surface: SurfaceEmbedding) -> str:
    kind = f"of genus {surface.genus}" if surface.genus else "planar"
    if surface.copies:
        return f"{kind} with the apex in {surface.copies + 1} faces"
    return kind


def suits_sources(solver: PieceSolver) -> bool:
    """Whether correlations with a spin of the root are best asked of its solver, rather than by giving that spin.

    Giving it would cost the Pfaffian a string and a new analysis, but saves elimination one of its two passes.
    """
    return isinstance(solver, EmbeddedSolver)


class EmbeddedSolver(PieceSolver):
    """Solves pieces that lie on surfaces. Elimination, which never cancels, takes over up to `hand_over_width`.

    That makes cold narrow pieces 4 to 8 times quicker.
    """

    honours = frozenset({"source", "wants_odd"})

    def __init__(self, pieces: EmbeddedPieces, hand_over_width: int) -> None:
        self.pieces = pieces
        self.takes_tolerance = bool(pieces.strings.any())
        self.shares_out_pieces = bool((pieces.sizes << pieces.strings).max() >= LARGE_FROM)
        self._may_freeze = bool(pieces.sizes.max() >= COLD_LIMIT_FROM)
        self._hand_over_width = hand_over_width
        self._eliminations = Once()
        self._lanes = Once()

    def _answer(self, question: Question, tasks: Tasks, workers: Workers, settings: Settings) -> None:
        if question is Question.GROUND_STATE:
            for t in range(len(tasks.records)):
                workers.check()
                self._ground_state(tasks, t, workers, settings)
            return
        is_done = np.zeros(len(tasks.records), bool)
        if question is Question.LOG_Z and (settings.batch >= LANES_FROM or self._may_freeze):
            self._try_short_cuts(tasks, is_done, workers, settings)
            if is_done.all():
                return
        self._climb(question, tasks, is_done, workers, settings)

    def _climb(self, question: Question, tasks: Tasks, is_done: Array, workers: Workers, settings: Settings) -> None:
        climb = Climb(self.pieces, question, tasks, workers, settings, self._gives_way)
        for t in climb.run(is_done).tolist():
            elimination = self.elimination(self.pieces.numbers[tasks.records["piece"][t]], thorough=True)
            _hand_over(elimination, question, tasks, t, workers, settings)

    def _try_short_cuts(self, tasks: Tasks, is_done: Array, workers: Workers, settings: Settings) -> None:
        """Those to log Z of planar pieces that are very warm or very cold."""
        pieces = self.pieces
        records = tasks.records
        strengths = np.abs(tasks.couplings.high[: records["end_coupling"][-1]])
        if settings.batch < LANES_FROM and _MOST_SPACING * strengths.max() < FROZEN_FROM:
            return
        numbers = pieces.numbers[records["piece"]]
        is_planar = pieces.strings[numbers] == 0
        strongest = np.maximum.reduceat(strengths, records["first_coupling"])
        if settings.batch >= LANES_FROM:
            with np.errstate(over="ignore"):
                squares = np.add.reduceat(strengths**2, records["first_coupling"])
            is_warm = squares <= STRONGEST_USUAL**2 * (records["end_coupling"] - records["first_coupling"])
            suits_lanes = is_planar & is_warm & (strongest <= STRONGEST) & (pieces.sizes[numbers] <= LANES_UP_TO)
            self._try_lanes(tasks, np.flatnonzero(suits_lanes), is_done, workers)
        if _MOST_SPACING * strongest.max() < FROZEN_FROM:
            return

        weakest = np.minimum.reduceat(np.where(strengths > 0, strengths, np.inf), records["first_coupling"])
        may_be_frozen = is_planar & (_MOST_SPACING * np.minimum(weakest, strongest) >= FROZEN_FROM)
        for t in np.flatnonzero(may_be_frozen & (pieces.sizes[numbers] >= COLD_LIMIT_FROM)).tolist():
            is_done[t] = self._try_cold_limit(tasks, t, workers, settings)

    def _try_lanes(self, tasks: Tasks, chosen: Array, is_done: Array, workers: Workers) -> None:
        pieces = self.pieces
        numbers = pieces.numbers[tasks.records["piece"][chosen]]

        def answer(worker: Workers, number: int) -> None:
            piece = self._lanes(number, lambda: even_subgraphs(int(pieces.sizes[number]), pieces.rotations(number)))
            answer_warm(piece, tasks, chosen[numbers == number], is_done, worker)

        workers.map(answer, np.unique(numbers).tolist(), float(pieces.costs(FLOAT64)[numbers].sum()))

    def _try_cold_limit(self, tasks: Tasks, t: int, workers: Workers, settings: Settings) -> bool:
        task = tasks.records[t]
        piece = self._piece(tasks, t)
        if task["may_be_rough"] or has_gauge(piece.n, piece.edges, piece.couplings):
            return False  # float64 does without frustration

        def log_z_of(couplings: Array) -> Sum:
            warmer = lone_task(int(task["piece"]), couplings, piece.n, allowance=task["allowance"] / 2)
            self._climb(Question.LOG_Z, warmer, np.zeros(1, bool), workers, settings)
            return Sum(float(warmer.log_weights.high[0]), float(warmer.log_weights.low[0]))

        log_z = frozen_log_z(piece, couplings_of(tasks, t), task["allowance"], log_z_of, workers)
        if log_z is not None:
            tasks.log_weights.high[t], tasks.log_weights.low[t] = log_z
        return log_z is not None

    def _piece(self, tasks: Tasks, t: int) -> Piece:
        pieces = self.pieces
        number = int(pieces.numbers[tasks.records["piece"][t]])
        edges = pieces.graphs.edges_of(pieces.pieces[number])
        return Piece(int(pieces.sizes[number]), edges, pieces.rotations(number), couplings_of(tasks, t).high)

    def _gives_way(self, number: int, next_cost: float) -> bool:
        """Whether a piece leaves the Pfaffian, whose next pass would cost so much: infinity, if there is none."""
        elimination = self.elimination(number, thorough=True)
        return math.isfinite(elimination.cost) and (
            math.isinf(next_cost) or elimination.cost < HAND_OVER_MARGIN * next_cost
        )

    def elimination(self, number: int, *, thorough: bool) -> EliminationSolver:
        """Elimination for one piece alone. `thorough` is for a longer search for an order."""

        def analyse() -> EliminationSolver:
            alone = self.pieces.graphs.alone(self.pieces.pieces[number])
            width = WIDEST if alone.full_sizes[0] <= TINY else self._hand_over_width
            return EliminationSolver(alone, np.array([0]), np.array([width]), thorough=thorough)

        return self._eliminations((number, thorough), analyse)

    def _ground_state(self, tasks: Tasks, t: int, workers: Workers, settings: Settings) -> None:
        pieces = self.pieces
        number = int(pieces.numbers[tasks.records["piece"][t]])
        piece = self._piece(tasks, t)
        edges = piece.edges
        has_strings = bool(pieces.strings[number])
        elimination = self.elimination(number, thorough=has_strings)
        cost = (PROOF_COST if has_strings else MATCHING_COST) * piece.n
        if elimination.cost < cost:
            spins = None
        elif has_strings:
            with workers.aside(piece.n * (_STEPS_WITH_KEY if len(tasks.keys) else 1)) as own:
                spins = _prove(piece, ColdPasses(self, pieces, number, own), elimination.cost, own, settings)
        else:
            spins = abandonable(lambda: ground_spins(piece.n, edges, piece.following, piece.couplings), cost)
        if spins is None:
            _hand_over(elimination, Question.GROUND_STATE, tasks, t, workers, settings)
        else:
            store_ground_state(tasks, t, edges, spins)


def _prove(
    piece: Piece, passes: ColdPasses, elimination_cost: float, workers: Workers, settings: Settings
) -> Array | None:
    """A configuration that is proven within the tolerance, or None if elimination is to find one."""
    can_eliminate = math.isfinite(elimination_cost)
    try:
        return proven_spins(piece, passes, elimination_cost / _PASSES_PER_PROOF, workers, settings)
    except ImportError:
        if not can_eliminate:
            raise
    except Unproven:
        if not (can_eliminate and settings.may_cool):
            raise
    return None


def _hand_over(
    solver: PieceSolver, question: Question, tasks: Tasks, t: int, workers: Workers, settings: Settings
) -> None:
    """Put task t to a solver that has its piece alone."""
    solver.answer(question, set_apart(tasks, t), workers, settings)
