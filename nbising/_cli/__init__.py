"""The command line. Results go to standard output; notes, progress and errors to standard error.

To add a command, write a function from an `Invocation` to a `Report` in commands.py, and give it a row in `COMMANDS`
with the options that it takes.
"""

from .main import main

__all__ = ["main"]
