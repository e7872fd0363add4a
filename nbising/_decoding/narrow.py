"""A patch of errors that a trellis decodes. It stands beside the blocks, and answers the same questions."""

from __future__ import annotations

import contextlib
import math
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import numpy as np

from .._errors import IntractableError
from .._jit import Array
from .._numerics.lanes import WIDTH
from .._threads.executors import send_away
from .._threads.workers import QUICK, Workers
from .._trellis import passes
from .._trellis.passes import Answers, Syndromes
from .._trellis.program import best_order, trellis_of
from .blocks import Patterns
from .classes import as_numbers, basis_of, coordinates
from .shots import first_equal

if TYPE_CHECKING:
    from scipy.sparse import csc_array

MOST_BYTES = 2**34  # of one thread's tables
_THREAD_BYTES = 2**32  # of those of all threads together, unless one takes more
_REMOTE_COST = 2e8  # nanoseconds of work that repay sending shots away
_POSTERIOR_PASSES = 6


class NarrowPatch:
    """Errors that are connected by their detectors. Bit k of a class's number says whether it has shift k."""

    is_rough = False  # whether `rough_log_weights` gives up any accuracy

    def __init__(self, errors: Array, checks: csc_array, masks: Array) -> None:
        """`checks` and `masks` are those of these errors alone. Only an order is found at first."""
        from scipy.sparse import csc_array

        self.errors = errors
        self.detectors, rows = np.unique(checks.indices, return_inverse=True)
        self._checks = csc_array((checks.data, rows, checks.indptr), shape=(len(self.detectors), len(errors)))
        distinct, kinds = np.unique(first_equal(masks), return_inverse=True)
        flipped = as_numbers(masks[distinct])
        self.shifts = basis_of(flipped)
        self._order = best_order(self._checks, len(self.shifts))
        self._flipped = flipped
        self._kinds = kinds
        self.bits = self._order.bits
        self.cost = self._order.cost

    def prepare(self) -> None:
        """Make the steps. The patch must be narrow."""
        shifts = np.array([coordinates(each, self.shifts) for each in self._flipped])[self._kinds]
        self._trellis = trellis_of(self._checks, shifts, len(self.shifts), self._order)

    def log_weights(self, patterns: Patterns, workers: int | Executor) -> Array:
        """The (shots, classes) log probabilities."""
        return self._answers(patterns, workers, wants_posteriors=False).log_weights

    def rough_log_weights(self, patterns: Patterns, workers: int | Executor) -> Array:
        return self.log_weights(patterns, workers)

    def marginals(self, patterns: Patterns, workers: int | Executor) -> tuple[Array, Array]:
        """The log probability of all classes together, and the (shots, errors) posteriors."""
        log_weights, posteriors = self._answers(patterns, workers, wants_posteriors=True)
        is_in_reference = patterns.references.take(self.errors, axis=1) == 1
        return np.logaddexp.reduce(log_weights, axis=1), np.where(is_in_reference, 1 - posteriors, posteriors)

    def _answers(self, patterns: Patterns, workers: int | Executor, *, wants_posteriors: bool) -> Answers:
        """The reference holds each error that is likelier than not, so the odds of differing from it are at most 1."""
        probabilities = patterns.probabilities.take(self.errors, axis=1)
        rare = np.minimum(probabilities, 1 - probabilities)
        batch = Syndromes(
            self._trellis, patterns.residues.take(self.detectors, axis=1), rare / (1 - rare), wants_posteriors
        )
        found = _shared_out(batch, self.cost * (_POSTERIOR_PASSES if wants_posteriors else 1), workers)
        log_weights = np.concatenate([each.log_weights for each in found]) + np.log1p(-rare).sum(1, keepdims=True)
        return Answers(log_weights, np.concatenate([each.posteriors for each in found]))


def _shared_out(batch: Syndromes, shot_cost: float, workers: int | Executor) -> list[Answers]:
    needed = passes.bytes_needed(batch.trellis, batch.wants_posteriors)
    if needed > MOST_BYTES:
        raise IntractableError(
            f"a trellis of {batch.trellis.bits} bits would take {needed / 2**30:,.0f} GiB for this, but the limit is "
            f"{MOST_BYTES >> 30} GiB"
        )
    count = len(batch.syndromes)
    cost = shot_cost * max(count, WIDTH)
    if isinstance(workers, Executor):
        parts = cost / _REMOTE_COST
    else:
        workers = min(workers, max(1, _THREAD_BYTES // needed))
        parts = min(workers, cost / QUICK)
    step = WIDTH * math.ceil(count / WIDTH / max(int(parts), 1))

    shares = []
    for first in range(0, count, step):
        odds = batch.odds[first : first + step] if len(batch.odds) > 1 else batch.odds
        shares.append(batch._replace(syndromes=batch.syndromes[first : first + step], odds=odds))
    if not isinstance(workers, Executor):
        return Workers(workers).map(lambda worker, share: passes.answer(share, worker), shares, cost)
    with contextlib.closing(send_away(workers, passes.answer, shares)) as arrivals:
        found = dict(arrivals)
    return [found[number] for number in range(len(shares))]
