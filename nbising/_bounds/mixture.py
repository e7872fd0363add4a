"""Minimising the bound Σ rho_r log Z_r(J_r) subject to Σ rho_r J_r = J, over weights and couplings at once.

The weights are a softmax. Each graph has free couplings psi_r, and an edge's shortfall J - Σ rho_r psi_r
is shared among the graphs that hold it. So the constraint always holds, and every iterate is a bound.
"""

from __future__ import annotations

import concurrent.futures as futures
from typing import Any

import numpy as np

from .._jit import Array
from .._model import jobs
from .._threads.blas_limit import one_blas_thread
from .._threads.executors import send_away
from .._threads.workers import Workers
from .problem import Effort, Estimate, Spanning

EFFORT = Effort(iterations=300, tolerance=1.5e-5)
_PATIENCE = 5  # converged once this many steps gain less than the tolerance
_LOGIT_LIMIT = 12.0  # no weight reaches zero, where its couplings would be infinite
_LOGIT_STRIDE = 8.0  # found by trial on the paper's models
_WILD = 20  # times the strongest coupling that an equal sharing can give


class Mixture:
    """The bound as a function of scaled logits followed by scaled free couplings."""

    def __init__(self, graphs: list[Spanning], couplings: Array, workers: int | futures.Executor) -> None:
        self._graphs, self._couplings, self._workers = graphs, couplings, workers
        sizes = [len(graph.members) for graph in graphs]
        self._edge = np.concatenate([graph.members for graph in graphs])
        self._graph, self._starts = np.repeat(np.arange(len(graphs)), sizes), np.cumsum(sizes)[:-1]
        # Scales that bring the curvature of both kinds of variable near one.
        self._coupling_scale = np.sqrt(len(graphs)) * np.sqrt(1 + abs(couplings[self._edge]))
        self._logit_scale = _LOGIT_STRIDE * np.sqrt(len(graphs) / (1 + np.minimum(couplings**2, abs(couplings)).sum()))
        self._wild = _WILD * len(graphs) * (1 + abs(couplings).max(initial=0))
        self.size = len(graphs) + len(self._edge)

    def evaluate(self, point: Array, draft: bool = False) -> tuple[float, Array, Array]:
        """The bound, its gradient, and each edge's mean correlation over the graphs that hold it."""
        count = len(self._graphs)
        logits = self._logit_scale * point[:count]
        weights = np.exp(_LOGIT_LIMIT * np.tanh(logits / _LOGIT_LIMIT))
        weights /= weights.sum()
        shares, free = weights[self._graph], self._coupling_scale * point[count:]
        held = self._by_edge(shares)
        own = free + ((self._couplings - self._by_edge(shares * free)) / held)[self._edge]
        log_z, pairs = self._solve(np.split(own, self._starts), draft)
        mean = self._by_edge(shares * pairs) / held
        value, by_weight = weights @ log_z, log_z - np.bincount(self._graph, mean[self._edge] * own, count)
        by_logit = weights * (by_weight - weights @ by_weight) * (1 - np.tanh(logits / _LOGIT_LIMIT) ** 2)
        by_coupling = shares * (pairs - mean[self._edge])
        return (float(value), np.concatenate([self._logit_scale * by_logit, self._coupling_scale * by_coupling]), mean)

    def _by_edge(self, values: Array) -> Array:
        return np.bincount(self._edge, values, len(self._couplings))

    def _solve(self, couplings: list[Array], draft: bool) -> tuple[Array, Array]:
        """Each graph's log Z and correlations. A wild trial step gets the trivial bound n log 2 + Σ|J| instead."""
        log_z = np.array([s.graph.n * np.log(2) + abs(own).sum() for s, own in zip(self._graphs, couplings)])
        pairs = [np.sign(own) for own in couplings]
        sane = [r for r, own in enumerate(couplings) if abs(own).max(initial=0) <= self._wild]
        work = [self._graphs[r].job(couplings[r], draft) for r in sane]
        if isinstance(self._workers, futures.Executor):
            answers = send_away(self._workers, jobs.run_elsewhere, work)
        else:
            cost = 4 * sum(graph.plan.cost for graph in self._graphs)
            answers = enumerate(Workers(self._workers).map(lambda workers, job: jobs.run(job, workers), work, cost))
        for k, (value, correlations) in answers:
            log_z[sane[k]], pairs[sane[k]] = value[0], correlations[0]
        return log_z, np.concatenate(pairs)


def minimise(mixture: Mixture, n: int, effort: Effort, bar: Any) -> Estimate:
    """Start from equal weights, with each coupling shared equally among the graphs that hold its edge."""
    from scipy.optimize import minimize

    point, converged, values = np.zeros(mixture.size), False, list[float]()

    def has_settled() -> bool:
        return len(values) > _PATIENCE and values[-1 - _PATIENCE] - values[-1] < effort.tolerance * n

    def watch(intermediate_result: Any) -> None:
        values.append(intermediate_result.fun)
        if bar is not None:
            bar.update()
        if has_settled():
            raise StopIteration

    if effort.iterations:
        options = {"maxiter": effort.iterations, "ftol": 1e-13, "gtol": 1e-8}
        with one_blas_thread():  # or the result would depend on the machine's cores
            result = minimize(
                lambda x: mixture.evaluate(x, draft=True)[:2],
                point,
                jac=True,
                method="L-BFGS-B",
                callback=watch,
                options=options,
            )
        point, converged = result.x, bool(result.success) or has_settled()
    value, _, pairs = mixture.evaluate(point)  # with every check on accuracy
    return Estimate(value, pairs, converged)
