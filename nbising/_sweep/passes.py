"""One sweep for log Z, and the way back through its states for marginals and samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._graph.csr import NONE
from .._jit import Array, inlined, lean_kernel, step
from .._numerics.instructions import put
from .._numerics.scalars import uniform
from .._threads.workers import Workers
from .gates import NEW, Program, shift_tail
from .matrices import Matrix, add_product, clear, copy, from_entry, inner_product, multiply, normalise, transposed
from .states import (
    NEW_BLOCKS,
    OLD_BLOCKS,
    SPARE,
    Arena,
    Effort,
    ProductState,
    Span,
    after_scratch,
    allocate,
    apply_gate,
    cell_numbers,
    contract,
    first_state,
    site_matrix,
    square,
    square_size,
)
from .weights import Weights, spin_at, weigh_gate

_HISTORY_BYTES = 2**26  # of old sites that may be kept even where checkpoints would take less
_VECTOR_BYTES = 2**27  # for the samples that are drawn together
# No spin's value is ever drawn with a smaller chance, so that every configuration can be, and the weights are unbiased.
_LEAST_CHANCE = 2.0**-40

_KNOWN = np.dtype([("left", np.int64), ("right", np.int64)])


class Sweep(NamedTuple):
    log_z: float  # minus infinity if the state vanished
    is_cut: bool  # whether the bond was ever too small


def gate_cost(effort: Effort) -> float:
    """Roughly its nanoseconds."""
    return 1000.0 + (20.0 * effort.bond**2 + 2.0 * effort.bond**3) * effort.limbs**3


def sweep_cost(program: Program, effort: Effort) -> float:
    return len(program.gates) * gate_cost(effort)


def bytes_needed(program: Program, effort: Effort) -> int:
    """At most, for the way back, which takes more than a sweep."""
    stretch = _stretch(program, effort.bond)
    cells = 2 * stretch + (len(program.gates) // stretch + 4) * (program.widest + 2)
    return 8 * effort.limbs * square_size(effort.bond) * after_scratch(2 * cells)


def sweep(program: Program, weights: Weights, effort: Effort, workers: Workers) -> Sweep:
    arena = allocate(effort, 2 * (program.widest + 2), workers.control)
    state = first_state(arena, program, program.widest + 2)
    _apply_gates(arena, state, program, weights, 0, len(program.gates))
    workers.check()
    tally = state.tally[0]
    value = cell_numbers(arena, state)[0][state.sites[0], 0]  # of the dummy, which is all that is left
    log_z = -math.inf
    if value > 0:
        log_z = float(tally["log_scale"] + (tally["log_scale_low"] + math.log(value)))
    return Sweep(log_z, bool(tally["is_cut"]))


@lean_kernel
def _apply_gates(arena: Arena, state: ProductState, program: Program, weights: Weights, first: int, end: int) -> None:
    for g in range(first, end):
        if arena.control[0].stop:
            return
        apply_gate(arena, state, program, weights, g, False, False)


class _History(NamedTuple):
    """The forward state after a stretch of gates, with all that it takes to undo them."""

    state: ProductState
    first: int
    end: int
    old_cells: Array  # (gates in the stretch, 2) that each took
    old_scales: Array  # (gates in the stretch) the state's log scale before each


def _stretch(program: Program, bond: int) -> int:
    """Gates between checkpoints. Each keeps two sites, and a checkpoint the frontier, so their totals are equal."""
    balanced = math.isqrt(len(program.gates) * program.widest // 2) + 1
    return min(max(balanced, _HISTORY_BYTES // (32 * square_size(bond))), len(program.gates))


def _history_cells(program: Program, bond: int) -> int:
    return program.widest + 2 * _stretch(program, bond)


def _histories(arena: Arena, program: Program, weights: Weights, workers: Workers) -> Iterator[_History]:
    """The stretches from the last to the first. They use the first squares after the scratch."""
    stretch = _stretch(program, arena.bond)
    state = first_state(arena, program, _history_cells(program, arena.bond))
    limbs = cell_numbers(arena, state)
    checkpoints = []
    for first in range(0, len(program.gates), stretch):
        if first:
            _apply_gates(arena, state, program, weights, first - stretch, first)
            workers.check()
        sites = state.sites[: state.tally["width"][0]]
        checkpoints.append((first, state.tally.copy(), state.cells[sites], [limb[sites] for limb in limbs]))

    while checkpoints:
        first, tally, cells, values = checkpoints.pop()
        width = len(cells)
        state.sites[:width] = np.arange(width)
        state.cells[:width] = cells
        for limb, own in zip(limbs, values):
            limb[:width] = own
        state.free[:] = np.arange(len(state.free))[::-1]
        state.tally[:] = tally
        state.tally["free"] = len(state.free) - width
        history = _History(
            state, first, min(first + stretch, len(program.gates)), np.empty((stretch, 2), np.int32), np.empty(stretch)
        )
        _record(arena, history, program, weights)
        workers.check()
        yield history
        workers.check()


@lean_kernel
def _record(arena: Arena, history: _History, program: Program, weights: Weights) -> None:
    for g in range(history.first, history.end):
        if arena.control[0].stop:
            return
        gate = program.gates[g]
        for k in range(gate.before):
            history.old_cells[g - history.first, k] = history.state.sites[gate.first + k]
        history.old_scales[g - history.first] = history.state.tally[0].log_scale
        apply_gate(arena, history.state, program, weights, g, False, True)


@step
def _undo(history: _History, program: Program, g: int, known: Array) -> None:
    """Take the state back to before a gate. Products of the sites on either side stay known up to that gate."""
    gate = program.gates[g]
    state = history.state
    tally = state.tally[0]
    known[0].left = min(known[0].left, gate.first)
    known[0].right = min(known[0].right, tally.width - gate.first - gate.after)
    shift_tail(state.sites, gate.first + gate.after, tally.width, gate.before - gate.after)
    tally.width += gate.before - gate.after
    for k in range(gate.before):
        state.sites[gate.first + k] = history.old_cells[g - history.first, k]


# Marginals. The forward state before a gate sums over all earlier spins, and the backward state after it over all later
# ones. Their overlap, with the gate between them, weighs each value of the gate's sites.


class _Overlaps(NamedTuple):
    """Those of the first k sites of both states, and of the last k. The forward state has the rows."""

    backward: ProductState
    lefts: int  # the square for k = 0
    rights: int
    known: Array  # (1) _KNOWN: the largest k of each that is up to date
    left_scales: Array  # for each k, the log of the factor that was taken out
    right_scales: Array
    totals: Array  # (gates) an answer: log Z from the overlap at each gate that has a mean, and otherwise untouched
    correlations: Array  # (m) likewise
    magnetizations: Array  # (n + 1) likewise


class Means(NamedTuple):
    """They are NaN if a state has vanished."""

    correlations: Array
    magnetizations: Array
    drift: float  # how far from log Z the total weight was, at any gate that gave a mean


def marginals(program: Program, weights: Weights, effort: Effort, log_z: float, workers: Workers) -> Means:
    return workers.run(lambda worker: _marginals(program, weights, effort, log_z, worker), sweep_cost(program, effort))


def _marginals(program: Program, weights: Weights, effort: Effort, log_z: float, workers: Workers) -> Means:
    sites = program.widest + 2
    backward = 2 * _history_cells(program, effort.bond)
    lefts = backward + 2 * sites
    arena = allocate(effort, lefts + 2 * sites, workers.control)
    overlaps = _Overlaps(
        backward=first_state(arena, program, sites, backward),
        lefts=after_scratch(lefts),
        rights=after_scratch(lefts + sites),
        known=np.zeros(1, _KNOWN),
        left_scales=np.zeros(sites),
        right_scales=np.zeros(sites),
        totals=np.full(len(program.gates), log_z),
        correlations=np.empty(len(weights.couplings)),
        magnetizations=np.empty(len(weights.beliefs)),
    )
    for history in _histories(arena, program, weights, workers):
        _measure_stretch(arena, history, program, weights, overlaps)
    drift = np.abs(overlaps.totals - log_z).max() if np.isfinite(overlaps.totals).all() else math.inf
    return Means(overlaps.correlations.clip(-1, 1), overlaps.magnetizations[:-1].clip(-1, 1), float(drift))


@lean_kernel
def _measure_stretch(arena: Arena, history: _History, program: Program, weights: Weights, overlaps: _Overlaps) -> None:
    _set_to_one(arena, square(arena, overlaps.lefts))
    _set_to_one(arena, square(arena, overlaps.rights))
    for g in range(history.end - 1, history.first - 1, -1):
        if arena.control[0].stop:
            return
        gate = program.gates[g]
        _undo(history, program, g, overlaps.known)
        has_edges = program.ports[g, NEW].dart != NONE or program.ports[g, NEW + 1].dart != NONE
        if gate.is_summed or has_edges:
            behind = history.state.tally[0].width - gate.first - gate.before
            _extend_overlaps(arena, history.state, overlaps, gate.first, behind)
            scale = weigh_gate(program, g, weights, arena.table).high
            scale += history.old_scales[g - history.first] + overlaps.backward.tally[0].log_scale
            scale += overlaps.left_scales[gate.first] + overlaps.right_scales[behind]
            total = _weigh_values(arena, history.state, overlaps, program, g, behind)
            overlaps.totals[g] = scale + np.log(total)
            _read_means(arena.table, program, g, overlaps)
        apply_gate(arena, overlaps.backward, program, weights, g, True, False)


@inlined
def _set_to_one(arena: Arena, matrix: Matrix) -> None:
    clear(arena.numbers, matrix, 1, 1)
    put(arena.numbers[0], matrix.at, 1.0)


@step
def _extend_overlaps(arena: Arena, forward: ProductState, overlaps: _Overlaps, left: int, right: int) -> None:
    """Bring those of the first `left` sites and of the last `right` up to date."""
    numbers = arena.numbers
    backward = overlaps.backward
    known = overlaps.known[0]
    half = square(arena, SPARE)
    while known.left < left:
        upper = forward.sites[known.left]
        lower = backward.sites[known.left]
        f = forward.cells[upper]
        b = backward.cells[lower]
        old = square(arena, overlaps.lefts + known.left)
        new = square(arena, overlaps.lefts + known.left + 1)
        clear(numbers, new, f.columns, b.columns)
        for value in range(2):  # new = Σ F' old B
            multiply(numbers, half, old, site_matrix(arena, backward, lower, value), f.rows, b.rows, b.columns)
            turned = transposed(site_matrix(arena, forward, upper, value))
            add_product(numbers, new, turned, half, f.columns, f.rows, b.columns)
        factor = normalise(numbers, new, f.columns, b.columns)
        overlaps.left_scales[known.left + 1] = overlaps.left_scales[known.left] - np.log(factor)
        known.left += 1

    while known.right < right:
        upper = forward.sites[forward.tally[0].width - 1 - known.right]
        lower = backward.sites[backward.tally[0].width - 1 - known.right]
        f = forward.cells[upper]
        b = backward.cells[lower]
        old = square(arena, overlaps.rights + known.right)
        new = square(arena, overlaps.rights + known.right + 1)
        clear(numbers, new, f.rows, b.rows)
        for value in range(2):  # new = Σ F old B'
            multiply(numbers, half, site_matrix(arena, forward, upper, value), old, f.rows, f.columns, b.columns)
            turned = square(arena, SPARE + 1)
            copy(numbers, turned, transposed(site_matrix(arena, backward, lower, value)), b.columns, b.rows, 1.0)
            add_product(numbers, new, half, turned, f.rows, b.columns, b.rows)
        factor = normalise(numbers, new, f.rows, b.rows)
        overlaps.right_scales[known.right + 1] = overlaps.right_scales[known.right] - np.log(factor)
        known.right += 1


@step
def _weigh_values(
    arena: Arena, forward: ProductState, overlaps: _Overlaps, program: Program, g: int, behind: int
) -> float:
    """Multiply each entry of the gate's table by the overlap of all else. Returns their sum."""
    numbers = arena.numbers
    gate = program.gates[g]
    f: Span = contract(arena, forward, gate.first, gate.before, OLD_BLOCKS)
    b: Span = contract(arena, overlaps.backward, gate.first, gate.after, NEW_BLOCKS)
    left = transposed(square(arena, overlaps.lefts + gate.first))
    right = square(arena, overlaps.rights + behind)
    half = square(arena, SPARE)
    whole = square(arena, SPARE + 1)
    total = 0.0
    for old in range(1 << gate.before):
        multiply(numbers, half, left, square(arena, OLD_BLOCKS + old), b.rows, f.rows, f.columns)
        multiply(numbers, whole, half, right, b.rows, f.columns, b.columns)
        for new in range(1 << gate.after):
            if arena.table[old, new]:
                arena.table[old, new] *= inner_product(
                    numbers, whole, square(arena, NEW_BLOCKS + new), b.rows, b.columns
                )
                total += arena.table[old, new]
    return total


@step
def _read_means(table: Array, program: Program, g: int, overlaps: _Overlaps) -> None:
    gate = program.gates[g]
    if gate.is_summed:
        overlaps.magnetizations[program.ports[g, gate.carrier].spin] = _mean(table, gate.carrier, NONE)
    for port in range(NEW, NEW + gate.after):
        dart = program.ports[g, port].dart
        if dart != NONE:
            overlaps.correlations[dart >> 1] = _mean(table, gate.carrier, port)


@step
def _mean(table: Array, port: int, other: int) -> float:
    total = 0.0
    signed = 0.0
    for old in range(len(table)):
        for new in range(len(table)):
            total += table[old, new]
            signed += table[old, new] * spin_at(port, old, new) * (1.0 if other == NONE else spin_at(other, old, new))
    return signed / total


# Samples. On the way back, all spins on the frontier are drawn but the one that a gate sums over. The forward state
# gives the weights of its two values.


class _Draws(NamedTuple):
    """Each sample has a row vector for the first k sites, and one for the last k."""

    keys: Array  # (samples)
    is_held: Array  # (n + 1) whether a spin is +1 without being drawn
    spins: Array  # (samples, n + 1) an answer
    log_chances: Array  # (samples) likewise
    lefts: int  # the square in which the vectors start: those for k = 0, and so on
    rights: int
    known: Array  # (1) _KNOWN


def samples(
    program: Program, weights: Weights, effort: Effort, keys: Array, is_held: Array, workers: Workers
) -> tuple[Array, Array]:
    """A row of spins for each key, and the log of the chance with which it was drawn."""
    cost = sweep_cost(program, effort) * (1 + len(keys) / effort.bond)
    return workers.run(lambda worker: _samples(program, weights, effort, keys, is_held, worker), cost)


def _samples(
    program: Program, weights: Weights, effort: Effort, keys: Array, is_held: Array, workers: Workers
) -> tuple[Array, Array]:
    sites = program.widest + 2
    bond = effort.bond
    together = max(1, _VECTOR_BYTES * bond // (16 * sites * square_size(bond)))
    squares = -(-min(together, len(keys)) * sites // bond)
    lefts = 2 * _history_cells(program, effort.bond)
    arena = allocate(effort, lefts + 2 * squares, workers.control)
    spins = np.ones((len(keys), len(is_held) + 1), np.int8)
    log_chances = np.zeros(len(keys))
    for first in range(0, len(keys), together):
        own = slice(first, first + together)
        draws = _Draws(
            keys[own],
            np.append(is_held, True),
            spins[own],
            log_chances[own],
            after_scratch(lefts),
            after_scratch(lefts + squares),
            np.zeros(1, _KNOWN),
        )
        for history in _histories(arena, program, weights, workers):
            _draw_stretch(arena, history, program, weights, draws)
    return spins[:, :-1], log_chances


@inlined
def _vector(arena: Arena, draws: _Draws, first_square: int, k: int, sample: int) -> Matrix:
    return from_entry(square(arena, first_square), k * len(draws.keys) + sample, 0)


@lean_kernel
def _draw_stretch(arena: Arena, history: _History, program: Program, weights: Weights, draws: _Draws) -> None:
    for sample in range(len(draws.keys)):
        _set_to_one(arena, _vector(arena, draws, draws.lefts, 0, sample))
        _set_to_one(arena, _vector(arena, draws, draws.rights, 0, sample))
    for g in range(history.end - 1, history.first - 1, -1):
        if arena.control[0].stop:
            return
        gate = program.gates[g]
        _undo(history, program, g, draws.known)
        if gate.is_summed and not draws.is_held[program.ports[g, gate.carrier].spin]:
            behind = history.state.tally[0].width - gate.first - gate.before
            _extend_vectors(arena, history.state, draws, gate.first, behind)
            weigh_gate(program, g, weights, arena.table)
            span = contract(arena, history.state, gate.first, gate.before, OLD_BLOCKS)
            for sample in range(len(draws.keys)):
                _draw_spin(arena, program, g, draws, sample, span, behind)
        arena.control[0].done += arena.bond * len(draws.keys)


@step
def _extend_vectors(arena: Arena, state: ProductState, draws: _Draws, left: int, right: int) -> None:
    numbers = arena.numbers
    known = draws.known[0]
    while known.left < left:
        cell = state.sites[known.left]
        site = state.cells[cell]
        for sample in range(len(draws.keys)):
            matrix = site_matrix(arena, state, cell, int(draws.spins[sample, site.spin] < 0))
            old = _vector(arena, draws, draws.lefts, known.left, sample)
            new = _vector(arena, draws, draws.lefts, known.left + 1, sample)
            multiply(numbers, new, old, matrix, 1, site.rows, site.columns)
            normalise(numbers, new, 1, site.columns)
        known.left += 1

    while known.right < right:
        cell = state.sites[state.tally[0].width - 1 - known.right]
        site = state.cells[cell]
        for value in range(2):
            turned = transposed(site_matrix(arena, state, cell, value))
            copy(numbers, square(arena, SPARE + value), turned, site.columns, site.rows, 1.0)
        for sample in range(len(draws.keys)):
            matrix = square(arena, SPARE + int(draws.spins[sample, site.spin] < 0))
            old = _vector(arena, draws, draws.rights, known.right, sample)
            new = _vector(arena, draws, draws.rights, known.right + 1, sample)
            multiply(numbers, new, old, matrix, 1, site.columns, site.rows)
            normalise(numbers, new, 1, site.rows)
        known.right += 1


@step
def _draw_spin(arena: Arena, program: Program, g: int, draws: _Draws, sample: int, span: Span, behind: int) -> None:
    spin = program.ports[g, program.gates[g].carrier].spin
    draws.spins[sample, spin] = -1
    down = _weight_of(arena, program, g, draws, sample, span, behind)
    draws.spins[sample, spin] = 1
    up = _weight_of(arena, program, g, draws, sample, span, behind)

    # The rarer value's chance is a multiple of the step of `uniform`, so it is drawn with just that chance.
    chance = min(up, down) / (up + down) if up + down > 0 else 0.5
    chance = np.rint(max(chance, _LEAST_CHANCE) * 2.0**53) * 2.0**-53
    is_rare = uniform(draws.keys[sample], spin) < chance
    draws.log_chances[sample] += math.log(chance) if is_rare else math.log1p(-chance)
    if is_rare == (down < up):
        draws.spins[sample, spin] = -1


@step
def _weight_of(arena: Arena, program: Program, g: int, draws: _Draws, sample: int, span: Span, behind: int) -> float:
    """Of the sample's spins as they stand. A state that was cut may give a negative one, whose size serves."""
    gate = program.gates[g]
    old = 0
    for k in range(gate.before):
        old |= (draws.spins[sample, program.ports[g, k].spin] < 0) << k
    new = 0
    for k in range(gate.after):
        new |= (draws.spins[sample, program.ports[g, NEW + k].spin] < 0) << k
    row = square(arena, SPARE)
    left = _vector(arena, draws, draws.lefts, gate.first, sample)
    multiply(arena.numbers, row, left, square(arena, OLD_BLOCKS + old), 1, span.rows, span.columns)
    right = _vector(arena, draws, draws.rights, behind, sample)
    return abs(arena.table[old, new] * inner_product(arena.numbers, row, right, 1, span.columns))
