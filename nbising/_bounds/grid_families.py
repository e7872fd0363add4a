"""The paper's spanning graphs for an open grid with fields: planar (PSG) and 10-nice (DSG).

A grid is planar with fields on its boundary only. Each graph cuts the grid on both sides of a narrow strip, which
brings the strip and the columns beside it to the boundary, so that they keep their fields too.
"""

from __future__ import annotations

import numpy as np

from .._graph.lattice import grid, grid_layout
from .._jit import Array
from .layout import ApexGraph

_BLOCK = 3  # DSG's strip is a chain of blocks with this side
_STRIP_WIDTH = {"psg": 2, "dsg": _BLOCK}


def grid_family(layout: ApexGraph, family: str) -> list[Array]:
    """The masks of "psg" or "dsg": a strip at each column and at each row, and the star."""
    places = grid_layout(layout.n, layout.edges)
    if places is None:
        raise ValueError(f'family="{family}" needs an open rectangular grid, which this graph is not; use "auto"')
    has_interior = min(places.shape) > 2
    if not (layout.has_fields and has_interior):
        return [np.ones(layout.size, bool)]  # planar as it stands
    return [*_column_strips(layout, places, family), *_column_strips(layout, places.T, family), layout.star()]


def _column_strips(layout: ApexGraph, places: Array, family: str) -> list[Array]:
    """A mask for each position of the strip. `places` has the vertex in each row and column."""
    rows, cols = places.shape
    vertices = places.ravel()
    edge_numbers = layout.edge_numbers(vertices[grid(rows, cols)])
    field_numbers = len(layout.edges) + vertices
    masks = []
    for first in range(cols - 2):
        last = first + _STRIP_WIDTH[family] - 1
        mask = np.empty(layout.size, bool)
        mask[edge_numbers] = _kept_edges(rows, cols, first, last, family)
        mask[field_numbers] = _kept_fields(rows, cols, first, last)
        masks.append(mask)
    return masks


def _kept_edges(rows: int, cols: int, first: int, last: int, family: str) -> Array:
    """The edges kept, in the order of `grid`, for a strip from column `first` to column `last`."""
    across = np.ones((rows, cols - 1), bool)  # from each vertex to the next column
    down = np.ones((rows - 1, cols), bool)  # from each vertex to the next row
    if first > 0:
        across[:, first - 1] = False
    if last < cols - 1:
        across[:, last] = False
    if family == "dsg":
        # Blocks meet in two vertices, so with the apex every attachment set has three.
        down[_BLOCK - 1 :: _BLOCK, last] = False
        # The middle block holds on to both sides by its lower two rows, which is again such a set.
        middle_block = _BLOCK * (rows // (2 * _BLOCK))
        across[middle_block + 1 : middle_block + _BLOCK] = True
    return np.concatenate([across.ravel(), down.ravel()])


def _kept_fields(rows: int, cols: int, first: int, last: int) -> Array:
    """The fields kept, row by row: on the boundary, on the strip, and on the column to each side of it."""
    row, col = np.indices((rows, cols))
    on_boundary = (row == 0) | (row == rows - 1) | (col == 0) | (col == cols - 1)
    near_strip = (first - 1 <= col) & (col <= last + 1)
    return (on_boundary | near_strip).ravel()
