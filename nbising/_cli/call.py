"""One call of a command: its options, and the model and fixed spins that they name."""

from __future__ import annotations

import functools
import re
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from .._io.formats.evidence import read_evidence
from .._io.reading import Reading, read_with_details
from .._io.terms import CONVENTIONS
from .._model.model import Model, with_max_width
from .notes import note

# A label may hold commas, as (0, 1) does, so only the spin ends an assignment.
_ASSIGNMENT = re.compile(r"\s*(?P<label>[^=]+?)\s*=\s*(?P<spin>[+-]?1)\s*(?:,|$)")


class Call:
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
