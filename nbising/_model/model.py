"""The Ising model that users hold. Its methods check their arguments, and leave the work to the other modules."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._elimination.buckets import WIDEST
from .._graph.checks import checked_graph, frozen, whole_number
from .._tree.decomposition import Decomposition, Summary, undivided, with_summary
from . import arguments, correlations, degeneracy, density, queries, thermodynamics
from .calls import MOST_RESULT_BYTES, checked_call, solve
from .coefficients import Coefficients
from .graphs import ModelGraph
from .ground_states import energies, ground_spins
from .results import DensityOfStates, GroundState, Marginals, Thermodynamics

DEFAULT_WIDTH = 25
_PICKLE_VERSION = 1


class Model:
    """Spins x = ±1 with the energy E(x) = offset - Σ J x_u x_v - Σ h x_v, and P(x) ∝ exp(-beta E(x)).

    A model never changes, and neither changes nor aliases its inputs. Its graph is analysed on first use. Leading
    axes of `couplings` and `fields` make a batch, which broadcasts with `beta` and leads every result.

    Parameters
    ----------
    edges : array_like of shape (m, 2)
        Pairs of vertices, numbered from 0. Repeated edges add, and a loop is a constant.
    couplings : float or array_like of shape (..., m)
        J on each edge. Positive ones are ferromagnetic.
    fields : float or array_like of shape (..., n), optional
        h on each vertex.
    n : int, optional
        The number of vertices. By default the number of labels, or else one more than the largest vertex in `edges`.
    offset : float, default 0
        A constant in the energy.
    labels : iterable of hashables, optional
        A distinct name for each vertex. `given` and `pairs` then take these; `edges` still holds numbers.
    decomposition : Decomposition, optional
        Checked at once, and used in calls without `given`. With fields, its vertex n is the apex.
    max_width : int, default 25
        The largest elimination width of a piece that lies on no surface of small genus, up to 30.

    Raises
    ------
    TypeError, ValueError
        On bad input. The message names the argument and its first bad entry.

    Examples
    --------
    >>> import nbising
    >>> model = nbising.Model([(0, 1)], 1.0)
    >>> round(model.log_partition(), 6)  # log(4 cosh 1)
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
        if n is None and self._labels:
            n = len(self._labels)
        pairs, count = checked_graph(edges, n)
        if not isinstance(decomposition, Decomposition | None):
            raise TypeError(f"decomposition must be a Decomposition, not {type(decomposition).__name__}")
        index = None if self._labels is None else arguments.label_index(self._labels, count)
        graph = ModelGraph(count, frozen(pairs), whole_number(max_width, "max_width", 0, WIDEST), decomposition)
        self._take(Coefficients(graph, couplings, fields, arguments.one_number(offset, "offset"), index))

    def _take(self, coefficients: Coefficients) -> None:
        self._coefficients = coefficients
        if coefficients.graph.tree is not None:
            _ = self.decomposition  # so that a faulty one is reported at once

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._coefficients.graph.n

    @property
    def edges(self) -> NDArray[np.int64]:
        """The (m, 2) edges, as given. Like the other arrays, it is read-only."""
        return self._coefficients.graph.edges

    @property
    def couplings(self) -> NDArray[np.float64]:
        """The (..., m) couplings."""
        return self._coefficients.couplings

    @property
    def fields(self) -> NDArray[np.float64]:
        """The (..., n) fields, all zero if none were given."""
        return self._coefficients.fields

    @property
    def offset(self) -> float:
        """The constant in the energy."""
        return self._coefficients.offset

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        """The vertices' names, or None if they go by their numbers."""
        return self._labels

    @property
    def max_width(self) -> int:
        """The largest elimination width that is allowed."""
        return self._coefficients.graph.max_width

    @property
    def decomposition(self) -> Decomposition:
        """The tree on which the model is solved. With fields, the apex is vertex n.

        Reading it analyses the graph, and so may raise `IntractableError`.
        """
        coefficients = self._coefficients
        if self.n == 0 and coefficients.graph.tree is None:
            return _EMPTY_TREE
        plan = coefficients.graph.reduction(coefficients.pattern(), queries.FOR_LOG_Z).plan
        return plan.decomposition if self.n else _EMPTY_TREE

    def with_couplings(self, couplings: ArrayLike, fields: ArrayLike | None = None) -> Model:
        """A model on the same graph that shares its analysis, labels and offset.

        Parameters
        ----------
        couplings : float or array_like of shape (..., m)
        fields : float or array_like of shape (..., n), optional
            As in the constructor, none means zero fields: pass `model.fields` to keep them.

        Returns
        -------
        Model

        Raises
        ------
        TypeError, ValueError
            On bad input.

        Examples
        --------
        >>> import nbising
        >>> model = nbising.Model(nbising.grid(2, 2), 1.0)
        >>> model.with_couplings([1, 1, 1, -1]).ground_state().energy
        -2.0
        """
        model = copy.copy(self)
        own = self._coefficients
        model._take(Coefficients(own.graph, couplings, fields, own.offset, own.index))
        return model

    def log_partition(
        self,
        *,
        beta: ArrayLike = 1.0,
        given: Mapping[Any, int] | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> float | NDArray[np.float64]:
        """The natural logarithm of Z = Σ exp(-beta E(x)), within 1e-8 + 1e-13 (Σ|beta J| + Σ|beta h|).

        Parameters
        ----------
        beta : float or array_like, default 1
            The inverse temperature: any finite number. An array broadcasts with the batch.
        given : mapping, optional
            From vertices, or labels if the model has them, to +1 or -1. Only the matching configurations count.
        workers : int or concurrent.futures.Executor, optional
            A number of threads, by default one for each usable core, or an executor to send the batch to.
        progress : bool, default False
            Whether to show a bar on standard error once the work has taken a moment.

        Returns
        -------
        float or ndarray
            A float for one model, and an array of the batch's shape otherwise.

        Raises
        ------
        IntractableError
            If a piece of the graph lies on no surface of small genus and is wider than `max_width`.
        PrecisionError
            If the accuracy is out of reach.

        Examples
        --------
        >>> import nbising
        >>> nbising.Model(nbising.grid(2, 2), 1.0).log_partition(beta=[0.0, 1.0]).round(4)
        array([2.7726, 4.7977])
        """
        (log_z,) = solve(checked_call(self._coefficients, beta, given, workers, progress), queries.LOG_PARTITION)
        return log_z

    def marginals(
        self,
        *,
        beta: ArrayLike = 1.0,
        given: Mapping[Any, int] | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> Marginals:
        """log Z, every input edge's correlation and every spin's magnetization, the last two within 1e-8.

        Parameters
        ----------
        beta, given, workers, progress
            As for `log_partition`.

        Returns
        -------
        Marginals

        Raises
        ------
        IntractableError, PrecisionError
            As for `log_partition`.

        Examples
        --------
        >>> import nbising
        >>> nbising.Model([(0, 1), (1, 2)], 1.0).marginals(given={0: -1}).magnetizations.round(4)
        array([-1.    , -0.7616, -0.58  ])
        """
        return Marginals(*correlations.marginals(checked_call(self._coefficients, beta, given, workers, progress)))

    def correlations(
        self,
        pairs: ArrayLike | Iterable[tuple[Hashable, Hashable]] | None = None,
        *,
        beta: ArrayLike = 1.0,
        given: Mapping[Any, int] | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> NDArray[np.float64]:
        """The mean of x_u x_v for any pairs of spins, within 1e-8. Nothing is subtracted from it.

        All pairs that share a vertex take one pass, and so do all pairs that are edges.

        Parameters
        ----------
        pairs : array_like of shape (k, 2), optional
            Vertices, or labels if the model has them. By default, all pairs.
        beta, given, workers, progress
            As for `log_partition`.

        Returns
        -------
        ndarray
            Of shape (..., k), or (..., n, n) for all pairs.

        Raises
        ------
        ValueError
            If a pair is not two vertices of the model, or the result would take more than 64 GiB.
        IntractableError, PrecisionError
            As for `log_partition`.

        Examples
        --------
        >>> import nbising
        >>> chain = nbising.Model([(0, 1), (1, 2), (2, 3)], 1.0)
        >>> chain.correlations([(0, 1), (0, 3)]).round(4)  # tanh(1) to the power of the distance
        array([0.7616, 0.4417])
        """
        call = checked_call(self._coefficients, beta, given, workers, progress)
        if pairs is None:
            return correlations.of_all_pairs(call)
        return correlations.of_pairs(call, correlations.checked_pairs(pairs, self._coefficients))

    def thermodynamics(
        self,
        *,
        beta: ArrayLike = 1.0,
        given: Mapping[Any, int] | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> Thermodynamics:
        """log Z, the mean energy, the entropy and the heat capacity, in the time of two to four `marginals`.

        The heat capacity C is within 1e-6 (n + C), the entropy within 1e-6 sqrt(n + C), and the energy within
        1e-8 (Σ|J| + Σ|h|).

        Parameters
        ----------
        beta, given, workers, progress
            As for `log_partition`.

        Returns
        -------
        Thermodynamics

        Raises
        ------
        IntractableError, PrecisionError
            As for `log_partition`.

        Examples
        --------
        >>> import nbising
        >>> torus = nbising.Model(nbising.grid(4, 4, periodic=True), 1.0)
        >>> torus.thermodynamics(beta=[0.2, 0.4, 0.8]).heat_capacity.round(2).tolist()
        [1.91, 13.0, 1.34]
        """
        return thermodynamics.thermodynamics(checked_call(self._coefficients, beta, given, workers, progress))

    def log_degeneracy(
        self, *, given: Mapping[Any, int] | None = None, workers: int | Executor | None = None, progress: bool = False
    ) -> float | NDArray[np.float64]:
        """The natural logarithm of the number of ground states, within 1e-8. Mirror images both count.

        The couplings and fields must be whole multiples of one unit, such as 1, 0.5 or 0.1, to 14 digits, and at most
        a million times it. In float32, six digits do for up to 1,024 units. PyMatching is not needed, but makes large
        and very degenerate models far quicker.

        Parameters
        ----------
        given, workers, progress
            As for `log_partition`.

        Returns
        -------
        float or ndarray
            A float for one model, and an array of the batch's shape otherwise.

        Raises
        ------
        ValueError
            If there is no such unit. The entropy from `thermodynamics` then serves instead.
        IntractableError, PrecisionError
            As for `log_partition`.

        Examples
        --------
        >>> import math, nbising
        >>> round(math.exp(nbising.Model([(0, 1), (1, 2), (2, 0)], -0.1).log_degeneracy()))
        6
        """
        return degeneracy.log_degeneracy(checked_call(self._coefficients, 1.0, given, workers, progress))

    def density_of_states(
        self, *, given: Mapping[Any, int] | None = None, workers: int | Executor | None = None, progress: bool = False
    ) -> DensityOfStates:
        """The exact number of configurations at each energy, in whole numbers.

        The couplings and fields must be whole multiples of one unit, as for `log_degeneracy`. The time grows as the
        number of levels, times that of spins, times the cost of one log Z: as the seventh power of a square's side.

        Parameters
        ----------
        given, workers, progress
            As for `log_partition`.

        Returns
        -------
        DensityOfStates

        Raises
        ------
        ValueError
            If there is no such unit.
        IntractableError
            As for `log_partition`, and before it starts if the work would take days or too much memory.
        PrecisionError
            If the counts fail their own check, which is never expected.

        Examples
        --------
        >>> import nbising
        >>> found = nbising.Model(nbising.grid(4, 4, periodic=True), 1.0).density_of_states()
        >>> found.energies[:3].tolist(), found.counts[:3].tolist()
        ([-32.0, -24.0, -20.0], [2, 32, 64])
        """
        return density.density_of_states(checked_call(self._coefficients, 1.0, given, workers, progress))

    def sample(
        self,
        count: int,
        *,
        beta: ArrayLike = 1.0,
        given: Mapping[Any, int] | None = None,
        rng: ArrayLike | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> NDArray[np.int8]:
        """Independent exact samples of the Boltzmann distribution.

        Parameters
        ----------
        count : int
            Samples for each member of the batch.
        rng : optional
            Whatever `numpy.random.default_rng` takes. A seed fixes the samples for any `workers`, and a smaller
            `count` of one model gives the first of them. Another release may draw others.
        beta, given, workers, progress
            As for `log_partition`.

        Returns
        -------
        ndarray of int8, shape (..., count, n)

        Raises
        ------
        ValueError
            If the result would take more than 64 GiB.
        IntractableError, PrecisionError
            As for `log_partition`.

        Examples
        --------
        >>> import nbising
        >>> nbising.Model([(0, 1), (1, 2)], -1.0).sample(2, beta=50, given={0: 1}, rng=0).tolist()
        [[1, -1, 1], [1, -1, 1]]
        """
        count = whole_number(count, "count", 0, MOST_RESULT_BYTES)
        generator = arguments.generator(rng)
        call = checked_call(self._coefficients, beta, given, workers, progress)
        (spins,) = solve(call, queries.SAMPLES, samples=count, rng=generator)
        return spins

    def ground_state(
        self,
        *,
        tolerance: float = 0.0,
        given: Mapping[Any, int] | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> GroundState:
        """A configuration of least energy.

        Where flipping some spins would make every coupling positive, it is a minimum cut, on any graph and under any
        fields. Other large pieces need PyMatching. On planar ones it rounds couplings that are not whole to 24 bits.

        On other surfaces, and with fields or given spins in the bulk, a state is returned only with a proof. That takes
        couplings that are multiples of one unit but for rounding, such as 0.1 and 0.3, as exact multiples.

        Parameters
        ----------
        tolerance : float, default 0
            An energy: the state is proven to lie no further than this above the least. A positive one can shorten
            the proof on a torus.
        given, workers, progress
            As for `log_partition`.

        Returns
        -------
        GroundState

        Raises
        ------
        IntractableError
            As for `log_partition`.
        PrecisionError
            If a proof is out of reach. The message gives a `tolerance` that is not.
        ImportError
            If PyMatching is needed and missing.

        Examples
        --------
        >>> import nbising
        >>> nbising.Model([(0, 1), (1, 2), (2, 0)], [1.0, 2.0, -3.0]).ground_state(given={0: 1}).spins.tolist()
        [1, -1, -1]
        """
        tolerance = arguments.one_number(tolerance, "tolerance")
        if tolerance < 0:
            raise ValueError(f"tolerance is {tolerance}, but must not be negative")
        call = checked_call(self._coefficients, 1.0, given, workers, progress)
        spins = ground_spins(call, tolerance)
        return GroundState(self.energy(spins), spins)

    def energy(self, spins: ArrayLike) -> float | NDArray[np.float64]:
        """E(x), summed without loss and rounded once.

        Parameters
        ----------
        spins : array_like of shape (..., n)
            Each +1 or -1. The leading axes broadcast with the batch. If there are more of them than the batch
            has, the last counts samples, as in the result of `sample`.

        Returns
        -------
        float or ndarray

        Raises
        ------
        ValueError
            If a spin is not ±1, or the shape is wrong.

        Examples
        --------
        >>> import nbising
        >>> nbising.Model([(0, 1)], 1.0, offset=5).energy([[1, 1], [1, -1]])
        array([4., 6.])
        """
        return energies(self._coefficients, spins)

    def __copy__(self) -> Model:
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__)
        return model

    def __getstate__(self) -> dict[str, Any]:
        """The constructor's arguments alone, so that a pickle outlives any change of the internals."""
        state: dict[str, Any] = {"version": _PICKLE_VERSION, "decomposition": self._coefficients.graph.tree}
        for name in ("edges", "couplings", "fields", "n", "offset", "labels", "max_width"):
            state[name] = getattr(self, name)
        for name, input_type in self._coefficients.input_types.items():
            state[name] = state[name].astype(input_type, copy=False)  # which is exact
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this model was pickled by a newer nbising; upgrade to load it")
        Model.__init__(self, **{name: value for name, value in state.items() if name != "version"})

    def __repr__(self) -> str:
        facts = [f"{self.n:,} spins", f"{len(self.edges):,} edges"]
        if len(self._coefficients.fielded):
            facts.append(f"{len(self._coefficients.fielded):,} fields")
        if self._coefficients.shape:
            facts.append(f"batch {self._coefficients.shape}")
        return f"<nbising.Model: {', '.join(facts)}>"


_EMPTY_TREE = with_summary(undivided(0), Summary(np.array(["small"], object), 0))


def with_max_width(model: Model, max_width: int) -> Model:
    """The same model under another limit, and without a decomposition of the user's."""
    if max_width == model.max_width:
        return model
    return Model(
        model.edges,
        model.couplings,
        model.fields,
        n=model.n,
        offset=model.offset,
        labels=model.labels,
        max_width=max_width,
    )


def decompose(edges: ArrayLike, *, n: int | None = None, max_width: int = DEFAULT_WIDTH) -> Decomposition:
    """Split a graph into the pieces on which it would be solved. The result is 8-nice if it has no K5 minor.

    Parameters
    ----------
    edges : array_like of shape (m, 2)
    n : int, optional
    max_width : int, default 25
        As for `Model`.

    Returns
    -------
    Decomposition

    Raises
    ------
    IntractableError
        If a piece lies on no surface of small genus and is wider than `max_width`.

    Examples
    --------
    >>> import nbising
    >>> nbising.decompose(nbising.grid(30, 30, periodic=True))
    Decomposition into 1 piece
      1 of genus 1, the largest with 900 vertices
    """
    return Model(edges, 1.0, n=n, max_width=max_width).decomposition
