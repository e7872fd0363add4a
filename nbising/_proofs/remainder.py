"""The lightest configuration that agrees with some settled edges: contract those, and eliminate what remains."""

from __future__ import annotations

import numpy as np

from .._elimination.solver import EliminationSolver
from .._graph.contraction import simplify
from .._graph.csr import NONE
from .._interface import Demands, Question, lone_graph, lone_task
from .._jit import Array
from .._threads.workers import Workers
from .bracket import Piece

WIDEST_REMAINDER = 22
_STEPS = 2  # on the bar, for each vertex: once forwards and once back


def clusters(piece: Piece, joined: Array) -> tuple[int, Array]:
    """The number of components that the edges of a mask leave, and that of each vertex."""
    from scipy.sparse import coo_matrix, csgraph

    tails, heads = piece.edges[joined].T
    graph = coo_matrix((np.ones(len(tails)), (tails, heads)), shape=(piece.n, piece.n))
    return csgraph.connected_components(graph, directed=False)


class Remainder:
    """The graph of the clusters that the settled edges make. Fewer settled edges hardly ever make it narrower."""

    def __init__(self, piece: Piece, settled: Array) -> None:
        self._piece = piece
        count, cluster_of = clusters(piece, settled)
        self._count = count
        # Elimination pins vertex 0, which then adds nothing to the width. So the largest cluster takes that number.
        self._cluster_of = (cluster_of - np.bincount(cluster_of).argmax()) % count
        self.is_narrow = True
        if count == 1:
            return
        # Edges of zero coupling to vertex 0 keep the graph connected, at no cost in width either.
        spokes = np.column_stack([np.zeros(count, int), np.arange(count)])
        ends = self._cluster_of[piece.edges[piece.couplings != 0]]
        self._edges, edge_map = simplify(count, np.concatenate([ends, spokes]).astype(np.int32))
        self._edge_map = edge_map[: len(ends)]
        self._solver = EliminationSolver(lone_graph(count, self._edges), np.array([0]), np.array([WIDEST_REMAINDER]))
        self.is_narrow = len(self._solver.pieces) > 0

    def solve(self, spins: Array, workers: Workers) -> Array:
        """The best configuration with the products of `spins` on the settled edges. The graph must be narrow."""
        if self._count == 1:
            return spins
        piece = self._piece
        terms = (piece.couplings * piece.products(spins))[piece.couplings != 0]
        is_between = self._edge_map != NONE
        couplings = np.bincount(self._edge_map[is_between], terms[is_between], len(self._edges))
        tasks = lone_task(0, couplings, self._count, key=0)
        workers.restart(_STEPS * self._count, f"proof: eliminating {self._count} clusters")
        self._solver.answer(Question.GROUND_STATE, tasks, workers, Demands())
        return spins * tasks.spins[self._cluster_of]  # the answer says which clusters to flip
