"""The paper's spanning graphs for a grid, and a user's own, as masks over a layout's edges."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._graph.checks import numeric, whole_numbers
from .._graph.lattice import grid, grid_layout
from .._jit import Array
from .problem import Layout


def _edge_numbers(layout: Layout, pairs: Array) -> Array:
    """Where these pairs of vertices stand among the layout's edges, or -1."""
    keys, wanted = (np.append(layout.edges @ np.array([layout.n, 1]), layout.n**2), np.sort(pairs) @ [layout.n, 1])
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order)]
    return np.where(keys[found] == wanted, found, -1)


def _strip(rows: int, cols: int, s: int, family: str) -> tuple[Array, Array]:
    """Which edges, in the order of `grid`, and which fields the graph with a strip at column s keeps."""
    last = s + (1 if family == "psg" else 2)
    across_row, across_col = np.indices((rows, cols - 1))
    down_row, down_col = np.indices((rows - 1, cols))
    cut, dropped = (across_col == s - 1) | (across_col == last), np.zeros(down_row.shape, bool)
    if family == "dsg":  # blocks of 3 x 3, of which one still holds on to both sides
        cut &= (across_row - 3 * (rows // 6) - 1) // 2 != 0
        dropped = (down_col == last) & (down_row % 3 == 2)
    row, col = np.indices((rows, cols))
    fields = (row % (rows - 1) == 0) | (col % (cols - 1) == 0) | ((s - 1 <= col) & (col <= last + 1))
    return ~np.concatenate([cut.ravel(), dropped.ravel()]), fields.ravel()


def grid_family(layout: Layout, family: str) -> list[Array]:
    """PSG or DSG: a strip at every column and at every row, and the star."""
    places = grid_layout(layout.n, layout.edges)
    if places is None:
        raise ValueError(f'family="{family}" needs an open rectangular grid, which this graph is not; use "auto"')
    if not layout.fields or min(places.shape) < 3:  # planar as it stands
        return [np.ones(layout.size, bool)]
    masks = []
    for view in (places, places.T):
        rows, cols = view.shape
        numbers = np.r_[_edge_numbers(layout, view.ravel()[grid(rows, cols)]), len(layout.edges) + view.ravel()]
        masks += [np.concatenate(_strip(rows, cols, s, family))[np.argsort(numbers)] for s in range(cols - 2)]
    return [*masks, layout.star()]


def own_family(layout: Layout, subsets: Iterable[Any]) -> list[Array]:
    """Number m + v stands for the field on v. If no subset names a field, each keeps them all."""
    m = len(layout.edge_map)
    numbers = [_numbers(layout, subset, f"family[{r}]") for r, subset in enumerate(subsets)]
    if not numbers:
        raise ValueError("family must hold at least one subset of the edges")
    masks = np.zeros((len(numbers), len(layout.edges) + layout.n + 1), bool)  # loops land in the last column
    places = np.r_[layout.edge_map, len(layout.edges) + np.arange(layout.n)]
    for mask, own in zip(masks, numbers):
        mask[places[own]] = True
    missing = (masks.sum(0)[layout.edge_map] == 0) & (layout.edge_map >= 0)
    if missing.any():
        raise ValueError(f"family must cover every edge, but no subset holds edge {missing.argmax()}")
    masks = masks[:, : layout.size] | layout.star() * all(own.max(initial=-1) < m for own in numbers)
    return list(masks) if masks.any(0).all() else [*masks, layout.star()]


def _numbers(layout: Layout, subset: Any, name: str) -> Array:
    m = len(layout.edge_map)
    array = numeric(list(subset) if isinstance(subset, set | frozenset) else subset, name)
    if array.dtype == bool and array.shape in ((m,), (m + layout.n,)):
        return np.flatnonzero(array)
    if array.dtype != bool and array.ndim == 1:
        return whole_numbers(array, name, 0, m + layout.n - 1)
    if array.dtype != bool and array.ndim == 2 and array.shape[1] == 2:
        pairs = whole_numbers(array, name, 0, layout.n - 1)
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        found, first = _edge_numbers(layout, pairs), np.zeros(len(layout.edges) + 1, int)
        if (found < 0).any():
            raise ValueError(f"{name} holds {tuple(pairs[found.argmin()].tolist())}, which is not an edge of the model")
        first[layout.edge_map] = np.arange(m)
        return first[found]
    raise ValueError(
        f"{name} must be edge numbers, pairs of vertices, or a mask of length {m} (or {m + layout.n} "
        f"with the fields), but has shape {array.shape}"
    )
