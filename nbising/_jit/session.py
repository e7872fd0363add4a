"""What holds while a kernel is compiled or loaded, and telling the user about the wait.

Compilation is switched on and the collector off, `fork` waits, and Ctrl-C waits for the next function.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba

try:
    from numba.core.compiler_lock import global_compiler_lock as _lock
except ImportError:
    _lock = threading.RLock()

# A child forked in the middle of a compilation would inherit a lock that nobody releases, and a
# compiler in an unknown state.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)

logger = logging.getLogger("nbising.compile")


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold the compiler for one function. Its callees enter again."""
    with _lock, _jit_enabled(), _collector_paused(), _ctrl_c_deferred():
        yield


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT, which people set to debug their own code.

    Kernels name machine instructions and C functions, so they cannot run as Python. Numba reads the
    setting whenever it compiles a part of its own library.
    """
    # Numba reads its variables again if any has changed, which further in would undo the suspension.
    numba.config.reload_config()
    disabled = numba.config.DISABLE_JIT
    try:
        numba.config.DISABLE_JIT = 0
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would go over them again and again."""
    collecting = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if collecting:
            gc.enable()


class _Deferral:
    """A signal handler that keeps a signal for another handler, until it is asked to deliver it."""

    def __init__(self, handler: Callable[..., Any]) -> None:
        self._handler = handler
        self._kept: list[tuple[Any, ...]] = []

    def __call__(self, *arguments: Any) -> None:
        self._kept = [arguments]

    def deliver(self) -> None:
        if self._kept:
            self._handler(*self._kept.pop())


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Deliver Ctrl-C only between functions.

    The compiler runs Python in finalisers and in calls back from LLVM. An exception there is ignored,
    so the interrupt would be lost, and with it the machine code that LLVM was handing over.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
    elif isinstance(handler, _Deferral):
        yield
        handler.deliver()
    else:
        deferral = _Deferral(handler)
        try:
            signal.signal(signal.SIGINT, deferral)
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            deferral.deliver()


def report_compilation(name: str) -> None:
    """Log that a function is about to be compiled, and say so if somebody is watching."""
    logger.debug("compiling %s", name)
    # Standard error may be absent or closed, which is no reason to fail.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel.")
        if in_notebook or sys.stderr.isatty():
            say_compiling()


@functools.cache
def say_compiling() -> None:
    """Print one line on standard error, the first time in this process."""
    line = "nbising: compiling kernels for this machine, which takes up to a minute and happens once"
    print(line, file=sys.stderr, flush=True)
