"""Checks on arrays from outside. Kernels test no index, so everything passes through here first."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from .._jit import Array

# Wire ends and their codes are int32, with room for the edges that analysis adds.
MOST_VERTICES = 20_000_000
MOST_EDGES = 60_000_000

_REAL_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def entry(name: str, values: Array, bad: Array) -> str:
    """Names the first entry at which `bad` is true, as in "edges[3, 1] is -2"."""
    index = np.unravel_index(bad.argmax(), bad.shape)
    place = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{place} is {values[index]}"


def _is_real(value: Any) -> bool:
    return hasattr(value, "__float__") and not np.iscomplexobj(value)


def numeric(values: Any, name: str) -> Array:
    """An array of booleans, integers or floats. It may alias `values`."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    # NumPy keeps fractions, decimals and very large integers as objects.
    if array.dtype == object and all(_is_real(value) for value in array.flat):
        try:
            return array.astype(float)
        except (OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold real numbers within the range of float64: {error}") from None
    if array.dtype.kind not in _REAL_KINDS:
        found = type(values).__name__ if array.ndim == 0 else f"entries of type {array.dtype}"
        raise TypeError(f"{name} must hold real numbers, not {found}")
    return array


def real_numbers(values: Any, name: str) -> Array:
    """A finite float64 copy."""
    with np.errstate(over="ignore"):  # a long double that overflows is reported below
        array = np.array(numeric(values, name), float, order="C")
    finite = np.isfinite(array)
    if not finite.all():
        raise ValueError(f"{entry(name, array, ~finite)}, but must be finite")
    return array


def whole_numbers(values: Any, name: str, least: int, most: int) -> Array:
    """An int64 copy. Floats pass if they are whole, as `numpy.loadtxt` returns them."""
    array = numeric(values, name)
    if array.dtype == bool:
        raise TypeError(f"{name} must hold integers, not booleans")
    if array.dtype.kind == "f":
        array = real_numbers(array, name)
        fractional = array != np.rint(array)
        if fractional.any():
            raise ValueError(f"{entry(name, array, fractional)}, but must be a whole number")
    # The limits may not fit the array's own type, so they are compared as Python's integers or as floats.
    if array.size > 0 and (int(array.min()) < least or int(array.max()) > most):
        outside = (array.astype(float) < least) | (array.astype(float) > most)
        raise ValueError(f"{entry(name, array, outside)}, but must be from {least} to {most:,}")
    return np.array(array, np.int64, order="C")


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    """A single integer from `least` to `most`. Neither a boolean nor a float passes."""
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__") or np.ndim(value) > 0:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = operator.index(value)
    if not least <= number <= most:
        raise ValueError(f"{name} is {value}, but must be from {least} to {most:,}")
    return number


def checked_graph(edges: Any, n: Any) -> tuple[Array, int]:
    """An (m, 2) int64 copy of the edges, and the number of vertices. If `n` is None, the edges decide it."""
    if n is not None:
        n = whole_number(n, "n", 0, MOST_VERTICES)
    array = numeric(edges, "edges")
    if array.shape in ((0,), (0, 2)):
        return np.empty((0, 2), np.int64), 0 if n is None else n
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"edges must have shape (m, 2), but has shape {array.shape}")
    if len(array) > MOST_EDGES:
        raise ValueError(f"edges has {len(array):,} rows, but the limit is {MOST_EDGES:,}")
    array = whole_numbers(array, "edges", 0, MOST_VERTICES - 1)
    needed = int(array.max()) + 1
    if n is None:
        return array, needed
    if needed > n:
        raise ValueError(f"{entry('edges', array, array >= n)}, but there are only {n} vertices, from 0")
    return array, n
