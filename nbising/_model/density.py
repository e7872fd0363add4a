"""`Model.density_of_states`: each member's polynomial, its points shared out, and the levels of the batch."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._counting.polynomial import Polynomial
from .._counting.tree import Counter
from .._errors import IntractableError
from .._jit import Array
from .._numerics.lanes import WIDTH
from .._threads.executors import send_away
from .._threads.workers import Workers, abandonable, progress_bar
from .._tree.rooting import NO_APEX
from .calls import Call, check_size, finite
from .graphs import KNOWN, Advice, ModelGraph, Pattern, Reduction
from .jobs import at_worker
from .results import DensityOfStates
from .units import MOST_UNITS, Multiples, all_terms, whole_multiples

MOST_TERMS = 2**18  # of a polynomial; interpolating so many takes a minute for each prime
LONGEST = 24 * 3600e9  # nanoseconds for each thread; an executor counts as EXECUTOR_THREADS
EXECUTOR_THREADS = 32
MOST_BYTES = 2**33  # of one thread's tables, or of all the values that are kept
_SHARE_COST = 1e8  # nanoseconds of work that are handed out at once
_SHARE_RESIDUES = 2**23  # and no more points than this over the pieces and edges that may hold a value for each
_ANALYSIS_COST = 3e4  # nanoseconds for each spin
_INTEGER_BYTES = 48  # of one of Python's, besides its digits

_NO_SUBSTITUTE = "nbising has no approximate method for a density of states"
_ADVICE = Advice(_NO_SUBSTITUTE, _NO_SUBSTITUTE)
_INSTEAD = "log_degeneracy() counts the lowest level alone, and thermodynamics() gives the entropy at any beta"


class _Evaluation(NamedTuple):
    """Some blocks of one member's points. Like an `_Interpolation`, it can be carried out anywhere."""

    graph: ModelGraph
    pattern: Pattern
    polynomial: Polynomial
    first: int
    end: int
    cost: float


class _Interpolation(NamedTuple):
    polynomial: Polynomial
    prime_number: int
    values: Array
    cost: float


def density_of_states(call: Call) -> DensityOfStates:
    """See `Model.density_of_states`."""
    model = call.model
    graph = model.graph
    multiples = whole_multiples(call, "density_of_states")
    pattern = model.pattern(call.conditions.vertices)
    reduction = graph.reduction(pattern, _ADVICE)
    counter = _counter(reduction)
    signs = np.ones(graph.n + 1, np.int64)
    signs[call.conditions.vertices] = call.conditions.spins
    signs = signs[graph.term_ends(model.fielded)].prod(1)

    polynomials = [_polynomial(reduction, counter, signs * row.astype(np.int64)) for row in multiples.terms]
    _check_limits(polynomials, counter, call)
    counts = _counts(call, pattern, counter, polynomials)

    is_constant = reduction.slots == KNOWN
    constants = [math.fsum(row) for row in (signs * all_terms(model))[:, is_constant].tolist()]
    return _levels(call, multiples, polynomials, counts, constants)


def _counter(reduction: Reduction) -> Counter:
    plan = reduction.plan
    return abandonable(lambda: plan.keep("counter", lambda: Counter(plan)), _ANALYSIS_COST * plan.n)


def _polynomial(reduction: Reduction, counter: Counter, terms: Array) -> Polynomial:
    plan = reduction.plan
    couplings = np.zeros(len(plan.slot_ends), np.int64)
    has_slot = reduction.slots >= 0
    np.add.at(couplings, reduction.slots[has_slot], terms[has_slot])
    return Polynomial(plan.n, plan.slot_ends, couplings, plan.apex != NO_APEX, counter.divisions)


def _check_limits(polynomials: list[Polynomial], counter: Counter, call: Call) -> None:
    terms = max((each.terms for each in polynomials), default=0)
    if terms > MOST_TERMS:
        raise IntractableError(
            f"the energy may take {terms:,} values, but the limit is {MOST_TERMS:,}; round the couplings and fields to "
            f"a coarser unit, or use a smaller model; {_INSTEAD}"
        )
    threads = EXECUTOR_THREADS if isinstance(call.workers, Executor) else call.workers
    cost = sum(each.prime_count * (each.blocks * counter.cost + each.interpolation_cost) for each in polynomials)
    if cost > threads * LONGEST:
        raise IntractableError(
            f"counting up to {terms:,} levels would take about {cost / LONGEST:,.0f} days of processor time, but the "
            f"limit is a day for each of {threads} workers; use more workers, a coarser unit, a smaller model or a "
            f"smaller batch; {_INSTEAD}"
        )
    kept = sum(each.terms * (_INTEGER_BYTES + 20 * each.prime_count) for each in polynomials)
    if max(kept, counter.bytes) > MOST_BYTES:
        raise IntractableError(
            f"counting would take about {max(kept, counter.bytes) / 2**30:,.0f} GiB, but the limit is "
            f"{MOST_BYTES >> 30} GiB; use a smaller or narrower model, or split the batch; {_INSTEAD}"
        )


def _counts(call: Call, pattern: Pattern, counter: Counter, polynomials: list[Polynomial]) -> list[Array]:
    graph = call.model.graph
    most_blocks = min(_SHARE_COST / (counter.cost + 1), _SHARE_RESIDUES / (WIDTH * counter.arrays))
    step = max(1, int(most_blocks))
    evaluations = []
    for polynomial in polynomials:
        total = polynomial.prime_count * polynomial.blocks
        for first in range(0, total, step):
            end = min(first + step, total)
            evaluations.append(_Evaluation(graph, pattern, polynomial, first, end, counter.cost * (end - first)))
    interpolation_cost = sum(each.prime_count * each.interpolation_cost for each in polynomials)
    steps = int(sum(each.cost for each in evaluations) + interpolation_cost)

    with progress_bar(call.progress, steps, "density_of_states") as bar:
        workers = Workers(1, bar)
        if not isinstance(call.workers, Executor):
            workers = Workers(max(1, min(call.workers, MOST_BYTES // (counter.bytes + 1))), bar)
        values = np.concatenate([np.empty(0, np.int32), *_run(_evaluate, evaluations, call, workers)])
        interpolations = []
        for polynomial in polynomials:
            own, values = np.split(values, [polynomial.prime_count * polynomial.blocks * WIDTH])
            for number, row in enumerate(own.reshape(polynomial.prime_count, -1)):
                interpolations.append(_Interpolation(polynomial, number, row, polynomial.interpolation_cost))
        residues = iter(_run(_interpolate, interpolations, call, workers))
        return [each.counts([next(residues) for _ in range(each.prime_count)]) for each in polynomials]


def _run(
    task: Callable[[Any, Workers, bool], Array], shares: Sequence[Any], call: Call, workers: Workers
) -> list[Array]:
    def run_here(worker: Workers, share: Any) -> Array:
        result = task(share, worker, True)
        worker.advance(int(share.cost))
        return result

    if not isinstance(call.workers, Executor):
        return workers.map(run_here, shares, sum(share.cost for share in shares))
    results = {}
    with contextlib.closing(send_away(call.workers, task, shares)) as arrivals:
        for number, result in arrivals:
            results[number] = result
            workers.advance(int(shares[number].cost))
    return [results[number] for number in range(len(shares))]


def _evaluate(share: _Evaluation, workers: Workers, at_home: bool) -> Array:
    graph = share.graph if at_home else at_worker(share.graph)
    points = share.polynomial.points(share.first, share.end)
    values = _counter(graph.reduction(share.pattern)).values(points, share.polynomial.couplings, workers)
    return np.where(points.is_lost, -1, values).astype(np.int32)


def _interpolate(share: _Interpolation, workers: Workers, at_home: bool) -> Array:
    return share.polynomial.residues(share.prime_number, share.values.astype(np.int64), workers)


def _levels(
    call: Call, multiples: Multiples, polynomials: list[Polynomial], counts: list[Array], constants: list[float]
) -> DensityOfStates:
    """The union of the members' occupied levels. Two that differ by mere rounding are one."""
    energies = [np.empty(0)]
    blurs = [np.empty(0)]
    with np.errstate(over="ignore", invalid="ignore"):
        for polynomial, own, unit, constant in zip(polynomials, counts, multiples.units, constants):
            depths = _times_unit(polynomial.divisor * polynomial.depths()[own > 0], unit)
            energies.append(0.0 - (depths + constant))
            blurs.append(np.minimum(multiples.rounding * (abs(depths) + abs(constant)), unit / 2))
        listed = finite(np.concatenate(energies), "an energy")
        order = np.argsort(listed, kind="stable")
        is_new = np.diff(listed[order], prepend=-np.inf) > np.concatenate(blurs)[order]
        levels = finite(listed[order][is_new] + call.model.offset, "an energy")
    level_of = np.empty(len(order), np.int64)
    level_of[order] = is_new.cumsum() - 1

    check_size(16 * len(counts) * len(levels), call.shape)
    table = np.zeros((len(counts), len(levels)), object)
    log_table = np.full(table.shape, -np.inf)
    for member, own in enumerate(counts):
        places, level_of = np.split(level_of, [np.count_nonzero(own)])
        np.add.at(table[member], places, own[own > 0])
        log_table[member, places] = [math.log(count) for count in table[member, places]]
    shape = (*call.shape, len(levels))
    return DensityOfStates(levels, table.reshape(shape), log_table.reshape(shape))


def _times_unit(multiples: Array, unit: float) -> Array:
    """A unit of 0.1 is taken as 1 / 10, so that its multiples are the floats that their decimals would be."""
    fraction = Fraction(unit).limit_denominator(MOST_UNITS)
    if abs(fraction - unit) > 2 * math.ulp(unit):
        return multiples * unit
    return multiples * float(fraction.numerator) / fraction.denominator
