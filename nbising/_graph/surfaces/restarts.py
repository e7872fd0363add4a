"""The best of several growths.

Where a cycle round a handle is as easy to confirm as a face, as on a 3x3 torus, a growth may take
the wrong one. Such graphs are small, so there is time to start again from other darts.
"""

from __future__ import annotations

import numpy as np

from ..._jit import Array
from .growth import grow_faces
from .rotations import genus_of

_MOST_WORK = 1_500_000  # after which no growth is begun
_LEAST_WORK = 50_000  # before which patience does not run out
_PATIENCE = (30, 8, 3, 2)  # fruitless growths to sit through if the best genus is too high by 1, 2, 3 or more
# The first allowance is enough for a lattice's face. A small graph starts lower, or all its cycles would tie.
_ALLOWANCE = 256
_LEAST_ALLOWANCE = 16
_EDGES_PER_ALLOWANCE = 8


def embed_with_handles(n: int, edges: Array, most_genus: int) -> Array | None:
    """A rotation system of low genus for a 2-connected nonplanar graph, or None if none is within `most_genus`."""
    allowance = min(_ALLOWANCE, max(_LEAST_ALLOWANCE, len(edges) // _EDGES_PER_ALLOWANCE))
    rng = np.random.default_rng(0)
    best = None
    lowest = len(edges) + most_genus  # above any genus, and any that is wanted
    fruitless = 0
    work = 0
    while most_genus >= 1 and work <= _MOST_WORK:
        excess = min(lowest - most_genus, len(_PATIENCE))
        if fruitless >= _PATIENCE[excess - 1] and work >= _LEAST_WORK:
            break
        order = rng.permutation(len(edges)) if work else None
        growth = grow_faces(n, edges if order is None else edges[order], allowance)
        work += growth.work
        genus = genus_of(n, growth.following) if growth.complete else lowest
        if genus >= lowest:
            fruitless += 1
            continue
        lowest = genus
        fruitless = 0
        if genus <= most_genus:
            best = growth.following if order is None else _unshuffled(growth.following, order)
            most_genus = genus - 1
    return best


def _unshuffled(following: Array, order: Array) -> Array:
    """From the rotation system of `edges[order]`, that of `edges`."""
    dart_of = np.column_stack([2 * order, 2 * order + 1]).ravel()
    restored = np.empty_like(following)
    restored[dart_of] = dart_of[following]
    return restored
