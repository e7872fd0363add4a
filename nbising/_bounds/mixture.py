"""Minimising the bound Σ rho_r log Z_r(J_r) subject to Σ rho_r J_r = J, over weights and couplings at once.

The weights rho are a softmax. Each graph r has free couplings psi_r, and an edge's shortfall J - Σ rho_r psi_r
is shared among the graphs that hold it. So the constraint always holds, and every iterate is a bound.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from .._jit import Array
from .blas_limit import one_blas_thread
from .layout import sum_by_key
from .records import Limits, Optimum
from .spanning import Spanning

EFFORT = Limits(iterations=300, tolerance=1.5e-5)
_PATIENCE = 5  # converged once this many steps gain less than the tolerance
_LOGIT_LIMIT = 12.0  # no weight reaches zero, where its couplings would be infinite
_LOGIT_STRIDE = 8.0  # how much faster than the couplings the weights move; tuned on the paper's models
_WILD = 20  # a coupling is wild at this many times the strongest that an equal sharing can give
_SCIPY_TOLERANCES = {"ftol": 1e-13, "gtol": 1e-8}  # so tight that SciPy only stops at the optimum itself


class Evaluation(NamedTuple):
    value: float  # the bound
    gradient: Array  # (size)
    correlations: Array  # (layout.size) each edge's weighted mean over the graphs that hold it


class Mixture:
    """The bound as a function of a point: a scaled logit for each graph, then a scaled psi for each entry.

    An *entry* is one edge of one graph. The entries are listed graph by graph.
    """

    def __init__(self, graphs: list[Spanning], couplings: Array, workers: int | Executor) -> None:
        self._graphs = graphs
        self._couplings = couplings
        self._workers = workers
        count = len(graphs)
        lengths = [len(graph.members) for graph in graphs]
        self._edge = np.concatenate([graph.members for graph in graphs])  # of each entry
        self._graph = np.repeat(np.arange(count), lengths)  # of each entry
        self._graph_ends = np.cumsum(lengths)
        self.size = count + len(self._edge)

        # Scales that bring the curvature in both kinds of variable near one.
        strengths = abs(couplings)
        self._coupling_scale = np.sqrt(count) * np.sqrt(1 + strengths[self._edge])
        total_strength = (strengths * np.minimum(strengths, 1)).sum()  # J² for weak couplings, and |J| for strong
        self._logit_scale = _LOGIT_STRIDE * np.sqrt(count / (1 + total_strength))
        self._wild = _WILD * count * (1 + strengths.max(initial=0))

    def evaluate(self, point: Array, draft: bool = False) -> Evaluation:
        """The bound at a point. A `draft` may skip the costlier checks on accuracy."""
        count = len(self._graphs)
        squashed = np.tanh(self._logit_scale * point[:count] / _LOGIT_LIMIT)
        rho = np.exp(_LOGIT_LIMIT * squashed)
        rho /= rho.sum()
        entry_rho = rho[self._graph]
        edge_rho = self._sum_by_edge(entry_rho)

        # J_r = psi_r + shortfall / edge_rho, so that Σ rho_r J_r = Σ rho_r psi_r + shortfall = J.
        psi = self._coupling_scale * point[count:]
        shortfall = self._couplings - self._sum_by_edge(entry_rho * psi)
        couplings = psi + (shortfall / edge_rho)[self._edge]
        log_z, correlations = self._solve(couplings, draft)
        mean = self._sum_by_edge(entry_rho * correlations) / edge_rho

        # d log Z_r / d J_r is the correlation. Whatever one graph gains of an edge, its holders give back through
        # the shortfall, at the price of their mean correlation.
        by_psi = entry_rho * (correlations - mean[self._edge])
        by_rho = log_z - np.bincount(self._graph, mean[self._edge] * couplings, count)
        by_logit = rho * (by_rho - rho @ by_rho) * (1 - squashed**2)  # through the softmax, then the tanh
        gradient = np.concatenate([self._logit_scale * by_logit, self._coupling_scale * by_psi])
        return Evaluation(math.fsum(rho * log_z), gradient, mean)

    def _sum_by_edge(self, on_entries: Array) -> Array:
        return sum_by_key(self._edge, on_entries, len(self._couplings))

    def _solve(self, couplings: Array, draft: bool) -> tuple[Array, Array]:
        """Each graph's log Z, and each entry's correlation.

        A line search may try wild couplings, which would be slow to solve. A graph that has any gets the trivial
        bound n log 2 + Σ|J| and its gradient instead.
        """
        own_couplings = np.split(couplings, self._graph_ends[:-1])
        log_z = np.array([graph.n * np.log(2) + abs(own).sum() for graph, own in zip(self._graphs, own_couplings)])
        correlations = [np.sign(own) for own in own_couplings]
        tame = [r for r, own in enumerate(own_couplings) if abs(own).max(initial=0) <= self._wild]
        tame_graphs = [self._graphs[r] for r in tame]
        tame_couplings = [own_couplings[r] for r in tame]
        for r, answer in zip(tame, Spanning.solve_all(tame_graphs, tame_couplings, draft, self._workers)):
            log_z[r], correlations[r] = answer
        return log_z, np.concatenate(correlations)


def minimise(mixture: Mixture, n: int, effort: Limits, bar: Any) -> Optimum:
    """Start from equal weights, with each coupling shared equally among the graphs that hold its edge."""
    point = np.zeros(mixture.size)
    converged = False
    if effort.iterations > 0:
        point, converged = _descend(mixture, point, effort.iterations, effort.tolerance * n, bar)
    final = mixture.evaluate(point)  # with every check on accuracy
    return Optimum(final.value, final.correlations, converged)


def _descend(mixture: Mixture, start: Array, iterations: int, least_gain: float, bar: Any) -> tuple[Array, bool]:
    """Run L-BFGS-B. Returns the last point, and whether it converged."""
    from scipy.optimize import minimize

    values: list[float] = []

    def value_and_gradient(point: Array) -> tuple[float, Array]:
        draft = mixture.evaluate(point, draft=True)
        return draft.value, draft.gradient

    def has_settled() -> bool:
        if len(values) <= _PATIENCE:
            return False
        return values[-1 - _PATIENCE] - values[-1] < least_gain

    def after_step(intermediate_result: Any) -> None:  # SciPy chooses what to pass by this argument's name
        values.append(intermediate_result.fun)
        if bar is not None:
            bar.update()
        if has_settled():
            raise StopIteration

    options = {"maxiter": iterations, **_SCIPY_TOLERANCES}
    with one_blas_thread():
        result = minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", callback=after_step, options=options)
    return result.x, bool(result.success or has_settled())
