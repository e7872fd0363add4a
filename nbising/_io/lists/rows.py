"""Rows of two vertices and perhaps a weight."""

from __future__ import annotations

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._jit import Array
from ..text.cells import as_number, is_number, quoted, split
from ..text.lines import Line, Text
from .columns import WEIGHT_NAMES, WEIGHTED, Columns, is_attributes, likeliest_columns, plain_columns

_SAMPLE_LINES = 200
# One item of a Python dictionary. NumPy's scalars print as np.float64(0.5).
_ATTRIBUTE = re.compile(r"""['"](?P<name>[^'"]*)['"]\s*:\s*(?:np\.\w+\()?(?P<value>[^,)}]*)""")


class Rows(NamedTuple):
    names: list[str]  # each spelling of a vertex, in order of appearance
    pairs: Array  # (rows, 2) into `names`
    weights: Array  # (rows)
    lines: Array  # (rows) line numbers

    def first_line(self, name: int) -> int:
        """The number of the first line that holds `names[name]`."""
        holds_name = (self.pairs == name).any(axis=1)
        return int(self.lines[holds_name.argmax()])

    def edge_count(self) -> int:
        """The number of rows that are not fields."""
        return int((self.pairs[:, 0] != self.pairs[:, 1]).sum())

    def without_first(self) -> Rows:
        pairs = self.pairs[1:]
        used, first_use = np.unique(pairs, return_index=True)
        kept = used[np.argsort(first_use)]
        new_place = np.zeros(len(self.names), np.int64)
        new_place[kept] = np.arange(len(kept))
        return Rows([self.names[k] for k in kept], new_place[pairs], self.weights[1:], self.lines[1:])


def peek(lines: Iterable[Line]) -> tuple[list[Line], Iterator[Line]]:
    """A sample of the first lines, and the lines that follow it."""
    rest = iter(lines)
    return list(itertools.islice(rest, _SAMPLE_LINES)), rest


def read_plain_rows(text: Text, lines: Iterable[Line], width: int = WEIGHTED) -> Rows:
    """Rows whose width the format fixes, whatever separates their cells."""
    sample, rest = peek(lines)
    columns = plain_columns(likeliest_columns(sample).separator, width)
    return read_rows(text, itertools.chain(sample, rest), columns)


def read_rows(text: Text, lines: Iterable[Line], columns: Columns) -> Rows:
    place_of: dict[str, int] = {}
    ends = array("q")
    weights = array("d")
    numbers = array("q")
    first, second = columns.ends
    widths = range(columns.least_width, columns.width + 1)
    for line in lines:
        cells = split(line.text, columns.separator)
        if len(cells) not in widths or not cells[first] or not cells[second]:
            raise _misshapen(text, line, cells, columns, is_first=not numbers)
        if columns.weight is None:
            weights.append(1.0)
        elif (weight := as_number(cells[columns.weight])) is not None:
            weights.append(weight)
        else:
            weights.append(_unusual_weight(text, line, cells[columns.weight]))
        ends.append(place_of.setdefault(cells[first], len(place_of)))
        ends.append(place_of.setdefault(cells[second], len(place_of)))
        numbers.append(line.number)
    return Rows(list(place_of), np.array(ends, np.int64).reshape(-1, 2), np.array(weights, float), np.array(numbers))


def _misshapen(text: Text, line: Line, cells: list[str], columns: Columns, *, is_first: bool) -> ValueError:
    wanted = "two vertices" if columns.weight is None else "two vertices and a weight"
    if line.text.count('"') % 2:
        cause = "a quote is not closed"
    elif len(cells) > columns.width:
        cause = (
            f"it has {len(cells)} cells; to read further columns, name them all in a line such as "
            '`source,target,weight,year`, and for a dense matrix pass format="matrix"'
        )
    elif len(cells) == columns.weight:
        cause = "the weight is missing"
        if columns.width == WEIGHTED and is_number(cells[-1]) and not _ends_in_empty_cell(line, columns):
            cause += f"; if it is a field, repeat the vertex: {quoted(' '.join([cells[0], *cells]))}"
    else:
        cause = "a cell is missing"
    if is_first:
        cause += "; if it is a title, put # before it"
    return text.error(line.number, f"expected {wanted}, but found {quoted(line.text)}: {cause}")


def _ends_in_empty_cell(line: Line, columns: Columns) -> bool:
    return columns.separator is not None and line.text.endswith(columns.separator)


def _unusual_weight(text: Text, line: Line, cell: str) -> float:
    if is_attributes(cell):
        return _weight_among_attributes(text, line, cell)
    if not cell:
        raise text.error(line.number, "the weight is missing")
    raise text.error(line.number, f"the weight {quoted(cell)} is not a finite number")


def _weight_among_attributes(text: Text, line: Line, cell: str) -> float:
    """As in NetworkX, an edge without a weight has the weight 1, unless some other number may be meant."""
    attributes = {item["name"]: item["value"].strip() for item in _ATTRIBUTE.finditer(cell)}
    if "weight" in attributes:
        return text.number(line.number, attributes["weight"])
    weights = [value for name, value in attributes.items() if name.lower() in WEIGHT_NAMES]
    if len(weights) == 1:
        return text.number(line.number, weights[0])
    is_understood = bool(attributes) or cell == "{}"
    if weights or not is_understood or any(map(is_number, attributes.values())):
        raise text.error(line.number, f"it is unclear which of {quoted(cell)} is the weight; name it 'weight'")
    return 1.0
