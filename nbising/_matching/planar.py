"""Ground states of a planar piece: a minimum T-join on the faces, by PyMatching.

The edges that a configuration leaves unsatisfied meet each frustrated face an odd number of times and
every other face an even number, and any such set belongs to a configuration.
"""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from .._graph.contraction import simplify
from .._graph.csr import adjacency, breadth_first, filled
from .._jit import Array, kernel

_LARGEST_WEIGHT = 2**24 - 1  # PyMatching is exact for whole weights up to here
_HEADROOM = 32  # how far above the weights in use the others are clipped
_RESOLVED, _BLURRED_SHARE = 100, 0.02  # warn if this share of the weights is below this many rounding units

logger = logging.getLogger("nbising.precision")


def _pymatching() -> Any:
    try:
        import pymatching
    except ImportError as error:
        raise ImportError(
            "ground states of large planar graphs need PyMatching, which is nbising's `ground` extra: "
            "pip install pymatching"
        ) from error
    return pymatching


def ground_spins(n: int, edges: Array, following: Array, couplings: Array) -> Array:
    """A configuration of the largest weight, with vertex 0 at +1, on a connected embedded graph."""
    beside = _faces(following).reshape(-1, 2)
    faces, negative, strength = int(beside.max()) + 1, couplings < 0, abs(couplings)
    frustrated = np.bincount(beside[negative].ravel(), minlength=faces) % 2
    broken = np.zeros(len(edges), bool)
    if frustrated.any():
        # Of parallel dual edges only the weakest is ever broken.
        by_strength = np.argsort(strength, kind="stable")
        links, edge_map = simplify(faces, beside[by_strength])
        weakest = np.empty(len(links) + 1, np.int64)
        weakest[edge_map[::-1]] = by_strength[::-1]
        outer = int(np.bincount(beside.ravel()).argmax())
        broken[weakest[:-1]] = _clipped_join(links, strength[weakest[:-1]], frustrated, outer)
    return _spins(n, edges, broken ^ negative)


def _clipped_join(links: Array, weights: Array, odd: Array, outer: int) -> Array:
    """Clip outliers, which would coarsen the rounding of the rest. A join that avoids them is still least."""
    limit = _HEADROOM * float(np.median(weights[weights > 0])) if weights.any() else 1.0
    may_fall = True
    while True:
        clipped = np.minimum(weights, limit)
        join = _least_join(links, clipped, odd, outer)
        heaviest = float(weights[join].max())
        if heaviest > limit:
            limit, may_fall = max(_HEADROOM * limit, 2 * float(weights[join & (weights > limit)].min())), False
        elif may_fall and 0 < _HEADROOM**2 * heaviest < clipped.max():
            limit = _HEADROOM * heaviest
        else:
            _warn_if_coarse(clipped, int(join.sum()) if heaviest else 0)
            return join


def _warn_if_coarse(weights: Array, broken: int) -> None:
    unit = weights.max() / _LARGEST_WEIGHT
    blurred = ((weights > 0) & (weights < _RESOLVED * unit)).mean()
    if broken and blurred > _BLURRED_SHARE:
        logger.warning(
            "the couplings span too wide a range for PyMatching: %.0f%% of them are near its rounding unit of %.3g, "
            "so the state found may lie above the ground state by a few such units for each of %d broken edges",
            100 * blurred,
            unit,
            broken,
        )


def _least_join(links: Array, weights: Array, odd: Array, outer: int) -> Array:
    from scipy.sparse import csc_matrix

    # A power of two keeps whole couplings, and so their ties, exact.
    whole = np.rint(np.ldexp(weights, 24 - np.frexp(weights.max())[1])).clip(max=_LARGEST_WEIGHT)
    # The largest face is the matching's boundary: as a node it would be twenty times slower.
    inner = links != outer
    rows, starts = (links - (links > outer))[inner], np.r_[0, inner.sum(1).cumsum()]
    checks = csc_matrix((np.ones(len(rows), np.uint8), rows, starts), (len(odd) - 1, len(links)))
    matching = _pymatching().Matching.from_check_matrix(checks, weights=whole, use_virtual_boundary_node=True)
    return matching.decode(np.delete(odd, outer).astype(np.uint8)).astype(bool)


@kernel
def _faces(following: Array) -> Array:
    face, count = filled(len(following), -1), 0
    for start in range(len(following)):
        dart, new = start, face[start] < 0
        while face[dart] < 0:
            face[dart], dart = count, following[dart ^ 1]
        count += new
    return face


@kernel
def _spins(n: int, edges: Array, walls: Array) -> Array:
    forest, spins = breadth_first(adjacency(n, edges), 0, n), filled(n, 1)
    for v in forest.order[1:]:
        dart = forest.arrival[v]
        spins[v] = spins[edges[dart >> 1, dart & 1]] * (1 - 2 * walls[dart >> 1])
    return spins
