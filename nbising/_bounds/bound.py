"""`upper_bound`: its arguments, batches, and the choice of method."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._elimination.buckets import WIDEST
from .._errors import IntractableError
from .._graph.checks import real_numbers, whole_number
from .._jit import Array
from .._model.arguments import batch_shape, checked_workers, one_number
from .._model.calls import finite
from .._model.model import Model
from .._threads.workers import progress_bar
from . import mixture, trw
from .clusters import auto_family
from .grid_families import grid_family
from .layout import ApexGraph
from .own_family import own_family
from .records import Bound, Limits, Optimum
from .spanning import Spanning, tractable_copy

FAMILIES = ("auto", "psg", "dsg", "trw")
BOUND_WIDTH = 12
_MOST_ITERATIONS = 10**9

Method = Callable[[Array, Any], Optimum]  # from the couplings on a layout's edges, and a progress bar or None


def upper_bound(
    model: Model,
    *,
    beta: ArrayLike = 1.0,
    family: str | Iterable[ArrayLike] = "auto",
    max_width: int = BOUND_WIDTH,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
) -> Bound:
    """An upper bound on log Z of any model, from a convex combination of tractable spanning graphs.

    The result is a bound after any number of iterations, to the accuracy of any log Z.

    Parameters
    ----------
    model : Model
        Any model, or a batch. It need not be tractable.
    beta : float or array_like, default 1.0
        The inverse temperature. An array broadcasts with the model's batch.
    family : {"auto", "psg", "dsg", "trw"} or iterable of array_like, default "auto"
        The spanning graphs.

        - "auto": planar and narrow subgraphs of any graph. A model that is tractable within `max_width`, on its
          own decomposition or on one that is found, is solved exactly.
        - "psg", "dsg": the paper's planar and 10-nice graphs, for an open rectangular grid.
        - "trw": all spanning trees.
        - Subsets that together cover the edges, each as edge numbers, pairs of vertices or a boolean mask. Each
          keeps all fields, unless some subset names one: the field on vertex v is number m + v.
    max_width : int, default 12
        The largest elimination width of a nonplanar piece, for "auto" and for subsets. Time grows as
        2**max_width. The model's own `max_width` plays no part.
    max_iterations : int, optional
        The most steps of the optimiser: by default 300, or 1,000 for "trw". 0 gives its starting point.
    tolerance : float, optional
        The gain per spin at which the optimiser stops: by default 1.5e-5, or 1e-3 for "trw".
    workers : int or concurrent.futures.Executor, optional
        The threads, by default one for each core, or an executor, among which the spanning graphs are shared.
        The result does not depend on it.
    progress : bool, default False
        Whether to show a progress bar on standard error.

    Returns
    -------
    Bound
        The bound on log Z, approximate correlations and magnetizations, and whether the optimiser converged.

    Raises
    ------
    TypeError
        If `model` is not a `Model`, or another argument has the wrong type.
    ValueError
        If an argument is out of range, the subsets leave out an edge, or "psg" or "dsg" meets no open grid.
    IntractableError
        If one of the given subsets is not tractable within `max_width`.
    PrecisionError
        If the bound is beyond the range of float64, or a spanning graph cannot be solved accurately.

    Examples
    --------
    >>> import nbising
    >>> model = nbising.Model(nbising.grid(6, 6), 0.4, fields=0.1)
    >>> tight = nbising.upper_bound(model, family="dsg")
    >>> loose = nbising.upper_bound(model, family="trw")
    >>> model.log_partition() < tight.log_partition < loose.log_partition
    True
    >>> nbising.upper_bound(model, beta=[0.5, 1.0], family="trw").magnetizations.shape
    (2, 36)
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a nbising.Model, not {type(model).__name__}")
    name = _family_name(family)
    betas = real_numbers(beta, "beta")
    workers = checked_workers(workers)
    max_width = whole_number(max_width, "max_width", 0, WIDEST)
    effort = _effort(name, max_iterations, tolerance)
    shape = batch_shape(beta=betas.shape, couplings=model.couplings.shape[:-1], fields=model.fields.shape[:-1])

    if name == "auto":
        tractable = tractable_copy(model, max_width)
        if tractable is not None:
            exact = tractable.marginals(beta=betas, workers=workers, progress=progress)
            return Bound(*exact, converged=_plain_if_single(np.ones(shape, bool)))

    layout = ApexGraph(model.n, model.edges, has_fields=bool(model.fields.any()))
    method = _method(layout, name, family, max_width, effort, workers)
    with progress_bar(progress, math.prod(shape) * effort.iterations, "upper_bound") as bar:
        return _bound_each(model, np.broadcast_to(betas, shape), layout, method, bar)


def _family_name(family: Any) -> str:
    """One of `FAMILIES`, or "own" for subsets of the edges."""
    if isinstance(family, str):
        if family in FAMILIES:
            return family
    elif isinstance(family, Iterable):
        return "own"
    raise ValueError(f"family is {family!r}, but must be one of {', '.join(FAMILIES)}, or a list of edge subsets")


def _effort(name: str, max_iterations: int | None, tolerance: float | None) -> Limits:
    effort = trw.EFFORT if name == "trw" else mixture.EFFORT
    if tolerance is not None:
        effort = effort._replace(tolerance=one_number(tolerance, "tolerance"))
        if effort.tolerance < 0:
            raise ValueError(f"tolerance is {tolerance}, but must not be negative")
    if max_iterations is not None:
        effort = effort._replace(iterations=whole_number(max_iterations, "max_iterations", 0, _MOST_ITERATIONS))
    return effort


def _method(
    layout: ApexGraph, name: str, family: Any, max_width: int, effort: Limits, workers: int | Executor
) -> Method:
    """How each member is bounded. Graphs that do not depend on the couplings are analysed here, once for all."""

    def minimise_over(graphs: list[Spanning], weights: Array, bar: Any) -> Optimum:
        return mixture.minimise(mixture.Mixture(graphs, weights, workers), layout.n, effort, bar)

    if name == "trw":
        return lambda weights, bar: trw.tree_reweighted(layout, weights, effort, bar)
    if name == "auto":
        return lambda weights, bar: minimise_over(auto_family(layout, weights, max_width), weights, bar)
    if name == "own":
        graphs = _analysed(layout, own_family(layout, family), max_width)
    else:
        graphs = _analysed(layout, grid_family(layout, name), BOUND_WIDTH)
    return lambda weights, bar: minimise_over(graphs, weights, bar)


def _analysed(layout: ApexGraph, masks: list[Array], max_width: int) -> list[Spanning]:
    graphs = []
    for r, mask in enumerate(masks):
        try:
            graphs.append(Spanning(layout, mask, max_width))
        except IntractableError:
            raise IntractableError(
                f"family[{r}] has a piece that is neither planar nor within max_width={max_width}; "
                "give it fewer edges or fields, or raise max_width"
            ) from None
    return graphs


def _bound_each(model: Model, betas: Array, layout: ApexGraph, method: Method, bar: Any) -> Bound:
    """Bound one member after another. `betas` has the shape of the whole batch."""
    shape = betas.shape
    couplings = np.broadcast_to(model.couplings, (*shape, len(model.edges)))
    fields = np.broadcast_to(model.fields, (*shape, model.n))
    values = np.empty(shape)
    correlations = np.empty(couplings.shape)
    magnetizations = np.empty(fields.shape)
    converged = np.empty(shape, bool)
    for member in np.ndindex(shape):
        beta = float(betas[member])
        with np.errstate(over="ignore", invalid="ignore"):
            weights, from_loops = layout.weights(beta * couplings[member], beta * fields[member])
            Spanning.check_range(weights)
        estimate = method(weights, bar)
        values[member] = estimate.log_partition + from_loops - beta * model.offset
        correlations[member], magnetizations[member] = layout.marginals(estimate.correlations)
        converged[member] = estimate.converged
    return Bound(finite(values, "the bound"), correlations, magnetizations, _plain_if_single(converged))


def _plain_if_single(flags: Array) -> bool | Array:
    if flags.ndim == 0:
        return bool(flags)
    return flags
