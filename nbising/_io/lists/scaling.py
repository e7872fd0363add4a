"""The comments `c scale : 2.0` and `c offset : 5.0`, in which bqpjson and QUBOTools keep those two numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..terms import Terms
from ..text.cells import as_number, quoted
from ..text.lines import Line, Text

_KEYWORD = re.compile("scale|offset", re.IGNORECASE)
_COMMENT = re.compile(r'"?[c#][\s,;"]*(?P<name>scale|offset)[\s,;"]*[:=][\s,;"]*(?P<value>.*?)[\s,;"]*$', re.IGNORECASE)


class _Setting(NamedTuple):
    line: Line
    name: str
    value: float | None


def _settings(text: Text) -> Iterator[_Setting]:
    if not _KEYWORD.search(text.content):  # spares most files a pass over their lines
        return
    for line in text.raw_lines():
        if comment := _COMMENT.match(line.text):
            yield _Setting(line, comment["name"].lower(), as_number(comment["value"]))


def scaled(text: Text, terms: Terms) -> Terms:
    """The terms of scale * (offset + Σ). The first of each counts: the writers put free-form metadata after it."""
    values: dict[str, float] = {}
    for line, name, value in _settings(text):
        if value is None or values.get(name, value) != value:
            text.note(line.number, f"ignored the comment {quoted(line.text)}, which is not the first number for {name}")
        else:
            values[name] = value
    return terms._replace(scale=values.get("scale", 1.0), constant=values.get("offset", 0.0))


def note_unused_scaling(text: Text) -> None:
    for setting in _settings(text):
        text.note(setting.line.number, f"ignored the comment {quoted(setting.line.text)}, as this is a list of spins")
