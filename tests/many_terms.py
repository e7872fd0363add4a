"""Models in which very many terms meet, with answers in closed form. bench/campaign.py runs them at a million terms.

Each function gives a model, the options of its call, its log Z, and the magnetization of vertex 0. The answers are
worked out in 60 digits from the very floats that the model is given.
"""

import decimal
import itertools
from decimal import Decimal
from typing import NamedTuple

import graphs
import numpy as np

from nbising import Model

DIGITS = decimal.Context(prec=60, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


class Case(NamedTuple):
    model: Model
    options: dict
    log_z: float
    magnetization: float


def _log_2_cosh(x):
    return abs(x) + (1 + (-2 * abs(x)).exp()).ln()


def _case(model, options, log_weight, hubs):
    """`log_weight` gives the log of the sum over all other spins, given those of the first vertices."""
    with decimal.localcontext(DIGITS):
        states = list(itertools.product((1, -1), repeat=hubs))
        logs = [log_weight(Decimal(options["beta"]), *state) for state in states]
        weights = [(value - max(logs)).exp() for value in logs]
        mean = sum(state[0] * weight for state, weight in zip(states, weights)) / sum(weights)
        return Case(model, options, float(max(logs) + sum(weights).ln()), float(mean))


def hubs_in_a_field(terms, beta, hubs=2, j=0.7, h=0.3):
    """K(hubs, n), whose first hub's field all but cancels the pull of the leaves when the others are up."""
    leaves = terms // hubs

    def leaf(beta, *spins):
        return _log_2_cosh(beta * (Decimal(j) * sum(spins) + Decimal(h)))

    with decimal.localcontext(DIGITS):
        others = [1] * (hubs - 1)
        pull = leaves * (leaf(Decimal(beta), 1, *others) - leaf(Decimal(beta), -1, *others)) / 2
        fields = np.r_[float((Decimal("0.4") - pull) / Decimal(beta)), np.full(hubs - 1, 3.0 * leaves)]

    def log_weight(beta, *spins):
        return leaves * leaf(beta, *spins) + beta * sum(Decimal(field) * x for field, x in zip(fields, spins))

    model = Model(graphs.bipartite(hubs, leaves), j, np.r_[fields, np.full(leaves, h)])
    return _case(model, {"beta": beta}, log_weight, hubs)


def _cancelling(terms):
    """Tenths against thirds, which cancel but for their rounding."""
    thirds = 3 * (terms // 13)
    values = np.r_[np.full(10 * (terms // 13), 0.1), np.full(thirds, -1 / 3)]
    with decimal.localcontext(DIGITS):
        return values, Decimal(values[0]) * (len(values) - thirds) + Decimal(values[-1]) * thirds


def repeated_edges(terms, beta):
    values, total = _cancelling(terms)
    model = Model(np.tile([0, 1], (len(values), 1)), values)
    return _case(model, {"beta": beta, "given": {1: 1}}, lambda beta, x: beta * total * x, 1)


def given_leaves(terms, beta):
    values, total = _cancelling(terms)
    given = {v + 1: 1 if value > 0 else -1 for v, value in enumerate(values)}
    model = Model(graphs.bipartite(1, len(values)), abs(values))
    return _case(model, {"beta": beta, "given": given}, lambda beta, x: beta * total * x, 1)


def balanced_fields(terms, beta):
    """Strong bonds hand the leaves' fields on to the hub, where only its own is left."""
    values = np.repeat([0.1, 1 / 3, -0.1, -1 / 3], terms // 4)
    own = 0.4 / beta
    kinds, counts = np.unique(values, return_counts=True)

    def log_weight(beta, x):
        leaves = sum(int(count) * _log_2_cosh(beta * (x + Decimal(h))) for h, count in zip(kinds, counts))
        return leaves + beta * Decimal(own) * x

    return _case(Model(graphs.bipartite(1, len(values)), 1.0, np.r_[own, values]), {"beta": beta}, log_weight, 1)


FAMILIES = {
    "star": lambda terms, beta: hubs_in_a_field(terms, beta, hubs=1),
    "two hubs": hubs_in_a_field,
    "three hubs": lambda terms, beta: hubs_in_a_field(terms, beta, hubs=3),
    "four hubs": lambda terms, beta: hubs_in_a_field(terms, beta, hubs=4),
    "repeated edges": repeated_edges,
    "given leaves": given_leaves,
    "balanced fields": balanced_fields,
}


def errors(case):
    """The errors of log Z and of the magnetization, as shares of the promised tolerances."""
    model, options = case.model, case.options
    found = model.marginals(**options)
    promised = 1e-8 + 1e-13 * options["beta"] * (abs(model.couplings).sum() + abs(model.fields).sum())
    log_z = max(abs(value - case.log_z) for value in (found.log_partition, model.log_partition(**options)))
    return log_z / promised, abs(found.magnetizations[0] - case.magnetization) / 1e-8
