"""Which cell of a row holds what: by the columns' names if there are any, or else by what most rows fit."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..text.cells import SEPARATORS, Separator, is_number, quoted, split
from ..text.lines import Line, Text

WEIGHTED = 3  # cells in a plain row `i j w`
UNWEIGHTED = 2
WEIGHT_NAMES = {"j", "w", "weight", "weights", "coupling", "couplings", "value", "bias", "jij", "j_ij"}
_END_NAMES = (("i", "j"), ("u", "v"), ("source", "target"), ("from", "to"), ("node1", "node2"), ("src", "dst"))
_INDEX_NAMES = {"", "id", "index", "unnamed: 0"}  # of a first column that only counts the rows
_NAMELESS_COLUMNS = (["", "0", "1"], ["", "0", "1", "2"])  # as pandas writes them, beside its index
# A header `n m` fits two columns, and so may a row of three that is cut in the wrong places.
_PREFERENCE_FOR_WEIGHTS = 4


class Columns(NamedTuple):
    separator: Separator
    width: int  # cells in a full row
    ends: tuple[int, int] = (0, 1)  # the cells that hold the two vertices
    weight: int | None = 2  # the cell that holds the weight; None if every weight is 1

    @property
    def least_width(self) -> int:
        """Unused cells at the end of a row may be empty, unless only white space separates the cells."""
        if self.separator is None:
            return self.width
        return max(*self.ends, self.weight or 0) + 1


def plain_columns(separator: Separator, width: int) -> Columns:
    return Columns(separator, width, weight=2 if width == WEIGHTED else None)


def is_attributes(cell: str) -> bool:
    """Whether a cell is the dictionary that NetworkX writes for an edge."""
    return cell.startswith("{") and cell.endswith("}")


def likeliest_columns(sample: Sequence[Line]) -> Columns:
    """The plain layout that most of the sample fits."""
    best = plain_columns(None, WEIGHTED)
    best_score = 0
    for width, preference in ((WEIGHTED, _PREFERENCE_FOR_WEIGHTS), (UNWEIGHTED, 1)):
        for separator in SEPARATORS:
            score = preference * sum(_is_plain_row(split(line.text, separator), width) for line in sample)
            if score > best_score:
                best = plain_columns(separator, width)
                best_score = score
    if best_score == 0:
        # The rows will be refused. The separator that cuts them finest gives the truest message.
        finest = max(SEPARATORS, key=lambda separator: sum(len(split(line.text, separator)) for line in sample))
        return plain_columns(finest, WEIGHTED)
    return best


def _is_plain_row(cells: list[str], width: int) -> bool:
    if len(cells) != width or not all(cells):
        return False
    return width == UNWEIGHTED or is_number(cells[0]) or is_number(cells[-1]) or is_attributes(cells[-1])


def counts_the_columns(line: Line, cells: list[str]) -> bool:
    """Whether a line is `0,1,2`, as pandas writes above columns without names. With spaces alone, it is a row."""
    return cells == [str(k) for k in range(len(cells))] and not re.search(r"\d +\d", line.text)


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The two columns whose names say that they hold vertices."""
    folded = [name.lower() for name in names]
    for first, second in _END_NAMES:
        # Exact spelling comes first, so that the J of `J i j` is left for the weight.
        for spellings in (list(names), folded):
            if first in spellings and second in spellings:
                start = spellings.index(first)
                is_adjacent = folded[start + 1 : start + 2] == [second]
                return start, (start + 1 if is_adjacent else spellings.index(second))
    return None


def named_columns(text: Text, line: Line, likeliest: Columns, below: Sequence[Line]) -> Columns | None:
    """The layout that a line of column names gives to the rows below it, or None if it is no such line."""
    best_names: list[str] = []
    best_separator = likeliest.separator
    best_score = -1
    for separator in (likeliest.separator, *SEPARATORS):
        names = split(line.text, separator)
        widths = [len(split(row.text, separator)) for row in below]
        if separator == "\t" and len(names) + 1 in widths and text.starts_with_tab(line):
            names.insert(0, "")
        score = widths.count(len(names))
        # Names that no row fits are still names if they are plainly cells, and not words of a title.
        are_plainly_cells = separator is not None or len(names) <= WEIGHTED
        is_credible = score > 0 or (are_plainly_cells and (separator == likeliest.separator or len(names) > WEIGHTED))
        if is_credible and score > best_score and _are_column_names(names):
            best_names = names
            best_separator = separator
            best_score = score
    if not best_names:
        return None
    columns = _assign(text, line, best_names, best_separator)
    _note_columns(text, line, best_names, columns)
    return columns


def _are_column_names(names: list[str]) -> bool:
    if len(names) < UNWEIGHTED:
        return False
    if names in _NAMELESS_COLUMNS:
        return True
    if any(map(is_number, names)):
        return False
    if find_ends(names) is not None:
        return True
    others = [names[k].lower() for k in _beyond_index(names)]
    has_index = len(others) < len(names)
    if has_index:
        return len(others) in (UNWEIGHTED, WEIGHTED) and all(others)
    return len(others) == WEIGHTED and sum(name in WEIGHT_NAMES for name in others) == 1


def _beyond_index(names: list[str]) -> list[int]:
    """The columns, without a first one that only counts the rows."""
    columns = list(range(len(names)))
    if names[0].lower() not in _INDEX_NAMES:
        return columns
    # In `id,neighbour,weight` the first column is a vertex.
    has_weight = any(name.lower() in WEIGHT_NAMES for name in names)
    is_needed = len(names) <= WEIGHTED and find_ends(names) is None and (has_weight or names[0] != "")
    return columns if is_needed else columns[1:]


def _assign(text: Text, line: Line, names: list[str], separator: Separator) -> Columns:
    columns = _beyond_index(names)
    ends = find_ends(names)
    spare = [k for k in columns if ends is None or k not in ends]
    weights = [k for k in spare if names[k].lower() in WEIGHT_NAMES]
    if ends is None:
        if len(columns) == UNWEIGHTED and names not in _NAMELESS_COLUMNS:
            raise text.error(
                line.number, "the first column may be an index or a vertex; name the vertices `source` and `target`"
            )
        first, second, *rest = [k for k in columns if [k] != weights]
        ends = (first, second)
        spare = rest or weights
        weights = spare
    if len(weights) == 1:
        return Columns(separator, len(names), ends, weights[0])
    if not spare:
        return Columns(separator, len(names), ends, None)
    if len(spare) == 1 and spare[0] > max(ends):  # as in a plain row
        return Columns(separator, len(names), ends, spare[0])
    candidates = ", ".join(quoted(names[k]) for k in weights or spare)
    raise text.error(
        line.number,
        f"it is unclear which column, if any, holds the weights: {candidates}; name that one `weight` and rename "
        "the others, or remove them",
    )


def _note_columns(text: Text, line: Line, names: list[str], columns: Columns) -> None:
    text.note(line.number, f"read {quoted(line.text)} as column names", logging.INFO)
    unused = [quoted(names[k]) for k in _beyond_index(names) if k not in columns.ends and k != columns.weight]
    if unused:
        text.note(line.number, f"these columns were not read: {', '.join(unused)}")
