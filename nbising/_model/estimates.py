"""`estimate` and `weighted_samples`: the two calls that sweep. No method of `Model` ever does."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._cuts.gauges import allocate_terms, gather_terms
from .._errors import IntractableError
from .._graph.checks import frozen, whole_number
from .._graph.csr import NONE
from .._jit import Array
from .._sweep import passes
from .._sweep.convergence import MOST_BYTES, log_z_and_means
from .._sweep.gates import Program
from .._sweep.planning import plan_sweeps
from .._sweep.states import Effort
from .._sweep.weights import Tilts, tilted
from .._threads.workers import Workers, abandonable
from . import arguments, queries
from .calls import MOST_RESULT_BYTES, checked_call, finite, solve
from .jobs import Job, Output, Query, Workload
from .model import Model
from .results import Estimate, WeightedSamples
from .slots import check_range, terms_of

MOST_BOND = 4096
_PLANNING_COST = 1e4  # nanoseconds for each edge
_SWEEPS = 9  # that a whole estimate costs, at its largest bond
_USUAL_BOND = 16  # for guessing whether threads are worth it

logger = logging.getLogger("nbising.estimate")


class _Aim(NamedTuple):
    bond: int  # the largest, for an estimate
    tolerance: float = 0.0


def estimate(
    model: Model,
    *,
    beta: ArrayLike = 1.0,
    tolerance: float = 1e-6,
    max_bond: int = 64,
    given: Mapping[Any, int] | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
) -> Estimate:
    """Estimate log Z and the marginals of a model that is flat but too wide to be exact, such as a grid with fields.

    It sweeps over the graph from four sides with a matrix product state, whose bond doubles until they agree. The
    error is itself an estimate, and no bound. If it stays above the tolerance, the logger `nbising.estimate` warns.

    Parameters
    ----------
    model : Model
    tolerance : float, default 1e-6
        The absolute error in log Z at which to stop.
    max_bond : int, default 64
        The largest bond. Time grows as its cube, and memory as its square.
    beta, given, workers, progress
        As for `Model.log_partition`.

    Returns
    -------
    Estimate

    Raises
    ------
    IntractableError
        If the graph is not flat: its edges cross too often, as in three dimensions.
    TypeError, ValueError
        On bad input.

    Examples
    --------
    >>> import nbising
    >>> found = nbising.estimate(nbising.Model(nbising.grid(30, 30), 0.3, 0.1))
    >>> round(found.log_partition, 4), found.converged
    (733.4718, True)
    """
    tolerance = arguments.one_number(tolerance, "tolerance")
    if tolerance < 0:
        raise ValueError(f"tolerance is {tolerance}, but must not be negative")
    aim = _Aim(whole_number(max_bond, "max_bond", 1, MOST_BOND), tolerance)
    call = checked_call(_checked_model(model)._coefficients, beta, given, workers, progress)
    log_z, correlations, magnetizations, errors, bonds = solve(call, _ESTIMATE, parameters=aim)
    with np.errstate(over="ignore"):
        log_z = log_z - finite(call.beta * model.offset, "log Z")
    converged = errors <= tolerance
    if not converged.all():
        _warn(errors, bonds, aim)
    if not call.shape:
        return Estimate(float(log_z), correlations, magnetizations, float(errors), bool(converged))
    return Estimate(log_z, correlations, magnetizations, errors, converged)


def weighted_samples(
    model: Model,
    count: int,
    *,
    beta: ArrayLike = 1.0,
    bond: int = 32,
    rng: ArrayLike | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None = None,
    given: Mapping[Any, int] | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
) -> WeightedSamples:
    """Independent samples of a sweep's approximation q to a wide model, with exact importance weights.

    A weight is exp(-beta E(x)) / q(x), so the mean weight is an unbiased estimate of Z at any bond. The better q is,
    the more nearly equal the weights are.

    Parameters
    ----------
    model : Model
    count : int
        Samples for each member of the batch.
    bond : int, default 32
        That of the one sweep.
    rng
        As for `Model.sample`.
    beta, given, workers, progress
        As for `Model.log_partition`.

    Returns
    -------
    WeightedSamples

    Raises
    ------
    IntractableError
        If the graph is not flat.
    TypeError, ValueError
        On bad input, or if the result would take more than 64 GiB.

    Examples
    --------
    >>> import nbising
    >>> spins, log_weights = nbising.weighted_samples(nbising.Model(nbising.grid(30, 30), 0.3, 0.1), 2, rng=0)
    >>> spins.shape, log_weights.round(4)
    ((2, 900), array([733.4718, 733.4718]))
    """
    count = whole_number(count, "count", 0, MOST_RESULT_BYTES)
    aim = _Aim(whole_number(bond, "bond", 1, MOST_BOND))
    generator = arguments.generator(rng)
    call = checked_call(_checked_model(model)._coefficients, beta, given, workers, progress)
    spins, log_chances = solve(call, _WEIGHTED_SAMPLES, samples=count, rng=generator, parameters=aim)
    with np.errstate(over="ignore"):
        log_weights: NDArray[np.float64] = -call.beta[..., None] * model.energy(spins) - log_chances
    return WeightedSamples(spins, finite(log_weights, "a log weight"))


def _checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a nbising.Model, not {type(model).__name__}")
    return model


def _warn(errors: Array, bonds: Array, aim: _Aim) -> None:
    failed = errors > aim.tolerance
    worst = np.unravel_index(errors.argmax(), errors.shape)
    subject = f"{failed.sum():,} of {errors.size:,} estimates" if errors.ndim else "the estimate"
    if bonds[worst] == aim.bond and errors[worst] < math.inf:
        remedy = f"try max_bond={2 * aim.bond}, or a larger tolerance"
    else:
        remedy = (
            "a larger bond was not helping or would not fit in memory, so try a larger tolerance or a smaller beta; "
            "cold frustrated models and graphs with many crossings are beyond this method"
        )
    logger.warning(
        "%s did not converge: log Z may be out by %.2g at bond %d, but the tolerance is %.2g; %s",
        subject,
        errors[worst],
        bonds[worst],
        aim.tolerance,
        remedy,
    )


def _programs(job: Job) -> list[Program]:
    """They hold every edge, whichever spins are given, so one plan serves all calls."""
    graph = job.graph

    def plan() -> list[Program]:
        return abandonable(lambda: plan_sweeps(graph.n, graph.simple.edges), _PLANNING_COST * len(graph.edges))

    try:
        return graph.keep("sweeps", plan)
    except IntractableError as error:
        raise IntractableError(f"{error}; {queries.BOUND_INSTEAD}") from None


def _members(job: Job, workers: Workers) -> Iterator[tuple[Tilts, float]]:
    """Each member's weights, in which a given spin is free and has no terms, and the constant that this leaves."""
    with np.errstate(over="ignore"):
        check_range(np.abs(job.beta[:, None] * terms_of(job)).sum(1).max())
    wiring = job.wiring()
    terms = allocate_terms(wiring)
    for couplings, fields, beta in zip(job.couplings, job.fields, job.beta):
        gather_terms(wiring, frozen(beta * couplings), frozen(beta * fields), terms)
        tilts = workers.run(
            lambda worker: tilted(wiring.simple, terms.couplings.high, terms.fields.high[:-1], worker.control),
            _PLANNING_COST * len(couplings),
        )
        yield tilts, float(terms.fields.high[-1])


def _estimate(job: Job, workers: Workers) -> tuple[Array, ...]:
    programs = _programs(job)
    aim: _Aim = job.parameters
    wiring = job.wiring()
    touches_given = wiring.given[wiring.edges].any(1) & (wiring.edge_map != NONE)
    rows = []
    for tilts, constant in _members(job, workers):
        outcome, (means, magnetizations, _) = log_z_and_means(programs, tilts, aim.tolerance, aim.bond, workers)
        magnetizations[job.pattern.given] = job.spins
        correlations = np.append(means, 1.0)[wiring.edge_map]  # a loop's NONE takes the last
        correlations[touches_given] = magnetizations[wiring.edges[touches_given]].prod(1)
        log_z = outcome.log_z + constant - len(job.spins) * math.log(2)
        rows.append((log_z, correlations, magnetizations, outcome.error, outcome.effort.bond))
    return tuple(map(np.array, zip(*rows)))


def _weighted_samples(job: Job, workers: Workers) -> tuple[Array, ...]:
    program = _programs(job)[0]
    bond = job.parameters.bond
    needed = passes.bytes_needed(program, Effort(bond))
    if needed > MOST_BYTES:
        raise ValueError(f"bond is {bond}, which would take {needed / 2**30:,.0f} GiB; the limit is {MOST_BYTES >> 30}")
    is_given = job.wiring().given != 0
    rows = []
    for (tilts, _), keys in zip(_members(job, workers), job.keys):
        spins, log_chances = passes.samples(program, tilts.usual, Effort(bond), keys, is_given, workers)
        spins[:, job.pattern.given] = job.spins
        rows.append((spins, log_chances))
    return tuple(map(np.array, zip(*rows)))


def _estimate_workload(job: Job) -> Workload:
    program = _programs(job)[0]
    bond = job.parameters.bond
    gates = len(program.gates)
    usual = min(bond, _USUAL_BOND)
    return Workload(
        gates * passes.gate_cost(Effort(usual)),
        gates * bond**2,
        True,
        passes.bytes_needed(program, Effort(min(bond, 64))),
    )


def _sample_workload(job: Job) -> Workload:
    """A sample costs about a sweep over the bond."""
    program = _programs(job)[0]
    bond = job.parameters.bond
    gates = len(program.gates)
    samples = job.keys.shape[1]
    sweeps_each = (2 + samples / bond) / (_WEIGHTED_SAMPLES.passes + samples)
    steps = math.ceil(sweeps_each * gates * bond**2)
    return Workload(
        sweeps_each * gates * passes.gate_cost(Effort(bond)), steps, False, passes.bytes_needed(program, Effort(bond))
    )


_NUMBER = Output((), np.float64)
_ESTIMATE = Query(
    "estimate",
    _estimate,
    (_NUMBER, Output(("edges",), np.float64), Output(("vertices",), np.float64), _NUMBER, Output((), np.int64)),
    passes=_SWEEPS,
    workload=_estimate_workload,
    spin_cost=passes.gate_cost(Effort(_USUAL_BOND)),
)
_WEIGHTED_SAMPLES = Query(
    "weighted_samples",
    _weighted_samples,
    (Output(("samples", "vertices"), np.int8), Output(("samples",), np.float64)),
    passes=2,
    workload=_sample_workload,
)
