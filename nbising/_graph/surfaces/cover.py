"""The fewest faces that hold all marked vertices: a set cover, solved by branch and bound."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array
from .rotations import label_faces

_CROWDED = 32  # marks for which a face is taken without a search; other faces share only one or two with it
_MOST_BRANCHES = 500


class Cover(NamedTuple):
    following: Array  # the given rotation system, but for some ears
    offered: Array  # (n) a corner at each vertex
    faces: int  # how many hold the corners of the marks


def cover_marks(n: int, edges: Array, following: Array, marks: Array, most_faces: int) -> Cover | None:
    """Choose corners so that those of the marks lie in few faces of a 2-connected graph, or give up."""
    face, _ = label_faces(following)
    tails = edges.ravel()
    is_marked = np.zeros(n, bool)
    is_marked[marks] = True
    at_marks = np.flatnonzero(is_marked[tails])
    ears, bases = _find_ears(following, at_marks)
    # The options for each mark: its corners as they are, then that of an ear once it is flipped.
    corners = np.concatenate([at_marks, ears])
    faces = face[np.concatenate([at_marks, bases])]
    chosen = _choose_faces(tails[corners], faces, most_faces)
    if chosen is None:
        return None
    usable = np.flatnonzero(np.isin(faces, chosen))
    _, first_usable = np.unique(tails[corners[usable]], return_index=True)
    options = usable[first_usable]
    offered = np.empty(n, np.int32)
    offered[tails] = np.arange(len(tails), dtype=np.int32)
    offered[tails[corners[options]]] = corners[options]
    flipped = options[options >= len(at_marks)] - len(at_marks)
    if len(flipped):
        swap = _flip(following, ears[flipped], bases[flipped])
        following = swap[following[swap]]
        offered = swap[offered]
    return Cover(following, offered, len(chosen))


def _find_ears(following: Array, corners: Array) -> tuple[Array, Array]:
    """Those corners that lie in a triangle and at a vertex of degree two, and the triangles' opposite darts.

    Such an ear fits on either side of its base, and the corner after the base is in the face on the other side.
    In a graph whose separators of three surround single vertices, the apex's removal frees nothing else to flip.
    """
    onward = following[corners]
    bases = following[onward ^ 1]
    is_ear = (following[onward] == corners) & (following[bases ^ 1] == corners ^ 1)
    _, one_for_each_base = np.unique(bases[is_ear] >> 1, return_index=True)
    return corners[is_ear][one_for_each_base], bases[is_ear][one_for_each_base]


def _flip(following: Array, ears: Array, bases: Array) -> Array:
    """The exchange of darts by which each ear and its base trade places, at both ends."""
    from_ears = np.concatenate([following[ears] ^ 1, ears ^ 1])
    from_bases = np.concatenate([bases, bases ^ 1])
    swap = np.arange(len(following), dtype=np.int32)
    swap[from_ears] = from_bases
    swap[from_bases] = from_ears
    return swap


def _choose_faces(marks: Array, faces: Array, most_faces: int) -> list[int] | None:
    """Cover the marks, given that each `marks[k]` lies in `faces[k]`."""
    taken: list[int] = []
    while len(marks):
        counts = np.bincount(faces)
        if len(np.unique(marks)) > (most_faces - len(taken)) * counts.max():
            return None
        if counts.max() < _CROWDED:
            break
        taken.append(int(counts.argmax()))
        uncovered = ~np.isin(marks, marks[faces == taken[-1]])
        marks = marks[uncovered]
        faces = faces[uncovered]
    others = _Search(marks, faces).smallest_cover(most_faces - len(taken))
    return None if others is None else taken + others


class _Search:
    """Sets of marks are integers, with one bit for each mark."""

    def __init__(self, marks: Array, faces: Array) -> None:
        names, bits = np.unique(marks, return_inverse=True)
        self.everything = (1 << len(names)) - 1
        self.held: dict[int, int] = {}  # the marks of each face
        self.faces_at: list[list[int]] = [[] for _ in names]
        self.neighbours = [0] * len(names)  # the marks that share a face with each mark
        self.branches = 0
        for bit, face in zip(bits.tolist(), faces.tolist()):
            self.held[face] = self.held.get(face, 0) | 1 << bit
            self.faces_at[bit].append(face)
        for bit, face in zip(bits.tolist(), faces.tolist()):
            self.neighbours[bit] |= self.held[face]

    def smallest_cover(self, most_faces: int) -> list[int] | None:
        """Exact unless the branches run out."""
        best = None
        while (found := self._cover(self.everything, most_faces)) is not None:
            best = found
            most_faces = len(found) - 1
        return best

    def _cover(self, marks: int, most_faces: int) -> list[int] | None:
        self.branches += 1
        if self.branches > _MOST_BRANCHES or self._lower_bound(marks) > most_faces:
            return None
        if not marks:
            return []
        for face in self._useful_faces(_lowest_bit(marks), marks):
            others = self._cover(marks & ~self.held[face], most_faces - 1)
            if others is not None:
                return [face, *others]
        return None

    def _lower_bound(self, marks: int) -> int:
        """The size of a set of marks of which no two share a face."""
        count = 0
        while marks:
            marks &= ~self.neighbours[_lowest_bit(marks)]
            count += 1
        return count

    def _useful_faces(self, bit: int, marks: int) -> list[int]:
        """The faces at one mark, fullest first, less those whose marks all lie in an earlier one."""
        useful: list[int] = []
        for face in sorted(self.faces_at[bit], key=lambda face: -(self.held[face] & marks).bit_count()):
            if all(self.held[face] & marks & ~self.held[earlier] for earlier in useful):
                useful.append(face)
        return useful


def _lowest_bit(marks: int) -> int:
    return (marks & -marks).bit_length() - 1
