"""Correlations of any pairs of spins. One pass gives a spin's product with every other, so pairs share a source."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._graph.checks import numeric, whole_numbers
from .._jit import Array
from . import queries
from .calls import Call, check_size, solve
from .coefficients import Coefficients

_ROW_BYTES = 2**28  # of the sources' rows that are held at one time


def checked_pairs(pairs: Any, model: Coefficients) -> Array:
    """A (k, 2) array of vertices, from pairs of labels if the model has them."""
    if model.index is not None:
        if isinstance(pairs, str | set | frozenset) or not isinstance(pairs, Iterable):
            raise TypeError(f"pairs must be a sequence of pairs of labels, not {type(pairs).__name__}")
        listed = pairs.tolist() if isinstance(pairs, np.ndarray) else pairs
        pairs = [_labelled_pair(pair, k, model.index) for k, pair in enumerate(listed)]
    elif isinstance(pairs, Iterator):
        pairs = list(pairs)
    array = numeric(pairs, "pairs")
    if array.shape in ((0,), (0, 2)):
        return np.empty((0, 2), np.int64)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(f"pairs must have shape (k, 2), but has shape {array.shape}")
    return whole_numbers(array, "pairs", 0, model.graph.n - 1)


def _labelled_pair(pair: Any, k: int, index: dict[Any, int]) -> list[int]:
    labels = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else [pair]
    if len(labels) != 2:
        raise ValueError(f"pairs[{k}] is {pair!r}, but must be two of the model's labels")
    for label in labels:
        try:
            is_known = label in index
        except TypeError:
            is_known = False
        if not is_known:
            raise ValueError(f"pairs[{k}] has {label!r}, which is not one of the model's labels")
    return [index[label] for label in labels]


def marginals(call: Call) -> list[Any]:
    """The results of `queries.MARGINALS`, with the edges that the analysis left out filled in."""
    log_z, correlations, magnetizations = solve(call, queries.MARGINALS)
    fill_left_out(call, correlations)
    return [log_z, correlations, magnetizations]


def fill_left_out(call: Call, correlations: Array) -> None:
    """Complete the (..., m) means of the edges. One of zero coupling is NaN if the analysis left it out."""
    if len(call.model.pattern().idle) and correlations.size:
        left_out = np.flatnonzero(np.isnan(correlations.reshape(-1, correlations.shape[-1])[0]))
        correlations[..., left_out] = _from_sources(call, call.model.graph.edges[left_out])


def of_pairs(call: Call, pairs: Array) -> Array:
    """(..., k) mean products. Pairs that are edges come from one pass together, if that saves passes."""
    check_size(8 * math.prod(call.shape) * len(pairs), call.shape, "split the batch or the pairs")
    result = np.full((*call.shape, len(pairs)), np.nan)
    if not result.size:
        return result
    edge_of_pair = _edge_numbers(call.model, pairs)
    on_edges = np.flatnonzero(edge_of_pair >= 0)
    sources = _choose_sources(pairs, call.model.graph.n)
    if len(np.setdiff1d(sources[on_edges], sources[edge_of_pair < 0])):
        _, means = solve(call, queries.TERM_MEANS)
        result[..., on_edges] = means[..., edge_of_pair[on_edges]]
    missing = np.flatnonzero(np.isnan(result.reshape(-1, len(pairs))[0]))
    result[..., missing] = _from_sources(call, pairs[missing])
    return result


def of_all_pairs(call: Call) -> Array:
    """(..., n, n) mean products."""
    n = call.model.graph.n
    check_size(8 * math.prod(call.shape) * n * n, call.shape, "ask for some pairs only")
    result = np.empty((*call.shape, n, n))
    for sources, rows in _rows(call, np.arange(n)):
        result[..., sources, :] = rows
    # Each pair was found from both its ends. Keeping one makes the matrix symmetric to the bit.
    for v in range(n):
        result[..., v, v] = 1.0
        result[..., v, :v] = result[..., :v, v]
    return result


def _edge_numbers(model: Coefficients, pairs: Array) -> Array:
    """An edge that joins each pair, or -1."""
    n = model.graph.n
    keys = np.append(np.sort(model.graph.edges) @ [n, 1], n * n)  # the last is beyond every pair's
    wanted = np.sort(pairs) @ [n, 1]
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order)]
    return np.where(keys[found] == wanted, found, -1)


def _choose_sources(pairs: Array, n: int) -> Array:
    """For each pair, the end that stands in more pairs, or else the smaller."""
    counts = np.bincount(pairs.ravel(), minlength=n)
    smaller = pairs.min(1)
    larger = pairs.max(1)
    return np.where(counts[larger] > counts[smaller], larger, smaller)


def _from_sources(call: Call, pairs: Array) -> Array:
    result = np.ones((*call.shape, len(pairs)))
    distinct = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    sources = _choose_sources(pairs[distinct], call.model.graph.n)
    targets = pairs[distinct].sum(1) - sources
    for some_sources, rows in _rows(call, np.unique(sources)):
        served = np.flatnonzero(np.isin(sources, some_sources))
        result[..., distinct[served]] = rows[..., np.searchsorted(some_sources, sources[served]), targets[served]]
    return result


def _rows(call: Call, sources: Array) -> Iterator[tuple[Array, Array]]:
    """Some sources at a time, with their (..., sources, n) products. The sources are a first axis of the batch."""
    step = max(1, _ROW_BYTES // (8 * math.prod(call.shape) * call.model.graph.n + 1))
    for first in range(0, len(sources), step):
        some = sources[first : first + step]
        widened = call._replace(shape=(len(some), *call.shape))
        (rows,) = solve(widened, queries.SPIN_PRODUCTS, sources=some.reshape(-1, *(1,) * len(call.shape)))
        yield some, np.moveaxis(rows, 0, -2)
