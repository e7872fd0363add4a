"""The search for an embedding that needs few strings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array, kernel
from ..contraction import simplify
from ..csr import adjacency, breadth_first, filled, inverse, table
from .assembly import ApexBlock, add_apex, add_block, add_planar_blocks, block_of, drop_apex, take_apart
from .cover import cover_marks
from .growth import embed_with_handles
from .minors import embed_in_plane, passes_euler_bound
from .rotations import genus_of

MOST_GENUS = 3
_ORDINARY_DEGREES = range(2, 33)  # for which vertex 0 is also tried as a vertex like any other


class SurfaceEmbedding(NamedTuple):
    """A connected graph on an orientable surface. Its solver needs `2 * genus + copies` strings."""

    n: int  # vertices, including the extra copies of vertex 0, which are numbered last
    edges: Array  # (m, 2) the given edges in their order and orientation, with some ends at vertex 0 moved to copies
    following: Array  # (2m) the next dart round each dart's tail
    genus: int
    copies: int  # extra copies of vertex 0


class _BlockEmbedding(NamedTuple):
    following: Array  # for the block's own darts
    offered: Array  # a corner at each vertex
    genus: int
    strings: int


def embed_on_surface(n: int, edges: Array, most_strings: int) -> SurfaceEmbedding | None:
    """Embed a connected, simple, nonplanar int32 graph, splitting vertex 0 into copies where that saves strings.

    Returns None if no embedding was found with at most `most_strings` strings and a genus of at most `MOST_GENUS`.
    The result depends on the arguments alone.
    """
    most_genus = min(MOST_GENUS, most_strings // 2)
    if not passes_euler_bound(n, edges, most_genus, most_strings):
        return None
    ordered, given_dart = _renumber(n, edges)
    spokes = int(np.count_nonzero(ordered[:, 0] == 0))
    assembly = take_apart(n, ordered, spokes)
    left = add_planar_blocks(assembly, most_strings).tolist()
    if len(left) > most_strings:
        return None
    for done, index in enumerate(left, 1):
        block = block_of(assembly, index)
        reserved = len(left) - done  # each block to come needs a string
        found = _embed_block(block, most_genus, most_strings - reserved)
        if found is None:
            return None
        add_block(assembly, block, found.following, found.offered)
        most_genus -= found.genus
        most_strings -= found.strings
    copy_of, count = add_apex(assembly)
    copies = count - 1
    following = np.empty(edges.size, np.int32)
    following[given_dart] = given_dart[assembly.following]
    tails = edges.flatten()
    from_apex = given_dart[2 * np.arange(spokes)]
    tails[from_apex] = np.where(copy_of == 0, 0, n - 1 + copy_of)
    return SurfaceEmbedding(n + copies, tails.reshape(-1, 2), following, genus_of(n + copies, following), copies)


def _embed_block(block: ApexBlock, most_genus: int, most_strings: int) -> _BlockEmbedding | None:
    """Embed a block that is not planar with its apex."""
    own, spokes = np.split(block.edges, [len(block.origin)])
    following = embed_in_plane(block.n, own)
    if following is None:
        following = embed_with_handles(block.n, own, min(most_genus, most_strings // 2))
    if following is None:
        return None
    best = _with_cover(block, following, most_strings)
    if len(spokes) not in _ORDINARY_DEGREES:
        return best
    # Without an ordinary vertex a graph may have several embeddings, of which only some leave a face for it.
    if best is not None:
        most_strings = best.strings - 1
    following = embed_with_handles(block.n + 1, block.edges, min(most_genus, most_strings // 2))
    if following is None:
        return best
    following, _ = drop_apex(block, following)
    return _with_cover(block, following, most_strings) or best


def _with_cover(block: ApexBlock, following: Array, most_strings: int) -> _BlockEmbedding | None:
    genus = genus_of(block.n, following)
    own, spokes = np.split(block.edges, [len(block.origin)])
    cover = cover_marks(block.n, own, following, spokes[:, 0], most_strings - 2 * genus + 1)
    if cover is None:
        return None
    return _BlockEmbedding(cover.following, cover.offered, genus, 2 * genus + cover.faces - 1)


@kernel
def _renumber(n: int, edges: Array) -> tuple[Array, Array]:
    """The graph numbered breadth first, which keeps neighbours close in memory, and each dart's given number."""
    rank = inverse(breadth_first(adjacency(n, edges), 0, n).order)
    renamed = table(len(edges), 2, 0)
    for e in range(len(edges)):
        renamed[e, 0] = rank[edges[e, 0]]
        renamed[e, 1] = rank[edges[e, 1]]
    ordered, edge_map = simplify(n, renamed)
    given_dart = filled(edges.size, 0)
    for e in range(len(edges)):
        lower_end = 0 if renamed[e, 0] < renamed[e, 1] else 1
        given_dart[2 * edge_map[e]] = 2 * e + lower_end
        given_dart[2 * edge_map[e] + 1] = 2 * e + 1 - lower_end
    return ordered, given_dart
