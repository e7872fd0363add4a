"""From the weighted pairs that most formats list to a model: signs, fields and 0/1 variables."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._jit import Array
from .._model.model import Model
from .text.cells import EXACT_WHOLES

_UNIT_ROUNDOFF = 2.0**-53
# Allowing for the worst case at a hub of a million terms would wipe out real fields.
_MOST_ROUNDINGS = 16


# Exact sums of many terms, and telling a field from the rounding that a change of variables leaves.


def exact_sum(terms: Iterable[float]) -> float:
    """The sum, rounded once. It is infinite if it overflows, which `Model` then refuses."""
    try:
        return math.fsum(terms)
    except (OverflowError, ValueError):
        return math.inf


def group_sums(groups: Array, terms: Array, count: int) -> Array:
    """The sum of the terms in each of `count` groups, rounded once."""
    sums = np.bincount(groups, terms, count).astype(float)  # bincount gives integers if there are no terms
    sizes = np.bincount(groups, minlength=count)
    # A sum of two terms has been rounded only once already.
    is_long = sizes > 2
    in_long_group = is_long[groups]
    order = np.argsort(groups[in_long_group], kind="stable")
    ordered = terms[in_long_group][order].tolist()
    ends = sizes[is_long].cumsum()
    starts = ends - sizes[is_long]
    sums[is_long] = [exact_sum(ordered[start:end]) for start, end in zip(starts.tolist(), ends.tolist())]
    return sums


def rounding_of(values: Array) -> Array:
    """How far each value may lie from the decimal that was meant. Whole numbers are exact."""
    is_exact = (values == np.rint(values)) & (abs(values) < EXACT_WHOLES)
    return np.where(is_exact, 0.0, _UNIT_ROUNDOFF * abs(values))


def rounding_of_logarithms(logarithms: Array) -> Array:
    """The same for computed logarithms: an argument's relative rounding is its logarithm's absolute one."""
    return _UNIT_ROUNDOFF * (1 + abs(logarithms))


def fields_without_residue(vertices: Array, terms: Array, roundings: Array, n: int) -> Array:
    """Each vertex's sum of terms, which is exactly zero where the terms' own roundings explain all of it.

    A zero-field model that is written over 0/1 variables has linear terms that cancel its quadratic ones. In
    float64 they fail to by a residue, which as a field would join the vertex to the apex and break planarity.
    """
    fields = group_sums(vertices, terms, n)
    # Whoever wrote the model found each linear term by adding the others, with one rounding for each.
    additions = np.minimum(np.bincount(vertices, minlength=n), _MOST_ROUNDINGS)
    largest_residue = additions * np.bincount(vertices, roundings, n)
    fields[np.isfinite(fields) & (abs(fields) <= largest_residue)] = 0.0
    return fields


class Convention(NamedTuple):
    """What a list of weighted pairs means."""

    formula: str
    sign: float  # of a weight in the energy
    is_binary: bool = False  # whether the variables are 0 or 1, rather than spins
    pair_factor: float = 1.0  # how often a pair of two different variables counts
    is_symmetric: bool = True  # whether (i, j) and (j, i) may be one entry of a symmetric matrix, written twice


PHYSICS = Convention("E = -sum w x x", sign=-1.0)
DIMOD = Convention("E = +sum w x x", sign=1.0)
QUBO = Convention("E = +sum w q q over 0/1 variables", sign=1.0, is_binary=True, is_symmetric=False)
CONVENTIONS = {
    "physics": PHYSICS,
    "dimod": DIMOD,
    "maxcut": DIMOD,
    "qubo": QUBO,
    "biqmac-qubo": Convention(
        "E = +sum w q q over 0/1 variables, pairs twice", sign=1.0, is_binary=True, pair_factor=2.0
    ),
    "mqlib-qubo": Convention(
        "E = -sum w q q over 0/1 variables, pairs twice", sign=-1.0, is_binary=True, pair_factor=2.0
    ),
}
VARTYPES = {"SPIN": DIMOD, "BINARY": QUBO}  # by dimod's names


class Terms(NamedTuple):
    """The quantity scale * (constant + Σ w x_i x_j), in which a pair (i, i) stands for the linear term w x_i."""

    n: int
    pairs: Array  # (terms, 2) vertices from 0
    weights: Array  # (terms)
    labels: Sequence[Hashable] | None = None  # (n)
    constant: float = 0.0
    scale: float = 1.0

    @property
    def is_linear(self) -> Array:
        return self.pairs[:, 0] == self.pairs[:, 1]

    def only(self, kept: Array) -> Terms:
        return self._replace(pairs=self.pairs[kept], weights=self.weights[kept])

    def plus(self, pairs: Array, weights: Array) -> Terms:
        return self._replace(pairs=np.concatenate([self.pairs, pairs]), weights=np.concatenate([self.weights, weights]))

    def plus_linear(self, vertices: Array, weights: Array) -> Terms:
        return self.plus(np.column_stack([vertices, vertices]), weights)

    def pair_keys(self) -> Array:
        """A number for each term that is the same for (i, j) and (j, i), and differs between other pairs."""
        return self.pairs.min(axis=1) * self.n + self.pairs.max(axis=1)


def labels_unless_plain(labels: Sequence[Hashable] | None) -> Sequence[Hashable] | None:
    """Labels that are exactly 0 to n - 1 say nothing."""
    if labels is None or list(labels) == list(range(len(labels))):
        return None
    return labels


class _SpinTerms(NamedTuple):
    """The quantity constant + Σ quadratic x_u x_v + Σ linear x_v, over spins."""

    quadratic: Array  # (edges)
    linear: Array  # (n)
    constant: float


def to_model(terms: Terms, convention: Convention) -> Model:
    """The model whose energy is the terms' quantity, with the convention's sign."""
    linear = terms.only(terms.is_linear)
    quadratic = terms.only(~terms.is_linear)
    with np.errstate(over="ignore", invalid="ignore"):  # `Model` refuses what overflows
        quadratic = quadratic._replace(weights=quadratic.weights * convention.pair_factor)
        if convention.is_binary:
            spin_terms = _binary_to_spins(linear, quadratic, terms.constant)
        else:
            sums = group_sums(linear.pairs[:, 0], linear.weights, terms.n)
            spin_terms = _SpinTerms(quadratic.weights, sums, terms.constant)
        # Couplings and fields enter the energy with a minus sign, and the offset with a plus.
        factor = convention.sign * terms.scale
        couplings = _without_negative_zeros(-factor * spin_terms.quadratic)
        fields = _without_negative_zeros(-factor * spin_terms.linear)
        offset = float(_without_negative_zeros(factor * spin_terms.constant))
    return Model(quadratic.pairs, couplings, fields, n=terms.n, offset=offset, labels=terms.labels)


def _binary_to_spins(linear: Terms, quadratic: Terms, constant: float) -> _SpinTerms:
    """Substitute q = (1 + x) / 2, so w q_i = (w / 2)(1 + x_i) and w q_i q_j = (w / 4)(1 + x_i + x_j + x_i x_j)."""
    halves = linear.weights / 2
    quarters = quadratic.weights / 4
    rounding_of_halves = rounding_of(linear.weights) / 2
    rounding_of_quarters = rounding_of(quadratic.weights) / 4
    fields = fields_without_residue(
        np.concatenate([linear.pairs[:, 0], quadratic.pairs[:, 0], quadratic.pairs[:, 1]]),
        np.concatenate([halves, quarters, quarters]),
        np.concatenate([rounding_of_halves, rounding_of_quarters, rounding_of_quarters]),
        linear.n,
    )
    return _SpinTerms(quarters, fields, exact_sum([constant, *halves.tolist(), *quarters.tolist()]))


def _without_negative_zeros(values: Array | float) -> Array:
    return np.where(values == 0, 0.0, values)


# What `read` hands to a format's reader.


class Request(NamedTuple):
    format: str
    convention: str
    format_is_named: bool  # by the caller, rather than detected
    convention_is_named: bool  # by the caller, rather than the format's usual one

    @property
    def meaning(self) -> Convention:
        return CONVENTIONS[self.convention]
