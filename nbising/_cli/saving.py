"""Results as tables, for a terminal or a CSV file, and as pictures."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._jit import Array

_LEAST_PIXELS = 256  # along the longer side of a sample
_GAP_PIXELS = 4
_BLACK = 0
_GREY = 128
_WHITE = 255

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS_PER_PIXEL = 8
_GREYSCALE = 0
_PLAIN_METHODS = bytes(3)  # deflate, the standard filters, and no interlacing
_NO_FILTER = 0

Columns = Mapping[str, Sequence[str]]


def png(spins: Array) -> bytes:
    """A (samples, rows, cols) array, with +1 white and -1 black, side by side with grey between."""
    zoom = max(1, _LEAST_PIXELS // max(spins.shape[1:]))
    shades = np.where(spins > 0, _WHITE, _BLACK).astype(np.uint8)
    panels = shades.repeat(zoom, axis=1).repeat(zoom, axis=2)
    height = panels.shape[1]
    gap = np.full((height, _GAP_PIXELS), _GREY, np.uint8)
    strips = [panels[0]]
    for panel in panels[1:]:
        strips += [gap, panel]
    pixels = np.hstack(strips)

    header = struct.pack(">IIBB", pixels.shape[1], height, _BITS_PER_PIXEL, _GREYSCALE) + _PLAIN_METHODS
    scanlines = np.insert(pixels, 0, _NO_FILTER, axis=1)  # each starts with its filter's type
    data = zlib.compress(scanlines.tobytes(), zlib.Z_BEST_COMPRESSION)
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", data) + _chunk(b"IEND", b"")


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


# Named columns of numbers, for a terminal or a file.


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
