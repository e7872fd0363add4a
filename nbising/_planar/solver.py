"""One planar piece from Python: subtrees on threads, and precision raised until the result holds."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator

import numpy as np

from .._errors import PrecisionError
from .._jit import Array
from .._threads.workers import Workers
from . import trust
from .correlations import downward
from .layout import KEPT, REUSED, Workspace, allocate, room_for
from .odd_moments import odd_moments
from .regions import Mesh
from .sampling import draw
from .trust import Evidence, Precision
from .upward import log_partition, upward, weigh_edges

MOST_BYTES = 2**34  # that a pass in raised precision may take
_NO_MOMENTS = np.empty(0)

logger = logging.getLogger("nbising.precision")


class CheaperWay(Exception):
    """The next precision would cost more than the caller's alternative."""


def pass_cost(polygons: Array | int, digits: int = 0) -> Array:
    """Roughly the nanoseconds of one upward pass."""
    size = np.asarray(polygons, float)
    return size * (500 + 2 * np.sqrt(size)) * (1 + 5 * digits + digits**2 / 16)


class PlanarSolver:
    """A piece with its couplings. `alternative` gives the cost of an exact method that never cancels."""

    def __init__(self, mesh: Mesh, couplings: Array, workers: Workers, alternative: Callable[[], float]) -> None:
        self._mesh, self._couplings, self._workers, self._alternative = mesh, couplings, workers, alternative
        self._room = room_for(mesh.shapes, np.zeros(1, int))
        self._works: list[Workspace] = []

    def log_partition(self, rough: bool = False) -> tuple[float, float]:
        """log Z as a high and a low part. A rough one is float64's first answer, whatever its worth."""
        attempt = lambda precision: self._upward(precision, keep=False)  # noqa: E731
        return (attempt(trust.FLOAT) if rough else self._settle(attempt)).log_partition

    def moments(self, triples: Array, odd: bool) -> tuple[tuple[float, float], Array]:
        """log Z, and the means of the edges, then (if `odd`) of the vertices and the triples."""
        evidence = self._settle(lambda precision: self._moments(precision, triples, odd))
        return evidence.log_partition, evidence.moments

    def sample(self, keys: Array) -> Array:
        precision = self._settle(lambda precision: self._upward(precision, keep=True)).precision
        if self._works[0].noise != precision.noise:
            self._upward(precision, keep=True)
        spins, missing = np.empty((len(keys), len(self._mesh.tree)), np.int8), np.arange(len(keys))
        # Which samples fail depends on their keys, so another method here would bias them.
        rungs = self._rungs(precision, lambda: math.inf)
        while len(missing := self._draw(keys, spins, missing, precision)):
            precision = next(rungs)
            self._upward(precision, keep=True)
        return spins

    def _settle(self, attempt: Callable[[Precision], Evidence]) -> Evidence:
        earlier = plain = attempt(trust.FLOAT)
        if plain.is_safe():
            return plain
        if plain.smallest > trust.UNDERFLOW_PIVOT:
            logger.debug("smallest pivot 2**%.0f: testing float64 with noise", plain.smallest)
            earlier = attempt(trust.NOISY_FLOAT)
            if trust.confirms(plain, earlier, len(self._mesh.edge)):
                return plain
        rungs = self._rungs(trust.FLOAT, self._alternative)
        while True:
            evidence = attempt(next(rungs))
            if evidence.is_safe() or (earlier is not plain and trust.confirms(earlier, evidence, len(self._mesh.edge))):
                return evidence
            earlier = evidence

    def _rungs(self, reached: Precision, alternative: Callable[[], float]) -> Iterator[Precision]:
        n, numbers = len(self._mesh.tree), self._room.numbers[0] + 2 * self._room.widest**2
        for precision in trust.LADDER:
            if precision.digits <= reached.digits:
                continue
            if alternative() < 2 * self._cost(precision):
                logger.info("%d bits are not enough for a planar piece of %d spins: eliminating", reached.bits, n)
                raise CheaperWay
            if 4 * numbers * precision.digits > MOST_BYTES:
                break
            logger.info(
                "%d bits are not enough for a planar piece of %d spins: trying %d", reached.bits, n, precision.bits
            )
            yield precision
            reached = precision
        raise PrecisionError(
            f"cancellation in a planar piece of {n} spins exceeds {reached.bits} bits, the ceiling at this size "
            f"(the largest |beta J| is {abs(self._couplings).max():.3g}); a model this cold is in its ground "
            "state, so use ground_state(), or lower beta"
        )

    def _cost(self, precision: Precision) -> float:
        return float(pass_cost(len(self._mesh.ends), precision.digits))

    def _stages(self, precision: Precision) -> list[list[tuple[int, int]]]:
        """Spans of regions from the root down. Those of one stage are independent."""
        sizes = self._mesh.regions["size"]
        shared = self._workers.count > 1 and self._cost(precision) > 1e7
        grain = sizes[0] // (8 * self._workers.count) + 1 if shared else sizes[0]
        stages, subtrees, level = [], [], [0]
        while level:
            subtrees += [(r, r + 2 * int(sizes[r]) - 1) for r in level if sizes[r] <= grain]
            tops = [r for r in level if sizes[r] > grain]
            stages.append([(r, r + 1) for r in tops])
            level = [child for r in tops for child in (r + 1, r + 2 * int(sizes[r + 1]))]
        return [*stages[:-1], sorted(subtrees, key=lambda span: span[0] - span[1])]

    def _each(self, task: Callable[..., None], items: list, cost: float) -> None:
        self._workers.map(
            lambda workers, item: task(self._works[workers.thread_index]._replace(control=workers.control), item),
            items,
            cost,
        )

    def _upward(self, precision: Precision, keep: bool, twist: bool = False) -> Evidence:
        mesh, couplings, scheme = self._mesh, self._couplings, KEPT if keep else REUSED
        self._works = []  # release the last attempt's memory first
        self._works = allocate(
            self._room,
            self._workers.control,
            keep=keep,
            twist=twist,
            threads=self._workers.count,
            digits=precision.digits,
            noise=precision.noise,
        )
        weigh_edges(self._works[0], couplings)
        for spans in reversed(self._stages(precision)):
            self._each(lambda work, span: upward(work, mesh, span[0], span[1], scheme), spans, self._cost(precision))
        return self._evidence(precision, log_partition(self._works[0], mesh, couplings, scheme), _NO_MOMENTS)

    def _evidence(self, precision: Precision, log_z: tuple[float, float], moments: Array) -> Evidence:
        gauges = np.concatenate([work.gauge for work in self._works])
        return Evidence(precision, log_z, moments, gauges["smallest"].min(), gauges["drift"].max())

    def _moments(self, precision: Precision, triples: Array, odd: bool) -> Evidence:
        mesh, m, n, cost = self._mesh, len(self._couplings), len(self._mesh.tree), 4 * self._cost(precision)
        log_z = self._upward(precision, keep=True, twist=odd).log_partition
        moments = np.zeros(m + n + len(triples))
        if not math.isfinite(log_z[0]):
            return self._evidence(precision, log_z, moments)
        if odd:
            self._each(
                lambda work, _: odd_moments(work, mesh, triples, moments[m : m + n], moments[m + n :]), [0], cost
            )
        for spans in self._stages(precision):
            self._each(lambda work, span: downward(work, mesh, span[0], span[1], moments), spans, cost)
        return self._evidence(precision, log_z, moments)

    def _draw(self, keys: Array, spins: Array, rows: Array, precision: Precision) -> Array:
        """Draw these rows. Returns those that failed their check."""
        sound = np.zeros(len(keys), bool)

        def draw_some(work: Workspace, some: Array) -> None:
            drawn, verdict = np.empty((len(some), spins.shape[1]), np.int8), np.zeros(len(some), bool)
            draw(work, self._mesh, self._couplings, keys[some], drawn, verdict)
            spins[some], sound[some] = drawn, verdict

        shares = np.array_split(rows, min(len(rows), 4 * self._workers.count))
        self._each(draw_some, shares, len(rows) * self._cost(precision))
        return rows[~sound[rows]]
