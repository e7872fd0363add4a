"""Parsing the command line, and reporting."""

from __future__ import annotations

import argparse
import contextlib
import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from .. import __version__
from .._bounds.bound import BOUND_WIDTH, FAMILIES
from .._errors import PrecisionError
from .._io.reading import FORMATS, read_with_details
from .._io.terms import CONVENTIONS
from .._jit.notice import say_compiling
from .._model.model import with_max_width
from .commands import COMMANDS, in_command_words


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nbising: error: {message} (see `{self.prog} --help`)\n")


def _parser() -> _Parser:
    parser = _Parser(prog="nbising", description="Exact inference in Ising models.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"nbising {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        add = commands.add_parser(
            name, help=command.__doc__, description=command.__doc__, allow_abbrev=False
        ).add_argument
        add("file", nargs="?", metavar="FILE", help="a model in any format that nbising reads")
        add("--format", choices=FORMATS, help="by default, detected from the content")
        add("--convention", choices=CONVENTIONS, help="physics: E = -sum w x x (the default); the others: +sum")
        add("--encoding", help="by default, detected")
        add("--max-width", type=int, default=BOUND_WIDTH if name == "bound" else None, help="of a nonplanar piece")
        add("--json", action="store_true", help="print one JSON object")
        if name not in ("ground", "info"):
            add("--beta", nargs="+", action="extend", default=[], help="one inverse temperature or several (default 1)")
            add("--workers", type=int, help="threads (default: one per core)")
        if name == "sample":
            add("--count", type=int, default=1, help="samples for each beta (default 1)")
            add("--seed", type=int, help="for repeatable samples")
            add("--output", "-o", type=Path, help="a .npy file, or a .png if the graph is a grid")
        if name == "bound":
            add("--family", choices=FAMILIES, default="auto", help="the spanning graphs (default auto)")
    return parser


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args(arguments)
    words = getattr(options, "beta", [])
    if options.file is None and len(words) > 1:  # --beta took the file too
        options.file = words.pop()
    if options.file is None:
        parser.error("the FILE argument is required")
    try:
        betas = [float(part) for word in words for part in word.split(",")] or [1.0]
    except ValueError:
        parser.error(f"--beta must be numbers, but is {' '.join(words)!r}")
    options.beta = betas if len(betas) > 1 else betas[0]
    return options


def _note(words: str) -> None:
    print(f"nbising: {words}", file=sys.stderr)


class _Notes(logging.Handler):
    """Shows the library's notes, and says once that kernels are being compiled."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "nbising.compile":
            say_compiling()
        elif record.levelno >= logging.INFO:
            _note(record.getMessage())


@contextlib.contextmanager
def _showing_notes() -> Iterator[None]:
    logger, handler = logging.getLogger("nbising"), _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _run(options: argparse.Namespace) -> None:
    reading = read_with_details(options.file, options.format, options.convention, options.encoding)
    hint = "; for a max-cut file, pass --convention maxcut" * reading.assumed
    _note(f"format {reading.format}, convention {reading.convention} ({CONVENTIONS[reading.convention]}){hint}")
    if options.max_width is not None:
        reading = reading._replace(model=with_max_width(reading.model, options.max_width))
    record, lines = COMMANDS[options.command](reading, options)
    if options.json:
        record = {"format": reading.format, "convention": reading.convention, **record}
        lines = [json.dumps(record, default=lambda array: array.tolist())]
    for line in lines:
        print(line)
    sys.stdout.flush()


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    try:
        with _showing_notes():
            _run(options)
    except BrokenPipeError:  # as when piped to `head`; stop Python from complaining as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _note("interrupted")
        return 130
    except (ImportError, MemoryError, OSError, PrecisionError, ValueError) as error:
        _note(f"error: {in_command_words(error) or 'out of memory'}")
        return 1
    return 0
