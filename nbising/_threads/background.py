"""Work on another thread, so that the main thread stays free to receive Ctrl-C.

Compiled code cannot see a signal, and Python handles signals on its main thread only.
"""

from __future__ import annotations

import concurrent.futures as futures
import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

GLANCE = 0.1  # seconds that a wait may last; on Windows, a signal does not cut one short
_NOTICEABLE = 3e8  # nanoseconds for which Ctrl-C may go unanswered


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
