"""The fixed steps of a piece, from its analysis.

A front is the packed lower triangle of a skew matrix, with its ends in ascending order. Those that stay come first, so
a region's state is the start of its front, and lies where that was. Fronts lie on two stacks, by the parity of their
depth: a region's children are the top of the other stack.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import filled
from .._jit import Array, helper, inlined, kernel, step
from .._pfaffian.analysis.regions import Analysis, second_child, triangle

# The first rows of the numbers are constants: a zero, and then each kind of polygon's entry and its negative.
ZERO = 0

MERGE = np.dtype(
    [
        ("at", np.int64),  # the row at which its front starts
        ("size", np.int32),  # ends in the front
        ("kept", np.int32),
        ("wire", np.int32),  # that of the ends `kept` and `kept + 1`; the next follow
    ],
    align=True,
)


class Steps(NamedTuple):
    merges: Array  # MERGE, children before parents; the last leaves the ends of the cut wires
    sources: Array  # for each entry of each front in turn, the row that it starts from
    rows: int  # of numbers that it takes, with the constants


@inlined
def constant_row(kind: int, is_negative: int) -> int:
    return 1 + 2 * kind + is_negative


def steps_of(analysis: Analysis, kinds: Array | None = None) -> Steps:
    """`kinds` numbers the polygons whose entries have the same size. By default they are all 1."""
    if kinds is None:
        kinds = np.zeros(len(analysis.ends), np.int32)
    regions = analysis.regions
    merges = np.empty(len(analysis.ends) - 1, MERGE)
    inner = np.flatnonzero(regions["size"] > 1)
    sizes = regions["boundary"][inner] + 2 * (regions["wire"][inner + 1] - regions["wire"][inner]).astype(np.int64)
    sources = np.empty((sizes * (sizes - 1) // 2).sum(), np.int32)
    places = np.empty(len(regions), np.int64)
    rows = _fill_steps(analysis, kinds, 3 + 2 * int(kinds.max()), places, merges, sources)
    return Steps(merges, sources, rows)


@kernel
def _fill_steps(analysis: Analysis, kinds: Array, constants: int, places: Array, merges: Array, sources: Array) -> int:
    regions = analysis.regions
    rows = _place_fronts(regions, constants, places)
    # The open ends of the finished regions wait on a stack, each region's ascending.
    stack = filled(2 * len(analysis.edge), 0)
    ends = filled(len(stack), 0)
    origins = filled(len(stack), 0)  # of each end of a front: 2 (its place in its child) + (that is the second)
    top = 0
    count = 0
    entry = 0
    for r in range(len(regions) - 1, -1, -1):
        region = regions[r]
        if region.size == 1:
            for k in range(region.boundary):
                stack[top + ((region.ranks >> (2 * k)) & 3)] = analysis.ends[region.polygon, k]
            top += region.boundary
            continue
        first = regions[r + 1].boundary
        second = regions[second_child(regions, r)].boundary
        top -= first + second
        _interleave(stack[top + second : top + second + first], stack[top : top + second], ends, origins)
        for i in range(first + second):
            stack[top + i] = ends[i]
            child = second_child(regions, r) if origins[i] & 1 else r + 1
            for k in range(i):
                sources[entry] = ZERO
                if origins[i] & 1 == origins[k] & 1:
                    own = triangle(origins[i] >> 1) + (origins[k] >> 1)
                    sources[entry] = _row_of(regions, kinds, places, child, own)
                entry += 1
        top += region.boundary
        merge = merges[count]
        merge.at = places[r]
        merge.size = first + second
        merge.kept = region.boundary
        merge.wire = region.wire
        count += 1
    return rows


@helper
def _place_fronts(regions: Array, constants: int, places: Array) -> int:
    """Returns the rows in all."""
    stack_of = filled(len(regions), 0)
    for r in range(len(regions)):
        if regions[r].size > 1:
            stack_of[r + 1] = 1 - stack_of[r]
            stack_of[second_child(regions, r)] = 1 - stack_of[r]
    tops = filled(2, 0)
    heights = filled(2, 0)
    for r in range(len(regions) - 1, -1, -1):
        if regions[r].size == 1:
            continue
        own = stack_of[r]
        size = 0
        for child in (r + 1, second_child(regions, r)):
            size += regions[child].boundary
            if regions[child].size > 1:
                tops[1 - own] -= triangle(regions[child].boundary)
        places[r] = tops[own]
        heights[own] = max(heights[own], tops[own] + triangle(size))
        tops[own] += triangle(regions[r].boundary)
    for r in range(len(regions)):
        places[r] += constants + stack_of[r] * heights[0]
    return constants + heights[0] + heights[1]


@step
def _interleave(first: Array, second: Array, ends: Array, origins: Array) -> None:
    i = 0
    j = 0
    for k in range(len(first) + len(second)):
        if j == len(second) or (i < len(first) and first[i] < second[j]):
            ends[k] = first[i]
            origins[k] = 2 * i
            i += 1
        else:
            ends[k] = second[j]
            origins[k] = 2 * j + 1
            j += 1


@inlined
def _row_of(regions: Array, kinds: Array, places: Array, r: int, entry: int) -> int:
    """A polygon's entries are negative, but for those that run against the order of its sides."""
    if regions[r].size > 1:
        return places[r] + entry
    return constant_row(kinds[regions[r].polygon], 1 - ((regions[r].inversions >> entry) & 1))
