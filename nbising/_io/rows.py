"""Rows of two vertices and perhaps a weight, whatever separates them, and the vertices that they name."""

from __future__ import annotations

import csv
import itertools
import re
from array import array
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from .._jit import Array
from .terms import Terms
from .text import Text, as_number, as_whole, quoted

Line = tuple[int, str]
_SEPARATORS = (";", "|", ",", None, "\t")  # None is any white space; the first wins a tie
_SAMPLE = 200


class Columns(NamedTuple):
    separator: str | None
    width: int  # 3, or 2 where every weight is 1
    weight: int = 2

    def split(self, line: str) -> list[str]:
        if self.separator is None and '"' not in line:
            return line.split()
        if line.count('"') % 2:
            return [line]
        if '"' in line:
            spaced = line if self.separator else re.sub(r"\s+", " ", line)
            try:
                cells = next(csv.reader([spaced], delimiter=self.separator or " ", skipinitialspace=True))
            except csv.Error:
                return [line]
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:  # a spreadsheet pads short rows
            cells.pop()
        return cells

    def fits(self, line: str) -> bool:
        cells = self.split(line)
        return (
            len(cells) == self.width
            and all(cells)
            and (self.width == 2 or any(as_number(cell) is not None for cell in cells[::2]))
        )


def sniff(lines: Iterable[Line]) -> tuple[Columns, Iterable[Line]]:
    """The layout that most of the first lines fit, and all the lines again."""
    rest = iter(lines)
    sample = list(itertools.islice(rest, _SAMPLE))
    scores = {
        Columns(separator, count): sum(Columns(separator, count).fits(line) for _, line in sample)
        for count in (3, 2)
        for separator in _SEPARATORS
    }
    best = max(scores, key=lambda columns: scores[columns] * (4 if columns.width == 3 else 1))
    return best if scores[best] else Columns(None, 3), itertools.chain(sample, rest)


class Rows(NamedTuple):
    names: list[str]  # each spelling of a vertex, in order of appearance
    pairs: Array  # into `names`
    weights: Array
    lines: Array

    def first_line(self, name: int) -> int:
        return int(self.lines[(self.pairs == name).any(1).argmax()])


def read_rows(text: Text, lines: Iterable[Line], columns: Columns) -> Rows:
    names: dict[str, int] = {}
    ends, weights, numbers = array("q"), array("d"), array("q")
    for number, line in lines:
        cells = columns.split(line)
        if len(cells) != columns.width or "" in cells:
            wanted = "two vertices" + " and a weight" * (columns.width == 3)
            raise text.error(number, f"expected {wanted}, but found {quoted(line)}")
        weights.append(text.number(number, cells.pop(columns.weight)) if columns.width == 3 else 1.0)
        ends.append(names.setdefault(cells[0], len(names)))
        ends.append(names.setdefault(cells[1], len(names)))
        numbers.append(number)
    return Rows(list(names), np.array(ends, np.int64).reshape(-1, 2), np.array(weights, float), np.array(numbers))


def numbered(text: Text, rows: Rows, least: int, most: int) -> Array:
    """The pairs as numbers, which must lie in a range."""
    for k, name in enumerate(rows.names):
        if (value := as_whole(name)) is None or not least <= value <= most:
            text.whole(rows.first_line(k), name, "a vertex", most, least)
    return np.array([as_whole(name) for name in rows.names], np.int64)[rows.pairs]


def labelled(text: Text, rows: Rows, n: int | None = None) -> Terms:
    """The vertices are those that appear, unless a declared count `n` says that some have no edge."""
    wholes = [value for value in map(as_whole, rows.names) if value is not None]
    labels: list[Hashable]
    if len(wholes) < len(rows.names):
        _check_names(text, rows, len(wholes))
        labels, places = list(rows.names), np.arange(len(rows.names))
    else:
        low, high = min(wholes, default=0), max(wholes, default=-1)
        counted = n is not None and low >= 0 and high < n + (low > 0)
        labels = list(range(low > 0, (n or 0) + (low > 0)) if counted else sorted(set(wholes)))
        index = {label: v for v, label in enumerate(labels)}
        places = np.array([index[value] for value in wholes], np.int64)
    if n is not None and len(labels) != n:
        outside = next(
            (k for k, name in enumerate(rows.names) if not 0 <= (as_whole(name) or 0) < n + ("0" not in rows.names)),
            None,
        )
        line = None if outside is None else rows.first_line(outside)
        raise text.error(
            line,
            f"the header declares {n:,} vertices, but the rows name {len(labels):,} that do not "
            f"fit 0 to {n - 1} or 1 to {n}",
        )
    return Terms(len(labels), places[rows.pairs], rows.weights, labels)


def _is_fragment(name: str) -> bool:
    """Whether a name bears the marks of a row that was cut in the wrong places."""
    bare = re.sub(r"\([^()]*\)|\[[^][]*\]", "x", name)
    return bool(re.search(r"[][(),;|]|^:|:$|^[-+.\d]+(\s+[-+.\d]+)+$", bare))


def _check_names(text: Text, rows: Rows, wholes: int) -> None:
    for k, name in enumerate(rows.names):
        if as_whole(name) is None and as_number(name) is not None:
            raise text.error(rows.first_line(k), f"the vertex {quoted(name)} is neither a whole number nor a name")
        if _is_fragment(name) and f'"{name}"' not in text.content:
            raise text.error(
                rows.first_line(k),
                f"the vertex {quoted(name)} looks like a piece of a row; separate the three columns in one way "
                "only, or quote the name",
            )
    k = next(k for k, name in enumerate(rows.names) if as_whole(name) is None)
    if 2 * wholes > len(rows.names):
        raise text.error(
            rows.first_line(k),
            f"the vertex {quoted(rows.names[k])} is not a whole number, as most others "
            "are; mend it, or give all vertices names",
        )
    if text.guessed_encoding and not all(name.isascii() for name in rows.names):
        text.note(None, "not UTF-8, so its names were read as Windows-1252; give the encoding if they look wrong")
