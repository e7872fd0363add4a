"""The embedded pieces that a solver has won, with what is worked out about them on first use."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._elimination.solver import EliminationSolver
from .._interface.graphs import PieceGraphs
from .._interface.solver import Bids
from .._jit import Array
from .._threads.once import Once
from .._threads.workers import abandonable
from .analysis.building import Embeddings, build_meshes
from .analysis.mesh import Mesh
from .costs import pass_cost
from .states.pool import WorkspacePool
from .states.workspace import Needs, NumberFormat

RIVAL_WIDTH = 24  # the widest elimination that may stand in for the Pfaffian
_ANALYSIS_COST = 3000.0  # nanoseconds for each vertex


class Rival(NamedTuple):
    """Elimination for one piece. It never cancels, so its cost does not grow in the cold."""

    solver: EliminationSolver
    cost: float  # infinite if the piece is too wide


class SurfacePieces:
    """Mesh k belongs to the model's piece `pieces[k]`."""

    def __init__(
        self, graphs: PieceGraphs, pieces: Array, embeddings: Embeddings, genera: Array, max_width: int = 0
    ) -> None:
        """Elimination may stand in up to `max_width`, if that is wider than usual."""
        self._max_width = max_width
        self.graphs = graphs
        self.pieces = pieces
        self.embeddings = embeddings
        self.genera = genera
        self.sizes = graphs.sizes[pieces]
        self.strings = 2 * genera + (0 if embeddings.copies is None else embeddings.copies)
        self.mesh_numbers = np.full(len(graphs.sizes), -1)
        self.mesh_numbers[pieces] = np.arange(len(pieces))
        self.pool = WorkspacePool()
        self._once = Once()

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

    def rival(self, mesh: int, *, thorough: bool) -> Rival:
        """`thorough` is for a longer search for an order."""
        width = max(RIVAL_WIDTH, self._max_width)

        def analyse() -> Rival:
            bids = Bids(1, width)
            solver = EliminationSolver(self._alone(mesh), bids, thorough=thorough)
            if math.isfinite(bids.costs[0]):
                solver.accept(np.zeros(1, int))
            return Rival(solver, float(bids.costs[0]))

        return self._once(("rival", mesh, thorough, width), analyse)

    def _alone(self, mesh: int) -> PieceGraphs:
        """One piece, as piece 0."""
        one = slice(self.pieces[mesh], self.pieces[mesh] + 1)
        both_ends = slice(one.start, one.stop + 1)
        graphs = self.graphs
        return graphs._replace(
            sizes=graphs.sizes[one],
            navel_sizes=graphs.navel_sizes[one],
            edge_starts=graphs.edge_starts[both_ends],
            triple_starts=graphs.triple_starts[both_ends],
        )

    def describe(self, mesh: int) -> str:
        if self.genera[mesh]:
            return f"a piece of {self.sizes[mesh]} spins on a surface of genus {self.genera[mesh]}"
        return f"a planar piece of {self.sizes[mesh]} spins"
