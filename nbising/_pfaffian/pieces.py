"""Pieces that lie on surfaces, with what is worked out about them on first use."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._graph.surfaces import SurfaceEmbedding
from .._interface import PieceGraphs
from .._jit import Array
from .._threads.once import Once
from .._threads.workers import abandonable
from .analysis.building import Embeddings, build_meshes
from .analysis.mesh import Mesh
from .costs import pass_cost
from .states.pool import WorkspacePool
from .states.workspace import Needs, NumberFormat

_ANALYSIS_COST = 3000.0  # nanoseconds for each vertex


class EmbeddedPieces:
    """Number k here is the model's piece `pieces[k]`, and `numbers` leads back."""

    def __init__(self, graphs: PieceGraphs, pieces: Array, embeddings: Embeddings, genera: Array) -> None:
        self.graphs = graphs
        self.pieces = pieces
        self.numbers = np.full(len(graphs.sizes), -1)
        self.numbers[pieces] = np.arange(len(pieces))
        self.embeddings = embeddings
        self.genera = genera
        self.sizes = graphs.sizes[pieces]
        self.strings = 2 * genera + (0 if embeddings.copies is None else embeddings.copies)
        self.most_strings = int(self.strings.max()) or None  # as the kernels take it
        self.most_triples = int(np.diff(graphs.triple_starts)[pieces].max())
        self.pool = WorkspacePool()
        self._once = Once()

    def rotations(self, number: int) -> Array:
        """The next dart round each dart's tail."""
        first, end = self.embeddings.spans[number].tolist()
        return self.embeddings.following[2 * first : 2 * end]

    @property
    def meshes(self) -> Mesh:
        """Dissected on first use, since `decompose` and matching never need it."""

        def build() -> Mesh:
            return abandonable(lambda: build_meshes(self.embeddings), _ANALYSIS_COST * self.sizes.sum())

        return self._once("meshes", build)

    @property
    def widest(self) -> int:
        return self._once("widest", lambda: int(self.meshes.shapes["widest"].max()))

    def costs(self, number_format: NumberFormat) -> Array:
        return self._once(number_format, lambda: pass_cost(self.sizes, self.strings, number_format))

    def needs(self, measure: Callable[..., Needs], chosen: Array, *extras: int) -> Needs:
        """What a function of `passes.needs` gives for these meshes. With a single mesh, that is worth keeping."""
        distinct = chosen[:1] if len(self.pieces) == 1 else np.unique(chosen)
        if len(distinct) > 1:
            return measure(self.meshes, distinct, *extras)
        return self._once((measure, int(distinct[0]), extras), lambda: measure(self.meshes, distinct, *extras))

    def describe(self, number: int) -> str:
        if self.genera[number]:
            return f"a piece of {self.sizes[number]} spins on a surface of genus {self.genera[number]}"
        return f"a planar piece of {self.sizes[number]} spins"


def in_the_plane(graphs: PieceGraphs, pieces: Array, following: Array) -> EmbeddedPieces:
    """`following` has the rotation systems of these pieces, at the places of their edges."""
    embeddings = Embeddings(graphs.sizes[pieces], None, graphs.edge_spans(pieces), graphs.edges, following)
    return EmbeddedPieces(graphs, pieces, embeddings, np.zeros(len(pieces), int))


def on_surfaces(graphs: PieceGraphs, surfaces: dict[int, SurfaceEmbedding]) -> EmbeddedPieces:
    found = list(surfaces.values())
    starts = np.cumsum([0, *(len(each.edges) for each in found)])
    embeddings = Embeddings(
        sizes=np.array([each.n for each in found]),
        copies=np.array([each.copies for each in found]),
        spans=np.column_stack([starts[:-1], starts[1:]]),
        edges=np.concatenate([each.edges for each in found]),
        following=np.concatenate([each.following for each in found]),
    )
    return EmbeddedPieces(graphs, np.array(list(surfaces)), embeddings, np.array([each.genus for each in found]))
