"""A piece, and what is known so far about its least weight."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._elimination.solver import EliminationSolver
from .._graph.contraction import simplify
from .._graph.csr import NONE
from .._interface import Question, Settings, lone_graph, lone_task
from .._jit import Array
from .._matching.blossom import common_unit, in_units
from .._matching.join import Join, least_join
from .._threads.workers import Workers

_MOST_UNITS = 2.0**40  # in a coupling that counts as whole
_ROUNDING = 2.0**-51  # of two weights, each summed without loss and rounded once

WIDEST_REMAINDER = 22
_STEPS = 2  # on the bar, for each vertex: once forwards and once back


class Piece(NamedTuple):
    """A connected simple graph with its couplings. Copies of vertex 0 show in `following` alone."""

    n: int
    edges: Array  # (m, 2) int32
    following: Array  # (2m) the next dart round each dart's tail
    couplings: Array  # (m)

    def products(self, spins: Array) -> Array:
        return spins[self.edges[:, 0]] * spins[self.edges[:, 1]]

    def broken_by(self, spins: Array) -> Array:
        return self.couplings * self.products(spins) < 0

    def weight_of(self, broken: Array) -> float:
        return math.fsum(abs(self.couplings[broken]).tolist())

    def typical_strength(self) -> float:
        """The median of the nonzero |J|, of which there must be one."""
        return float(np.median(abs(self.couplings[self.couplings != 0])))

    def least_join(self, couplings: Array, workers: Workers) -> Join:
        """The least join for other couplings on the same edges. A proof stops between these, but not inside one."""
        workers.check()
        return least_join(self.following, couplings)


class Bracket:
    """The least weight lies between `lower` and `weight`, which is that of `spins`.

    Couplings that have a common unit are divided by it, so that sums of them are exact. Weights are in that unit.
    """

    def __init__(self, piece: Piece, tolerance: float) -> None:
        """`tolerance` is an energy."""
        strengths = abs(piece.couplings[piece.couplings != 0])
        unit = common_unit(strengths, _MOST_UNITS) if len(strengths) else None
        self.unit = unit or 1.0
        self.piece = piece._replace(couplings=in_units(piece.couplings, self.unit))
        self.step = 0.0 if unit is None else _step(self.piece)  # the weights of configurations differ by its multiples
        self.slack = tolerance / (2 * self.unit)
        self.spins = np.ones(piece.n, np.int8)
        self.weight = self.piece.weight_of(self.piece.couplings < 0)
        self.lower = 0.0

    def offer(self, spins: Array) -> float:
        """Keep a configuration if it is the lightest yet. Returns its weight."""
        weight = self.piece.weight_of(self.piece.broken_by(spins))
        if weight < self.weight:
            self.spins = spins * spins[0]
            self.weight = weight
        return weight

    def bound(self, lower: float) -> None:
        """Learn that no configuration is lighter than this."""
        self.lower = max(self.lower, lower)

    @property
    def gap(self) -> float:
        """How much lighter than `spins` a configuration could still be."""
        gap = max(self.weight - self.lower, 0.0)
        if self.step:
            return gap - math.fmod(gap, self.step)
        return gap

    @property
    def energy_gap(self) -> float:
        return 2 * self.unit * self.gap

    @property
    def is_closed(self) -> bool:
        return self.gap <= self.slack + _ROUNDING * self.weight

    @property
    def room(self) -> float:
        """A bound closes the bracket if it is less than this below `weight`."""
        if self.step:
            return self.slack - math.fmod(self.slack, self.step) + self.step
        return self.slack


def _step(piece: Piece) -> float:
    """For whole couplings. Flipping a spin changes the weight by the sum of its couplings, modulo 2."""
    is_odd = np.fmod(piece.couplings, 2) != 0
    odd_degrees = np.bincount(piece.edges[is_odd].ravel())
    if (odd_degrees % 2).any():
        return 1.0
    return 2.0


# The lightest configuration that agrees with some settled edges: contract those, and eliminate what remains.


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
        self._solver.answer(Question.GROUND_STATE, tasks, workers, Settings())
        return spins * tasks.spins[self._cluster_of]  # the answer says which clusters to flip
