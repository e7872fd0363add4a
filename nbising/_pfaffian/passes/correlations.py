"""Edge correlations: the outside of a child is the outside of its parent merged with its sibling.

A polygon and its outside give the weight of each pattern of walls round it. Each twist has its own outsides, so
the pass runs once for each, and a pattern's weights add up over the twists before they are divided by Z.
"""

from __future__ import annotations

import math

from ..._jit import Array, Record, inlined, step
from ..._numerics.instructions import bit_parity, get, put, sign_of
from ..._numerics.scalars import ratio
from ..analysis.regions import KEPT, REUSED, Analysis, second_child, triangle
from ..arithmetic import add_product, clear, copy, multiply, read
from ..arithmetic.weights import WEIGHT, read_weight, weight_exponent
from ..states.merge import join
from ..states.polygon import list_amplitudes, pattern_walls
from ..states.workspace import (
    FACTOR,
    INSIDE,
    OUTSIDE,
    PATTERNS,
    TERM,
    TOTALS,
    WIRE_SHIFT,
    State,
    Workspace,
    nothing,
    spare,
    state_at,
    stored,
)
from .twists import apply_twist, forgive, twist_record

STEPS = 3  # that a polygon adds to the progress, next to 1 on the way up


@step
def downward(work: Workspace, analysis: Analysis, first: int, end: int, twist: int, correlations: Array) -> None:
    """Visit the regions first:end after their parents. The last twist writes the correlations."""
    diagnostics = work.diagnostics[0]
    smallest = diagnostics.smallest
    vanished = diagnostics.vanished
    diagnostics.smallest = 0.0
    diagnostics.vanished = 0
    apply_twist(work, analysis, twist)
    last_twist = (1 << analysis.shapes[0].strings) - 1
    for r in range(first, end):
        if work.control[0].stop:
            return
        if analysis.regions[r].size > 1:
            _visit(work, analysis, r, twist, correlations)
        elif analysis.regions[r].polygon & last_twist == twist:  # each polygon counts under one twist
            work.control[0].done += STEPS
    own_smallest = diagnostics.smallest
    own_vanished = diagnostics.vanished
    diagnostics.smallest = smallest
    diagnostics.vanished = vanished
    relief = twist_record(work, analysis.shapes[0].strings - 1, twist).relief  # without strings, it is always zero
    forgive(diagnostics, own_smallest, own_vanished, relief, work.bits)


@inlined
def _outside(work: Workspace, analysis: Analysis, r: int) -> State:
    """A region's outside lies in its REUSED place. It lacks the cut wires that have both ends in the region."""
    if r == 0:
        return nothing(work)
    place = stored(work, analysis.regions[r], REUSED)
    return state_at(place.at, place.codes, work.outside_sizes[r])


@inlined
def _visit(work: Workspace, analysis: Analysis, r: int, twist: int, correlations: Array) -> None:
    """Find the outsides of both children. They overwrite the region's own, so the second's waits in `spare`."""
    outside = _outside(work, analysis, r)
    first = analysis.regions[r + 1]
    second = analysis.regions[second_child(analysis.regions, r)]
    beyond_second = spare(work)
    if second.size > 1 or second.reads:
        beyond_second = join(work, outside, stored(work, first, KEPT), spare(work))
    if first.size > 1 or first.reads:
        beyond_first = join(work, outside, stored(work, second, KEPT), stored(work, first, REUSED))
        work.outside_sizes[r + 1] = beyond_first.size
        if first.size == 1:
            _add_polygon(work, analysis, first, beyond_first, twist, correlations)
    if second.size > 1:
        _copy_state(work, stored(work, second, REUSED), beyond_second)
        work.outside_sizes[second_child(analysis.regions, r)] = beyond_second.size
    elif second.reads:
        _add_polygon(work, analysis, second, beyond_second, twist, correlations)


@inlined
def _copy_state(work: Workspace, to: State, state: State) -> None:
    copy(work.numbers, to.at, state.at, WEIGHT + triangle(state.size))
    for k in range(state.size):
        put(work.codes, to.codes + k, get(work.codes, state.codes + k))


@step
def _add_polygon(
    work: Workspace, analysis: Analysis, region: Record, outside: State, twist: int, correlations: Array
) -> None:
    """Add each pattern's signed weight under this twist, over 2**(strings + the exponent of Z)."""
    numbers = work.numbers
    scratch = work.areas.scratch
    strings = analysis.shapes[0].strings
    totals = work.areas.totals + PATTERNS * region.polygon if strings else scratch + TOTALS
    if twist == 0:
        clear(numbers, totals, PATTERNS)
    inside = stored(work, region, KEPT)
    twisted_sides = 0
    for k in range(inside.size):
        twisted_sides |= get(work.twisted, get(work.codes, inside.codes + k) >> WIRE_SHIFT) << k
    exponent = weight_exponent(numbers, inside.at) + weight_exponent(numbers, outside.at)
    exponent -= weight_exponent(numbers, work.areas.whole)
    multiply(numbers, scratch + FACTOR, inside.at, outside.at, 1.0, exponent - strings)
    list_amplitudes(work, inside, scratch + INSIDE)
    list_amplitudes(work, outside, scratch + OUTSIDE)
    for pattern in range(PATTERNS):
        multiply(numbers, scratch + TERM, scratch + FACTOR, scratch + OUTSIDE + pattern, 1.0, 0.0)
        sign = sign_of(bit_parity(pattern_walls(pattern) & twisted_sides))
        add_product(numbers, totals + pattern, scratch + TERM, scratch + INSIDE + pattern, sign)
    # If the two references outweigh Z, every pattern is a small entry, which is as doubtful as a small pivot.
    references = read_weight(numbers, inside.at).exponent + read_weight(numbers, outside.at).exponent
    diagnostics = work.diagnostics[0]
    diagnostics.smallest = min(diagnostics.smallest, read_weight(numbers, work.areas.whole).exponent - references)
    if twist == (1 << strings) - 1:
        _read_polygon(work, analysis, region, totals, correlations)


@inlined
def _read_polygon(work: Workspace, analysis: Analysis, region: Record, totals: int, correlations: Array) -> None:
    """The patterns' probabilities must add up to one, which checks the whole pass."""
    whole = read(work.numbers, work.areas.whole)
    total = 0.0
    first = 0.0  # the probability of a wall on the first end, and so on
    second = 0.0
    third = 0.0
    fourth = 0.0
    for pattern in range(PATTERNS):
        chance = abs(ratio(read(work.numbers, totals + pattern), whole))
        walls = pattern_walls(pattern)
        total += chance
        first += chance * (walls & 1)
        second += chance * ((walls >> 1) & 1)
        third += chance * ((walls >> 2) & 1)
        fourth += chance * ((walls >> 3) & 1)
    for k, chance in enumerate((first, second, third, fourth)):
        if (region.reads >> k) & 1:
            wire = work.codes[region.kept_codes + k] >> WIRE_SHIFT
            correlations[analysis.edge[wire]] = 1.0 - 2.0 * chance / total
    diagnostics = work.diagnostics[0]
    drift = abs(total - 1.0) if total < 2.0 else math.inf  # also for a NaN
    diagnostics.drift = max(diagnostics.drift, drift)
