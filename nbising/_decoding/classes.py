"""From the cosets of independent blocks to logical classes.

A set of observables is a Python integer, in which observable k is bit k. A coset's *shift* is the set in which it
differs from the reference. The blocks' shifts add modulo 2, so their distributions are convolved.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._jit import Array


class Group(NamedTuple):
    """Blocks whose cycles flip observables that no other block's do, so that they are decided by themselves."""

    blocks: list[int]
    basis: list[int]  # as from `basis_of`, of all their shifts


def as_numbers(masks: Array) -> list[int]:
    """From rows of little-endian bytes."""
    return [int.from_bytes(mask.tobytes(), "little") for mask in masks]


def as_bits(numbers: Sequence[int], observables: int) -> Array:
    """One row of zeros and ones for each number."""
    bits = [[number >> k & 1 for k in range(observables)] for number in numbers]
    return np.array(bits, np.uint8).reshape(len(numbers), observables)


def basis_of(shifts: Iterable[int]) -> list[int]:
    """A basis of their span, in which each member's highest bit is set in no other member."""
    basis: list[int] = []
    for shift in shifts:
        for member in basis:
            shift = min(shift, shift ^ member)  # clears the member's highest bit
        if shift:
            basis = [min(member, member ^ shift) for member in basis]
            basis.append(shift)
    return basis


def coordinates(shift: int, basis: Sequence[int]) -> int:
    """Bit k says whether member k of the basis is part of the shift."""
    return sum(1 << k for k, member in enumerate(basis) if shift ^ member < shift)


def subset_sums(shifts: Sequence[int]) -> Array:
    """Entry c is the sum of the shifts that the bits of c choose. They must fit int64."""
    sums = np.zeros(1, np.int64)
    for shift in shifts:
        sums = np.concatenate([sums, sums ^ shift])
    return sums


def chosen_sums(choices: Array, rows: Array) -> Array:
    """For each number, the sum modulo 2 of the rows of zeros and ones that its bits choose."""
    is_chosen = (choices[:, None] >> np.arange(len(rows))) & 1
    return (is_chosen.astype(np.uint8) @ rows) & 1


def grouped(shifts_of_blocks: Sequence[Sequence[int]]) -> list[Group]:
    members: dict[int, list[int]] = {}  # the blocks of each group, by the observables that they can flip
    for block, shifts in enumerate(shifts_of_blocks):
        touched = functools.reduce(operator.or_, shifts, 0)
        blocks = [block]
        for other in [other for other in members if other & touched]:
            touched |= other
            blocks += members.pop(other)
        members.setdefault(touched, []).extend(blocks)
    return [
        Group(blocks, basis_of(shift for block in blocks for shift in shifts_of_blocks[block]))
        for blocks in members.values()
    ]


def convolved(blocks: Iterable[tuple[Array, Array]], shots: int, classes: int) -> Array:
    """The (shots, classes) log weights of the total shift, from each block's shifts and (shots, cosets) log weights.

    Only positive terms are added, so the least likely class is as accurate as the likeliest.
    """
    total = np.full((shots, classes), -np.inf)
    total[:, 0] = 0.0
    reached = np.zeros(1, np.int64)  # the shifts that the blocks so far can add up to
    for shifts, log_weights in blocks:
        before = total[:, reached]
        total[:, reached] = -np.inf
        is_reached = np.zeros(classes, bool)
        for shift in np.unique(shifts).tolist():
            log_weight = np.logaddexp.reduce(log_weights[:, shifts == shift], axis=1, keepdims=True)
            targets = reached ^ shift
            total[:, targets] = np.logaddexp(total[:, targets], before + log_weight)
            is_reached[targets] = True
        reached = np.flatnonzero(is_reached)
    return total


def shares(log_weights: Array) -> Array:
    """Each row's weights over their sum, or zeros if that is zero."""
    total = np.logaddexp.reduce(log_weights, axis=1, keepdims=True)
    return np.exp(log_weights - np.where(np.isfinite(total), total, 0.0))
