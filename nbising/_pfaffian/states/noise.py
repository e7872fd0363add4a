"""Errors made on purpose. If a result does not mind them, it does not mind the smaller errors of rounding.

They are explicit because a term that rounding absorbs can vanish identically from any two plain passes.
"""

from __future__ import annotations

from ..._jit import inlined
from ..._numerics.uniform import scramble
from ..arithmetic import blur, perturb
from .workspace import NOISE_SCRATCH, Workspace


@inlined
def seed_noise(work: Workspace, place: int) -> None:
    """Start the errors of the step that this number stands for."""
    noise = work.noise[0]
    if noise.exponent:
        noise.key = scramble(noise.salt, place)


@inlined
def add_noise(work: Workspace, at: int, count: int) -> None:
    """Give each number its own relative error, so that cancellation shows even where it is exact."""
    noise = work.noise[0]
    if noise.exponent:
        noise.key += 1
        perturb(work.numbers, at, count, noise.exponent, noise.key, work.areas.scratch + NOISE_SCRATCH)


@inlined
def add_underflow_noise(work: Workspace, at: int, count: int) -> None:
    """Give each number an absolute error. An entry that underflowed affects others only once it is in a pivot row."""
    noise = work.noise[0]
    if noise.underflow:
        noise.key += 1
        blur(work.numbers, at, count, noise.key)
