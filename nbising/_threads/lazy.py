"""A property that is computed on first use, and takes no lock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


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
