"""Seeded graphs on surfaces, and some on none. Each is an (m, 2) array of a connected simple graph."""

import numpy as np
from graphs import lattice, sides_of, size
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay


def periodic(rows, cols, bonds, shift=0):
    """A lattice of cells on a torus. A bond (a, b, down, right) joins site a of each cell to site b of another.

    Crossing the last row moves `shift` columns along.
    """
    sites = 1 + max(max(bond[:2]) for bond in bonds)
    row, col = np.divmod(np.arange(rows * cols), cols)
    edges = []
    for a, b, down, right in bonds:
        wraps, far_row = np.divmod(row + down, rows)
        far_col = (col + right + shift * wraps) % cols
        edges.append(np.column_stack([(row * cols + col) * sites + a, (far_row * cols + far_col) * sites + b]))
    return np.concatenate(edges)


def square_torus(rows, cols, shift=0):
    return periodic(rows, cols, [(0, 0, 0, 1), (0, 0, 1, 0)], shift)


def triangular_torus(rows, cols):
    return periodic(rows, cols, [(0, 0, 0, 1), (0, 0, 1, 0), (0, 0, 1, 1)])


def honeycomb_torus(rows, cols):
    """Two vertices to a cell."""
    return periodic(rows, cols, [(0, 1, 0, 0), (1, 0, 0, 1), (1, 0, 1, 0)])


def kagome_torus(rows, cols):
    """Three vertices to a cell."""
    within = [(0, 1, 0, 0), (1, 2, 0, 0), (2, 0, 0, 0)]
    return periodic(rows, cols, within + [(1, 0, 0, 1), (2, 0, 1, 0), (2, 1, 1, -1)])


def delaunay_torus(n, rng):
    """The triangles that touch the middle one of nine tiles with the same points."""
    tiles = np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)])
    triangles = Delaunay((tiles[:, None] + rng.random((n, 2))).reshape(-1, 2)).simplices
    edges = sides_of(triangles[triangles.min(1) < n] % n)
    return edges[edges[:, 0] != edges[:, 1]]


def compacted(edges):
    return np.unique(edges, return_inverse=True)[1].reshape(-1, 2)


def diluted(edges, share, rng):
    """The largest component that is left when each edge is removed with this probability."""
    n = size(edges)
    kept = edges[rng.random(len(edges)) >= share]
    _, component = connected_components(coo_array((np.ones(len(kept)), tuple(kept.T)), (n, n)), directed=False)
    return compacted(kept[component[kept[:, 0]] == np.bincount(component).argmax()])


def _square_hole(side, corner, width):
    """The inner vertices of a square in a lattice with rows of `side`, and its rim in cyclic order."""
    square = corner * (side + 1) + side * np.arange(width + 1)[:, None] + np.arange(width + 1)
    rim = np.concatenate([square[0, :-1], square[:-1, -1], square[-1, :0:-1], square[:0:-1, 0]])
    return square[1:-1, 1:-1].ravel(), rim


def holed_torus(side, width, hub=False):
    """A square torus with a square hole, or with one vertex in the hole that is joined to its whole rim."""
    inside, rim = _square_hole(side, 0, width)
    edges = square_torus(side, side)
    edges = edges[~np.isin(edges, inside).any(1)]
    if hub:
        edges = np.concatenate([edges, np.column_stack([rim, np.full(len(rim), side * side)])])
    return compacted(edges)


def chain_of_tori(genus, side, neck):
    """Square tori in a row, each joined to the next by a tube of 4 * neck edges between two holes."""
    entry_inside, entry_rim = _square_hole(side, 0, neck)
    exit_inside, exit_rim = _square_hole(side, side // 2, neck)
    edges = [square_torus(side, side) + k * side**2 for k in range(genus)]
    removed = []
    for k in range(genus - 1):
        edges.append(np.column_stack([exit_rim + k * side**2, entry_rim + (k + 1) * side**2]))
        removed += [exit_inside + k * side**2, entry_inside + (k + 1) * side**2]
    edges = np.concatenate(edges)
    return compacted(edges[~np.isin(edges, np.concatenate(removed)).any(1)])


def klein_bottle(rows, cols):
    tube = periodic(rows, cols, [(0, 0, 0, 1)])
    down = np.arange((rows - 1) * cols)
    seam = np.column_stack([(rows - 1) * cols + np.arange(cols), np.arange(cols)[::-1]])
    return np.concatenate([tube, np.column_stack([down, down + cols]), seam])


def cubic_lattice(side):
    layer = side * side
    up = np.arange(layer * (side - 1))
    return np.concatenate([lattice(side, side) + k * layer for k in range(side)] + [np.column_stack([up, up + layer])])


def chimera(side):
    cell = [(a, b, 0, 0) for a in range(4) for b in range(4, 8)]
    return periodic(side, side, cell + [(a, a, 1, 0) for a in range(4)] + [(b, b, 0, 1) for b in range(4, 8)])


def ring_with_chords(n, rng):
    """An expander with degrees of at most three: a cycle and a random matching."""
    ring = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
    return np.unique(np.sort(np.concatenate([ring, rng.permutation(n).reshape(-1, 2)])), axis=0)


def with_apex(edges, fields=(), given=()):
    """Vertex 0 becomes an apex, which is joined to the `fields` and swallows the `given` vertices."""
    edges = np.concatenate([edges + 1, np.array([(0, v + 1) for v in fields], int).reshape(-1, 2)])
    edges[np.isin(edges, np.add(given, 1))] = 0
    return compacted(np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]]), axis=0))


def shuffled(edges, rng, keep_apex=False):
    """Other numbers, another order and other orientations, as int32."""
    names = rng.permutation(size(edges))
    if keep_apex:
        names[names.argmin()] = names[0]
        names[0] = 0
    return np.ascontiguousarray(rng.permuted(rng.permutation(names[edges]), axis=1), np.int32)
