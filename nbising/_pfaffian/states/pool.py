"""Small workspaces that are kept between calls. Making one takes half as long as a pass over a 16 x 16 grid."""

from __future__ import annotations

import functools

from ..._jit import Array
from .workspace import Needs, NumberFormat, Workspace, allocate_workspaces, bytes_needed

_LARGEST = 2**20  # bytes of numbers in a workspace that is kept
_MOST = 4  # workspaces that are kept


@functools.lru_cache(maxsize=64)
def _is_small(needs: Needs, number_format: NumberFormat) -> bool:
    return bytes_needed(needs, number_format, 1) <= _LARGEST


class WorkspacePool:
    """Threads may share a pool: each of its operations on the dictionary is atomic."""

    def __init__(self) -> None:
        self._idle: dict[tuple[Needs, NumberFormat], Workspace] = {}

    def take(self, needs: Needs, number_format: NumberFormat, control: Array) -> Workspace:
        """A workspace for one thread, which no one else has until it is given back."""
        work = self._idle.pop((needs, number_format), None)
        if work is None:
            return allocate_workspaces(needs, number_format, [control])[0]
        return work._replace(control=control)

    def give_back(self, needs: Needs, number_format: NumberFormat, work: Workspace) -> None:
        if len(self._idle) < _MOST and _is_small(needs, number_format):
            self._idle[needs, number_format] = work
