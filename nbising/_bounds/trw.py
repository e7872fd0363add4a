"""The tree-reweighted bound of Wainwright, Jaakkola and Willsky, with optimised edge weights.

Let rho_e be the share of a mixture of spanning trees that holds edge e, and let m_ev be any *message* from e to its
end v. Give each spin the field F_v = h_v + Σ_e rho_e m_ev, and each edge of a tree the terms

    (J_e / rho_e) x_u x_v - m_eu x_u - m_ev x_v.

The mixture's mean of these tree models is the model itself, so its mean of their log Z is a bound. Message passing
lowers that for fixed rho. Conditional gradient steps move rho towards the spanning tree of largest mutual
information, so rho is always a mixture of trees.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._jit import Array, inlined, lean_kernel
from .._numerics.scalars import Sum, decay, log_one_plus, plus
from .layout import ApexGraph, heaviest_forest, sum_by_key
from .records import Limits, Optimum

EFFORT = Limits(iterations=1000, tolerance=1e-3)  # the tolerance is on what better weights could still gain
_SWEEPS = 10  # over all messages, in one round
_MOST_FINAL_ROUNDS = 400  # once rho is fixed
_WARM_UP_STEPS = 10  # until then, the messages are too raw to tell that rho has converged
_SLACK = 1e-6  # per spin: what better messages could still gain, once they have converged
_DAMPING = 0.5
_LEAST_LOG = -300.0  # of a probability, so that products of two stay positive


class _Beliefs(NamedTuple):
    edges: Array  # (m, 2)
    couplings: Array  # (m) J
    rho: Array  # (m)
    messages: Array  # (m, 2) to each end
    fields: Array  # (n) F


def tree_reweighted(layout: ApexGraph, weights: Array, effort: Limits, bar: Any) -> Optimum:
    """The bound for these couplings on the layout's edges."""
    n = layout.n
    couplings, external_fields = layout.split(weights)
    rho, trees = _covering_mixture(n, layout.edges)
    beliefs = _Beliefs(layout.edges, couplings, rho, messages=np.zeros(layout.edges.shape), fields=np.zeros(n))

    def run_round() -> None:
        if layout.has_fields:  # otherwise zero messages are the best, by symmetry
            _gather_fields(beliefs, external_fields)
            _pass_messages(beliefs, _SWEEPS)

    gap = np.inf
    for step in range(effort.iterations):
        run_round()
        # The bound is convex in rho, and its slope is minus the mutual information. So no mixture gains more than
        # the gap, which is what the slope promises on the way to the best tree.
        information = _mutual_information(_pair_probabilities(beliefs))
        direction = heaviest_forest(n, layout.edges, information) - rho
        gap = float((information * direction).sum())
        if gap <= effort.tolerance * n and step > _WARM_UP_STEPS:
            break
        # The usual step 2 / (k + 2), with k starting late so that the first trees keep some weight.
        rho += direction * 2 / (step + 2 * trees + 2)
        if bar is not None:
            bar.update()

    for _ in range(_MOST_FINAL_ROUNDS):
        run_round()
        if layout.has_fields:
            _gather_fields(beliefs, external_fields)  # the bound rests on F, which the sweeps let drift at a hub
        value, slack = _bound(beliefs)
        if slack <= _SLACK * n:
            break
    correlations = 2 * np.trace(_pair_probabilities(beliefs)) - 1
    converged = gap <= effort.tolerance * n and slack <= _SLACK * n
    return Optimum(value, layout.joined(correlations, np.tanh(beliefs.fields)), converged)


def _covering_mixture(n: int, edges: Array) -> tuple[Array, int]:
    """The rho of an equal mixture of spanning trees that cover every edge, and the number of those trees."""
    uses = np.zeros(len(edges))
    trees = 0
    while not uses.all():
        uses += heaviest_forest(n, edges, -uses)
        trees += 1
    return uses / trees, trees


def _gather_fields(beliefs: _Beliefs, external_fields: Array) -> None:
    """Establish F_v = h_v + Σ_e rho_e m_ev."""
    weighted = beliefs.rho[:, None] * beliefs.messages
    beliefs.fields[:] = external_fields + sum_by_key(beliefs.edges.ravel(), weighted.ravel(), len(external_fields))


def _pair_probabilities(beliefs: _Beliefs) -> Array:
    """The (2, 2, m) beliefs in the two spins of each edge, with +1 first."""
    u, v = (beliefs.fields[beliefs.edges] - beliefs.messages).T
    coupling = beliefs.couplings / beliefs.rho
    logs = np.array([[coupling + u + v, u - v - coupling], [v - u - coupling, coupling - u - v]])
    joint = np.exp(np.maximum(logs - logs.max(axis=(0, 1)), _LEAST_LOG))
    return joint / joint.sum(axis=(0, 1))


def _mutual_information(joint: Array) -> Array:
    independent = joint.sum(axis=0, keepdims=True) * joint.sum(axis=1, keepdims=True)
    return (joint * np.log(joint / independent)).sum(axis=(0, 1))


@inlined
def _log_cosh_tail(x: float) -> float:
    """log(2 cosh x) - |x|."""
    return log_one_plus(decay(2 * x))


@inlined
def _log_cosh_past(field: float, shift: float) -> float:
    """log(2 cosh(field + shift)) - |field|, to a rounding of the shift however large the field of a hub is."""
    outwards = shift if field >= 0 else -shift
    # |field + shift| - |field| is the first of these unless the sum changes sign, and then the second.
    return max(outwards, -outwards - 2 * abs(field)) + _log_cosh_tail(field + shift)


@inlined
def _sum_over_far_end(beliefs: _Beliefs, e: int, end: int) -> tuple[float, float]:
    """Sum a tree model over the spin u at the other end of an edge, as if it were a leaf.

    That leaves exp(|F_u| + constant + error x_v) on the spin v at this end. Returns the constant and the error,
    which is what the message to v lacks.
    """
    far_end = 1 - end
    coupling = beliefs.couplings[e] / beliefs.rho[e]
    field = beliefs.fields[beliefs.edges[e, far_end]]
    up = _log_cosh_past(field, coupling - beliefs.messages[e, far_end])
    down = _log_cosh_past(field, -coupling - beliefs.messages[e, far_end])
    return (up + down) / 2, (up - down) / 2 - beliefs.messages[e, end]


@lean_kernel
def _pass_messages(beliefs: _Beliefs, sweeps: int) -> None:
    """Correct each message in turn, and F with it, sweeping forwards and backwards by turns."""
    m = len(beliefs.edges)
    for sweep in range(sweeps):
        backwards = sweep % 2 == 1
        for k in range(m):
            e = m - 1 - k if backwards else k
            for end in range(2):
                _, error = _sum_over_far_end(beliefs, e, end)
                change = _DAMPING * error
                beliefs.messages[e, end] += change
                beliefs.fields[beliefs.edges[e, end]] += beliefs.rho[e] * change


@lean_kernel
def _bound(beliefs: _Beliefs) -> tuple[float, float]:
    """A bound that holds for any messages, and the slack in it that is due to their errors.

    Sum a tree's spins out leaf by leaf. Beyond its own log(2 cosh F_u), a leaf u adds at most
    constant + |error| - tail(F_u). Either end of an edge may be the leaf, so the edge is charged the larger.
    """
    total = Sum(0.0, 0.0)
    for field in beliefs.fields:
        total = plus(total, abs(field) + _log_cosh_tail(field))
    slack = 0.0
    for e in range(len(beliefs.edges)):
        charge = -np.inf
        for end in range(2):
            constant, error = _sum_over_far_end(beliefs, e, end)
            leaf_field = beliefs.fields[beliefs.edges[e, 1 - end]]
            charge = max(charge, constant + abs(error) - _log_cosh_tail(leaf_field))
            slack += beliefs.rho[e] * abs(error)
        total = plus(total, beliefs.rho[e] * charge)
    return total.high + total.low, slack
