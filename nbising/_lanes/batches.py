"""log Z of many warm tasks on one planar piece, which is three times quicker than pivoting each in its own way.

It sums over the even subgraphs, with the weight tanh J on each edge. Those are the walls of the dual graph, and in this
form a state's entries are correlations, which cancel far less than the weights of walls do. They still cancel when
cold, and losses compound without any pivot being small. So every task is also run in float32 with an error added to
every entry, and is believed only if all the pivots of the two runs agree. The error is explicit because float32 alone
often cancels exactly where float64 leaves a residue, and then agrees with a log Z that is out by 1e-6.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._graph.surfaces.rotations import label_faces
from .._interface import Tasks
from .._jit import Array, lean_kernel, step, vectorised
from .._numerics.instructions import get, put
from .._numerics.lanes import WIDTH, rows_of_lanes
from .._numerics.scalars import Sum, Wide, decay, plus, plus_log, widen
from .._pfaffian.analysis.building import Embeddings, build_analyses
from .._threads.workers import Workers
from .pivots import NOISE_ROWS, run_steps
from .program import ZERO, Steps, steps_of

TOGETHER = 2 * WIDTH  # tasks: two vectors of float64, and one of float32
STRONGEST = 6.0  # |J|; float32 then still tells tanh J from 1
STRONGEST_USUAL = 1.6  # the root mean square of J; beyond it, few frustrated tasks would pass the test

_NOISE = 2.0**-20  # of an entry, which is a correlation; 2^33 times float64's rounding
_MOST_GAP = 1e-3  # the norm of the pivots' relative differences. An error near the promise would make it 100
_ERROR_PER_GAP = 2.0**-30  # of log Z
_FACTORS_PER_EXPONENT = 16  # a factor lies between 2^-24 and 4 if it is believed, so this many cannot underflow


class EvenSubgraphs(NamedTuple):
    """A piece, ready for its tasks."""

    steps: Steps
    wire_edges: Array  # (wires) the piece's edge, or -1 for a wire that only splits a vertex of high degree
    n: int


class _Run(NamedTuple):
    rows: Array
    weights: Array  # (wires) lanes
    pivots: Array  # (wires) lanes


class _Runs(NamedTuple):
    fine: tuple[_Run, _Run]  # for each half of the tasks; they share their rows and pivots
    coarse: _Run
    couplings: tuple[Array, Array]  # likewise, (wires) lanes: J, and then 1 + exp(-2|J|)
    noise: Array  # (NOISE_ROWS) lanes of float32, which are all alike
    totals: Array  # (3, WIDTH) for each lane: a product's mantissa, its exponent, and the sum of the squared gaps


def even_subgraphs(n: int, following: Array) -> EvenSubgraphs:
    """The dual's darts are the piece's own. Each leaves the face in the corner after it, and goes on round that."""
    faces, count = label_faces(following)
    spans = np.array([[0, len(following) // 2]])
    dual = build_analyses(Embeddings(np.array([count]), None, spans, faces.reshape(-1, 2), following ^ 1))
    return EvenSubgraphs(steps_of(dual), dual.edge, n)


@functools.cache
def _noise_rows() -> Array:
    noise = rows_of_lanes(NOISE_ROWS, np.float32)
    noise[:] = _NOISE * np.random.default_rng(0).uniform(-1, 1, (NOISE_ROWS, 1))
    return noise


def answer_warm(piece: EvenSubgraphs, tasks: Tasks, chosen: Array, is_done: Array, workers: Workers) -> None:
    """Give log Z to those of the chosen tasks that pass the test, and mark them as done. None may exceed STRONGEST."""

    def run_in(dtype: type) -> _Run:
        rows = rows_of_lanes(piece.steps.rows, dtype)
        rows[ZERO : ZERO + 3] = [[0], [1], [-1]]
        return _Run(rows, rows_of_lanes(wires, dtype), rows_of_lanes(wires, dtype))

    wires = len(piece.wire_edges)
    fine = run_in(np.float64)
    work = _Runs(
        fine=(fine, fine._replace(weights=rows_of_lanes(wires))),
        coarse=run_in(np.float32),
        couplings=(rows_of_lanes(wires), rows_of_lanes(wires)),
        noise=_noise_rows(),
        totals=np.empty((3, WIDTH)),
    )
    _answer(piece, work, tasks, chosen, is_done, workers.control)


@lean_kernel
def _answer(piece: EvenSubgraphs, work: _Runs, tasks: Tasks, chosen: Array, is_done: Array, control: Array) -> None:
    for first in range(0, len(chosen), TOGETHER):
        halves = (chosen[first : first + WIDTH], chosen[first + WIDTH : first + TOGETHER])
        for half in range(2):
            _weigh(piece, work, tasks, halves[half], half)
        run_steps(piece.steps, work.coarse.rows, work.coarse.weights, work.coarse.pivots, None, work.noise, control)
        for half in range(2):
            if len(halves[half]) == 0 or control[0].stop:
                return
            fine = work.fine[half]
            run_steps(piece.steps, fine.rows, fine.weights, fine.pivots, None, None, control)
            _multiply_pivots(work, half)
            for lane in range(len(halves[half])):
                t = halves[half][lane]
                is_done[t] = _keep_if_believed(piece, work, tasks, t, lane)
                control[0].done += piece.n if is_done[t] else 0


@vectorised
def _weigh(piece: EvenSubgraphs, work: _Runs, tasks: Tasks, chosen: Array, half: int) -> None:
    """Fill the weights of the fine run, and half of those of the coarse one."""
    couplings = work.couplings[half]
    weights = work.fine[half].weights
    for lane in range(WIDTH):
        first = tasks.records[chosen[lane]].first_coupling if lane < len(chosen) else 0
        for wire in range(len(piece.wire_edges)):
            edge = get(piece.wire_edges, wire)
            put(couplings, WIDTH * wire + lane, get(tasks.couplings.high, first + edge) if edge >= 0 else np.inf)
    for k in range(couplings.size):
        coupling = get(couplings, k)
        small = decay(2 * coupling)
        put(weights, k, math.copysign((1 - small) / (1 + small), coupling))
        put(couplings, k, 1 + small)
    for wire in range(len(piece.wire_edges)):
        for lane in range(WIDTH):
            weight = np.float32(get(weights, WIDTH * wire + lane))
            put(work.coarse.weights, TOGETHER * wire + WIDTH * half + lane, weight)


@vectorised
def _multiply_pivots(work: _Runs, half: int) -> None:
    """With 1 + exp(-2|J|) for each edge, since cosh J is that times exp|J| / 2."""
    mantissas = work.totals[0]
    exponents = work.totals[1]
    gaps = work.totals[2]
    couplings = work.couplings[half]
    pivots = work.fine[half].pivots
    for lane in range(WIDTH):
        mantissas[lane] = 1.0
        exponents[lane] = 0.0
        gaps[lane] = 0.0
    for wire in range(len(couplings)):
        for lane in range(WIDTH):
            pivot = get(pivots, WIDTH * wire + lane)
            coarse = get(work.coarse.pivots, TOGETHER * wire + WIDTH * half + lane)
            gap = coarse / pivot - 1
            put(gaps, lane, get(gaps, lane) + gap * gap)
            put(mantissas, lane, get(mantissas, lane) * pivot * get(couplings, WIDTH * wire + lane))
        if wire % _FACTORS_PER_EXPONENT == 0:
            for lane in range(WIDTH):
                wide = widen(mantissas[lane], exponents[lane])
                mantissas[lane] = wide.mantissa
                exponents[lane] = wide.exponent


@step
def _keep_if_believed(piece: EvenSubgraphs, work: _Runs, tasks: Tasks, t: int, lane: int) -> bool:
    """Z = 2^(n - 1) Π cosh J Π pivots, with vertex 0 pinned."""
    task = tasks.records[t]
    mantissa = work.totals[0, lane]
    gap = math.sqrt(work.totals[2, lane])
    if not (mantissa > 0 and gap <= min(_MOST_GAP, task.allowance / _ERROR_PER_GAP)):
        return False
    total = Sum(0.0, 0.0)
    for e in range(task.first_coupling, task.end_coupling):
        total = plus(total, abs(get(tasks.couplings.high, e)))
    twos = piece.n - 1 - (task.end_coupling - task.first_coupling)
    total = plus_log(total, Wide(mantissa, work.totals[1, lane] + twos))
    tasks.log_weights.high[t] = total.high
    tasks.log_weights.low[t] = total.low
    return True
