"""Saying why a model cannot be decoded, and where."""

from __future__ import annotations

import bisect

import numpy as np

from .._errors import IntractableError
from .._graph.contraction import simplify
from .._graph.csr import adjacency, breadth_first
from .._graph.surfaces.minors import embed_in_plane
from .._jit import Array
from .errors import Errors, described
from .faces import BOUNDARY, MOST_GENERATORS, BlockGraph, Faces

_LISTED = 8  # detectors that a message names
_WITHIN_REACH = 27  # bits; such a table takes 8 GiB
_INSTEAD = "no error is dropped to make it fit, so use an approximate decoder"


def for_both(bits: int, detectors: Array, max_width: int, cause: IntractableError) -> IntractableError:
    """`cause` is one of the others here, and says why the Pfaffian cannot take the patch."""
    remedy = f"max_width={bits} allows it, at twice the time for each bit" if bits <= _WITHIN_REACH else _INSTEAD
    return IntractableError(
        f"the errors on {len(detectors):,} detectors from D{detectors[0]} on are too wide for a trellis: the best "
        f"order found needs {bits:,} bits, but max_width={max_width}. Nor do they suit the Pfaffian: {cause}; {remedy}"
    )


def not_an_edge(errors: Errors, number: int) -> IntractableError:
    return IntractableError(
        f"{described(errors, number)} sets off more than two detectors, so it is no edge of a graph (parts joined by "
        f"^ happen together, and count as one error)"
    )


def on_no_surface(graph: BlockGraph) -> IntractableError:
    # The last detector of a nonplanar ball takes part in a crossing, so a ball round it is usually small.
    ball = _nonplanar_ball(graph, 1)
    ball = _nonplanar_ball(graph, int(ball[-1]))
    return IntractableError(
        "the graph of errors is not planar, and was not found to lie on a torus: errors must cross among "
        f"{_named(graph, ball)}"
    )


def too_many_cosets(graph: BlockGraph, faces: Faces) -> IntractableError:
    return IntractableError(
        f"the observables do not fit the surface of the errors: {_marked_place(graph, faces)}, and each shot would "
        f"take 2**{faces.generators} partition functions, but the limit is 2**{MOST_GENERATORS}"
    )


def too_wide(graph: BlockGraph, faces: Faces) -> IntractableError:
    return IntractableError(
        f"the errors lie on a surface, but the Ising model of its faces is intractable: {_marked_place(graph, faces)}"
    )


def _marked_place(graph: BlockGraph, faces: Faces) -> str:
    marked = np.flatnonzero(faces.is_marked)
    if not len(marked):
        return f"it has many boundaries or handles among {_named(graph, np.arange(1, graph.n))}"
    smallest = marked[np.bincount(faces.sides.ravel())[marked].argmin()]
    corners = np.unique(graph.ends[(faces.sides == smallest).any(1)])
    return (
        f"the errors round each of {len(marked):,} faces flip an observable, such as those at "
        f"{_named(graph, corners[corners != BOUNDARY])}"
    )


def _nonplanar_ball(graph: BlockGraph, centre: int) -> Array:
    """The fewest vertices, in breadth-first order from a centre, that are not planar together with the boundary."""
    simple, _ = simplify(graph.n, graph.ends.astype(np.int32))
    inner = simple[simple[:, 0] != BOUNDARY]
    order = breadth_first(adjacency(graph.n, inner), centre, graph.n).order
    order = order[order != BOUNDARY]

    def is_nonplanar(size: int) -> bool:
        is_inside = np.zeros(graph.n, bool)
        is_inside[BOUNDARY] = True
        is_inside[order[:size]] = True
        return embed_in_plane(graph.n, simple[is_inside[simple].all(1)]) is None

    return order[: bisect.bisect_left(range(len(order)), True, key=is_nonplanar)]


def _named(graph: BlockGraph, vertices: Array) -> str:
    names = ", ".join(f"D{detector}" for detector in graph.detectors[vertices[:_LISTED] - 1].tolist())
    if len(vertices) > _LISTED:
        return f"{names} and {len(vertices) - _LISTED:,} more detectors near them"
    return names
