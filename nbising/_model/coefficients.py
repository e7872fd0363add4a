"""A model's couplings and fields on its graph, checked."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from .._graph.checks import numeric
from .._jit import Array
from .._threads.once import LazyProperty
from . import arguments
from .graphs import NONE, ModelGraph, Pattern

# Converting 0/1 variables to spins adds up the couplings at a vertex, and leaves a few roundings of their sum.
_MERE_ROUNDING = 2.0**-48


class Coefficients:
    """Everything that a call needs of a `Model`. It never changes."""

    def __init__(
        self,
        graph: ModelGraph,
        couplings: ArrayLike,
        fields: ArrayLike | None,
        offset: float,
        index: dict[Hashable, int] | None,
    ) -> None:
        self.graph = graph
        self.offset = offset
        self.index = index  # of the labels, if there are any
        couplings = numeric(couplings, "couplings")
        fields = numeric(0.0 if fields is None else fields, "fields")
        self.couplings = arguments.per_item(couplings, "couplings", len(graph.edges), "edge")
        self.fields = arguments.per_item(fields, "fields", graph.n, "vertex")
        self.input_types = {"couplings": _float_type(couplings), "fields": _float_type(fields)}
        self.shape = arguments.batch_shape(couplings=self.couplings.shape[:-1], fields=self.fields.shape[:-1])
        self.fielded = np.flatnonzero(self.fields.any(tuple(range(self.fields.ndim - 1))))
        self.nonzero_fields = self.fields[..., self.fielded]

    def pattern(self, given: Array = NONE) -> Pattern:
        return Pattern(self.fielded, given, self._idle)

    @LazyProperty
    def _idle(self) -> Array:
        """The terms that are zero in every member, or mere rounding next to the terms at both their ends."""
        sizes = np.concatenate([_largest_sizes(self.couplings), _largest_sizes(self.nonzero_fields)])
        with np.errstate(over="ignore"):
            if not len(sizes) or sizes.min() > _MERE_ROUNDING * sizes.sum():
                return NONE
        ends = self.graph.term_ends(self.fielded)
        strengths = np.bincount(ends.ravel(), sizes.repeat(2), self.graph.n + 1)
        strengths[-1] = np.inf  # a field is measured at its own vertex
        return np.flatnonzero(sizes <= _MERE_ROUNDING * strengths[ends].min(1))


def _float_type(values: Array) -> type[np.floating]:
    """The type whose precision the values have."""
    if values.dtype.type in (np.float16, np.float32):
        return values.dtype.type
    return np.float64


def _largest_sizes(values: Array) -> Array:
    """The largest absolute value of each item in the batch."""
    if values.ndim == 1:
        return np.abs(values)
    axes = tuple(range(values.ndim - 1))
    return np.maximum(values.max(axes, initial=0), -values.min(axes, initial=0))
