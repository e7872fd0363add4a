"""A first row that may be no edge: pandas' numbers for columns, or a header that is as wide as the rows.

Such a row is dropped only where an edge makes no sense. It is kept with a warning where little speaks against
an edge, and anything between is refused. Column names or a header above it settle that it is an edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._graph.checks import MOST_VERTICES
from ..text.cells import as_whole, is_whole, quoted, split
from ..text.lines import Line, Text
from .columns import UNWEIGHTED, counts_the_columns
from .preamble import Header, Preamble
from .rows import Rows


class Body(NamedTuple):
    """A list's true rows, and its header if it has one."""

    rows: Rows
    header: Header | None


def settle_first_row(text: Text, preamble: Preamble, rows: Rows, is_named_list: bool) -> Body:
    """`is_named_list` says whether the caller named the format, which turns a refusal into a warning."""
    as_edge = Body(rows, preamble.header)
    if preamble.header is not None or not preamble.first_rows:
        return as_edge
    line = preamble.first_rows[0]
    sample = [split(row.text, preamble.columns.separator) for row in preamble.first_rows]
    if not preamble.has_names and len(sample) > 1 and counts_the_columns(line, sample[0]):
        return _settle_column_numbers(text, line, sample, rows, is_named_list)
    counts = [count for count in map(as_whole, sample[0]) if count is not None]
    if len(counts) < len(sample[0]) or min(counts) < 0 or counts[0] > MOST_VERTICES:
        return as_edge
    if preamble.columns.width == UNWEIGHTED:
        return _settle_two_counts(text, line, counts, rows)
    if preamble.has_names:
        return as_edge
    return _settle_three_counts(text, line, counts, rows, is_named_list)


def _doubt(text: Text, line: Line, other_reading: str, remedy: str, *, may_read: bool) -> None:
    """Warn that the row is read as an edge, or else refuse it."""
    if may_read:
        text.note(line.number, f"read {quoted(line.text)} as an edge; if it is {other_reading}, {remedy}")
        return
    raise text.error(
        line.number,
        f'{quoted(line.text)} may be an edge or {other_reading}; pass format="edges" if it is an edge, '
        f"and otherwise {remedy}",
    )


def _settle_column_numbers(text: Text, line: Line, sample: list[list[str]], rows: Rows, is_named_list: bool) -> Body:
    others = rows.without_first()
    is_weighted = len(sample[0]) > UNWEIGHTED
    # Among rows that are otherwise all different, a second row for the pair (0, 1) speaks against the first.
    others_differ = len(np.unique(others.pairs, axis=0)) == len(others.pairs)
    is_listed_again = others_differ and bool((rows.pairs[1:] == rows.pairs[0]).all(axis=1).any())
    # A program writes a whole column alike: among floats, the weight 2 would be 2.0.
    is_spelled_as_integer = [cells[-1].lstrip("+-").isdigit() for cells in sample[1:]]
    is_spelled_apart = is_weighted and not any(is_spelled_as_integer)
    others_have_names = not any(map(is_whole, others.names))

    if others_have_names or (is_listed_again and is_spelled_apart):
        text.note(line.number, f"read {quoted(line.text)} as column names; put `i,j,J` above it if it is an edge")
        return Body(others, None)
    if is_listed_again or is_spelled_apart:
        _doubt(text, line, "the numbers of the columns", "remove it", may_read=is_named_list)
    elif is_weighted and all(is_spelled_as_integer):
        _doubt(text, line, "the numbers of the columns", "remove it", may_read=True)
    return Body(rows, None)


def _fit_within(rows: Rows, n: int) -> bool:
    return all((as_whole(name) or 0) <= n for name in rows.names)


def _settle_two_counts(text: Text, line: Line, counts: list[int], rows: Rows) -> Body:
    """Among rows of two, a header `n m` shows itself only by adding up."""
    n, m = counts
    others = rows.without_first()
    if not _fit_within(others, n):
        return Body(rows, None)
    following = len(others.pairs)
    if m == following:
        text.note(
            line.number, f"read as a header of {n} vertices and {m} edges; add a column of weights if it is an edge"
        )
        return Body(others, Header(line.number, n, m))
    if 0 < following < m and rows.names[0] not in others.names:
        _doubt(text, line, "a header `n m`", f"the file is truncated: fewer than {m} rows follow", may_read=True)
    return Body(rows, None)


def _settle_three_counts(text: Text, line: Line, counts: list[int], rows: Rows, is_named_list: bool) -> Body:
    """A header may be `n m` and a flag or a constant, or the `n n m` of a sparse matrix."""
    n, second, third = counts
    m = third if second == n else second
    following = len(rows.pairs) - 1
    most_terms = n * (n + 1) // 2
    if not 0 < m <= min(following, most_terms):
        return Body(rows, None)
    others = rows.without_first()
    if m not in (following, others.edge_count()) or not _fit_within(others, n):
        return Body(rows, None)
    if m > n and third == 0:  # as an edge, it would join nothing to a vertex beyond all the others
        text.note(line.number, f"read as a header of {n} vertices and {m} edges; put `i j J` above it if it is an edge")
        return Body(others, Header(line.number, n, m))
    # With no more edges than vertices, a true edge adds up by chance too often to be refused.
    _doubt(text, line, "a header", f"write it as `{n} {m}`", may_read=is_named_list or m <= n)
    return Body(rows, None)
