"""Where the regions' states lie, in two schemes. In both, disjoint regions never overlap, so threads may share them.

KEPT     Every state has a place of its own, for the passes that come down again.
REUSED   A region's room is its children's rooms end to end, and its state overwrites theirs.
"""

from __future__ import annotations

import numpy as np

from ..._jit import Array, Record, helper
from .mesh import extent, second_child

KEPT = 0
REUSED = 1

_ROOM = np.dtype([("reused", np.int64), ("reused_codes", np.int64), ("path", np.int64), ("path_codes", np.int64)])


@helper
def place_states(regions: Array, shape: Record) -> None:
    """Fill in the regions' places, and the piece's needs in `shape`."""
    rooms = np.empty(len(regions), _ROOM)
    for r in range(len(regions) - 1, -1, -1):
        region = regions[r]
        region.kept = shape.kept
        region.kept_codes = shape.kept_codes
        shape.kept += extent(region.boundary)
        shape.kept_codes += region.boundary
        room = rooms[r]
        room.reused = extent(region.boundary)
        room.reused_codes = region.boundary
        room.path = extent(region.boundary)
        room.path_codes = region.boundary
        if region.size == 1:
            continue
        first = rooms[r + 1]
        second = rooms[second_child(regions, r)]
        room.reused = max(room.reused, first.reused + second.reused)
        room.reused_codes = max(room.reused_codes, first.reused_codes + second.reused_codes)
        room.path += max(first.path, second.path)
        room.path_codes += max(first.path_codes, second.path_codes)
        # A merge in any direction takes two of the three states that meet at a region.
        first_size = regions[r + 1].boundary
        second_size = regions[second_child(regions, r)].boundary
        smallest = min(first_size, second_size, region.boundary)
        shape.widest = max(shape.widest, first_size + second_size + region.boundary - smallest)
        front = 1.0 * (first_size + second_size)
        left = 1.0 * region.boundary
        shape.flops += (front * front * front - left * left * left) / 3
    shape.reused = rooms[0].reused
    shape.reused_codes = rooms[0].reused_codes
    shape.path = rooms[0].path
    shape.path_codes = rooms[0].path_codes
    regions[0].reused = 0
    regions[0].reused_codes = 0
    for r in range(len(regions)):
        parent = regions[r]
        if parent.size > 1:
            regions[r + 1].reused = parent.reused
            regions[r + 1].reused_codes = parent.reused_codes
            second_region = regions[second_child(regions, r)]
            second_region.reused = parent.reused + rooms[r + 1].reused
            second_region.reused_codes = parent.reused_codes + rooms[r + 1].reused_codes
