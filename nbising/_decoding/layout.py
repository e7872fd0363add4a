"""The graph of errors in blocks, and a reference pattern for each syndrome. Detector d is vertex d + 1."""

from __future__ import annotations

import numpy as np

from .._errors import IntractableError
from .._graph.blocks import split_blocks
from .._jit import Array, kernel
from . import refusals
from .blocks import Block, cycle_block, embedded_block, settled_block
from .classes import grouped
from .errors import Errors, described, is_certain
from .faces import BOUNDARY, BlockGraph
from .forests import explain, spanning_forest

_FIRST_DETECTOR = BOUNDARY + 1


class Layout:
    """All that does not depend on the shots. Errors that are certain may be kept off the graph, as constants."""

    def __init__(self, errors: Errors, is_constant: Array) -> None:
        self.detectors = errors.checks.shape[0]
        self.observables = errors.observables.shape[0]
        self._errors = errors
        self._constants = np.flatnonzero(is_constant)
        self._constant_pattern = (is_constant & (errors.probabilities == 1)).view(np.uint8)
        self._constant_syndrome = (errors.checks @ self._constant_pattern) & 1

        edges = np.flatnonzero(~is_constant)
        ends = _ends(errors, edges)
        n = _FIRST_DETECTOR + self.detectors
        forest = spanning_forest(n, ends)
        self._forest = forest._replace(edges=edges[forest.edges].astype(np.int32))
        self.blocks = _blocks(n, edges, ends, _masks(errors), self._constants)
        self.groups = grouped([block.shifts for block in self.blocks])

    def references(self, syndromes: Array) -> tuple[Array, Array]:
        """A pattern for each row of zeros and ones, and whether it has that syndrome. If not, none has."""
        charges = np.zeros((len(syndromes), _FIRST_DETECTOR + self.detectors), np.uint8)
        charges[:, _FIRST_DETECTOR:] = syndromes ^ self._constant_syndrome
        patterns = np.tile(self._constant_pattern, (len(syndromes), 1))
        explain(self._forest, charges, patterns)
        return patterns, charges[:, _FIRST_DETECTOR:].max(1, initial=0) == 0

    def flips(self, patterns: Array) -> Array:
        """The (shots, observables) that the patterns flip. Sums that overflow keep their parity."""
        return (self._errors.observables @ patterns.T).T & 1

    def check_constants(self, probabilities: Array) -> None:
        """Refuse rows of probabilities that change an error which is not on the graph."""
        for number in self._constants.tolist():
            if (probabilities[:, number] != self._errors.probabilities[number]).any():
                raise IntractableError(
                    f"probabilities changes error {number}, which is {described(self._errors, number)}, but the model "
                    "fits a surface only while its errors of probability 0 or 1 stay so; build a Decoder with the new "
                    "probabilities"
                )


def lay_out(errors: Errors) -> Layout:
    """Errors that are certain stay on the graph if they can, so that a call may give them other probabilities."""
    certain = is_certain(errors.probabilities)
    try:
        return Layout(errors, np.zeros(len(certain), bool))
    except IntractableError:
        if not certain.any():
            raise
    return Layout(errors, certain)


def _ends(errors: Errors, edges: Array) -> Array:
    """The two vertices of each of these errors, the smaller first. The boundary makes up for missing detectors."""
    starts = errors.checks.indptr
    counts = np.diff(starts)[edges]
    if (counts > 2).any():
        raise refusals.not_an_edge(errors, edges[np.argmax(counts > 2)])
    vertices = _FIRST_DETECTOR + errors.checks.indices
    ends = np.full((len(edges), 2), BOUNDARY, np.int32)
    ends[counts == 2, 0] = vertices[starts[edges[counts == 2]]]
    ends[counts > 0, 1] = vertices[starts[edges[counts > 0] + 1] - 1]
    return ends


def _masks(errors: Errors) -> Array:
    """The observables of each error, as little-endian bits."""
    observables, count = errors.observables.shape
    entries = errors.observables.tocoo()
    byte, bit = np.divmod(entries.row, 8)
    masks = np.zeros((count, observables // 8 + 1), np.uint8)
    np.bitwise_or.at(masks, (entries.col, byte), (1 << bit).astype(np.uint8))
    return masks


def _blocks(n: int, edges: Array, ends: Array, masks: Array, constants: Array) -> list[Block]:
    is_loop = ends[:, 1] == BOUNDARY
    blocks = [cycle_block(loop, masks[loop]) for loop in edges[is_loop, None]]
    edges = edges[~is_loop]
    ends = ends[~is_loop]

    # Of an edge's two ends, the one that was cut off first is at home in the edge's block.
    homes = _homes(n, ends)[ends].min(1)
    is_bridge = np.bincount(homes)[homes] == 1
    settled = np.concatenate([constants, edges[is_bridge]])
    if len(settled):
        blocks.append(settled_block(settled))

    on_cycles = np.flatnonzero(~is_bridge)
    if not len(on_cycles):
        return blocks
    order = on_cycles[np.argsort(homes[on_cycles], kind="stable")]
    for own in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
        errors = edges[own]
        vertices = np.union1d(ends[own], [BOUNDARY])
        own_ends = np.searchsorted(vertices, ends[own])
        graph = BlockGraph(len(vertices), own_ends, masks[errors], vertices[1:] - _FIRST_DETECTOR)
        if graph.cycles == 1:
            blocks.append(cycle_block(errors, graph.masks))
        else:
            blocks.append(embedded_block(errors, graph))
    return blocks


@kernel
def _homes(n: int, ends: Array) -> Array:
    return split_blocks(n, ends).home
