"""Exact solves for the bounds. No other file of this folder knows how a model is analysed or solved."""

from __future__ import annotations

import contextlib
from concurrent.futures import Executor

import numpy as np

from .._errors import IntractableError
from .._interface import Settings
from .._jit import Array
from .._model import jobs, queries, slots
from .._model.graphs import ModelGraph, Pattern
from .._model.model import Model
from .._threads.executors import send_away
from .._threads.workers import Workers
from .._tree.decomposition import Decomposition
from .layout import ApexGraph


class Spanning:
    """One analysed spanning graph. Raises `IntractableError` if it is not tractable within `max_width`."""

    def __init__(self, layout: ApexGraph, mask: Array, max_width: int) -> None:
        self.n = layout.n
        self.members = np.flatnonzero(mask)  # the layout's edges that it holds
        on_edges, on_fields = layout.split(mask)
        self._graph = ModelGraph(layout.n, layout.edges[on_edges].astype(np.int64), max_width, None)
        self._pattern = Pattern(fielded=np.flatnonzero(on_fields))
        self._plan = self._graph.reduction(self._pattern).plan
        self._cost = queries.GRADIENT.passes * self._plan.cost

    @property
    def decomposition(self) -> Decomposition:
        return self._plan.decomposition

    @staticmethod
    def solve_all(
        graphs: list[Spanning], couplings: list[Array], draft: bool, workers: int | Executor
    ) -> list[tuple[float, Array]]:
        """Each graph's log Z and the correlations of its members, given the couplings of its members.

        A `draft` only steers an optimiser, and may skip the costlier checks on accuracy.
        """
        work = [graph._job(own, draft) for graph, own in zip(graphs, couplings)]
        if isinstance(workers, Executor):
            arrived = dict(send_away(workers, jobs.run_elsewhere, work))
            answers = [arrived[k] for k in range(len(work))]
        else:
            cost = sum(graph._cost for graph in graphs)
            answers = Workers(workers).map(lambda thread, job: jobs.run(job, thread), work, cost)
        # Each job is a batch of one member.
        return [(log_z[0], correlations[0]) for log_z, correlations in answers]

    @staticmethod
    def check_range(couplings: Array) -> None:
        """Raise `PrecisionError` if these couplings are too large to be solved."""
        slots.check_range(abs(couplings).sum())

    @staticmethod
    def supplied_decomposition(model: Model) -> Decomposition | None:
        """The decomposition that the user gave the model, if any."""
        return model._coefficients.graph.tree

    def _job(self, couplings: Array, draft: bool) -> jobs.Job:
        m = len(self._graph.edges)
        return jobs.Job(
            query=queries.GRADIENT,
            graph=self._graph,
            pattern=self._pattern,
            spins=np.empty(0, np.int8),
            couplings=couplings[None, :m],
            fields=couplings[None, m:],
            beta=np.ones(1),
            keys=np.empty((1, 0), np.int64),
            sources=np.zeros(1, np.int64),
            settings=Settings(draft=draft),
        )


def tractable_copy(model: Model, max_width: int) -> Model | None:
    """The model analysed under another `max_width`, or None if it is not tractable within that.

    A decomposition of the user's is tried first. If its pieces are too wide, the one found may still do.
    """
    supplied = Spanning.supplied_decomposition(model)
    if supplied is not None:
        with contextlib.suppress(IntractableError):
            return _analysed(model, max_width, supplied)
    with contextlib.suppress(IntractableError):
        return _analysed(model, max_width, None)
    return None


def _analysed(model: Model, max_width: int, decomposition: Decomposition | None) -> Model:
    if max_width != model.max_width:
        model = Model(
            model.edges,
            model.couplings,
            model.fields,
            n=model.n,
            offset=model.offset,
            decomposition=decomposition,
            max_width=max_width,
        )
    _ = model.decomposition  # reading it runs the analysis
    return model
