"""The options that commands share, and what one invocation makes of them: its model and its fixed spins."""

from __future__ import annotations

import argparse
import functools
import re
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from .._io.formats.evidence import read_evidence
from .._io.reading import FORMATS, Reading, read_with_details
from .._io.terms import CONVENTIONS
from .._model.model import Model, with_max_width
from .notes import note

# A label may hold commas, as (0, 1) does, so only the spin ends an assignment.
_ASSIGNMENT = re.compile(r"\s*(?P<label>[^=]+?)\s*=\s*(?P<spin>[+-]?1)\s*(?:,|$)")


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


class Invocation:
    """Files are read when a command first asks for what they hold."""

    def __init__(self, options: Namespace) -> None:
        self.options = options

    @functools.cached_property
    def reading(self) -> Reading:
        options = self.options
        reading = read_with_details(options.file, options.format, options.convention, options.encoding)
        summary = (
            f"format {reading.format}, convention {reading.convention} ({CONVENTIONS[reading.convention].formula})"
        )
        if reading.sign_is_assumed:
            summary += "; for a max-cut file, pass --convention maxcut"
        note(summary)
        return reading

    @functools.cached_property
    def model(self) -> Model:
        if self.options.max_width is None:
            return self.reading.model
        return with_max_width(self.reading.model, self.options.max_width)

    @property
    def labels(self) -> Sequence[Hashable]:
        return self.model.labels or range(self.model.n)

    @functools.cached_property
    def given(self) -> dict[Hashable, int]:
        """The spins of --evidence and --given, by label."""
        assignments = [pair for value in self.options.given for pair in _assignments(value)]
        if self.options.evidence is not None:
            assignments += [(str(variable), spin) for variable, spin in read_evidence(self.options.evidence).items()]
        if not assignments:
            return {}
        labels_by_spelling: dict[str, list[Hashable]] = {}
        for label in self.labels:
            labels_by_spelling.setdefault(_without_spaces(str(label)), []).append(label)

        given: dict[Hashable, int] = {}
        for name, spin in assignments:
            label = _only_label(name, labels_by_spelling.get(_without_spaces(name), []))
            if given.setdefault(label, spin) != spin:
                raise ValueError(f"the spin {name} is given as both +1 and -1")
        return given

    @property
    def working(self) -> dict[str, Any]:
        """The keywords that say how to solve."""
        return {"workers": self.options.workers, "progress": sys.stderr.isatty()}

    @property
    def running(self) -> dict[str, Any]:
        """The keywords that say at which temperatures to solve, and how."""
        return {"beta": self.options.beta, **self.working}


def _assignments(value: str) -> Iterator[tuple[str, int]]:
    position = 0
    while position < len(value):
        assignment = _ASSIGNMENT.match(value, position)
        if assignment is None:
            raise ValueError(f"--given has {value[position:]!r}, but must be like 3=+1,7=-1, with spins of +1 or -1")
        yield assignment["label"], int(assignment["spin"])
        position = assignment.end()


def _without_spaces(name: str) -> str:
    return "".join(name.split())


def _only_label(name: str, candidates: list[Hashable]) -> Hashable:
    if len(candidates) > 1:
        candidates = [label for label in candidates if str(label) == name] or candidates
    if not candidates:
        raise ValueError(f"the spin {name} is given, but the model has no vertex of that number or name")
    if len(candidates) > 1:
        raise ValueError(f"the spin {name} is given, but that could be any of the labels {candidates}")
    return candidates[0]
