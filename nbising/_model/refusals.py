"""Saying why a model is intractable, and what its user can change."""

from __future__ import annotations

import numpy as np

from .._elimination.buckets import WIDEST
from .._graph.csr import adjacency, breadth_first
from .._graph.embedding import embed_all
from .._jit import Array
from .._routes import MOST_STRINGS
from .._tree.plan import UnsolvedPiece

_LISTED = 5  # vertices that a message names


def refusal(piece: UnsolvedPiece, terms: Array, renamed: Array, max_width: int, *, is_supplied: bool) -> str:
    """`terms` has the model's own two vertices for each term, and `renamed` their numbers in the plan."""
    if is_supplied:
        cause = (
            f"decomposition breaks rules 3 and 4: node {piece.node}, of {piece.size:,} vertices, "
            "is not planar with its attachment edges"
        )
    else:
        cause = f"the graph has a piece of {piece.size:,} vertices that is not planar and has no separator of three"
    unpinned = piece.edges[piece.edges[:, 0] > 0]
    width = _sweep_width(len(piece.vertices), unpinned)
    words = (
        f"{cause}; it was not found to lie on a surface of small genus, and no elimination order was found that fits "
        f"max_width={max_width} (a plain sweep has width {width:,})"
    )
    if max_width < width <= WIDEST:
        words += f"; max_width={width} may do"
    pins = _pins(piece, terms, renamed)
    if pins:
        if _is_planar(len(piece.vertices), unpinned):
            words += f". It would be planar without {pins}"
        else:
            words += f". It has {pins}"
        words += f"; these may lie on {MOST_STRINGS + 1} faces at most, less two for each handle of a surface"
    return words


def _pins(piece: UnsolvedPiece, terms: Array, renamed: Array) -> str:
    """The fields and given spins that join the piece to the apex, in words."""
    n = len(renamed) - 1
    apex = renamed[n]
    if apex not in piece.navel:
        return ""
    is_inside = np.isin(renamed, piece.vertices[1:])
    touching = terms[is_inside[terms].any(1)]
    fielded = touching[touching[:, 1] == n, 0]
    ends = np.unique(touching)
    given = ends[(renamed[ends] == apex) & (ends != n)]
    phrases = []
    if len(fielded):
        phrases.append(f"fields on {_listed(fielded)}")
    if len(given):
        phrases.append(f"given spins at {_listed(given)}")
    return " and ".join(phrases)


def _listed(vertices: Array) -> str:
    if len(vertices) == 1:
        return f"vertex number {vertices[0]}"
    numbers = ", ".join(map(str, vertices[:_LISTED].tolist()))
    if len(vertices) > _LISTED:
        numbers += ", ..."
    return f"{len(vertices):,} vertices (numbers {numbers})"


def _is_planar(n: int, edges: Array) -> bool:
    return bool(embed_all(np.array([n]), np.array([[0, len(edges)]]), edges, np.empty(edges.size, np.int32))[0])


def _sweep_width(n: int, edges: Array) -> int:
    """The largest frontier of a breadth-first order from a far vertex."""
    graph = adjacency(n, edges)
    far = int(breadth_first(graph, 1, n).order[-1])
    rank = np.argsort(breadth_first(graph, far, n).order)
    # A vertex joins the frontier when its first neighbour is taken, and leaves it when it is taken itself.
    joins = np.arange(n)
    np.minimum.at(joins, rank[edges].max(1), rank[edges].min(1))
    return int((np.bincount(joins, minlength=n) - 1).cumsum().max())
