"""Rescaling a model whose couplings and fields are multiples of one unit, so that its energy levels lie 1 apart."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .._graph.checks import entry
from .._jit import Array
from .calls import Call
from .coefficients import Coefficients

MOST_UNITS = 10**6  # in the largest coupling or field
_ROUNDING = 2.0**-46  # of a multiple, as 0.1 + 0.2 is of 0.3; two fractions of `MOST_UNITS` differ by far more


def in_levels(call: Call) -> Coefficients:
    """A model with the same order of configurations, whose energies differ by whole numbers.

    Constants play no part in that order, so they are dropped and need not be multiples.
    """
    model = call.model
    graph = model.graph
    is_free = np.ones(graph.n + 1, bool)
    is_free[call.conditions.vertices] = False
    is_free[graph.n] = False  # the apex
    ends = graph.term_ends(model.fielded)
    is_live = is_free[ends].any(1) & (ends[:, 0] != ends[:, 1])

    couplings = np.broadcast_to(model.couplings, (*model.shape, len(graph.edges)))
    fields = np.broadcast_to(model.nonzero_fields, (*model.shape, len(model.fielded)))
    terms = np.where(is_live, np.concatenate([couplings, fields], axis=-1), 0.0)
    input_rounding = 2 * max(float(np.finfo(kind).eps) for kind in model.input_types.values())
    for member in np.ndindex(model.shape):
        multiples, is_off = multiples_of(terms[member])
        if is_off.any() and input_rounding > _ROUNDING:
            # Fractions with denominators up to d lie 1 / d² apart, which is then four times the rounding.
            multiples, is_off = multiples_of(terms[member], input_rounding, round(input_rounding**-0.5 / 2))
        if is_off.any():
            raise ValueError(_no_unit(model, member, int(is_off.argmax()), float(np.abs(terms[member]).max())))
        # A flip changes the energy by twice a signed sum of the multiples at its vertex, whose parity is fixed.
        at_vertices = np.bincount(ends.ravel(), np.abs(multiples).repeat(2), graph.n + 1)
        spacing = 2 if (at_vertices[is_free] % 2).any() else 4
        terms[member] = multiples / spacing

    new_fields = None
    if len(model.fielded):
        new_fields = np.zeros((*model.shape, graph.n))
        new_fields[..., model.fielded] = terms[..., len(graph.edges) :]
    return Coefficients(graph, terms[..., : len(graph.edges)], new_fields, 0.0, model.index)


def multiples_of(terms: Array, rounding: float = _ROUNDING, most_units: int = MOST_UNITS) -> tuple[Array, Array]:
    """The terms in their largest common unit, and the mask of those that are off it if there is none."""
    largest = np.abs(terms).max(initial=0)
    if largest == 0:
        return terms, np.zeros(len(terms), bool)
    ratios = terms / largest
    units = 1  # in the largest term
    while True:
        multiples = np.rint(ratios * units)
        is_off = np.abs(ratios * units - multiples) > rounding * np.abs(multiples)
        is_off |= (multiples == 0) & (terms != 0)  # the ratio may have underflowed
        if not is_off.any():
            return multiples, is_off
        fraction = Fraction(ratios[is_off.argmax()]).limit_denominator(most_units)
        finer = math.lcm(units, fraction.denominator)
        if finer == units or finer > most_units:
            return multiples, is_off
        units = finer


def _no_unit(model: Coefficients, member: tuple[int, ...], term: int, largest: float) -> str:
    edge_count = len(model.graph.edges)
    if term < edge_count:
        name = "couplings"
        values = model.couplings
        column = term
    else:
        name = "fields"
        values = model.fields
        column = model.fielded[term - edge_count]
    values = np.broadcast_to(values, (*model.shape, values.shape[-1]))
    is_bad = np.zeros(values.shape, bool)
    is_bad[(*member, column)] = True
    return (
        "log_degeneracy needs couplings and fields that are whole multiples of one unit, such as 1, 0.5 or 0.1, up to "
        f"{MOST_UNITS:,} of it, but {entry(name, values, is_bad)} and the largest has size {largest}; round them, or "
        "take the entropy from thermodynamics() at a large beta"
    )
