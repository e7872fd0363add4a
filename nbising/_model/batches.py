"""Cutting a call into jobs of bounded size, and running them on threads or on an executor."""

from __future__ import annotations

import concurrent.futures as futures
import itertools
import math
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._graph.checks import whole_number
from .._jit import Array
from .._threads.executors import IN_FLIGHT, send_away
from .._threads.workers import QUICK, Workers, progress_bar
from .._tree.plan import Plan
from . import jobs
from .jobs import Job

Share = tuple[slice, slice]  # of the members, and of their samples
Keep = Callable[[Share, tuple[Array, ...]], None]

MOST_WORKERS = 1024
_JOB_BYTES = 2**23  # of couplings or spins in one job, unless a single model has more
_THREAD_BYTES = 2**31  # for the elimination tables of all threads together
_REMOTE_COST = 2e8  # nanoseconds of work that repay sending a job away
_PASSES = {"log_partition": 1, "ground_state": 2, "pairs": 4, "marginals": 4, "sample": 1}


class Batch(NamedTuple):
    """A whole call. Its job has each distinct row once, and members pick theirs by number."""

    job: Job
    coupling_rows: Array
    field_rows: Array

    def share(self, members: slice, samples: slice) -> Job:
        job = self.job
        couplings, fields = job.couplings[self.coupling_rows[members]], job.fields[self.field_rows[members]]
        return job._replace(couplings=couplings, fields=fields, beta=job.beta[members], keys=job.keys[members, samples])


def checked_workers(workers: int | futures.Executor | None) -> int | futures.Executor:
    if isinstance(workers, futures.Executor):
        return workers
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not hasattr(workers, "__index__"):
        raise TypeError(
            f"workers must be a thread count or a concurrent.futures.Executor, not {type(workers).__name__}"
        )
    return whole_number(workers, "workers", 1, MOST_WORKERS)


def run_batch(batch: Batch, results: tuple[Array, ...], workers: int | futures.Executor, progress: bool) -> None:
    """Fill `results`, which have a row for each member, and for samples a second axis for those."""

    def keep(share: Share, answers: tuple[Array, ...]) -> None:
        for result, answer in zip(results, answers):
            result[share if batch.job.task == "sample" else share[0]] = answer

    members, samples = batch.job.keys.shape
    passes = members * (_PASSES[batch.job.task] + samples)
    if isinstance(workers, futures.Executor):
        _run_elsewhere(batch, passes, keep, workers, progress)
    else:
        _run_here(batch, passes, keep, workers, progress)


def _run_elsewhere(batch: Batch, passes: int, keep: Keep, executor: futures.Executor, progress: bool) -> None:
    cost = 1000.0 * (batch.job.graph.n + 10) * passes  # a guess, since the analysis is left to the workers
    shares = _shares(batch.job, min(cost / _REMOTE_COST, 8 * IN_FLIGHT), True)
    with progress_bar(progress, len(shares), batch.job.task) as bar:
        for k, answers in send_away(executor, jobs.run_elsewhere, (batch.share(*share) for share in shares)):
            keep(shares[k], answers)
            if bar is not None:
                bar.update()


def _run_here(batch: Batch, passes: int, keep: Keep, workers: int, progress: bool) -> None:
    def run_share(threads_in_use: Workers, share: Share) -> None:
        keep(share, jobs.run(batch.share(*share), threads_in_use))

    job, members = batch.job, len(batch.job.keys)
    plan = job.graph.reduction(job.fielded, job.given).plan
    # Threads go inside a large planar piece unless there are members enough for them all.
    inside = plan.has_large_piece and members < 2 * workers
    threads = workers if inside else _affordable(plan, workers)
    wanted = 1 if inside or threads == 1 else min(plan.cost * passes / QUICK, 4 * threads if members > 1 else threads)
    shares = _shares(job, wanted, not plan.has_large_piece)
    with progress_bar(progress, plan.steps * passes, job.task) as bar:
        threads_in_use = Workers(threads, bar)
        if inside or len(shares) == 1:
            for share in shares:
                run_share(threads_in_use, share)
        else:
            threads_in_use.map(run_share, shares, plan.cost * passes)


def _affordable(plan: Plan, workers: int) -> int:
    entries = min(plan.table_room.entries, 2**27) if plan.table_room else 0
    return max(1, min(workers, _THREAD_BYTES // (8 * entries + 1)))


def _shares(job: Job, wanted: float, split_samples: bool) -> list[Share]:
    """At least about `wanted` shares. Splitting one member's samples repeats its upward pass."""
    (members, samples), n = job.keys.shape, job.graph.n
    member_bytes = 8 * (job.couplings.shape[1] + n) + samples * (n + 8) + 1
    rows = max(1, min(_JOB_BYTES // member_bytes, math.ceil(members / max(wanted, 1))))
    pieces = max(wanted / max(members, 1) if split_samples else 1, samples * (n + 8) / (32 * _JOB_BYTES), 1)
    columns = max(1, math.ceil(samples / pieces))
    return [
        (slice(row, row + rows), slice(column, column + columns))
        for row, column in itertools.product(range(0, members, rows), range(0, max(samples, 1), columns))
    ]


def rows_of(values: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The rows along the last axis, and which one each member of a broadcast batch takes."""
    count = math.prod(values.shape[:-1])
    return values.reshape(count, values.shape[-1]), np.broadcast_to(
        np.arange(count).reshape(values.shape[:-1]), shape
    ).ravel()
