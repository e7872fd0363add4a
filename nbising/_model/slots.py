"""A job's couplings on the slots of its plan, and the checks that float64 can carry them."""

from __future__ import annotations

import math

import numpy as np

from .._errors import PrecisionError
from .._jit import Array, inlined, lean_kernel
from .._numerics.instructions import get, put
from .._numerics.scalars import Sum, Sums, exact_product, plus_sum
from .._tree.tasks import Members
from .graphs import KNOWN, Reduction
from .jobs import Job

LARGEST_SUM = 1e300  # of |beta J| and |beta h|
STRONGEST = 1e12  # the largest of them for which marginals and samples are given
_STRONG = 1e5  # from here, it is worth asking whether a term merely pins something
_RIGID = 25.0  # a term with this much to spare is broken with a probability below exp(-50)
_PAIR_ROUNDING = 2.0**-104  # of one addition of high + low pairs

# The promise is 1e-8 + 1e-13 Σ|beta J| for log Z, and 1e-8 for marginals. Each source of error gets a tenth.
_ERROR = 1e-9
_RELATIVE_ERROR = 1e-14

# The sizes of one member's terms, times beta.
_SIZES = np.dtype([("total", np.float64), ("strongest", np.float64), ("left_out", np.float64)])


def given_signs(job: Job) -> Array:
    """The given spins, with +1 on every other vertex and on the apex."""
    signs = np.ones(job.graph.n + 1, np.int8)
    signs[job.pattern.given] = job.spins
    return signs


def term_signs(job: Job) -> Array:
    """The factor that the given spins put on each term."""
    if not len(job.spins):
        return np.ones(len(job.graph.edges) + len(job.pattern.fielded), np.int8)
    signs = given_signs(job)
    edges = job.graph.edges
    return np.concatenate([signs[edges[:, 0]] * signs[edges[:, 1]], signs[job.pattern.fielded]])


def check_range(total: float) -> None:
    """`total` is the largest sum of |beta J| and |beta h| in a batch."""
    if not total <= LARGEST_SUM:
        raise PrecisionError("beta times the couplings and fields is beyond the range of float64; rescale them")


def terms_of(job: Job) -> Array:
    """(members, terms) the couplings, and then the fields."""
    return np.concatenate([job.couplings, job.fields], axis=1)


def fill_slots(
    job: Job, reduction: Reduction, *, for_marginals: bool, is_exact: bool = True, is_absolute: bool = False
) -> Members:
    """Marginals feel the absolute error of a log weight, however large it is. A ground state need not be `is_exact`.

    With `is_absolute`, log Z is held to an absolute error too, and no term is softened.
    """
    count = len(job.beta)
    plan = reduction.plan
    terms = terms_of(job)
    shape = (count, len(plan.pieces.even_terms))
    slots = Sums(np.empty(shape), np.empty(shape))
    totals = Sums(np.empty(count), np.empty(count))
    sizes = np.empty(count, _SIZES)
    signs = term_signs(job)
    check_range(_contract(reduction.slots, signs, terms, job.beta, slots, totals, sizes))

    if for_marginals:
        errors = np.full(count, _ERROR)
        if sizes["strongest"].max() > _STRONG:
            ends = _live_ends(job, reduction)
            terms, taken_off = _soften_rigid_terms(terms, job.beta, reduction.slots >= 0, ends, sizes["strongest"])
            _contract(reduction.slots, signs, terms, job.beta, slots, totals, sizes)
            totals.high[:] += taken_off
            _check_strongest(sizes["strongest"].max(), np.bincount(ends.ravel()).max())
    elif is_absolute:
        errors = np.full(count, _ERROR)
    else:
        errors = _ERROR + _RELATIVE_ERROR * sizes["total"]
    if reduction.leaves_out and is_exact and (sizes["left_out"] > errors).any():
        raise PrecisionError(
            "the model is tractable only without its couplings and fields that are mere rounding next to their "
            f"neighbours, but times beta those add up to {sizes['left_out'].max():.3g}; set them to zero, or lower beta"
        )
    is_ferromagnet = np.zeros(count, bool)
    if len(plan.stages) > 1:  # it only matters to pieces with a navel
        is_ferromagnet[:] = (slots.high >= 0).all(1)
    return Members(slots, totals, errors / plan.steps, is_ferromagnet)


@lean_kernel
def _contract(
    slot_of: Array, signs: Array, terms: Array, beta: Array, slots: Sums, totals: Sums, sizes: Array
) -> float:
    """Add each term, times its sign and beta, to its slot or to the constant. Returns the largest total size."""
    largest_total = 0.0
    width = slots.high.shape[1]
    for member in range(len(beta)):
        for at in range(member * width, (member + 1) * width):
            put(slots.high, at, 0.0)
            put(slots.low, at, 0.0)
        constant = Sum(0.0, 0.0)
        total = 0.0
        strongest = 0.0
        left_out = 0.0
        for k in range(len(slot_of)):
            term = exact_product(beta[member], get(signs, k) * get(terms, member * len(slot_of) + k))
            total += abs(term.high)
            slot = get(slot_of, k)
            if slot >= 0:
                _add_to_slot(slots, member * width + slot, term)
                strongest = max(strongest, abs(term.high))
            elif slot == KNOWN:
                constant = plus_sum(constant, term)
            else:
                left_out += abs(term.high)
        totals.high[member] = constant.high
        totals.low[member] = constant.low
        sizes[member].total = total
        sizes[member].strongest = strongest
        sizes[member].left_out = left_out
        largest_total = max(largest_total, total)
    return largest_total


@inlined
def _add_to_slot(slots: Sums, at: int, term: Sum) -> None:
    if get(slots.high, at):
        term = plus_sum(term, Sum(get(slots.high, at), get(slots.low, at)))
    put(slots.high, at, term.high)
    put(slots.low, at, term.low)


def softened(job: Job, reduction: Reduction) -> Job:
    """A job with the same distributions, but without constant terms, and with its rigid ones softened."""
    terms = terms_of(job)
    with np.errstate(over="ignore"):
        strengths = np.abs(job.beta[:, None] * terms)
        check_range(strengths.sum(1).max())
    is_live = reduction.slots >= 0
    strongest = strengths[:, is_live].max(1, initial=0)
    if strongest.max() > _STRONG:
        ends = _live_ends(job, reduction)
        terms, _ = _soften_rigid_terms(terms, job.beta, is_live, ends, strongest)
        _check_strongest(np.abs(job.beta[:, None] * terms[:, is_live]).max(), np.bincount(ends.ravel()).max())
    terms = np.where(reduction.slots == KNOWN, 0.0, terms)
    edge_count = len(job.graph.edges)
    return job._replace(couplings=terms[:, :edge_count].copy(), fields=terms[:, edge_count:].copy())


def _live_ends(job: Job, reduction: Reduction) -> Array:
    """The plan's two vertices of each term that has a slot."""
    ends = job.graph.term_ends(job.pattern.fielded)
    return np.append(reduction.renamed, reduction.plan.apex)[ends[reduction.slots >= 0]]


def _soften_rigid_terms(
    terms: Array, beta: Array, is_live: Array, ends: Array, strongest: Array
) -> tuple[Array, Array]:
    """Lower each term that outweighs all others at one of its ends, such as a field that pins a spin.

    It stays satisfied all but always, so the marginals do not move. Returns the new terms, and what log Z loses.
    """
    terms = terms.copy()
    taken_off = np.zeros(len(terms))
    vertices = ends.ravel()
    for member in np.flatnonzero(strongest > _STRONG):
        strengths = np.abs(terms[member, is_live])
        at_ends = strengths.repeat(2)
        by_vertex = np.lexsort((at_ends, vertices))
        is_top = np.zeros(len(vertices), bool)
        is_top[by_vertex[np.diff(vertices[by_vertex], append=-1) != 0]] = True
        others = np.bincount(vertices, np.where(is_top, 0.0, at_ends))[vertices]
        # Twice the others leaves room for the rounding of their sum.
        enough = np.where(is_top, 2 * others + _RIGID / abs(beta[member]), np.inf)
        softened = np.minimum(strengths, enough.reshape(-1, 2).min(1))
        terms[member, is_live] = np.copysign(softened, terms[member, is_live])
        taken_off[member] = abs(beta[member]) * math.fsum(strengths - softened)
    return terms, taken_off


def _check_strongest(strongest: float, most_terms: int) -> None:
    """At a vertex of k terms, k additions each round a sum of up to k of them."""
    if strongest > STRONGEST or float(most_terms) ** 2 * strongest * _PAIR_ROUNDING > _ERROR:
        raise PrecisionError(
            f"a coupling or field of |beta J| = {strongest:.3g} is too strong for marginals or samples within 1e-8; "
            "pin spins with given=, use ground_state(), or lower beta"
        )
