"""The weights of the gates.

Cutting the bond drops what is small now, which the rest of the model may favour later. So the model is first written
anew, with messages m along its edges that cancel over the whole:

    exp(Σ J x_u x_v + Σ h x_v)  =  Π exp(J x_u x_v - m_uv x_v - m_vu x_u)  Π exp(b_v x_v),     b_v = h_v + Σ_u m_uv.

With the messages of tree-reweighted belief propagation, b is nearly the log odds of a spin, halved. Half of it is
applied when the spin enters the frontier, and the rest when it is summed. The table then weighs a configuration about
as much as the rest of the model does. Without this, a cold ferromagnet in random fields is out by hundreds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import NONE
from .._jit import Array, inlined, lean_kernel, step, vectorised
from .._numerics.instructions import get, put, sign_of
from .._numerics.scalars import Sum, decay, log_one_plus, plus
from .gates import NEW, PORTS, Program
from .mirrors import Mirrors, mirrors_of

VALUES = (
    4  # of two sites together. A gate's weights are VALUES rows for its old sites, with a column for each new value
)

_MOST_ROUNDS = 400
_SETTLED = 0.005  # a change of every message by less than this tilts the table by next to nothing
_ROUGHLY_SETTLED = 0.1


class Weights(NamedTuple):
    """One member's couplings and fields, times beta, in that form."""

    couplings: Array  # (m)
    messages: Array  # (2m) along each dart
    beliefs: Array  # (n + 1) b, with 0 for the dummy
    entering_share: float = 0.5  # of a belief


class Tilts(NamedTuple):
    """The sweeps of an estimate share a tilt. If that is wrong, all of them may lose the same configurations."""

    usual: Weights
    for_check: Weights  # the same if the messages have settled, or else without any
    mirrors: Mirrors | None  # None without fields, or without couplings


def tilted(edges: Array, couplings: Array, fields: Array, control: Array) -> Tilts:
    plain = Weights(couplings, np.zeros(edges.size), np.append(fields, 0.0))
    if not (fields.any() and len(couplings)):
        return Tilts(plain, plain, None)
    weights = Weights(couplings, np.zeros(edges.size), plain.beliefs.copy())
    # Each spin divides 1 among its edges. The edges within any set of spins then have no more than the set has spins,
    # which makes the free energy convex. One share for all edges would let the dense parts settle on a wrong state.
    degrees = np.bincount(edges.ravel())
    shares = np.minimum((1 / degrees[edges]).sum(1), 1.0)
    change = _propagate(edges.ravel(), plain.beliefs, weights, shares, np.empty(edges.size), control)
    for_check = weights if change < _ROUGHLY_SETTLED else plain
    return Tilts(weights, for_check, mirrors_of(edges[couplings != 0], fields))


@lean_kernel
def _propagate(tails: Array, fields: Array, weights: Weights, shares: Array, fresh: Array, control: Array) -> float:
    """All messages move at once, so that they keep every symmetry of the model. Returns the last round's change."""
    largest_change = 0.0
    for _ in range(_MOST_ROUNDS):
        _send_messages(tails, weights, shares, fresh)
        for v in range(len(fields)):
            weights.beliefs[v] = fields[v]
        largest_change = 0.0
        for dart in range(len(tails)):
            change = (fresh[dart] - weights.messages[dart]) / 2  # a whole step would swing to and fro
            weights.messages[dart] += change
            weights.beliefs[tails[dart ^ 1]] += weights.messages[dart]
            largest_change = max(largest_change, abs(change))
        if largest_change < _SETTLED or control[0].stop:
            break
    return largest_change


@vectorised
def _send_messages(tails: Array, weights: Weights, shares: Array, fresh: Array) -> None:
    for dart in range(len(tails)):
        returning = get(weights.messages, dart ^ 1) / get(shares, dart >> 1)
        put(fresh, dart, get(weights.beliefs, get(tails, dart)) - returning)
    for e in range(len(weights.couplings)):
        share = get(shares, e)
        coupling = get(weights.couplings, e) / share
        put(fresh, 2 * e, _message(coupling, get(fresh, 2 * e), share))
        put(fresh, 2 * e + 1, _message(coupling, get(fresh, 2 * e + 1), share))


@inlined
def _message(coupling: float, cavity: float, share: float) -> float:
    return share * (_log_cosh(coupling + cavity) - _log_cosh(coupling - cavity)) / 2


@inlined
def _log_cosh(x: float) -> float:
    """log(2 cosh x)."""
    return abs(x) + log_one_plus(decay(2 * x))


@inlined
def spin_at(port: int, old: int, new: int) -> float:
    """Bit k of a value of two sites is set if the spin of site k is -1."""
    return sign_of((old | new << NEW) >> port)


@step
def weigh_gate(program: Program, g: int, weights: Weights, table: Array) -> Sum:
    """Fill the (VALUES, VALUES) table, whose largest entry is 1. Returns the log of the factor that was taken out."""
    gate = program.gates[g]
    ports = program.ports[g]
    for old in range(VALUES):
        for new in range(VALUES):
            is_used = old >> gate.before == 0 and new >> gate.after == 0
            table[old, new] = 0.0 if is_used and _agrees(ports, old, new) else -np.inf

    taken_out = Sum(0.0, 0.0)
    if gate.is_summed:
        belief = weights.beliefs[ports[gate.carrier].spin]
        taken_out = _add_term(table, taken_out, belief - weights.entering_share * belief, gate.carrier, NONE)
    for port in range(NEW, NEW + gate.after):
        if ports[port].is_entering:
            belief = weights.beliefs[ports[port].spin]
            taken_out = _add_term(table, taken_out, weights.entering_share * belief, port, NONE)
        dart = ports[port].dart
        if dart != NONE:
            taken_out = _add_term(table, taken_out, weights.couplings[dart >> 1], gate.carrier, port)
            taken_out = _add_term(table, taken_out, -weights.messages[dart], port, NONE)
            taken_out = _add_term(table, taken_out, -weights.messages[dart ^ 1], gate.carrier, NONE)

    largest = -np.inf
    for old in range(VALUES):
        for new in range(VALUES):
            largest = max(largest, table[old, new])
    for old in range(VALUES):
        for new in range(VALUES):
            table[old, new] = np.exp(table[old, new] - largest) if table[old, new] > -np.inf else 0.0
    return plus(taken_out, largest)


@inlined
def _agrees(ports: Array, old: int, new: int) -> bool:
    """Whether all ports of one spin have the same value."""
    for port in range(1, PORTS):
        for other in range(port):
            is_same_spin = ports[port].spin == ports[other].spin and ports[port].spin != NONE
            if is_same_spin and spin_at(port, old, new) != spin_at(other, old, new):
                return False
    return True


@step
def _add_term(table: Array, taken_out: Sum, strength: float, port: int, other: int) -> Sum:
    """Add strength x x' - |strength|, which is exactly zero where it is largest. So a huge term swamps no other."""
    for old in range(VALUES):
        for new in range(VALUES):
            product = spin_at(port, old, new) * (1.0 if other == NONE else spin_at(other, old, new))
            table[old, new] += strength * product - abs(strength)
    return plus(taken_out, abs(strength))
