"""Analysis: everything that depends on the graph alone, done once."""

from __future__ import annotations

import numpy as np

from .._graph.csr import adjacency, breadth_first
from .._graph.splitting import MOBIUS_LADDER
from .._interface.solver import NOBODY, Bids
from .._jit import Array
from . import decomposition as trees
from . import registry
from .decomposition import Decomposition, Summary
from .pieces import ROOT, Cutting, cut_into_pieces
from .stages import plan_stages


class UnsolvedPiece(Exception):
    """No solver made a bid for a piece. The caller, who knows about fields and labels, words the refusal."""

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
        tree, cutting, bids = _cut_and_bid(n, edges, apex, max_width, tree)
        if (bids.winners == NOBODY).any():
            raise UnsolvedPiece(cutting, int(bids.winners.argmin()))
        self.solvers = []
        for number in np.unique(bids.winners).tolist():
            bids.bidders[number].accept(np.flatnonzero(bids.winners == number))
            self.solvers.append(bids.bidders[number])
        self.pieces = cutting.pieces
        self.slot_of = cutting.slot_of
        self.stages = plan_stages(cutting, bids.bidders, bids.winners, bids.costs)
        self.cost = sum(stage.cost for stage in self.stages)  # roughly the nanoseconds of one log Z
        self.steps = int(cutting.graphs.sizes @ self.pieces.records["conditions"][:-1])  # and its progress
        self.shares_out_pieces = any(solver.shares_out_pieces for solver in self.solvers)
        self.thread_bytes = max(solver.thread_bytes for solver in self.solvers)
        kinds = np.full(len(tree), "small", object)
        kinds[self.pieces.records["node"][:-1]] = bids.kinds
        width = int(bids.widths[bids.kinds == "narrow"].max(initial=0))
        self.decomposition = trees.with_summary(tree, Summary(kinds, width))

    def source_numbers(self, vertices: Array) -> Array:
        """Each vertex's number in the root if odd moments can be taken against it, or else -1."""
        numbers = np.full(self.n, -1)
        if self.stages[ROOT].solver.takes_sources and len(self.pieces.odd_terms):
            in_root = self.pieces.vertices[: self.pieces.records["vertices"][ROOT + 1]]
            numbers[in_root] = np.arange(len(in_root))
        return numbers[vertices]


def _cut_and_bid(
    n: int, edges: Array, apex: int, max_width: int, tree: Decomposition | None
) -> tuple[Decomposition, Cutting, Bids]:
    first, *others = registry.SOLVERS

    def open_bidding(tree: Decomposition, connect: bool) -> tuple[Decomposition, Cutting, Bids]:
        cutting = cut_into_pieces(tree, n, edges, apex, connect)
        bids = Bids(len(cutting.graphs.sizes), max_width)
        first(cutting.graphs, bids)
        return tree, cutting, bids

    if tree is not None:
        tree, cutting, bids = open_bidding(tree, connect=True)
    elif n <= MOBIUS_LADDER:
        tree, cutting, bids = open_bidding(trees.undivided(n), connect=False)
    elif _may_be_planar(n, edges):
        # Most graphs are planar as they stand, and then need no search and only one embedding.
        tree, cutting, bids = open_bidding(trees.undivided(n), connect=False)
        if not bids.is_planar[ROOT]:
            tree, cutting, bids = open_bidding(trees.find(n, edges), connect=False)
    else:
        tree, cutting, bids = open_bidding(trees.find(n, edges), connect=False)
    for solver in others:
        solver(cutting.graphs, bids)
    return tree, cutting, bids


def _may_be_planar(n: int, edges: Array) -> bool:
    """Whether the graph is connected, and within Euler's bound."""
    if not n - 1 <= len(edges) <= 3 * n - 6:
        return False
    return np.count_nonzero(breadth_first(adjacency(n, edges), 0, n).arrival < 0) == 1
