"""Rectangular grids: making one, and recognising one under any numbering."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._jit import Array
from .checks import MOST_VERTICES, whole_number
from .contraction import simplify

_MOST_CORNERS = 4


def grid(rows: int, cols: int, *, periodic: bool = False) -> NDArray[np.int64]:
    """The edges of a square lattice.

    Parameters
    ----------
    rows, cols : int
        Its height and width. The vertex in row r and column c is ``r * cols + c``.
    periodic : bool, default False
        Whether the last row and column are joined to the first, which makes a torus. There are then always
        ``2 * rows * cols`` edges, so a side of two has double edges and a side of one has loops.

    Returns
    -------
    numpy.ndarray of int64, shape (m, 2)
        First the edge from each vertex to the right, then the edge from each vertex down, both row by row.

    Raises
    ------
    TypeError
        If `rows` or `cols` is not an integer.
    ValueError
        If either is negative, or the grid would have more than 20,000,000 vertices.

    Examples
    --------
    >>> import nbising
    >>> nbising.grid(2, 2).tolist()
    [[0, 1], [2, 3], [0, 2], [1, 3]]
    >>> nbising.grid(3, 4, periodic=True).shape
    (24, 2)
    """
    rows = whole_number(rows, "rows", 0, MOST_VERTICES)
    cols = whole_number(cols, "cols", 0, MOST_VERTICES)
    if rows * cols > MOST_VERTICES:
        raise ValueError(f"a {rows} x {cols} grid has more than the limit of {MOST_VERTICES:,} vertices")
    index = np.arange(rows * cols, dtype=np.int64).reshape(rows, cols)
    if periodic:
        across = (index, np.roll(index, -1, axis=1))
        down = (index, np.roll(index, -1, axis=0))
    else:
        across = (index[:, :-1], index[:, 1:])
        down = (index[:-1], index[1:])
    edges = np.empty((across[0].size + down[0].size, 2), np.int64)
    for end in range(2):
        np.concatenate([across[end].ravel(), down[end].ravel()], out=edges[:, end])
    return edges


def grid_layout(n: int, edges: Array, *, periodic: bool = False) -> Array | None:
    """The vertices as a (rows, cols) array if the graph is an open grid, or else None.

    With `periodic`, a torus numbered row by row counts too.
    """
    if n == 0:
        return None
    edges, _ = simplify(n, edges.astype(np.int32))
    layout = _guess_from_corners(n, edges)
    if layout is not None and _has_edges(layout, edges, periodic=False):
        return layout
    if periodic:
        # Numbered row by row, the vertex below vertex 0 is the number of columns.
        for cols in sorted(edges[edges[:, 0] == 0, 1]):
            if n % cols == 0:
                layout = np.arange(n).reshape(-1, cols)
                if _has_edges(layout, edges, periodic=True):
                    return layout
    return None


def _has_edges(layout: Array, edges: Array, *, periodic: bool) -> bool:
    """Whether the grid on this layout has just these simple edges, each given with its smaller end first."""
    rows, cols = layout.shape
    expected = np.sort(layout.ravel()[grid(rows, cols, periodic=periodic)], axis=1)
    to_key = np.array([layout.size, 1])  # one number for each pair of vertices
    return np.array_equal(np.sort(expected @ to_key), np.sort(edges @ to_key))


def _guess_from_corners(n: int, edges: Array) -> Array | None:
    """The only layout that the graph can have if it is an open grid."""
    from scipy.sparse import coo_matrix, csgraph

    degree = np.bincount(edges.ravel(), minlength=n)
    corners = np.flatnonzero(degree == degree.min())
    if len(corners) > _MOST_CORNERS:
        return None
    matrix = coo_matrix((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), (n, n)).tocsr()
    distance = csgraph.shortest_path(matrix, "D", directed=False, unweighted=True, indices=corners)
    if not np.isfinite(distance).all():
        return None
    distance = distance.astype(np.int64)

    # The first corner is the top left. Any other but the farthest can be the top right; a path has no other.
    farthest = distance[0, corners].argmax()
    top_right = next((k for k in range(1, len(corners)) if k != farthest), farthest)
    cols = distance[0, corners[top_right]] + 1
    from_left = distance[0]  # row + column
    from_right = distance[top_right]  # row + (cols - 1 - column)
    column = (from_left - from_right + cols - 1) // 2
    row = from_left - column
    place = row * cols + column
    if n % cols != 0 or not np.array_equal(np.sort(place), np.arange(n)):
        return None
    return np.argsort(place).reshape(-1, cols)
