"""Taking the graph without its apex apart into blocks, and joining their embeddings.

A vertex of a block is marked if the apex can be reached from it without an edge of the block. Each
block is embedded by itself and offers one corner at each vertex, those of the marked vertices in
few faces. Blocks and the apex's edges are spliced in at these corners. So the faces chosen in
different blocks merge, and a block with k of them adds k - 1 copies of the apex.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import Array, kernel, step
from ..blocks import split_blocks
from ..csr import NONE, filled, group, identity, table
from ..embedding import embed
from .rotations import splice


class Assembly(NamedTuple):
    """For a graph numbered breadth first from the apex, whose edges (0, 1), (0, 2), ... come first."""

    edges: Array  # (m, 2)
    spokes: int  # edges at the apex
    starts: Array  # (blocks + 1) into `order`
    order: Array  # the other edges, block by block
    home: Array  # (n) of a vertex's blocks, the one nearest to the first vertex of its component
    is_root: Array  # (n) true for one neighbour of the apex in each component
    leads_to_apex: Array  # (n) whether it, or a vertex in the blocks beyond it, is a neighbour of the apex
    local: Array  # (n) workspace; NONE between calls
    following: Array  # (2m) the rotations joined so far; a dart of no such block follows itself
    corner: Array  # (n) where the next block is spliced in; NONE before the first


class ApexBlock(NamedTuple):
    """In its own numbers, with vertex n for the apex."""

    n: int
    edges: Array  # its own edges, then one from each marked vertex to the apex
    origin: Array  # for each of its own edges, the number in the whole graph


@kernel
def take_apart(n: int, edges: Array, spokes: int) -> Assembly:
    """Find the blocks. None is embedded yet."""
    home, navels = split_blocks(n, edges[spokes:])
    holder = filled(len(edges) - spokes, 0)
    for e in range(spokes, len(edges)):
        holder[e - spokes] = min(home[edges[e, 0]], home[edges[e, 1]])
    starts, order = group(holder, len(navels))
    for k in range(len(order)):
        order[k] += spokes
    is_root = filled(n, 0)
    has_root = filled(len(navels), 0)
    for v in range(1, spokes + 1):
        if navels[home[v], 0] == NONE and not has_root[home[v]]:
            has_root[home[v]] = True
            is_root[v] = True
    leads_to_apex = filled(n, 0)
    for spoke_end in range(1, spokes + 1):
        v = spoke_end
        while v != NONE and not leads_to_apex[v]:
            leads_to_apex[v] = True
            v = navels[home[v], 0]
    following = identity(edges.size)
    return Assembly(
        edges, spokes, starts, order, home, is_root, leads_to_apex, filled(n, NONE), following, filled(n, NONE)
    )


@kernel
def block_of(assembly: Assembly, index: int) -> ApexBlock:
    """A block with an edge, and the apex joined to its marked vertices."""
    origin = assembly.order[assembly.starts[index] : assembly.starts[index + 1]]
    names = filled(len(origin) + 1, 0)  # a connected graph has at most one vertex more than edges
    edges = table(len(origin) + len(names), 2, 0)
    n = 0
    for e in range(len(origin)):
        for end in range(2):
            v = assembly.edges[origin[e], end]
            if assembly.local[v] == NONE:
                assembly.local[v] = n
                names[n] = v
                n += 1
            edges[e, end] = assembly.local[v]
    count = len(origin)
    for k in range(n):
        v = names[k]
        assembly.local[v] = NONE
        # A vertex that is at home elsewhere leads to the first of the component, a neighbour of the apex.
        if assembly.leads_to_apex[v] or assembly.home[v] != index:
            edges[count, 0] = k
            edges[count, 1] = n
            count += 1
    return ApexBlock(n, edges[:count], origin)


@kernel
def drop_apex(block: ApexBlock, following: Array) -> tuple[Array, Array]:
    """From a rotation system of all the block's edges, that of its own, and the corner that each vertex offers."""
    darts = 2 * len(block.origin)
    own = filled(darts, 0)
    offered = filled(block.n, NONE)
    for dart in range(darts):
        v = block.edges[dart >> 1, dart & 1]
        own[dart] = following[dart]
        if following[dart] >= darts:
            own[dart] = following[following[dart]]
            offered[v] = dart
        elif offered[v] == NONE:
            offered[v] = dart
    return own, offered


@kernel
def add_block(assembly: Assembly, block: ApexBlock, following: Array, offered: Array) -> None:
    """Splice in a block, given the rotation system of its own edges and one corner at each vertex."""
    for dart in range(len(following)):
        assembly.following[_whole_dart(block.origin, dart)] = _whole_dart(block.origin, following[dart])
    for dart in offered:
        _attach(assembly, _whole_dart(block.origin, dart))


@kernel
def add_planar_blocks(assembly: Assembly, most_left: int) -> Array:
    """Add the blocks that are planar with the apex. Returns the others, but stops at one more than `most_left`."""
    left = filled(most_left + 1, 0)
    count = 0
    for index in range(len(assembly.starts) - 1):
        size = assembly.starts[index + 1] - assembly.starts[index]
        if size == 0:
            continue
        if size < len(assembly.order):  # else it is the whole graph, which is not planar
            block = block_of(assembly, index)
            following = filled(block.edges.size, 0)
            if embed(block.n + 1, block.edges, following):
                own, offered = drop_apex(block, following)
                add_block(assembly, block, own, offered)
                continue
        left[count] = index
        count += 1
        if count > most_left:
            break
    return left[:count]


@kernel
def add_apex(assembly: Assembly) -> tuple[Array, int]:
    """Complete the rotation system. Returns the copy, from 0, at which each spoke ends, and the number of copies."""
    following = assembly.following
    for spoke in range(assembly.spokes):
        _attach(assembly, 2 * spoke + 1)
    # Each spoke now ends in a leaf. The leaves of one face become one vertex, without a crossing.
    next_leaf = filled(assembly.spokes, 0)
    for spoke in range(assembly.spokes):
        corner = following[2 * spoke] ^ 1
        while assembly.edges[corner >> 1, corner & 1] != 0:
            corner = following[corner] ^ 1
        next_leaf[spoke] = corner
    for spoke in range(assembly.spokes):
        following[next_leaf[spoke]] = 2 * spoke
    # Separate components can share a copy.
    for spoke in range(1, assembly.spokes):
        if assembly.is_root[spoke + 1]:
            splice(following, 0, 2 * spoke)
    copy_of = filled(assembly.spokes, NONE)
    count = 0
    for spoke in range(assembly.spokes):
        if copy_of[spoke] != NONE:
            continue
        dart = 2 * spoke
        while copy_of[dart >> 1] == NONE:
            copy_of[dart >> 1] = count
            dart = following[dart]
        count += 1
    return copy_of, count


@step
def _whole_dart(origin: Array, dart: int) -> int:
    return 2 * origin[dart >> 1] + (dart & 1)


@step
def _attach(assembly: Assembly, corner: int) -> None:
    v = assembly.edges[corner >> 1, corner & 1]
    if assembly.corner[v] == NONE:
        assembly.corner[v] = corner
    else:
        splice(assembly.following, assembly.corner[v], corner)
