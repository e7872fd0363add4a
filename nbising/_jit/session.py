"""What holds while a kernel is compiled or loaded: compilation is switched on, and `fork` waits."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator

import numba

try:
    from numba.core.compiler_lock import global_compiler_lock as _lock
except ImportError:
    _lock = threading.RLock()

# A child forked in the middle of a compilation would inherit a lock that nobody releases, and a
# compiler in an unknown state.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold the compiler, and suspend NUMBA_DISABLE_JIT.

    People set that variable to debug their own code. Kernels name machine instructions and C functions,
    so they cannot run as Python. Numba reads the setting whenever it compiles a part of its own library.
    """
    with _lock:
        # Numba reads its variables again if any has changed, which further in would undo the suspension.
        numba.config.reload_config()
        disabled = numba.config.DISABLE_JIT
        numba.config.DISABLE_JIT = 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled
