"""How much memory each pass takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._jit import Array
from ..._numerics.vectors import LANES
from ..analysis.regions import Analysis
from ..arithmetic.weights import WEIGHT
from ..states.workspace import PATTERNS, Needs, Room
from .samples import halving_room


def log_partition_needs(analyses: Analysis, chosen: Array) -> Needs:
    """For any one of the chosen analyses."""
    shapes = analyses.shapes
    closing = [Room()]
    for p in chosen[shapes["strings"][chosen] > 0]:
        ends = 2 * _open_wires(analyses, p)[1:]
        states = 2 << np.arange(len(ends))
        closing.append(Room(int(states @ _extent(ends)), int(states @ ends)))
    return Needs(
        kept=Room(),
        reused=_largest(shapes, chosen, "reused"),
        path=Room(),
        closing=_largest_room(closing),
        spare=Room(),
        totals=0,
        widest=int(shapes["widest"][chosen].max()),
        regions=0,
        wires=_most_rows(shapes, chosen, "wires"),
        strings=int(shapes["strings"][chosen].max()),
    )


def moment_needs(analyses: Analysis, chosen: Array, triples: int) -> Needs:
    """There is a total for each vertex and triple, and under strings for each pattern of each polygon."""
    shapes = analyses.shapes
    needs = log_partition_needs(analyses, chosen)
    totals = _most_rows(shapes, chosen, "vertices") + triples
    if needs.strings:
        totals = max(totals, PATTERNS * _most_rows(shapes, chosen, "polygons"))
    return needs._replace(
        kept=_largest(shapes, chosen, "kept"),
        path=_largest(shapes, chosen, "path"),
        spare=Room(_extent(needs.widest), needs.widest),
        totals=totals,
        regions=_most_rows(shapes, chosen, "regions"),
    )


def sample_needs(analyses: Analysis, chosen: Array) -> Needs:
    shapes = analyses.shapes
    needs = log_partition_needs(analyses, chosen)
    stacks = [halving_room(needs.widest)]
    for p in chosen[shapes["strings"][chosen] > 0]:
        for level, wires in enumerate(-np.diff(_open_wires(analyses, p))):
            stack = halving_room(2 * int(wires))
            stacks.append(Room(stack.numbers * (2 << level), stack.codes * (2 << level)))
    return needs._replace(kept=_largest(shapes, chosen, "kept"), reused=Room(), spare=_largest_room(stacks))


def _extent(ends: Any) -> Any:
    """`regions.extent`, for Python."""
    return WEIGHT + ends * (ends - 1) // 2 + LANES


def _open_wires(analyses: Analysis, p: int) -> Array:
    """The cut wires that are open before the first level, and after each."""
    strings = analyses.strings[analyses.shapes["cut_wires"][p] : analyses.shapes["cut_wires"][p + 1]]
    return np.array([np.count_nonzero(strings >> closed) for closed in range(analyses.shapes["strings"][p] + 1)])


def _largest(shapes: Array, chosen: Array, area: str) -> Room:
    return Room(int(shapes[area][chosen].max()), int(shapes[f"{area}_codes"][chosen].max()))


def _largest_room(rooms: list[Room]) -> Room:
    return Room(max(room.numbers for room in rooms), max(room.codes for room in rooms))


def _most_rows(shapes: Array, chosen: Array, rows: str) -> int:
    return int((shapes[rows][chosen + 1] - shapes[rows][chosen]).max())
