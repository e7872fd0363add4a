"""Pieces that lie on surfaces: what a pass over each costs, and what is worked out about them on first use."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._graph.surfaces import SurfaceEmbedding
from .._interface import PieceGraphs
from .._jit import Array
from .._threads.once import Once
from .._threads.workers import abandonable
from .analysis.building import Embeddings, build_analyses
from .analysis.regions import Analysis
from .states.workspace import Needs, NumberFormat

FLOAT64 = NumberFormat(limbs=1, digits=0)
_BOOKKEEPING = 300.0  # nanoseconds for each vertex
_UPDATES = 2.0  # and for each vertex and root of a vertex
_LIMB_FACTORS = {1: 1.0, 2: 5.0, 3: 14.0, 4: 30.0}
_GRADED_FACTOR = 3.0
_WIDE_FACTOR = 15.0
_CUT_OPEN = 3.0  # the disc of a surface costs this many planar passes
_TWIST = 0.5  # and each twist this many, between what it adds to log Z and to marginals

_ANALYSIS_COST = 3000.0  # nanoseconds for each vertex


def pass_cost(sizes: Array, strings: Array, number_format: NumberFormat = FLOAT64) -> Array:
    """The nanoseconds of one pass over pieces with this many vertices and strings."""
    planar = sizes * (_BOOKKEEPING + _UPDATES * np.sqrt(sizes))
    twists = np.where(strings > 0, np.maximum(_CUT_OPEN, _TWIST * 2.0**strings), 1.0)
    if number_format.is_graded:
        return planar * twists * (_WIDE_FACTOR if number_format.is_wide else _GRADED_FACTOR)
    if number_format.digits:
        return planar * twists * (8 * number_format.digits + number_format.digits**2 / 10)
    return planar * twists * _LIMB_FACTORS[number_format.limbs]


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
        self._once = Once()

    def rotations(self, number: int) -> Array:
        """The next dart round each dart's tail."""
        first, end = self.embeddings.spans[number].tolist()
        return self.embeddings.following[2 * first : 2 * end]

    @property
    def analyses(self) -> Analysis:
        """Dissected on first use, since `decompose` and matching never need it."""

        def build() -> Analysis:
            return abandonable(lambda: build_analyses(self.embeddings), _ANALYSIS_COST * self.sizes.sum())

        return self._once("analyses", build)

    def costs(self, number_format: NumberFormat) -> Array:
        return self._once(number_format, lambda: pass_cost(self.sizes, self.strings, number_format))

    def needs(self, measure: Callable[..., Needs], chosen: Array, *extras: int) -> Needs:
        """What a function of `passes.needs` gives for these analyses. With a single analysis, that is worth keeping."""
        distinct = chosen[:1] if len(self.pieces) == 1 else np.unique(chosen)
        if len(distinct) > 1:
            return measure(self.analyses, distinct, *extras)
        return self._once((measure, int(distinct[0]), extras), lambda: measure(self.analyses, distinct, *extras))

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
