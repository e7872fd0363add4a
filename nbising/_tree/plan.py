"""Analysis: everything that depends on the graph alone, done once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _routes as routes
from .._graph.csr import adjacency, breadth_first
from .._graph.splitting import MOBIUS_LADDER
from .._interface import PieceSolver, TaskRoom
from .._jit import Array, kernel
from .._threads.once import Once
from . import decomposition as trees
from .decomposition import Decomposition, Summary
from .fused import can_be_fused
from .pieces import Cutting, cut_into_pieces
from .rooting import ROOT

# The order in which the passes visit the pieces.
#
# Most solvers are called from Python, with all the tasks of a stage at once. Those pieces must not depend on each
# other, so each lies in a later stage than its ancestors. Small pieces come in chains too long for that. They are
# solved one after another inside one kernel (`fused`), so a stage of them may hold parents and children alike.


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


class UnsolvedPiece(Exception):
    """No solver can take a piece. The caller, who knows about fields and labels, words the refusal."""

    def __init__(self, cutting: Cutting, piece: int) -> None:
        records = cutting.pieces.records
        self.node = int(records["node"][piece])
        self.size = int(cutting.graphs.full_sizes[piece])
        self.edges = cutting.graphs.edges_of(piece)
        self.vertices = cutting.pieces.vertices[records["vertices"][piece] : records["vertices"][piece + 1]]
        self.navel = cutting.pieces.navel_odds[piece, : cutting.graphs.navel_sizes[piece]]


class Plan:
    """The pieces of a simple zero-field graph with at least one vertex, each ready for its solver.

    The spin `apex`, unless it is NO_APEX, is pinned to +1. A `tree` must have passed `decomposition.check`.
    Raises `UnsolvedPiece`.
    """

    def __init__(self, n: int, edges: Array, apex: int, max_width: int, tree: Decomposition | None = None) -> None:
        self.n = n
        self.apex = apex
        tree, cutting, planarity = _cut(n, edges, apex, tree)
        assignment = routes.assign(cutting.graphs, planarity, max_width)
        if (assignment.solver_numbers == routes.NO_SOLVER).any():
            raise UnsolvedPiece(cutting, int(assignment.solver_numbers.argmin()))
        self.solvers = assignment.solvers
        self.pieces = cutting.pieces
        self.solver_numbers = assignment.solver_numbers
        self.graphs = cutting.graphs
        self.parents = cutting.parents
        self.slot_of = cutting.slot_of
        self.slot_ends = cutting.slot_ends
        self.keep = Once()  # for the analyses that other methods make of it
        self.stages = plan_stages(cutting, assignment.solvers, assignment.solver_numbers, assignment.costs)
        self.cost = sum(stage.cost for stage in self.stages)  # roughly the nanoseconds of one log Z
        self.steps = int(cutting.graphs.sizes @ self.pieces.records["conditions"][:-1])  # and its progress
        self.shares_out_pieces = any(solver.shares_out_pieces for solver in self.solvers)
        self.thread_bytes = max(solver.thread_bytes for solver in self.solvers)
        kinds = np.full(len(tree), "small", object)
        kinds[self.pieces.records["node"][:-1]] = assignment.kinds
        self.decomposition = trees.with_summary(tree, Summary(kinds, assignment.width))

    def source_numbers(self, vertices: Array) -> Array:
        """Each vertex's number in the root if odd moments can be taken against it, or else -1."""
        numbers = np.full(self.n, -1)
        if routes.suits_sources(self.stages[ROOT].solver) and len(self.pieces.odd_terms):
            in_root = self.pieces.vertices[: self.pieces.records["vertices"][ROOT + 1]]
            numbers[in_root] = np.arange(len(in_root))
        return numbers[vertices]


def _cut(
    n: int, edges: Array, apex: int, tree: Decomposition | None
) -> tuple[Decomposition, Cutting, routes.Planarity]:
    """The user's tree or one that is found, its pieces, and which of those are planar."""
    if tree is None and (n <= MOBIUS_LADDER or _may_be_planar(n, edges)):
        # Most graphs are planar as they stand, and then need no search and only one embedding.
        whole = trees.undivided(n)
        cutting = cut_into_pieces(whole, n, edges, apex, connect=False)
        planarity = routes.planarity_of(cutting.graphs)
        if n <= MOBIUS_LADDER or planarity.is_planar[ROOT]:
            return whole, cutting, planarity
    is_supplied = tree is not None
    if tree is None:
        tree = trees.find(n, edges)
    cutting = cut_into_pieces(tree, n, edges, apex, connect=is_supplied)
    return tree, cutting, routes.planarity_of(cutting.graphs)


def _may_be_planar(n: int, edges: Array) -> bool:
    """Whether the graph is connected, and within Euler's bound."""
    if not n - 1 <= len(edges) <= 3 * n - 6:
        return False
    return np.count_nonzero(breadth_first(adjacency(n, edges), 0, n).arrival < 0) == 1
