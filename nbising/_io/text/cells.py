"""Splitting a line into cells."""

from __future__ import annotations

import csv
import re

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
