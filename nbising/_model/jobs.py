"""A self-contained share of one call, which a thread here or a worker elsewhere can carry out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._errors import PrecisionError
from .._jit import Array
from .._threads.once import Once
from .._threads.workers import Workers
from .._tree.inference import HARMLESS_COUPLING, Inference
from .reduction import Graph, Reduction, contract, soften_rigid_edges

_LARGEST_SUM = 1e300
_graphs_seen = Once(10**7, lambda graph: graph.n + len(graph.edges) + 1000)  # about a gigabyte of analyses


class Job(NamedTuple):
    task: str  # "log_partition", "marginals", "pairs", "sample" or "ground_state"
    graph: Graph
    fielded: Array  # the vertices that have a field
    given: Array  # the vertices whose spins are given
    spins: Array  # those spins
    couplings: Array  # (members, m)
    fields: Array  # (members, fielded)
    beta: Array  # (members)
    keys: Array  # (members, samples)
    draft: bool = False  # whether the result only steers an optimiser, and may skip the costlier checks


def run_elsewhere(job: Job, workers: Workers, at_home: bool) -> tuple[Array, ...]:
    """The entry for an executor's worker. In another process, it keeps the analyses of the graphs that it has met."""
    if at_home:
        return run(job, workers)
    return run(job._replace(graph=_graphs_seen(job.graph.fingerprint, lambda: job.graph)), workers)


def run(job: Job, workers: Workers) -> tuple[Array, ...]:
    """The task's results, each with a row for every member. Offsets are left to the caller."""
    reduction = job.graph.reduction(job.fielded, job.given)
    signs = _Signs(job)
    inference, constants = _inference(job, reduction, signs, workers)
    if job.task == "log_partition":
        return (inference.log_partition() + constants,)
    if job.task in ("sample", "ground_state"):
        spins = inference.samples(job.keys) if job.task == "sample" else inference.ground_states()
        return (signs.on_vertices(spins, reduction.renamed),)
    log_z, pairs, means = inference.moments(odd=job.task == "marginals")
    products = np.append(pairs, np.ones((len(pairs), 1)), 1)[:, reduction.slots]
    m = len(job.graph.edges)
    if job.task == "pairs":
        return log_z + constants, products
    magnetizations = signs.on_vertices(means, reduction.renamed) if means.size else np.zeros((len(pairs), job.graph.n))
    return log_z + constants, products[:, :m] * signs.of_edges, magnetizations


class _Signs:
    """The given spins as factors, with +1 on every other vertex."""

    def __init__(self, job: Job) -> None:
        self.of_vertices = np.ones(job.graph.n, np.int8)
        self.of_vertices[job.given] = job.spins
        self._any = len(job.given) > 0
        edges = job.graph.edges
        self.of_edges: Any = self.of_vertices[edges[:, 0]] * self.of_vertices[edges[:, 1]] if self._any else 1

    def on_vertices(self, values: Array, renamed: Array) -> Array:
        return values[..., renamed] * self.of_vertices if self._any else values[..., : len(renamed)]


def check_range(sizes: Array) -> None:
    """`sizes` has a row of |beta J| and |beta h| for each member."""
    if not sizes.sum(1).max() <= _LARGEST_SUM:
        raise PrecisionError("beta times the couplings and fields is beyond the range of float64; rescale them")


def _inference(job: Job, reduction: Reduction, signs: _Signs, workers: Workers) -> tuple[Inference, Array]:
    members, m = job.couplings.shape
    weights = np.empty((members, len(reduction.slots)))
    with np.errstate(over="ignore"):
        np.multiply(job.couplings, job.beta[:, None] * signs.of_edges, weights[:, :m])
        np.multiply(job.fields, job.beta[:, None] * signs.of_vertices[job.fielded], weights[:, m:])
        check_range(abs(weights))
    strongest, taken_off = None, np.zeros(members)
    if job.task in ("marginals", "sample"):  # the only results that a coupling's size can blur
        strongest = abs(weights).max(1, initial=0, where=reduction.slots >= 0)
        for k in np.flatnonzero(strongest > HARMLESS_COUPLING):
            taken_off[k], strongest[k] = soften_rigid_edges(job.graph, reduction, weights[k])
    slots, constants = np.zeros((members, len(reduction.plan.pieces.pairs))), np.empty(members)
    contract(reduction.slots, weights, slots, constants)
    return Inference(reduction.plan, slots, workers, strongest, job.draft), constants + taken_off
