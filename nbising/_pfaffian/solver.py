"""The Pfaffian as a piece solver: one bidder for planar pieces, and one for those that need strings."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._elimination.solver import EliminationSolver
from .._graph.embedding import embed
from .._graph.splitting import MOBIUS_LADDER
from .._graph.surfaces import embed_on_surface
from .._interface.graphs import PieceGraphs
from .._interface.solver import Bids, PieceSolver
from .._interface.tasks import Demands, Tasks
from .._jit import Array, kernel
from .._threads.workers import Workers
from .analysis.building import Embeddings
from .costs import pass_cost
from .ground_states import find_ground_states
from .ladder import Climb, Pass
from .passes import batch, correlations, magnetizations
from .passes.needs import log_partition_needs, moment_needs, sample_needs
from .passes.threaded import ThreadedPass
from .pieces import SurfacePieces
from .rivals import ask_rival

PFAFFIAN_FROM = 65  # vertices from which a planar piece is quicker by Pfaffian than by elimination
LARGE_FROM = 6000  # vertices from which one piece is worth threads
MOST_STRINGS = 12  # each doubles the cost


class PfaffianSolver(PieceSolver):
    """The queries. The two subclasses differ only in how they find embeddings."""

    takes_sources = True

    def _settle_on(self, pieces: SurfacePieces) -> None:
        self.pieces = pieces
        self.shares_out_pieces = bool((pieces.sizes << pieces.strings).max() >= LARGE_FROM)
        self._strings = int(pieces.strings.max()) or None
        self._most_triples = int(np.diff(pieces.graphs.triple_starts)[pieces.pieces].max())

    def log_partitions(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        kind = Pass(
            needs=lambda chosen: self.pieces.needs(log_partition_needs, chosen),
            for_batch=lambda work, attempt, chosen: batch.attempt_log_partitions(work, attempt, chosen, self._strings),
            for_one=ThreadedPass.log_partition,
            passes=1,
        )
        self._solve(kind, EliminationSolver.log_partitions, tasks, workers, demands)

    def moments(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        records = tasks.records
        triples = self.pieces.graphs.triples if records["wants_odd"].any() else None
        longest = int((records["end_moment"] - records["first_moment"]).max())
        kind = Pass(
            needs=lambda chosen: self.pieces.needs(moment_needs, chosen, self._most_triples),
            for_batch=lambda work, attempt, chosen: batch.attempt_moments(
                work, attempt, chosen, self._strings, triples, np.empty(longest)
            ),
            for_one=lambda threaded: threaded.moments(triples),
            passes=1 + correlations.STEPS + (0 if triples is None else magnetizations.STEPS),
        )
        self._solve(kind, EliminationSolver.moments, tasks, workers, demands)

    def samples(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        is_sound = np.zeros(len(tasks.keys), bool)
        kind = Pass(
            needs=lambda chosen: self.pieces.needs(sample_needs, chosen),
            for_batch=lambda work, attempt, chosen: batch.attempt_samples(
                work, attempt, chosen, self._strings, is_sound
            ),
            for_one=lambda threaded: threaded.samples(is_sound),
            passes=1 + tasks.records["end_key"][-1] / len(tasks.records),
        )
        self._solve(kind, EliminationSolver.samples, tasks, workers, demands)

    def ground_states(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        find_ground_states(self, self.pieces, tasks, workers, demands)

    def _solve(self, kind: Pass, query: Callable[..., None], tasks: Tasks, workers: Workers, demands: Demands) -> None:
        """Climb the ladder, and put the same query to elimination for the tasks that it leaves."""
        for t in Climb(self.pieces, tasks, kind, workers, demands).run().tolist():
            rival = self.pieces.rival(self.pieces.mesh_numbers[tasks.records["piece"][t]], thorough=True)
            ask_rival(rival, query, tasks, t, workers, demands)


class PlanarSolver(PfaffianSolver):
    """Tests every piece for planarity, and bids for those that are too large for elimination to be quicker."""

    def __init__(self, graphs: PieceGraphs, bids: Bids) -> None:
        self._graphs = graphs
        self._following = np.empty(graphs.edges.size, np.int32)
        tested = np.flatnonzero(graphs.full_sizes > MOBIUS_LADDER)
        if not len(tested):
            return
        spans = graphs.edge_spans(tested)
        bids.is_planar[tested] = embed_all(graphs.sizes[tested], spans, graphs.edges, self._following)
        pieces = np.flatnonzero(bids.is_planar & (graphs.sizes >= PFAFFIAN_FROM))
        bids.offer(self, pieces, pass_cost(graphs.sizes[pieces], np.zeros(len(pieces), int)), "planar")

    def accept(self, pieces: Array) -> None:
        graphs = self._graphs
        embeddings = Embeddings(graphs.sizes[pieces], None, graphs.edge_spans(pieces), graphs.edges, self._following)
        self._settle_on(SurfacePieces(graphs, pieces, embeddings, np.zeros(len(pieces), int)))


class SurfaceSolver(PfaffianSolver):
    """Seeks a surface for each nonplanar piece on which it could beat the best bid so far."""

    takes_tolerance = True

    def __init__(self, graphs: PieceGraphs, bids: Bids) -> None:
        self._graphs = graphs
        self._max_width = bids.max_width
        self._found = {}
        least_costs = pass_cost(graphs.sizes, np.ones(len(graphs.sizes), int))
        for piece in np.flatnonzero(~bids.is_planar & (bids.kinds != "small") & (least_costs < bids.costs)).tolist():
            costs = pass_cost(graphs.sizes[piece], np.arange(1, MOST_STRINGS + 1))
            most_strings = int(np.count_nonzero(costs < bids.costs[piece]))
            embedding = embed_on_surface(int(graphs.sizes[piece]), graphs.edges_of(piece), most_strings)
            if embedding is not None:
                self._found[piece] = embedding
        if not self._found:
            return
        pieces = np.array(list(self._found))
        strings = np.array([2 * found.genus + found.copies for found in self._found.values()])
        kinds = np.array([_kind(found.genus, found.copies) for found in self._found.values()])
        bids.offer(self, pieces, pass_cost(graphs.sizes[pieces], strings), kinds)

    def accept(self, pieces: Array) -> None:
        found = [self._found[piece] for piece in pieces.tolist()]
        starts = np.cumsum([0, *(len(each.edges) for each in found)])
        embeddings = Embeddings(
            sizes=np.array([each.n for each in found]),
            copies=np.array([each.copies for each in found]),
            spans=np.column_stack([starts[:-1], starts[1:]]),
            edges=np.concatenate([each.edges for each in found]),
            following=np.concatenate([each.following for each in found]),
        )
        self._found.clear()
        genera = np.array([each.genus for each in found])
        self._settle_on(SurfacePieces(self._graphs, pieces, embeddings, genera, self._max_width))


def _kind(genus: int, copies: int) -> str:
    surface = f"of genus {genus}" if genus else "planar"
    if copies:
        return f"{surface} with the apex in {copies + 1} faces"
    return surface


@kernel
def embed_all(sizes: Array, spans: Array, edges: Array, following: Array) -> Array:
    """Whether each piece is planar. If it is, its part of `following` is filled in."""
    is_planar = np.empty(len(sizes), np.bool_)
    for p in range(len(sizes)):
        first = spans[p, 0]
        end = spans[p, 1]
        is_planar[p] = embed(sizes[p], edges[first:end], following[2 * first : 2 * end])
    return is_planar
