"""One record for each thing that a job can be asked in a single pass, with the function that answers it."""

from __future__ import annotations

import functools

import numpy as np

from .._jit import Array, lean_kernel
from .._numerics.scalars import Sum, Sums, difference, exact_product
from .._threads.workers import Workers
from .._tree.inference import Inference
from .._tree.rooting import NO_APEX
from .graphs import Advice, Reduction
from .jobs import Job, Output, Query, run
from .slots import fill_slots, given_signs, term_signs

LOG_Z = Output((), np.float64)

BOUND_INSTEAD = "nbising.upper_bound(model) bounds log Z instead"
_NO_METHOD = "nbising has no approximate method for this"
NO_SUBSTITUTE = Advice(_NO_METHOD, _NO_METHOD)
FOR_LOG_Z = Advice(f"nbising.estimate(model) estimates log Z with an error, and {BOUND_INSTEAD}", BOUND_INSTEAD)
_FOR_MARGINALS = Advice(
    f"nbising.estimate(model) estimates log Z and the marginals, and {BOUND_INSTEAD}",
    "nbising.upper_bound(model) bounds log Z and approximates the marginals instead",
)
_FOR_PAIRS = Advice("nbising.estimate(model) estimates the correlations of the edges instead", _NO_METHOD)
_FOR_SAMPLES = Advice("nbising.weighted_samples(model, count) draws samples with exact weights instead", _NO_METHOD)


def _inference(job: Job, reduction: Reduction, workers: Workers, *, for_marginals: bool) -> Inference:
    return Inference(reduction.plan, fill_slots(job, reduction, for_marginals=for_marginals), workers, job.settings)


def on_vertices(job: Job, reduction: Reduction, values: Array) -> Array:
    """Values that are odd in the spins, from the plan's vertices to the model's. A given spin is ± the apex."""
    if not len(job.spins):
        return values[..., : job.graph.n]
    return values[..., reduction.renamed] * given_signs(job)[:-1]


def on_terms(job: Job, reduction: Reduction, means: Array) -> Array:
    """Mean products, from the slots to the terms. A term that was left out gets a NaN."""
    ending = np.tile([np.nan, 1.0], (len(means), 1))  # which LEFT_OUT and KNOWN pick, as negative indices
    return np.concatenate([means.clip(-1, 1), ending], axis=1)[:, reduction.slots] * term_signs(job)


def _log_partition(job: Job, workers: Workers) -> tuple[Array]:
    log_z = _inference(job, job.reduction(), workers, for_marginals=False).log_partition()
    return (log_z.high + log_z.low,)


def _marginals(job: Job, workers: Workers) -> tuple[Array, Array, Array]:
    reduction = job.reduction()
    has_apex = reduction.plan.apex != NO_APEX
    log_z, moments = _inference(job, reduction, workers, for_marginals=True).moments(odd=has_apex)
    correlations = on_terms(job, reduction, moments.even)[:, : len(job.graph.edges)]
    if has_apex:
        magnetizations = on_vertices(job, reduction, moments.odd).clip(-1, 1)
    else:
        magnetizations = np.zeros((len(job.beta), job.graph.n))
    return log_z.high + log_z.low, correlations, magnetizations


def _term_means(job: Job, workers: Workers, for_marginals: bool = True) -> tuple[Array, Array]:
    reduction = job.reduction()
    log_z, moments = _inference(job, reduction, workers, for_marginals=for_marginals).moments(odd=False)
    return log_z.high + log_z.low, on_terms(job, reduction, moments.even)


def _samples(job: Job, workers: Workers) -> tuple[Array]:
    reduction = job.reduction()
    spins = _inference(job, reduction, workers, for_marginals=True).samples(job.keys)
    return (on_vertices(job, reduction, spins),)


def _spin_products(job: Job, workers: Workers) -> tuple[Array]:
    """The mean of every spin times that of each member's source."""
    reduction = job.reduction()
    numbers = reduction.plan.source_numbers(reduction.renamed[job.sources])
    is_given = np.isin(job.sources, job.pattern.given)
    numbers[is_given] = 0  # the apex is the root's pinned vertex, whichever solver has the root
    products = np.empty((len(job.sources), job.graph.n))
    direct = np.flatnonzero(numbers >= 0)
    if len(direct):
        inference = _inference(some_members(job, direct), reduction, workers, for_marginals=True)
        _, moments = inference.moments(odd=True, sources=numbers[direct])
        products[direct] = on_vertices(job, reduction, moments.odd) * given_signs(job)[job.sources[direct], None]
    for source in np.unique(job.sources[numbers < 0]).tolist():
        members = np.flatnonzero(job.sources == source)
        products[members] = _products_by_conditioning(some_members(job, members), reduction, source, workers)
    return (products.clip(-1, 1),)


def _products_by_conditioning(job: Job, reduction: Reduction, source: int, workers: Workers) -> Array:
    """For either s, <x_v x_u> = s (2 P(x_v = s) <x_u | x_v = s> - <x_u>). The likelier s is never a cold condition."""
    job = job._replace(query=MARGINALS)
    means = np.zeros((len(job.beta), job.graph.n))
    if reduction.plan.apex != NO_APEX:
        _, _, means = run(job, workers)
    likelier = np.where(means[:, source] < 0, -1, 1)
    place = np.searchsorted(job.pattern.given, source)
    pattern = job.pattern._replace(given=np.insert(job.pattern.given, place, source))
    products = np.empty(means.shape)
    for spin in np.unique(likelier).tolist():
        members = np.flatnonzero(likelier == spin)
        conditioned = some_members(job, members)._replace(pattern=pattern, spins=np.insert(job.spins, place, spin))
        _, _, conditional_means = run(conditioned, workers)
        twice_the_chance = 1 + spin * means[members, source, None]
        products[members] = spin * (twice_the_chance * conditional_means - means[members])
    return products


def some_members(job: Job, members: Array) -> Job:
    return job._replace(
        couplings=job.couplings[members],
        fields=job.fields[members],
        beta=job.beta[members],
        keys=job.keys[members],
        sources=job.sources[members],
    )


LOG_PARTITION = Query("log_partition", _log_partition, (LOG_Z,), passes=1, advice=FOR_LOG_Z)
MARGINALS = Query(
    "marginals",
    _marginals,
    (LOG_Z, Output(("edges",), np.float64), Output(("vertices",), np.float64)),
    passes=4,
    advice=_FOR_MARGINALS,
)
# log Z, and the mean product of the spins of each edge, and of each field with the apex.
TERM_MEANS = Query("means", _term_means, (LOG_Z, Output(("terms",), np.float64)), passes=4, advice=_FOR_MARGINALS)
# The same with the promise on log Z alone, which lifts the ceiling on strong couplings.
GRADIENT = TERM_MEANS._replace(answer=functools.partial(_term_means, for_marginals=False))
SPIN_PRODUCTS = Query("correlations", _spin_products, (Output(("vertices",), np.float64),), passes=7, advice=_FOR_PAIRS)
SAMPLES = Query("sample", _samples, (Output(("samples", "vertices"), np.int8),), passes=1, advice=_FOR_SAMPLES)


# log Z with an absolute error, as high + low, for results that are small differences of large ones.


def _absolute_inference(job: Job, workers: Workers, allowance: float) -> Inference:
    reduction = job.reduction()
    members = fill_slots(job, reduction, for_marginals=False, is_absolute=True)
    members.allowances[:] = allowance / reduction.plan.steps
    return Inference(reduction.plan, members, workers, job.settings)


def precise_log_partition(job: Job, workers: Workers, allowance: float) -> Sums:
    """Elimination keeps its rounding within `allowance`, and the Pfaffian within twice that or its own 3e-10."""
    return _absolute_inference(job, workers, allowance).log_partition()


def precise_term_means(job: Job, workers: Workers, allowance: float) -> tuple[Sums, Array]:
    """The same with each term's mean product. A term that was left out is too weak to matter, and gets 0."""
    log_z, moments = _absolute_inference(job, workers, allowance).moments(odd=False)
    means = on_terms(job, job.reduction(), moments.even)
    return log_z, np.nan_to_num(np.ascontiguousarray(means))


def minus_product(values: Sums, a: Array, b: Array) -> Array:
    """values - a b for arrays of one length, without the rounding of either side."""
    result = np.empty(len(a))
    _subtract_products(values, a, b, result)
    return result


@lean_kernel
def _subtract_products(values: Sums, a: Array, b: Array, result: Array) -> None:
    for k in range(len(result)):
        result[k] = difference(Sum(values.high[k], values.low[k]), exact_product(a[k], b[k]))
