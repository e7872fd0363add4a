"""From a decomposition to flat arrays of pieces, each with its navel contracted to one pinned vertex.

Every pair of vertices that is an edge or lies in a navel has one slot for its coupling, owned by the
highest piece that holds both. So an edge in an attachment set counts once, and a child adds its
message straight to the slots of its navel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._graph.csr import adjacency, breadth_first, group
from .._interface import PieceGraphs
from .._jit import Array, inlined
from .._numerics.instructions import bit_parity, sign_of
from .decomposition import LARGEST_NAVEL, Decomposition
from .rooting import NO_APEX, ROOT, RootedTree, root_tree

TERM = np.dtype(
    [
        ("target", np.int32),  # the slot, or the odd moment, of the whole graph
        ("moment", np.int32),  # the piece's edge, or for an odd moment its place among the piece's moments
        ("mask", np.int32),
    ]
)

ALL_THREE = 3  # the mask of a navel's last two spins, and the column of the product of all three


# How the couplings and moments of the whole graph stand to those of its pieces.
#
# A condition on a navel is a number below 4: bit 0 is set if its second spin differs from its first, and bit 1 if the
# third does. A product of navel spins is then a sign, given by a mask of those bits. So each product of spins of the
# whole graph is one moment of one piece, times that sign.


@inlined
def sign_under(mask: int, condition: int) -> float:
    return sign_of(bit_parity(mask & condition))


def terms_by_piece(piece: Array, count: int, moment: Array, mask: Array) -> tuple[Array, Array]:
    """Where each piece's terms start, and the terms. Target k has the k-th entry of each argument."""
    starts, order = group(piece.astype(np.int32), count)
    terms = np.empty(len(piece), TERM)
    terms["target"] = order
    terms["moment"] = moment.take(order)
    terms["mask"] = mask.take(order)
    return starts, terms


# Terms for the odd moments: the mean of each spin, and of the product of each navel of three.
#
# Given a navel of three, the mean of a spin below it is a combination of the three spins and their product. So a
# parent must supply that product, and it may need one from its own parent in turn.


class OddTerms(NamedTuple):
    """Odd moment v is that of vertex v. Those from n on are the products of three."""

    term_starts: Array  # (pieces + 1)
    terms: Array  # TERM
    of_navels: Array  # (pieces, 4) for each mask, the odd moment that is the pinned spin times the spins it compares
    triple_starts: Array  # (pieces + 1)
    triples: Array  # as in `PieceGraphs`


def no_odd_terms(rooted: RootedTree) -> OddTerms:
    """For a model whose odd moments all vanish."""
    count = len(rooted.nodes)
    no_rows = np.zeros(count + 1, np.int64)
    of_navels = np.column_stack([rooted.navels, np.full(count, -1)]).astype(np.int32)
    return OddTerms(no_rows, np.empty(0, TERM), of_navels, no_rows, np.empty((0, 4), np.int32))


def odd_terms(rooted: RootedTree, edge_counts: Array, navel_edges: Array) -> OddTerms:
    """`navel_edges[p, mask]` joins the navel spins that the mask compares, in the highest piece that holds both."""
    n = len(rooted.home)
    count = len(rooted.nodes)
    empty = no_odd_terms(rooted)
    children = np.flatnonzero(rooted.navels[:, 2] >= 0)
    if len(children):
        # Children with the same navel share one product.
        navels = np.sort(rooted.navels[children])
        _, first, product = np.unique(navels, axis=0, return_index=True, return_inverse=True)
        empty.of_navels[children, ALL_THREE] = n + product.ravel()
        children = children[first]
    navels = rooted.navels[children]
    owner = rooted.holder_of(navels)
    members = rooted.number_in(owner[:, None], navels)
    masks = np.bitwise_xor.reduce(rooted.mask_in(owner[:, None], navels), 1)

    # In the owner, spins of its own navel are known, which leaves a vertex, an edge or a true triple. In the root
    # all three count, even the pinned one: a source multiplies odd moments there, but not those of edges.
    first_vertex = edge_counts  # a piece's moments are its edges', its vertices' and its triples'
    first_triple = edge_counts + np.diff(rooted.starts)
    unknown = np.where(owner == ROOT, LARGEST_NAVEL, np.count_nonzero(members, axis=1))
    moments = np.empty(len(children), np.int64)
    is_vertex = unknown == 1
    moments[is_vertex] = first_vertex[owner[is_vertex]] + members[is_vertex].max(1)
    is_edge = unknown == 2
    known = members[is_edge].argmin(1)
    moments[is_edge] = navel_edges[children[is_edge], ALL_THREE - known]  # the mask that compares the other two
    true = np.flatnonzero(unknown == 3)
    triple_starts, order = group(owner[true].astype(np.int32), count)
    true = true[order]
    moments[true] = first_triple[owner[true]] + np.arange(len(true)) - triple_starts[owner[true]]
    triples = np.column_stack([members[true], navel_edges[children[true], ALL_THREE]]).astype(np.int32)

    term_starts, terms = terms_by_piece(
        np.concatenate([rooted.home, owner]),
        count,
        np.concatenate([first_vertex[rooted.home] + rooted.local, moments]),
        np.concatenate([np.zeros(n, np.int64), masks]),
    )
    return OddTerms(term_starts, terms, empty.of_navels, triple_starts.astype(np.int64), triples)


PIECE = np.dtype(
    [
        ("node", np.int32),  # of the decomposition
        ("conditions", np.int32),  # 1, 2 or 4
        ("is_free", np.int32),  # whether the pinned spin may take either value
        # Running totals, so that piece p has the rows from its entry to the next.
        ("vertices", np.int32),
        ("edges", np.int32),
        ("triples", np.int32),
        ("even_terms", np.int32),
        ("odd_terms", np.int32),
    ]
)
_COMPARED = np.array([[0, 0], [0, 1], [0, 2], [1, 2]])  # for each mask, the two navel spins that it compares


class Pieces(NamedTuple):
    """What the passes read. Parents come before their children."""

    records: Array  # (pieces + 1) PIECE
    navel_slots: Array  # (pieces, 4) for each mask from 1, the slot of the two navel spins that it compares
    navel_odds: Array  # (pieces, 4) `OddTerms.of_navels`, whose first three columns are the navel itself
    vertices: Array  # the graph's name for each vertex of a piece; the pinned one comes first
    even_terms: Array  # TERM for each slot
    odd_terms: Array  # TERM for each odd moment; none if they all vanish and the tree has several pieces


class Cutting(NamedTuple):
    """A graph cut into pieces."""

    pieces: Pieces
    graphs: PieceGraphs
    slot_of: Array  # (edges) each edge's slot
    slot_ends: Array  # (slots, 2) the vertices of each
    parents: Array  # (pieces) the lowest piece that needs its message, or -1 if that is only a constant


def cut_into_pieces(tree: Decomposition, n: int, edges: Array, apex: int, connect: bool) -> Cutting:
    """Cut a simple graph with at least one vertex. With `connect`, a part that falls apart gets edges to its navel."""
    rooted = root_tree(tree, n, edges, apex)
    count = len(rooted.nodes)
    navel_sizes = np.count_nonzero(rooted.navels >= 0, axis=1)

    navel_pairs = rooted.navels[:, _COMPARED].reshape(-1, 2)
    navel_pairs[navel_pairs[:, 1] < 0] = 0  # a pair that the navel lacks becomes a loop, and so gets no slot
    slots, slot_of = simplify(n, np.concatenate([edges, navel_pairs]).astype(np.int32))
    navel_slots = slot_of[len(edges) :].reshape(-1, len(_COMPARED)).copy()

    # Each slot is an edge of its owner. Contracting the navel may make several of them one edge.
    owner = rooted.holder_of(slots)
    ends = rooted.number_in(owner[:, None], slots) + rooted.starts.take(owner)[:, None]
    own_edges, edge_of_slot = _simplify_pieces(rooted, ends.astype(np.int32), connect)
    edge_starts = np.searchsorted(own_edges[:, 0], rooted.starts)
    own_edges = own_edges - np.repeat(rooted.starts[:-1], np.diff(edge_starts))[:, None]
    edge_of_slot = edge_of_slot[: len(slots)] - edge_starts.take(owner)
    masks = rooted.mask_in(owner, slots[:, 0]) | rooted.mask_in(owner, slots[:, 1])
    even_starts, even_terms = terms_by_piece(owner, count, edge_of_slot, masks)

    if apex != NO_APEX or count == 1:
        odd = odd_terms(rooted, np.diff(edge_starts), np.append(edge_of_slot, -1)[navel_slots])
    else:
        odd = no_odd_terms(rooted)

    records = np.zeros(count + 1, PIECE)
    records["node"][:-1] = rooted.nodes
    records["conditions"][:-1] = 1 << (navel_sizes - 1)
    records["is_free"][:-1] = rooted.is_free & (rooted.navels[:, 0] != apex)
    records["vertices"] = rooted.starts
    records["edges"] = edge_starts
    records["triples"] = odd.triple_starts
    records["even_terms"] = even_starts
    records["odd_terms"] = odd.term_starts
    pieces = Pieces(records, navel_slots, odd.of_navels, rooted.vertices.astype(np.int32), even_terms, odd.terms)
    sizes = np.diff(rooted.starts).astype(np.int64)
    graphs = PieceGraphs(sizes, navel_sizes, edge_starts, own_edges, odd.triple_starts, odd.triples)
    parents = np.where(rooted.is_free, -1, rooted.holder_of(rooted.navels))
    return Cutting(pieces, graphs, slot_of[: len(edges)].copy(), slots, parents)


def _simplify_pieces(rooted: RootedTree, ends: Array, connect: bool) -> tuple[Array, Array]:
    """Simplify all pieces' edges at once, given as pairs of places in `rooted.vertices`."""
    total = len(rooted.vertices)
    if connect:
        components = np.flatnonzero(breadth_first(adjacency(total, ends), 0, ends.size).arrival < 0)
        pinned = rooted.starts[np.searchsorted(rooted.starts, components, "right") - 1]
        ends = np.concatenate([ends, np.column_stack([pinned, components])]).astype(np.int32)
    return simplify(total, ends)
