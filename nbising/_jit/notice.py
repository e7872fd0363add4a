"""Telling the user why the first call takes long."""

from __future__ import annotations

import contextlib
import functools
import logging
import sys

logger = logging.getLogger("nbising.compile")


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
