"""The partition function: merge regions from the polygons up to the whole sphere."""

from __future__ import annotations

import math

from .._jit import Array, lean_kernel, vectorised
from .._numerics.instructions import get, put
from .._numerics.scalars import Sum, plus, plus_log, wide_exp
from .layout import Workspace, store_weight, stored
from .merge import merge
from .regions import Mesh, second_child
from .small_states import polygon_state


@lean_kernel
def weigh_edges(work: Workspace, couplings: Array) -> None:
    """Prepare a workspace for these couplings."""
    work.costs[0, 0], work.costs[0, 1] = 1.0, 0.0
    _fill_costs(work.costs, couplings)


@vectorised
def _fill_costs(costs: Array, couplings: Array) -> None:
    for e in range(len(couplings)):
        cost = wide_exp(-abs(get(couplings, e)))
        put(costs, 2 * e + 2, math.copysign(cost.mantissa, get(couplings, e) + 0.0))  # -0.0 is no wall
        put(costs, 2 * e + 3, cost.exponent)


@lean_kernel
def upward(work: Workspace, mesh: Mesh, first: int, end: int, scheme: int) -> None:
    """Compute the states of the regions first:end, whose children are among them or done."""
    regions = mesh.regions
    for r in range(end - 1, first - 1, -1):
        if work.control[0].stop:
            return
        region, to = get(regions, r), stored(work, regions, r, scheme)
        if region.size == 1:
            state = polygon_state(work, mesh, region, to)
            work.control[0].done += 1
        else:
            a, b = (stored(work, regions, r + 1, scheme), stored(work, regions, second_child(regions, r), scheme))
            state = merge(work, a, b, to, 0, 0)
        store_weight(work, r, scheme, state.weight)


@lean_kernel
def log_partition(work: Workspace, mesh: Mesh, couplings: Array, scheme: int) -> Sum:
    """log Z with vertex 0 pinned. Weights are relative to a configuration that satisfies every edge."""
    total = Sum(0.0, 0.0)
    for coupling in couplings:
        total = plus(total, abs(coupling))
    return plus_log(total, stored(work, mesh.regions, 0, scheme).weight)
