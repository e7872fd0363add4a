"""Spins on a grid as a PNG. The format's simplest form takes fewer lines than a dependency would."""

from __future__ import annotations

import struct
import zlib

import numpy as np

from .._jit import Array

_LEAST_PIXELS = 256


def png(spins: Array) -> bytes:
    """A (samples, rows, cols) array, with +1 white and -1 black, side by side with grey between."""
    zoom = max(1, _LEAST_PIXELS // max(spins.shape[1:]))
    shades = np.where(spins > 0, 255, 0).astype(np.uint8).repeat(zoom, 1).repeat(zoom, 2)
    pixels = np.hstack(list(np.pad(shades, ((0, 0), (0, 0), (4, 0)), constant_values=128)))[:, 4:]
    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 0, 0, 0, 0)  # 8-bit grey
    rows = zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes(), 9)  # each starts with filter type 0
    chunks = (b"IHDR" + header, b"IDAT" + rows, b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
