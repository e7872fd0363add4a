"""The common lattices of the plane, each from a table of its unit cell."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .checks import MOST_VERTICES, whole_number


class Lattice(NamedTuple):
    """A graph with a drawing, from `lattice`.

    Attributes
    ----------
    edges : ndarray of int64, shape (m, 2)
        For `Model`.
    positions : ndarray of shape (n, 2)
        Each vertex's x and y. Every edge has length 1, except those that close a torus.

    Examples
    --------
    >>> import nbising
    >>> edges, positions = nbising.lattice("square", 1, 2)
    >>> edges.tolist(), positions.tolist()
    ([[0, 1]], [[0.0, 0.0], [1.0, 0.0]])
    """

    edges: NDArray[np.int64]
    positions: NDArray[np.float64]


class _Bond(NamedTuple):
    """From a site of one cell to a site of the cell that lies some rows and columns on."""

    tail: int
    head: int
    rows: int = 0
    cols: int = 0


class _Cell(NamedTuple):
    next_column: tuple[float, float]  # the shift to that cell
    next_row: tuple[float, float]
    sites: list[tuple[float, float]]
    bonds: list[_Bond]


_HEIGHT = math.sqrt(3) / 2  # of an equilateral triangle
_CELLS = {
    "square": _Cell(
        next_column=(1, 0), next_row=(0, 1), sites=[(0, 0)], bonds=[_Bond(0, 0, cols=1), _Bond(0, 0, rows=1)]
    ),
    "triangular": _Cell(
        next_column=(1, 0),
        next_row=(0.5, _HEIGHT),
        sites=[(0, 0)],
        bonds=[_Bond(0, 0, cols=1), _Bond(0, 0, rows=1), _Bond(0, 0, rows=1, cols=-1)],
    ),
    "honeycomb": _Cell(
        next_column=(2 * _HEIGHT, 0),
        next_row=(_HEIGHT, 1.5),
        sites=[(0, 0), (_HEIGHT, 0.5)],
        bonds=[_Bond(0, 1), _Bond(1, 0, cols=1), _Bond(1, 0, rows=1)],
    ),
    "kagome": _Cell(
        next_column=(2, 0),
        next_row=(1, 2 * _HEIGHT),
        sites=[(0, 0), (1, 0), (0.5, _HEIGHT)],
        bonds=[
            _Bond(0, 1),
            _Bond(0, 2),
            _Bond(1, 2),
            _Bond(1, 0, cols=1),
            _Bond(2, 0, rows=1),
            _Bond(2, 1, rows=1, cols=-1),
        ],
    ),
}


def lattice(kind: str, rows: int, cols: int, *, periodic: bool = False) -> Lattice:
    """The edges and positions of a square, triangular, honeycomb or kagome lattice.

    Parameters
    ----------
    kind : {"square", "triangular", "honeycomb", "kagome"}
        Their unit cells have 1, 1, 2 and 3 sites, and 2, 3, 3 and 6 bonds.
    rows, cols : int
        The numbers of unit cells. Site s of the cell in row r and column c is ``(r * cols + c) * sites + s``.
    periodic : bool, default False
        Whether the last row and column are joined to the first, which makes a torus. Every cell then has all its
        bonds, so a very short side gives double edges or loops.

    Returns
    -------
    Lattice
        The edges come one bond of the cell at a time, each row by row. The square lattice's are those of `grid`.

    Raises
    ------
    TypeError
        If `rows` or `cols` is not an integer.
    ValueError
        If `kind` is unknown, a side is negative, or there would be more than 20,000,000 vertices.

    Examples
    --------
    >>> import nbising
    >>> edges, positions = nbising.lattice("kagome", 4, 5, periodic=True)
    >>> edges.shape, positions.shape
    ((120, 2), (60, 2))
    """
    if not isinstance(kind, str) or kind not in _CELLS:
        raise ValueError(f"kind is {kind!r}, but must be one of {', '.join(map(repr, _CELLS))}")
    cell = _CELLS[kind]
    sites = len(cell.sites)
    rows = whole_number(rows, "rows", 0, MOST_VERTICES)
    cols = whole_number(cols, "cols", 0, MOST_VERTICES)
    if rows * cols * sites > MOST_VERTICES:
        raise ValueError(f"a {rows} x {cols} {kind} lattice has more than the limit of {MOST_VERTICES:,} vertices")

    row, col = np.indices((rows, cols), np.int64).reshape(2, rows * cols)
    edges = []
    for bond in cell.bonds:
        far_row = row + bond.rows
        far_col = col + bond.cols
        tails = (row * cols + col) * sites + bond.tail
        heads = ((far_row % rows) * cols + far_col % cols) * sites + bond.head
        pairs = np.column_stack([tails, heads])
        if not periodic:
            pairs = pairs[(far_row < rows) & (far_col >= 0) & (far_col < cols)]
        edges.append(pairs)

    origins = np.outer(col, cell.next_column) + np.outer(row, cell.next_row)
    positions = origins[:, None] + np.array(cell.sites, float)
    return Lattice(np.concatenate(edges), positions.reshape(-1, 2))
