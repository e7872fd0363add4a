"""Matrix Market files. An entry is a coupling, and one on the diagonal is a field."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._graph.checks import MOST_EDGES, MOST_VERTICES
from ..._jit import Array
from ..._model.model import Model
from ..lists.columns import UNWEIGHTED, WEIGHTED
from ..lists.rows import read_plain_rows
from ..lists.vertices import numbered
from ..symmetry import merged, mirror
from ..terms import Request, Terms, labels_unless_plain, to_model
from ..text.cells import quoted, words
from ..text.lines import Line, Text

BANNER = re.compile(r".{0,20}%\s*MatrixMarket\b", re.IGNORECASE)  # a terminal's colour codes may precede it
_BANNER_CHOICES = {
    "object": ("matrix",),
    "layout": ("coordinate", "array"),
    "field": ("real", "double", "integer", "unsigned-integer", "pattern"),
    "symmetry": ("general", "symmetric"),
}


class _Banner(NamedTuple):
    line: int
    is_dense: bool
    has_weights: bool
    is_symmetric: bool


class _Entries(NamedTuple):
    terms: Terms
    lines: Array  # the line number of each term


def read_matrix_market(text: Text, request: Request) -> Model:
    banner = _read_banner(text)
    lines = (line for line in text.lines() if line.number > banner.line)
    header = next(lines, Line(banner.line, ""))
    n = _read_side(text, header, banner)
    if banner.is_dense:
        entries = _dense_entries(text, header, lines, banner, n)
    else:
        entries = _sparse_entries(text, header, lines, banner, n)

    if request.meaning.is_symmetric:
        terms = _each_pair_once(text, entries)
    elif banner.is_symmetric:  # every entry counts, and the file holds only one of each two
        terms = _each_pair_once(text, entries)
        terms = terms._replace(weights=np.where(terms.is_linear, terms.weights, 2 * terms.weights))
    else:
        terms = merged(entries.terms)
    labels = labels_unless_plain(range(1, n + 1))
    return to_model(terms._replace(labels=labels), request.meaning)


def _read_banner(text: Text) -> _Banner:
    for line in text.raw_lines():
        start = BANNER.match(line.text)
        if start is None:
            continue
        said = dict(zip(_BANNER_CHOICES, re.findall(r"[\w-]+", line.text[start.end() :].lower())))
        for part, choices in _BANNER_CHOICES.items():
            word = said.get(part, "")
            if word not in choices:
                raise text.error(line.number, f"the banner has {quoted(word)} where it needs {' or '.join(choices)}")
        return _Banner(
            line.number,
            is_dense=said["layout"] == "array",
            has_weights=said["field"] != "pattern",
            is_symmetric=said["symmetry"] == "symmetric",
        )
    raise text.error(None, "there is no %%MatrixMarket banner")


def _read_side(text: Text, header: Line, banner: _Banner) -> int:
    """The header holds the numbers of rows and columns, and of entries unless the matrix is dense."""
    sizes = words(header.text)
    expected = 2 if banner.is_dense else 3
    if len(sizes) != expected:
        raise text.error(header.number, f"expected the matrix's {expected} sizes, but found {quoted(header.text)}")
    rows, columns = (text.whole(header.number, size, "a side of the matrix", MOST_VERTICES) for size in sizes[:2])
    if rows != columns:
        raise text.error(header.number, f"the matrix is {rows} x {columns}, but must be square")
    return rows


def _check_count(text: Text, header: Line, declared: int, found: int) -> None:
    mismatch = f"the header declares {declared:,} entries, but {found:,} follow"
    if found < declared:
        raise text.error(header.number, f"{mismatch}: the file is truncated")
    if found > declared:
        raise text.error(header.number, mismatch)


def _sparse_entries(text: Text, header: Line, lines: Iterator[Line], banner: _Banner, n: int) -> _Entries:
    count = text.whole(header.number, words(header.text)[-1], "the number of entries", MOST_EDGES)
    rows = read_plain_rows(text, lines, WEIGHTED if banner.has_weights else UNWEIGHTED)
    _check_count(text, header, count, len(rows.pairs))
    pairs_from_zero = numbered(text, rows, 1, n) - 1
    return _Entries(Terms(n, pairs_from_zero, rows.weights), rows.lines)


def _dense_entries(text: Text, header: Line, lines: Iterator[Line], banner: _Banner, n: int) -> _Entries:
    """Entries come column by column; a symmetric matrix lists its lower triangle."""
    weights = []
    line_numbers = []
    for line in lines:
        for word in line.text.split():
            weights.append(text.number(line.number, word))
            line_numbers.append(line.number)
    if banner.is_symmetric:
        _check_count(text, header, n * (n + 1) // 2, len(weights))
        columns, rows = np.triu_indices(n)
    else:
        _check_count(text, header, n * n, len(weights))
        columns, rows = np.indices((n, n)).reshape(2, n * n)
    terms = Terms(n, np.column_stack([rows, columns]), np.array(weights))
    is_nonzero = terms.weights != 0
    return _Entries(terms.only(is_nonzero), np.array(line_numbers)[is_nonzero])


def _each_pair_once(text: Text, entries: _Entries) -> Terms:
    image = mirror(entries.terms)
    if image.unequal.any():
        first = image.unequal.argmax()
        i, j = entries.terms.pairs[first] + 1
        raise text.error(
            int(entries.lines[first]),
            f"entry ({i}, {j}) differs from entry ({j}, {i}); the matrix must be symmetric or triangular",
        )
    if image.offending.any():
        line = int(entries.lines[image.offending.argmax()])
        text.note(line, "this entry stands in one triangle, and others in both; each edge counts once")
    return entries.terms.only(~image.repeated)
