"""Boundary states, and where they lie.

An end's code is `4 wire + 2 (is the wire's second end) + (has a wall in the reference pattern)`.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._jit import Record, inlined
from ..analysis.mesh import extent
from ..analysis.storage import KEPT
from .workspace import Workspace

WALL = 1  # the bit of a code that holds the reference wall
WIRE_SHIFT = 2  # the bits below its wire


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
    """A region's state in one of the schemes of `analysis.storage`."""
    if scheme == KEPT:
        return state_at(region.kept, region.kept_codes, region.boundary)
    return state_at(work.areas.reused + region.reused, work.code_areas.reused + region.reused_codes, region.boundary)
