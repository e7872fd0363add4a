"""What goes to standard error."""

from __future__ import annotations

import contextlib
import logging
import re
import sys
from collections.abc import Iterator

from .._jit.session import say_compiling

# The library's advice, and the same in terms of the command line.
_TRANSLATIONS = (
    (r"nbising\.upper_bound\(model\)", "`nbising bound FILE`"),
    (r"nbising\.estimate\(model\)", "`nbising estimate FILE`"),
    (r"thermodynamics\(\)", "`nbising thermodynamics FILE`"),
    (r"max_bond=", "--max-bond "),
    (r"nbising\.read_evidence\(path\)", "--evidence"),
    (r"ground_state\(\)", "`nbising ground FILE`"),
    (r"marginals\(\)", "`nbising marginals FILE`"),
    (r"max_width=", "--max-width "),
    (r"\btolerance=", "--tolerance "),
    (r"with given=", "with --given"),
    (r'\b(format|convention)="([\w-]+)"', r"--\1 \2"),
)


def note(message: str) -> None:
    print(f"nbising: {message}", file=sys.stderr)


def in_command_words(message: str) -> str:
    """A message of the library, on one line and with its advice in terms of commands."""
    message = " ".join(message.split())
    for pattern, replacement in _TRANSLATIONS:
        message = re.sub(pattern, replacement, message)
    return message


class _Notes(logging.Handler):
    """Shows the library's notes, and says once that kernels are being compiled."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "nbising.compile":
            say_compiling()
        elif record.levelno >= logging.INFO:
            note(in_command_words(record.getMessage()))


@contextlib.contextmanager
def showing_notes() -> Iterator[None]:
    logger = logging.getLogger("nbising")
    level = logger.level
    handler = _Notes()
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
