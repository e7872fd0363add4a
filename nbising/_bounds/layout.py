"""A model as the bounds see it: one simple graph, whose fields are edges to an apex. Its sums and its forests."""

from __future__ import annotations

import numpy as np

from .._graph.contraction import simplify
from .._graph.csr import find_leader, identity
from .._jit import Array, kernel, lean_kernel
from .._numerics.scalars import Sum, plus


def sum_by_key(keys: Array, terms: Array, count: int) -> Array:
    """The sum of the terms with each key from 0 to count - 1.

    `numpy.bincount` loses a rounding for each term, which over a million terms can put a bound below log Z.
    """
    high = np.zeros(count)
    low = np.zeros(count)
    _accumulate(keys.astype(np.int64, copy=False), terms, high, low)
    return high + low


@lean_kernel
def _accumulate(keys: Array, terms: Array, high: Array, low: Array) -> None:
    for k in range(len(keys)):
        key = keys[k]
        total = plus(Sum(high[key], low[key]), terms[k])
        high[key] = total.high
        low[key] = total.low


class ApexGraph:
    """The numbering of that graph's edges: the simple edges, and then one for each vertex if any has a field.

    A spanning graph is a mask of `size` entries in this order.
    """

    def __init__(self, n: int, edges: Array, has_fields: bool) -> None:
        self.n = n
        self.has_fields = has_fields
        # For each edge of the model, `edge_map` has the simple edge that it joins, or -1 for a loop.
        self.edges, self.edge_map = simplify(n, edges.astype(np.int32))
        self.is_loop = self.edge_map < 0
        self.size = len(self.edges)
        if has_fields:
            self.size += n

    def weights(self, couplings: Array, fields: Array) -> tuple[Array, float]:
        """The coupling on each edge of the layout, and the constant that the loops add to log Z."""
        loop_key = len(self.edges)
        sums = sum_by_key(np.where(self.is_loop, loop_key, self.edge_map), couplings, loop_key + 1)
        return self.joined(sums[:loop_key], fields), float(sums[loop_key])

    def marginals(self, correlations: Array) -> tuple[Array, Array]:
        """The model's correlations and magnetizations, from the correlations on the layout's edges."""
        on_edges, on_fields = self.split(correlations)
        on_model_edges = np.ones(len(self.edge_map))  # on a loop, x_v x_v = 1
        on_model_edges[~self.is_loop] = on_edges[self.edge_map[~self.is_loop]]
        if self.has_fields:
            return on_model_edges, on_fields
        return on_model_edges, np.zeros(self.n)

    def split(self, values: Array) -> tuple[Array, Array]:
        """The values on the simple edges, and those on the fields, of which there may be none."""
        return values[: len(self.edges)], values[len(self.edges) :]

    def joined(self, on_edges: Array, on_vertices: Array) -> Array:
        """The inverse of `split`. Without fields, the values on the vertices are left out."""
        if self.has_fields:
            return np.concatenate([on_edges, on_vertices])
        return on_edges

    def edge_numbers(self, pairs: Array) -> Array:
        """The simple edge between each of these pairs of vertices, or -1 if there is none."""
        place_values = np.array([self.n, 1], np.int64)
        wanted = np.sort(pairs, axis=1) @ place_values
        # A last key above all others keeps every search within the array.
        keys = np.append(self.edges @ place_values, self.n**2)
        order = np.argsort(keys)
        found = order[np.searchsorted(keys, wanted, sorter=order)]
        return np.where(keys[found] == wanted, found, -1)

    def star(self) -> Array:
        """The mask of the fields alone: the paper's graph of independent spins."""
        return np.arange(self.size) >= len(self.edges)


def heaviest_forest(n: int, edges: Array, weights: Array) -> Array:
    """The mask of a spanning forest of the largest weight. Of equal edges, the first is preferred."""
    return _first_forest(n, edges, np.argsort(-weights, kind="stable"))


@kernel
def _first_forest(n: int, edges: Array, order: Array) -> Array:
    """The mask of the edges that close no cycle when taken in this order."""
    leader = identity(n)
    taken = np.zeros(len(edges), np.bool_)
    for e in order:
        u = find_leader(leader, edges[e, 0])
        v = find_leader(leader, edges[e, 1])
        if u != v:
            taken[e] = True
            leader[u] = v
    return taken
