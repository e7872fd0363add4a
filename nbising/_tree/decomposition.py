"""The decomposition tree, as users see it and as the search finds it."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._graph.checks import MOST_VERTICES, frozen, whole_numbers
from .._graph.splitting import split_graph
from .._jit import Array

KINDS = ("small", "planar", "narrow")
SMALL, PLANAR, NARROW = range(3)


class Decomposition:
    """A tree of vertex sets, glued along at most three vertices: the paper's c-nice decomposition.

    `parts[t]` holds the vertices of node t, and `parents[t]` is its parent, or -1 at the one root.
    A `Model` checks it against its graph. Printing one that was found or checked gives a summary.
    """

    def __init__(self, parts: Iterable[ArrayLike], parents: ArrayLike) -> None:
        if not isinstance(parts, Iterable):
            raise TypeError(f"parts must be a sequence of vertex arrays, not {type(parts).__name__}")
        arrays = [_vertices(part, t) for t, part in enumerate(parts)]
        checked = whole_numbers(parents, "parents", -1, len(arrays) - 1)
        if checked.shape != (len(arrays),) or not arrays:
            raise ValueError(
                f"parents must have one entry for each of at least one part, but there are "
                f"{len(arrays)} parts and parents has shape {checked.shape}"
            )
        self._fill(np.cumsum([0, *map(len, arrays)]), np.concatenate(arrays), checked)

    def _fill(
        self, starts: Array, vertices: Array, parents: Array, kinds: Array | None = None, width: int = 0
    ) -> Decomposition:
        self._starts, self._vertices, self._parents = starts, frozen(vertices), frozen(parents)
        self._kinds, self._width = kinds, width
        return self

    @functools.cached_property
    def parts(self) -> tuple[Array, ...]:
        return tuple(self._vertices[a:b] for a, b in itertools.pairwise(self._starts.tolist()))

    @property
    def parents(self) -> Array:
        return self._parents

    def __len__(self) -> int:
        return len(self._parents)

    def __reduce__(self) -> Any:
        return Decomposition, (self.parts, self.parents)

    def __repr__(self) -> str:
        sizes = np.diff(self._starts)
        title = f"Decomposition into {len(self):,} piece{'s' * (len(self) != 1)}"
        if self._kinds is None:
            return f"{title}, the largest with {sizes.max():,} vertices"
        lines = [title]
        for kind in (PLANAR, NARROW, SMALL):
            if len(own := sizes[self._kinds == kind]):
                width = f"; width {self._width}" * (kind == NARROW)
                lines.append(f"  {len(own):,} {KINDS[kind]}, the largest with {own.max():,} vertices{width}")
        return "\n".join(lines)


def _vertices(part: Any, t: int) -> Array:
    vertices = whole_numbers(
        sorted(part) if isinstance(part, set | frozenset) else part, f"parts[{t}]", 0, MOST_VERTICES
    )
    if vertices.ndim != 1:
        raise ValueError(f"parts[{t}] must be a flat array of vertices, but has shape {vertices.shape}")
    return vertices


def _from_arrays(*arrays: Any) -> Decomposition:
    return object.__new__(Decomposition)._fill(*arrays)


def described(tree: Decomposition, kinds: Array, width: int) -> Decomposition:
    return _from_arrays(tree._starts, tree._vertices, tree._parents, kinds, width)


def entries(tree: Decomposition) -> tuple[Array, Array]:
    """Every (node, vertex) pair, as two arrays sorted by node."""
    return np.repeat(np.arange(len(tree)), np.diff(tree._starts)), tree._vertices


def undivided(n: int) -> Decomposition:
    return _from_arrays(np.array([0, n]), np.arange(n), np.array([-1]))


def find(n: int, edges: Array) -> Decomposition:
    """Split a simple graph and join the parts into a tree."""
    home, navels = split_graph(n, edges)
    # A navel lies wholly in the part where one of its vertices is at home.
    roots = np.flatnonzero(navels[:, 0] < 0)
    parents = np.full(len(navels), roots[0])
    for k in range(3):
        host = home[navels[:, k]]
        held = (navels < 0) | (home[navels] == host[:, None])
        for other in navels[host].T:
            held |= navels == other[:, None]
        parents = np.where((navels[:, k] >= 0) & held.all(1), host, parents)
    parents[roots[0]] = -1
    nodes, vertices = np.r_[np.nonzero(navels >= 0)[0], home], np.r_[navels[navels >= 0], np.arange(n)]
    starts = np.r_[0, np.bincount(nodes).cumsum()]
    return _from_arrays(starts, vertices[np.argsort(nodes, kind="stable")], parents)
