"""Counter-based random numbers: a draw depends on its key and its place, not on the order of work."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._jit import inlined

# The constants of SplitMix64 (Steele, Lea and Flood; Stafford's thirteenth mixer).
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@inlined
def _mix(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def scramble(key: int, counter: int) -> Any:
    """64 random bits, which also serve as the key of a further stream."""
    return np.int64(_mix(np.uint64(key) ^ _mix((np.uint64(counter) + np.uint64(1)) * _GOLDEN)))


@inlined
def uniform(key: int, counter: int) -> float:
    """A number from [0, 1)."""
    return (scramble(key, counter) & (2**53 - 1)) * 2.0**-53
