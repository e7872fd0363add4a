"""A model in parts that are independent given the syndrome, and a reference pattern for each syndrome.

A *patch* is a set of errors that their detectors connect. It goes whole to a trellis, or else its errors are the edges
of a graph, in which detector d is vertex d + 1, and that is split into blocks.
"""

from __future__ import annotations

import contextlib
import logging
import math
from typing import NamedTuple

import numpy as np

from .. import _routes as routes
from .._errors import IntractableError
from .._graph.blocks import split_blocks
from .._jit import Array, kernel
from . import refusals
from .blocks import Block, Patterns, cycle_block, embedded_block, settled_block
from .classes import grouped
from .errors import Errors, described, is_certain
from .faces import BOUNDARY, BlockGraph
from .forests import explain, spanning_forest
from .narrow import NarrowPatch

Part = Block | NarrowPatch

_FIRST_DETECTOR = BOUNDARY + 1
_CALL_COST = 1000.0  # nanoseconds for each shot that any decoding takes
_WORTH_CONSTANTS = 2.0  # times less cost, for which errors that are certain are kept out of the parts

logger = logging.getLogger("nbising.decoder")


class Layout:
    """All that does not depend on the shots. Errors that are certain may be kept out of it, as constants."""

    def __init__(self, errors: Errors, is_constant: Array, max_width: int) -> None:
        self.detectors = errors.checks.shape[0]
        self.observables = errors.observables.shape[0]
        self._errors = errors
        self._constants = np.flatnonzero(is_constant)
        self._constant_pattern = (is_constant & (errors.probabilities == 1)).view(np.uint8)
        self._constant_syndrome = (errors.checks @ self._constant_pattern) & 1

        blocks, self._narrow, edges = _parts(errors, np.flatnonzero(~is_constant), max_width)
        if len(self._constants):
            blocks.append(settled_block(self._constants))
        self.parts: list[Part] = [*blocks, *self._narrow]
        self.has_trellis = bool(self._narrow)
        self.groups = grouped([part.shifts for part in self.parts])
        self.cost = sum(part.cost for part in self.parts)  # roughly the nanoseconds for one shot

        forest = spanning_forest(_FIRST_DETECTOR + self.detectors, _ends(errors, edges))
        self._forest = forest._replace(edges=edges[forest.edges].astype(np.int32))
        self._narrow_errors = np.concatenate([edges[:0], *(patch.errors for patch in self._narrow)])
        self._narrow_detectors = np.concatenate([edges[:0], *(patch.detectors for patch in self._narrow)])

    @property
    def methods(self) -> list[str]:
        """In words. Trees and single cycles need none."""
        found = []
        if any(isinstance(part, Block) and part.dual.spins > 1 for part in self.parts):
            found.append("the Pfaffian")
        if self._narrow:
            found.append(f"a trellis of {max(patch.bits for patch in self._narrow)} bits")
        return found

    def patterns(self, syndromes: Array, probabilities: Array) -> tuple[Patterns, Array]:
        """For rows of zeros and ones, with whether each reference has its syndrome on the graph. If not, none has."""
        residues = syndromes ^ self._constant_syndrome
        references = np.tile(self._constant_pattern, (len(syndromes), 1))
        charges = np.zeros((len(syndromes), _FIRST_DETECTOR + self.detectors), np.uint8)
        charges[:, _FIRST_DETECTOR:] = residues
        charges[:, _FIRST_DETECTOR + self._narrow_detectors] = 0
        explain(self._forest, charges, references)

        is_likely = (probabilities[:, self._narrow_errors] > 0.5).view(np.uint8)
        if is_likely.any():
            references[:, self._narrow_errors] = is_likely
            residues = residues ^ ((self._errors.checks[:, self._narrow_errors] @ is_likely.T).T & 1)
        return Patterns(references, probabilities, residues), charges[:, _FIRST_DETECTOR:].max(1, initial=0) == 0

    def flips(self, patterns: Array) -> Array:
        """The (shots, observables) that the patterns flip. Sums that overflow keep their parity."""
        return (self._errors.observables @ patterns.T).T & 1

    def changed_constant(self, probabilities: Array) -> int | None:
        """The first constant to which some row gives another probability."""
        is_changed = (probabilities[:, self._constants] != self._errors.probabilities[self._constants]).any(0)
        return int(self._constants[is_changed.argmax()]) if is_changed.any() else None


def lay_out(errors: Errors, max_width: int) -> Layout:
    """Errors that are certain stay in the parts if that costs little, so that a call may change them."""
    certain = is_certain(errors.probabilities)
    try:
        layout = Layout(errors, np.zeros(len(certain), bool), max_width)
    except IntractableError:
        if not certain.any():
            raise
        layout = Layout(errors, certain, max_width)
    else:
        if certain.any() and layout.has_trellis:
            with contextlib.suppress(IntractableError):
                lighter = Layout(errors, certain, max_width)
                layout = lighter if _WORTH_CONSTANTS * lighter.cost + _CALL_COST < layout.cost else layout
    logger.info("decoding by %s", " and ".join(layout.methods) or "closed forms")
    return layout


def without_constants(errors: Errors, max_width: int, changed: int) -> Layout:
    """For a call that gives a constant another probability."""
    try:
        return Layout(errors, np.zeros(len(errors.probabilities), bool), max_width)
    except IntractableError:
        raise IntractableError(
            f"probabilities changes error {changed}, which is {described(errors, changed)}, but the model is tractable "
            "only while its errors of probability 0 or 1 stay so; build a Decoder with the new probabilities"
        ) from None


class _Parts(NamedTuple):
    blocks: list[Block]
    narrow: list[NarrowPatch]
    edges: Array  # the errors of the blocks


def _parts(errors: Errors, live: Array, max_width: int) -> _Parts:
    """Give each patch of these errors to a method. Raises `IntractableError`."""
    masks = _masks(errors)
    patches = _patches(errors, live)
    parts = _Parts([], [], live)
    for own in patches.tangled:
        patch = NarrowPatch(own, errors.checks[:, own], masks[own])
        trellis_cost = patch.cost if patch.bits <= max_width else math.inf
        blocks: list[Block] = []
        block_cost = math.inf
        if routes.may_beat_trellis(len(own) - len(patch.detectors), trellis_cost):
            try:
                blocks = _blocks(errors, own, masks)
                block_cost = sum(block.cost for block in blocks)
            except IntractableError as error:
                if math.isinf(trellis_cost):
                    raise refusals.for_both(patch.bits, patch.detectors, max_width, error) from None
        if routes.takes_trellis(trellis_cost, block_cost):
            patch.prepare()
            parts.narrow.append(patch)
        else:
            parts.blocks.extend(blocks)
    parts.blocks.extend(_blocks(errors, patches.simple, masks))
    return parts._replace(edges=np.setdiff1d(live, np.concatenate([live[:0], *(each.errors for each in parts.narrow)])))


class _Patches(NamedTuple):
    simple: Array  # the errors of all patches that are trees or have one cycle, and those without a detector
    tangled: list[Array]  # the errors of each other patch


def _patches(errors: Errors, live: Array) -> _Patches:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    counts = np.diff(errors.checks.indptr)
    seen = live[counts[live] > 0]
    checks = errors.checks[:, seen]
    firsts = checks.indices[checks.indptr[:-1]].astype(np.int32)
    ends = (firsts.repeat(counts[seen]), checks.indices.astype(np.int32))
    count, patch_of_detector = connected_components(
        coo_array((np.ones(checks.nnz), ends), shape=(checks.shape[0], checks.shape[0])), directed=False
    )
    patch_of = patch_of_detector[firsts]

    def per_patch(has: Array) -> Array:
        return np.bincount(patch_of[has], minlength=count)

    # The boundary is one more vertex of the patches that reach it.
    vertices = np.bincount(patch_of_detector, minlength=count) + (per_patch(counts[seen] == 1) > 0)
    cycles = per_patch(counts[seen] > 0) - vertices + 1
    is_tangled = ((cycles > 1) | (per_patch(counts[seen] > 2) > 0))[patch_of]
    order = np.flatnonzero(is_tangled)[np.argsort(patch_of[is_tangled], kind="stable")]
    tangled = np.split(seen[order], np.flatnonzero(np.diff(patch_of[order])) + 1) if len(order) else []
    return _Patches(np.setdiff1d(live, seen[order]), tangled)


def _ends(errors: Errors, edges: Array) -> Array:
    """The two vertices of each of these errors, the smaller first. The boundary makes up for missing detectors."""
    starts = errors.checks.indptr[edges]
    counts = errors.checks.indptr[edges + 1] - starts
    if (counts > 2).any():
        raise refusals.not_an_edge(errors, edges[np.argmax(counts > 2)])
    detectors = errors.checks.indices
    ends = np.full((len(edges), 2), BOUNDARY, np.int32)
    ends[counts == 2, 0] = _FIRST_DETECTOR + detectors[starts[counts == 2]]
    ends[counts > 0, 1] = _FIRST_DETECTOR + detectors[(starts + counts - 1)[counts > 0]]
    return ends


def _masks(errors: Errors) -> Array:
    """The observables of each error, as little-endian bits."""
    observables, count = errors.observables.shape
    entries = errors.observables.tocoo()
    byte, bit = np.divmod(entries.row, 8)
    masks = np.zeros((count, observables // 8 + 1), np.uint8)
    np.bitwise_or.at(masks, (entries.col, byte), (1 << bit).astype(np.uint8))
    return masks


def _blocks(errors: Errors, edges: Array, masks: Array) -> list[Block]:
    """Raises `IntractableError` unless these errors are the edges of a graph on a surface."""
    ends = _ends(errors, edges)
    is_loop = ends[:, 1] == BOUNDARY
    blocks = [cycle_block(loop, masks[loop]) for loop in edges[is_loop, None]]
    edges = edges[~is_loop]
    ends = ends[~is_loop]

    # Of an edge's two ends, the one that was cut off first is at home in the edge's block.
    names = np.union1d(ends, [BOUNDARY])
    renamed = np.searchsorted(names, ends).astype(np.int32)
    homes = _homes(len(names), renamed)[renamed].min(1)
    is_bridge = np.bincount(homes)[homes] == 1
    if is_bridge.any():
        blocks.append(settled_block(edges[is_bridge]))

    on_cycles = np.flatnonzero(~is_bridge)
    if not len(on_cycles):
        return blocks
    order = on_cycles[np.argsort(homes[on_cycles], kind="stable")]
    for own in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
        numbers = edges[own]
        vertices = np.union1d(ends[own], [BOUNDARY])
        own_ends = np.searchsorted(vertices, ends[own])
        graph = BlockGraph(len(vertices), own_ends, masks[numbers], vertices[1:] - _FIRST_DETECTOR)
        if graph.cycles == 1:
            blocks.append(cycle_block(numbers, graph.masks))
        else:
            blocks.append(embedded_block(numbers, graph))
    return blocks


@kernel
def _homes(n: int, ends: Array) -> Array:
    return split_blocks(n, ends).home
