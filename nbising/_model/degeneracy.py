"""The number of ground states, from log Z at two temperatures and a proof that they are cold enough.

The energy levels lie 1 apart (see `units`). Let the level E0 be no higher than the least energy, and let g_j states
lie j above it. Then Q(beta) = Z exp(beta E0) = Σ g_j exp(-j beta). From a warm beta to one that is colder by d, every
term but g_0 shrinks by r = exp(-d) or more, so

    Q(cold) - r Q(warm)  <=  g_0  <=  Q(cold).

Once these agree, g_0 is known. It is not zero, so E0 is the least energy.

Such a level comes from E0 >= -log Z / beta, but that is sharp only when beta exceeds the entropy: until then, one
state could hide below a crowd. A ground state gives the level at once, where it can be had.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from .._errors import IntractableError, PrecisionError
from .._interface import Settings, Unproven
from .._jit import Array
from .._numerics.scalars import Sums
from .._threads.workers import Workers
from . import queries
from .calls import Call, finite, solve
from .ground_states import GROUND_STATE
from .jobs import Job, Output, Query
from .queries import some_members
from .slots import term_signs, terms_of
from .units import in_levels

_WIDTH = 5e-9  # of the bracket on log g_0; the rest of the promised 1e-8 is for the errors of log Z
_ALLOWANCE = 1e-9  # for those
_FIRST_BETA = 8.0  # as cold as float64 usually goes
_COOLING = 22.0  # so that r = 3e-10, and the bracket closes as soon as Q(warm) < 18 Q(cold)
_GROWTH = 1.5  # of beta at least, so that a model that needs a very cold pass gets there in few
_LEVEL_MARGIN = 1 / 16  # covers the rounding of log Z / beta, which is below 2**45
_EXACT_MATCHING = 2.0**20  # the sum of |terms| up to which ground states are exact: see `_matching.blossom`


def log_degeneracy(call: Call) -> Any:
    """See `Model.log_degeneracy`."""
    (log_count,) = solve(call._replace(model=in_levels(call)), _LOG_DEGENERACY)
    return finite(log_count, "the degeneracy")


def _answer(job: Job, workers: Workers) -> tuple[Array]:
    count = len(job.beta)
    log_counts = np.empty(count)
    depths = np.full(count, np.nan)  # minus the least energy, where a ground state has given it
    members = np.arange(count)  # those still open; the arrays below have a row for each
    warm_beta = np.full(count, _FIRST_BETA)
    warm = queries.precise_log_partition(job._replace(beta=warm_beta), workers, _ALLOWANCE)
    cold_beta = warm_beta + _COOLING
    may_ask = True
    while len(members):
        open_job = some_members(job, members)._replace(beta=cold_beta)
        cold = queries.precise_log_partition(open_job, workers, _ALLOWANCE)
        # The chord of log Z meets beta = 0 at the entropy of some beta between its ends, which is log g_0 or more.
        entropy = cold.high - cold_beta * (cold.high - warm.high) / (cold_beta - warm_beta)
        sharp_beta = entropy / (1 - 2 * _LEVEL_MARGIN)
        if may_ask:
            for member in members[sharp_beta > cold_beta]:
                depths[member] = _ground_depth(some_members(job, np.array([member])), workers)
            may_ask = False

        is_known = np.isfinite(depths[members])
        depth = np.where(is_known, depths[members], _depth_bound(open_job, cold))
        log_cold = queries.minus_product(cold, cold_beta, depth)
        log_warm = queries.minus_product(warm, warm_beta, depth)
        log_counts[members] = log_cold
        is_open = log_warm - log_cold - (cold_beta - warm_beta) > math.log(_WIDTH)

        members = members[is_open]
        warm = Sums(cold.high[is_open], cold.low[is_open])
        warm_beta = cold_beta[is_open]
        cold_beta = np.maximum(warm_beta + _COOLING, _GROWTH * warm_beta)
        cold_beta = np.where(is_known[is_open], cold_beta, np.maximum(cold_beta, sharp_beta[is_open]))
    return (np.maximum(log_counts, 0),)


def _depth_bound(job: Job, log_z: Sums) -> Array:
    """Minus the lowest level that log Z allows. The levels are whole steps from the state with all free spins up."""
    aligned = (terms_of(job) * term_signs(job)).sum(1)
    return aligned + np.floor(log_z.high / job.beta - aligned + _LEVEL_MARGIN)


def _ground_depth(job: Job, workers: Workers) -> float:
    """Minus the least energy of the one member, or NaN if no exact ground state is to be had."""
    (terms,) = terms_of(job)
    if np.abs(terms).sum() <= _EXACT_MATCHING:
        with contextlib.suppress(ImportError, IntractableError, PrecisionError, Unproven):
            # A cold proof would cost as much as the passes that it spares.
            (spins,) = GROUND_STATE.answer(job._replace(settings=Settings(may_cool=False)), workers)
            with_apex = np.append(spins, 1)
            return float(terms @ with_apex[job.graph.term_ends(job.pattern.fielded)].prod(1))
    return math.nan


_LOG_DEGENERACY = Query("log_degeneracy", _answer, (Output((), np.float64),), passes=4, advice=queries.NO_SUBSTITUTE)
