"""Configurations on the way down: each piece is drawn given its navel, for all samples at once."""

from __future__ import annotations

from typing import NamedTuple

from .._interface import Tasks
from .._jit import Array, inlined, lean_kernel
from .._numerics.uniform import scramble
from .messages import Members, pose
from .pieces import Pieces

_NAVEL_STREAM = -2  # the counter of a free navel's random bit; solvers count from 0


class Draws(NamedTuple):
    keys: Array  # (members, samples) each fixes one sample
    spins: Array  # (members, samples, n) int8, all +1 at first


@inlined
def _condition(pieces: Pieces, p: int, spins: Array) -> int:
    """The condition that a sample's navel meets."""
    navel = pieces.navel_odds[p]
    condition = 0
    for bit in range(pieces.records[p].conditions // 2):
        condition |= (spins[navel[bit + 1]] != spins[navel[0]]) << bit
    return condition


@lean_kernel
def pose_spins(
    pieces: Pieces, members: Members, draws: Draws, chosen: Array, first: int, end: int, tasks: Tasks
) -> int:
    """Make a task for each condition that some sample meets, for the members first:end. Returns their number."""
    count = 0
    keys = 0
    spins = 0
    for member in range(first, end):
        for p in chosen:
            piece = pieces.records[p]
            for condition in range(piece.conditions):
                first_key = keys
                for k in range(draws.keys.shape[1]):
                    key = scramble(draws.keys[member, k], p)
                    if piece.is_free:
                        draws.spins[member, k, pieces.navel_odds[p, 0]] = 1 - 2 * (scramble(key, _NAVEL_STREAM) & 1)
                    if _condition(pieces, p, draws.spins[member, k]) == condition:
                        tasks.keys[keys] = key
                        tasks.sample_numbers[keys] = k
                        keys += 1
                if keys == first_key:
                    continue
                pose(pieces, members, tasks, count, p, member, condition)
                task = tasks.records[count]
                task.first_key = first_key
                task.end_key = keys
                task.first_spin = spins
                spins += (keys - first_key) * (pieces.records[p + 1].vertices - piece.vertices)
                task.end_spin = spins
                count += 1
    return count


@lean_kernel
def copy_spins(pieces: Pieces, draws: Draws, tasks: Tasks, count: int) -> None:
    """A solver's spins are relative to the pinned vertex."""
    for t in range(count):
        task = tasks.records[t]
        vertices = pieces.vertices[pieces.records[task.piece].vertices : pieces.records[task.piece + 1].vertices]
        drawn = task.first_spin
        for k in tasks.sample_numbers[task.first_key : task.end_key]:
            row = draws.spins[task.member, k]
            for v in range(1, len(vertices)):
                row[vertices[v]] = tasks.spins[drawn + v] * row[vertices[0]]
            drawn += len(vertices)
