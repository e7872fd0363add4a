"""The graphs of a model's pieces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array


class PieceGraphs(NamedTuple):
    """Connected simple graphs, end to end. Each numbers its own vertices, and its navel is contracted into vertex 0."""

    sizes: Array  # (pieces) vertices
    navel_sizes: Array  # (pieces) vertices that became vertex 0
    edge_starts: Array  # (pieces + 1) into `edges`
    edges: Array  # (edges, 2) int32
    triple_starts: Array  # (pieces + 1) into `triples`
    triples: Array  # (triples, 4) int32: three vertices whose mean product is wanted, and the last two's edge

    @property
    def full_sizes(self) -> Array:
        """The vertices of each piece before its navel was contracted."""
        return self.sizes + self.navel_sizes - 1

    def edge_rows(self, piece: int) -> slice:
        return slice(int(self.edge_starts[piece]), int(self.edge_starts[piece + 1]))

    def edges_of(self, piece: int) -> Array:
        return self.edges[self.edge_rows(piece)]

    def edge_spans(self, pieces: Array) -> Array:
        """For each of these pieces, its first row of `edges` and the row after its last."""
        return np.column_stack([self.edge_starts[pieces], self.edge_starts[pieces + 1]])

    def triple_spans(self, pieces: Array) -> Array:
        return np.column_stack([self.triple_starts[pieces], self.triple_starts[pieces + 1]])


def lone_graph(n: int, edges: Array) -> PieceGraphs:
    """A graph that is not of the tree, as piece 0."""
    return PieceGraphs(
        sizes=np.array([n]),
        navel_sizes=np.array([1]),
        edge_starts=np.array([0, len(edges)]),
        edges=edges,
        triple_starts=np.array([0, 0]),
        triples=np.empty((0, 4), np.int32),
    )
