"""Exact samples: draw the walls on the cut wires, then those that two children share given the ones round them."""

from __future__ import annotations

import numpy as np

from ..._jit import Array, helper, inlined, step
from ..._numerics.scalars import Sum, Sums, Wide, plus, plus_log, times
from ..analysis.mesh import Mesh, second_child
from ..analysis.storage import KEPT
from ..arithmetic.weights import read_weight
from ..states.merge import merge
from ..states.seating import NO_WIRE
from ..states.state import WIRE_SHIFT, nothing, spare, stored
from ..states.workspace import Workspace
from .halving import DEEPEST, WAITING, draw_run, run_of, under_twist
from .twists import closed_state, open_wires, twists_at

TOLERANCE = 1e-8  # on the logarithm of a sample's probability


@helper
def draw(work: Workspace, mesh: Mesh, couplings: Sums, keys: Array, spins: Array, is_sound: Array) -> None:
    """Draw a row of the flat `spins` for each key that is not sound yet: drawn with Boltzmann's probability.

    A key fixes the sample in exact arithmetic, so redoing an unsound one in more bits adds no bias.
    """
    waiting = np.empty(DEEPEST, WAITING)
    n = len(spins) // len(keys)
    for k in range(len(keys)):
        if is_sound[k]:
            continue
        # Z times the product of the conditional probabilities is the sample's weight.
        weight = read_weight(work.numbers, work.areas.whole)
        for level in range(mesh.shapes[0].strings - 1, -1, -1):
            weight = times(weight, _draw_level(work, mesh, level, keys[k], waiting))
        for r in range(len(mesh.regions)):
            if work.control[0].stop:
                return
            if mesh.regions[r].size > 1:
                weight = times(weight, _draw_shared(work, mesh, r, keys[k], waiting))
        is_sound[k] = abs(_log_excess(mesh, couplings, work.walls, weight)) <= TOLERANCE
        _spread_spins(mesh, work.walls, spins[k * n : (k + 1) * n])
        work.control[0].done += len(mesh.ends)


@step
def _draw_level(work: Workspace, mesh: Mesh, level: int, key: int, waiting: Array) -> Wide:
    """Draw the wires that a level closes. The higher strings are drawn whole by now, so they need no twists."""
    run = run_of(open_wires(mesh, level), open_wires(mesh, level - 1), twists_at(level))
    for twist in range(run.twists):
        state = closed_state(work, mesh, level - 1, twist, KEPT)
        merge(work, state, nothing(work), under_twist(run, spare(work), twist), run.first, NO_WIRE)
    return draw_run(work, mesh, run, key, waiting)


@inlined
def _draw_shared(work: Workspace, mesh: Mesh, r: int, key: int, waiting: Array) -> Wide:
    """Draw the wires that the children of a region share."""
    a = stored(work, mesh.regions[r + 1], KEPT)
    b = stored(work, mesh.regions[second_child(mesh.regions, r)], KEPT)
    run = run_of(mesh.regions[r].wire, mesh.regions[r + 1].wire, 1)
    if run.end - run.first > 1:
        merge(work, a, b, spare(work), run.first, NO_WIRE)
        return draw_run(work, mesh, run, key, waiting)
    if run.end - run.first == 1:
        # The walls round the first child are even in number, and this wire is its last end.
        wall = 0
        for k in range(a.size - 1):
            wall ^= work.walls[work.codes[a.codes + k] >> WIRE_SHIFT]
        work.walls[run.first] = wall
    return Wide(1.0, 0.0)


@step
def _log_excess(mesh: Mesh, couplings: Sums, walls: Array, weight: Wide) -> float:
    """log of the weight that the draws imply, over the one that the couplings give: exp(-2|J|) for each broken edge."""
    total = plus_log(Sum(0.0, 0.0), weight)
    for wire in range(len(mesh.edge)):
        edge = mesh.edge[wire]
        if edge >= 0 and walls[wire] != (couplings.high[edge] < 0):
            factor = 2.0 if walls[wire] else -2.0
            total = plus(Sum(total.high, total.low + factor * couplings.low[edge]), factor * couplings.high[edge])
    return total.high + total.low


@step
def _spread_spins(mesh: Mesh, walls: Array, spins: Array) -> None:
    """Spins change across walls. The vertices beyond `spins` are copies of vertex 0."""
    spins[0] = 1
    for row in mesh.tree[1:]:
        if row.vertex < len(spins):
            parent = spins[row.parent] if row.parent < len(spins) else 1
            spins[row.vertex] = -parent if walls[row.wire] else parent
