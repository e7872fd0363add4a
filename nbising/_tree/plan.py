"""Analysis: everything that depends on the graph alone, done once."""

from __future__ import annotations

import numpy as np

from .. import _routes as routes
from .._graph.csr import adjacency, breadth_first
from .._graph.splitting import MOBIUS_LADDER
from .._jit import Array
from . import decomposition as trees
from .decomposition import Decomposition, Summary
from .pieces import Cutting, cut_into_pieces
from .rooting import ROOT
from .stages import plan_stages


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

    The spin `apex`, unless it is NO_APEX, is pinned to +1. A `tree` must have passed `rules.check`.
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
        self.slot_of = cutting.slot_of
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
