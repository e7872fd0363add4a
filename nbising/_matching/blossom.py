"""The call to PyMatching, whose blossom algorithm finds a least T-join for whole weights."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._jit import Array
from .weights import WholeWeights

_LONG_FACE = 32  # a face with this many links is worth making PyMatching's boundary


class Dual(NamedTuple):
    """A simple graph on the faces."""

    links: Array  # (links, 2) pairs of faces
    frustrated: Array  # (faces) whether a join must meet the face an odd number of times


def match(dual: Dual, weights: WholeWeights, rng: np.random.Generator) -> Array:
    """The mask of the links of a least join."""
    from scipy.sparse import csc_matrix

    if weights.still_tied:
        dual = _renumbered(dual, rng)
    # The check matrix has a row for each face and a column for each link.
    link_count = len(dual.links)
    ones = np.ones(2 * link_count, np.uint8)
    column_starts = 2 * np.arange(link_count + 1)
    checks = csc_matrix((ones, dual.links.ravel(), column_starts), shape=(len(dual.frustrated), link_count))
    rows = _checked_faces(dual)
    matching = _pymatching().Matching.from_check_matrix(
        checks[rows], weights=weights.values, use_virtual_boundary_node=True
    )
    return matching.decode(dual.frustrated[rows].astype(np.uint8)).astype(bool)


def _checked_faces(dual: Dual) -> Array:
    """The faces that get a row in the check matrix.

    Any one face's parity follows from the others', so its row can go, and its links then end on PyMatching's
    boundary. That makes a 512 x 512 grid twenty times faster if the face is its rim. A short face keeps its row:
    the boundary does not grow to meet a partner, and in a tied model the search that it forces covers the graph.
    """
    faces = np.arange(len(dual.frustrated))
    degrees = np.bincount(dual.links.ravel())
    if degrees.max() < _LONG_FACE:
        return faces
    return np.delete(faces, degrees.argmax())


def _renumbered(dual: Dual, rng: np.random.Generator) -> Dual:
    """The same graph with its faces in random order, which is the order in which PyMatching meets ties."""
    new_number = rng.permutation(len(dual.frustrated))
    frustrated = np.empty_like(dual.frustrated)
    frustrated[new_number] = dual.frustrated
    return Dual(new_number[dual.links], frustrated)


def _pymatching() -> Any:
    try:
        import pymatching
    except ImportError as error:
        raise ImportError(
            "ground states of large graphs need PyMatching, which is nbising's `ground` extra: pip install pymatching"
        ) from error
    return pymatching
