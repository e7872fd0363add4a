"""The interface of a piece solver. `_tree/registry.py` lists the solvers."""

from __future__ import annotations

import abc

import numpy as np

from .._jit import Array
from .._threads.workers import Workers
from .graphs import PieceGraphs
from .tasks import Demands, Tasks

NOBODY = -1


class Unproven(Exception):
    """No ground state could be proven within the tolerance. The caller, who knows the whole model, words the error."""

    def __init__(self, piece: str, gap: float) -> None:
        super().__init__(piece, gap)  # so that an executor can send it back
        self.piece = piece  # in words
        self.gap = gap  # the tolerance that was reached


class Bids:
    """The best offer so far for each piece. Solvers bid in the order of the registry."""

    def __init__(self, pieces: int, max_width: int) -> None:
        self.max_width = max_width
        self.bidders: list[PieceSolver] = []
        self.winners = np.full(pieces, NOBODY)  # into `bidders`
        self.costs = np.full(pieces, np.inf)  # roughly the nanoseconds of one log Z
        self.kinds = np.full(pieces, "", object)  # what `Decomposition` calls the piece
        self.is_planar = np.zeros(pieces, bool)  # whether it is known to be
        self.widths = np.zeros(pieces, int)  # of the elimination order, where one was found

    def offer(self, solver: PieceSolver, pieces: Array, costs: Array, kinds: Array | str) -> None:
        """Bid for some pieces. The bid stands wherever it is the cheapest yet."""
        is_cheaper = costs < self.costs[pieces]
        won = pieces[is_cheaper]
        self.winners[won] = len(self.bidders)
        self.costs[won] = costs[is_cheaper]
        self.kinds[won] = np.broadcast_to(np.asarray(kinds, object), pieces.shape)[is_cheaper]
        self.bidders.append(solver)


class PieceSolver(abc.ABC):
    """One way to solve pieces exactly.

    The four queries take tasks on pieces that the solver has won, which do not depend on each other. They write
    their answers into `tasks`, to the promised accuracy, or raise `PrecisionError`. Threads may call them at once.
    """

    takes_sources = False  # whether `TASK.source` may be another vertex than 0
    takes_tolerance = False  # whether its ground states make use of `Demands.tolerance`, and may be `Unproven`
    shares_out_pieces = False  # whether threads can work on one task together
    thread_bytes = 0  # the memory that each thread needs, if it is enough to limit their number

    @abc.abstractmethod
    def __init__(self, graphs: PieceGraphs, bids: Bids) -> None:
        """Look at the pieces that are worth it, and call `bids.offer` once at most."""

    @abc.abstractmethod
    def accept(self, pieces: Array) -> None:
        """Learn which pieces were won in the end. It is not called if there are none."""

    @abc.abstractmethod
    def log_partitions(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        """Fill `log_weights`."""

    @abc.abstractmethod
    def moments(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        """Fill `log_weights` and `moments`."""

    @abc.abstractmethod
    def samples(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        """Fill a row of `spins` for each key. The row must depend on the key and the couplings alone."""

    @abc.abstractmethod
    def ground_states(self, tasks: Tasks, workers: Workers, demands: Demands) -> None:
        """Give a task that has a key a configuration of the largest weight, and any other task that log weight.

        A solver that `takes_tolerance` may give those of a configuration that is proven within `demands.tolerance`.
        """
