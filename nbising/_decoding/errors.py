"""The independent errors of a model, checked and merged."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._graph.checks import MOST_EDGES, MOST_VERTICES, entry, frozen, numeric
from .._jit import Array
from .._model.arguments import per_item

if TYPE_CHECKING:
    from scipy.sparse import csc_array

MOST_DETECTORS = MOST_VERTICES - 1  # the boundary is a vertex too
MOST_ERRORS = MOST_EDGES
MOST_OBSERVABLES = 10_000  # every error keeps a bit for each
_NEARLY_CERTAIN = 1e-4  # from here down, rounding p moves 1 - p by more than a part in 1e12


class Error(NamedTuple):
    probability: float
    detectors: tuple[int, ...]  # ascending
    observables: tuple[int, ...]  # ascending


class Errors(NamedTuple):
    """One column or entry for each error."""

    checks: csc_array  # (detectors, errors) uint8
    probabilities: Array  # (errors) read-only
    observables: csc_array  # (observables, errors) uint8


def check_counts(detectors: int, observables: int) -> None:
    if detectors > MOST_DETECTORS:
        raise ValueError(f"the model has {detectors:,} detectors, but the limit is {MOST_DETECTORS:,}")
    if observables > MOST_OBSERVABLES:
        raise ValueError(f"the model has {observables:,} observables, but the limit is {MOST_OBSERVABLES:,}")


def check_probabilities(probabilities: Array) -> None:
    # The extremes take no memory, and a NaN fails both comparisons.
    if not (probabilities.min(initial=0) >= 0 and probabilities.max(initial=0) <= 1):
        is_good = (probabilities >= 0) & (probabilities <= 1)
        raise ValueError(f"{entry('probabilities', probabilities, ~is_good)}, but must be from 0 to 1")


def is_certain(probabilities: Array) -> Array:
    """Whether each error never happens or always does."""
    return (probabilities == 0) | (probabilities == 1)


def merged(errors: Iterable[Error], detectors: int, observables: int) -> Errors:
    """Errors with the same effect become one, in the place of the first. It happens if an odd number of them do."""
    # The probabilities of an odd and of an even number. Each is a sum of positive terms, so it is accurate if tiny.
    chances: dict[tuple[tuple[int, ...], tuple[int, ...]], tuple[float, float]] = {}
    for p, fired, flipped in errors:
        odd, even = chances.get((fired, flipped), (0.0, 1.0))
        chances[fired, flipped] = (odd * (1 - p) + even * p, even * (1 - p) + odd * p)
    columns = []
    for effect, (odd, even) in chances.items():
        if even < _NEARLY_CERTAIN and even != 1 - odd:
            # No float64 this near 1 would do, so the error always happens, and a second one undoes it.
            columns += [Error(1.0, *effect), Error(even, *effect)]
        else:
            columns.append(Error(odd, *effect))
    return Errors(
        matrix_of([error.detectors for error in columns], detectors),
        frozen(np.array([error.probability for error in columns], float)),
        matrix_of([error.observables for error in columns], observables),
    )


def from_matrices(checks: Any, probabilities: Any, observables: Any) -> Errors:
    checks = _checked_matrix(checks, "checks")
    observables = _checked_matrix(observables, "observables")
    detectors, count = checks.shape
    if observables.shape[1] != count:
        raise ValueError(f"observables has {observables.shape[1]} columns, but checks has {count}: one for each error")
    check_counts(detectors, observables.shape[0])
    chances = per_item(probabilities, "probabilities", count, "error")
    if chances.ndim > 1:
        raise ValueError(f"probabilities must be a scalar or have shape ({count},), but has shape {chances.shape}")
    check_probabilities(chances)
    return merged(listed(Errors(checks, chances, observables)), detectors, observables.shape[0])


def listed(errors: Errors) -> Iterable[Error]:
    return map(Error, errors.probabilities.tolist(), columns_of(errors.checks), columns_of(errors.observables))


def in_stim_words(error: Error) -> str:
    """Such as "error(0.1) D3 D4 L0"."""
    detectors = [f"D{detector}" for detector in error.detectors]
    observables = [f"L{observable}" for observable in error.observables]
    return " ".join([f"error({error.probability!r})", *detectors, *observables])


def described(errors: Errors, number: int) -> str:
    return in_stim_words(next(itertools.islice(listed(errors), number, None)))


def columns_of(matrix: csc_array) -> list[tuple[int, ...]]:
    """The rows in which each column has a one."""
    rows = matrix.indices.tolist()
    return [tuple(rows[first:end]) for first, end in itertools.pairwise(matrix.indptr.tolist())]


def matrix_of(columns: Sequence[Sequence[int]], height: int) -> csc_array:
    """The inverse of `columns_of`."""
    from scipy.sparse import csc_array

    starts = np.cumsum([0, *map(len, columns)])
    rows = np.fromiter(itertools.chain.from_iterable(columns), np.int64)
    return csc_array((np.ones(len(rows), np.uint8), rows, starts), shape=(height, len(columns)))


def _checked_matrix(values: Any, name: str) -> csc_array:
    """A copy that stores just the ones, in order."""
    from scipy import sparse

    if sparse.issparse(values):
        numeric(np.empty(0, values.dtype), name)
    else:
        values = numeric(values, name)
    if values.ndim != 2:
        raise ValueError(f"{name} must be a matrix with one column for each error, but has shape {values.shape}")
    if sparse.issparse(values):
        entries = sparse.coo_array(values).astype(float)
    else:
        places = values.nonzero()
        entries = sparse.coo_array((values[places].astype(float), places), shape=values.shape)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    bad = np.flatnonzero(entries.data != 1)
    if len(bad):
        k = bad[0]
        raise ValueError(f"{name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]:g}, but must be 0 or 1")
    matrix = entries.tocsc()
    matrix.sort_indices()
    return matrix
