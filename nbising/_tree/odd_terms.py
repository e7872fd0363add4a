"""Terms for the odd moments: the mean of each spin, and of the product of each navel of three.

Given a navel of three, the mean of a spin below it is a combination of the three spins and their product. So a
parent must supply that product, and it may need one from its own parent in turn.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import group
from .._jit import Array
from .decomposition import LARGEST_NAVEL
from .rooting import ROOT, RootedTree
from .terms import TERM, terms_by_piece

ALL_THREE = 3  # the mask of a navel's last two spins, and the column of the product of all three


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
