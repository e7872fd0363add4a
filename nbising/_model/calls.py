"""One call of a query on a model: its arguments checked, its results allocated, and its batch run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import PrecisionError
from .._graph.checks import real_numbers
from .._interface import Demands
from .._jit import Array
from . import arguments
from .arguments import Conditions, rows_of
from .batches import Batch, run_batch
from .coefficients import Coefficients
from .jobs import Job, Query
from .queries import LOG_Z

MOST_RESULT_BYTES = 2**36
_MEMBER_BYTES = 32  # that a call keeps for each member besides its results: its beta, its source and two row numbers
_KEY_BYTES = 8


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
    demands: Demands = Demands(),  # noqa: B008  (it is immutable)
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
        job = Job(query, graph, pattern, call.conditions.spins, couplings, fields, beta, keys, sources, demands)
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
