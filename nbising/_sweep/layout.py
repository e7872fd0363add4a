"""Coordinates for a graph that comes as bare edges. Poor ones cost time or convergence, but never a false error."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._graph.surfaces.rotations import label_faces
from .._jit import Array

_LANDMARKS = 16
_ANGLES = np.linspace(0, np.pi, 24, endpoint=False)
_SMALL = 12  # vertices of a component that any order sweeps exactly


class Drawing(NamedTuple):
    points: Array  # (n, 2) turned so that a cut across the first axis is short
    components: Array  # (n) numbered from 0; each has coordinates of its own


def _matrix(n: int, edges: Array) -> Any:
    from scipy.sparse import csr_matrix

    upper = csr_matrix((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(n, n))
    return upper + upper.T


def by_distances(n: int, edges: Array) -> Drawing:
    """For any graph. It suits lattices, but folds a mesh whose rim has long edges."""
    from scipy.sparse import csgraph

    graph = _matrix(n, edges)
    _, components = csgraph.connected_components(graph, directed=False)
    points = np.column_stack([np.arange(n), np.arange(n)]).astype(float)

    order = np.argsort(components, kind="stable")
    graph = graph[order][:, order]
    ends = np.bincount(components).cumsum()
    sizes = np.diff(ends, prepend=0)
    for end, size in zip(ends[sizes > _SMALL], sizes[sizes > _SMALL]):
        own = slice(end - size, end)
        points[order[own]] = _draw_component(graph[own, own])
    return Drawing(points, components)


def by_springs(edges: Array, following: Array, components: Array) -> Drawing:
    """For a planar graph (Tutte): each component's longest face lies on a circle, and every other spin at the mean of
    its neighbours. A straight line then cuts the graph in just two."""
    from scipy.sparse import diags
    from scipy.sparse.linalg import splu

    tails = edges.ravel()
    faces, _ = label_faces(following)
    lengths = np.bincount(faces)[faces]
    darts = np.lexsort((-lengths, components[tails]))
    points = np.zeros((len(components), 2))
    is_inner = np.isin(np.arange(len(components)), tails)
    for dart in darts[np.unique(components[tails[darts]], return_index=True)[1]].tolist():
        rim = []
        for _ in range(lengths[dart]):
            rim.append(tails[dart])
            dart = following[dart] ^ 1
        rim = list(dict.fromkeys(rim))
        angles = np.linspace(0, 2 * np.pi, len(rim), endpoint=False)
        points[rim] = np.column_stack([np.cos(angles), np.sin(angles)])
        is_inner[rim] = False

    if is_inner.any():
        graph = _matrix(len(components), edges)[is_inner]
        laplacian = diags(np.diff(graph.indptr).astype(float)) - graph[:, is_inner]
        points[is_inner] = splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(graph @ points)
    return Drawing(_turned(points, edges), components)


def _turned(points: Array, edges: Array) -> Array:
    turns = [np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) for angle in _ANGLES]
    return min((points @ turn for turn in turns), key=lambda each: _cut_cost(each, edges))


def _draw_component(graph: Any) -> Array:
    edges = np.column_stack(graph.nonzero())
    edges = edges[edges[:, 0] < edges[:, 1]]
    turned = _turned(_scaled_distances(graph), edges)

    # On a square lattice the distances from the corners give the rows and columns exactly, where scaling bends them.
    x, y = (turned / (np.ptp(turned, axis=0) + 1)).T
    low_low, low_high, high_low, high_high = (
        _distances(graph, int(values.argmax())) for values in (-x - y, y - x, x - y, x + y)
    )
    straight = np.column_stack([low_low + low_high - high_low - high_high, low_low + high_low - low_high - high_high])
    return min(straight, turned, key=lambda each: _cut_cost(each, edges) + _cut_cost(each[:, ::-1], edges))


def _distances(graph: Any, vertex: int) -> Array:
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, indices=vertex)


def _scaled_distances(graph: Any) -> Array:
    """Classical scaling of the distances to a few far-apart vertices (Brandes and Pich's pivot MDS)."""
    nearest = _distances(graph, 0)
    rows = []
    for _ in range(_LANDMARKS):
        rows.append(_distances(graph, int(nearest.argmax())))
        nearest = rows[0] if len(rows) == 1 else np.minimum(nearest, rows[-1])
    squares = np.array(rows) ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(centred @ centred.T)
    # An eigenvalue is the fourth power of an axis's length, and a projection grows as the square.
    return centred.T @ vectors[:, :-3:-1] / (abs(values[:-3:-1]) + 1) ** 0.25


def _cut_cost(points: Array, edges: Array) -> float:
    """The sum over all places of a sweep along the first axis of the squared number of edges that it cuts."""
    x, y = points.T
    rank = np.empty(len(x), np.int64)
    rank[np.lexsort((y, x))] = np.arange(len(x))
    tails, heads = rank[edges].T
    opened = np.bincount(np.minimum(tails, heads), minlength=len(x))
    closed = np.bincount(np.maximum(tails, heads), minlength=len(x))
    return float(np.square((opened - closed).cumsum().astype(float)).sum())
