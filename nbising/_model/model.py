"""The Ising model that users hold."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._elimination.buckets import WIDEST
from .._errors import PrecisionError
from .._graph.checks import checked_graph, frozen, real_numbers, whole_number
from .._jit import Array
from .._tree.decomposition import Decomposition, described, undivided
from . import arguments
from .batches import Batch, checked_workers, rows_of, run_batch
from .jobs import Job
from .reduction import Graph

Given = Mapping[Any, int] | None
Numbers = Any  # a float for one model, an array for a batch

DEFAULT_WIDTH = 25
MOST_RESULT_BYTES = 2**36
_ENERGY_BLOCK = 2**22  # products of spins held at one time
_PICKLE_VERSION = 1


class Marginals(NamedTuple):
    """log Z with its gradients: the mean of x_u x_v on each input edge, and of each spin."""

    log_partition: Numbers
    correlations: Array
    magnetizations: Array


class GroundState(NamedTuple):
    """The least energy, and one int8 configuration that has it."""

    energy: Numbers
    spins: Array


class Model:
    """Spins x = ±1 with energy E(x) = offset - Σ J x_u x_v - Σ h x_v, and P(x) ∝ exp(-beta E(x)).

    `edges` is (m, 2); repeated edges add and a loop is a constant. `couplings` is a scalar or (..., m),
    and `fields` a scalar or (..., n). Leading axes make a batch, which broadcasts with `beta`.
    `labels` name the vertices for `given`. A `decomposition` is checked and used; with fields, the apex
    is its vertex n. `max_width` bounds the elimination width of a piece that is neither planar nor tiny.

    A model never changes. Its graph is analysed on first use, which may raise `IntractableError`.

    >>> round(Model([(0, 1)], 1.0).log_partition(), 6)  # log(4 cosh 1)
    1.820075
    """

    def __init__(
        self,
        edges: ArrayLike,
        couplings: ArrayLike,
        fields: ArrayLike | None = None,
        *,
        n: int | None = None,
        offset: float = 0.0,
        labels: Iterable[Hashable] | None = None,
        decomposition: Decomposition | None = None,
        max_width: int = DEFAULT_WIDTH,
    ) -> None:
        self._labels = None if labels is None else arguments.label_tuple(labels)
        pairs, count = checked_graph(edges, len(self._labels) if n is None and self._labels else n)
        if not isinstance(decomposition, Decomposition | None):
            raise TypeError(f"decomposition must be a Decomposition, not {type(decomposition).__name__}")
        self._index = None if self._labels is None else arguments.label_index(self._labels, count)
        self._graph = Graph(count, frozen(pairs), whole_number(max_width, "max_width", 0, WIDEST), decomposition)
        self._offset = arguments.one_number(offset, "offset")
        self._set_couplings(couplings, fields)

    def _set_couplings(self, couplings: ArrayLike, fields: ArrayLike | None) -> None:
        self._couplings = arguments.per_item(couplings, "couplings", len(self.edges), "edge")
        self._fields = arguments.per_item(0.0 if fields is None else fields, "fields", self.n, "vertex")
        self._shape = arguments.batch_shape(couplings=self._couplings.shape[:-1], fields=self._fields.shape[:-1])
        self._fielded = np.flatnonzero(self._fields.any(tuple(range(self._fields.ndim - 1))))
        if self._graph.tree is not None:
            self._graph.reduction(self._fielded)  # so that a faulty decomposition is reported at once

    @property
    def n(self) -> int:
        return self._graph.n

    @property
    def edges(self) -> Array:
        return self._graph.edges

    @property
    def couplings(self) -> Array:
        return self._couplings

    @property
    def fields(self) -> Array:
        """(..., n), all zero if none were given."""
        return self._fields

    @property
    def offset(self) -> float:
        return self._offset

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        return self._labels

    @property
    def max_width(self) -> int:
        return self._graph.max_width

    @property
    def decomposition(self) -> Decomposition:
        """The tree on which the model is solved. With fields, the apex is vertex n."""
        if self.n == 0:
            return described(undivided(0), np.zeros(1, int), 0)
        return self._graph.reduction(self._fielded).plan.decomposition

    def with_couplings(self, couplings: ArrayLike, fields: ArrayLike | None = None) -> Model:
        """A model on the same graph that shares its analysis, labels and offset.

        As in the constructor, no `fields` means zero fields: pass `model.fields` to keep them.
        """
        model = copy.copy(self)
        model._set_couplings(couplings, fields)
        return model

    def log_partition(
        self,
        *,
        beta: ArrayLike = 1.0,
        given: Given = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> Numbers:
        """The natural logarithm of Σ exp(-beta E(x)), over the configurations that match `given`."""
        return self._solve("log_partition", [()], beta, given, workers, progress)[0]

    def marginals(
        self,
        *,
        beta: ArrayLike = 1.0,
        given: Given = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> Marginals:
        """log Z, every input edge's correlation and every spin's magnetization."""
        return Marginals(*self._solve("marginals", [(), (len(self.edges),), (self.n,)], beta, given, workers, progress))

    def sample(
        self,
        count: int,
        *,
        beta: ArrayLike = 1.0,
        given: Given = None,
        rng: Any = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> Array:
        """Independent exact samples, as int8 of shape (..., count, n). A seed gives the same for any `workers`."""
        shape = whole_number(count, "count", 0, MOST_RESULT_BYTES), self.n
        return self._solve("sample", [shape], beta, given, workers, progress, arguments.generator(rng))[0]

    def ground_state(self, *, given: Given = None) -> GroundState:
        """A configuration of least energy. Large planar pieces need PyMatching, which rounds their couplings."""
        spins = self._solve("ground_state", [(self.n,)], 1.0, given, None, False)[0]
        return GroundState(self.energy(spins), spins)

    def energy(self, spins: ArrayLike) -> Numbers:
        """E(x) for spins of shape (..., n), whose leading axes broadcast with the batch.

        If they have more of those than the batch, the last counts samples, as in the result of `sample`.
        """
        x = arguments.spin_array(spins, self.n)
        counted = x.ndim - 1 > len(self._shape)
        shape = arguments.batch_shape(spins=x.shape[:-1], model=self._shape + (1,) * counted)
        x, x_rows = rows_of(x, shape)
        couplings, j_rows = rows_of(self._couplings[..., None, :] if counted else self._couplings, shape)
        fields, h_rows = rows_of(self._fields[..., None, :] if counted else self._fields, shape)
        energies, (u, v) = np.empty(len(x_rows)), self.edges.T
        rows = _ENERGY_BLOCK // (len(u) + self.n + 1) + 1
        with np.errstate(over="ignore", invalid="ignore"):
            for block in (slice(k, k + rows) for k in range(0, len(energies), rows)):
                some = x[x_rows[block]]
                bonds = (couplings[j_rows[block]] * (some[:, u] * some[:, v])).sum(1)
                energies[block] = self._offset - bonds - (fields[h_rows[block]] * some).sum(1)
        return finite(energies.reshape(shape), "the energy")

    def _solve(
        self,
        task: str,
        shapes: list[tuple[int, ...]],
        beta: ArrayLike,
        given: Given,
        workers: int | Executor | None,
        progress: bool,
        rng: np.random.Generator | None = None,
    ) -> list[Any]:
        betas, workers = real_numbers(beta, "beta"), checked_workers(workers)
        shape = arguments.batch_shape(beta=betas.shape, model=self._shape)
        members, samples = math.prod(shape), shapes[0][0] if rng else 0
        kind = np.dtype(float if shapes[0] == () else np.int8)
        if (size := members * (kind.itemsize * sum(map(math.prod, shapes)) + 8 * samples + 24)) > MOST_RESULT_BYTES:
            raise ValueError(
                f"the result for a batch of shape {shape} would take {size / 2**30:,.0f} GiB, but the "
                f"limit is {MOST_RESULT_BYTES // 2**30} GiB; split the batch or lower count"
            )
        conditions = arguments.conditions(given, self.n, self._index)
        results = tuple(np.empty((members, *tail), kind) for tail in shapes)
        betas = np.broadcast_to(betas, shape).ravel()
        if members and (samples or not rng):
            keys = rng.integers(2**63, size=(members, samples)) if rng else np.empty((members, 0), np.int64)
            couplings, coupling_rows = rows_of(self._couplings, shape)
            fields, field_rows = rows_of(self._fields[..., self._fielded], shape)
            job = Job(task, self._graph, self._fielded, *conditions, couplings, fields, betas, keys)
            run_batch(Batch(job, coupling_rows, field_rows), results, workers, progress)
        shaped = [result.reshape(shape + tail) for result, tail in zip(results, shapes)]
        if shapes[0] == ():
            with np.errstate(over="ignore"):
                shaped[0] = finite(shaped[0] - betas.reshape(shape) * self._offset, "log Z")
        return shaped

    def __copy__(self) -> Model:
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__)
        return model

    def __getstate__(self) -> dict[str, Any]:
        """The constructor's arguments alone, so that a pickle outlives any change of the internals."""
        names = ("edges", "couplings", "fields", "n", "offset", "labels", "max_width")
        return {"version": _PICKLE_VERSION, "decomposition": self._graph.tree} | {
            name: getattr(self, name) for name in names
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this model was pickled by a newer nbising; upgrade to load it")
        Model.__init__(self, **{name: value for name, value in state.items() if name != "version"})

    def __repr__(self) -> str:
        extras = f", {len(self._fielded):,} fields" * bool(len(self._fielded)) + f", batch {self._shape}" * bool(
            self._shape
        )
        return f"<nbising.Model: {self.n:,} spins, {len(self.edges):,} edges{extras}>"


def finite(values: Array, name: str) -> Numbers:
    if not np.isfinite(values).all():
        raise PrecisionError(f"{name} is beyond the range of float64; rescale the couplings, the offset or beta")
    return values if values.ndim else float(values)


def with_max_width(model: Model, max_width: int) -> Model:
    """The same model under another limit, and without a decomposition of the user's."""
    options: dict[str, Any] = {"n": model.n, "offset": model.offset, "labels": model.labels, "max_width": max_width}
    return model if max_width == model.max_width else Model(model.edges, model.couplings, model.fields, **options)


def decompose(edges: ArrayLike, *, n: int | None = None, max_width: int = DEFAULT_WIDTH) -> Decomposition:
    """A decomposition into planar, small and narrow pieces; 8-nice if the graph has no K5 minor.

    Raises `IntractableError` if a piece is none of these.
    """
    return Model(edges, 0.0, n=n, max_width=max_width).decomposition
