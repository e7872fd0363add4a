"""Closing the strings: Z as the mean of the twisted sums.

A twist is a set of strings, as bits. In its sum, a wall counts -1 for each of those strings that it crosses. The
mean over all twists keeps just the patterns that cross every string an even number of times.

The upward pass leaves one state, with both ends of every cut wire open, which serves all twists. It is closed level
by level. Level j sums over the wires whose highest string is j, so its result depends on the bits up to j alone:
the states double in number as they shrink. A planar piece has no string, and one twist.
"""

from __future__ import annotations

import math

from ..._jit import Record, inlined, step
from ..._numerics.instructions import bit_parity, get
from ..._numerics.scalars import Wide
from ..analysis.regions import Analysis, extent
from ..arithmetic import add, multiply, remember, take_exponent, write
from ..arithmetic.weights import read_weight, weight_exponent, write_weight
from ..states.front import VANISHED
from ..states.merge import NONE_KNOWN, merge
from ..states.noise import add_term_noise, seed_noise
from ..states.workspace import INSIDE, State, Workspace, nothing, state_at, stored

UNCLOSED = -1  # the level of the upward pass's own state


@inlined
def open_wires(analysis: Analysis, level: int) -> int:
    """How many cut wires are still open after a level. They are the first ones."""
    count = 0
    while count < len(analysis.strings) and get(analysis.strings, count) >> (level + 1):
        count += 1
    return count


@inlined
def twists_at(level: int) -> int:
    return 1 << (level + 1)


@inlined
def twist_record(work: Workspace, level: int, twist: int) -> Record:
    """The levels lie end to end, as in a heap."""
    return work.twists[twists_at(level) + (twist & (twists_at(level) - 1))]


@step
def closed_state(work: Workspace, analysis: Analysis, level: int, twist: int, scheme: int) -> State:
    """Where the state after a level lies. The bits of the twist above that level do not matter."""
    if level == UNCLOSED:
        return stored(work, analysis.regions[0], scheme)
    at = work.areas.closing
    codes = work.code_areas.closing
    size = 0
    for earlier in range(level + 1):
        size = 2 * open_wires(analysis, earlier)
        before = twists_at(earlier)
        if earlier == level:
            before = twist & (before - 1)
        at += before * extent(size)
        codes += before * size
    return state_at(at, codes, size)


@step
def apply_twist(work: Workspace, analysis: Analysis, twist: int) -> None:
    work.noise[0].twist = twist
    for wire in range(len(analysis.strings)):
        work.twisted[wire] = bit_parity(twist & analysis.strings[wire])


@step
def close_level(work: Workspace, analysis: Analysis, level: int, twist: int, scheme: int) -> None:
    """Compute one state of a level from the level before. Its pivots are noted apart, for `average` to weigh."""
    diagnostics = work.diagnostics[0]
    smallest = diagnostics.smallest
    vanished = diagnostics.vanished
    earlier = twist_record(work, level - 1, twist)
    diagnostics.smallest = earlier.smallest
    diagnostics.vanished = earlier.vanished
    apply_twist(work, analysis, twist)
    before = closed_state(work, analysis, level - 1, twist, scheme)
    to = closed_state(work, analysis, level, twist, scheme)
    merge(work, before, nothing(work), to, NONE_KNOWN, to.size // 2)
    record = twist_record(work, level, twist)
    record.smallest = diagnostics.smallest
    record.vanished = diagnostics.vanished
    diagnostics.smallest = smallest
    diagnostics.vanished = vanished


@inlined
def forgive(diagnostics: Record, smallest: float, vanished: int, relief: float, bits: float) -> None:
    """Note the pivots of work under one twist, whose sum is 2**relief times smaller than Z.

    Its error only matters next to Z, so its pivots may be that much smaller. At the critical point of a torus, one
    twisted sum is exactly zero. A zero pivot is known no better than one rounding error.
    """
    if vanished:
        smallest = min(smallest, -bits)
        if relief < bits / 2:
            diagnostics.vanished += vanished
    diagnostics.smallest = min(diagnostics.smallest, smallest + relief)


@step
def average(work: Workspace, analysis: Analysis, scheme: int) -> None:
    """Write the mean of the twisted sums to `areas.whole`, in the working precision, and note what it cancels."""
    numbers = work.numbers
    whole = work.areas.whole
    last = analysis.shapes[0].strings - 1
    first_sum = closed_state(work, analysis, last, 0, scheme).at
    top = -math.inf
    for twist in range(twists_at(last)):
        top = max(top, read_weight(numbers, first_sum + twist * extent(0)).exponent)
    term = work.areas.scratch + INSIDE
    write(numbers, whole, 0.0)
    for twist in range(twists_at(last)):
        at = first_sum + twist * extent(0)
        multiply(numbers, term, at, work.areas.unit, 1.0, weight_exponent(numbers, at) - top)
        add(numbers, whole, term, 1.0)
    if work.noise[0].exponent:
        work.noise[0].twist = 0  # the thread's last twist would make the result depend on the threads
        seed_noise(work, len(analysis.edge))
        add_term_noise(work, whole, work.areas.unit)  # the largest term is about 1
    remember(numbers, whole + 1, top - analysis.shapes[0].strings + take_exponent(numbers, whole))

    diagnostics = work.diagnostics[0]
    if read_weight(numbers, whole).mantissa == 0:
        write_weight(numbers, whole, Wide(1.0, top - work.bits))
        diagnostics.vanished += 1
    exponent = read_weight(numbers, whole).exponent
    diagnostics.cancelled = max(top - exponent, 0.0)
    for twist in range(twists_at(last)):
        record = twist_record(work, last, twist)
        own = read_weight(numbers, first_sum + twist * extent(0)).exponent + record.vanished * (VANISHED - work.bits)
        record.relief = max(exponent - own, 0.0)
        forgive(diagnostics, record.smallest, record.vanished, record.relief, work.bits)
