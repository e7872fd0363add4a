"""The threads of one call.

Long work runs on threads while the caller waits, ready for Ctrl-C. Each thread has a control: a record
in which kernels look for a request to stop, and count their steps for the progress bar.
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

Result = TypeVar("Result")

GLANCE = 0.1  # seconds that a wait may last; on Windows, a signal does not cut one short
_NOTICEABLE = 3e8  # nanoseconds for which Ctrl-C may go unanswered

_DELAY = 0.3  # seconds before a bar appears
_LAYOUT = "{l_bar}{bar}| {elapsed}<{remaining}"  # no counts, since steps mean nothing to the user
_NEARLY_DONE = 0.99  # of the total
_NO_BAR = contextlib.nullcontext()


# Work on another thread, so that the main thread stays free to receive Ctrl-C.
#
# Compiled code cannot see a signal, and Python handles signals on its main thread only.


def can_be_interrupted() -> bool:
    """Whether Ctrl-C would arrive on this thread."""
    return threading.current_thread() is threading.main_thread()


def start(task: Callable[[], Result]) -> futures.Future[Result]:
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
    """Run work that cannot be told to stop. After Ctrl-C it finishes in the background and is discarded.

    `cost` guesses its nanoseconds. The task must release the interpreter's lock, as kernels do.
    """
    if cost < _NOTICEABLE or not can_be_interrupted():
        return task()
    outcome = start(task)
    while not outcome.done():
        futures.wait([outcome], GLANCE)
    return outcome.result()


# The progress bar of a call.


def progress_bar(wanted: bool, total: int, label: str) -> contextlib.AbstractContextManager[Any]:
    """A context that gives a tqdm bar on standard error, or None. The bar appears once the work has taken a moment."""
    if not wanted:
        return _NO_BAR
    return _shown_bar(total, label)


def inner_bar(wanted: bool) -> contextlib.AbstractContextManager[Any]:
    """The same for a bar below the call's own. It is for `restart_bar`, and vanishes at the end."""
    if not wanted:
        return _NO_BAR
    return _shown_bar(1, "", leave=False)


@contextlib.contextmanager
def _shown_bar(total: int, label: str, leave: bool = True) -> Iterator[Any]:
    from tqdm.auto import tqdm

    with tqdm(total=max(total, 1), desc=label, delay=_DELAY, miniters=0, bar_format=_LAYOUT, leave=leave) as bar:
        yield bar
        bar.update(bar.total - bar.n)


def show_steps(bar: Any, steps: int) -> None:
    """Move a bar to this many steps, but not to its end: raised precision repeats steps, and can pass the total."""
    shown = min(steps, int(_NEARLY_DONE * bar.total))
    bar.update(shown - bar.n)


def restart_bar(bar: Any, total: int, label: str) -> None:
    """Empty a bar, and give it a new total and label."""
    bar.set_description_str(label, refresh=False)
    if bar.format_dict["elapsed"] >= bar.delay:
        bar.delay = 0
        bar.reset(max(total, 1))  # which also draws it, and restarts its clock
    else:
        bar.total = max(total, 1)
        bar.update(-bar.n)


Item = TypeVar("Item")

CONTROL = np.dtype(
    [
        ("stop", np.int64),  # set by whoever waits; a kernel that sees it returns with its output unfinished
        ("done", np.int64),  # steps that kernels have counted
        ("padding", "S112"),  # to 128 bytes, so that no two threads write to one cache line
    ],
    align=True,
)
QUICK = 3e6  # work below about this many nanoseconds is not worth a thread
_FAREWELL = 1.0  # seconds that stopped threads get; one that is compiling needs longer, and is left behind


class Workers:
    """The threads that one call may use. They are started for each `map`, which makes `fork` safe.

    A task is handed a `Workers` of one thread, which it may use in the same way. Where that is *watched*,
    another thread is already waiting for it and holds its control, so it starts no thread of its own.
    """

    __slots__ = ("_bar", "_controls", "_watched", "control", "count", "thread_index")

    def __init__(self, count: int = 1, bar: Any = None, *, control: Array | None = None, thread_index: int = 0):
        """Allow `count` threads, which report to `bar`. Or, given a watcher's `control`, stand for one thread."""
        self.count = count
        self.thread_index = thread_index  # which of the threads of a `map` this is, for choosing a workspace
        self._bar = bar
        self._watched = control is not None
        self._controls = np.zeros(count, CONTROL) if control is None else control  # one for each thread
        self.control = self._controls[:1]  # (1) the control to hand to a kernel

    def check(self) -> None:
        """Raise if kernels were told to stop, for then their output is unfinished."""
        if self.control["stop"][0]:
            raise futures.CancelledError

    @contextlib.contextmanager
    def aside(self, steps: int) -> Iterator[Workers]:
        """Workers for a task of unknown length. It counts as `steps` here, and has a bar of its own to `restart`."""
        done = self._controls["done"].copy()
        with inner_bar(self._bar is not None) as bar:
            yield self if bar is None else Workers(self.count, bar)
        self._controls["done"] = done
        self.advance(steps)

    def restart(self, steps: int, label: str) -> None:
        """Begin the next stretch of a task that was set `aside`."""
        if self._bar is not None:
            self._controls["done"] = 0
            restart_bar(self._bar, steps, label)

    def advance(self, steps: int) -> None:
        """Count steps that no kernel has counted."""
        self.control["done"] += steps
        if self._bar is not None:
            show_steps(self._bar, int(self._controls["done"].sum()))

    def map(self, task: Callable[[Workers, Item], Result], items: Sequence[Item], cost: float) -> list[Result]:
        """The result of `task` on each item. `cost` guesses the nanoseconds of them all."""
        threads = self._threads_to_start(len(items), cost)
        if threads > 0:
            return self._map_on_threads(task, items, threads)
        workers = self._this_thread()
        results = []
        for item in items:
            results.append(task(workers, item))
            workers.check()
        return results

    def run(self, task: Callable[[Workers], Result], cost: float) -> Result:
        """The result of one task, run so that it can be stopped."""
        if self._threads_to_start(1, cost) > 0:
            return self._map_on_threads(lambda workers, _: task(workers), [None], threads=1)[0]
        workers = self._this_thread()
        result = task(workers)
        workers.check()
        return result

    def _threads_to_start(self, items: int, cost: float) -> int:
        """As many as have work enough, or zero if the calling thread should do it all."""
        if cost < QUICK or self._watched:
            return 0
        threads = int(min(self.count, items, cost / QUICK))
        # A single thread only serves to keep the caller free for Ctrl-C and for the bar.
        if threads == 1 and self._bar is None and not can_be_interrupted():
            return 0
        return threads

    def _this_thread(self) -> Workers:
        """What a task gets on the calling thread: a `Workers` of one, with the index 0."""
        if self.count == 1 and self.thread_index == 0:
            return self
        if self._watched:
            return Workers(control=self.control)
        # Not watched, so a task that turns out to be long after all can still start a thread.
        return Workers()

    def _map_on_threads(
        self, task: Callable[[Workers, Item], Result], items: Sequence[Item], threads: int
    ) -> list[Result]:
        results: list[Any] = [None] * len(items)
        unclaimed = iter(range(len(items)))
        lock = threading.Lock()

        def claim() -> int | None:
            with lock:
                return next(unclaimed, None)

        def serve(index: int) -> None:
            workers = Workers(control=self._controls[index : index + 1], thread_index=index)
            while (position := claim()) is not None:
                results[position] = task(workers, items[position])
                workers.check()

        self._run_and_watch(serve, threads)
        return results

    def _run_and_watch(self, serve: Callable[[int], None], threads: int) -> None:
        """Run `serve(index)` on each of some threads. Ctrl-C, or an error on any of them, stops them all."""
        running = set()
        try:
            for index in range(threads):
                running.add(start(functools.partial(serve, index)))
            while running:
                finished, running = futures.wait(running, GLANCE, futures.FIRST_EXCEPTION)
                for outcome in finished:
                    outcome.result()
                if self._bar is not None:
                    show_steps(self._bar, int(self._controls["done"].sum()))
        except BaseException:
            self._controls["stop"] = 1
            futures.wait(running, _FAREWELL)
            raise
