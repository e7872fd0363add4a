"""The lightest configuration that agrees with some settled edges: contract those, and eliminate what remains."""

from __future__ import annotations

import numpy as np

from .._elimination.solver import EliminationSolver
from .._graph.contraction import simplify
from .._graph.csr import NONE
from .._interface.graphs import lone_graph
from .._interface.solver import Bids
from .._interface.tasks import Demands, lone_task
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


def solve_remainder(piece: Piece, settled: Array, spins: Array, workers: Workers) -> Array | None:
    """The best configuration with the products of `spins` on the settled edges, or None if the rest is too wide."""
    count, cluster_of = clusters(piece, settled)
    if count == 1:
        return spins
    # Elimination pins vertex 0, which then adds nothing to the width. So the largest cluster takes that number.
    cluster_of = (cluster_of - np.bincount(cluster_of).argmax()) % count
    coupled = piece.couplings != 0
    # Edges of zero coupling to vertex 0 keep the graph connected, at no cost in width either.
    spokes = np.column_stack([np.zeros(count, int), np.arange(count)])
    ends = np.concatenate([cluster_of[piece.edges[coupled]], spokes]).astype(np.int32)
    terms = np.concatenate([(piece.couplings * piece.products(spins))[coupled], np.zeros(count)])
    edges, edge_map = simplify(count, ends)
    is_kept = edge_map != NONE
    couplings = np.bincount(edge_map[is_kept], terms[is_kept])

    bids = Bids(1, WIDEST_REMAINDER)
    solver = EliminationSolver(lone_graph(count, edges), bids)
    if np.isinf(bids.costs[0]):
        return None
    solver.accept(np.zeros(1, int))
    workers.restart(_STEPS * count, f"proof: eliminating {count} clusters")
    tasks = lone_task(0, couplings, count, key=0)
    solver.ground_states(tasks, workers, Demands())
    return spins * tasks.spins[cluster_of]
