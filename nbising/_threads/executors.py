"""Sending work to a `concurrent.futures.Executor`."""

from __future__ import annotations

import concurrent.futures as futures
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

IN_FLIGHT = 256  # jobs at an executor at one time


def send_away(executor: futures.Executor, task: Callable[[Any], Any], work: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """Each job's number and `task(job)`, as they arrive. Only so many jobs exist at one time."""
    numbered = enumerate(work)
    pending: dict[futures.Future, int] = {}
    try:
        while True:
            for k, job in itertools.islice(numbered, IN_FLIGHT - len(pending)):
                pending[executor.submit(task, job)] = k
            if not pending:
                return
            for future in futures.wait(pending, 1.0, futures.FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()
