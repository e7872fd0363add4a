"""The piece solvers, in the order in which they bid. A later one sees the earlier bids, and may undercut them."""

from __future__ import annotations

from .._elimination.solver import EliminationSolver
from .._interface.solver import PieceSolver
from .._pfaffian.solver import PlanarSolver, SurfaceSolver

SOLVERS: tuple[type[PieceSolver], ...] = (PlanarSolver, EliminationSolver, SurfaceSolver)
