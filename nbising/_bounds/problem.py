"""A model as the bounds see it: one simple graph whose fields are edges to an apex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._jit import Array
from .._model.jobs import Job
from .._model.reduction import Graph


class Effort(NamedTuple):
    iterations: int
    tolerance: float  # per spin


class Estimate(NamedTuple):
    log_partition: float
    pairs: Array  # for each edge of the layout
    converged: bool


class Layout:
    """The model's simple edges, followed by one edge for every vertex if any has a field."""

    def __init__(self, n: int, edges: Array, has_fields: bool) -> None:
        self.n, self.fields = n, n * has_fields
        self.edges, self.edge_map = simplify(n, edges.astype(np.int32))
        self.size = len(self.edges) + self.fields

    def weights(self, couplings: Array, fields: Array) -> tuple[Array, float]:
        """The coupling on each edge, and the constant from loops."""
        sums = np.bincount(self.edge_map + 1, couplings, len(self.edges) + 1)
        return np.concatenate([sums[1:], fields[: self.fields]]), float(sums[0])

    def split(self, values: Array) -> tuple[Array, Array]:
        """The values on the model's edges and those on the fields."""
        return values[: len(self.edges)], values[len(self.edges) :]

    def star(self) -> Array:
        """The mask of the paper's graph of independent spins."""
        return np.arange(self.size) >= len(self.edges)


class Spanning:
    """One analysed spanning graph. Raises `IntractableError` if it is too wide."""

    def __init__(self, layout: Layout, mask: Array, max_width: int) -> None:
        edges, fields = layout.split(mask)
        self.members = np.flatnonzero(mask)
        self.graph = Graph(layout.n, layout.edges[edges].astype(np.int64), max_width, None)
        self.fielded = np.flatnonzero(fields)
        self.plan = self.graph.reduction(self.fielded).plan

    def job(self, couplings: Array, draft: bool) -> Job:
        """The task of finding log Z and the correlations of the members, given their couplings."""
        m, nothing = len(self.graph.edges), np.empty(0, np.int64)
        model = couplings[None, :m], couplings[None, m:], np.ones(1)
        return Job("pairs", self.graph, self.fielded, nothing, nothing, *model, nothing[None], draft)
