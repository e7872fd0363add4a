"""From a decomposition to flat arrays of pieces, each with its navel contracted to one pinned vertex.

Every pair of vertices that is an edge or lies in a navel has one slot for its coupling, owned by the
highest piece that holds both. So an edge in an attachment set counts once, and a child adds its
message straight to the slots of its navel.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._graph.csr import adjacency, breadth_first
from .._interface import PieceGraphs
from .._jit import Array
from .decomposition import Decomposition
from .odd_terms import no_odd_terms, odd_terms
from .rooting import NO_APEX, RootedTree, root_tree
from .terms import terms_by_piece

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
    """What the passes read. Parents come before their children; `terms` explains conditions and masks."""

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
    ends = rooted.number_in(owner[:, None], slots) + rooted.starts[owner, None]
    own_edges, edge_of_slot = _simplify_pieces(rooted, ends.astype(np.int32), connect)
    edge_starts = np.searchsorted(own_edges[:, 0], rooted.starts)
    own_edges = own_edges - np.repeat(rooted.starts[:-1], np.diff(edge_starts))[:, None]
    edge_of_slot = edge_of_slot[: len(slots)] - edge_starts[owner]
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
    return Cutting(pieces, graphs, slot_of[: len(edges)].copy(), parents)


def _simplify_pieces(rooted: RootedTree, ends: Array, connect: bool) -> tuple[Array, Array]:
    """Simplify all pieces' edges at once, given as pairs of places in `rooted.vertices`."""
    total = len(rooted.vertices)
    if connect:
        components = np.flatnonzero(breadth_first(adjacency(total, ends), 0, ends.size).arrival < 0)
        pinned = rooted.starts[np.searchsorted(rooted.starts, components, "right") - 1]
        ends = np.concatenate([ends, np.column_stack([pinned, components])]).astype(np.int32)
    return simplify(total, ends)
