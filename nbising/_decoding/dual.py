"""The Ising model of a block's faces, which sums the probabilities of the patterns in a coset."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .._graph.checks import frozen
from .._jit import Array
from .._model import queries
from .._model.calls import checked_call, solve
from .._model.coefficients import Coefficients
from .._model.correlations import fill_left_out
from .._model.graphs import NONE, ModelGraph, Pattern
from .._model.model import DEFAULT_WIDTH
from .._threads.once import Once
from .errors import is_certain
from .forests import Branches, potentials, spanning_forest
from .shots import first_equal

HELD = 0  # the spin that is never flipped
_KEPT = 2  # contractions: those for the model's own probabilities, and for a call's


class CosetSums(NamedTuple):
    log_weights: Array  # (shots, cosets) the log probability of each
    marginals: Array  # (shots, cosets, errors) given the coset; without columns if they were not wanted


class _Contraction(NamedTuple):
    """An error that is certain ties the spins on its two sides together."""

    ties: Branches  # a forest of such errors, numbered among themselves
    rest: Dual  # of the other errors, with one spin for each tree


class Dual:
    """`sides` has the two spins beside each error. Flipping a spin toggles the errors round it."""

    def __init__(self, spins: int, sides: Array) -> None:
        self.spins = spins
        self.sides = frozen(sides.astype(np.int64))
        self._graph = ModelGraph(spins, self.sides, DEFAULT_WIDTH, None)
        self._contractions = Once(_KEPT)

    def analyse(self) -> float:
        """Do now what the first sum would, and guess the nanoseconds of one. Raises `IntractableError`."""
        if self.spins == 1:
            return 0.0
        return self._graph.reduction(Pattern(fielded=NONE, given=np.array([HELD], np.int64))).plan.cost

    def sums(self, patterns: Array, probabilities: Array, workers: int | Executor, *, marginals: bool) -> CosetSums:
        """Sum over the coset of each of the (shots, cosets, errors) patterns.

        `probabilities` has one row, or one for each shot. An impossible coset has finite but meaningless marginals.
        """
        certain = is_certain(probabilities)
        if self.spins == 1:
            return _lone_patterns(patterns, probabilities, marginals)
        if not certain.any():
            return self._partition_functions(patterns, probabilities, workers, marginals)
        if (certain == certain[0]).all():
            return self._contracted_sums(patterns, probabilities, workers, marginals)
        sums = CosetSums(np.empty(patterns.shape[:-1]), _room_for_marginals(patterns, marginals))
        first = first_equal(certain)
        for shot in np.unique(first).tolist():
            alike = np.flatnonzero(first == shot)
            own = self.sums(patterns[alike], probabilities[alike], workers, marginals=marginals)
            sums.log_weights[alike] = own.log_weights
            sums.marginals[alike] = own.marginals
        return sums

    def _partition_functions(
        self, patterns: Array, probabilities: Array, workers: int | Executor, marginals: bool
    ) -> CosetSums:
        # An error weighs sqrt(p (1 - p)) exp(J s), with J = log((1 - p) / p) / 2, and s = -1 just if it happens.
        # There s is its sign in the pattern, times the two spins beside it.
        log_happens = np.log(probabilities)[:, None]
        log_fails = np.log1p(-probabilities)[:, None]
        constant = (log_fails + log_happens).sum(-1) / 2
        signs = 1 - 2 * patterns.view(np.int8)
        model = Coefficients(self._graph, signs * ((log_fails - log_happens) / 2), None, 0.0, None)
        call = checked_call(model, 1.0, {HELD: 1}, workers, False)
        if not marginals:
            (log_z,) = solve(call, queries.LOG_PARTITION)
            return CosetSums(log_z + constant, _room_for_marginals(patterns, False))
        log_z, means = solve(call, queries.TERM_MEANS)
        fill_left_out(call, means)
        return CosetSums(log_z + constant, (1 - signs * means) / 2)

    def _contracted_sums(
        self, patterns: Array, probabilities: Array, workers: int | Executor, marginals: bool
    ) -> CosetSums:
        """For shots in which the same errors are certain."""
        certain = is_certain(probabilities[0])
        contraction = self._contractions(certain.tobytes(), lambda: self._contract(certain))
        # Move within each coset to a pattern that is right on the forest of ties. If it is wrong on another certain
        # error, then so is every such pattern, since that error closes a cycle of ties.
        outcomes = (probabilities[:, None, certain] == 1).view(np.uint8)
        is_wrong = patterns[..., certain] ^ outcomes
        flips = potentials(contraction.ties, self.spins, is_wrong.reshape(-1, is_wrong.shape[-1]))
        toggles = flips[:, self.sides[:, 0]] ^ flips[:, self.sides[:, 1]]
        patterns = patterns ^ toggles.reshape(patterns.shape)

        rest = contraction.rest.sums(patterns[..., ~certain], probabilities[:, ~certain], workers, marginals=marginals)
        is_possible = (patterns[..., certain] == outcomes).all(-1)
        sums = CosetSums(np.where(is_possible, rest.log_weights, -np.inf), _room_for_marginals(patterns, marginals))
        if marginals:
            sums.marginals[..., certain] = outcomes
            sums.marginals[..., ~certain] = rest.marginals
        return sums

    def _contract(self, certain: Array) -> _Contraction:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        tied = self.sides[certain].astype(np.int32)
        links = coo_array((np.ones(len(tied)), (tied[:, 0], tied[:, 1])), shape=(self.spins, self.spins))
        count, trees = connected_components(links, directed=False)
        renamed = (trees - trees[HELD]) % count
        return _Contraction(spanning_forest(self.spins, tied), Dual(count, renamed[self.sides[~certain]]))


def _lone_patterns(patterns: Array, probabilities: Array, marginals: bool) -> CosetSums:
    """With no spin to flip, a coset is one pattern."""
    with np.errstate(divide="ignore"):
        terms = np.where(patterns, np.log(probabilities)[:, None], np.log1p(-probabilities)[:, None])
    sums = CosetSums(terms.sum(-1), _room_for_marginals(patterns, marginals))
    if marginals:
        sums.marginals[:] = patterns
    return sums


def _room_for_marginals(patterns: Array, are_wanted: bool) -> Array:
    shots, cosets, errors = patterns.shape
    return np.empty((shots, cosets, errors if are_wanted else 0))
