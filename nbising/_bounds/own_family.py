"""A user's own spanning graphs, checked and turned into masks over the layout's edges.

The user numbers the model's m edges from 0, and the field on vertex v as m + v.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._graph.checks import numeric, whole_numbers
from .._jit import Array
from .layout import ApexGraph


def own_family(layout: ApexGraph, subsets: Iterable[Any]) -> list[Array]:
    """A mask for each subset. If none names a field, each keeps them all; fields left over get the star."""
    numbered = [_numbers(layout, subset, f"family[{r}]") for r, subset in enumerate(subsets)]
    if not numbered:
        raise ValueError("family must hold at least one subset of the edges")
    masks = [_mask(layout, numbers) for numbers in numbered]
    m = len(layout.edge_map)
    names_a_field = any((numbers >= m).any() for numbers in numbered)
    if not names_a_field:
        masks = [mask | layout.star() for mask in masks]

    edges_held, fields_held = layout.split(np.any(masks, axis=0))
    missing = np.isin(layout.edge_map, np.flatnonzero(~edges_held))
    if missing.any():
        raise ValueError(f"family must cover every edge, but no subset holds edge {missing.argmax()}")
    if not fields_held.all():
        masks.append(layout.star())
    return masks


def _mask(layout: ApexGraph, numbers: Array) -> Array:
    """An edge brings those parallel to it along. Loops are constants, and belong to no spanning graph."""
    m = len(layout.edge_map)
    edges = numbers[numbers < m]
    edges = edges[~layout.is_loop[edges]]
    on_edges = np.zeros(len(layout.edges), bool)
    on_edges[layout.edge_map[edges]] = True
    on_vertices = np.zeros(layout.n, bool)
    on_vertices[numbers[numbers >= m] - m] = True
    return layout.joined(on_edges, on_vertices)


def _numbers(layout: ApexGraph, subset: Any, name: str) -> Array:
    """The user's numbers of a subset that is given as a mask, as numbers or as pairs of vertices."""
    m = len(layout.edge_map)
    if isinstance(subset, set | frozenset):
        subset = list(subset)
    array = numeric(subset, name)
    if array.dtype == bool:
        if array.shape in ((m,), (m + layout.n,)):
            return np.flatnonzero(array)
    elif array.ndim == 1:
        return whole_numbers(array, name, 0, m + layout.n - 1)
    elif array.ndim == 2 and array.shape[1] == 2:
        return _numbers_of_pairs(layout, whole_numbers(array, name, 0, layout.n - 1), name)
    raise ValueError(
        f"{name} must be edge numbers, pairs of vertices, or a mask of length {m} (or {m + layout.n} "
        f"with the fields), but has shape {array.shape}"
    )


def _numbers_of_pairs(layout: ApexGraph, pairs: Array, name: str) -> Array:
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    simple_edges = layout.edge_numbers(pairs)
    if (simple_edges < 0).any():
        stray = tuple(pairs[simple_edges.argmin()].tolist())
        raise ValueError(f"{name} holds {stray}, which is not an edge of the model")
    return np.flatnonzero(np.isin(layout.edge_map, simple_edges))
