"""A guard that keeps BLAS on one thread."""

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


def _set_threads(counts: list[int]) -> None:
    for library, count in zip(_libraries(), counts):
        # From 3.8 on, threadpoolctl's public setter silently ignores all threads but the first to use it.
        getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


class _Guard:
    """BLAS has one setting per process, so overlapping calls share one limit and the last lifts it."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._counts = [library.num_threads for library in _libraries()]
                _set_threads([1] * len(self._counts))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    _set_threads(self._counts)


one_blas_thread = _Guard()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_blas_thread.forget)
