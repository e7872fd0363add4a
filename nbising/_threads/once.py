"""A memo that threads can share and that survives `fork`."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Once:
    """Computes each key's value once, while other threads wait. Keeps the latest used, up to a total weight."""

    def __init__(self, most: float = math.inf, weigh: Callable[[Any], float] = lambda _: 1) -> None:
        self._most, self._weigh = most, weigh
        self._values: dict[Hashable, Any] = {}
        self._locks: dict[int, Any] = {}

    def __call__(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        # A child process must not wait for a lock that a thread of its parent held.
        with self._locks.setdefault(os.getpid(), threading.RLock()):
            known = key in self._values
            self._values[key] = value = self._values.pop(key) if known else compute()
            while not known and len(self._values) > 1 and sum(map(self._weigh, self._values.values())) > self._most:
                del self._values[next(iter(self._values))]
            return value
