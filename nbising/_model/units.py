"""Couplings and fields as whole multiples of one unit."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._graph.checks import entry
from .._jit import Array
from .calls import Call
from .coefficients import Coefficients

MOST_UNITS = 10**6  # in the largest coupling or field
_ROUNDING = 2.0**-46  # of a multiple, as 0.1 + 0.2 is of 0.3; two fractions of `MOST_UNITS` differ by far more


class Multiples(NamedTuple):
    """Constants play no part in the order of configurations, so they count as 0 and need not be multiples."""

    terms: Array  # (members, terms)
    units: list[float]  # (members)
    rounding: float  # the share by which a term may be off its multiple


def all_terms(model: Coefficients) -> Array:
    """(members, terms) the couplings, and then the fields."""
    members = math.prod(model.shape)
    parts = (np.broadcast_to(part, (*model.shape, part.shape[-1])) for part in (model.couplings, model.nonzero_fields))
    return np.concatenate([part.reshape(members, part.shape[-1]) for part in parts], axis=1)


def _free_vertices(call: Call) -> Array:
    is_free = np.ones(call.model.graph.n + 1, bool)
    is_free[call.conditions.vertices] = False
    is_free[-1] = False  # the apex
    return is_free


def whole_multiples(call: Call, query: str) -> Multiples:
    """Raises a ValueError in the name of the query if a member has no unit."""
    model = call.model
    ends = model.graph.term_ends(model.fielded)
    is_live = _free_vertices(call)[ends].any(1) & (ends[:, 0] != ends[:, 1])
    terms = np.where(is_live, all_terms(model), 0.0)
    input_rounding = 2 * max(float(np.finfo(kind).eps) for kind in model.input_types.values())
    rounding = _ROUNDING
    units = []
    for member, index in enumerate(np.ndindex(model.shape)):
        largest = float(np.abs(terms[member]).max(initial=0))
        multiples, is_off = multiples_of(terms[member])
        if is_off.any() and input_rounding > _ROUNDING:
            # Fractions with denominators up to d lie 1 / d² apart, which is then four times the rounding.
            rounding = input_rounding
            multiples, is_off = multiples_of(terms[member], rounding, round(rounding**-0.5 / 2))
        if is_off.any():
            raise ValueError(_no_unit(query, model, index, int(is_off.argmax()), largest))
        terms[member] = multiples
        units.append(largest / np.abs(multiples).max() if largest else 1.0)
    return Multiples(terms, units, rounding)


def in_levels(call: Call) -> Coefficients:
    """A model with the same order of configurations, whose energies differ by whole numbers."""
    model = call.model
    graph = model.graph
    is_free = _free_vertices(call)
    vertices = graph.term_ends(model.fielded).ravel()
    terms = whole_multiples(call, "log_degeneracy").terms
    for row in terms:
        # A flip changes the energy by twice a signed sum of the multiples at its vertex, whose parity is fixed.
        at_vertices = np.bincount(vertices, np.abs(row).repeat(2), graph.n + 1)
        row /= 2 if (at_vertices[is_free] % 2).any() else 4

    terms = terms.reshape(*model.shape, terms.shape[1])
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


def _no_unit(query: str, model: Coefficients, member: tuple[int, ...], term: int, largest: float) -> str:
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
        f"{query} needs couplings and fields that are whole multiples of one unit, such as 1, 0.5 or 0.1, up to "
        f"{MOST_UNITS:,} of it, but {entry(name, values, is_bad)} and the largest has size {largest}; round them, or "
        "take the entropy from thermodynamics() at a large beta"
    )
