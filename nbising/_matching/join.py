"""The least T-join on the faces of a graph that is embedded in any orientable surface.

Every configuration breaks a T-join, so on any surface

    least energy >= -Σ|J| + 2 (Σ_broken |J| - excess),

and if `spins_breaking` finds a configuration for the join, that lies at most 2 excess above the least energy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._graph.surfaces.rotations import label_faces
from .._jit import Array
from .blossom import DualGraph, excess_of, match_nearby, whole_weights
from .long_paths import long_join

_HEADROOM = 32  # how far above the weights in use the others are clipped; a power of two keeps their common unit
_SEED = 0  # ties are broken at random, but in the same way on every call


class Join(NamedTuple):
    """A set of edges that meets just the frustrated faces an odd number of times.

    An edge of zero coupling counts as absent: it is never in the set, and the faces on its two sides are one.
    """

    broken: Array  # (m) whether each edge is in the set
    excess: float  # a proven bound on how far its Σ|J| lies above the least; zero if it is proven least
    unit: float  # what the couplings were rounded to; zero if they were not
    is_coarse: bool = False  # whether long paths left more excess than that rounding would


def least_join(following: Array, couplings: Array) -> Join:
    """The join of least Σ|J|. `following[d]` is the next dart round the tail of dart d."""
    broken = np.zeros(len(couplings), bool)
    face_of_dart, _ = label_faces(following)
    sides = face_of_dart.reshape(-1, 2)  # the two faces of each edge
    faces, sides = _merged_faces(sides, couplings == 0)
    frustrated = np.bincount(sides[couplings < 0].ravel(), minlength=faces) % 2 == 1
    if not frustrated.any():
        return Join(broken, excess=0.0, unit=0.0)

    strengths = abs(couplings)
    links, edge_of_link = _weakest_links(faces, sides, strengths)
    dual = DualGraph(links, frustrated)
    join = _clipped_join(dual, strengths[edge_of_link])
    broken[edge_of_link] = join.broken
    return join._replace(broken=broken)


def _merged_faces(sides: Array, absent: Array) -> tuple[int, Array]:
    """The number of faces, and the two of each edge, once the faces beside each absent edge have become one.

    A join crosses such edges for nothing. As links of no weight, they would slow PyMatching a hundredfold.
    """
    faces = int(sides.max(initial=-1)) + 1
    if not absent.any():
        return faces, sides
    from scipy.sparse import coo_matrix, csgraph

    left, right = sides[absent].T
    touching = coo_matrix((np.ones(len(left)), (left, right)), shape=(faces, faces))
    faces, merged = csgraph.connected_components(touching, directed=False)
    return faces, merged[sides]


def _weakest_links(faces: int, sides: Array, strengths: Array) -> tuple[Array, Array]:
    """The dual as a simple graph, and the edge that each link crosses.

    A least join needs no edge with one face on both sides, and only the weakest of those between two faces.
    """
    weakest_first = np.argsort(strengths, kind="stable")
    links, link_of_edge = simplify(faces, sides[weakest_first])
    numbers, first_places = np.unique(link_of_edge, return_index=True)
    return links, weakest_first[first_places[numbers >= 0]]


def _clipped_join(dual: DualGraph, weights: Array) -> Join:
    """The least join over the links, with outliers clipped, since they would coarsen the rounding of the rest.

    Clipping makes no join heavier, and leaves a join that avoids the clipped links as it was. So if such a join
    is within some excess of the least after clipping, it is within the same excess before.
    """
    rng = np.random.default_rng(_SEED)
    # This median is one of the weights, so the limit is a multiple of any unit that they have in common.
    limit = _HEADROOM * float(np.quantile(weights, 0.5, method="higher"))
    has_risen = False  # once the limit has risen it never falls, so the loop ends
    while True:
        clipped = np.minimum(weights, limit)
        whole = whole_weights(clipped, rng)
        broken = match_nearby(dual, whole, rng)
        if broken is None:
            broken, excess = long_join(dual, clipped, whole, rng)
        else:
            excess = excess_of(broken, clipped, whole)
        used = weights[broken]
        heaviest = float(used.max())
        if heaviest > limit:
            limit = max(_HEADROOM * limit, 2 * float(used[used > limit].min()))
            has_risen = True
        elif whole.unit > 0 and not has_risen and _HEADROOM**2 * heaviest < clipped.max():
            limit = _HEADROOM * heaviest  # the join is so light that a much finer rounding will do
        else:
            return Join(broken, excess, whole.unit, is_coarse=excess > excess_of(broken, clipped, whole))
