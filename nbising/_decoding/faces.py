"""An embedding of one block in the plane or the torus, with as few cosets as can be found.

The boundary need not be drawn as one vertex: paths between its copies are cycles too, and become generators. Any
drawing gives right answers, so the choice among them only decides the cost.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._graph.surfaces import embed_on_surface
from .._graph.surfaces.minors import embed_in_plane
from .._graph.surfaces.rotations import label_faces
from .._jit import Array
from .classes import as_numbers, basis_of
from .forests import potentials, spanning_forest
from .shots import first_equal

BOUNDARY = 0  # its number as a vertex
MOST_GENERATORS = 12  # each doubles the cost
_TORUS_STRINGS = 3  # two for a handle, and too few for a second; each copy of the boundary takes one more
_SMALL = 100  # edges up to which a torus may have several embeddings, as the 4 x 4 grid has
_SHUFFLES = 12  # tried on such a graph


class BlockGraph(NamedTuple):
    """A 2-connected graph of errors, in its own numbers. Vertex 0 is the boundary, even if no error reaches it."""

    n: int
    ends: Array  # (errors, 2) the smaller first
    masks: Array  # (errors, bytes) the observables that each flips, as bits
    detectors: Array  # (n - 1) the model's numbers for the vertices from 1

    @property
    def cycles(self) -> int:
        """The dimension of the cycle space."""
        return len(self.ends) - len(np.unique(self.ends)) + 1


class Faces(NamedTuple):
    sides: Array  # (errors, 2) the faces beside each
    is_marked: Array  # (faces)
    generators: int  # how many it takes to reach every coset


class _Drawing(NamedTuple):
    """A connected graph, which becomes the block when its copies of the boundary are made one."""

    n: int
    ends: Array  # the errors, and then any edges that only steer the embedding


def find_faces(graph: BlockGraph) -> Faces | None:
    """The best embedding found, which may still need too many generators. None if there is none."""
    fewest = _logical_rank(graph)
    best = None
    nonplanar = []
    for drawing in _drawings(graph):
        simple, edge_map = simplify(drawing.n, drawing.ends.astype(np.int32))
        following = embed_in_plane(drawing.n, simple)
        if following is None:
            nonplanar.append(drawing)
            continue
        best = _better(best, _faces(graph, following, edge_map))
        if best.generators == fewest:
            return best
    if best is not None and best.generators <= MOST_GENERATORS:
        return best
    for faces in _on_surfaces(graph, nonplanar):
        best = _better(best, faces)
        if best.generators == fewest:
            break
    return best


def _better(best: Faces | None, faces: Faces) -> Faces:
    if best is None or faces.generators < best.generators:
        return faces
    return best


def _net_masks(graph: BlockGraph, is_in_forest: Array) -> Array:
    """The observables of each error, together with those of the paths from its ends to their roots in a forest.

    Round any cycle the paths cancel, and on the forest's own errors nothing is left.
    """
    forest = spanning_forest(graph.n, graph.ends[is_in_forest])
    along_paths = potentials(forest, graph.n, graph.masks[is_in_forest].T).T
    return graph.masks ^ along_paths[graph.ends[:, 0]] ^ along_paths[graph.ends[:, 1]]


def _logical_rank(graph: BlockGraph) -> int:
    """The number of independent ways in which cycles flip observables. No embedding has fewer generators."""
    masks = _net_masks(graph, np.ones(len(graph.ends), bool))
    return len(basis_of(as_numbers(masks[np.unique(first_equal(masks))])))


def _drawings(graph: BlockGraph) -> list[_Drawing]:
    at_boundary = graph.ends[:, 0] == BOUNDARY
    if not at_boundary.any():
        # The search for a surface may split vertex 0, so that must not be a detector. As a leaf it changes nothing.
        return [_Drawing(graph.n, np.vstack([graph.ends, [BOUNDARY, 1]]))]
    whole = _Drawing(graph.n, graph.ends)
    # Two errors reach the same stretch of boundary if the cycle through both flips no observable.
    _, stretches = np.unique(first_equal(_net_masks(graph, ~at_boundary)[at_boundary]), return_inverse=True)
    count = stretches.max() + 1
    if count == 1:
        return [whole]

    # Joined to a hub, the stretches keep apart, and only the faces between them are marked.
    ends = graph.ends.copy()
    ends[at_boundary, 0] = graph.n + stretches
    spokes = np.column_stack([np.full(count, BOUNDARY), graph.n + np.arange(count)])
    with_hub = _Drawing(graph.n + count, np.vstack([ends, spokes]))

    # Without one they may lie in different faces, as on a ring. The longest is vertex 0, which can be split further.
    places = (stretches - np.bincount(stretches).argmax()) % count
    ends[at_boundary, 0] = np.where(places == 0, BOUNDARY, graph.n - 1 + places)
    return [with_hub, whole, _Drawing(graph.n + count - 1, ends)]


def _on_surfaces(graph: BlockGraph, drawings: list[_Drawing]) -> Iterator[Faces]:
    """Embeddings in the torus, or in the plane with more copies of the boundary."""
    rng = np.random.default_rng(0)
    allowances = [_TORUS_STRINGS]
    if (graph.ends == BOUNDARY).any():
        allowances.append(MOST_GENERATORS)
    for drawing in drawings:
        simple, edge_map = simplify(drawing.n, drawing.ends.astype(np.int32))
        orders = [np.arange(len(simple))]
        if len(simple) <= _SMALL:
            orders += [rng.permutation(len(simple)) for _ in range(_SHUFFLES)]
        for order in orders:
            for most_strings in allowances:
                embedding = embed_on_surface(drawing.n, simple[order], most_strings)
                if embedding is not None and embedding.genus <= 1:
                    yield _faces(graph, embedding.following, np.argsort(order)[edge_map])
                    break


def _faces(graph: BlockGraph, following: Array, edge_map: Array) -> Faces:
    """From the rotation system of a simple graph, and the edge of it on which each error lies."""
    face_of_dart, count = label_faces(following)
    edges = edge_map[: len(graph.ends)]
    sides = face_of_dart.reshape(-1, 2)[edges]
    # Errors on the same edge lie side by side, with a new face between each and the next.
    order = np.argsort(edges, kind="stable")
    repeats = np.flatnonzero(np.diff(edges[order]) == 0)
    between = count + np.arange(len(repeats))
    sides[order[repeats], 1] = between
    sides[order[repeats + 1], 0] = between
    count += len(repeats)

    flips = np.zeros((count, graph.masks.shape[1]), np.uint8)
    observed = np.flatnonzero(graph.masks.any(1))
    np.bitwise_xor.at(flips, sides[observed], graph.masks[observed, None])
    is_marked = np.count_nonzero(flips, axis=1) > 0
    # The cycles round the faces add up to nothing and are otherwise independent, so one face at least is held.
    free_faces = count - max(int(is_marked.sum()), 1)
    return Faces(sides, is_marked, graph.cycles - free_faces)
