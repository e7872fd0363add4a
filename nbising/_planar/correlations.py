"""Edge correlations: the outside of a child is the outside of its parent merged with its sibling."""

from __future__ import annotations

import math

from .._jit import Array, inlined, lean_kernel, step
from .._numerics.scalars import Wide, ratio, times
from .arithmetic import copy
from .layout import KEPT, State, Workspace, after, nothing, spare, store_weight, stored
from .merge import merge
from .regions import Mesh, second_child
from .small_states import amplitude, reference


@lean_kernel
def downward(work: Workspace, mesh: Mesh, first: int, end: int, correlations: Array) -> None:
    """Visit the regions first:end after their parents. Each one's outside overwrites its kept state."""
    regions, whole = mesh.regions, stored(work, mesh.regions, 0, KEPT).weight
    for r in range(first, end):
        if work.control[0].stop:
            return
        if regions[r].size == 1:
            work.control[0].done += 3
            continue
        outside = stored(work, regions, r, KEPT) if r else nothing()
        a, b = r + 1, second_child(regions, r)
        beyond_a = beyond_b = spare(work)
        if regions[a].size > 1 or regions[a].reads:
            beyond_a = merge(work, outside, stored(work, regions, b, KEPT), spare(work), 0, 0)
        if regions[b].size > 1 or regions[b].reads:
            beyond_b = merge(work, outside, stored(work, regions, a, KEPT), after(beyond_a), 0, 0)
        for child, beyond in ((a, beyond_a), (b, beyond_b)):
            if regions[child].size > 1:
                _overwrite(work, stored(work, regions, child, KEPT), beyond)
                store_weight(work, child, KEPT, beyond.weight)
            elif regions[child].reads:
                inside = stored(work, regions, child, KEPT)
                _read_polygon(work, inside, beyond, whole, regions[child].reads, mesh.edge, correlations)


@inlined
def _overwrite(work: Workspace, old: State, new: State) -> None:
    copy(work.numbers, old.at, new.at, new.size * (new.size - 1) // 2)
    for k in range(new.size):
        work.codes[old.codes + k] = work.codes[new.codes + k]


@step
def _read_polygon(
    work: Workspace, inside: State, outside: State, whole: Wide, reads: int, edge: Array, correlations: Array
) -> None:
    """Sum over a polygon's patterns. Their probabilities must add to one, which checks the whole pass."""
    own, other = reference(work.codes, inside), reference(work.codes, outside)
    both = times(inside.weight, outside.weight)
    total = first = second = third = fourth = 0.0
    for free in range(1 << (inside.size - 1)):
        walls = free << 1 | (free ^ free >> 1 ^ free >> 2) & 1
        pair = times(amplitude(work, inside, walls ^ own), amplitude(work, outside, walls ^ other))
        chance = abs(ratio(times(both, pair), whole))
        total += chance
        first, second = first + chance * (walls & 1), second + chance * (walls >> 1 & 1)
        third, fourth = third + chance * (walls >> 2 & 1), fourth + chance * (walls >> 3 & 1)
    for k, chance in enumerate((first, second, third, fourth)):
        if reads >> k & 1:
            correlations[edge[work.codes[inside.codes + k] >> 2]] = 1.0 - 2.0 * chance / total
    gauge = work.gauge[0]
    gauge.smallest = min(gauge.smallest, whole.exponent - both.exponent)
    gauge.drift = max(gauge.drift, abs(total - 1.0) if total < 2.0 else math.inf)
