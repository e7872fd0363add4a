"""`Model.ground_state` and `Model.energy`, with the search for a tolerance to name if a proof is out of reach."""

from __future__ import annotations

import decimal
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _routes as routes
from .._cuts.flows import cut_spins
from .._cuts.gauges import component_sizes
from .._errors import PrecisionError
from .._graph.checks import frozen
from .._interface import Settings, Unproven
from .._jit import Array, lean_kernel
from .._numerics.scalars import Sum, plus
from .._threads.workers import Workers
from .._tree.inference import Inference, tolerance_shares
from . import arguments
from .arguments import Conditions, rows_of
from .calls import Call, check_size, finite, solve
from .coefficients import Coefficients
from .graphs import Advice, Pattern, Reduction
from .jobs import Job, Output, Query, Workload
from .queries import on_vertices, some_members
from .slots import check_range, fill_slots
from .units import multiples_of

_CUT_COST = 200.0  # nanoseconds for each spin and each edge
_ROUNDING = 2.0**-50  # of a tolerance, on its way into units
_ROUNDED_UP = decimal.Context(prec=2, rounding=decimal.ROUND_UP)


def ground_spins(call: Call, tolerance: float) -> Array:
    """Configurations that are proven to lie within `tolerance` of the least energy."""
    model = call.model
    n = model.graph.n
    if not routes.may_take_cut(len(model.graph.edges), model.graph.max_width):
        return _by_tree(call, tolerance)
    check_size(math.prod(call.shape) * n, call.shape)
    couplings, coupling_rows = rows_of(model.couplings, call.shape)
    wiring = model.graph.wiring(Pattern(model.fielded, call.conditions.vertices), call.conditions.spins)
    is_cut = routes.takes_cut(component_sizes(wiring, couplings))
    if not is_cut.any():
        return _by_tree(call, tolerance)
    if is_cut.all():
        return solve(call, _MINIMUM_CUT)[0]

    is_cut = is_cut[coupling_rows]
    spins = np.empty(is_cut.shape, np.int8)
    has_cut = np.asarray(is_cut.any(1))
    spins[has_cut] = solve(_of_members(call, has_cut), _MINIMUM_CUT)[0]
    if not has_cut.all():
        spins[~has_cut] = _by_tree(_of_members(call, ~has_cut), tolerance)
    for member in np.flatnonzero(has_cut & ~is_cut.all(1)):
        # What was cut shares no coupling with the rest, so giving its spins only takes it out of the tree.
        known = np.flatnonzero(is_cut[member] | (wiring.given != 0))
        own = _of_members(call, np.array([member]))._replace(conditions=Conditions(known, spins[member, known]))
        spins[member] = _by_tree(own, tolerance)[0]
    return spins.reshape(*call.shape, n)


def _of_members(call: Call, members: Array) -> Call:
    """Some members of the flattened batch."""
    model = call.model
    couplings, coupling_rows = rows_of(model.couplings, call.shape)
    fields, field_rows = rows_of(model.fields, call.shape)
    own = Coefficients(model.graph, couplings[coupling_rows[members]], fields[field_rows[members]], 0.0, model.index)
    return call._replace(model=own, shape=own.shape)


def _minimum_cuts(job: Job, workers: Workers) -> tuple[Array]:
    with np.errstate(over="ignore"):
        check_range((np.abs(job.couplings).sum(1) + np.abs(job.fields).sum(1)).max())
    couplings = frozen(job.couplings.view())
    fields = frozen(np.ascontiguousarray(job.fields).view())
    cost = len(job.beta) * _cut_workload(job).cost
    return (workers.run(lambda worker: cut_spins(job.wiring(), couplings, fields, worker), cost),)


def _cut_workload(job: Job) -> Workload:
    return Workload(_CUT_COST * (job.graph.n + len(job.graph.edges)), job.graph.n, False, 0)


def _by_tree(call: Call, tolerance: float) -> Array:
    try:
        (spins,) = solve(call, GROUND_STATE, settings=Settings(tolerance=tolerance))
    except Unproven as failure:
        raise PrecisionError(
            f"a proof of the ground state of {failure.piece} would pass a ceiling on bits, memory or width, or take "
            f"days; tolerance={_tolerance_in_reach(call, failure.gap):g} is within reach, and gives a state that is "
            "proven to lie no further than that above the least energy"
        ) from None
    return spins


def _tolerance_in_reach(call: Call, gap: float) -> float:
    """A tolerance with which matching alone has just solved the whole call, every piece of every member."""
    while True:
        # Each failure is by a gap above the tolerance, so this rises by a digit or more, up to the largest gap.
        tolerance = float(_ROUNDED_UP.create_decimal(f"{gap:.12g}"))
        try:
            solve(call, GROUND_STATE, settings=Settings(tolerance=tolerance, may_cool=False))
        except Unproven as failure:
            gap = max(failure.gap, float(_ROUNDED_UP.next_plus(decimal.Decimal(str(tolerance)))))
        else:
            return tolerance


def _ground_states(job: Job, workers: Workers) -> tuple[Array]:
    reduction = job.reduction()
    if not tolerance_shares(reduction.plan):
        return (_solve(job, reduction, workers),)
    members = np.arange(len(job.beta)).reshape(-1, 1)
    return (np.concatenate([_prove(some_members(job, member), reduction, workers) for member in members]),)


def _solve(job: Job, reduction: Reduction, workers: Workers) -> Array:
    members = fill_slots(job, reduction, for_marginals=False, is_exact=False)
    spins = Inference(reduction.plan, members, workers, job.settings).ground_states()
    return on_vertices(job, reduction, spins)


def _prove(job: Job, reduction: Reduction, workers: Workers) -> Array:
    """Solve one member in whole numbers if it has a unit. The messages between its pieces then keep that unit."""
    terms = np.concatenate([job.couplings, job.fields], axis=1)
    terms[:, reduction.slots < 0] = 0.0  # these do not bear on the spins
    multiples, is_off = multiples_of(terms[0])
    unit = 1.0
    if multiples.any() and not is_off.any():
        unit = float(abs(terms).max() / abs(multiples).max())
        couplings, fields = np.hsplit(multiples[None], [job.couplings.shape[1]])
        job = job._replace(couplings=couplings, fields=fields)
    # A tolerance of 0.3 must not fall short of three units of 0.1 by rounding.
    energy_per_share = unit * tolerance_shares(reduction.plan)
    settings = job.settings._replace(tolerance=job.settings.tolerance / energy_per_share * (1 + _ROUNDING))
    try:
        return _solve(job._replace(settings=settings), reduction, workers)
    except Unproven as failure:
        raise Unproven(failure.piece, failure.gap * energy_per_share) from None


_SPINS = Output(("vertices",), np.int8)
_FRUSTRATED = "its couplings are frustrated, so no minimum cut applies, and nbising has no approximate method for this"
GROUND_STATE = Query("ground_state", _ground_states, (_SPINS,), passes=2, advice=Advice(_FRUSTRATED, _FRUSTRATED))
_MINIMUM_CUT = Query("ground_state", _minimum_cuts, (_SPINS,), passes=1, workload=_cut_workload)


def energies(model: Coefficients, spins: ArrayLike) -> Any:
    """See `Model.energy`."""
    x = arguments.spin_array(spins, model.graph.n)
    couplings = model.couplings
    fields = model.fields
    model_shape = model.shape
    if x.ndim - 1 > len(model.shape):  # the spins' last leading axis counts samples
        couplings = couplings[..., None, :]
        fields = fields[..., None, :]
        model_shape = (*model.shape, 1)
    shape = arguments.batch_shape(spins=x.shape[:-1], model=model_shape)
    x, spin_rows = rows_of(x, shape)
    couplings, coupling_rows = rows_of(couplings, shape)
    fields, field_rows = rows_of(fields, shape)
    rows = np.column_stack([spin_rows, coupling_rows, field_rows])
    result = np.empty(len(rows))
    _add_up(frozen(model.graph.edges.view()), model.offset, x, frozen(couplings), frozen(fields), rows, result)
    return finite(result.reshape(shape), "the energy")


@lean_kernel
def _add_up(
    edges: Array, offset: float, spins: Array, couplings: Array, fields: Array, rows: Array, result: Array
) -> None:
    """Each sum carries its rounding errors along, so terms that cancel do so exactly."""
    for k in range(len(rows)):
        x = spins[rows[k, 0]]
        own_couplings = couplings[rows[k, 1]]
        own_fields = fields[rows[k, 2]]
        total = Sum(offset, 0.0)
        for e in range(len(edges)):
            total = plus(total, -own_couplings[e] * (x[edges[e, 0]] * x[edges[e, 1]]))
        for v in range(len(x)):
            total = plus(total, -own_fields[v] * x[v])
        result[k] = total.high + total.low
