"""Values that are computed once, in ways that threads can share and that survive `fork`."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

_clock = itertools.count()


@dataclasses.dataclass(slots=True)
class _Entry:
    value: Any
    weight: float
    last_used: int  # by `_clock`


class Once:
    """Computes each key's value once, while other threads that miss a value wait.

    It keeps the values used last, up to a total weight of `most`, and always the newest.
    """

    def __init__(self, most: float = math.inf, weigh: Callable[[Any], float] = lambda _: 1) -> None:
        self._most = most
        self._weigh = weigh
        self._entries: dict[Hashable, _Entry] = {}  # changed only under the lock
        # By process, since a forked child must not wait for a lock that a thread of its parent held.
        self._locks: dict[int, threading.RLock] = {}

    def __call__(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The value of this key. If `compute` raises, nothing is kept."""
        entry = self._entries.get(key)
        if entry is None:
            entry = self._add(key, compute)
        entry.last_used = next(_clock)
        return entry.value

    def _add(self, key: Hashable, compute: Callable[[], Any]) -> _Entry:
        with self._locks.setdefault(os.getpid(), threading.RLock()):
            if key in self._entries:  # another thread was first
                return self._entries[key]
            value = compute()
            entry = _Entry(value, self._weigh(value), next(_clock))
            self._make_room(entry.weight)
            self._entries[key] = entry
            return entry

    def _make_room(self, weight: float) -> None:
        entries = self._entries
        total = weight + sum(entry.weight for entry in entries.values())
        while entries and total > self._most:
            stalest = min(entries, key=lambda key: entries[key].last_used)
            total -= entries.pop(stalest).weight


class LazyProperty(Generic[Value]):
    """Like `functools.cached_property`, which up to Python 3.11 holds one lock for all instances of a class.

    A child that is forked while another thread holds that lock would wait for it for ever. Here two threads may
    both compute the value, so it must not matter whose is kept.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]  # as `help` and `inspect` expect of a property
        # From now on the instance's own attribute hides this descriptor.
        return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))
