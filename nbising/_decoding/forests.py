"""Sums modulo 2 along spanning forests. Dart d runs along edge d >> 1, from its end d & 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import NONE, adjacency, breadth_first
from .._jit import Array, lean_kernel


class Branches(NamedTuple):
    """The edges of a spanning forest, each after the one that leads to it."""

    edges: Array  # their numbers in the graph
    parents: Array
    children: Array


def spanning_forest(n: int, ends: Array) -> Branches:
    """Breadth first, with vertex 0 as a root."""
    ends = np.ascontiguousarray(ends, np.int32)
    forest = breadth_first(adjacency(n, ends), 0, ends.size)
    children = forest.order[forest.arrival[forest.order] != NONE]
    darts = forest.arrival[children]
    return Branches(darts >> 1, ends.ravel()[darts], children)


@lean_kernel
def explain(forest: Branches, charges: Array, patterns: Array) -> None:
    """For each row, set the forest's edges so that an odd number meet at just the charged vertices.

    The roots are exempt. Each is left with the parity of all charges in its tree, and the other vertices with none.
    """
    for row in range(len(charges)):
        for k in range(len(forest.edges) - 1, -1, -1):
            charge = charges[row, forest.children[k]]
            patterns[row, forest.edges[k]] = charge
            charges[row, forest.parents[k]] ^= charge
            charges[row, forest.children[k]] = 0


def potentials(forest: Branches, n: int, steps: Array) -> Array:
    """For each row of bytes on the edges, their exclusive or along the path from the root to each vertex."""
    sums = np.zeros((len(steps), n), np.uint8)
    _add_along(forest, np.ascontiguousarray(steps, np.uint8), sums)
    return sums


@lean_kernel
def _add_along(forest: Branches, steps: Array, sums: Array) -> None:
    for row in range(len(steps)):
        for k in range(len(forest.edges)):
            sums[row, forest.children[k]] = sums[row, forest.parents[k]] ^ steps[row, forest.edges[k]]
