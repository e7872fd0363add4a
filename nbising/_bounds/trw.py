"""The tree-reweighted bound of Wainwright, Jaakkola and Willsky, with optimised edge weights.

Messages solve the problem for fixed edge weights rho. Conditional gradient steps move rho towards the
spanning tree of largest mutual information, so it is always a mixture of trees. The value reported adds
the messages' remaining disagreement, which makes it a bound whether or not they have converged.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._jit import Array, inlined, lean_kernel
from .._numerics.scalars import decay, log_one_plus
from .forests import heaviest_forest
from .problem import Effort, Estimate, Layout

EFFORT = Effort(iterations=1000, tolerance=1e-3)  # the tolerance is on what better weights could still gain
_SWEEPS, _POLISHES = 10, 400  # sweeps per step, and steps' worth of them at the end
_SLACK = 1e-6  # per spin: what better messages could still gain
_DAMPING = 0.5


class _Beliefs(NamedTuple):
    edges: Array
    couplings: Array
    weights: Array  # rho
    messages: Array  # (m, 2) the field that an edge puts on each end, over its weight
    fields: Array  # (n) the whole field on each spin


@inlined
def _log_cosh(x: float) -> float:
    """log(2 cosh x)."""
    return abs(x) + log_one_plus(decay(2 * x))


@inlined
def _send(beliefs: _Beliefs, e: int, end: int) -> tuple[float, float]:
    """Sum over the other end of an edge. Returns the constant, and how far the message is off."""
    coupling = beliefs.couplings[e] / beliefs.weights[e]
    cavity = beliefs.fields[beliefs.edges[e, 1 - end]] - beliefs.messages[e, 1 - end]
    up, down = _log_cosh(cavity + coupling), _log_cosh(cavity - coupling)
    return (up + down) / 2, (up - down) / 2 - beliefs.messages[e, end]


@lean_kernel
def _pass_messages(beliefs: _Beliefs, sweeps: int) -> None:
    m = len(beliefs.edges)
    for sweep in range(sweeps):
        for k in range(m):
            e = m - 1 - k if sweep & 1 else k
            for end in range(2):
                change = _DAMPING * _send(beliefs, e, end)[1]
                beliefs.messages[e, end] += change
                beliefs.fields[beliefs.edges[e, end]] += beliefs.weights[e] * change


@lean_kernel
def _bound(beliefs: _Beliefs) -> tuple[float, float]:
    """The bound and its share from disagreement. In any tree, a leaf adds at most the worse of its edge's ends."""
    total = slack = 0.0
    for field in beliefs.fields:
        total += _log_cosh(field)
    for e in range(len(beliefs.edges)):
        worst = -np.inf
        for end in range(2):
            constant, error = _send(beliefs, e, end)
            worst = max(worst, constant + abs(error) - _log_cosh(beliefs.fields[beliefs.edges[e, 1 - end]]))
            slack += beliefs.weights[e] * abs(error)
        total += beliefs.weights[e] * worst
    return total, slack


def _edge_beliefs(beliefs: _Beliefs) -> tuple[Array, Array]:
    """Each edge's correlation and mutual information."""
    u, v = (beliefs.fields[beliefs.edges] - beliefs.messages).T
    coupling = beliefs.couplings / beliefs.weights
    logs = np.array([[coupling + u + v, u - v - coupling], [v - u - coupling, coupling - u - v]])
    joint = np.exp((logs - logs.max((0, 1))).clip(-300))
    joint /= joint.sum((0, 1))
    information = (joint * np.log(joint / (joint.sum(0)[None] * joint.sum(1)[:, None]))).sum((0, 1))
    return 2 * np.trace(joint) - 1, information


def tree_reweighted(layout: Layout, weights: Array, effort: Effort, bar: Any) -> Estimate:
    n, edges, (couplings, fields) = layout.n, layout.edges, layout.split(weights)
    uses, trees = np.zeros(len(edges)), 0
    while not uses.all():
        uses, trees = uses + heaviest_forest(n, edges, -uses), trees + 1
    beliefs = _Beliefs(edges, couplings.copy(), uses / max(trees, 1), np.zeros(edges.shape), np.zeros(n))
    sweeps, gap = _SWEEPS * bool(layout.fields), np.inf

    def settle() -> None:
        sent = np.bincount(edges.ravel(), (beliefs.weights[:, None] * beliefs.messages).ravel(), n)
        beliefs.fields[:] = sent + (fields if layout.fields else 0)
        _pass_messages(beliefs, sweeps)

    for step in range(effort.iterations):
        settle()
        information = _edge_beliefs(beliefs)[1]
        towards = heaviest_forest(n, edges, information) - beliefs.weights
        if (gap := float((information * towards).sum())) <= effort.tolerance * n and step > 10:
            break
        beliefs.weights[:] += towards * 2 / (step + 2 * trees + 2)
        if bar is not None:
            bar.update()
    for _ in range(_POLISHES):
        settle()
        value, slack = _bound(beliefs)
        if slack <= _SLACK * n:
            break
    pairs = np.concatenate([_edge_beliefs(beliefs)[0], np.tanh(beliefs.fields[: layout.fields])])
    return Estimate(value, pairs, gap <= effort.tolerance * n and slack <= _SLACK * n)
