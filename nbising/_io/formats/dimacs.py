"""DIMACS graphs: a line `p edge n m` above rows `e i j`. Without their tags, they are plain lists."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from ..lists.preamble import Header, read_header
from ..text.lines import C_COMMENT, Line, Text
from ..text.spelling import quoted

_PROBLEM = re.compile(
    r'"?p[\s,;"]+(?P<kind>[a-z][^\s,;"]*)[\s,;"]+(?P<n>\d+)[\s,;"]+(?P<m>\d+)[\s,;"]*$', re.IGNORECASE
)
_GRAPH_KINDS = {"edge", "edges", "col", "sp", "tw"}
_FORMULA_KINDS = {"cnf", "wcnf", "sat"}
_TAG = re.compile(r'"?(?P<tag>[a-z])"?[\s,;]+', re.IGNORECASE)
_ROW = re.compile(r'"?(?:[ea][\s,;"]+)?\d+[\s,;"]+\d')
_EDGE_TAGS = ("e", "a")
_MOST_TITLES = 5


def find_problem_line(text: Text) -> Header | None:
    """The counts of a line `p kind n m`. Beneath titles only a known kind counts, since p may be a vertex."""
    titles: list[Line] = []
    for line in itertools.islice(text.lines(without=C_COMMENT), _MOST_TITLES + 1):
        problem = _PROBLEM.match(line.text)
        if problem is None or (titles and problem["kind"].lower() not in _GRAPH_KINDS):
            titles.append(line)
            continue
        if problem["kind"].lower() in _FORMULA_KINDS:
            raise text.error(line.number, f"{quoted(line.text)} announces a logical formula, not a graph")
        if any(_ROW.match(title.text) for title in titles):
            raise text.error(line.number, f"{quoted(line.text)} must stand above all the rows")
        for title in titles:
            text.note(title.number, f"skipped {quoted(title.text)} as a title")
        return read_header(text, line.number, [problem["n"], problem["m"]])
    return None


def untagged_rows(text: Text, header: Header) -> Iterator[Line]:
    for line in text.lines(without=C_COMMENT):
        if line.number <= header.line:
            continue
        tagged = _TAG.match(line.text)
        if tagged is None:
            yield line
        elif tagged["tag"].lower() in _EDGE_TAGS:
            yield Line(line.number, line.text[tagged.end() :])
        else:
            raise text.error(line.number, f"expected an edge `e i j`, but found {quoted(line.text)}")
