"""An upper bound on log Z over the configurations that match some given spins."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bounds.bound import Bound, upper_bound
from .._io.terms import group_sums
from .._jit import Array
from .._model.model import Model

_FREE = 0  # in place of the spin of a vertex that is not given


def conditional_bound(model: Model, given: Mapping[Hashable, int], *, beta: ArrayLike, **options: Any) -> Bound:
    """`upper_bound` under a condition.

    With the given spins put in, E(x) = E_given + E_free(x). The model of E_free keeps the whole graph, so that the
    families for grids still apply. The k given spins are uncoupled in it, and each doubles its Z. Hence
    log Z = log Z_free - k log 2 - beta E_given, and a bound on log Z_free is one on log Z.
    """
    if not given:
        return upper_bound(model, beta=beta, **options)
    spins = np.array([given.get(label, _FREE) for label in model.labels or range(model.n)])
    is_given = spins != _FREE
    found = upper_bound(_free_model(model, spins), beta=beta, **options)
    log_z = found.log_partition - len(given) * math.log(2) - np.multiply(beta, _given_energy(model, spins))

    magnetizations = np.where(is_given, spins, found.magnetizations)
    # A given spin is a constant, so it factors out of a correlation.
    products = magnetizations[..., model.edges].prod(axis=-1)
    correlations = np.where(is_given[model.edges].any(axis=1), products, found.correlations)
    return Bound(log_z, correlations, magnetizations, found.converged)


def _given_energy(model: Model, spins: Array) -> Any:
    """The energy of the edges and fields that touch given spins alone."""
    is_given = spins != _FREE
    couplings = np.where(is_given[model.edges].all(axis=1), model.couplings, 0.0)
    fields = np.where(is_given, model.fields, 0.0)
    return Model(model.edges, couplings, fields, n=model.n).energy(np.where(is_given, spins, 1))


def _free_model(model: Model, spins: Array) -> Model:
    """An edge to a given spin becomes a field at its other end."""
    is_given = spins != _FREE
    batch = np.broadcast_shapes(model.couplings.shape[:-1], model.fields.shape[:-1])
    couplings = np.broadcast_to(model.couplings, (*batch, len(model.edges)))
    fields = np.broadcast_to(model.fields, (*batch, model.n)).copy()
    first, second = model.edges.T
    receivers = np.concatenate([np.arange(model.n), first, second])
    for member in np.ndindex(batch):
        # A free neighbour sends nothing, since it stands as 0 among the spins.
        terms = np.concatenate([fields[member], couplings[member] * spins[second], couplings[member] * spins[first]])
        fields[member] = group_sums(receivers, terms, model.n)
    free_couplings = np.where(is_given[model.edges].any(axis=1), 0.0, couplings)
    return Model(model.edges, free_couplings, np.where(is_given, 0.0, fields), n=model.n, offset=model.offset)
