"""When to believe a planar pass, and what to try next. docs/accuracy.md has the evidence."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._jit import Array, lean_kernel
from .digits import BITS, MOST_DIGITS

SAFE_PIVOT = -14.0  # log2 of the smallest pivot with which float64 needs no second look
UNDERFLOW_PIVOT = -330.0  # below this, entries that underflowed in float64 may have mattered
_ABOVE_NOISE = -34.0  # the smallest pivot that float64's test noise cannot have made
DRIFT = 1e-9
DRAFT_PIVOT, DRAFT_DRIFT = -45.0, 1e-6  # for results that only steer an optimiser


class Precision(NamedTuple):
    digits: int  # 0 for float64
    bits: int  # those left above the noise
    noisy: bool

    @property
    def noise(self) -> float:
        return -1.0 * self.bits * self.noisy

    @property
    def safe_pivot(self) -> float:
        """Small pivots can compound, so only half of the bits beyond float64 are counted."""
        return SAFE_PIVOT - max(self.bits - 53, 0) / 2


def _ladder() -> list[Precision]:
    counts = [7]
    while counts[-1] < MOST_DIGITS:
        counts.append(min(counts[-1] * 3 // 2, MOST_DIGITS))
    # Noise stands 16 bits above rounding, so that it is never rounded away.
    return [Precision(count, BITS * (count - 1) - 16, True) for count in counts]


FLOAT = Precision(0, 53, False)
NOISY_FLOAT = Precision(0, 40, True)
LADDER = _ladder()


class Evidence(NamedTuple):
    """What one pass found."""

    precision: Precision
    log_partition: tuple[float, float]
    moments: Array
    smallest: float
    drift: float

    def is_safe(self) -> bool:
        return self.smallest >= self.precision.safe_pivot and self.drift <= DRIFT

    def gap(self, other: Evidence) -> float:
        """The largest difference between two passes; infinite if either broke down."""
        (high, low), (other_high, other_low) = self.log_partition, other.log_partition
        if not (math.isfinite(self.smallest + other.smallest) and self.drift <= DRIFT):
            return math.inf
        gaps = abs((high - other_high) + (low - other_low)), abs(self.moments - other.moments).max(initial=0)
        return max(gaps) if math.isfinite(sum(gaps)) else math.inf


def confirms(earlier: Evidence, later: Evidence, wires: int) -> bool:
    """Whether two passes with different errors are close enough for the more precise one to be believed.

    While every pivot stands above the noise, the noisier pass errs thousands of times more than the other.
    Otherwise both may hold a ratio of noise to noise, which no precision shrinks, and the margin must be wide.
    """
    linear = later.precision == NOISY_FLOAT and min(earlier.smallest, later.smallest) > _ABOVE_NOISE
    tolerance = 2e-9 + 8e-12 * math.sqrt(wires) if linear else 2e-11 + 1e-14 * math.sqrt(wires)
    return (earlier.gap(later) if later.precision == NOISY_FLOAT else later.gap(earlier)) <= tolerance


@lean_kernel
def passes_screen(gauge: Array, draft: bool) -> bool:
    """`Evidence.is_safe` for float64 in compiled code. Resets the gauge."""
    pivot, drift = (DRAFT_PIVOT, DRAFT_DRIFT) if draft else (SAFE_PIVOT, DRIFT)
    safe = gauge[0].smallest >= pivot and gauge[0].drift <= drift
    gauge[0].smallest = gauge[0].drift = 0.0
    return safe
