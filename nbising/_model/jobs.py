"""A self-contained share of one call, which a thread here or a worker elsewhere can carry out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .._errors import IntractableError
from .._interface import Settings
from .._jit import Array
from .._threads.once import Once
from .._threads.workers import Workers
from .graphs import ModelGraph, Pattern, Reduction

_GRAPH_OVERHEAD = 1000  # an analysis of any graph takes as much memory as this many edges
_graphs_seen = Once(10**7, lambda graph: graph.n + len(graph.edges) + _GRAPH_OVERHEAD)  # about a gigabyte of analyses


class Output(NamedTuple):
    """One result of a query, for one member of a batch."""

    axes: tuple[str, ...]  # each is "samples", "vertices", "edges" or "terms"
    dtype: Any


class Query(NamedTuple):
    """One thing that a job can be asked. `queries` has those that take a single pass."""

    name: str  # on the progress bar
    answer: Callable[[Job, Workers], tuple[Array, ...]]  # each result has a row for each member
    outputs: tuple[Output, ...]
    passes: int  # its cost in units of log Z, besides one for each sample
    advice: str  # what to do instead if the model is intractable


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

    def reduction(self) -> Reduction:
        try:
            return self.graph.reduction(self.pattern)
        except IntractableError as error:
            raise IntractableError(f"{error}; {self.query.advice}") from None


def run(job: Job, workers: Workers) -> tuple[Array, ...]:
    """The query's results. Offsets are left to the caller."""
    return job.query.answer(job, workers)


def run_elsewhere(job: Job, workers: Workers, at_home: bool) -> tuple[Array, ...]:
    """The entry for an executor's worker. In another process, it keeps the analyses of the graphs that it has met."""
    if not at_home:
        job = job._replace(graph=_graphs_seen(job.graph.fingerprint, lambda: job.graph))
    return run(job, workers)
