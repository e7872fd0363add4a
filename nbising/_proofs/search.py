"""The bound from the least join, and good configurations by further matchings, which need not be exact.

A join that belongs to no configuration contradicts itself along a cycle that bounds nothing on the surface.
Holding the spins on that cycle as they are in a known configuration removes the contradiction. Once enough cycles
are held, matching gives the best configuration that agrees with the known one on them. Other cycles then free what
the first ones held.
"""

from __future__ import annotations

import math

import numpy as np

from .._jit import Array
from .._matching.spins import contradicted_cycle, spins_breaking, spins_near
from .._threads.workers import Workers
from .bracket import Bracket, Piece

_SEED = 0  # the search is random, but the same on every call
_PATIENCE = 2  # moves that gain nothing before a descent ends

_LEAST_SPARE = 1 / 32
_ROUNDING = 2.0**-45  # of a bound
_CYCLES_PER_ROOT_SPIN = 8  # a square torus has room for one cycle in each row; more only help with real couplings


class Search:
    """Offers all that it finds to a bracket. It begins with the least join, from which each move starts."""

    def __init__(self, bracket: Bracket, workers: Workers) -> None:
        piece = bracket.piece
        self._bracket = bracket
        self._piece = piece
        self._workers = workers
        self._rng = np.random.default_rng(_SEED)
        join = piece.least_join(piece.couplings, workers)
        self.join = join.broken
        self.join_weight = piece.weight_of(join.broken)
        bracket.bound(self.join_weight - join.excess)  # every configuration breaks a join
        spins = spins_breaking(piece.n, piece.edges, piece.couplings, join.broken)
        self._is_contradicted = spins is None
        if spins is not None:
            bracket.offer(spins)

    def mend(self) -> None:
        """Offer the join, mended without any matching: by straight walls, and then by flips of single spins."""
        piece = self._piece
        spins = spins_near(piece.n, piece.edges, np.where(self.join, 0.0, piece.couplings), self.join, 0)
        for _ in range(math.isqrt(piece.n)):
            costs = np.bincount(piece.edges.ravel(), (piece.couplings * piece.products(spins)).repeat(2))
            if costs.min() >= 0:
                break
            spins[costs.argmin()] *= -1
        self._bracket.offer(spins)

    def restart(self, times: int) -> None:
        """Descend from the join, mended by walls as far as can be from a random vertex."""
        piece = self._piece
        self._workers.restart(times, "proof: searching")
        for _ in range(times):
            if self._bracket.is_closed or not self._is_contradicted:
                return
            root = self._random_vertex()
            self.descend(self._move(spins_near(piece.n, piece.edges, piece.couplings, self.join, root), root))
            self._workers.advance(1)

    def descend(self, spins: Array) -> None:
        least = self._bracket.offer(spins)
        idle_moves = 0
        while idle_moves < _PATIENCE and not self._bracket.is_closed:
            spins = self._move(spins, self._random_vertex())
            weight = self._bracket.offer(spins)
            if weight < least:
                least = weight
                idle_moves = 0
            else:
                idle_moves += 1

    def _random_vertex(self) -> int:
        return int(self._rng.integers(self._piece.n))

    def _move(self, spins: Array, root: int) -> Array:
        """The best configuration that agrees with `spins` on some cycles near `root`."""
        piece = self._piece
        couplings = piece.couplings.copy()
        # A join that breaks a held edge is heavier than that of `spins`. So each new cycle is independent of those
        # that are held, and there are no more of them than the surface has strings.
        strength = 2 * piece.weight_of(piece.broken_by(spins)) + abs(couplings).max()
        holding = strength * piece.products(spins)
        broken = self.join
        while (cycle := contradicted_cycle(piece.n, piece.edges, couplings, broken, root)) is not None:
            couplings[cycle] = holding[cycle]
            broken = piece.least_join(couplings, self._workers).broken
        return spins_near(piece.n, piece.edges, couplings, broken, root)


# A bound from frustrated cycles, for a piece whose least join fails only round its handles, such as an odd ring.
#
# Every configuration breaks an edge of each cycle that has an odd number of negative couplings. So if such cycles
# share out the |J| of the edges among them, the sum of their shares is a lower bound on the weight. Weights are linear
# in |J|, so the cycles can take what the join does not need, and the two bounds add.


def pack_cycles(bracket: Bracket, search: Search, workers: Workers) -> bool:
    """Needs whole couplings. Returns whether the bound applies, in which case a lighter configuration may sharpen it.

    It spares an odd triangular antiferromagnet a cold proof, which takes hundreds of times as long.
    """
    piece = bracket.piece
    join = search.join

    def join_bound(spare: float) -> float:
        """What is left of it if the edges outside the join give up this share."""
        if not join.any():
            return 0.0
        kept = piece._replace(couplings=np.where(join, 1.0, 1 - spare) * piece.couplings)
        least = piece.least_join(kept.couplings, workers)
        return kept.weight_of(least.broken) - least.excess

    if _has_free_spin(piece, join) or join_bound(_LEAST_SPARE) < search.join_weight - _LEAST_SPARE / 2:
        return False  # another join is as light, as in any glass
    search.mend()
    packed = _packed(piece._replace(couplings=np.where(join, 0.0, piece.couplings)), workers)
    if packed:
        needed = (bracket.weight - bracket.room / 2 - search.join_weight) / packed
        spare = min(max(needed, 0.0), 1.0) if join.any() else 1.0
        bracket.bound((1 - _ROUNDING) * (join_bound(spare) + spare * packed))
    return packed > 0


def _has_free_spin(piece: Piece, join: Array) -> bool:
    """Whether the join holds just half the weight at some vertex. The other half then gives a join that is as light."""
    weights = abs(piece.couplings)
    in_join = np.bincount(piece.edges.ravel(), (weights * join).repeat(2))
    in_all = np.bincount(piece.edges.ravel(), weights.repeat(2))
    return bool(((2 * in_join == in_all) & (in_join > 0)).any())


def _packed(piece: Piece, workers: Workers) -> float:
    """Give short cycles, one after another, all that is left of their weakest edge. Returns the sum of their shares."""
    left = piece.couplings.copy()
    nothing_broken = np.zeros(len(left), bool)
    total = 0.0
    root = 0
    for _ in range(_CYCLES_PER_ROOT_SPIN * int(np.sqrt(piece.n))):
        workers.check()
        cycle = contradicted_cycle(piece.n, piece.edges, left, nothing_broken, root)
        if cycle is None:
            break
        # The first edge of a cycle is its furthest from the root. From there, a search finds one without detours.
        root = int(piece.edges[cycle[0], 0])
        shorter = contradicted_cycle(piece.n, piece.edges, left, nothing_broken, root)
        if shorter is not None:
            cycle = shorter
        share = float(abs(left[cycle]).min())
        left[cycle] -= np.copysign(share, left[cycle])
        total += share
    return total
