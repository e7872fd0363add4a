"""From the spellings of vertices in rows to numbers and labels."""

from __future__ import annotations

import re

import numpy as np

from ..._jit import Array
from ..terms import Terms, labels_unless_plain
from ..text.cells import as_whole, is_number, is_whole, quoted
from ..text.lines import Text
from .rows import Rows

_INNERMOST_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
# A stray bracket or separator, the colon of a mapping, or several numbers.
_MARK_OF_A_BAD_CUT = re.compile(r"[][(),;|]|^:|:$|^[-+.\d]+(\s+[-+.\d]+)+$")


def numbered(text: Text, rows: Rows, least: int, most: int) -> Array:
    """The pairs as the file's own numbers, which must lie in a range."""
    numbers = [as_whole(name) for name in rows.names]
    for k, number in enumerate(numbers):
        if number is None or not least <= number <= most:
            raise text.error(
                rows.first_line(k),
                f"a vertex is {quoted(rows.names[k])}, but must be a whole number from {least} to {most:,}",
            )
    return np.array(numbers, np.int64)[rows.pairs]


def labelled(text: Text, rows: Rows, n: int | None = None) -> Terms:
    """The vertices are those that appear, unless a declared count `n` says that some have no edge."""
    numbers = [number for number in map(as_whole, rows.names) if number is not None]
    if len(numbers) < len(rows.names):
        _check_names(text, rows, len(numbers))
        terms = Terms(len(rows.names), rows.pairs, rows.weights, rows.names)
    else:
        labels = _number_labels(numbers, n)
        vertex_of = {label: v for v, label in enumerate(labels)}
        vertices = np.array([vertex_of[number] for number in numbers], np.int64)
        terms = Terms(len(labels), vertices[rows.pairs], rows.weights, labels_unless_plain(labels))
    if n is not None and terms.n != n:
        raise text.error(
            _first_line_beyond(rows, n),
            f"the header declares {n:,} vertices, but the rows name {terms.n:,} that do not "
            f"fit 0 to {n - 1} or 1 to {n}",
        )
    return terms


def _declared_range(n: int, has_zero: bool) -> range:
    return range(n) if has_zero else range(1, n + 1)


def _number_labels(numbers: list[int], n: int | None) -> list[int]:
    if n is not None:
        declared = _declared_range(n, has_zero=0 in numbers or not numbers)
        if all(number in declared for number in numbers):
            return list(declared)
    return sorted(set(numbers))


def _first_line_beyond(rows: Rows, n: int) -> int | None:
    numbers = [as_whole(name) for name in rows.names]
    declared = _declared_range(n, has_zero=0 in numbers)
    for k, number in enumerate(numbers):
        if number is not None and number not in declared:
            return rows.first_line(k)
    return None


def _is_fragment(name: str) -> bool:
    """Whether a name bears the marks of a row that was cut in the wrong places."""
    groups = 1
    while groups:
        name, groups = _INNERMOST_BRACKETS.subn("x", name)
    return _MARK_OF_A_BAD_CUT.search(name) is not None


def _check_names(text: Text, rows: Rows, whole_count: int) -> None:
    """Refuse names that are more likely damage than names."""
    for k, name in enumerate(rows.names):
        if is_number(name) and not is_whole(name):
            raise text.error(rows.first_line(k), f"the vertex {quoted(name)} is neither a whole number nor a name")
        if _is_fragment(name) and f'"{name}"' not in text.content:
            raise text.error(
                rows.first_line(k),
                f"the vertex {quoted(name)} looks like a piece of a row; separate the three columns in one way "
                "only, or quote the name",
            )
    if whole_count > len(rows.names) / 2:
        k = next(k for k, name in enumerate(rows.names) if not is_whole(name))
        raise text.error(
            rows.first_line(k),
            f"the vertex {quoted(rows.names[k])} is not a whole number, as most others "
            "are; mend it, or give all vertices names",
        )
    if text.encoding_is_guess and not all(name.isascii() for name in rows.names):
        text.note(None, "not UTF-8, so its names were read as Windows-1252; give the encoding if they look wrong")
    _note_similar_names(text, rows)


def _note_similar_names(text: Text, rows: Rows) -> None:
    first_spelling: dict[str, str] = {}
    for k, name in enumerate(rows.names):
        earlier = first_spelling.setdefault("".join(name.casefold().split()), name)
        if earlier != name:
            text.note(
                rows.first_line(k),
                f"{quoted(earlier)} and {quoted(name)} differ only in case or spacing, but were read as two spins",
            )
            return
