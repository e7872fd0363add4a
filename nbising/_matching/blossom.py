"""The call to PyMatching, whose blossom algorithm finds a least T-join for whole weights.

It grows a region round each frustrated face, and never returns if a radius passes 2^30. No region grows beyond
the boundary, nor more than half way to the next unmatched face. So every call here first bounds those distances.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._graph.csr import adjacency, filled
from .._jit import Array, kernel

BITS = 24
LARGEST = 2**BITS - 1
_TIE_SIZE = 8  # fewer equal weights than this are chance, and do no harm
_LARGE_TIE = 1 / 16  # the share of the links in a tie that slows the matching if it is left unbroken
_SUM_MARGIN = 1 + 2.0**-20  # covers the rounding of a float64 sum of up to 2^32 positive terms

_LONG_FACE = 32  # a face with this many links is worth making PyMatching's boundary
_NO_BOUNDARY = -1

# In links of the largest weight, of which 64 overflow. The rest is a margin.
_TO_ESCAPE = 24  # from any frustrated face to the start of an escape
_ESCAPE_LENGTH = 32
_LONGEST_RADIUS = (_TO_ESCAPE + _ESCAPE_LENGTH) * LARGEST


# Whole weights for PyMatching, with their ties broken.
#
# PyMatching is exact for whole weights below 2^24. Where many are equal, as in a fully frustrated lattice, it meets
# the ties in the order of the lattice and nests its blossoms ever deeper, so that its time grows almost as the cube
# of the size. Adding 1 to a random half of the weights is enough to prevent that.


class WholeWeights(NamedTuple):
    values: Array  # (links) whole numbers from 0 to LARGEST, as floats
    unit: float  # values * unit are the rounded weights; zero if a join that is least for `values` is truly least
    still_tied: bool  # whether there was too little room to break a large tie


def whole_weights(weights: Array, rng: np.random.Generator, largest: int = LARGEST) -> WholeWeights:
    """Stand-ins for positive weights: exact if all are multiples of one unit, up to `largest`; otherwise rounded."""
    distinct, counts = np.unique(weights, return_counts=True)
    unit = common_unit(distinct, largest)
    if unit is None:
        return _rounded(weights, (largest + 1).bit_length() - 1, rng)
    has_large_tie = counts.max() > _LARGE_TIE * len(weights)
    return _stretched(in_units(weights, unit), has_large_tie, largest, rng)


def in_units(weights: Array, unit: float) -> Array:
    """weights / unit, which never overflows here. NumPy 1.26 warns that it does if the unit is subnormal."""
    with np.errstate(over="ignore"):
        return weights / unit


def excess_of(broken: Array, weights: Array, whole: WholeWeights) -> float:
    """A bound on how much heavier than the least join is one that is least for the whole weights.

    Let d be the weights less their rounded values. The join B is no heavier than any other join A after rounding,
    so w(B) - w(A) <= d(B without A) - d(A without B). At worst, A differs from B wherever that adds to this.
    """
    if whole.unit == 0:
        return 0.0
    lost = weights - whole.values * whole.unit
    worst_case = np.maximum(np.where(broken, lost, -lost), 0).sum()
    return _SUM_MARGIN * float(worst_case)


def common_unit(weights: Array, most: float) -> float | None:
    """The greatest common divisor by Euclid's algorithm, or None if the largest weight is over `most` times it.

    Floats are fractions and `fmod` is exact, so every candidate is an exact multiple of the divisor.
    """
    unit = float(weights.min())
    largest = float(weights.max())
    while largest / most <= unit:
        remainders = np.fmod(weights, unit)
        remainders = remainders[remainders > 0]
        if len(remainders) == 0:
            return unit
        # The distance to the nearest multiple at least halves the candidate, so there are at most log2(most) rounds.
        unit = float(np.minimum(remainders, unit - remainders).min())
    return None


def _stretched(multiples: Array, has_large_tie: bool, largest: int, rng: np.random.Generator) -> WholeWeights:
    """Multiply whole weights by a step, and add 1 to fewer than `step` of them.

    Two joins of unequal weight then differ by at least a step, and all the additions together are less than that.
    So the lighter join stays the lighter, and the result is exact.
    """
    step = max((largest - 1) // int(multiples.max()), 1)
    wanted = len(multiples) // 2
    raised = min(wanted, step - 1)
    values = multiples * step
    values[rng.choice(len(values), raised, replace=False)] += 1
    return WholeWeights(values, unit=0.0, still_tied=has_large_tie and 2 * raised < wanted)


def _rounded(weights: Array, bits: int, rng: np.random.Generator) -> WholeWeights:
    """Round each weight to the nearest whole number of units, or if that is a tie, up or down at random.

    No weight moves by more than 2^(1 - bits) of the largest.
    """
    largest = 2**bits - 1
    _, exponent = np.frexp(weights.max())
    unit = float(np.ldexp(1.0, exponent - bits))  # a power of two, so that dividing by it is exact
    scaled = in_units(weights, unit)
    values = np.minimum(np.rint(scaled), largest)
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    tied = counts[places] >= _TIE_SIZE
    below = np.minimum(np.floor(scaled[tied]), largest - 1)
    values[tied] = below + rng.integers(2, size=len(below))
    return WholeWeights(values, unit, still_tied=False)


class DualGraph(NamedTuple):
    """A simple graph on the faces."""

    links: Array  # (links, 2) pairs of faces
    frustrated: Array  # (faces) whether a join must meet the face an odd number of times

    def matrix(self, weights: Array) -> Any:
        """For `scipy.sparse.csgraph`, which must be told that it is not directed."""
        from scipy.sparse import csr_matrix

        faces = len(self.frustrated)
        return csr_matrix((weights, (self.links[:, 0], self.links[:, 1])), shape=(faces, faces))


def match_nearby(dual: DualGraph, weights: WholeWeights, rng: np.random.Generator) -> Array | None:
    """The mask of the links of a least join, or None if its paths may be too long for weights of this size.

    Chains of made-up faces, the *escapes*, lead from all over the graph to the boundary. They only add joins, so a
    least join that takes none of them is least without them.
    """
    boundary = _boundary_face(dual)
    starts = _escape_starts(dual.links, dual.frustrated, boundary)
    if len(starts) == 1 and boundary == _NO_BOUNDARY:
        starts = starts[:0]  # all the frustrated faces are near this one, and so near each other
    if not len(starts):
        return _least_join(dual, weights, boundary, rng)

    faces = len(dual.frustrated)
    if boundary == _NO_BOUNDARY:
        boundary = faces
    chains = np.empty((len(starts), _ESCAPE_LENGTH + 1), np.int64)
    chains[:, 0] = starts
    chains[:, 1:-1] = faces + 1 + np.arange(chains[:, 1:-1].size).reshape(len(starts), -1)
    chains[:, -1] = boundary
    escapes = np.column_stack([chains[:, :-1].ravel(), chains[:, 1:].ravel()])
    new_faces = np.zeros(1 + chains[:, 1:-1].size, bool)
    widened = DualGraph(np.concatenate([dual.links, escapes]), np.concatenate([dual.frustrated, new_faces]))
    values = np.concatenate([weights.values, np.full(len(escapes), float(LARGEST))])

    broken = _least_join(widened, weights._replace(values=values), boundary, rng)
    if broken[len(dual.links) :].any():
        return None
    return broken[: len(dual.links)]


def safe_weight(dual: DualGraph) -> int:
    """The largest weight that `match_anywhere` may be given on this graph."""
    from scipy.sparse import csgraph

    graph = dual.matrix(np.ones(len(dual.links)))
    # One centre for each component: a face is no further from any other than twice its distance from that.
    _, components = csgraph.connected_components(graph, directed=False)
    _, centres = np.unique(components, return_index=True)
    boundary = _boundary_face(dual)
    if boundary != _NO_BOUNDARY:
        centres[components[boundary]] = boundary
    hops = csgraph.dijkstra(graph, directed=False, indices=centres, min_only=True)
    return min(LARGEST, _LONGEST_RADIUS // max(int(hops[dual.frustrated].max()), 1))


def match_anywhere(dual: DualGraph, weights: WholeWeights, rng: np.random.Generator) -> Array:
    """The mask of the links of a least join, for weights of at most `safe_weight`."""
    return _least_join(dual, weights, _boundary_face(dual), rng)


def _boundary_face(dual: DualGraph) -> int:
    """The face whose links are to end on PyMatching's boundary, if there is one.

    Any one face's parity follows from the others', so it needs no check. That makes a 512 x 512 grid twenty times
    faster if the face is its rim. A short face keeps its check: the boundary does not grow to meet a partner, and in
    a tied model the search that it forces covers the graph.
    """
    degrees = np.bincount(dual.links.ravel())
    if degrees.max() < _LONG_FACE:
        return _NO_BOUNDARY
    return int(degrees.argmax())


@kernel
def _escape_starts(links: Array, frustrated: Array, boundary: int) -> Array:
    """Faces such that each frustrated one is within _TO_ESCAPE links of one of them, or of the boundary."""
    faces = len(frustrated)
    graph = adjacency(faces, links)
    distance = filled(faces, _TO_ESCAPE + 1)
    queue = filled(faces, 0)
    starts = filled(faces, 0)
    count = 0
    for face in range(-1, faces):
        if face >= 0 and frustrated[face] and distance[face] > _TO_ESCAPE:
            starts[count] = face
            count += 1
            queue[0] = face
        elif face < 0 and boundary != _NO_BOUNDARY:
            queue[0] = boundary
        else:
            continue
        # A breadth-first search, which stops where an earlier one came closer.
        distance[queue[0]] = 0
        done = 0
        found = 1
        while done < found:
            near = queue[done]
            done += 1
            for k in range(graph.starts[near], graph.starts[near + 1]):
                further = graph.heads[k]
                if distance[near] + 1 < distance[further]:
                    distance[further] = distance[near] + 1
                    queue[found] = further
                    found += 1
    return starts[:count]


def _least_join(dual: DualGraph, weights: WholeWeights, boundary: int, rng: np.random.Generator) -> Array:
    from scipy.sparse import csc_matrix

    # The check matrix has a column for each link, and a row for each face but the boundary.
    faces = len(dual.frustrated)
    link_count = len(dual.links)
    ones = np.ones(2 * link_count, np.uint8)
    column_starts = 2 * np.arange(link_count + 1)
    checks = csc_matrix((ones, dual.links.ravel(), column_starts), shape=(faces, link_count))
    rows = np.flatnonzero(np.arange(faces) != boundary)
    if weights.still_tied:
        rng.shuffle(rows)  # PyMatching meets ties in this order
    matching = _pymatching().Matching.from_check_matrix(
        checks[rows], weights=weights.values, use_virtual_boundary_node=True
    )
    return matching.decode(dual.frustrated[rows].astype(np.uint8)).astype(bool)


def _pymatching() -> Any:
    try:
        import pymatching
    except ImportError as error:
        raise ImportError(
            "ground states of large graphs need PyMatching, which is nbising's `ground` extra: pip install pymatching"
        ) from error
    return pymatching
