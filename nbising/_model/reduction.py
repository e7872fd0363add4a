"""Fields and conditions as a zero-field graph, and the analyses of one graph that are worth keeping.

A field is a coupling to an apex whose spin is +1. Given spins are contracted into that apex, with their
signs in the couplings. The apex is the last vertex, and the others keep their order.
"""

from __future__ import annotations

import functools
import hashlib
import math
from typing import NamedTuple

import numpy as np

from .._graph.contraction import simplify
from .._jit import Array, kernel
from .._numerics.scalars import Sum, plus
from .._threads.once import Once
from .._threads.workers import abandonable
from .._tree import rules
from .._tree.decomposition import Decomposition
from .._tree.plan import Plan

_KEPT = 4  # analyses per graph, for different sets of given vertices or of fields
_RIGID = 25.0  # an edge with this much to spare is broken with a probability below exp(-50)
_NONE = np.empty(0, np.int64)


class Reduction(NamedTuple):
    plan: Plan
    renamed: Array  # (n) each vertex's number in the plan
    fielded: Array  # the vertices that have a field
    slots: Array  # the slot of each edge and then each field, or -1 if both its ends are known


class Graph:
    """A checked graph. Models that differ only in their couplings share one, and with it its analyses."""

    def __init__(self, n: int, edges: Array, max_width: int, tree: Decomposition | None) -> None:
        self.n, self.edges, self.max_width, self.tree = n, edges, max_width, tree
        self._analyses = Once(_KEPT)

    def __reduce__(self) -> tuple[type, tuple]:
        return Graph, (self.n, self.edges, self.max_width, self.tree)

    @functools.cached_property
    def fingerprint(self) -> str:
        """Equal for equal graphs, so that a worker elsewhere recognises one that it has analysed."""
        digest = hashlib.sha256(repr((self.n, self.max_width, self.edges.shape)).encode())
        for array in (self.edges, *((self.tree.parents, *self.tree.parts) if self.tree else ())):
            digest.update(array.tobytes() + b"\xff" * 16)
        return digest.hexdigest()

    def reduction(self, fielded: Array, given: Array = _NONE) -> Reduction:
        """The analysis for fields and conditions on these vertices, both sorted."""
        cost = 5000.0 * len(self.edges)
        return abandonable(
            lambda: self._analyses((fielded.tobytes(), given.tobytes()), lambda: self._reduce(fielded, given)), cost
        )

    def _reduce(self, fielded: Array, given: Array) -> Reduction:
        # A user's decomposition describes the graph as it stands, and may have an apex that no field needs.
        tree = None if len(given) else self.tree
        has_apex = (
            len(fielded) or len(given) or not self.n or (tree and max(p.max(initial=0) for p in tree.parts) >= self.n)
        )
        free = np.ones(self.n + 1, bool)
        free[given] = False
        apex = self.n - len(given)
        renamed = np.where(free, free.cumsum() - 1, apex).astype(np.int32)
        pairs = np.concatenate([self.edges, np.column_stack([fielded, np.full(len(fielded), self.n)])])
        n = apex + bool(has_apex)
        edges, edge_map = simplify(n, renamed[pairs])
        if tree is not None:
            rules.check(tree, n if self.n else 0, edges)
        plan = Plan(n, edges, apex if has_apex else -1, self.max_width, tree if self.n else None)
        return Reduction(plan, renamed[:-1], fielded, np.append(plan.slot_of, np.int32(-1))[edge_map])


def soften_rigid_edges(graph: Graph, reduction: Reduction, weights: Array) -> tuple[float, float]:
    """Lower each coupling that outweighs all others at one of its ends, such as a field that pins a spin.

    It stays satisfied all but always, and no longer swamps its neighbours in rounding. Returns what log Z
    loses, and the strongest coupling left.
    """
    live, apex = np.flatnonzero(reduction.slots >= 0), np.full(len(reduction.fielded), reduction.plan.apex)
    pairs = np.r_[reduction.renamed[graph.edges], np.c_[reduction.renamed[reduction.fielded], apex]]
    ends, sizes = pairs[live].ravel(), abs(weights[live]).repeat(2)
    order = np.lexsort((sizes, ends))
    is_top = np.zeros(len(ends), bool)
    is_top[order[np.diff(ends[order], append=-1) != 0]] = True
    enough = np.where(is_top, np.bincount(ends, sizes * ~is_top)[ends] + _RIGID, np.inf)
    softened = np.minimum(sizes, enough).reshape(-1, 2).min(1)
    weights[live] = np.copysign(softened, weights[live])
    return math.fsum(sizes[::2] - softened), float(softened.max())


@kernel
def contract(slot_of: Array, weights: Array, slots: Array, constants: Array) -> None:
    """Add each member's signed couplings into its slots, and those between known spins into its constant."""
    for member in range(len(weights)):
        constant = Sum(0.0, 0.0)
        for k in range(len(slot_of)):
            if slot_of[k] >= 0:
                slots[member, slot_of[k]] += weights[member, k]
            else:
                constant = plus(constant, weights[member, k])
        constants[member] = constant.high + constant.low
