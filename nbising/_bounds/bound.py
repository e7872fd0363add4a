"""`upper_bound`: the choice of spanning graphs, and batches."""

from __future__ import annotations

import concurrent.futures as futures
import functools
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._elimination.buckets import WIDEST
from .._errors import IntractableError
from .._graph.checks import real_numbers, whole_number
from .._jit import Array
from .._model.arguments import batch_shape, one_number
from .._model.batches import checked_workers, rows_of
from .._model.jobs import check_range
from .._model.model import Model, Numbers, finite, with_max_width
from .._threads.workers import progress_bar
from . import mixture, trw
from .clusters import auto_family
from .families import grid_family, own_family
from .problem import Effort, Estimate, Layout, Spanning

FAMILIES = ("auto", "psg", "dsg", "trw")
BOUND_WIDTH = 12


class Bound(NamedTuple):
    """An upper bound on log Z, the approximate marginals that come with it, and whether it stopped improving."""

    log_partition: Numbers
    correlations: Array
    magnetizations: Array
    converged: Any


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
    """A true upper bound on log Z of any model, from a convex combination of tractable spanning graphs.

    `family` is "auto" (any graph; exact if the model is within `max_width`), "psg" or "dsg" (the paper's
    graphs for an open grid), "trw" (all spanning trees), or a list of subsets of the edges. The result is a
    bound after any number of iterations; `max_iterations=0` gives the optimiser's starting point.
    It stops sooner once the gain per spin falls below `tolerance`.
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a nbising.Model, not {type(model).__name__}")
    if not isinstance(family, Iterable) or (isinstance(family, str) and family not in FAMILIES):
        raise ValueError(f"family is {family!r}, but must be one of {', '.join(FAMILIES)}, or a list of edge subsets")
    betas, workers = real_numbers(beta, "beta"), checked_workers(workers)
    width, name = (whole_number(max_width, "max_width", 0, WIDEST), family if isinstance(family, str) else "own")
    effort = _effort(trw.EFFORT if name == "trw" else mixture.EFFORT, max_iterations, tolerance)
    shape = batch_shape(beta=betas.shape, couplings=model.couplings.shape[:-1], fields=model.fields.shape[:-1])
    if name == "auto" and (exact := _exact(model, width)):
        found = exact.marginals(beta=betas, workers=workers, progress=progress)
        return Bound(*found, np.ones(shape, bool) if shape else True)

    layout = Layout(model.n, model.edges, bool(model.fields.any()))
    bounder = _Bounder(layout, name, family, width, effort, workers)
    (couplings, j_rows), (fields, h_rows) = rows_of(model.couplings, shape), rows_of(model.fields, shape)
    values, converged = np.empty(len(j_rows)), np.empty(len(j_rows), bool)
    correlations, magnetizations = np.empty((len(values), len(model.edges))), np.zeros((len(values), model.n))
    with progress_bar(progress, len(values) * effort.iterations, "upper_bound") as bar:
        for k, scale in enumerate(np.broadcast_to(betas, shape).ravel().tolist()):
            with np.errstate(over="ignore", invalid="ignore"):
                weights, loops = layout.weights(scale * couplings[j_rows[k]], scale * fields[h_rows[k]])
                check_range(abs(weights)[None])
            value, pairs, converged[k] = bounder.bound(weights, bar)
            on_edges, magnetizations[k, : layout.fields] = layout.split(pairs)
            values[k], correlations[k] = (value + loops - scale * model.offset, np.append(on_edges, 1)[layout.edge_map])
    marginals = correlations.reshape(*shape, len(model.edges)), magnetizations.reshape(*shape, model.n)
    return Bound(
        finite(values.reshape(shape), "the bound"),
        *marginals,
        converged.reshape(shape) if shape else bool(converged[0]),
    )


def _effort(usual: Effort, iterations: int | None, tolerance: float | None) -> Effort:
    if tolerance is not None and one_number(tolerance, "tolerance") < 0:
        raise ValueError(f"tolerance is {tolerance}, but must not be negative")
    return Effort(
        usual.iterations if iterations is None else whole_number(iterations, "max_iterations", 0, 10**9),
        usual.tolerance if tolerance is None else float(tolerance),
    )


def _exact(model: Model, width: int) -> Model | None:
    narrowed = with_max_width(model, width)
    try:
        return narrowed if narrowed.decomposition else None
    except IntractableError:
        return None


class _Bounder:
    """Bounds one set of couplings after another. A family that ignores the couplings is analysed once."""

    def __init__(
        self, layout: Layout, name: str, family: Any, width: int, effort: Effort, workers: int | futures.Executor
    ) -> None:
        self._layout, self._width, self._effort, self._workers = layout, width, effort, workers
        self._name, self._masks = name, []
        if name == "own":
            self._masks = own_family(layout, family)
        elif name in ("psg", "dsg"):
            self._masks, self._width = grid_family(layout, name), BOUND_WIDTH

    @functools.cached_property
    def _fixed(self) -> list[Spanning]:
        graphs = []
        for r, mask in enumerate(self._masks):
            try:
                graphs.append(Spanning(self._layout, mask, self._width))
            except IntractableError:
                raise IntractableError(
                    f"family[{r}] has a piece that is neither planar nor within max_width="
                    f"{self._width}; give it fewer edges or fields, or raise max_width"
                ) from None
        return graphs

    def bound(self, weights: Array, bar: Any) -> Estimate:
        if self._name == "trw":
            return trw.tree_reweighted(self._layout, weights, self._effort, bar)
        graphs = auto_family(self._layout, weights, self._width) if self._name == "auto" else self._fixed
        return mixture.minimise(mixture.Mixture(graphs, weights, self._workers), self._layout.n, self._effort, bar)
