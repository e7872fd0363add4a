"""Faces and genus of a complete rotation system."""

from __future__ import annotations

from ..._jit import Array, kernel, step
from ..csr import NONE, filled


@kernel
def label_faces(following: Array) -> tuple[Array, int]:
    """The face that holds the corner after each dart, and the number of faces."""
    face = filled(len(following), NONE)
    count = 0
    for start in range(len(following)):
        if face[start] != NONE:
            continue
        corner = start
        while face[corner] == NONE:
            face[corner] = count
            corner = following[corner] ^ 1
        count += 1
    return face, count


def genus_of(n: int, following: Array) -> int:
    """Euler's formula for a connected graph with an edge: vertices - edges + faces = 2 - 2 genus."""
    _, faces = label_faces(following)
    return (2 - n + len(following) // 2 - faces) // 2


@step
def splice(following: Array, corner: int, other: int) -> None:
    """Join two separate rotations at these corners, whose faces become one face that holds both."""
    following[corner], following[other] = following[other], following[corner]
