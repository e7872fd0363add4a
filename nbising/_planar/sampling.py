"""Exact samples: go down the regions, and draw the walls that two children share given those round them."""

from __future__ import annotations

import math

import numpy as np

from .._jit import Array, inlined, kernel, step
from .._numerics.scalars import Sum, Wide, plus, plus_log, ratio, times
from .._numerics.uniform import uniform
from .layout import KEPT, State, Workspace, after, nothing, spare, state_at, stored
from .merge import NO_WIRE, merge
from .regions import Mesh, second_child
from .small_states import amplitude, reference

TOLERANCE = 1e-8  # on the logarithm of a sample's probability


@kernel
def draw(work: Workspace, mesh: Mesh, couplings: Array, keys: Array, spins: Array, sound: Array) -> None:
    """Draw a row of `spins` for each key, and say whether its probability was its Boltzmann weight.

    A key fixes the sample in exact arithmetic, so redoing an unsound one in more digits adds no bias.
    """
    regions, waiting = mesh.regions, np.empty((64, 4), np.int64)
    for k in range(len(keys)):
        chance = stored(work, regions, 0, KEPT).weight
        for r in range(len(regions)):
            if work.control[0].stop:
                return
            if regions[r].size > 1:
                chance = times(chance, _draw_shared(work, regions, r, keys[k], waiting))
        sound[k] = abs(_log_excess(mesh, couplings, work.marks, chance)) <= TOLERANCE
        spins[k, 0] = 1
        for row in range(1, len(mesh.tree)):
            spins[k, mesh.tree[row, 0]] = spins[k, mesh.tree[row, 1]] * (1 - 2 * work.marks[mesh.tree[row, 2]])
        for wire in range(len(mesh.edge)):
            work.marks[wire] = 0
        work.control[0].done += len(mesh.ends)


@inlined
def _draw_shared(work: Workspace, regions: Array, r: int, key: int, waiting: Array) -> Wide:
    """Draw one half of the wires with the other summed over, then the other given the first."""
    a, b = stored(work, regions, r + 1, KEPT), stored(work, regions, second_child(regions, r), KEPT)
    first, end, chance = regions[r].wire + 0, regions[r + 1].wire + 0, Wide(1.0, 0.0)
    if end - first < 2:  # the walls round a region are even in number
        for k in range((a.size - 1) * (end - first)):
            work.marks[first] ^= work.marks[work.codes[a.codes + k] >> 2]
        return chance
    state, depth = merge(work, a, b, spare(work), first, NO_WIRE), 0
    while True:
        while end - first > 2:
            waiting[depth, 0], waiting[depth, 1] = state.at, state.codes
            waiting[depth, 2], waiting[depth, 3] = state.size, end
            end, depth = first + (end - first + 3) // 4 * 2, depth + 1
            state = merge(work, state, nothing(), after(state), first, end)
        chance = times(chance, _draw_few(work, state, first, uniform(key, first)))
        if depth == 0:
            return chance
        depth -= 1
        first, end = end, waiting[depth, 3]
        state = state_at(waiting[depth, 0], waiting[depth, 1], waiting[depth, 2], Wide(1.0, 0.0))
        state = merge(work, state, nothing(), state, first, NO_WIRE)


@step
def _draw_few(work: Workspace, state: State, wire: int, point: float) -> Wide:
    """Draw one or two wires from a state that holds just their ends. Returns the choice's probability."""
    walls, two = reference(work.codes, state), state.size == 4
    weights = (
        amplitude(work, state, walls),
        amplitude(work, state, walls ^ 3),
        amplitude(work, state, walls ^ 12 if two else 1),
        amplitude(work, state, walls ^ 15 if two else 1),
    )
    top = -math.inf
    for weight in weights:
        top = max(top, weight.exponent if weight.mantissa else -math.inf)
    total = passed = 0.0
    for weight in weights:
        total += abs(ratio(weight, Wide(1.0, top)))
    choice = 0
    for k in range(3):
        passed += abs(ratio(weights[k], Wide(1.0, top)))
        choice += passed <= point * total
    for k in range(1 + two):
        work.marks[wire + k] = choice >> k & 1
    return Wide(weights[choice].mantissa / total, weights[choice].exponent - top)


@step
def _log_excess(mesh: Mesh, couplings: Array, walls: Array, weight: Wide) -> float:
    """log of the weight that the draws imply, over the one that the couplings give."""
    total = plus_log(Sum(0.0, 0.0), weight)
    for wire in range(len(mesh.edge)):
        coupling = couplings[mesh.edge[wire]] if mesh.edge[wire] >= 0 else 0.0
        total = plus(total, 2.0 * abs(coupling) * (walls[wire] != (coupling < 0)))
    return total.high + total.low
