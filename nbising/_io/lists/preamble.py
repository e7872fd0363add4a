"""What may stand above the rows of a list: titles, column names and a header of counts."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..._graph.checks import MOST_EDGES, MOST_VERTICES
from ..text.cells import is_number, is_whole, quoted, split, words
from ..text.lines import Line, Text
from .columns import UNWEIGHTED, WEIGHTED, Columns, is_attributes, likeliest_columns, named_columns
from .rows import Rows, peek, read_rows

PREAMBLE_LINES = 50  # in which titles, column names and the header may stand
# What programs write for a missing value, and what is left of a number after a slip of the hand.
_FAILED_NUMBER = re.compile(r"^[-+#<]?(?:nan|n/?a|null|none|missing|inf|infinity|\?|-)>?$|^\W*\d|\.\d", re.IGNORECASE)

_COUNTS_IN_A_TITLE = (
    re.compile(r"\b(?P<n>\d{1,9})[\s,;]+(?P<m>\d{1,9})\W*$"),
    re.compile(r"\b(?P<n>\d{1,9})\W+\w+\W+(?:and\s+)?(?P<m>\d{1,9})\W+(?:edges|bonds|couplings)\b", re.IGNORECASE),
    re.compile(r"\b(?P<n>\d{1,9})\W+(?:m|edges|bonds|couplings)\W+(?P<m>\d{1,9})\b", re.IGNORECASE),
)


class Header(NamedTuple):
    line: int
    n: int
    m: int | None  # the number of edges, if it is declared
    may_be_row: bool = False  # beneath column names, it looks just like a row without its weight


class Preamble(NamedTuple):
    columns: Columns
    has_names: bool  # whether the columns are named
    header: Header | None
    titles: list[Line]
    first_rows: list[Line]  # a sample
    all_rows: Iterable[Line]


def read_header(text: Text, line: int, counts: list[str]) -> Header:
    """From the words `n` or `n m`."""
    n = text.whole(line, counts[0], "the number of vertices", MOST_VERTICES)
    if len(counts) == 1:
        return Header(line, n, None)
    return Header(line, n, text.whole(line, counts[1], "the number of edges", MOST_EDGES))


def read_preamble(text: Text, lines: Iterable[Line]) -> Preamble:
    """Sort the lines above the first row. Whatever might be a damaged row counts as one, and gets its error."""
    sample, rest = peek(lines)
    columns = likeliest_columns(sample)
    ahead = sample[:PREAMBLE_LINES]
    is_numbered = bool(ahead) and all(map(is_whole, words(ahead[-1].text)[:UNWEIGHTED]))
    has_names = False
    header = None
    titles = []
    passed = 0
    for line in ahead:
        if header is None and _is_header(line, columns):
            header = read_header(text, line.number, words(line.text))
            if has_names and header.m is not None:
                header = header._replace(may_be_row=True)
        elif named := named_columns(text, line, columns, ahead[passed + 1 :]):
            columns = named
            has_names = True
        elif _is_title(line.text, columns, is_numbered):
            titles.append(line)
        else:
            break
        passed += 1
    first_rows = sample[passed:]
    return Preamble(columns, has_names, header, titles, first_rows, itertools.chain(first_rows, rest))


def _is_header(line: Line, columns: Columns) -> bool:
    """Whole numbers that are too few for a row."""
    counts = words(line.text)
    return 0 < len(counts) < min(columns.width, WEIGHTED) and all(map(is_whole, counts))


def _is_title(line: str, columns: Columns, is_numbered: bool) -> bool:
    """Whether a line is unlike the rows. `is_numbered` says whether those have numbers for vertices."""
    if "\n" in line:  # quoted line breaks must not hide a row inside a title
        parts = [line.replace("\n", " "), *line.split("\n")]
        return all(_is_title(part, columns, is_numbered) for part in parts)
    numeric = [is_number(word) for word in words(line)]
    starts_with_two_numbers = numeric[:UNWEIGHTED] == [True, True]
    is_row_with_one_slip = len(numeric) <= WEIGHTED and sum(numeric) >= UNWEIGHTED
    if starts_with_two_numbers or is_row_with_one_slip:
        return False

    cells = split(line.replace('"', "") if line.count('"') % 2 else line, columns.separator)
    if len(cells) < UNWEIGHTED:
        return True
    if columns.width > WEIGHTED and len(cells) >= columns.least_width:  # further columns may hold anything
        return False
    if is_numbered:
        return len(cells) != columns.width or not is_whole(cells[columns.ends[0]])
    if columns.weight is None:
        return len(cells) != columns.width

    # Any words could be the names of vertices, so only the lack of a weight marks a title.
    if len(cells) > columns.width:  # a further cell, or a name that was cut in two
        return not _is_weight(cells[columns.weight]) and not _is_weight(cells[-1])
    if len(cells) >= columns.least_width:
        weight = cells[columns.weight]
        return not (_is_weight(weight) or _is_failed_weight(weight) or is_number(cells[0]))
    ends_in_empty_weight = columns.separator is not None and line.count(columns.separator) == len(cells)
    ends_in_weight = _is_weight(cells[-1]) and not is_whole(cells[-1])  # titles often end in a year or a size
    return not ends_in_empty_weight and not ends_in_weight


def _is_weight(cell: str) -> bool:
    return is_number(cell) or is_attributes(cell)


def _is_failed_weight(cell: str) -> bool:
    return not cell or _FAILED_NUMBER.search(cell) is not None


def check_titles(text: Text, preamble: Preamble, rows: Rows) -> None:
    """With the rows known, refuse each title that turns out to belong with them, and report the others."""
    if not preamble.titles:
        return
    names = {name for name in rows.names if not is_whole(name)}
    for title in preamble.titles:
        first_cells = split(title.text, preamble.columns.separator)[:UNWEIGHTED]
        if names.intersection(first_cells):
            read_rows(text, [title], preamble.columns)  # a damaged row raises its own error
            raise _doubtful_title(text, title, "a row, since it names a vertex")
        if preamble.header is None and _counts_lone_spins(title, rows):
            raise _doubtful_title(text, title, "a header, which must be written `n m`")
        text.note(title.number, f"skipped {quoted(title.text)} as a title")


def _counts_lone_spins(title: Line, rows: Rows) -> bool:
    """Whether a title such as `graph 4 2` or `4 nodes, 2 edges` counts the rows, and more vertices than they name."""
    for pattern in _COUNTS_IN_A_TITLE:
        counts = pattern.search(title.text)
        if counts and int(counts["m"]) == len(rows.pairs) and int(counts["n"]) > len(rows.names):
            return True
    return False


def _doubtful_title(text: Text, title: Line, other_reading: str) -> ValueError:
    return text.error(title.number, f"{quoted(title.text)} may be {other_reading}; if it is a title, put # before it")
