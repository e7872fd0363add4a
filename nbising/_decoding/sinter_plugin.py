"""The decoder as sinter takes it. Importing this module imports sinter."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._jit import Array

try:
    import sinter
    import stim
except ImportError as error:
    raise ImportError("sinter_decoders needs sinter, in nbising's `qec` extra: pip install sinter") from error


class SinterDecoder(sinter.Decoder):
    def __init__(self, build: Callable[[stim.DetectorErrorModel], Any]) -> None:
        self._build = build  # makes a `Decoder`

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _CompiledDecoder(self._build(dem))


class _CompiledDecoder(sinter.CompiledDecoder):
    def __init__(self, decoder: Any) -> None:
        self._decoder = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        # sinter starts one process for each core.
        return self._decoder.decode_batch(
            bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True, workers=1
        )
