"""Square matrices: a dense table of text, or NumPy's and SciPy's binary files. The diagonal holds linear terms."""

from __future__ import annotations

import io
import itertools
import zipfile
import zlib
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._jit import Array
from ..._model.model import Model
from ..libraries.matrices import matrix_terms
from ..lists.columns import UNWEIGHTED, WEIGHTED, counts_the_columns, find_ends
from ..lists.preamble import PREAMBLE_LINES
from ..symmetry import RELATIVE_TOLERANCE, each_pair_once, merged
from ..terms import Request, labels_unless_plain, to_model
from ..text.cells import SEPARATORS, Separator, as_whole, is_number, quoted, split, words
from ..text.files import MOST_FILE_BYTES, File
from ..text.lines import Line, Text

NPY_START = b"\x93NUMPY"
ZIP_START = b"PK\x03\x04"
_DAMAGED_ARRAY = (
    AttributeError,
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


class _Table(NamedTuple):
    entries: Array  # (n, n)
    names: list[str] | None  # (n) of the columns
    has_row_names: bool
    has_two_sizes: bool  # whether a header `n n` stands above it
    titles: list[Line]


def read_matrix(text: Text, request: Request) -> Model:
    table = _read_table(text)
    for title in table.titles:
        text.note(title.number, f"skipped {quoted(title.text)} as a title")
    return _matrix_model(text, request, table.entries, _labels(table.names))


def read_array_file(file: File, data: bytes, request: Request) -> Model:
    try:
        matrix = _only_array(data)
    except _DAMAGED_ARRAY as error:
        raise file.error(None, f"not a matrix that NumPy or SciPy saved: {error}") from None
    return _matrix_model(file, request, matrix, None)


def is_matrix(text: Text) -> bool:
    """Whether a table is symmetric, triangular or named on both sides. One that is a list as well is an error."""
    try:
        table = _read_table(text)
    except ValueError:
        return False
    if table.has_row_names and _are_words(table.names or []):
        return True
    entries = table.entries
    is_symmetric = np.allclose(entries, entries.T, rtol=RELATIVE_TOLERANCE, atol=0)
    is_triangular = not np.triu(entries, 1).any() or not np.tril(entries, -1).any()
    if len(entries) < UNWEIGHTED or not (is_symmetric or is_triangular):
        return False
    vertices = entries[:, :UNWEIGHTED]
    if len(entries) > WEIGHTED or (vertices != np.rint(vertices)).any():
        return True
    if _is_surely_a_list(table):
        return False
    raise text.error(
        None,
        f'this may be a {len(entries)} x {len(entries)} matrix or a list of edges; pass format="matrix" or '
        'format="edges"',
    )


def _is_surely_a_list(table: _Table) -> bool:
    if table.has_two_sizes:  # they are the header `n m`
        return True
    if table.names is not None and find_ends(table.names) is not None:
        return True
    if len(table.entries) == UNWEIGHTED:
        # A chain `0 1`, `1 2` is symmetric by nature, and `0 1`, `1 0` is the same model either way.
        return bool(table.entries.diagonal().any()) or table.entries.tolist() == [[0, 1], [1, 0]]
    return False


def _matrix_model(file: File, request: Request, matrix: Any, labels: Sequence[Hashable] | None) -> Model:
    try:
        terms = matrix_terms(matrix, "matrix")._replace(labels=labels)
        terms = each_pair_once(terms) if request.meaning.is_symmetric else merged(terms)
    except (TypeError, ValueError) as error:
        raise file.error(None, str(error)) from None
    if not request.convention_is_named and terms.weights[terms.is_linear].any():
        file.note(None, 'the diagonal was read as fields; for 0/1 variables, pass convention="qubo"')
    return to_model(terms, request.meaning)


def _only_array(data: bytes) -> Any:
    """The one matrix of `numpy.save`, `numpy.savez` or `scipy.sparse.save_npz`."""
    from scipy import sparse

    if data.startswith(NPY_START):
        return np.load(io.BytesIO(data), allow_pickle=False)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
            raise ValueError(f"its content is beyond the limit of {MOST_FILE_BYTES:,} bytes")
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if len(arrays.files) == 1:
            return arrays[arrays.files[0]]
        if "format" not in arrays.files:
            raise ValueError(f"it must hold one array, but holds {quoted(', '.join(arrays.files))}")
    matrix = sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):  # SciPy's conversions trust the indices
        matrix.check_format(full_check=True)
    return matrix


def _labels(names: list[str] | None) -> Sequence[Hashable] | None:
    if names is None:
        return None
    numbers = [as_whole(name) for name in names]
    return names if None in numbers else labels_unless_plain(numbers)


def _read_table(text: Text) -> _Table:
    """The table is found from its last row, since titles, a size and names may stand above its first."""
    remaining = text.records()
    lines = list(itertools.islice(remaining, PREAMBLE_LINES))
    if not lines:
        raise text.error(None, "there is no matrix")
    separator = max(SEPARATORS, key=lambda separator: sum(map(is_number, split(lines[-1].text, separator))))
    width = len(split(lines[-1].text, separator))
    lines += itertools.islice(remaining, width)
    if len(lines) < width or next(remaining, None) is not None:
        raise _not_square(text, lines[-1], width)

    names = _row_names(lines, separator, width)
    has_row_names = names is not None
    above = lines[:-width]
    if names is None:
        rows = lines[-width:]
        entries = [_numbers(text, row, separator, width) for row in rows]
        if above and (names := _column_names(above[-1], separator, width)):
            above.pop()
    else:
        rows = lines[-len(names) :]
        entries = [_numbers(text, row, separator, width, skipped=1) for row in rows]

    size = len(entries)
    titles = []
    has_two_sizes = False
    for line in above:
        sizes = [as_whole(word) for word in words(line.text)]
        if sizes == [size, size] and size > UNWEIGHTED:
            has_two_sizes = True
        elif sizes != [size]:
            _check_title(text, line, width)
            titles.append(line)
    return _Table(np.array(entries), names, has_row_names, has_two_sizes, titles)


def _not_square(text: Text, line: Line, width: int) -> ValueError:
    return text.error(line.number, f"the matrix must be square, but rows of {width} cells do not make it so")


def _check_title(text: Text, line: Line, width: int) -> None:
    numeric = [is_number(word) for word in words(line.text)]
    if sum(numeric) > len(numeric) / 2:
        raise _not_square(text, line, width)


def _numbers(text: Text, row: Line, separator: Separator, width: int, skipped: int = 0) -> Array:
    cells = split(row.text, separator)
    if len(cells) != width:
        raise text.error(row.number, f"expected a matrix's row of {width} cells, but found {quoted(row.text)}")
    return np.array([text.number(row.number, cell) for cell in cells[skipped:]])


def _row_names(lines: list[Line], separator: Separator, width: int) -> list[str] | None:
    """The first cells of the rows, if the line above them gives the columns the same names after its corner."""
    if width < UNWEIGHTED:
        return None
    heading, *rows = (split(line.text, separator) for line in lines[-width:])
    names = [cells[0] for cells in rows if cells]
    # A symmetric matrix's first row repeats its first column too. Its corner is a number, and if that is damaged,
    # the rest still does not look like names.
    has_corner = len(heading) == width and not is_number(heading[0])
    if has_corner:
        heading = heading[1:]
    are_names = _are_words(names) or _count_from(0, names) or _count_from(1, names)
    return names if are_names and heading == names and len(names) == width - 1 else None


def _column_names(line: Line, separator: Separator, width: int) -> list[str] | None:
    names = split(line.text, separator)
    if len(names) == width and (_are_words(names) or counts_the_columns(line, names)):
        return names
    return None


def _are_words(names: list[str]) -> bool:
    return len(set(names)) == len(names) and not any(map(is_number, names))


def _count_from(first: int, names: list[str]) -> bool:
    return names == [str(first + k) for k in range(len(names))]
