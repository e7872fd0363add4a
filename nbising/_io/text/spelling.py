"""The ways in which numbers are written."""

from __future__ import annotations

import math
import re

_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_TO_PYTHON = str.maketrans(",dD", ".ee")
_LONGEST_NUMBER = 1000  # characters; it bounds the pattern's backtracking
_LONGEST_WHOLE = 100  # digits; Python refuses to convert very long ones
_LONGEST_QUOTATION = 60
EXACT_WHOLES = 2**53  # float64 holds every whole number below this


def as_number(word: str) -> float | None:
    """A finite number, or None. Reads 1e-3, 1., 1.0D-03 and a decimal comma."""
    if len(word) > _LONGEST_NUMBER or not _NUMBER.fullmatch(word):
        return None
    try:
        value = float(word)
    except ValueError:
        value = float(word.translate(_TO_PYTHON))
    return value if math.isfinite(value) else None


def as_whole(word: str) -> int | None:
    """A whole number, or None. Also reads 3.0 and 3.000e+00, which is how `numpy.savetxt` writes a vertex."""
    if word.isascii() and word.isdigit() and len(word) < _LONGEST_WHOLE:
        return int(word)
    value = as_number(word)
    if value is None or not value.is_integer() or abs(value) >= EXACT_WHOLES:
        return None
    return int(value)


def is_number(word: str) -> bool:
    return as_number(word) is not None


def is_whole(word: str) -> bool:
    return as_whole(word) is not None


def quoted(words: str) -> str:
    """A piece of a file, as a message shows it."""
    if len(words) > _LONGEST_QUOTATION:
        words = words[:_LONGEST_QUOTATION] + "..."
    return repr(words)
