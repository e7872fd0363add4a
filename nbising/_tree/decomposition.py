"""The decomposition tree, as users see it and as the search finds it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._graph.blocks import LARGEST_NAVEL
from .._graph.checks import MOST_VERTICES, frozen, whole_numbers
from .._graph.csr import Forest, adjacency, breadth_first
from .._graph.splitting import split_graph
from .._jit import Array
from .._threads.once import LazyProperty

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


# Checking a user's decomposition against the paper's definition. `plan` checks rules 3 and 4.


def search_from(tree: Decomposition, root: int) -> Forest:
    children = np.flatnonzero(tree.parents >= 0)
    links = np.column_stack([children, tree.parents[children]]).astype(np.int32)
    return breadth_first(adjacency(len(tree), links), root, 2 * len(tree))


def _fault(reason: str) -> ValueError:
    return ValueError(f"decomposition {reason}")


def check(tree: Decomposition, n: int, edges: Array) -> None:
    """Raise unless this is a tree decomposition of the graph with attachment sets of at most three."""
    _check_tree(tree)
    nodes, vertices = entries(tree)
    is_beyond = vertices >= n
    if is_beyond.any():
        k = is_beyond.argmax()
        raise _fault(f"node {nodes[k]} holds vertex {vertices[k]}, but the graph has only {n} vertices")
    keys = np.sort(nodes * n + vertices)
    is_repeated = keys[1:] == keys[:-1]
    if is_repeated.any():
        node, vertex = divmod(keys[is_repeated.argmax()], n)
        raise _fault(f"node {node} holds vertex {vertex} twice")

    def holds(nodes: Array, vertices: Array) -> Array:
        wanted = nodes.astype(np.int64) * n + vertices
        return keys[np.searchsorted(keys, wanted).clip(max=len(keys) - 1)] == wanted

    # The nodes that hold a vertex form one subtree exactly if just one of them does not share it with its parent.
    in_navel = holds(tree.parents[nodes], vertices)
    tops = np.bincount(vertices[~in_navel], minlength=n)
    if (tops == 0).any():
        raise _fault(f"leaves out vertex {tops.argmin()}: every vertex must lie in some node")
    if (tops > 1).any():
        a, b = nodes[~in_navel & (vertices == tops.argmax())][:2]
        raise _fault(f"breaks rule 1: vertex {tops.argmax()} lies in nodes {a} and {b} but not in all between them")
    navel_sizes = np.bincount(nodes[in_navel], minlength=1)
    if navel_sizes.max() > LARGEST_NAVEL:
        raise _fault(
            f"breaks rule 2: node {navel_sizes.argmax()} shares {navel_sizes.max()} vertices with its "
            f"parent, but an attachment set has at most {LARGEST_NAVEL}"
        )
    # Two subtrees meet exactly if one holds the other's top.
    home = np.empty(n, np.int64)
    home[vertices[~in_navel]] = nodes[~in_navel]
    u, v = edges.T
    is_covered = holds(home[u], v) | holds(home[v], u)
    if not is_covered.all():
        k = is_covered.argmin()
        raise _fault(f"leaves out the edge ({u[k]}, {v[k]}): no node holds both ends")


def _check_tree(tree: Decomposition) -> None:
    roots = np.flatnonzero(tree.parents < 0)
    if len(roots) != 1:
        raise _fault(f"must have one root, with parent -1, but has {len(roots)}: nodes {roots[:5].tolist()}")
    unreached = np.flatnonzero(search_from(tree, int(roots[0])).arrival < 0)
    strays = unreached[unreached != roots[0]]
    if len(strays):
        raise _fault(f"is not a tree: the parents of node {strays[0]} never lead to the root")
