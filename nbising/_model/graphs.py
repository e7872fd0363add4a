"""Fields and conditions as a zero-field graph, and the analyses of one graph that are worth keeping.

A field is a coupling to an apex whose spin is +1. Given spins are contracted into that apex, with their
signs in the couplings. The apex is the last vertex, and the others keep their order.

A model's terms are its edges, followed by the vertices that have a field.
"""

from __future__ import annotations

import hashlib
import math
from typing import NamedTuple

import numpy as np

from .._cuts.gauges import Wiring
from .._elimination.buckets import WIDEST
from .._errors import IntractableError
from .._graph.contraction import simplify
from .._graph.csr import adjacency, breadth_first
from .._graph.embedding import embed_all
from .._jit import Array
from .._routes import MOST_STRINGS
from .._threads.once import LazyProperty, Once
from .._threads.workers import abandonable
from .._tree import decomposition
from .._tree.decomposition import Decomposition, entries
from .._tree.plan import Plan, UnsolvedPiece
from .._tree.rooting import NO_APEX

_LISTED = 5  # vertices that a message names
# A lattice with both diagonals has a sweep of width 2 sqrt(n), and four edges for each spin.
_FLAT_WIDTH = 2.3
_FLAT_EDGES = 4.5

KNOWN = -1  # in place of the slot of a term whose spins are both given, or are the same
LEFT_OUT = -2  # and of an idle term that the analysis does without
NONE = np.empty(0, np.int64)

_KEPT = 4  # analyses per graph, for different sets of given vertices or of fields
_ANALYSIS_COST = 5000.0  # nanoseconds for each edge


# Saying why a model is intractable, and what its user can change.


class Advice(NamedTuple):
    """What to do instead of a query that is refused."""

    if_flat: str  # for a graph that a sweep may suit
    otherwise: str


class Refusal(NamedTuple):
    words: str
    seems_flat: bool


def refusal(piece: UnsolvedPiece, terms: Array, renamed: Array, max_width: int, *, is_supplied: bool) -> Refusal:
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
    n = len(piece.vertices)
    seems_flat = width <= _FLAT_WIDTH * math.sqrt(n) and len(unpinned) <= _FLAT_EDGES * n
    if pins:
        if _is_planar(n, unpinned):
            seems_flat = True
            words += f". It would be planar without {pins}"
        else:
            words += f". It has {pins}"
        words += f"; these may lie on {MOST_STRINGS + 1} faces at most, less two for each handle of a surface"
    return Refusal(words, seems_flat)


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


class Pattern(NamedTuple):
    """All that an analysis depends on besides the graph. Each array ascends."""

    fielded: Array  # the vertices that have a field
    given: Array = NONE  # the vertices whose spins are given
    idle: Array = NONE  # the terms that are zero, or mere rounding, in every member


class Reduction(NamedTuple):
    plan: Plan
    renamed: Array  # (n) each vertex's number in the plan
    slots: Array  # (terms) each one's slot in the plan, or KNOWN or LEFT_OUT
    leaves_out: bool  # whether any is LEFT_OUT


class SimpleGraph(NamedTuple):
    edges: Array
    edge_map: Array  # (m) into those; negative for a loop


class ModelGraph:
    """A checked graph. Models that differ only in their couplings share one, and with it its analyses."""

    def __init__(self, n: int, edges: Array, max_width: int, tree: Decomposition | None) -> None:
        self.n = n
        self.edges = edges
        self.max_width = max_width
        self.tree = tree
        self._analyses = Once(_KEPT)
        self.keep = Once()  # for the analyses of methods that do without the tree

    def __reduce__(self) -> tuple[type, tuple]:
        return ModelGraph, (self.n, self.edges, self.max_width, self.tree)

    @LazyProperty
    def fingerprint(self) -> str:
        """Equal for equal graphs, so that a worker elsewhere recognises one that it has analysed."""
        arrays = [self.edges]
        if self.tree is not None:
            arrays += [self.tree.parents, *entries(self.tree)]
        digest = hashlib.sha256(repr((self.n, self.max_width, [array.shape for array in arrays])).encode())
        for array in arrays:
            digest.update(array.astype(np.int64).tobytes())
        return digest.hexdigest()

    @LazyProperty
    def simple(self) -> SimpleGraph:
        return SimpleGraph(*simplify(self.n, self.edges.astype(np.int32)))

    def wiring(self, pattern: Pattern, spins: Array) -> Wiring:
        """For the methods that do without the tree and its apex. `spins` are those of `pattern.given`."""
        given = np.zeros(self.n, np.int8)
        given[pattern.given] = spins
        return Wiring(self.edges, self.simple.edges, self.simple.edge_map, pattern.fielded, given)

    def term_ends(self, fielded: Array) -> Array:
        """The two vertices of each term, with n for the apex."""
        return np.concatenate([self.edges, np.column_stack([fielded, np.full(len(fielded), self.n)])])

    def reduction(self, pattern: Pattern, advice: Advice | None = None) -> Reduction:
        """The analysis for a pattern. Raises `IntractableError`.

        Idle terms are left out only if they must be. Otherwise the analysis serves any couplings, and gives
        those terms' correlations with the rest.
        """
        outcome = self._outcome(Pattern(pattern.fielded, pattern.given))
        if isinstance(outcome, Refusal) and len(pattern.idle) and (self.tree is None or len(pattern.given)):
            outcome = self._outcome(pattern)
        if isinstance(outcome, Refusal):
            if advice is None:
                raise IntractableError(outcome.words)
            raise IntractableError(f"{outcome.words}; {advice.if_flat if outcome.seems_flat else advice.otherwise}")
        return outcome

    def _outcome(self, pattern: Pattern) -> Reduction | Refusal:
        """An analysis, or its refusal, which is as worth keeping."""
        key = (pattern.fielded.tobytes(), pattern.given.tobytes(), pattern.idle.tobytes())
        return abandonable(lambda: self._analyses(key, lambda: self._reduce(pattern)), _ANALYSIS_COST * len(self.edges))

    def _reduce(self, pattern: Pattern) -> Reduction | Refusal:
        # A user's decomposition describes the graph as it stands.
        tree = None if len(pattern.given) else self.tree
        is_kept = np.ones(len(self.edges) + len(pattern.fielded), bool)
        is_kept[pattern.idle] = False
        has_apex = is_kept[len(self.edges) :].any() or len(pattern.given) > 0
        has_apex |= self.n == 0  # a plan needs a vertex
        has_apex |= tree is not None and entries(tree)[1].max(initial=0) >= self.n  # though no field needs it

        is_free = np.ones(self.n + 1, bool)
        is_free[pattern.given] = False
        apex = self.n - len(pattern.given)
        renamed = np.where(is_free, is_free.cumsum() - 1, apex).astype(np.int32)
        ends = renamed.take(self.term_ends(pattern.fielded))
        ends[pattern.idle] = 0  # as a loop, a term joins nothing
        n = apex + 1 if has_apex else apex
        edges, edge_map = simplify(n, ends)
        if tree is not None:
            decomposition.check(tree, n if self.n else 0, edges)
        try:
            plan = Plan(n, edges, apex if has_apex else NO_APEX, self.max_width, tree if self.n else None)
        except UnsolvedPiece as piece:
            terms = self.term_ends(pattern.fielded)[is_kept]
            return refusal(piece, terms, renamed, self.max_width, is_supplied=tree is not None)
        slots = np.append(plan.slot_of, np.int32(KNOWN))[edge_map]
        slots[pattern.idle] = LEFT_OUT
        return Reduction(plan, renamed[:-1], slots, len(pattern.idle) > 0)
