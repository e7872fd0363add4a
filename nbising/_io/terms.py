"""From the weighted pairs that most formats list to a model: signs, fields, 0/1 variables and symmetry."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._jit import Array
from .._model.model import Model

CONVENTIONS = {"physics": "E = -sum w x x", "dimod": "E = +sum w x x", "maxcut": "E = +sum w x x"}


class Terms(NamedTuple):
    """A pair (i, i) is a linear term."""

    n: int
    pairs: Array
    weights: Array
    labels: Sequence[Hashable] | None = None

    def only(self, kept: Array) -> Terms:
        return self._replace(pairs=self.pairs[kept], weights=self.weights[kept])


def spin_model(terms: Terms, convention: str, offset: float = 0.0) -> Model:
    (u, v), weights = terms.pairs.T, terms.weights if convention == "physics" else 0.0 - terms.weights
    fields = np.bincount(u[u == v], weights[u == v], terms.n)
    labels = None if terms.labels is None or list(terms.labels) == list(range(terms.n)) else terms.labels
    return Model(terms.pairs[u != v], weights[u != v], fields, n=terms.n, offset=offset, labels=labels)


def binary_model(terms: Terms) -> Model:
    """The energy Σ w q q of variables q = (1 + x) / 2."""
    linear = terms.pairs[:, 0] == terms.pairs[:, 1]
    quadratic, quarters = terms.only(~linear), terms.weights / 4
    pairs = np.concatenate([quadratic.pairs, terms.pairs[:, [0, 0]], terms.pairs[:, [1, 1]]])
    in_spins = terms._replace(pairs=pairs, weights=np.concatenate([quadratic.weights / 4, quarters, quarters]))
    return spin_model(in_spins, "dimod", quarters.sum() + quarters[linear].sum())


class Mirror(NamedTuple):
    """How the entries (i, j) of a matrix relate to its entries (j, i)."""

    repeats: Array  # the entries below the diagonal that stand above it too
    unequal: Array  # the entries whose mirror image is there but differs
    complete: bool  # whether every entry off the diagonal has an equal mirror image


def mirror(terms: Terms) -> Mirror:
    u, v = terms.pairs.T
    which = np.unique(np.minimum(u, v) * terms.n + np.maximum(u, v), return_inverse=True)[1]
    (ups, above), (downs, below) = (
        (np.bincount(which, side)[which], np.bincount(which, terms.weights * side)[which]) for side in (u < v, u > v)
    )
    both = (ups > 0) & (downs > 0)
    # Sums that only differ by rounding, as those of A @ A.T may, are equal.
    unequal = both & ~np.isclose(above, below, rtol=1e-14, atol=0)
    return Mirror(
        both & (u > v),
        unequal,
        bool(both.any() and (both | (u == v) | (terms.weights == 0)).all() and not unequal.any()),
    )
