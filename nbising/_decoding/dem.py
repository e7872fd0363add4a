"""Stim's detector error models, in and out."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from .errors import MOST_ERRORS, Error, Errors, check_counts, in_stim_words, listed, merged

if TYPE_CHECKING:
    import stim


class _Body(NamedTuple):
    """A model, or the inside of a repeat block. Detectors are counted from its start."""

    parts: list[Error | _Repeat]
    shift: int  # of the detectors that follow it
    error_count: int  # with its blocks written out
    detectors: int  # one more than the last that an error sets off


class _Repeat(NamedTuple):
    body: _Body
    times: int
    shift: int  # at its start


def from_dem(dem: stim.DetectorErrorModel) -> Errors:
    module = sys.modules.get("stim")  # whoever holds such a model has imported it
    if module is None or not isinstance(dem, module.DetectorErrorModel):
        raise TypeError(
            f"dem must be a stim.DetectorErrorModel, not {type(dem).__name__}; a circuit has detector_error_model(), "
            "and Decoder.from_check_matrix takes matrices"
        )
    body = _parsed(dem)
    if body.error_count > MOST_ERRORS:
        raise ValueError(
            f"the model has {body.error_count:,} errors once its repeat blocks are written out, but the limit is "
            f"{MOST_ERRORS:,}"
        )
    # Stim counts modulo 2^64.
    detectors = max(dem.num_detectors, body.detectors)
    check_counts(detectors, dem.num_observables)
    return merged(_written_out(body, 0), detectors, dem.num_observables)


def _parsed(dem: stim.DetectorErrorModel) -> _Body:
    """Takes time and memory in step with the text, however often its blocks repeat."""
    parts: list[Error | _Repeat] = []
    shift = 0
    error_count = 0
    detectors = 0
    for item in dem:
        if item.type == "error":
            error = _shifted(_whole_error(item), shift)
            parts.append(error)
            error_count += 1
            detectors = max(detectors, max(error.detectors, default=-1) + 1)
        elif item.type == "shift_detectors":
            shift += sum(item.targets_copy())
        elif item.type == "repeat" and item.repeat_count:
            inner = _parsed(item.body_copy())
            if inner.error_count:
                parts.append(_Repeat(inner, item.repeat_count, shift))
                error_count += item.repeat_count * inner.error_count
            if inner.detectors:
                detectors = max(detectors, shift + (item.repeat_count - 1) * inner.shift + inner.detectors)
            shift += item.repeat_count * inner.shift
    return _Body(parts, shift, error_count, detectors)


def _written_out(body: _Body, shift: int) -> Iterator[Error]:
    for part in body.parts:
        if isinstance(part, Error):
            yield _shifted(part, shift)
            continue
        for turn in range(part.times):
            yield from _written_out(part.body, shift + part.shift + turn * part.body.shift)


def _shifted(error: Error, shift: int) -> Error:
    if not shift:
        return error
    return Error(error.probability, tuple(detector + shift for detector in error.detectors), error.observables)


def _whole_error(instruction: stim.DemInstruction) -> Error:
    """The parts that "^" joins happen together, so their targets add modulo 2."""
    detectors: set[int] = set()
    observables: set[int] = set()
    for target in instruction.targets_copy():
        if target.is_relative_detector_id():
            detectors ^= {target.val}
        elif target.is_logical_observable_id():
            observables ^= {target.val}
    (probability,) = instruction.args_copy()
    return Error(probability, tuple(sorted(detectors)), tuple(sorted(observables)))


def to_dem(errors: Errors) -> stim.DetectorErrorModel:
    try:
        import stim
    except ImportError as error:
        raise ImportError("detector error models need Stim, in nbising's `qec` extra: pip install stim") from error

    lines = [in_stim_words(error) for error in listed(errors)]
    # Naming the last of each keeps their numbers, even if no error touches them.
    detectors = errors.checks.shape[0]
    if detectors:
        lines.append(f"detector D{detectors - 1}")
    observables = errors.observables.shape[0]
    if observables:
        lines.append(f"logical_observable L{observables - 1}")
    return stim.DetectorErrorModel("\n".join(lines))
