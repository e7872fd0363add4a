"""Choosing the root of a decomposition, and finding each piece's navel and its own numbers for its vertices."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .._graph.blocks import LARGEST_NAVEL
from .._graph.csr import group
from .._jit import Array
from .decomposition import Decomposition, entries, search_from

NO_APEX = -1
ROOT = 0  # its number as a piece


class RootedTree(NamedTuple):
    """The pieces are the nodes that have a vertex of their own. Parents come before their children."""

    nodes: Array  # (pieces) their nodes
    home: Array  # (n) the highest piece that holds a vertex
    navels: Array  # (pieces, 3) then -1; the first is the pinned vertex
    is_free: Array  # (pieces) whether the navel was empty, so that a vertex of its own is pinned in its place
    vertices: Array  # each piece's in turn: the pinned one, then the others that are at home in it
    starts: Array  # (pieces + 1) into `vertices`
    local: Array  # (n) a vertex's number in its home

    def number_in(self, piece: Array, vertex: Array) -> Array:
        """Each vertex's number in a piece that holds it. The whole navel is vertex 0."""
        return self.local.take(vertex) * (self.home.take(vertex) == piece)

    def mask_in(self, piece: Array, vertex: Array) -> Array:
        """The bit of a condition that says whether the vertex differs from the pinned one, or 0 if there is none."""
        return (self.navels[:, 1].take(piece) == vertex) + np.int8(2) * (self.navels[:, 2].take(piece) == vertex)

    def holder_of(self, vertices: Array) -> Array:
        """For each row of a clique's vertices, the highest piece that holds them all, or -1 for a row of -1."""
        homes = np.append(self.home, -1).take(vertices)
        return functools.reduce(np.maximum, homes.T)  # NumPy is slow to reduce short rows


def root_tree(tree: Decomposition, n: int, edges: Array, apex: int) -> RootedTree:
    """The root is solved under one condition and the others under up to four, so it is the largest node."""
    nodes, vertices = entries(tree)
    sizes = np.bincount(nodes, minlength=len(tree))
    eligible = np.arange(len(tree)) if apex == NO_APEX else nodes[vertices == apex]
    order = search_from(tree, int(eligible[sizes[eligible].argmax()])).order
    rank = np.argsort(order)[nodes]  # of each entry's node, from the root down
    top = np.full(n, len(tree))
    np.minimum.at(top, vertices, rank)
    # A node that is no vertex's top lies within its parent, and adds nothing.
    is_piece = np.bincount(top, minlength=len(tree)) > 0
    piece_of_rank = is_piece.cumsum() - 1
    home = piece_of_rank[top]
    count = int(is_piece.sum())

    shared = np.flatnonzero((top[vertices] != rank) & is_piece[rank])
    place_in_navel = np.arange(len(shared)) - np.searchsorted(nodes[shared], nodes[shared])
    navels = np.full((count, LARGEST_NAVEL), -1)
    navels[piece_of_rank[rank[shared]], place_in_navel] = vertices[shared]
    is_free = navels[:, 0] < 0
    navels[is_free, 0] = _busiest_vertices(home, count, edges, apex)[is_free]

    # Sort the pinned vertices, followed by all others, by piece. The sort is stable, so the pinned ones come first.
    unpinned = np.flatnonzero(navels[home, 0] != np.arange(n))
    starts, places = group(np.concatenate([np.arange(count), home[unpinned]]).astype(np.int32), count)
    listed = np.concatenate([navels[:, 0], unpinned])[places]
    rows = np.flatnonzero(places >= count)
    local = np.zeros(n, np.int64)
    local[listed[rows]] = rows - starts[home[listed[rows]]]
    return RootedTree(order[is_piece], home, navels, is_free, listed, starts, local)


def _busiest_vertices(home: Array, count: int, edges: Array, apex: int) -> Array:
    """For each piece the apex, or else its vertex of most edges: pinning that takes most off an elimination's width."""
    n = len(home)
    degrees = np.bincount(edges.ravel(), minlength=n)
    if apex != NO_APEX:
        degrees[apex] = edges.size + 1
    best = np.zeros(count, np.int64)
    np.maximum.at(best, home, degrees * n + np.arange(n))
    return best % n
