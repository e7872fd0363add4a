"""Threads for one call, with Ctrl-C and a progress bar.

Compiled code cannot see a signal. So long work runs on threads while the caller waits, and each
thread has a control: a record in which kernels look for a request to stop and count their steps.
"""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from .._jit import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

# Padded, so that no two threads write to one cache line.
CONTROL = np.dtype([("stop", np.int64), ("done", np.int64), ("padding", "S112")], align=True)
QUICK = 3e6  # work below about this many nanoseconds is not worth a thread
_BAR_DELAY = 0.3  # seconds before a progress bar appears
_FAREWELL = 1.0  # seconds that stopped threads get; one that is compiling needs longer, and is left behind
_GLANCE = 0.1  # seconds between looks at the controls


class Workers:
    """The threads that one call may use. They are started per `map`, which makes `fork` safe."""

    def __init__(self, count: int = 1, bar: Any = None, *, control: Array | None = None, thread_index: int = 0):
        self.count = count
        self.thread_index = thread_index  # which thread of the parent workers this is
        self._bar = bar
        self._waited_for = control is not None
        self._controls = np.zeros(count, CONTROL) if control is None else control
        self.control = self._controls[:1]

    def check(self) -> None:
        """Raise if kernels were told to stop, for then their output is unfinished."""
        if self.control["stop"][0]:
            raise futures.CancelledError

    def map(self, task: Callable[[Workers, Item], Result], items: Sequence[Item], cost: float) -> list[Result]:
        """Run `task` on each item, handing it a workers of one. `cost` guesses the nanoseconds in all."""
        results: list[Any] = [None] * len(items)
        queue = iter(range(len(items)))
        lock = threading.Lock()

        def serve(workers: Workers) -> None:
            while True:
                with lock:
                    k = next(queue, None)
                if k is None:
                    return
                results[k] = task(workers, items[k])
                workers.check()

        if self._waited_for:
            serve(Workers(control=self.control))
        elif cost < QUICK:
            serve(Workers())
        else:
            self._on_threads(serve, min(self.count, len(items)))
        return results

    def run(self, task: Callable[[Workers], Result], cost: float) -> Result:
        """Run one task so that it can be stopped."""
        return self.map(lambda workers, _: task(workers), [None], cost)[0]

    def _on_threads(self, serve: Callable[[Workers], None], count: int) -> None:
        pending = set()
        try:
            for k in range(count):
                pending.add(
                    _start(functools.partial(serve, Workers(control=self._controls[k : k + 1], thread_index=k)))
                )
            while pending:
                done, pending = futures.wait(pending, _GLANCE, futures.FIRST_EXCEPTION)
                for future in done:
                    future.result()
                self._show_progress()
        except BaseException:
            self._controls["stop"] = 1
            futures.wait(pending, _FAREWELL)
            raise

    def _show_progress(self) -> None:
        # Raised precision repeats steps, so the count can pass the estimate.
        if self._bar is not None:
            self._bar.update(min(int(self._controls["done"].sum()), int(0.99 * self._bar.total)) - self._bar.n)


def _start(task: Callable[[], Result]) -> futures.Future[Result]:
    """Run a task on a thread of its own, which neither Ctrl-C nor the interpreter's exit has to wait for."""
    outcome: futures.Future[Result] = futures.Future()

    def serve() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=serve, name="nbising", daemon=True).start()
    return outcome


def abandonable(task: Callable[[], Result], cost: float) -> Result:
    """Run work that has no control. After Ctrl-C it finishes in the background and is discarded."""
    if cost < 100 * QUICK or threading.current_thread() is not threading.main_thread():
        return task()
    outcome = _start(task)
    while not outcome.done():
        futures.wait([outcome], _GLANCE)
    return outcome.result()


@contextlib.contextmanager
def progress_bar(wanted: bool, total: int, label: str) -> Iterator[Any]:
    """A tqdm bar on standard error that appears once the work has taken a moment, or None."""
    if not wanted:
        yield None
        return
    from tqdm.auto import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(total=max(total, 1), desc=label, delay=_BAR_DELAY, miniters=0, bar_format=layout) as bar:
        yield bar
        bar.update(bar.total - bar.n)
