"""A file's bytes, decompressed and within bounds, and messages that say where in the file they arose."""

from __future__ import annotations

import codecs
import importlib
import io
import logging
import os
import re
import zlib
from pathlib import PurePath
from typing import IO, NamedTuple

MOST_FILE_BYTES = 2**30  # after decompression
MOST_LINES = 60_000_000
_CHUNK_BYTES = 2**22

logger = logging.getLogger("nbising.read")

FilePath = str | os.PathLike[str]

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


class _Compression(NamedTuple):
    module: str  # imported only when needed, since Python can be built without bz2 and lzma
    suffix: str
    start: re.Pattern[bytes]


_COMPRESSIONS = (
    _Compression("gzip", ".gz", re.compile(rb"\x1f\x8b")),
    _Compression("bz2", ".bz2", re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)")),
    _Compression("lzma", ".xz", re.compile(rb"\xfd7zXZ\x00")),
)


class File:
    """A file to be read. Errors and notes name it and the line."""

    def __init__(self, path: FilePath) -> None:
        if not isinstance(path, str | bytes | os.PathLike):
            raise TypeError(f"path must be a string or a path, not {type(path).__name__}")
        self.path = os.fsdecode(path)

    @property
    def suffix(self) -> str:
        """The ending of the name in lower case, beneath that of any compression."""
        name = PurePath(self.path.lower())
        if any(name.suffix == compression.suffix for compression in _COMPRESSIONS):
            name = PurePath(name.stem)
        return name.suffix

    def error(self, line: int | None, cause: str) -> ValueError:
        return ValueError(self._located(line, cause))

    def note(self, line: int | None, remark: str, level: int = logging.WARNING) -> None:
        logger.log(level, self._located(line, remark))

    def _located(self, line: int | None, message: str) -> str:
        if line:
            return f"{self.path}, line {line}: {message}"
        return f"{self.path}: {message}"


def load(file: File) -> bytes:
    """The content. Its size is measured before it is held, except in a pipe, which can be read only once."""
    with open(file.path, "rb") as stream:
        if stream.seekable():
            _check_size(file, stream)
            stream.seek(0)
            data = stream.read()
        else:
            data = stream.read(MOST_FILE_BYTES + 1)
            _check_size(file, io.BytesIO(data))
    for compression in _COMPRESSIONS:
        if compression.start.match(data):
            return _decompressed(file, data, compression)
    return data


def _decompressed(file: File, data: bytes, compression: _Compression) -> bytes:
    module = importlib.import_module(compression.module)
    damage = (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError))
    try:
        with module.open(io.BytesIO(data)) as stream:
            _check_size(file, stream)
        return module.decompress(data)
    except damage as error:
        raise file.error(None, f"the {compression.module} data is truncated or damaged ({error})") from None


def _check_size(file: File, stream: IO[bytes]) -> None:
    size = 0
    lines = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        if size > MOST_FILE_BYTES or lines > MOST_LINES:
            limit = f"{MOST_FILE_BYTES // 2**30} GiB or {MOST_LINES:,} lines"
            raise file.error(None, f"the file's content is beyond the limit of {limit}")


# From bytes to characters: the one place that decodes input.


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
