"""Stim's detector error models, in and out."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from .errors import Error, Errors, check_counts, in_stim_words, listed, merged

if TYPE_CHECKING:
    import stim


def from_dem(dem: stim.DetectorErrorModel) -> Errors:
    module = sys.modules.get("stim")  # whoever holds such a model has imported it
    if module is None or not isinstance(dem, module.DetectorErrorModel):
        raise TypeError(
            f"dem must be a stim.DetectorErrorModel, not {type(dem).__name__}; a circuit has detector_error_model(), "
            "and Decoder.from_check_matrix takes matrices"
        )
    check_counts(dem.num_detectors, dem.num_observables)
    errors = (_whole_error(instruction) for instruction in dem.flattened() if instruction.type == "error")
    return merged(errors, dem.num_detectors, dem.num_observables)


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
