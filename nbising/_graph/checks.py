"""Checks on arrays from outside. Kernels test no index, so everything passes through here first."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from .._jit import Array

# Wire ends and their codes are int32, with room for the edges that analysis adds.
MOST_VERTICES = 20_000_000
MOST_EDGES = 60_000_000


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def entry(name: str, values: Array, bad: Array) -> str:
    """Names the first bad entry and its value."""
    index = np.unravel_index(bad.argmax(), bad.shape)
    place = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{place} is {values[index]}"


def numeric(values: Any, name: str) -> Array:
    """An array of booleans, integers or floats. It may alias `values`."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype == object and all(hasattr(x, "__float__") and not np.iscomplexobj(x) for x in array.flat):
        try:
            return array.astype(float)
        except (OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold real numbers within the range of float64: {error}") from None
    if array.dtype.kind not in "biuf":
        found = type(values).__name__ if array.ndim == 0 else f"entries of type {array.dtype}"
        raise TypeError(f"{name} must hold real numbers, not {found}")
    return array


def real_numbers(values: Any, name: str) -> Array:
    """A finite float64 copy."""
    with np.errstate(over="ignore"):
        array = np.array(numeric(values, name), float, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{entry(name, array, ~np.isfinite(array))}, but must be finite")
    return array


def whole_numbers(values: Any, name: str, least: int, most: int) -> Array:
    """An int64 copy. Floats pass if they are whole, as `numpy.loadtxt` returns them."""
    array = numeric(values, name)
    if array.dtype == bool:
        raise TypeError(f"{name} must hold integers, not booleans")
    if array.dtype.kind == "f":
        array = real_numbers(array, name)
        if (broken := array != np.rint(array)).any():
            raise ValueError(f"{entry(name, array, broken)}, but must be a whole number")
    if array.size and (int(array.min()) < least or int(array.max()) > most):
        outside = (array.astype(float) < least) | (array.astype(float) > most)
        raise ValueError(f"{entry(name, array, outside)}, but must be from {least} to {most:,}")
    return np.array(array, np.int64, order="C")


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if not least <= operator.index(value) <= most:
        raise ValueError(f"{name} is {value}, but must be from {least} to {most:,}")
    return operator.index(value)


def checked_graph(edges: Any, n: Any) -> tuple[Array, int]:
    """An (m, 2) int64 copy of the edges, and the number of vertices."""
    count = None if n is None else whole_number(n, "n", 0, MOST_VERTICES)
    array = numeric(edges, "edges")
    if array.shape in ((0,), (0, 2)):
        return np.empty((0, 2), np.int64), count or 0
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"edges must have shape (m, 2), but has shape {array.shape}")
    if len(array) > MOST_EDGES:
        raise ValueError(f"edges has {len(array):,} rows, but the limit is {MOST_EDGES:,}")
    array = whole_numbers(array, "edges", 0, MOST_VERTICES - 1)
    if count is not None and array.max() >= count:
        raise ValueError(f"{entry('edges', array, array >= count)}, but there are only {count} vertices, from 0")
    return array, int(array.max()) + 1 if count is None else count
