"""Errors made on purpose. If a result does not mind them, it does not mind the smaller errors of rounding.

They are explicit because a term that rounding absorbs can vanish identically from any two plain passes. So every
sum gets an error of its own, in proportion to the sizes of its terms. Errors on the multipliers alone would not
do: they move whole rows together, and two such rows can later cancel with their errors, leaving no trace of what
one of them had absorbed.

The error is added after the sum. Before it, it would be rounded to a few units in the last place, and what a
cancellation leaves would then be the same in two passes by chance.

Each error also has a small absolute part, which stands for underflow. No size of the smallest pivot makes that
needless: a wall that is too dear for float64 can be forced in stages, each with a modest pivot.
"""

from __future__ import annotations

from ..._jit import inlined, step
from ..._numerics.scalars import scramble, uniform
from ..arithmetic import add, multiply, perturb, read, write
from ..arithmetic.shapes import Front
from .workspace import NOISE_SCRATCH, Workspace

_HARMLESS_LOSS = 2  # bits; a sum that cancels no more is covered by the errors of the next steps


@inlined
def seed_noise(work: Workspace, place: int) -> None:
    """Start the errors of the step that this number stands for."""
    noise = work.noise[0]
    if noise.exponent:
        noise.key = scramble(scramble(noise.salt, noise.twist), place)


@inlined
def add_noise(work: Workspace, at: int, count: int) -> None:
    """Give each number its own relative error, so that cancellation shows even where it is exact."""
    unread = Front(0, 0, 0, 0)  # with no pivots, a row has no terms in any panel
    add_row_noise(work, at, count, unread, 0, 0)


@inlined
def add_row_noise(work: Workspace, at: int, count: int, front: Front, pivots: int, i: int) -> None:
    """The errors of the `update_row` that has just been made."""
    if work.noise[0].exponent:
        _perturb_row(work, at, count, front, pivots, i)


@inlined
def add_triangle_noise(work: Workspace, front: Front, count: int, pivots: int) -> None:
    """The errors of the `update_triangle` that has just been made."""
    if work.noise[0].exponent:
        _perturb_triangle(work, front, count, pivots)


@step
def add_term_noise(work: Workspace, at: int, term: int) -> None:
    """The error that one number has from a term that was added to it. For passes with noise only."""
    numbers = work.numbers
    noise = work.noise[0]
    total = read(numbers, at)
    if total.mantissa and total.exponent >= read(numbers, term).exponent - _HARMLESS_LOSS and not noise.is_graded:
        return
    noise.key += 1
    error = work.areas.scratch + NOISE_SCRATCH
    write(numbers, error, 2.0 * uniform(noise.key, 0) - 1.0)
    multiply(numbers, error, error, term, 1.0, noise.exponent)
    add(numbers, at, error, 1.0)


@step
def _perturb_row(work: Workspace, at: int, count: int, front: Front, pivots: int, i: int) -> None:
    noise = work.noise[0]
    noise.key += 1
    perturb(work.numbers, at, count, front, pivots, i, noise, work.areas.scratch + NOISE_SCRATCH)


@step
def _perturb_triangle(work: Workspace, front: Front, count: int, pivots: int) -> None:
    """`_perturb_row` for each row, written out because most rows are too short to repay a call."""
    noise = work.noise[0]
    scratch = work.areas.scratch + NOISE_SCRATCH
    for i in range(1, count):
        if work.control[0].stop:
            return
        noise.key += 1
        perturb(work.numbers, front.at + i * front.stride, i, front, pivots, i, noise, scratch)
