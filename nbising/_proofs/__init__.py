"""Proven ground states of pieces on a surface, or with copies of the pinned vertex.

The *weight* of a configuration is the Σ|J| of the edges that it breaks, so that its energy is -Σ|J| + 2 weight.
Matching finds the lightest T-join (see `_matching`), but off the sphere that need not belong to a configuration.
A proof therefore closes a bracket: from above with configurations, and from below with bounds.

    prove.py      the steps of a proof, the cheapest first
    bracket.py    the best configuration and the best bound so far
    search.py     the least join, and good configurations by matching with some cycles held fixed
    packing.py    a bound from frustrated cycles, for pieces in which no face is frustrated
    rigidity.py   the edges on which all light joins agree, found by matching
    remainder.py  the exact solution of what is left once such edges are contracted
    cooling.py    bounds from log Z, and settled edges from marginals, at ever lower temperatures
    passes.py     those passes, as tasks for the piece's solver
    schedule.py   the next temperature
    tilting.py    the same passes on tilted couplings, for degenerate models with real couplings
"""
