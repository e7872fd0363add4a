"""A self-contained share of one call, which a thread here or a worker elsewhere can carry out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .._cuts.gauges import Wiring
from .._interface import Settings
from .._jit import Array
from .._threads.once import Once
from .._threads.workers import Workers
from .graphs import Advice, ModelGraph, Pattern, Reduction

_GRAPH_OVERHEAD = 1000  # an analysis of any graph takes as much memory as this many edges
_graphs_seen = Once(10**7, lambda graph: graph.n + len(graph.edges) + _GRAPH_OVERHEAD)  # about a gigabyte of analyses


class Output(NamedTuple):
    """One result of a query, for one member of a batch."""

    axes: tuple[str, ...]  # each is "samples", "vertices", "edges" or "terms"
    dtype: Any


class Workload(NamedTuple):
    """One pass over one member, for sharing out a batch."""

    cost: float  # roughly its nanoseconds
    steps: int  # that it counts on the progress bar
    is_shared: bool  # whether threads can work on it together
    thread_bytes: int  # the memory that each thread needs, if it is enough to limit their number


def _tree_workload(job: Job) -> Workload:
    plan = job.reduction().plan
    return Workload(plan.cost, plan.steps, plan.shares_out_pieces, plan.thread_bytes)


class Query(NamedTuple):
    """One thing that a job can be asked. `queries` has those that take a single pass of the tree."""

    name: str  # on the progress bar
    answer: Callable[[Job, Workers], tuple[Array, ...]]  # each result has a row for each member
    outputs: tuple[Output, ...]
    passes: int  # its cost in units of its workload, besides one for each sample
    advice: Advice | None = None  # what to do instead if the tree cannot solve the model
    workload: Callable[[Job], Workload] = _tree_workload
    spin_cost: float = 1000.0  # a guess at the nanoseconds for each spin and pass, where an executor has the analysis


class Job(NamedTuple):
    query: Query
    graph: ModelGraph
    pattern: Pattern
    spins: Array  # those of `pattern.given`
    couplings: Array  # (members, m)
    fields: Array  # (members, fielded)
    beta: Array  # (members)
    keys: Array  # (members, samples) each fixes one sample
    sources: Array  # (members) a vertex, for the queries that take one
    settings: Settings = Settings()
    parameters: Any = None  # the query's own

    def reduction(self) -> Reduction:
        return self.graph.reduction(self.pattern, self.query.advice)

    def wiring(self) -> Wiring:
        return self.graph.wiring(self.pattern, self.spins)


def run(job: Job, workers: Workers) -> tuple[Array, ...]:
    """The query's results. Offsets are left to the caller."""
    return job.query.answer(job, workers)


def run_elsewhere(job: Job, workers: Workers, at_home: bool) -> tuple[Array, ...]:
    """The entry for an executor's worker."""
    if not at_home:
        job = job._replace(graph=at_worker(job.graph))
    return run(job, workers)


def at_worker(graph: ModelGraph) -> ModelGraph:
    """In another process: an equal graph that it has met and analysed, if there is one."""
    return _graphs_seen(graph.fingerprint, lambda: graph)
