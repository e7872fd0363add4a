"""Passes for a piece whose twisted sums cancel, as they do when a wall is forced round a torus.

Z is then exp(-tension side) of each twisted sum. Here a wall counts the symbol g or h on each string that it crosses,
in the place of a sign, so one pass makes all the twisted sums, sorted by how their walls wind. Z is the part without a
symbol, and is never added to the others. The disc is merged in plain float64 first: no wall inside it has a symbol.

It takes an ordered 128 x 128 torus with a seam from hundreds of bits to float64, and is some 300 times quicker.
Where Z is too small a part for the range of float64, the same pass runs with an exponent on every number.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import Array, inlined, lean_kernel, step
from ..._numerics.exponents import WideGraded, Wides
from ..._numerics.grades import PARTS
from ..._numerics.instructions import get, put
from ..._numerics.scalars import Sum, Sums, Wide
from ..analysis.regions import KEPT, REUSED, Analysis, analysis_of
from ..arithmetic.weights import WEIGHT, read_weight, weight_exponent, write_weight
from ..precision import MOST_CANCELLED
from ..states.merge import join
from ..states.workspace import WALL, WIRE_SHIFT, State, Workspace, nothing, state_at, stored
from .batch import Attempt, begin_pass, end_pass
from .correlations import downward
from .upward import log_partition, upward, weigh_edges

MOST_GRADED_STRINGS = 2
_MOST_CANCELLED_WIDE = 2.0**32  # bits; far from where `exponents` underflows

_SECOND_END = 2  # the bit of a code


class GradedWork(NamedTuple):
    """Two views of the same memory."""

    plain: Workspace  # of the first part alone
    graded: Workspace
    most_cancelled: float  # bits


def attempt_graded(work: Workspace, attempt: Attempt, chosen: Array, fresh: Array | None) -> None:
    """log Z, and the edges' means too if there is room for them in `fresh`."""
    # The strings stay cut on the way up, but there is only one twist.
    shapes = attempt.analyses.shapes.copy()
    shapes["strings"] = 0
    attempt = attempt._replace(analyses=attempt.analyses._replace(shapes=shapes))
    if isinstance(work.numbers, WideGraded):
        views = GradedWork(work._replace(numbers=Wides(*work.numbers[:2])), work, _MOST_CANCELLED_WIDE)
    else:
        views = GradedWork(work._replace(numbers=(work.numbers[0],)), work, MOST_CANCELLED)
    _attempt(views, attempt, chosen, fresh)


@lean_kernel
def _attempt(work: GradedWork, attempt: Attempt, chosen: Array, fresh: Array | None) -> None:
    tasks = attempt.tasks
    for t in chosen:
        task = tasks.records[t]
        analysis = analysis_of(attempt.analyses, attempt.analysis_numbers[task.piece])
        rows = slice(task.first_coupling, task.end_coupling)
        couplings = Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])
        scheme = REUSED if fresh is None else KEPT
        begin_pass(work.plain, attempt.criteria)
        weigh_edges(work.plain, couplings)
        upward(work.plain, analysis, 0, len(analysis.regions), scheme)
        if work.plain.control[0].stop:
            return
        log_z = _close(work, analysis, couplings, scheme)

        moments = tasks.moments[:0]
        if fresh is not None:
            moments = fresh[: task.end_moment - task.first_moment]
            for k in range(len(moments)):
                moments[k] = 0.0
            if work.plain.diagnostics[0].vanished == 0:
                downward(work.graded, analysis, 0, len(analysis.regions), 0, moments)
        is_believed = end_pass(work.plain.diagnostics, attempt.criteria, attempt.history, tasks, t, log_z, moments)
        attempt.history[t].is_done = is_believed


@step
def _close(work: GradedWork, analysis: Analysis, couplings: Sums, scheme: int) -> Sum:
    """Sum over all cut wires at once. Returns log Z, and leaves its weight in `areas.whole`."""
    graded = work.graded
    graded.noise[0].is_graded = True
    write_weight(graded.numbers, graded.areas.unit, Wide(1.0, 0.0))
    for r in range(len(analysis.regions) if scheme == KEPT else 1):
        _grade(graded, analysis, stored(graded, analysis.regions[r], scheme))
    root = stored(graded, analysis.regions[0], scheme)
    closed = join(graded, root, nothing(graded), state_at(graded.areas.closing, graded.code_areas.closing, 0))

    whole = read_weight(graded.numbers, closed.at)
    diagnostics = graded.diagnostics[0]
    diagnostics.cancelled = weight_exponent(graded.numbers, closed.at) - whole.exponent
    if whole.mantissa == 0 or diagnostics.cancelled > work.most_cancelled:
        whole = Wide(1.0, whole.exponent)
        diagnostics.cancelled = MOST_CANCELLED  # at least; `next_rungs` then tries wide exponents, or else digits
        diagnostics.vanished += 1
    # Entries this small matter, so two passes must agree as closely as after a pivot of that size.
    diagnostics.smallest = min(diagnostics.smallest, -diagnostics.cancelled)
    write_weight(graded.numbers, graded.areas.whole, whole)
    return log_partition(work.plain, couplings)


@step
def _grade(work: Workspace, analysis: Analysis, state: State) -> None:
    """Multiply a plain state's patterns by the symbols of their walls.

    Those of the reference go into the weight. A symbol is its own reciprocal, so a change at an end takes that end's
    symbol either way, and scaling its row and column does that to every Pfaffian.
    """
    of_reference = 0
    at = state.at + WEIGHT
    for i in range(state.size):
        code = get(work.codes, state.codes + i)
        own = _symbol(analysis, code)
        of_reference ^= own * (code & WALL)
        for k in range(i):
            _move_to_part(work, at + k, own ^ _symbol(analysis, get(work.codes, state.codes + k)))
        at += i
    _move_to_part(work, state.at, of_reference)


@inlined
def _symbol(analysis: Analysis, code: int) -> int:
    """As the number of a part. A cut wire has it at its second end."""
    wire = code >> WIRE_SHIFT
    return get(analysis.strings, wire) if wire < len(analysis.strings) and code & _SECOND_END else 0


@inlined
def _move_to_part(work: Workspace, at: int, part: int) -> None:
    numbers = work.numbers
    arrays = len(numbers) // PARTS  # for each part
    for first in range(arrays):
        value = get(numbers[first], at)
        for k in range(PARTS):
            put(numbers[first + k * arrays], at, value if k == part else 0.0)
