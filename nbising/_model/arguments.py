"""Checks on the arguments of `Model` and its methods."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .._graph.checks import entry, frozen, numeric, real_numbers, whole_number
from .._jit import Array


def per_item(values: Any, name: str, count: int, item: str) -> Array:
    """A read-only (..., count) copy of a scalar or an array."""
    array = real_numbers(values, name)
    if array.ndim == 0:
        return frozen(np.full(count, array))
    if array.shape[-1] != count:
        hint = "; pass n= if the last vertices have no edges" if item == "vertex" and array.shape[-1] > count else ""
        raise ValueError(
            f"{name} must be a scalar or have one entry per {item} on its last axis, which is "
            f"{count}, but has shape {array.shape}{hint}"
        )
    return frozen(array)


def one_number(value: Any, name: str) -> float:
    array = real_numbers(value, name)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, but has shape {array.shape}")
    return float(array)


def batch_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the batch shapes do not broadcast: {listed}") from None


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


def conditions(given: Any, n: int, index: Mapping[Hashable, int] | None) -> tuple[Array, Array]:
    """The given vertices in order, and their spins."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"given must be a mapping from vertices to +1 or -1, not {type(given).__name__}")
    spins = {}
    for key, spin in (given or {}).items():
        if index is not None and key not in index:
            raise ValueError(f"given has the key {key!r}, which is not one of the model's labels")
        if isinstance(spin, bool) or not isinstance(spin, numbers.Real) or spin not in (1, -1):
            raise ValueError(f"given[{key!r}] is {spin!r}, but must be +1 or -1")
        spins[whole_number(key, "a key of given", 0, n - 1) if index is None else index[key]] = spin
    vertices = sorted(spins)
    return np.array(vertices, np.int64), np.array([spins[v] for v in vertices], np.int8)


def spin_array(spins: Any, n: int) -> Array:
    array = numeric(spins, "spins")
    if array.ndim == 0 or array.shape[-1] != n:
        raise ValueError(f"spins must have shape (..., {n}), but has shape {array.shape}")
    if (bad := abs(array) != 1).any():
        raise ValueError(f"{entry('spins', array, bad)}, but must be +1 or -1")
    return array.astype(np.int8)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a generator that numpy.random.default_rng takes: {error}") from None
