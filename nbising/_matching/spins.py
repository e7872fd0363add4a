"""From broken edges back to spins."""

from __future__ import annotations

import numpy as np

from .._graph.csr import adjacency, breadth_first, filled
from .._jit import Array, kernel


def spins_breaking(n: int, edges: Array, couplings: Array, broken: Array) -> Array | None:
    """The configuration that breaks just these edges, with vertex 0 at +1, or None if none does.

    Edges of zero coupling cost nothing either way, so they are not held to `broken`.
    """
    coupled = couplings != 0
    edges = edges[coupled]
    # The ends differ across a broken positive coupling, and across an unbroken negative one.
    differ = (broken ^ (couplings < 0))[coupled]
    spins = _spins_along_forest(n, edges, differ)
    if np.array_equal(spins[edges[:, 0]] != spins[edges[:, 1]], differ):
        return spins
    return None


@kernel
def _spins_along_forest(n: int, edges: Array, differ: Array) -> Array:
    """Spins that obey `differ` on the edges of a spanning forest, whose roots are +1."""
    forest = breadth_first(adjacency(n, edges), 0, 2 * len(edges))
    spins = filled(n, 1)
    for v in forest.order:
        dart = forest.arrival[v]
        if dart < 0:
            continue
        edge = dart >> 1
        parent = edges[edge, dart & 1]
        if differ[edge]:
            spins[v] = -spins[parent]
        else:
            spins[v] = spins[parent]
    return spins
