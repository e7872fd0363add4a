"""One call of a query on a model: its arguments checked, its results allocated, and its batch run."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import PrecisionError
from .._graph.checks import real_numbers
from .._interface import Settings
from .._jit import Array
from .._lanes.batches import TOGETHER
from .._threads.executors import IN_FLIGHT, send_away
from .._threads.workers import QUICK, Workers, progress_bar
from . import arguments, jobs
from .arguments import Conditions, rows_of
from .coefficients import Coefficients
from .jobs import Job, Query
from .queries import LOG_Z

JOB_BYTES = 2**20  # of couplings or spins in one job, unless a single model has more; its copies then stay in cache
REMOTE_COST = 2e8  # nanoseconds of work that repay sending a job away
_SAMPLE_BYTES = 2**28  # of one member's samples in one job
_THREAD_BYTES = 2**31  # for the solvers of all threads together
_SHARES_PER_THREAD = 4
_MOST_REMOTE_SHARES = 8 * IN_FLIGHT
_FEWEST_SPINS = 10  # that a model counts as

MOST_RESULT_BYTES = 2**36
_MEMBER_BYTES = 32  # that a call keeps for each member besides its results: its beta, its source and two row numbers
_KEY_BYTES = 8


# Cutting a call into jobs of bounded size, and running them on threads or on an executor.


class Share(NamedTuple):
    members: slice
    samples: slice


class Batch(NamedTuple):
    """A whole call. Its job has each distinct row of couplings and fields once, and members pick theirs by number."""

    job: Job
    coupling_rows: Array
    field_rows: Array
    results: tuple[Array, ...]  # to be filled; each has a row for each member

    @property
    def passes(self) -> int:
        members, samples = self.job.keys.shape
        return members * (self.job.query.passes + samples)

    def job_for(self, share: Share) -> Job:
        job = self.job
        if len(job.beta) == 1 and share.samples.stop - share.samples.start >= job.keys.shape[1]:
            return job  # which spares a call on one small model a tenth of its time
        return job._replace(
            couplings=job.couplings[self.coupling_rows[share.members]],
            fields=job.fields[self.field_rows[share.members]],
            beta=job.beta[share.members],
            keys=job.keys[share].copy(),  # kernels are compiled for contiguous arrays
            sources=job.sources[share.members],
        )

    def keep(self, share: Share, answers: tuple[Array, ...]) -> None:
        for output, result, answer in zip(self.job.query.outputs, self.results, answers):
            result[share if "samples" in output.axes else share.members] = answer


def run_batch(batch: Batch, workers: int | Executor, progress: bool) -> None:
    if isinstance(workers, Executor):
        _run_elsewhere(batch, workers, progress)
    else:
        _run_here(batch, workers, progress)


def _run_elsewhere(batch: Batch, executor: Executor, progress: bool) -> None:
    cost = batch.job.query.spin_cost * (batch.job.graph.n + _FEWEST_SPINS) * batch.passes
    shares = _shares(batch.job, min(cost / REMOTE_COST, _MOST_REMOTE_SHARES), split_samples=True)
    with (
        progress_bar(progress, len(shares), batch.job.query.name) as bar,
        contextlib.closing(send_away(executor, jobs.run_elsewhere, map(batch.job_for, shares))) as arrivals,
    ):
        for k, answers in arrivals:
            batch.keep(shares[k], answers)
            if bar is not None:
                bar.update()


def _run_here(batch: Batch, threads: int, progress: bool) -> None:
    def run_share(workers: Workers, share: Share) -> None:
        batch.keep(share, jobs.run(batch.job_for(share), workers))

    workload = batch.job.query.workload(batch.job)
    members = len(batch.job.beta)
    cost = workload.cost * batch.passes
    # Threads go inside a large piece unless there are members enough for them all.
    go_inside = workload.is_shared and members < 2 * threads
    wanted = 1.0
    if not go_inside:
        threads = max(1, min(threads, _THREAD_BYTES // (workload.thread_bytes + 1)))
        if threads > 1:
            wanted = min(cost / QUICK, _SHARES_PER_THREAD * threads if members > 1 else threads)
    shares = _shares(batch.job, wanted, split_samples=not workload.is_shared)
    with progress_bar(progress, workload.steps * batch.passes, batch.job.query.name) as bar:
        workers = Workers(threads, bar)
        if go_inside or len(shares) == 1:
            for share in shares:
                run_share(workers, share)
        else:
            workers.map(run_share, shares, cost)


def _shares(job: Job, wanted: float, *, split_samples: bool) -> list[Share]:
    """At least about `wanted` shares. Splitting one member's samples repeats its upward pass."""
    members, samples = job.keys.shape
    n = job.graph.n
    sample_bytes = samples * (n + job.keys.itemsize)
    member_bytes = 8 * (job.couplings.shape[1] + n + 1) + sample_bytes
    rows = max(1, min(JOB_BYTES // member_bytes, math.ceil(members / max(wanted, 1))))
    if rows > TOGETHER:
        rows -= rows % TOGETHER  # so that they fill their vector lanes
    parts = max(sample_bytes / _SAMPLE_BYTES, 1)
    if split_samples:
        parts = max(parts, wanted / members)
    columns = max(1, math.ceil(samples / parts))
    return [
        Share(slice(row, row + rows), slice(column, column + columns))
        for row in range(0, members, rows)
        for column in range(0, max(samples, 1), columns)
    ]


class Call(NamedTuple):
    """The arguments that all queries share, checked."""

    model: Coefficients
    beta: Array
    shape: tuple[int, ...]  # of the batch, to which `beta` and the model broadcast
    conditions: Conditions
    workers: int | Executor
    progress: bool


def checked_call(
    model: Coefficients,
    beta: ArrayLike,
    given: Mapping[Any, int] | None,
    workers: int | Executor | None,
    progress: bool,
) -> Call:
    is_plain = type(beta) is float and math.isfinite(beta)  # the usual case needs no further checks
    betas = np.array(beta) if is_plain else real_numbers(beta, "beta")
    shape = arguments.batch_shape(beta=betas.shape, model=model.shape)
    conditions = arguments.conditions(given, model.graph.n, model.index)
    return Call(model, betas, shape, conditions, arguments.checked_workers(workers), progress)


def check_size(size: int, shape: tuple[int, ...], remedy: str = "split the batch") -> None:
    """Refuse a result of this many bytes before it is allocated."""
    if size > MOST_RESULT_BYTES:
        raise ValueError(
            f"the result for a batch of shape {shape} would take {size / 2**30:,.0f} GiB, but the "
            f"limit is {MOST_RESULT_BYTES // 2**30} GiB; {remedy}"
        )


def solve(
    call: Call,
    query: Query,
    *,
    samples: int = 0,
    rng: np.random.Generator | None = None,
    sources: Array | None = None,
    settings: Settings = Settings(),  # noqa: B008  (it is immutable)
    parameters: Any = None,
) -> list[Any]:
    """The query's results, each led by the batch's axes. `sources` must broadcast to `call.shape`."""
    model = call.model
    graph = model.graph
    members = math.prod(call.shape)
    lengths = {
        "samples": samples,
        "vertices": graph.n,
        "edges": len(graph.edges),
        "terms": len(graph.edges) + len(model.fielded),
    }
    tails = [tuple(lengths[axis] for axis in output.axes) for output in query.outputs]
    size = sum(np.dtype(output.dtype).itemsize * math.prod(tail) for output, tail in zip(query.outputs, tails))
    remedy = "split the batch or lower count" if samples else "split the batch"
    check_size(members * (size + _KEY_BYTES * samples + _MEMBER_BYTES), call.shape, remedy)
    results = tuple(np.empty((members, *tail), output.dtype) for output, tail in zip(query.outputs, tails))

    beta = _for_each_member(call.beta, call.shape)
    if members and (samples or rng is None):
        keys = np.empty((members, 0), np.int64) if rng is None else rng.integers(2**63, size=(members, samples))
        couplings, coupling_rows = rows_of(model.couplings, call.shape)
        fields, field_rows = rows_of(model.nonzero_fields, call.shape)
        sources = np.zeros(members, np.int64) if sources is None else _for_each_member(sources, call.shape)
        pattern = model.pattern(call.conditions.vertices)
        settings = settings._replace(batch=members) if members > 1 else settings
        job = Job(
            query, graph, pattern, call.conditions.spins, couplings, fields, beta, keys, sources, settings, parameters
        )
        run_batch(Batch(job, coupling_rows, field_rows, results), call.workers, call.progress)

    shaped = []
    for output, result, tail in zip(query.outputs, results, tails):
        if output is LOG_Z:
            if model.offset:
                with np.errstate(over="ignore"):
                    result = result - beta * model.offset
            shaped.append(finite(result.reshape(call.shape), "log Z"))
        else:
            shaped.append(result.reshape(call.shape + tail))
    return shaped


def _for_each_member(values: Array, shape: tuple[int, ...]) -> Array:
    if values.shape == shape:
        return values.flatten()
    return np.broadcast_to(values, shape).flatten()


def finite(values: Array, name: str) -> Any:
    """A float for one model, and an array for a batch."""
    if values.ndim == 0 and math.isfinite(values):
        return float(values)
    if not np.isfinite(values).all():
        raise PrecisionError(f"{name} is beyond the range of float64; rescale the couplings, the offset or beta")
    return values
