"""Rectangular grids: making one, and recognising one under any numbering."""

from __future__ import annotations

import numpy as np

from .._jit import Array
from .checks import MOST_VERTICES, whole_number
from .contraction import simplify


def grid(rows: int, cols: int, *, periodic: bool = False) -> Array:
    """The (m, 2) edges of a square lattice: across, then down, with vertices numbered row by row.

    A periodic grid has 2 * rows * cols edges, so a side of two has double edges and a side of one has loops.

    >>> grid(2, 2).tolist()
    [[0, 1], [2, 3], [0, 2], [1, 3]]
    """
    rows, cols = whole_number(rows, "rows", 0, MOST_VERTICES), whole_number(cols, "cols", 0, MOST_VERTICES)
    if rows * cols > MOST_VERTICES:
        raise ValueError(f"a {rows} x {cols} grid has more than the limit of {MOST_VERTICES:,} vertices")
    index = np.arange(rows * cols).reshape(rows, cols)
    across = np.stack([index, np.roll(index, -1, 1)], -1)[:, : None if periodic else -1]
    down = np.stack([index, np.roll(index, -1, 0)], -1)[: None if periodic else -1]
    return np.concatenate([across.reshape(-1, 2), down.reshape(-1, 2)])


def grid_layout(n: int, edges: Array, *, periodic: bool = False) -> Array | None:
    """The vertices as a (rows, cols) array if the graph is an open grid, or else None.

    With `periodic`, a torus numbered row by row counts too.
    """
    if n == 0:
        return None
    edges = simplify(n, edges.astype(np.int32))[0]
    candidates = [_from_corners(n, edges)]
    if periodic:
        candidates += [np.arange(n).reshape(-1, cols) for cols in sorted(edges[edges[:, 0] == 0, 1]) if n % cols == 0]
    for k, layout in enumerate(candidates):
        if layout is not None:
            expected = np.sort(layout.ravel()[grid(*layout.shape, periodic=k > 0)]) @ [n, 1]
            if np.array_equal(np.sort(expected), np.sort(edges @ np.array([n, 1]))):
                return layout
    return None


def _from_corners(n: int, edges: Array) -> Array | None:
    """In a grid, the distances from two neighbouring corners give both coordinates."""
    from scipy.sparse import coo_matrix, csgraph

    degree = np.bincount(edges.ravel(), minlength=n)
    corners = np.flatnonzero(degree == degree.min())
    if len(corners) > 4:
        return None
    matrix = coo_matrix((np.ones(len(edges)), tuple(edges.T)), (n, n)).tocsr()
    distance = csgraph.shortest_path(matrix, "D", directed=False, unweighted=True, indices=corners)
    if not np.isfinite(distance).all():
        return None
    distance = distance.astype(np.int64)
    opposite = distance[0, corners].argmax()
    beside = next((k for k in range(1, len(corners)) if k != opposite), opposite)
    cols = distance[0, corners[beside]] + 1
    column = (distance[0] - distance[beside] + cols - 1) // 2
    place = (distance[0] - column) * cols + column
    if n % cols or not np.array_equal(np.sort(place), np.arange(n)):
        return None
    return np.argsort(place).reshape(-1, cols)
