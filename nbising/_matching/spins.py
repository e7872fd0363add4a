"""From broken edges back to spins, and so the ground state of a planar piece.

Edges of zero coupling cost nothing either way, so nothing here holds them to `broken`.
"""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from .._graph.csr import NONE, Forest, adjacency, breadth_first, filled
from .._jit import Array, kernel
from .join import Join, least_join

_RESOLVED = 100  # a coupling of fewer rounding units than this is blurred
_MOST_BLURRED = 0.02  # the share of blurred couplings that passes without a warning

logger = logging.getLogger("nbising.precision")


class _Spread(NamedTuple):
    """Spins that break just the wanted edges of a breadth-first forest, whose roots are +1."""

    coupled: Array  # the numbers of the edges of nonzero coupling, by which the other fields count
    forest: Forest
    spins: Array
    contradicted: Array  # the edges outside the forest that the spins break against the wish, or fail to break


def spins_breaking(n: int, edges: Array, couplings: Array, broken: Array) -> Array | None:
    """The configuration that breaks just these edges, with vertex 0 at +1, or None if none does."""
    spread = _spread(n, edges, couplings, broken, 0)
    if len(spread.contradicted):
        return None
    return spread.spins


def spins_near(n: int, edges: Array, couplings: Array, broken: Array, root: int) -> Array:
    """A configuration that breaks just these edges, except along walls that keep away from `root`."""
    return _spread(n, edges, couplings, broken, root).spins


def contradicted_cycle(n: int, edges: Array, couplings: Array, broken: Array, root: int) -> Array | None:
    """The edges of a short cycle near `root` on which no configuration breaks just `broken`, or None if one does."""
    spread = _spread(n, edges, couplings, broken, root)
    if not len(spread.contradicted):
        return None
    ends = edges[spread.coupled]
    rank = np.empty(n, int)
    rank[spread.forest.order] = np.arange(n)
    closing = int(spread.contradicted[rank[ends[spread.contradicted]].max(axis=1).argmin()])
    cycle = [closing]
    u, v = ends[closing]
    while u != v:
        # A vertex comes after its ancestors, so the later of the two is not yet where their paths meet.
        if rank[u] < rank[v]:
            u, v = v, u
        dart = spread.forest.arrival[u]
        cycle.append(dart >> 1)
        u = ends[dart >> 1, dart & 1]
    return spread.coupled[cycle]


def _spread(n: int, edges: Array, couplings: Array, broken: Array, root: int) -> _Spread:
    coupled = np.flatnonzero(couplings)
    edges = edges[coupled]
    # The ends differ across a broken positive coupling, and across an unbroken negative one.
    differ = (broken ^ (couplings < 0))[coupled]
    forest, spins = _spins_along_forest(n, edges, differ, root)
    contradicted = np.flatnonzero((spins[edges[:, 0]] != spins[edges[:, 1]]) != differ)
    return _Spread(coupled, forest, spins, contradicted)


@kernel
def _spins_along_forest(n: int, edges: Array, differ: Array, root: int) -> tuple[Forest, Array]:
    """A spanning forest, and spins that obey `differ` on its edges."""
    forest = breadth_first(adjacency(n, edges), root, 2 * len(edges))
    spins = filled(n, 1)
    for v in forest.order:
        dart = forest.arrival[v]
        if dart == NONE:
            continue
        edge = dart >> 1
        parent = edges[edge, dart & 1]
        if differ[edge]:
            spins[v] = -spins[parent]
        else:
            spins[v] = spins[parent]
    return forest, spins


def ground_spins(n: int, edges: Array, following: Array, couplings: Array) -> Array:
    """A configuration of least energy, with vertex 0 at +1, of a graph that `following` embeds in the sphere."""
    join = least_join(following, couplings)
    _warn_if_coarse(join, couplings)
    spins = spins_breaking(n, edges, couplings, join.broken)
    if spins is None:
        raise ValueError("the embedding is not planar: its least T-join belongs to no configuration")
    return spins


def _warn_if_coarse(join: Join, couplings: Array) -> None:
    if join.is_coarse:
        logger.warning(
            "domain walls are too long for PyMatching to keep 24 bits of the couplings, so the state found may lie "
            "above the ground state by up to %.3g",
            2 * join.excess,
        )
        return
    if join.excess == 0:
        return
    blurred = np.mean((couplings != 0) & (abs(couplings) < _RESOLVED * join.unit))
    if blurred > _MOST_BLURRED:
        logger.warning(
            "the couplings span too wide a range for PyMatching: %.0f%% of them are near its rounding unit of %.3g, "
            "so the state found may lie above the ground state by up to %.3g",
            100 * blurred,
            join.unit,
            2 * join.excess,
        )
