"""The decomposition tree, as users see it and as the search finds it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._graph.checks import MOST_VERTICES, frozen, whole_numbers
from .._graph.splitting import split_graph
from .._jit import Array
from .._threads.lazy import LazyProperty

LARGEST_NAVEL = 3
_LAST_KINDS = ("narrow", "small")  # in a summary, after the kinds of the Pfaffian


class Summary(NamedTuple):
    """What analysis found out about the nodes."""

    kinds: Array  # (nodes) words such as "planar"
    width: int  # the largest among the narrow ones


class Decomposition:
    """A tree of vertex sets, glued along at most three vertices: the paper's c-nice decomposition.

    A `Model` checks it against its graph. Printing one that was found or checked gives a summary of its pieces,
    and `len` counts its nodes.

    Parameters
    ----------
    parts : iterable of array_like
        ``parts[t]`` holds the vertices of node t. If the model has fields, vertex n is the apex.
    parents : array_like
        ``parents[t]`` is the parent of node t, or -1 at the one root.

    Raises
    ------
    TypeError, ValueError
        If these are not whole numbers, or there is not one parent for each part.

    See Also
    --------
    decompose : Finds one.

    Examples
    --------
    >>> import nbising
    >>> tree = nbising.Decomposition([[0, 1, 2], [2, 3]], [-1, 0])
    >>> print(nbising.Model([(0, 1), (1, 2), (2, 0), (2, 3)], 1.0, decomposition=tree).decomposition)
    Decomposition into 2 pieces
      2 small, the largest with 3 vertices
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
        self._fill(np.cumsum([0, *map(len, arrays)]), np.concatenate(arrays), checked, None)

    def _fill(self, starts: Array, vertices: Array, parents: Array, summary: Summary | None) -> None:
        self._starts = starts
        self._vertices = frozen(vertices)
        self._parents = frozen(parents)
        self._summary = summary

    @LazyProperty
    def parts(self) -> tuple[NDArray[np.int64], ...]:
        """The vertices of each node, as read-only arrays."""
        return tuple(self._vertices[first:end] for first, end in itertools.pairwise(self._starts.tolist()))

    @property
    def parents(self) -> NDArray[np.int64]:
        """The parent of each node, or -1 at the root."""
        return self._parents

    def __len__(self) -> int:
        return len(self._parents)

    def __reduce__(self) -> Any:
        return Decomposition, (self.parts, self.parents)

    def __repr__(self) -> str:
        sizes = np.diff(self._starts)
        title = "Decomposition into 1 piece" if len(self) == 1 else f"Decomposition into {len(self):,} pieces"
        if self._summary is None:
            return f"{title}, the largest with {sizes.max():,} vertices"
        lines = [title]
        kinds = set(self._summary.kinds.tolist())
        for kind in sorted(kinds, key=lambda kind: (kind in _LAST_KINDS, kind)):
            own = sizes[self._summary.kinds == kind]
            line = f"  {len(own):,} {kind}, the largest with {own.max():,} vertices"
            if kind == "narrow":
                line += f"; width {self._summary.width}"
            lines.append(line)
        return "\n".join(lines)


def _vertices(part: Any, t: int) -> Array:
    if isinstance(part, set | frozenset):
        part = sorted(part)
    vertices = whole_numbers(part, f"parts[{t}]", 0, MOST_VERTICES)
    if vertices.ndim != 1:
        raise ValueError(f"parts[{t}] must be a flat array of vertices, but has shape {vertices.shape}")
    return vertices


def _unchecked(starts: Array, vertices: Array, parents: Array, summary: Summary | None = None) -> Decomposition:
    tree = object.__new__(Decomposition)
    tree._fill(starts, vertices, parents, summary)
    return tree


def with_summary(tree: Decomposition, summary: Summary) -> Decomposition:
    return _unchecked(tree._starts, tree._vertices, tree._parents, summary)


def entries(tree: Decomposition) -> tuple[Array, Array]:
    """Every (node, vertex) pair, as two arrays sorted by node."""
    return np.repeat(np.arange(len(tree), dtype=np.int64), np.diff(tree._starts)), tree._vertices


def undivided(n: int) -> Decomposition:
    return _unchecked(np.array([0, n]), np.arange(n), np.array([-1]))


def find(n: int, edges: Array) -> Decomposition:
    """Split a simple graph and join the parts into a tree."""
    home, navels = split_graph(n, edges)
    in_navel = navels >= 0
    # Each component has one part without a navel. They all hang from the first, by an empty attachment set.
    roots = np.flatnonzero(~in_navel[:, 0])
    parents = np.full(len(navels), roots[0])
    # A navel is a clique, so it lies wholly in the part where the first of its vertices to be cut off is at home.
    for k in range(LARGEST_NAVEL):
        host = home[navels[:, k]]
        is_held = ~in_navel | (home[navels] == host[:, None])
        for host_navel_vertex in navels[host].T:
            is_held |= navels == host_navel_vertex[:, None]
        parents = np.where(in_navel[:, k] & is_held.all(1), host, parents)
    parents[roots[0]] = -1
    nodes = np.concatenate([np.nonzero(in_navel)[0], home])
    vertices = np.concatenate([navels[in_navel], np.arange(n)])
    starts = np.concatenate([[0], np.bincount(nodes).cumsum()])
    return _unchecked(starts, vertices[np.argsort(nodes, kind="stable")], parents)
