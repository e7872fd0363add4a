"""The memory of a pass. All numbers lie in one array, and all codes in another; each is divided into areas."""

from __future__ import annotations

import ctypes
import functools
from typing import NamedTuple

import numpy as np

from ..._jit import Array, Record, inlined
from ..._numerics.exponents import WideGraded
from ..._numerics.grades import PARTS, Graded
from ..._numerics.vectors import LANES
from ..analysis.regions import KEPT, SMALL_FRONT, extent
from ..arithmetic.digits import BITS
from ..arithmetic.float64 import TILE_ROWS
from ..arithmetic.shapes import NOISE, PANEL, Numbers
from ..arithmetic.weights import WEIGHT

PATTERNS = 8  # of walls on four ends, given that they are even in number

# Places at the start of a thread's scratch. Its front follows them.
PRODUCT = 0  # a weight: that of the merge in hand
PIVOT = PRODUCT + WEIGHT  # with two more places for `divide`
NOISE_SCRATCH = PIVOT + 3
FACTOR = NOISE_SCRATCH + 1
TERM = FACTOR + 1
INSIDE = TERM + 1  # this and the next two have a number for each pattern
OUTSIDE = INSIDE + PATTERNS
TOTALS = OUTSIDE + PATTERNS
FRONT = TOTALS + PATTERNS

# What it costs to change an edge from its better state, exp(-|J|) = |factor| 2**exponent.
COST = np.dtype(
    [
        ("factor", np.float64),  # with the sign of J
        ("exponent", np.float64),  # zero unless the coupling is strong
        ("strength", np.float64),  # |J|
    ]
)
# An end of either state of a merge, in ascending order.
END = np.dtype([("code", np.int32), ("target", np.int32)])
# What becomes of that end. The first state's targets come first.
TARGET = np.dtype(
    [
        ("role", np.int32),  # see `merge`
        ("number", np.int32),  # among the variables of its role
        ("sign", np.float64),  # the factor with which it enters its variable
    ]
)
# An end that takes part in the front, while its state is added to it.
MEMBER = np.dtype([("end", np.int32), ("variable", np.int32), ("sign", np.float64)])
# The k-th variables of a front.
VARIABLE = np.dtype(
    [
        ("code", np.int32),  # of the k-th on the boundary
        ("link", np.int32),  # the entry that ties the k-th fully summed one to the one before it
    ]
)
# What a pass has noticed about its own accuracy.
DIAGNOSTICS = np.dtype(
    [
        ("smallest", np.float64),  # log2 of the smallest pivot
        ("cancelled", np.float64),  # bits lost in the mean of the twisted sums
        ("mantissa", np.float64),  # of the weight in `areas.whole`
        ("exponent", np.float64),
        ("drift", np.float64),  # the worst error in a total probability that should be one
        ("vanished", np.int64),  # pivots that were zero, or too small for the arithmetic's range
        ("padding", "S80"),  # no two threads write to one cache line
    ],
    align=True,
)
# The same for one partly closed state; see `passes.twists`.
TWIST = np.dtype(
    [
        ("smallest", np.float64),
        ("vanished", np.int64),
        ("relief", np.float64),  # log2 of how many times smaller than Z this twisted sum is
    ]
)

WALL = 1  # the bit of a code that holds the reference wall
WIRE_SHIFT = 2  # the bits below its wire


class NumberAreas(NamedTuple):
    """Where the areas of the numbers start. Kept states come first, at zero."""

    reused: int
    path: int  # the outsides on one way down the tree, for magnetizations
    closing: int  # the states that close the strings
    totals: int  # sums over the twists
    unit: int  # a weight of 1
    whole: int  # a weight: Z, over the weight of satisfying every edge
    spare: int  # this thread's passing states
    scratch: int  # this thread's single numbers, front and panel


class CodeAreas(NamedTuple):
    reused: int
    path: int
    closing: int
    spare: int


class Workspace(NamedTuple):
    """One thread's view of a pass."""

    # Shared by the threads.
    numbers: Numbers
    codes: Array
    costs: Array  # (1 + edges) COST, first for a chord
    twists: Array  # TWIST
    outside_sizes: Array  # (regions) ends of each region's outside, on the way down
    # The thread's own.
    ends: Array  # END
    targets: Array  # TARGET
    members: Array  # MEMBER
    variables: Array  # VARIABLE
    walls: Array  # (wires) 1 for a wall on a wire that is known
    twisted: Array  # (wires) 1 if a wall counts -1 when the wire is summed over
    noise: Array  # (1) NOISE
    diagnostics: Array  # (1) DIAGNOSTICS
    control: Array  # (1) CONTROL
    areas: NumberAreas
    code_areas: CodeAreas
    bits: float  # of the working precision
    small_front: int  # merges of up to this many ends take the quick way


class Room(NamedTuple):
    """The size of an area."""

    numbers: int = 0
    codes: int = 0


class Needs(NamedTuple):
    """What one kind of pass takes, for the largest of some pieces."""

    kept: Room
    reused: Room
    path: Room
    closing: Room
    spare: Room
    totals: int
    widest: int
    regions: int
    wires: int
    strings: int


class NumberFormat(NamedTuple):
    """Of `limbs` and `digits`, one is zero."""

    limbs: int
    digits: int
    is_graded: bool = False  # with four parts of one limb each
    is_wide: bool = False  # and an exponent for each part

    @property
    def bits(self) -> int:
        if self.digits:
            return BITS * (self.digits - 1)  # the first digit may hold a single bit
        return 53 * self.limbs

    @property
    def bytes(self) -> int:
        if self.digits:
            return 4 * (1 + self.digits)
        return 8 * self.arrays

    @property
    def arrays(self) -> int:
        if self.is_wide:
            return 2 * PARTS
        return PARTS if self.is_graded else self.limbs


def _aligned(size: int) -> int:
    """Room for this many numbers and a vector's overrun, in whole vectors."""
    return (size // LANES + 2) * LANES


def _variables(needs: Needs) -> int:
    """A front's stride is rounded up to an odd number of vectors."""
    return max(needs.widest, SMALL_FRONT) + 2 * LANES


@functools.lru_cache(maxsize=16)
def _number_areas(needs: Needs, threads: int) -> tuple[tuple[NumberAreas, ...], int]:
    """Each thread's areas, and the numbers in all."""
    reused = _aligned(needs.kept.numbers)
    path = reused + _aligned(needs.reused.numbers)
    closing = path + _aligned(needs.path.numbers)
    totals = closing + _aligned(needs.closing.numbers)
    unit = totals + _aligned(needs.totals)
    whole = unit + WEIGHT
    end = unit + _aligned(2 * WEIGHT)
    # Below a front lie the rows that its last tile overruns, and its panel.
    rows = _variables(needs) + TILE_ROWS + 2 * PANEL
    areas = []
    for _ in range(threads):
        scratch = end + _aligned(needs.spare.numbers)
        areas.append(NumberAreas(reused, path, closing, totals, unit, whole, end, scratch))
        end = scratch + _aligned(FRONT + rows * _variables(needs))
    return tuple(areas), end


def bytes_needed(needs: Needs, number_format: NumberFormat, threads: int) -> int:
    return _number_areas(needs, threads)[1] * number_format.bytes


def _numbers(count: int, number_format: NumberFormat) -> Numbers:
    if number_format.digits:
        return np.empty((count, 1 + number_format.digits), np.int32)
    limbs = []
    for _ in range(number_format.arrays):
        roomy = np.empty(count + LANES)
        address = ctypes.addressof(ctypes.c_char.from_buffer(roomy.data))  # far quicker than `roomy.ctypes.data`
        skip = -address // roomy.itemsize % LANES  # vectors then lie in one cache line
        limbs.append(roomy[skip : skip + count])
    if number_format.is_wide:
        return WideGraded(*limbs)
    return Graded(*limbs) if number_format.is_graded else tuple(limbs)


def allocate_workspaces(needs: Needs, number_format: NumberFormat, controls: list[Array]) -> list[Workspace]:
    """A workspace for each thread, given their control records."""
    number_areas, count = _number_areas(needs, len(controls))
    numbers = _numbers(count, number_format)
    path = needs.kept.codes + needs.reused.codes
    closing = path + needs.path.codes
    spare = closing + needs.closing.codes
    codes = np.empty(spare + len(controls) * needs.spare.codes, np.int32)
    costs = np.empty(1 + needs.wires, COST)
    twists = np.zeros(2 << needs.strings, TWIST)
    outside_sizes = np.empty(needs.regions, np.int32)
    variables = _variables(needs)
    # Digits gain more from gathering a whole panel before they carry.
    small_front = 0 if number_format.digits else SMALL_FRONT
    return [
        Workspace(
            numbers,
            codes,
            costs,
            twists,
            outside_sizes,
            np.empty(variables, END),
            np.empty(variables, TARGET),
            np.empty(variables, MEMBER),
            np.empty(variables, VARIABLE),
            np.empty(needs.wires, np.int8),
            np.zeros(needs.wires, np.int8),
            np.zeros(1, NOISE),
            np.zeros(1, DIAGNOSTICS),
            control,
            areas,
            CodeAreas(needs.kept.codes, path, closing, spare + thread * needs.spare.codes),
            float(number_format.bits),
            small_front,
        )
        for thread, (control, areas) in enumerate(zip(controls, number_areas))
    ]


# Boundary states, and where they lie.
#
# An end's code is `4 wire + 2 (is the wire's second end) + (has a wall in the reference pattern)`.


class State(NamedTuple):
    """A region's partition function for every pattern of walls on its boundary.

    The pattern that differs from the reference at the ends S has the weight ± weight * Pf(matrix[S, S]).
    """

    at: int  # its weight, followed by its matrix's strict lower triangle, row by row
    codes: int  # where its ends' codes start; they ascend
    size: int  # ends


@inlined
def state_at(at: int, codes: int, size: int) -> State:
    """A state whose fields are all int64, whatever they were made from, so that kernels are compiled once."""
    return State(at, codes, size)


@inlined
def nothing(work: Workspace) -> State:
    """The state of no region at all."""
    return state_at(work.areas.unit, 0, 0)


@inlined
def spare(work: Workspace) -> State:
    """The place for this thread's first passing state."""
    return state_at(work.areas.spare, work.code_areas.spare, 0)


@inlined
def after(state: State) -> State:
    """The place just beyond a state."""
    return state_at(state.at + extent(state.size), state.codes + state.size, 0)


@inlined
def stored(work: Workspace, region: Record, scheme: int) -> State:
    """A region's state in one of the schemes of `analysis.regions`."""
    if scheme == KEPT:
        return state_at(region.kept, region.kept_codes, region.boundary)
    return state_at(work.areas.reused + region.reused, work.code_areas.reused + region.reused_codes, region.boundary)
