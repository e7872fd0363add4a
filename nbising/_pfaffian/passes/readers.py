"""Choosing the polygons at which `magnetizations` reads each spin, so that it need not visit the others."""

from __future__ import annotations

from typing import NamedTuple

from ..._graph.csr import filled, group
from ..._jit import Array, helper, inlined
from ..analysis.mesh import Mesh
from ..analysis.polygons import SIDES

TRIPLE_EDGE = 3  # the column of a triple that holds the edge between its last two vertices
NO_READER = -1


class Readers(NamedTuple):
    of_vertices: Array  # (vertices) the polygon that reads it
    of_triples: Array  # (triples) likewise, or NO_READER if the three lie on no polygon
    before: Array  # (polygons + 1) how many earlier polygons read anything
    edge_starts: Array  # the triples on edge e are by_edge[edge_starts[e] : edge_starts[e + 1]]
    by_edge: Array


@inlined
def place_of(row: Array, value: int) -> int:
    """Where a value stands among a polygon's corners or neighbours, or -1."""
    for k in range(SIDES):
        if row[k] == value:
            return k
    return -1


@helper
def choose_readers(mesh: Mesh, triples: Array) -> Readers:
    polygons = len(mesh.ends)
    edge_of_triple = filled(len(triples), 0)
    for t in range(len(triples)):
        edge_of_triple[t] = triples[t, TRIPLE_EDGE]
    edge_starts, by_edge = group(edge_of_triple, len(mesh.edge))
    before = filled(polygons + 1, 0)
    readers = Readers(filled(len(mesh.tree), NO_READER), filled(len(triples), NO_READER), before, edge_starts, by_edge)
    # A greedy cover: first the polygons with four unread corners, then those with three, and so on.
    for least in range(SIDES, 0, -1):
        for polygon in range(polygons):
            unread = 0
            for vertex in mesh.corners[polygon]:
                unread += vertex >= 0 and readers.of_vertices[vertex] == NO_READER
            if unread < least:
                continue
            before[polygon + 1] = 1
            for vertex in mesh.corners[polygon]:
                if vertex >= 0 and readers.of_vertices[vertex] == NO_READER:
                    readers.of_vertices[vertex] = polygon
    for polygon in range(polygons):
        for end in mesh.ends[polygon]:
            if end < 0 or mesh.edge[end >> 1] < 0:
                continue
            edge = mesh.edge[end >> 1]
            for t in by_edge[edge_starts[edge] : edge_starts[edge + 1]]:
                if readers.of_triples[t] == NO_READER and place_of(mesh.corners[polygon], triples[t, 0]) >= 0:
                    readers.of_triples[t] = polygon
                    before[polygon + 1] = 1
    for polygon in range(polygons):
        before[polygon + 1] += before[polygon]
    return readers
