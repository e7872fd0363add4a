"""Named columns of numbers, for a terminal or a file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

Columns = Mapping[str, Sequence[str]]


def _rows(columns: Columns) -> list[Sequence[str]]:
    return [list(columns), *zip(*columns.values())]


def aligned(columns: Columns) -> Iterator[str]:
    """The names, and then the rows."""
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    for row in _rows(columns):
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip()


def as_csv(columns: Columns) -> str:
    """Neither names nor numbers need quotes."""
    return "".join(",".join(row) + "\n" for row in _rows(columns))
