"""log Z with an absolute error, as high + low, for results that are small differences of large ones."""

from __future__ import annotations

import numpy as np

from .._jit import Array, lean_kernel
from .._numerics.scalars import Sum, Sums, difference, exact_product
from .._threads.workers import Workers
from .._tree.inference import Inference
from .jobs import Job
from .queries import on_terms
from .slots import fill_slots


def _inference(job: Job, workers: Workers, allowance: float) -> Inference:
    reduction = job.reduction()
    members = fill_slots(job, reduction, for_marginals=False, is_absolute=True)
    members.allowances[:] = allowance / reduction.plan.steps
    return Inference(reduction.plan, members, workers, job.demands)


def log_partition(job: Job, workers: Workers, allowance: float) -> Sums:
    """Elimination keeps its rounding within `allowance`, and the Pfaffian within twice that or its own 3e-10."""
    return _inference(job, workers, allowance).log_partition()


def term_means(job: Job, workers: Workers, allowance: float) -> tuple[Sums, Array]:
    """The same with each term's mean product. A term that was left out is too weak to matter, and gets 0."""
    log_z, moments = _inference(job, workers, allowance).moments(odd=False)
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
