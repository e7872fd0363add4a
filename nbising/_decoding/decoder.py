"""The decoder that users hold. Its methods check their arguments, and leave the work to the other modules."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._graph.checks import frozen, numeric, whole_number
from .._model.arguments import checked_workers, one_number
from .._threads.once import Once
from . import answers
from .answers import DecoderCall
from .dem import from_dem, to_dem
from .errors import Errors, columns_of, from_matrices, matrix_of
from .fitting import fitted
from .layout import lay_out, without_constants
from .shots import checked_shots

if TYPE_CHECKING:
    import sinter
    import stim
    from scipy.sparse import csc_array, sparray, spmatrix

DEFAULT_BITS = 20
_MOST_BITS = 30
_PICKLE_VERSION = 1
_MOST_ITERATIONS = 10**6


class Decoder:
    """An exact maximum-likelihood decoder, for independent errors that are narrow, or form a graph on a surface.

    Each patch of errors goes to the cheaper of two methods, and the decoder's repr says which: a trellis, which takes
    any narrow model, or the Pfaffian, which takes the edges of any planar or toroidal graph.

    Errors with the same detectors and observables are merged into one, in the place of the first. A decoder never
    changes, and threads may share it.

    Parameters
    ----------
    dem : stim.DetectorErrorModel
        It may be decomposed or not: the parts of an error count as one.
    max_width : int, default 20
        The most bits that a trellis may have, up to 30. Each doubles its time and its memory.

    Raises
    ------
    IntractableError
        If neither method can take some patch. The message gives the width that it needs, and the obstacle to the
        Pfaffian.
    TypeError, ValueError
        On bad input.

    Examples
    --------
    >>> import nbising, stim
    >>> dem = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
    >>> nbising.Decoder(dem).decode_batch([[1, 0], [0, 1]]).tolist()
    [[1], [0]]
    """

    def __init__(self, dem: stim.DetectorErrorModel, *, max_width: int = DEFAULT_BITS) -> None:
        self._take(from_dem(dem), max_width)

    def _take(self, errors: Errors, max_width: int) -> None:
        self._errors = errors
        self._max_width = whole_number(max_width, "max_width", 0, _MOST_BITS)
        self._layout = lay_out(errors, self._max_width)
        self._without_constants = Once()

    @classmethod
    def from_check_matrix(
        cls,
        checks: ArrayLike | sparray | spmatrix,
        probabilities: ArrayLike,
        observables: ArrayLike | sparray | spmatrix,
        *,
        max_width: int = DEFAULT_BITS,
    ) -> Decoder:
        """A decoder from matrices of zeros and ones, dense or sparse, with one column for each error. It needs no Stim.

        Parameters
        ----------
        checks : matrix of shape (detectors, errors)
            The detectors that each error sets off.
        probabilities : float or array_like of shape (errors,)
        observables : matrix of shape (observables, errors)
            The observables that each error flips: PyMatching's `faults_matrix`.
        max_width : int, default 20
            As for the constructor.

        Returns
        -------
        Decoder

        Raises
        ------
        IntractableError, TypeError, ValueError
            As for the constructor.

        Examples
        --------
        >>> import nbising
        >>> nbising.Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]])
        <nbising.Decoder: 2 detectors, 3 errors, 1 observable>
        """
        decoder = cls.__new__(cls)
        decoder._take(from_matrices(checks, probabilities, observables), max_width)
        return decoder

    @property
    def checks(self) -> csc_array:
        """A sparse (detectors, errors) copy of the detectors that each merged error sets off."""
        return self._errors.checks.copy()

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The read-only probability of each merged error."""
        return self._errors.probabilities

    @property
    def observables(self) -> csc_array:
        """A sparse (observables, errors) copy of the observables that each merged error flips."""
        return self._errors.observables.copy()

    @property
    def num_detectors(self) -> int:
        """The length of a shot."""
        return self._layout.detectors

    @property
    def num_observables(self) -> int:
        """The length of a prediction."""
        return self._layout.observables

    def decode(self, shot: ArrayLike) -> NDArray[np.uint8]:
        """The likeliest logical class of one shot. `decode_batch` is many times quicker for each of several.

        Parameters
        ----------
        shot : array_like of shape (detectors,)
            Zeros and ones.

        Returns
        -------
        ndarray of uint8, shape (observables,)

        Raises
        ------
        ValueError
            If the shot is impossible, or on bad input.

        Examples
        --------
        >>> import nbising
        >>> nbising.Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]]).decode([1, 0]).tolist()
        [1]
        """
        bits = numeric(shot, "shot")
        if bits.shape != (self.num_detectors,):
            advice = "; for several shots, use decode_batch" if bits.ndim == 2 else ""
            raise ValueError(f"shot must have shape ({self.num_detectors},), but has shape {bits.shape}{advice}")
        return self.decode_batch(bits[None])[0]

    @overload
    def decode_batch(
        self, shots: ArrayLike, *, return_weights: Literal[False] = False, **options: Any
    ) -> NDArray[np.uint8]: ...

    @overload
    def decode_batch(
        self, shots: ArrayLike, *, return_weights: Literal[True], **options: Any
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64]]: ...

    def decode_batch(  # type: ignore[misc]  # the overloads leave the other options unlisted
        self,
        shots: ArrayLike,
        *,
        return_weights: bool = False,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        probabilities: ArrayLike | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> NDArray[np.uint8] | tuple[NDArray[np.uint8], NDArray[np.float64]]:
        """The likeliest logical class of each shot. Classes whose `log_joint` agree within its accuracy are tied.

        Parameters
        ----------
        shots : array_like of shape (shots, detectors)
            Zeros and ones. Each distinct shot is solved once.
        return_weights : bool, default False
            Whether to return each class's weight too: -log Σ exp(-w) over its sets of errors, where w is a set's sum
            of log((1 - p) / p). It costs as much as `log_joint`.
        bit_packed_shots, bit_packed_predictions : bool, default False
            Whether the rows of the shots, or of the result, are little-endian bits in uint8, as Stim packs them.
        probabilities : float or array_like of shape (errors,) or (shots, errors), optional
            In place of the decoder's own, for its merged errors.
        workers : int or concurrent.futures.Executor, optional
            A number of threads, by default one for each usable core, or an executor to send the work to.
        progress : bool, default False
            Whether to show a bar on standard error once the work has taken a moment.

        Returns
        -------
        predictions : ndarray of uint8, shape (shots, observables)
        weights : ndarray of shape (shots,)
            Only with `return_weights`.

        Raises
        ------
        ValueError
            If a shot is impossible, or on bad input. The message names the shot.
        IntractableError
            If more than 2**24 classes would have to be compared at once.

        Examples
        --------
        >>> import nbising
        >>> decoder = nbising.Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]])
        >>> decoder.decode_batch([[1, 0], [1, 0]], probabilities=[[0.1, 0.1, 0.1], [0.001, 0.1, 0.1]]).tolist()
        [[1], [0]]
        """
        call = self._call(shots, bit_packed_shots, probabilities, workers, progress)
        predictions, weights = answers.decisions(call, with_weights=return_weights)
        if bit_packed_predictions:
            predictions = np.packbits(predictions, axis=1, bitorder="little")
        if return_weights:
            return predictions, weights
        return predictions

    def log_joint(
        self,
        shots: ArrayLike,
        *,
        bit_packed_shots: bool = False,
        probabilities: ArrayLike | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> NDArray[np.float64]:
        """log P(syndrome, class), within 1e-8 + 1e-13 Σ|log((1 - p) / p)| / 2 however unlikely the class is.

        Parameters
        ----------
        shots, bit_packed_shots, probabilities, workers, progress
            As for `decode_batch`.

        Returns
        -------
        ndarray of shape (shots, 2**observables)
            In a class's number, observable k is bit k. What is impossible has minus infinity.

        Raises
        ------
        ValueError
            On bad input, with more than 24 observables, or if the result would take more than 64 GiB.

        Examples
        --------
        >>> import nbising, numpy as np
        >>> decoder = nbising.Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]])
        >>> np.exp(decoder.log_joint([[1, 0]])).round(6)
        array([[0.009, 0.081]])
        """
        return answers.log_joint(self._call(shots, bit_packed_shots, probabilities, workers, progress))

    def error_marginals(
        self,
        shots: ArrayLike,
        *,
        bit_packed_shots: bool = False,
        probabilities: ArrayLike | None = None,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> NDArray[np.float64]:
        """The probability that each merged error happened, given the syndrome, within 1e-8.

        Parameters
        ----------
        shots, bit_packed_shots, probabilities, workers, progress
            As for `decode_batch`.

        Returns
        -------
        ndarray of shape (shots, errors)

        Raises
        ------
        ValueError
            If a shot is impossible, on bad input, or if the result would take more than 64 GiB.

        Examples
        --------
        >>> import nbising
        >>> decoder = nbising.Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.1, [[1, 0, 0]])
        >>> decoder.error_marginals([[1, 0]]).round(6)
        array([[0.9, 0.1, 0.1]])
        """
        return answers.error_marginals(self._call(shots, bit_packed_shots, probabilities, workers, progress))

    def fit(
        self,
        shots: ArrayLike,
        *,
        bit_packed_shots: bool = False,
        max_iterations: int = 200,
        tolerance: float = 0.001,
        workers: int | Executor | None = None,
        progress: bool = False,
    ) -> Decoder:
        """A decoder for the same errors, with the probabilities under which these syndromes are likeliest.

        The search climbs from this decoder's probabilities to a local maximum. Errors of probability 0 or 1, and
        errors without a detector, keep theirs. The others stay at least 1e-9 away from 0 and 1.

        Parameters
        ----------
        shots, bit_packed_shots, workers, progress
            As for `decode_batch`.
        max_iterations : int, default 200
            Each costs about one `error_marginals`. If they run out, the logger `nbising.fit` warns.
        tolerance : float, default 0.001
            The search stops when no probability's next step would exceed this many times sqrt(p (1 - p) / shots).

        Returns
        -------
        Decoder

        Raises
        ------
        ValueError
            If a shot is impossible, if there is none, or on bad input.

        Examples
        --------
        >>> import nbising
        >>> decoder = nbising.Decoder.from_check_matrix([[1]], 0.1, [[1]])
        >>> decoder.fit([[0], [0], [1], [0]]).probabilities.round(6)
        array([0.25])
        """
        max_iterations = whole_number(max_iterations, "max_iterations", 1, _MOST_ITERATIONS)
        tolerance = one_number(tolerance, "tolerance")
        if tolerance < 0:
            raise ValueError(f"tolerance is {tolerance}, but must not be negative")
        call = self._call(shots, bit_packed_shots, None, workers, progress)
        if not len(call.shots.first):
            raise ValueError("shots is empty, but fit needs at least one")
        is_seen = np.diff(self._errors.checks.indptr) > 0
        probabilities = fitted(call, is_seen, max_iterations, tolerance)
        decoder = type(self).__new__(type(self))
        decoder.__dict__.update(self.__dict__)  # the layouts depend on no probability but those of 0 and 1
        decoder._errors = self._errors._replace(probabilities=frozen(probabilities))
        return decoder

    def to_detector_error_model(self) -> stim.DetectorErrorModel:
        """The merged errors in their order, undecomposed, without coordinates or tags.

        Returns
        -------
        stim.DetectorErrorModel

        Raises
        ------
        ImportError
            If Stim is missing.

        Examples
        --------
        >>> import nbising
        >>> print(nbising.Decoder.from_check_matrix([[1, 1]], 0.25, [[1, 1]]).to_detector_error_model())
        error(0.375) D0 L0
        detector D0
        logical_observable L0
        """
        return to_dem(self._errors)

    def _call(
        self,
        shots: ArrayLike,
        is_packed: bool,
        probabilities: ArrayLike | None,
        workers: int | Executor | None,
        progress: bool,
    ) -> DecoderCall:
        workers = checked_workers(workers)
        if probabilities is None:
            probabilities = self.probabilities
        checked = checked_shots(shots, is_packed, self._layout.detectors, probabilities, len(self.probabilities))
        layout = self._layout
        changed = layout.changed_constant(checked.probabilities)
        if changed is not None:
            layout = self._without_constants(None, lambda: without_constants(self._errors, self._max_width, changed))
        return DecoderCall(layout, checked, workers, progress)

    def __getstate__(self) -> dict[str, Any]:
        """The arguments of `from_check_matrix` alone, so that a pickle outlives any change here or in SciPy."""
        state: dict[str, Any] = {"version": _PICKLE_VERSION, "probabilities": self.probabilities}
        state["max_width"] = self._max_width
        for name in ("checks", "observables"):
            matrix = getattr(self._errors, name)
            state[name] = {"columns": columns_of(matrix), "height": matrix.shape[0]}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this decoder was pickled by a newer nbising; upgrade to load it")
        checks = matrix_of(**state["checks"])
        observables = matrix_of(**state["observables"])
        self._take(from_matrices(checks, state["probabilities"], observables), state.get("max_width", DEFAULT_BITS))

    def __repr__(self) -> str:
        counts = {
            "detector": self._layout.detectors,
            "error": len(self.probabilities),
            "observable": self._layout.observables,
        }
        facts = [f"1 {noun}" if count == 1 else f"{count:,} {noun}s" for noun, count in counts.items()]
        if self._layout.methods:
            facts.append(f"by {' and '.join(self._layout.methods)}")
        return f"<nbising.Decoder: {', '.join(facts)}>"


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """The exact decoder under the name "nbising", for sinter's `custom_decoders`.

    On sinter's command line, pass `--decoders nbising --custom_decoders_module_function nbising:sinter_decoders`.

    Returns
    -------
    dict

    Raises
    ------
    ImportError
        If sinter is missing.

    Examples
    --------
    >>> import nbising
    >>> list(nbising.sinter_decoders())
    ['nbising']
    """
    from .sinter_plugin import SinterDecoder

    return {"nbising": SinterDecoder(Decoder)}
