"""From bytes to characters: the one place that decodes input."""

from __future__ import annotations

import codecs
from typing import NamedTuple

from .files import File

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 4000
_END_PADDING = "\0\x1a"  # zeros, and the end-of-file character of DOS

# "surrogateescape" decodes a byte that is not UTF-8 to this code point plus the byte.
_ESCAPED = 0xDC00
_ESCAPED_TO_WESTERN = {
    _ESCAPED + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class Decoded(NamedTuple):
    content: str  # with every line ending made a line feed
    is_guess: bool  # whether some bytes were taken for Windows-1252


def decode(file: File, data: bytes, encoding: str | None) -> Decoded:
    known = encoding or _evident_encoding(data)
    is_guess = False
    try:
        content = data.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"encoding is {encoding!r}, which is not a text encoding") from None
    except UnicodeDecodeError as error:
        if known:
            line = data.count(b"\n", 0, error.start) + 1
            raise file.error(line, f"not valid {known}: {error.reason}") from None
        # Digits are the same in every legacy code page, so the guess only matters to names.
        content = data.decode("utf-8", "surrogateescape").translate(_ESCAPED_TO_WESTERN)
        is_guess = True
    content = content.rstrip(_END_PADDING)
    for ending in ("\r\r\n", "\r\n", "\r"):
        content = content.replace(ending, "\n")
    if "\0" in content:
        raise file.error(None, "this is a binary file, not a model in a text format")
    return Decoded(content, is_guess)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte of digits and spaces.
    first_bytes = data[0:_SAMPLE_BYTES:2]
    second_bytes = data[1:_SAMPLE_BYTES:2]
    if _are_high_bytes(second_bytes, first_bytes):
        return "utf-16-le"
    if _are_high_bytes(first_bytes, second_bytes):
        return "utf-16-be"
    return None


def _are_high_bytes(high: bytes, low: bytes) -> bool:
    mostly_zero = high.count(0) > len(high) / 2
    others_rarely_zero = low.count(0) < len(low) / 10
    return mostly_zero and others_rarely_zero
