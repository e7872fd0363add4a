"""Elimination as a piece solver."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._interface.graphs import PieceGraphs
from .._interface.solver import Bids, PieceSolver
from .._interface.tasks import Demands, Tasks
from .._jit import Array, lean_kernel
from .._numerics.scalars import Sums
from .._threads.workers import Workers
from . import passes
from .buckets import WIDEST, Buckets, build_buckets
from .tables import Tables, allocate_tables, table_needs

TINY = 12  # vertices of a piece that is solved whatever `max_width` says
_ENTRY_COST = 3.0  # nanoseconds for each entry of a table
_BUCKET_COST = 60.0
_MOST_ENTRIES_HELD = 2**27  # beyond this, going backwards computes stretches again rather than hold more


class Eliminator(NamedTuple):
    """All that the kernels below need besides their tasks."""

    buckets: Buckets
    numbers: Array  # (pieces of the model) a piece's number in `buckets`
    tables: Tables


class EliminationSolver(PieceSolver):
    """Bids for each piece that has no bid yet, if it finds an order within `max_width`."""

    def __init__(self, graphs: PieceGraphs, bids: Bids, wanted: Array | None = None, thorough: bool = True) -> None:
        pieces = np.flatnonzero(np.isinf(bids.costs)) if wanted is None else wanted
        if not len(pieces):
            return
        is_tiny = graphs.full_sizes <= TINY
        caps = np.where(is_tiny | bids.is_planar, WIDEST, bids.max_width)
        pieces, self._buckets = _order_pieces(graphs, pieces, caps, thorough)
        self._numbers = np.full(len(graphs.sizes), -1)
        self._numbers[pieces] = np.arange(len(pieces))
        schedules = self._buckets.schedules
        self._costs = _ENTRY_COST * schedules["entries"][:-1] + _BUCKET_COST * np.diff(schedules["buckets"])
        kinds = np.where(bids.is_planar[pieces], "planar", np.where(is_tiny[pieces], "small", "narrow"))
        bids.offer(self, pieces, self._costs, kinds)
        bids.widths[pieces] = schedules["width"][:-1]

    def accept(self, pieces: Array) -> None:
        schedules = self._buckets.schedules.copy()
        is_lost = np.ones(len(schedules), bool)
        is_lost[self._numbers[pieces]] = False
        for need in ("room", "entries", "width"):
            schedules[need][is_lost] = 0
        self.needs = table_needs(schedules)
        self.thread_bytes = 8 * min(self.needs.entries, _MOST_ENTRIES_HELD)

    def eliminator(self, control: Array, *, backwards: bool) -> Eliminator:
        return Eliminator(self._buckets, self._numbers, allocate_tables(self.needs, control, backwards=backwards))

    def log_partitions(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        self._run(lambda state: solve_log_weights(state, tasks, len(tasks.records), False), tasks, workers)

    def moments(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        self._run(lambda state: solve_moments(state, tasks, len(tasks.records)), tasks, workers)

    def samples(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        self._run(lambda state: solve_spins(state, tasks, len(tasks.records), False), tasks, workers)

    def ground_states(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        solve = solve_spins if len(tasks.keys) else solve_log_weights
        self._run(lambda state: solve(state, tasks, len(tasks.records), True), tasks, workers)

    def _run(self, solve: Callable[[Eliminator], None], tasks: Tasks, workers: Workers) -> None:
        cost = self._costs[self._numbers[tasks.records["piece"]]].sum() + _BUCKET_COST * len(tasks.spins)
        workers.run(lambda worker: solve(self.eliminator(worker.control, backwards=True)), cost)


def _order_pieces(graphs: PieceGraphs, pieces: Array, caps: Array, thorough: bool) -> tuple[Array, Buckets]:
    """The pieces for which an order was found, and their buckets."""

    def build(chosen: Array) -> Buckets:
        edges = (graphs.edge_spans(chosen), graphs.edges)
        triples = (graphs.triple_spans(chosen), graphs.triples)
        return build_buckets(graphs.sizes[chosen], caps[chosen], *edges, *triples, thorough)

    buckets = build(pieces)
    widths = buckets.schedules["width"]
    if widths.min() >= 0:
        return pieces, buckets
    # Building stopped at the first piece that is too wide. Try the later ones alone, unless they are too small to be.
    failed = int(widths.argmin())
    fits = np.ones(len(pieces), bool)
    fits[failed] = False
    for k in np.flatnonzero(graphs.sizes[pieces] > np.minimum(caps[pieces], TINY)):
        if k > failed:
            fits[k] = build(pieces[k : k + 1]).schedules["width"][0] >= 0
    return pieces[fits], build(pieces[fits])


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
        value = passes.moments(state.buckets, state.tables, p, couplings, task.allowance, moments)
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
        passes.draw(state.buckets, state.tables, p, couplings, task.allowance, keys, rows_of_spins, maximise)
