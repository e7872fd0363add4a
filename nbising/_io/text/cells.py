"""Splitting a line into cells, and the ways in which numbers are written."""

from __future__ import annotations

import csv
import math
import re

_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_TO_PYTHON = str.maketrans(",dD", ".ee")
_LONGEST_NUMBER = 1000  # characters; it bounds the pattern's backtracking
_LONGEST_WHOLE = 100  # digits; Python refuses to convert very long ones
_LONGEST_QUOTATION = 60
EXACT_WHOLES = 2**53  # float64 holds every whole number below this

Separator = str | None  # None is any white space
SEPARATORS = (";", "|", ",", None, "\t")  # where two fit equally well, the earlier is meant

_QUOTE_OR_BRACKET = re.compile(r'["(\[{]')
# A quoted cell, or a group in brackets. Round ones may nest once, as the nodes of a product of grids do.
_GROUP = re.compile(r'"[^"]*"|\((?:[^()]|\([^()]*\))*\)|\[[^][]*\]|\{[^{}]*\}')
# While a line is split, the separators and quotes inside brackets hide as lone surrogates, which no text holds.
_SPECIAL = ' \t,;|"'
_STAND_INS = "\ud800\ud801\ud802\ud803\ud804\ud805"
_HIDE = str.maketrans(_SPECIAL, _STAND_INS)
_REVEAL = str.maketrans(_STAND_INS, _SPECIAL)
_WORD = re.compile(r'[^\s;|"]+')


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


def split(line: str, separator: Separator) -> list[str]:
    """The cells, stripped. Quotes and brackets hold a cell together. With a stray quote, the line is one cell."""
    if _QUOTE_OR_BRACKET.search(line):
        cells = _split_around_groups(line, separator)
    elif separator is None:
        return line.split()
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:  # a spreadsheet pads short rows
        cells.pop()
    return cells


def _split_around_groups(line: str, separator: Separator) -> list[str]:
    if line.count('"') % 2:
        return [line]
    hidden = _GROUP.sub(_hide_inside_brackets, line)
    if separator is None:
        hidden = re.sub(r"\s+", " ", hidden)
    try:
        cells = next(csv.reader([hidden], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.translate(_REVEAL) for cell in cells]


def _hide_inside_brackets(match: re.Match[str]) -> str:
    group = match.group()
    return group if group.startswith('"') else group.translate(_HIDE)


def words(line: str) -> list[str]:
    """The cells of a line that holds no names. A comma separates cells unless something else already does."""
    cells = _WORD.findall(line)
    commas_separate = len(cells) == 1 or any(cell.startswith(",") or cell.endswith(",") for cell in cells)
    if commas_separate:
        return [part for cell in cells for part in cell.split(",") if part]
    return cells
