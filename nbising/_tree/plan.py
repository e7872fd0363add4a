"""Analysis: everything that depends on the graph alone, done once."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._elimination.buckets import WIDEST, Buckets, build_buckets
from .._elimination.tables import table_needs
from .._errors import IntractableError
from .._graph.csr import adjacency, breadth_first
from .._graph.embedding import embed
from .._graph.splitting import MOBIUS_LADDER
from .._jit import Array, kernel
from .._planar import layout
from .._planar.dissection import LONG_CUT
from .._planar.floats import BLAS_FROM
from .._planar.regions import Mesh, build_meshes
from .._planar.solver import pass_cost
from .._threads.once import Once
from .._threads.workers import abandonable
from . import decomposition as trees
from .decomposition import NARROW, PLANAR, SMALL, Decomposition
from .pieces import ELIMINATION, LARGE_PFAFFIAN, PFAFFIAN, build_pieces

TINY = 12  # vertices of a piece that is solved whatever `max_width` says
PFAFFIAN_FROM = 65  # vertices from which a planar piece is quicker by Pfaffian
LARGE_FROM = 6000  # vertices from which one is worth threads
_ALTERNATIVE_WIDTH = 24


class PlanarNeeds(NamedTuple):
    room: layout.Room | None  # for the planar pieces that the compiled passes solve themselves
    uses_blas: bool


NO_PLANAR_NEEDS = PlanarNeeds(None, False)


class Plan:
    """The pieces of a simple zero-field graph with at least one vertex, each ready for its solver.

    The spin `apex`, unless it is -1, is pinned to +1. A `tree` must have passed `rules.check`.
    """

    def __init__(self, n: int, edges: Array, apex: int, max_width: int, tree: Decomposition | None = None) -> None:
        self.n, self.apex, self._once = n, apex, Once()
        supplied = tree is not None
        # Most graphs are planar as they stand, and then need no search and only one embedding.
        hopeful = not supplied and (n <= MOBIUS_LADDER or _may_be_planar(n, edges))
        tree = trees.undivided(n) if hopeful else tree or trees.find(n, edges)
        kinds = self._cut(tree, edges, supplied)
        if hopeful and n > MOBIUS_LADDER and kinds[0] != PLANAR:
            tree = trees.find(n, edges)
            kinds = self._cut(tree, edges, False)
        pieces = self.pieces.pieces[:-1]
        by_pfaffian = (kinds == PLANAR) & (self._sizes >= PFAFFIAN_FROM)
        pieces["method"] = np.where(
            by_pfaffian, np.where(self._sizes >= LARGE_FROM, LARGE_PFAFFIAN, PFAFFIAN), ELIMINATION
        )
        pieces["index"] = np.where(by_pfaffian, by_pfaffian.cumsum(), (~by_pfaffian).cumsum()) - 1
        self.by_pfaffian, eliminated = np.flatnonzero(by_pfaffian), np.flatnonzero(~by_pfaffian)
        self.buckets, width, costs = None, 0, pass_cost(self._sizes)
        if len(eliminated):
            narrow = kinds[eliminated] == NARROW
            self.buckets = self._order(eliminated, np.where(narrow, max_width, WIDEST))
            schedules = self.buckets.schedules[:-1]
            if schedules["width"].min() < 0:
                raise self._refusal(eliminated[schedules["width"].argmin()], max_width, supplied)
            width, costs[eliminated] = (schedules["width"][narrow].max(initial=0), _elimination_cost(self.buckets))
        self.table_room = self.buckets and table_needs(self.buckets.schedules)
        self.cost = float(costs @ pieces["conditions"])  # roughly the nanoseconds of one log Z
        self.steps = int(self._sizes @ pieces["conditions"])  # what it adds to a control
        self.largest = [int(np.diff(self.pieces.pieces[rows]).max()) for rows in ("vertices", "edges", "triples")]
        self.has_large_piece = bool((pieces["method"] == LARGE_PFAFFIAN).any())
        node_kinds = np.full(len(tree), SMALL)
        node_kinds[pieces["node"]] = kinds
        self.decomposition = trees.described(tree, node_kinds, int(width))

    def _cut(self, tree: Decomposition, edges: Array, supplied: bool) -> Array:
        """Build the pieces and embed those that are planar. Returns each one's kind."""
        self.pieces, self.slot_of = build_pieces(tree, self.n, edges, self.apex, supplied)
        pieces = self.pieces.pieces
        self._sizes = np.diff(pieces["vertices"]).astype(np.int64)
        with_navel = self._sizes + pieces["conditions"][:-1] // 2
        tested, planar = np.flatnonzero(with_navel > MOBIUS_LADDER), np.zeros(len(with_navel), bool)
        self.following = np.empty(self.pieces.edges.size, np.int32)
        if len(tested):
            planar[tested] = _embed_all(
                self._sizes[tested], self.spans("edges", tested), self.pieces.edges, self.following
            )
        return np.where(planar, PLANAR, np.where(with_navel <= TINY, SMALL, NARROW))

    def spans(self, rows: str, chosen: Array) -> Array:
        starts = self.pieces.pieces[rows]
        return np.column_stack([starts[chosen], starts[chosen + 1]]).astype(np.int64)

    def rows(self, rows: str, p: int) -> slice:
        return slice(*self.pieces.pieces[rows][p : p + 2].tolist())

    def _order(self, chosen: Array, caps: Array, thorough: bool = True) -> Buckets:
        edges, triples = (
            (self.spans("edges", chosen), self.pieces.edges),
            (self.spans("triples", chosen), self.pieces.triples),
        )
        return build_buckets(self._sizes[chosen], caps, *edges, *triples, thorough)

    @property
    def meshes(self) -> Mesh:
        """Dissected on first use, since ground states and `decompose` never need it."""

        def build() -> Mesh:
            sizes, spans = self._sizes[self.by_pfaffian], self.spans("edges", self.by_pfaffian)
            arguments = sizes, spans, self.pieces.edges, self.following, LONG_CUT
            return abandonable(lambda: build_meshes(*arguments), 3000.0 * sizes.sum())

        return self._once("meshes", build)

    @property
    def planar_needs(self) -> PlanarNeeds:
        def measure() -> PlanarNeeds:
            light, shapes = (
                np.flatnonzero(self.pieces.pieces["method"][self.by_pfaffian] == PFAFFIAN),
                self.meshes.shapes,
            )
            return PlanarNeeds(
                layout.room_for(shapes, light) if len(light) else None, shapes["widest"].max() >= BLAS_FROM
            )

        return self._once("needs", measure) if len(self.by_pfaffian) else NO_PLANAR_NEEDS

    def alternative(self, p: int, thorough: bool) -> tuple[Buckets, float]:
        """Elimination for a planar piece, and its cost, which is infinite if the piece is wide."""
        buckets = self._once(
            (p, thorough), lambda: self._order(np.array([p]), np.array([_ALTERNATIVE_WIDTH]), thorough)
        )
        return buckets, float(_elimination_cost(buckets)[0]) if buckets.schedules["width"][0] >= 0 else math.inf

    def _refusal(self, p: int, max_width: int, supplied: bool) -> IntractableError:
        edges, piece = self.pieces.edges[self.rows("edges", p)], self.pieces.pieces[p]
        size = self._sizes[p] + piece["conditions"] // 2
        width = _sweep_width(int(self._sizes[p]), edges[edges[:, 0] > 0])
        where = (
            f"decomposition breaks rules 3 and 4: node {piece['node']}, of {size:,} vertices, "
            "is not planar with its attachment edges"
            if supplied
            else f"the graph has a piece of {size:,} vertices that is not planar and has no separator of three"
        )
        return IntractableError(
            f"{where}, and no elimination order was found that fits max_width={max_width} (a plain sweep has width "
            f"{width:,}); nbising.upper_bound(model) bounds log Z instead"
        )


def _elimination_cost(buckets: Buckets) -> Array:
    return 3.0 * buckets.schedules["entries"][:-1] + 60.0 * np.diff(buckets.schedules["buckets"])


def _may_be_planar(n: int, edges: Array) -> bool:
    """Whether the graph is connected and sparse enough."""
    return n - 1 <= len(edges) <= 3 * n - 6 and (breadth_first(adjacency(n, edges), 0, n).arrival < 0).sum() == 1


def _sweep_width(n: int, edges: Array) -> int:
    """The largest frontier of a breadth-first order from a far vertex."""
    graph = adjacency(n, edges)
    rank = np.argsort(breadth_first(graph, int(breadth_first(graph, 1, n).order[-1]), n).order)
    reached = np.arange(n)
    np.minimum.at(reached, rank[edges].max(1), rank[edges].min(1))
    return int((np.bincount(reached, minlength=n) - 1).cumsum().max())


@kernel
def _embed_all(sizes: Array, spans: Array, edges: Array, following: Array) -> Array:
    planar = np.empty(len(sizes), np.bool_)
    for p in range(len(sizes)):
        planar[p] = embed(sizes[p], edges[spans[p, 0] : spans[p, 1]], following[2 * spans[p, 0] : 2 * spans[p, 1]])
    return planar
