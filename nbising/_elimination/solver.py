"""Elimination as a piece solver."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._interface import PieceGraphs, PieceSolver, Question, Settings, Tasks
from .._jit import Array, lean_kernel
from .._numerics.scalars import Sums
from .._threads.workers import Workers
from . import passes
from .buckets import Buckets, build_buckets
from .tables import Tables, allocate_tables, table_needs

_ENTRY_COST = 3.0  # nanoseconds for each entry of a table
_BUCKET_COST = 60.0
_SURELY_NARROW = 12  # vertices whose tables always fit in memory
_MOST_ENTRIES_HELD = 2**27  # beyond this, going backwards computes stretches again rather than hold more


class Eliminator(NamedTuple):
    """All that the kernels below need besides their tasks."""

    buckets: Buckets
    numbers: Array  # (pieces of the model) a piece's number in `buckets`
    tables: Tables


class EliminationSolver(PieceSolver):
    """Takes those of some pieces for which it finds an order within their caps on the width.

    `pieces` lists them, with their `widths` and the `costs` in nanoseconds of one log Z.
    """

    honours = frozenset({"source", "wants_odd"})

    def __init__(self, graphs: PieceGraphs, pieces: Array, caps: Array, *, thorough: bool = True) -> None:
        self.pieces, self._buckets = _order_pieces(graphs, pieces, caps, thorough)
        self._numbers = np.full(len(graphs.sizes), -1)
        self._numbers[self.pieces] = np.arange(len(self.pieces))
        schedules = self._buckets.schedules
        self.widths = schedules["width"][:-1]
        self.costs = _ENTRY_COST * schedules["entries"][:-1] + _BUCKET_COST * np.diff(schedules["buckets"])
        self.keep_only(np.ones(len(self.pieces), bool))

    @property
    def cost(self) -> float:
        """That of all its pieces. It is infinite if it could take none."""
        return float(self.costs.sum()) if len(self.pieces) else math.inf

    def keep_only(self, is_kept: Array) -> None:
        """Set no memory aside for the others of `pieces`, which went to another solver."""
        self.needs = table_needs(self._buckets.schedules, is_kept)
        self.thread_bytes = 8 * min(self.needs.entries, _MOST_ENTRIES_HELD)

    def buckets_of(self, piece: int) -> tuple[Buckets, int]:
        """All its buckets, and a piece's number among them."""
        return self._buckets, int(self._numbers[piece])

    def eliminator(self, control: Array, *, backwards: bool) -> Eliminator:
        return Eliminator(self._buckets, self._numbers, allocate_tables(self.needs, control, backwards=backwards))

    def _answer(self, question: Question, tasks: Tasks, workers: Workers, settings: Settings) -> None:
        count = len(tasks.records)
        maximise = question is Question.GROUND_STATE

        def solve(worker: Workers) -> None:
            state = self.eliminator(worker.control, backwards=True)
            if question is Question.MOMENTS:
                solve_moments(state, tasks, count)
            elif len(tasks.keys):
                solve_spins(state, tasks, count, maximise)
            else:
                solve_log_weights(state, tasks, count, maximise)

        workers.run(solve, self.costs[self._numbers[tasks.records["piece"]]].sum() + _BUCKET_COST * len(tasks.spins))


def _order_pieces(graphs: PieceGraphs, pieces: Array, caps: Array, thorough: bool) -> tuple[Array, Buckets]:
    """The pieces for which an order was found, and their buckets."""

    def build(chosen: Array) -> Buckets:
        own = pieces[chosen]
        edges = (graphs.edge_spans(own), graphs.edges)
        triples = (graphs.triple_spans(own), graphs.triples)
        return build_buckets(graphs.sizes[own], caps[chosen], *edges, *triples, thorough)

    fits = np.ones(len(pieces), bool)
    buckets = build(fits)
    widths = buckets.schedules["width"]
    if widths.min() >= 0:
        return pieces, buckets
    # Building stopped at the first piece that is too wide. Try the later ones alone, unless they are too small to be.
    failed = int(widths.argmin())
    fits[failed] = False
    for k in np.flatnonzero(graphs.sizes[pieces] > np.minimum(caps, _SURELY_NARROW)):
        if k > failed:
            fits[k] = build(np.array([k])).schedules["width"][0] >= 0
    return pieces[fits], build(fits)


@lean_kernel
def solve_log_weights(state: Eliminator, tasks: Tasks, count: int, maximise: bool) -> None:
    for t in range(count):
        task = tasks.records[t]
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        p = state.numbers[task.piece]
        value = passes.log_partition(state.buckets, state.tables, p, couplings, task.allowance, maximise)
        tasks.log_weights.high[t] = value.high
        tasks.log_weights.low[t] = value.low


@lean_kernel
def solve_moments(state: Eliminator, tasks: Tasks, count: int) -> None:
    for t in range(count):
        task = tasks.records[t]
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        moments = tasks.moments[task.first_moment : task.end_moment]
        p = state.numbers[task.piece]
        value = passes.moments(state.buckets, state.tables, p, couplings, task.allowance, task.source, moments)
        tasks.log_weights.high[t] = value.high
        tasks.log_weights.low[t] = value.low


@lean_kernel
def solve_spins(state: Eliminator, tasks: Tasks, count: int, maximise: bool) -> None:
    for t in range(count):
        task = tasks.records[t]
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        keys = tasks.keys[task.first_key : task.end_key]
        spins = tasks.spins[task.first_spin : task.end_spin]
        rows_of_spins = spins.reshape((len(keys), len(spins) // len(keys)))
        p = state.numbers[task.piece]
        value = passes.draw(state.buckets, state.tables, p, couplings, task.allowance, keys, rows_of_spins, maximise)
        tasks.log_weights.high[t] = value.high
        tasks.log_weights.low[t] = value.low
