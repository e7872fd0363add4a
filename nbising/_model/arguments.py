"""Checks on the arguments of `Model` and its methods."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from .._graph.checks import entry, frozen, numeric, real_numbers, whole_number
from .._jit import Array

MOST_WORKERS = 1024


class Conditions(NamedTuple):
    vertices: Array  # ascending
    spins: Array  # int8


NO_CONDITIONS = Conditions(frozen(np.empty(0, np.int64)), frozen(np.empty(0, np.int8)))


def per_item(values: Any, name: str, count: int, item: str) -> Array:
    """A read-only (..., count) copy of a scalar or an array."""
    array = real_numbers(values, name)
    if array.ndim == 0:
        return frozen(np.full(count, array))
    if array.shape[-1] != count:
        message = (
            f"{name} must be a scalar or have one entry per {item} on its last axis, which is "
            f"{count}, but has shape {array.shape}"
        )
        if item == "vertex" and array.shape[-1] > count:
            message += "; pass n= if the last vertices have no edges"
        raise ValueError(message)
    return frozen(array)


def one_number(value: Any, name: str) -> float:
    array = real_numbers(value, name)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, but has shape {array.shape}")
    return float(array)


def batch_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    distinct = set(shapes.values()) - {()}
    if len(distinct) <= 1:  # the usual case, which NumPy takes microseconds over
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the batch shapes do not broadcast: {listed}") from None


def rows_of(values: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The rows along the last axis, and which one each member of a broadcast batch takes."""
    own_shape = values.shape[:-1]
    count = math.prod(own_shape)
    rows = np.arange(count)
    if own_shape != shape:
        rows = np.broadcast_to(rows.reshape(own_shape), shape).flatten()
    return values.reshape(count, values.shape[-1]), rows


def label_tuple(labels: Any) -> tuple[Hashable, ...]:
    if not isinstance(labels, Iterable) or isinstance(labels, set | frozenset):
        raise TypeError(f"labels must be a sequence with one label per vertex, not {type(labels).__name__}")
    return tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)


def label_index(labels: tuple[Hashable, ...], n: int) -> dict[Hashable, int]:
    if len(labels) != n:
        raise ValueError(f"labels has {len(labels)} entries, but there are {n} vertices")
    index: dict[Hashable, int] = {}
    for v, label in enumerate(labels):
        try:
            first = index.setdefault(label, v)
        except TypeError:
            raise TypeError(f"labels[{v}] is {label!r}, but must be hashable") from None
        if first != v:
            raise ValueError(f"labels[{v}] is {label!r}, which labels[{first}] has already")
    return index


def conditions(given: Any, n: int, index: Mapping[Hashable, int] | None) -> Conditions:
    """The argument `given`, whose keys are labels if there is an `index` of them."""
    if given is None:
        return NO_CONDITIONS
    if not isinstance(given, Mapping):
        raise TypeError(f"given must be a mapping from vertices to +1 or -1, not {type(given).__name__}")
    spins = {}
    for key, spin in given.items():
        if index is not None and key not in index:
            raise ValueError(f"given has the key {key!r}, which is not one of the model's labels")
        if isinstance(spin, bool) or not isinstance(spin, numbers.Real) or spin not in (1, -1):
            raise ValueError(f"given[{key!r}] is {spin!r}, but must be +1 or -1")
        vertex = whole_number(key, "a key of given", 0, n - 1) if index is None else index[key]
        spins[vertex] = spin
    vertices = sorted(spins)
    return Conditions(np.array(vertices, np.int64), np.array([spins[v] for v in vertices], np.int8))


def spin_array(spins: Any, n: int) -> Array:
    array = numeric(spins, "spins")
    if array.ndim == 0 or array.shape[-1] != n:
        raise ValueError(f"spins must have shape (..., {n}), but has shape {array.shape}")
    is_bad = abs(array) != 1
    if is_bad.any():
        raise ValueError(f"{entry('spins', array, is_bad)}, but must be +1 or -1")
    return array.astype(np.int8, order="C")


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a generator that numpy.random.default_rng takes: {error}") from None


def checked_workers(workers: int | Executor | None) -> int | Executor:
    if workers is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if (type(workers) is int and 1 <= workers <= MOST_WORKERS) or isinstance(workers, Executor):
        return workers
    if not hasattr(workers, "__index__"):
        raise TypeError(
            f"workers must be a thread count or a concurrent.futures.Executor, not {type(workers).__name__}"
        )
    return whole_number(workers, "workers", 1, MOST_WORKERS)
