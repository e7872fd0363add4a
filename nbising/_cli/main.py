"""Running one command line: parsing it, printing the result, and turning errors into exit statuses."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from typing import NoReturn

from .. import __version__
from .._errors import PrecisionError
from .commands import COMMANDS
from .notes import in_command_words, note, showing_notes
from .options import JSON, Invocation, finish_parsing

_SUCCESS = 0
_FAILURE = 1
_WRONG_USAGE = 2
_NOT_CONVERGED = 3
_INTERRUPTED = 130  # as a shell reports SIGINT
_PIPE_CLOSED = 141  # as a shell reports SIGPIPE


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_WRONG_USAGE, f"nbising: error: {message} (see `{self.prog} --help`)\n")


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="nbising", description="Exact inference in Ising models.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"nbising {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = command.run.__doc__
        subparser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for option in (*command.options, JSON):
            option.add_to(subparser)
    options = parser.parse_args(arguments)
    finish_parsing(parser, options)
    return options


@contextlib.contextmanager
def _every_digit() -> Iterator[None]:
    """Python refuses to print a whole number of over 4,300 digits, and counts of states can have more."""
    if sys.version_info < (3, 10, 7):  # which has no such limit
        yield
        return
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


def _run(options: argparse.Namespace) -> int:
    call = Invocation(options)
    source = {"format": call.reading.format, "convention": call.reading.convention} if "file" in options else {}
    with _every_digit():
        record, lines, has_converged = COMMANDS[options.command].run(call)
        if options.json:
            lines = [json.dumps({**source, **record}, default=lambda array: array.tolist())]
    for line in lines:
        print(line)
    sys.stdout.flush()
    return _SUCCESS if has_converged else _NOT_CONVERGED


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    options = _parse(arguments)
    try:
        with showing_notes():
            return _run(options)
    except BrokenPipeError:  # as when piped to `head`; stop Python from complaining as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        note("interrupted")
        return _INTERRUPTED
    except (ImportError, MemoryError, OSError, PrecisionError, ValueError) as error:
        note(f"error: {in_command_words(str(error)) or 'out of memory'}")
        return _FAILURE
