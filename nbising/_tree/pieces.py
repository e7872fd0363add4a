"""From a decomposition to flat arrays of pieces, each with its navel contracted to one pinned vertex.

Every pair of vertices that is an edge or lies in a navel has one slot for its coupling, owned by the
highest node that holds both. So an edge in an attachment set counts once, and a child adds its
message straight to the slots of its navel.

A condition is a number below 4: bit 0 is set if the navel's second spin differs from its first, and
bit 1 if the third does. A node with an empty navel takes one of its own vertices as a free navel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._graph.csr import adjacency, breadth_first, group
from .._jit import Array
from .decomposition import Decomposition, entries
from .rules import search_from

ELIMINATION, PFAFFIAN, LARGE_PFAFFIAN = range(3)
PIECE = np.dtype(
    [
        ("node", np.int32),  # of the decomposition
        ("conditions", np.int32),  # 1, 2 or 4
        ("free", np.int32),  # whether the pinned spin may take either value
        ("method", np.int32),
        ("index", np.int32),  # among the pieces of its solver
        # Running totals, so that piece p has the rows from its entry to the next.
        *((name, np.int32) for name in ("vertices", "edges", "triples", "pairs", "odds")),
    ],
    align=True,
)
# One moment of the whole graph: a moment of the piece, negated under conditions that have an odd share of `mask`.
TERM = np.dtype([("target", np.int32), ("moment", np.int32), ("mask", np.int32)], align=True)


class Pieces(NamedTuple):
    """Parents come before their children."""

    pieces: Array  # (pieces + 1) PIECE
    navel_pairs: Array  # (pieces, 4) for each mask from 1, the slot of the two navel spins that it compares
    navel_odds: Array  # (pieces, 4) the navel's three vertices, then the odd moment that is their product
    vertices: Array  # the graph's name for each vertex of a piece; the pinned one comes first
    edges: Array  # (edges, 2) simple, in the piece's own numbers
    triples: Array  # (triples, 4) three vertices whose product a child needs, and the last two's edge
    pairs: Array  # TERM for each slot; its moment is an edge
    odds: Array  # TERM for each vertex, then each navel of three; only with an apex


class _Rooted(NamedTuple):
    nodes: Array  # (pieces) their nodes
    home: Array  # (n) the highest piece that holds a vertex
    navels: Array  # (pieces, 3) then -1
    free: Array  # (pieces) whether the navel is a vertex of its own
    vertices: Array  # as in `Pieces`
    starts: Array  # (pieces + 1) into `vertices`
    local: Array  # (n) a vertex's number in its home

    def mask_and_local(self, piece: Array, vertex: Array) -> tuple[Array, Array]:
        """Navel vertices all become vertex 0, and differ in the bit that holds their sign."""
        own = self.home[vertex] == piece
        mask = (self.navels[piece, 1] == vertex) + 2 * (self.navels[piece, 2] == vertex)
        return mask, self.local[vertex] * own


def _root(tree: Decomposition, n: int, edges: Array, apex: int) -> _Rooted:
    """The root is solved under one condition and the others under four, so it is the largest node."""
    nodes, vertices = entries(tree)
    sizes = np.bincount(nodes, minlength=len(tree))
    eligible = nodes[vertices == apex] if apex >= 0 else np.arange(len(tree))
    order = search_from(tree, int(eligible[sizes[eligible].argmax()])).order
    rank = np.argsort(order)[nodes]
    home = np.full(n, len(tree))
    np.minimum.at(home, vertices, rank)
    useful = np.bincount(home, minlength=len(tree)) > 0
    renamed, count = useful.cumsum() - 1, int(useful.sum())
    shared = np.flatnonzero((home[vertices] != rank) & useful[rank])
    home, navels = renamed[home], np.full((count, 3), -1)
    navels[renamed[rank[shared]], np.arange(len(shared)) - np.searchsorted(nodes[shared], nodes[shared])] = vertices[
        shared
    ]
    # Pinning the busiest vertex takes the most off an elimination's width.
    merit = np.bincount(edges.ravel(), minlength=n) * n + np.arange(n)
    merit[apex : apex + 1] += (edges.size + 1) * n
    best, free = np.zeros(count, np.int64), navels[:, 0] < 0
    np.maximum.at(best, home, merit)
    navels[free, 0] = best[free] % n
    others = np.flatnonzero(navels[home, 0] != np.arange(n))
    starts, places = group(np.r_[np.arange(count), home[others]].astype(np.int32), count)
    listed, local = np.r_[navels[:, 0], others][places], np.zeros(n, np.int64)
    at = np.flatnonzero(places >= count)
    local[listed[at]] = at - starts[home[listed[at]]]
    return _Rooted(order[useful], home, navels, free, listed, starts, local)


def _terms(piece: Array, count: int, moment: Array, mask: Array) -> tuple[Array, Array]:
    starts, order = group(piece.astype(np.int32), count)
    terms = np.empty(len(piece), TERM)
    terms["target"], terms["moment"], terms["mask"] = order, moment[order], mask[order]
    return starts, terms


def _piece_edges(rooted: _Rooted, pairs: Array, connect: bool) -> tuple[Array, Array]:
    """Simplify all pieces' edges at once, as pairs of places in `rooted.vertices`."""
    total = len(rooted.vertices)
    if connect:  # the planar solver needs a connected graph, which a user's part may not be
        roots = np.flatnonzero(breadth_first(adjacency(total, pairs), 0, pairs.size).arrival < 0)
        pins = rooted.starts[np.searchsorted(rooted.starts, roots, "right") - 1]
        pairs = np.r_[pairs, np.column_stack([pins, roots])].astype(np.int32)
    return simplify(total, pairs)


def build_pieces(tree: Decomposition, n: int, edges: Array, apex: int, connect: bool) -> tuple[Pieces, Array]:
    """The pieces of a simple graph with at least one vertex, and each edge's slot. `apex` may be -1."""
    rooted = _root(tree, n, edges, apex)
    count, navels = len(rooted.nodes), rooted.navels
    navel_edges = navels[:, [[0, 0], [0, 1], [0, 2], [1, 2]]].reshape(-1, 2)
    slots, slot_of = simplify(n, np.r_[edges, navel_edges * (navel_edges[:, 1:] >= 0)].astype(np.int32))
    owner = np.maximum(rooted.home[slots[:, 0]], rooted.home[slots[:, 1]])
    (mask_u, u), (mask_v, v) = (rooted.mask_and_local(owner, end) for end in slots.T)
    offset = rooted.starts[owner]
    own_edges, edge_of = _piece_edges(rooted, np.column_stack([u + offset, v + offset]).astype(np.int32), connect)

    pieces = np.zeros(count + 1, PIECE)
    pieces["node"][:-1], pieces["conditions"][:-1] = rooted.nodes, 1 << (navels[:, 1:] >= 0).sum(1)
    pieces["free"][:-1] = rooted.free & (navels[:, 0] != apex)
    pieces["vertices"], pieces["edges"] = rooted.starts, np.searchsorted(own_edges[:, 0], rooted.starts)
    edge_of = edge_of[: len(slots)] - pieces["edges"][owner]
    pieces["pairs"], pairs = _terms(owner, count, edge_of, mask_u | mask_v)
    own_edges = own_edges - np.repeat(rooted.starts[:-1], np.diff(pieces["edges"]))[:, None]
    navel_pairs, navel_odds = slot_of[len(edges) :].reshape(-1, 4).copy(), np.c_[navels, np.full(count, -1)]
    triples, odds = np.empty((0, 4), np.int32), np.empty(0, TERM)
    if apex >= 0:
        triples, odds = _odd_terms(rooted, pieces, np.append(edge_of, -1)[navel_pairs], navel_odds)
    arrays = navel_odds.astype(np.int32), rooted.vertices.astype(np.int32), own_edges, triples
    return Pieces(pieces, navel_pairs, *arrays, pairs, odds), slot_of[: len(edges)].copy()


def _odd_terms(rooted: _Rooted, pieces: Array, navel_edges: Array, navel_odds: Array) -> tuple[Array, Array]:
    """A spin's mean given a navel of three also depends on the product of the three. Fills in their places."""
    n, count, first_vertex = len(rooted.home), len(rooted.nodes), np.diff(pieces["edges"])
    children = np.flatnonzero(rooted.navels[:, 2] >= 0)
    _, first, which = np.unique(np.sort(rooted.navels[children]), axis=0, return_index=True, return_inverse=True)
    navel_odds[children, 3], children = n + which.ravel(), children[first]
    owner = rooted.home[rooted.navels[children]].max(1)
    masks, members = rooted.mask_and_local(owner[:, None], rooted.navels[children])
    # In the owner, the spins that lie in its own navel are known, which leaves a vertex, an edge or a triple.
    unknown, rows = (members > 0).sum(1), np.arange(len(children))
    moment = np.where(unknown == 1, first_vertex[owner] + members.max(1), navel_edges[children, 3 - members.argmin(1)])
    true = rows[unknown == 3]
    pieces["triples"], order = group(owner[true].astype(np.int32), count)
    true = true[order]
    first_triple = first_vertex + np.diff(rooted.starts) - pieces["triples"][:-1]
    moment[true] = first_triple[owner[true]] + np.arange(len(true))
    moments = np.r_[first_vertex[rooted.home] + rooted.local, moment]
    masks = np.r_[np.zeros(n, int), np.bitwise_xor.reduce(masks, 1)]
    pieces["odds"], odds = _terms(np.r_[rooted.home, owner], count, moments, masks)
    return np.c_[members[true], navel_edges[children[true], 3]].astype(np.int32), odds
