"""The least T-join where its paths are too long for PyMatching to take weights of 24 bits."""

from __future__ import annotations

import itertools

import numpy as np

from .._jit import Array
from .blossom import DualGraph, WholeWeights, excess_of, in_units, match_anywhere, safe_weight, whole_weights

_FEW = 100  # frustrated faces, which NetworkX pairs in a second
_MOST_ROUNDS = 4  # of improvement; the second rarely finds any


def long_join(dual: DualGraph, weights: Array, fine: WholeWeights, rng: np.random.Generator) -> tuple[Array, float]:
    """The mask of a join's links, and a proven bound on its excess. `fine` are the weights in 24 bits."""
    coarse = whole_weights(weights, rng, safe_weight(dual) - 1)
    if coarse.unit == 0:
        return match_anywhere(dual, coarse, rng), 0.0
    if np.count_nonzero(dual.frustrated) <= _FEW:
        broken = _by_shortest_paths(dual, fine.values)
        return broken, excess_of(broken, weights, fine)
    return _improved(dual, weights, match_anywhere(dual, coarse, rng), coarse.unit, rng)


def _by_shortest_paths(dual: DualGraph, weights: Array) -> Array:
    """A least join is the sum of the shortest paths of a least pairing of the frustrated faces (Edmonds, Johnson)."""
    import networkx  # it comes with PyMatching
    from scipy.sparse.csgraph import dijkstra

    graph = dual.matrix(weights)
    ends = np.flatnonzero(dual.frustrated)
    distances = np.array([dijkstra(graph, directed=False, indices=face)[ends] for face in ends])
    pairs = networkx.Graph()
    for i, j in itertools.combinations(range(len(ends)), 2):
        if np.isfinite(distances[i, j]):
            pairs.add_edge(ends[i], ends[j], weight=int(distances[i, j]))  # NetworkX is exact for integers alone

    numbers = dual.matrix(np.arange(len(dual.links)) + 1)
    numbers = numbers + numbers.T
    broken = np.zeros(len(dual.links), bool)
    for first, face in networkx.min_weight_matching(pairs):
        _, previous = dijkstra(graph, directed=False, indices=first, return_predecessors=True)
        while face != first:
            broken[numbers[face, previous[face]] - 1] ^= True
            face = previous[face]
    return broken


def _improved(
    dual: DualGraph, weights: Array, broken: Array, unit: float, rng: np.random.Generator
) -> tuple[Array, float]:
    """Challenge a join B under weights r that are rounded against it: up on its links, and down on the others.

    For any join A, w(B) - w(A) <= r(B) - r(A). So the least join under r bounds the excess of B, and where the two
    differ by a cycle that is truly lighter, B takes it.
    """
    from scipy.sparse.csgraph import connected_components

    scaled = in_units(weights, unit)
    for _ in range(_MOST_ROUNDS):
        against = np.where(broken, np.ceil(scaled), np.floor(scaled))
        other = match_anywhere(dual, WholeWeights(against, unit, still_tied=True), rng)
        excess = unit * float(against[broken].sum() - against[other].sum())
        differing = np.flatnonzero(broken != other)
        difference = dual._replace(links=dual.links[differing])
        _, cycle_of_face = connected_components(difference.matrix(np.ones(len(differing))), directed=False)
        cycles = cycle_of_face[difference.links[:, 0]]
        gains = np.bincount(cycles, np.where(broken, weights, -weights)[differing])
        lighter = differing[gains[cycles] > 0]
        if not len(lighter):
            break
        broken[lighter] = other[lighter]
    return broken, excess
