"""The options that commands share, and the reading of their values."""

from __future__ import annotations

import argparse
from typing import Any

from .._io.reading import FORMATS
from .._io.terms import CONVENTIONS


class Option:
    """The arguments of one call of `ArgumentParser.add_argument`."""

    def __init__(self, *flags: str, **settings: Any) -> None:
        self._flags = flags
        self._settings = settings

    def add_to(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument(*self._flags, **self._settings)


JSON = Option("--json", action="store_true", help="print one JSON object")
# FILE is optional to argparse only, since `--beta 1 2 FILE` hands it to --beta.
MODEL = (
    Option("file", nargs="?", metavar="FILE", help="a model in any format that nbising reads"),
    Option("--format", choices=FORMATS, help="by default, detected"),
    Option(
        "--convention",
        choices=CONVENTIONS,
        help="physics (the default): E = -sum w x x; dimod and maxcut: +sum; the others are over 0/1 variables",
    ),
    Option("--encoding", help="by default, detected"),
    Option("--max-width", type=int, help="of a nonplanar piece"),
)
GIVEN = (
    Option("--given", action="append", default=[], metavar="V=S,...", help="fixed spins, such as 3=+1,7=-1"),
    Option("--evidence", metavar="FILE", help="fixed spins, from a UAI evidence file"),
)
WORKERS = Option("--workers", type=int, help="threads (default: one per core)")
THERMAL = (
    Option("--beta", nargs="+", action="extend", default=[], help="one inverse temperature or several (default 1)"),
    WORKERS,
)


def finish_parsing(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    """Find the file, and make `beta` a number or a list of several."""
    if "beta" in options:
        if options.file is None and len(options.beta) > 1:
            options.file = options.beta.pop()
        words = options.beta or ["1"]
        try:
            betas = [float(part) for word in words for part in word.split(",")]
        except ValueError:
            if options.file is None:
                parser.error("the FILE argument is required, and --beta must be numbers")
            parser.error(f"--beta must be numbers, but is {' '.join(words)!r}")
        options.beta = betas if len(betas) > 1 else betas[0]
    if "file" in options and options.file is None:
        parser.error("the FILE argument is required")
