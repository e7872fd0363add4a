"""The cosets of one block of errors. Every cycle lies within a block, so given the syndrome, blocks are independent."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .._errors import IntractableError
from .._jit import Array
from . import refusals
from .classes import as_numbers, chosen_sums, shares
from .dual import HELD, CosetSums, Dual
from .errors import is_certain
from .faces import MOST_GENERATORS, BlockGraph, Faces, find_faces
from .forests import explain, spanning_forest

_BLUR = 0.25  # the probability with which a bridged model mistakes one coset for the other
_NEGLIGIBLE = 1e-14  # a coset's share; even the most cosets with less move no marginal by 1e-10
_SLAB_ENTRIES = 2**21  # of the patterns that are summed at once, unless the fewest cosets have more
_FEWEST_COSETS = 4  # summed at once: those of a torus


class Patterns(NamedTuple):
    """Some shots, on all errors or on those of one block."""

    references: Array  # (shots, errors) uint8
    probabilities: Array  # (1, errors) or (shots, errors)
    residues: Array  # (shots, all detectors) the syndrome less the reference's, on those of a trellis

    def of_errors(self, errors: Array) -> Patterns:
        return Patterns(self.references.take(errors, axis=1), self.probabilities.take(errors, axis=1), self.residues)

    def of_shots(self, shots: Array) -> Patterns:
        if len(self.probabilities) == 1:
            return Patterns(self.references[shots], self.probabilities, self.residues[shots])
        return Patterns(self.references[shots], self.probabilities[shots], self.residues[shots])


class Block(NamedTuple):
    """Bit k of a coset's number says whether generator k is added to the reference."""

    errors: Array  # their numbers in the model
    generators: Array  # (generators, errors) uint8
    shifts: list[int]  # the observables that each generator flips
    dual: Dual  # in which all marked faces are the held spin
    # If there are just two cosets, and two marked faces tell them apart by agreeing or not: the model in which one of
    # those is free, and a last, made-up error lies between them. It mixes the cosets, so neither is forced and cold.
    bridged: Dual | None
    cost: float = 0.0  # roughly the nanoseconds of all cosets of one shot

    @property
    def is_rough(self) -> bool:
        """Whether `rough_log_weights` gives up any accuracy."""
        return self.bridged is not None

    def log_weights(self, patterns: Patterns, workers: int | Executor) -> Array:
        """The (shots, cosets) log probabilities."""
        own = patterns.of_errors(self.errors)
        cosets = np.arange(1 << len(self.generators))
        step = max(_FEWEST_COSETS, _SLAB_ENTRIES // own.references.size)
        slabs = [cosets[first : first + step] for first in range(0, len(cosets), step)]
        return np.hstack([self._coset_sums(own, slab, workers, marginals=False).log_weights for slab in slabs])

    def rough_log_weights(self, patterns: Patterns, workers: int | Executor) -> Array:
        """The same but for a factor for each shot, and with only absolute accuracy in each class's share."""
        if not any(self.shifts) and not is_certain(patterns.probabilities[:, self.errors]).any():
            # Every coset is possible, and all are in one class.
            return np.zeros((len(patterns.references), 1 << len(self.shifts)))
        if self.bridged is None:
            return self.log_weights(patterns, workers)
        sums = _bridged_sums(self.bridged, patterns.of_errors(self.errors), [0, 1], _BLUR, workers, marginals=False)
        # Each sum is (1 - blur) times its own coset's probability, plus blur times the other's.
        unmixed = (shares(sums.log_weights) - _BLUR) / (1 - 2 * _BLUR)
        with np.errstate(divide="ignore"):
            return np.log(unmixed.clip(0, 1))

    def marginals(self, patterns: Patterns, workers: int | Executor) -> tuple[Array, Array]:
        """The log probability of all cosets together, and the (shots, errors) posteriors."""
        own = patterns.of_errors(self.errors)
        if self.bridged is not None:
            # A made-up error of probability 1/2 takes half of either coset.
            sums = _bridged_sums(self.bridged, own, [0], 0.5, workers, marginals=True)
            return sums.log_weights[:, 0] + np.log(2), sums.marginals[:, 0, :-1]
        # An unlikely coset is cold, and its marginals would cost far more than its weight.
        log_weights = self.log_weights(patterns, workers)
        weights = shares(log_weights)
        matters = weights > _NEGLIGIBLE
        means = np.zeros(own.references.shape)
        for coset in np.flatnonzero(matters.any(0)):
            shots = np.flatnonzero(matters[:, coset])
            sums = self._coset_sums(own.of_shots(shots), np.array([coset]), workers, marginals=True)
            means[shots] += weights[shots, coset, None] * sums.marginals[:, 0]
        return np.logaddexp.reduce(log_weights, axis=1), means

    def _coset_sums(self, own: Patterns, cosets: Array, workers: int | Executor, *, marginals: bool) -> CosetSums:
        cycles = chosen_sums(cosets, self.generators)
        return self.dual.sums(own.references[:, None] ^ cycles, own.probabilities, workers, marginals=marginals)


def _bridged_sums(
    bridged: Dual, own: Patterns, outcomes: list[int], probability: float, workers: int | Executor, *, marginals: bool
) -> CosetSums:
    """One sum for each outcome that the made-up error has in the reference."""
    shots, errors = own.references.shape
    patterns = np.empty((shots, len(outcomes), errors + 1), np.uint8)
    patterns[..., :-1] = own.references[:, None]
    patterns[..., -1] = outcomes
    probabilities = np.column_stack([own.probabilities, np.full(len(own.probabilities), probability)])
    return bridged.sums(patterns, probabilities, workers, marginals=marginals)


def settled_block(errors: Array) -> Block:
    """Errors on no cycle, which the syndrome decides."""
    return Block(errors, np.zeros((0, len(errors)), np.uint8), [], _without_faces(len(errors)), None)


def cycle_block(errors: Array, masks: Array) -> Block:
    """Errors that form a single cycle, such as one error without detectors."""
    shifts = as_numbers(np.bitwise_xor.reduce(masks, axis=0, keepdims=True))
    return Block(errors, np.ones((1, len(errors)), np.uint8), shifts, _without_faces(len(errors)), None)


def _without_faces(errors: int) -> Dual:
    return Dual(1, np.full((errors, 2), HELD))


def embedded_block(errors: Array, graph: BlockGraph) -> Block:
    """Raises `IntractableError`."""
    faces = find_faces(graph)
    if faces is None:
        raise refusals.on_no_surface(graph)
    if faces.generators > MOST_GENERATORS:
        raise refusals.too_many_cosets(graph, faces)
    held = np.flatnonzero(faces.is_marked)
    if not len(held):
        held = np.array([np.bincount(faces.sides.ravel()).argmax()])  # any face would do; this is the largest
    dual = _holding(held, len(faces.is_marked), faces.sides)
    bridged = _bridged(graph, faces)
    try:
        cost = (bridged or dual).analyse() * 2**faces.generators
    except IntractableError as error:
        raise refusals.too_wide(graph, faces) from error
    generators = _generators(graph, dual)
    shifts = np.array([np.bitwise_xor.reduce(graph.masks[cycle == 1], axis=0) for cycle in generators])
    return Block(errors, generators, as_numbers(shifts), dual, bridged, cost)


def _holding(held: Array, count: int, sides: Array) -> Dual:
    """The dual in which these of `count` faces are one spin, and the others follow it."""
    is_free = np.ones(count, bool)
    is_free[held] = False
    spin_of_face = np.where(is_free, is_free.cumsum(), HELD)
    return Dual(count - len(held) + 1, spin_of_face[sides])


def _bridged(graph: BlockGraph, faces: Faces) -> Dual | None:
    marked = np.flatnonzero(faces.is_marked)
    if faces.generators != 1 or len(marked) != 2:
        return None
    # An edge between the two faces keeps the dual planar if it can pass through a vertex that lies on both.
    corners = [graph.ends[(faces.sides == face).any(1)] for face in marked]
    if not len(np.intersect1d(*corners)):
        return None
    return _holding(marked[:1], len(faces.is_marked), np.vstack([faces.sides, marked]))


def _generators(graph: BlockGraph, dual: Dual) -> Array:
    """Flips can clear any pattern off a spanning tree of the dual, in just one way. So the cycles that avoid that tree
    stand for the cosets, and a basis of them is closed by the errors that a spanning tree of the rest leaves over."""
    rest = np.delete(np.arange(len(graph.ends)), spanning_forest(dual.spins, dual.sides).edges)
    forest = spanning_forest(graph.n, graph.ends[rest])
    closing = np.delete(rest, forest.edges)
    rows = np.arange(len(closing))
    charges = np.zeros((len(closing), graph.n), np.uint8)
    charges[rows[:, None], graph.ends[closing]] = 1
    paths = np.zeros((len(closing), len(rest)), np.uint8)
    explain(forest, charges, paths)
    cycles = np.zeros((len(closing), len(graph.ends)), np.uint8)
    cycles[:, rest] = paths
    cycles[rows, closing] = 1
    return cycles
