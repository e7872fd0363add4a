"""Checking a user's decomposition against the paper's definition. `plan` checks rules 3 and 4."""

from __future__ import annotations

import numpy as np

from .._graph.csr import Forest, adjacency, breadth_first
from .._jit import Array
from .decomposition import LARGEST_NAVEL, Decomposition, entries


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
