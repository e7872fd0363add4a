"""Merge regions from the polygons up to the whole surface, less the wires of its strings."""

from __future__ import annotations

from ..._jit import Array, inlined, step, vectorised
from ..._numerics.instructions import get
from ..._numerics.scalars import Sum, Sums, Wide, plus, plus_log, power_of_two, wide_exp
from ..analysis.regions import Analysis, second_child
from ..arithmetic.weights import move_weight, read_weight, write_weight
from ..states.merge import NONE_KNOWN, merge
from ..states.polygon import polygon_state
from ..states.small_merge import try_small_merge
from ..states.workspace import Workspace, stored

_EXACT_EXPONENTS = 2.0**52  # beyond this, a float64 exponent is itself rounded
_ABSORBED_EXPONENTS = 30  # a smaller one goes into its factor, which spares a warm model all work on exponents


@step
def weigh_edges(work: Workspace, couplings: Sums) -> None:
    """Prepare a workspace for these couplings."""
    write_weight(work.numbers, work.areas.unit, Wide(1.0, 0.0))
    _fill_costs(work.costs, couplings)


@vectorised
def _fill_costs(costs: Array, couplings: Sums) -> None:
    chord = get(costs, 0)
    chord.factor = 1.0
    chord.exponent = 0.0
    chord.strength = 0.0
    for e in range(len(couplings.high)):
        high = get(couplings.high, e)
        sign = -1.0 if high < 0 else 1.0
        exact = wide_exp(-sign * high, -sign * get(couplings.low, e))
        absorbed = exact.exponent if exact.exponent > -_ABSORBED_EXPONENTS else 0.0
        cost = get(costs, 1 + e)
        cost.factor = sign * exact.mantissa * power_of_two(absorbed)
        cost.exponent = exact.exponent - absorbed
        cost.strength = sign * high


@step
def upward(work: Workspace, analysis: Analysis, first: int, end: int, scheme: int) -> None:
    """Compute the states of the regions first:end, whose children are among them or done."""
    regions = analysis.regions
    control = work.control[0]
    for r in range(end - 1, first - 1, -1):
        if control.stop:
            return
        region = get(regions, r)
        to = stored(work, region, scheme)
        if region.size == 1:
            polygon_state(work, analysis, region, to)
            control.done += 1
            continue
        a = stored(work, get(regions, r + 1), scheme)
        b = stored(work, get(regions, second_child(regions, r)), scheme)
        if a.size + b.size <= work.small_front and try_small_merge(work, region, a, b, to):
            continue
        merge(work, a, b, to, NONE_KNOWN, len(analysis.strings))


@inlined
def take_root(work: Workspace, analysis: Analysis, scheme: int) -> None:
    """Without strings, the root's weight is the whole, and there is nothing for `twists` to do."""
    move_weight(work.numbers, work.areas.whole, stored(work, analysis.regions[0], scheme).at, 1.0)


@step
def log_partition(work: Workspace, couplings: Sums) -> Sum:
    """log Z with vertex 0 pinned, from the weight in `areas.whole`."""
    whole = read_weight(work.numbers, work.areas.whole)
    diagnostics = work.diagnostics[0]
    diagnostics.mantissa = whole.mantissa
    diagnostics.exponent = whole.exponent
    if abs(whole.exponent) > _EXACT_EXPONENTS:
        diagnostics.vanished += 1
    # Weights are relative to that of a configuration that satisfies every edge, exp Σ|J|.
    total = Sum(0.0, 0.0)
    low_parts = 0.0
    for e in range(len(couplings.high)):
        high = get(couplings.high, e)
        total = plus(total, abs(high))
        low_parts += -get(couplings.low, e) if high < 0 else get(couplings.low, e)
    return plus_log(plus(total, low_parts), whole)
