"""Energy, entropy and heat capacity. The heat capacity is bracketed, so no step size is taken on trust.

Let Y = -beta (E - c), where c is the mean energy as the marginals give it. The heat capacity is the variance of Y.
log Z at the temperature beta (1 + t) gives M(t) = <exp(t Y)>, and the mean energy there gives M'(t).

M is a sum of exponentials with positive weights, so all its even derivatives are positive. The error of a central
difference for M''(0) = <Y²> therefore has a known sign: with three pairs of points it is too large, and with four
too small. That holds for any step and any distribution of the energy, so a sharp crossing nearby cannot hide. What
is left is the rounding of the data, which a small step magnifies. The step is the smallest that this allows.

Differences of log Z are cheap, and are tried first. Those of the energy allow a far smaller step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._errors import PrecisionError
from .._jit import Array
from .._numerics.scalars import Sums
from .._threads.workers import Workers
from . import queries
from .calls import JOB_BYTES, Call, finite, solve
from .jobs import Job, Output, Query
from .queries import some_members
from .results import Thermodynamics
from .slots import softened, terms_of

TOLERANCE = 1e-6  # times n + C for the heat capacity C, and times the root of that for the entropy

# The rounding of the data, which the bracket takes on trust. docs/accuracy.md has the evidence.
_LOG_Z_ERROR = 5e-10
_LOG_Z_ERROR_PER_TERM = 2.0**-53  # equal couplings round alike, so their errors add
_ALLOWANCE = 1e-10  # the part of that which elimination may use
_MEAN_ERROR = 1e-12  # of the terms' mean products, on average
_NODE_ERROR = 2.0**-50  # of the result, over the step, from rounding beta (1 + t)

_ROUNDING_SHARE = 0.7  # of the tolerance; the rest is for the bracket's width
_SMALLEST_STEP = 1e-8  # keeps `_NODE_ERROR` within a tenth of the tolerance
_WORTH_A_RETRY = 2  # a scale n + C of this many n narrows the bracket of log Z eightfold, which is often enough
_MOST_RETRIES = 4  # that one, a step from a rough heat capacity, one from a good one, and one to spare

_MULTIPLES = np.array([-4, -3, -2, -1, 1, 2, 3, 4])  # of the step, at which the points lie
_INNERMOST = np.abs(_MULTIPLES) == 1
# The weights of central differences on those points, from four pairs and from three.
_SECOND_OF_FOUR = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
_SECOND_OF_THREE = np.array([0, 1 / 90, -3 / 20, 3 / 2, 3 / 2, -3 / 20, 1 / 90, 0])
_FIRST_OF_FOUR = _SECOND_OF_FOUR * _MULTIPLES / 2
_FIRST_OF_THREE = _SECOND_OF_THREE * _MULTIPLES / 2
# How much each magnifies errors in the data. Three pairs magnify less.
_SECOND_GAIN = np.abs(_SECOND_OF_FOUR).sum() + _SECOND_OF_FOUR.sum()  # the last is the weight of the centre
_FIRST_GAIN = np.abs(_FIRST_OF_FOUR).sum()
# At y = step Y, the bracket's width is g(y) = (2 sinh(y / 2))**8 / 560, and the first difference errs by the integral
# of 8 g, which is at most 2 g. With rounding, <Y> errs by less than this times the step times the error of <Y²>.
_MEAN_PER_SQUARE = 5.0


class Centre(NamedTuple):
    """The members of a job at their own beta."""

    job: Job
    log_z: Sums
    slope: Array  # of log Z in beta, which is -c

    def some(self, members: Array) -> Centre:
        log_z = Sums(self.log_z.high[members], self.log_z.low[members])
        return Centre(some_members(self.job, members), log_z, self.slope[members])

    @property
    def log_z_error(self) -> float:
        return _LOG_Z_ERROR + _LOG_Z_ERROR_PER_TERM * (self.job.couplings.shape[1] + self.job.fields.shape[1])

    @property
    def mean_error(self) -> Array:
        """Of <Y> at any of the points, as the marginals give it."""
        return _MEAN_ERROR * np.abs(self.job.beta[:, None] * terms_of(self.job)).sum(1)


class Brackets(NamedTuple):
    """The mean and the variance of Y for some members, with bounds on their errors."""

    mean: Array
    mean_error: Array
    variance: Array
    variance_error: Array
    rough_variance: Array  # its average over the innermost points, which exists however bad the step was

    def are_good(self, n: int) -> Array:
        """False for a NaN too."""
        scale = n + np.maximum(self.variance - self.variance_error, 0)
        return (self.variance_error <= TOLERANCE * scale) & (self.mean_error <= TOLERANCE * np.sqrt(scale))


def thermodynamics(call: Call) -> Thermodynamics:
    """See `Model.thermodynamics`."""
    log_z, energy, entropy, heat_capacity = solve(call, _THERMODYNAMICS)
    with np.errstate(over="ignore"):
        energy = energy + call.model.offset
    return Thermodynamics(
        log_z, finite(energy, "the energy"), finite(entropy, "the entropy"), finite(heat_capacity, "the heat capacity")
    )


def _answer(job: Job, workers: Workers) -> tuple[Array, Array, Array, Array]:
    # Constants and rigid pins add to log Z and to the energy, but not to the entropy or the heat capacity.
    soft_job = softened(job, job.reduction())
    soft_log_z, means = queries.precise_term_means(soft_job, workers, _ALLOWANCE)
    terms = terms_of(job)
    soft_terms = terms_of(soft_job)
    # A bad step overflows, which shows as a bracket that is not good.
    with np.errstate(over="ignore", invalid="ignore"):
        energy = finite(-(terms * means).sum(1), "the energy")
        centre = Centre(soft_job, soft_log_z, (soft_terms * means).sum(1))
        found = _good_brackets(centre, workers)

    taken_off = (job.beta[:, None] * (terms - soft_terms) * np.sign(means)).sum(1)
    log_z = soft_log_z.high + (soft_log_z.low + taken_off)
    # log Z + beta <E> = (log Z + beta c) - <Y>, so the error of c cancels.
    entropy = queries.minus_product(soft_log_z, job.beta, centre.slope) - found.mean
    return log_z, energy, np.maximum(entropy, 0), np.maximum(found.variance, 0)


def _good_brackets(centre: Centre, workers: Workers) -> Brackets:
    n = max(centre.job.graph.n, 1)
    found = _from_log_z(centre, _log_z_step(centre, np.full(len(centre.slope), n)), workers)
    for retry in range(_MOST_RETRIES):
        failed = np.flatnonzero(~found.are_good(n))
        if not len(failed):
            return found
        scale = n + np.fmax(found.rough_variance[failed], 0)
        log_z_step = _log_z_step(centre, scale)
        energy_step = _energy_step(centre.some(failed), scale)
        takes_log_z = log_z_step <= energy_step
        if retry == 0:
            takes_log_z |= scale > _WORTH_A_RETRY * n
        for method, step, is_chosen in (
            (_from_log_z, log_z_step, takes_log_z),
            (_from_energies, energy_step, ~takes_log_z),
        ):
            members = failed[is_chosen]
            if len(members):
                for old, new in zip(found, method(centre.some(members), step[is_chosen], workers)):
                    old[members] = new
    is_good = found.are_good(n)
    if not is_good.all():
        raise PrecisionError(
            f"the heat capacity at beta {centre.job.beta[is_good.argmin()]:g} cannot be bracketed within "
            f"{TOLERANCE:g} (n + C), since the energy changes too sharply there for couplings so strong; "
            "marginals() still gives the energy"
        )
    return found


def _log_z_step(centre: Centre, scale: Array) -> Array:
    """The step at which rounding takes its share of the tolerance, if n + C is `scale`."""
    step = np.sqrt(_SECOND_GAIN * centre.log_z_error / (_ROUNDING_SHARE * TOLERANCE * scale))
    return np.maximum(step, _SMALLEST_STEP)


def _energy_step(centre: Centre, scale: Array) -> Array:
    step = _FIRST_GAIN * centre.mean_error / (_ROUNDING_SHARE * TOLERANCE * scale)
    return np.maximum(step, _SMALLEST_STEP)


def _from_log_z(centre: Centre, step: Array, workers: Workers) -> Brackets:
    """By second differences of M."""
    log_m, _ = _at_points(centre, step, workers, with_means=False)
    rises = np.expm1(log_m)  # M(t) - M(0)
    lower = _weighted(rises, _SECOND_OF_FOUR) / step**2
    upper = _weighted(rises, _SECOND_OF_THREE) / step**2
    rounding = _SECOND_GAIN * centre.log_z_error * np.exp(log_m.max(1)) / step**2
    square_error = np.abs(upper - lower) + rounding + _NODE_ERROR * np.abs(upper) / step

    mean = _weighted(rises, _FIRST_OF_FOUR) / step
    mean_error = _MEAN_PER_SQUARE * step * square_error
    variance_error = square_error + mean_error * (2 * np.abs(mean) + mean_error)
    return Brackets(mean, mean_error, lower - mean**2, variance_error, log_m[:, _INNERMOST].sum(1) / step**2)


def _from_energies(centre: Centre, step: Array, workers: Workers) -> Brackets:
    """By first differences of M'. <Y> is zero, but for the error of c."""
    log_m, means = _at_points(centre, step, workers, with_means=True)
    derivatives = np.exp(log_m) * means  # M' = M (log M)'
    lower = _weighted(derivatives, _FIRST_OF_FOUR) / step
    upper = _weighted(derivatives, _FIRST_OF_THREE) / step
    mean_error = centre.mean_error
    derivative_error = mean_error * np.exp(log_m.max(1)) + 2 * centre.log_z_error * np.abs(derivatives).max(1)
    rounding = _FIRST_GAIN * derivative_error / step
    variance_error = np.abs(upper - lower) + rounding + _NODE_ERROR * np.abs(upper) / step + mean_error**2
    rough_variance = np.abs(means[:, _INNERMOST]).sum(1) / (2 * step)
    return Brackets(np.zeros(len(step)), mean_error, lower, variance_error, rough_variance)


def _weighted(values: Array, weights: Array) -> Array:
    """Unlike a matrix product, this rounds a row in the same way in any batch."""
    return (values * weights).sum(1)


def _at_points(centre: Centre, step: Array, workers: Workers, *, with_means: bool) -> tuple[Array, Array]:
    """log M at each member's points, and if asked for, its derivative: the mean of Y at that temperature."""
    own_beta = centre.job.beta[:, None]
    betas = (own_beta + own_beta * (step[:, None] * _MULTIPLES)).ravel()
    owners = np.arange(len(step)).repeat(len(_MULTIPLES))
    log_m = np.empty(len(betas))
    means = np.full(len(betas), np.nan)

    # Small jobs take all their points in one pass through the tree, and large ones keep to their usual memory.
    job_bytes = centre.job.couplings.nbytes + centre.job.fields.nbytes
    parts = min(math.ceil(len(_MULTIPLES) * (job_bytes + 1) / JOB_BYTES), len(_MULTIPLES))
    for points in np.array_split(np.arange(len(betas)), parts):
        own = centre.some(owners[points])
        job = own.job._replace(beta=betas[points])
        if with_means:
            log_z, term_means = queries.precise_term_means(job, workers, _MEAN_ERROR)
            means[points] = own.job.beta * ((terms_of(job) * term_means).sum(1) - own.slope)
        else:
            log_z = queries.precise_log_partition(job, workers, _ALLOWANCE)
        # Two betas lie within a factor of two, and so do their log Z, so these differences are exact.
        rise = Sums(log_z.high - own.log_z.high, log_z.low - own.log_z.low)
        log_m[points] = queries.minus_product(rise, job.beta - own.job.beta, own.slope)
    return log_m.reshape(len(step), -1), means.reshape(len(step), -1)


_NUMBER = Output((), np.float64)
_THERMODYNAMICS = Query(
    "thermodynamics",
    _answer,
    (queries.LOG_Z, _NUMBER, _NUMBER, _NUMBER),
    passes=queries.TERM_MEANS.passes + len(_MULTIPLES),
    advice=queries.TERM_MEANS.advice,
)
