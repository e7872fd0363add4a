"""The steps of a proof, the cheapest first. Each is skipped once the bracket is closed."""

from __future__ import annotations

import logging
from collections.abc import Iterator

from .._errors import PrecisionError
from .._interface import Settings, Unproven
from .._jit import Array
from .._threads.workers import Workers
from .bracket import Bracket, Piece
from .cooling import ColdPasses, Cooling
from .rigidity import Rigidity
from .search import Search, pack_cycles
from .tilting import TILTS, settle_by_tilting

_FIRST_RESTARTS = 1
_FURTHER_RESTARTS = 2  # a better state narrows the gap that the last matchings must span

logger = logging.getLogger("nbising.precision")


def proven_spins(piece: Piece, passes: ColdPasses, budget: float, workers: Workers, settings: Settings) -> Array:
    """A configuration that is proven within the tolerance, by passes of at most `budget` nanoseconds each.

    Raises `Unproven`, or ImportError without PyMatching.
    """
    bracket = Bracket(piece, settings.tolerance)
    proof = Proof(bracket, workers)
    proof.by_matching()
    if not bracket.is_closed and settings.may_cool:
        proof.by_cooling(passes, budget)
    if not bracket.is_closed:
        raise Unproven(passes.description, bracket.energy_gap)
    return bracket.spins


class Proof:
    """Narrows a bracket. The caller looks at that to see whether the proof is complete."""

    def __init__(self, bracket: Bracket, workers: Workers) -> None:
        self._bracket = bracket
        self._workers = workers
        self._search = Search(bracket, workers)
        self._may_pack = bracket.step > 0

    def by_matching(self) -> None:
        steps = [
            self._pack,
            self._search_briefly,
            self._pack,
            self._search_ties,
            self._search_further,
            self._search_gap,
        ]
        for step in steps:
            if self._bracket.is_closed:
                return
            step()

    def by_cooling(self, passes: ColdPasses, budget: float) -> None:
        """`budget` is the nanoseconds that one pass may take."""
        try:
            self._cool(passes, budget)
        except PrecisionError as error:
            logger.info("a cold proof is given up: %s", error)

    def _search_briefly(self) -> None:
        self._search.restart(_FIRST_RESTARTS)

    def _search_further(self) -> None:
        self._search.restart(_FURTHER_RESTARTS)

    def _pack(self) -> None:
        if self._may_pack:
            self._may_pack = pack_cycles(self._bracket, self._search, self._workers)

    def _search_ties(self) -> None:
        """Find the best configuration that is as light as the join, or prove that there is none."""
        Rigidity(self._bracket, self._search.join, 0.0, self._workers).run()

    def _search_gap(self) -> None:
        """Search all configurations that are light enough to keep the bracket open."""
        bracket = self._bracket
        margin = bracket.weight - bracket.room - self._search.join_weight
        if margin > 0:
            Rigidity(bracket, self._search.join, margin, self._workers).run()

    def _cool(self, passes: ColdPasses, budget: float) -> None:
        bracket = self._bracket
        tilts = [share * bracket.piece.typical_strength() for share in TILTS]

        def cool(tilted: Bracket, search: Search) -> Iterator[None]:
            return Cooling(tilted, search, passes, budget, self._workers).run(least_room=0.0)

        # log Z alone would need colder passes to close less room than any tilt gives.
        cooling = Cooling(bracket, self._search, passes, budget, self._workers)
        for _ in cooling.run(least_room=min(tilts)):
            pass
        for tilt in tilts:
            if bracket.is_closed or not cooling.could_close(tilt):
                return
            settle_by_tilting(bracket, tilt, cool, self._workers)
