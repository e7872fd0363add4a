"""Matrix Market files. An entry is a coupling, and one on the diagonal is a field."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from .._graph.checks import MOST_EDGES, MOST_VERTICES
from .._jit import Array
from .._model.model import Model
from .rows import Line, numbered, read_rows, sniff
from .terms import Terms, mirror, spin_model
from .text import Text, quoted, words

BANNER = re.compile(r".{0,20}%\s*MatrixMarket\b", re.IGNORECASE)
_SUPPORTED = (("matrix",), ("coordinate", "array"), ("real", "double", "integer", "pattern"), ("general", "symmetric"))


def read_matrix_market(text: Text, convention: str) -> Model:
    banner, kinds = _banner(text)
    dense, lines = kinds[1] == "array", (line for line in text.lines() if line[0] > banner)
    number, line = next(lines, (banner, ""))
    sizes = words(line)
    if len(sizes) != 3 - dense:
        raise text.error(number, f"expected the matrix's {3 - dense} sizes, but found {quoted(line)}")
    n, width = (text.whole(number, size, "a side of the matrix", MOST_VERTICES) for size in sizes[:2])
    if n != width:
        raise text.error(number, f"the matrix is {n} x {width}, but must be square")
    if dense:
        terms, places = _dense(text, lines, number, n, kinds[3] == "symmetric")
    else:
        count = text.whole(number, sizes[2], "the number of entries", MOST_EDGES)
        columns, body = sniff(lines)
        rows = read_rows(text, body, columns._replace(width=2 if kinds[2] == "pattern" else 3))
        _check_count(text, number, count, len(rows.pairs))
        terms, places = Terms(n, numbered(text, rows, 1, n) - 1, rows.weights), rows.lines
    image = mirror(terms)
    if image.unequal.any():
        i, j = terms.pairs[image.unequal.argmax()] + 1
        raise text.error(
            int(places[image.unequal.argmax()]),
            f"entry ({i}, {j}) differs from entry ({j}, {i}); the matrix must be symmetric or triangular",
        )
    return spin_model(terms.only(~image.repeats)._replace(labels=range(1, n + 1)), convention)


def _banner(text: Text) -> tuple[int, list[str]]:
    for number, line in text.lines(comments=True):
        if found := BANNER.match(line):
            kinds = re.findall(r"[\w-]+", line[found.end() :].lower())
            for kind, supported in zip([*kinds, "", "", "", ""], _SUPPORTED):
                if kind not in supported:
                    raise text.error(number, f"the banner has {quoted(kind)} where it needs {' or '.join(supported)}")
            return number, kinds
    raise text.error(None, "there is no %%MatrixMarket banner")


def _check_count(text: Text, line: int, declared: int, found: int) -> None:
    if found != declared:
        cause = ": the file is truncated" * (found < declared)
        raise text.error(line, f"the header declares {declared:,} entries, but {found:,} follow{cause}")


def _dense(text: Text, lines: Iterator[Line], header: int, n: int, symmetric: bool) -> tuple[Terms, Array]:
    """Entries come column by column; a symmetric matrix lists its lower triangle."""
    entries = np.array([(number, text.number(number, word)) for number, line in lines for word in line.split()])
    _check_count(text, header, n * (n + 1) // 2 if symmetric else n * n, len(entries))
    column, row = np.triu_indices(n) if symmetric else np.divmod(np.arange(n * n), max(n, 1))
    places, weights = entries.reshape(-1, 2).T
    return Terms(n, np.column_stack([row, column]), weights).only(weights != 0), places[weights != 0]
