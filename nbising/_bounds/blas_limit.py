"""A guard that keeps BLAS on one thread while SciPy's optimiser runs.

BLAS's idle threads spin on the cores that the solvers need, which makes a bound on two threads 1.5 times slower. The
last bits of a product may also depend on how it is shared out.
"""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _libraries() -> list[Any]:
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Any, count: int) -> None:
    # From 3.8 on, threadpoolctl's public setter silently ignores all threads but the first to use it.
    setter = getattr(library, "_real_set_num_threads", library.set_num_threads)
    setter(count)


class _Guard:
    """BLAS has one setting per process, so overlapping calls share one limit and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: set[object] = set()  # a token for each call in progress
        self._lowered: list[tuple[Any, int]] = []  # each library that was limited, with its former count
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._lock.acquire, after_in_parent=self._lock.release, after_in_child=self._start_afresh
            )

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        token = object()
        try:
            with self._lock:
                self._holders.add(token)
                if len(self._holders) == 1:
                    self._impose()
            yield
        finally:
            with self._lock:
                self._holders.discard(token)
                if not self._holders:
                    self._lift()

    def _impose(self) -> None:
        for library in _libraries():
            count = library.num_threads
            if count != 1:
                self._lowered.append((library, count))
                _set_threads(library, 1)

    def _lift(self) -> None:
        while self._lowered:
            library, count = self._lowered.pop()
            # Any other count was set meanwhile, as when a `threadpool_limits` ends, and is newer than ours.
            if library.num_threads == 1:
                _set_threads(library, count)

    def _start_afresh(self) -> None:
        """In a forked child, the calls that held the limit will never end."""
        self._holders.clear()
        self._lift()
        self._lock.release()


one_blas_thread = _Guard()
