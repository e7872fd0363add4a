"""Handing one task to elimination."""

from __future__ import annotations

from collections.abc import Callable

from .._interface.tasks import Demands, Tasks
from .._numerics.scalars import Sums
from .._threads.workers import Workers
from .pieces import Rival


def ask_rival(
    rival: Rival, query: Callable[..., None], tasks: Tasks, t: int, workers: Workers, demands: Demands
) -> None:
    """Put a query of `EliminationSolver` to task t. The answers land in `tasks`."""
    records = tasks.records[t : t + 1].copy()
    records["piece"] = 0  # the rival knows this piece alone
    log_weights = Sums(tasks.log_weights.high[t : t + 1], tasks.log_weights.low[t : t + 1])
    query(rival.solver, tasks._replace(records=records, log_weights=log_weights), workers, demands)
